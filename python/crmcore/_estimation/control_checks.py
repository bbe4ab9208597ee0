"""Checks that the controls ran as designed. A control that reads too badly flatters the state."""

from __future__ import annotations

import math

import numpy as np

from .._calibration.readings import ControlReader, Pairs
from .._support.types import Array
from .alarms import SHARE, FailedCheck, listing


def _is_positive(values: Array, errors: float) -> bool:
    """Whether the mean exceeds so many standard errors."""
    return bool(values.mean() > errors * values.std() / math.sqrt(len(values)))


def check_controls(reader: ControlReader, pairs: Pairs, repeats: int) -> list[FailedCheck]:
    if repeats:
        reason = (
            f"{repeats} records repeat an earlier circuit with its twirl. Error bars need "
            "independent twirls: pool the shots of each circuit with Records.merged()"
        )
        return [FailedCheck(reason)]
    gains = np.subtract(reader.reversed_parities, reader.parities[: len(reader.reversed_parities)])
    if len(gains) >= 10 and _is_positive(gains - 0.1, 3):
        reason = "the controls read far better with the bit order reversed; try the other endian"
        return [FailedCheck(reason)]
    if len(pairs.parity) >= 10 and not _is_positive(pairs.parity, 2):
        reason = (
            "the controls carry no signal. Either the measurement's errors erase it, or the "
            "results are out of order, or the controls ran behind the preparation"
        )
        return [FailedCheck(reason)]
    if qubits := reader.calibration.misread_qubits(SHARE):
        reason = (
            f"the controls misread qubit {qubits[0]} in over a quarter of the shots. Either the "
            "preparation ran in front of them too, or the results are out of order, or that "
            "qubit's reset or readout is broken"
        )
        return [FailedCheck(reason)]
    # Unequal readout errors let a twirl double a control's loss. Shots add Hoeffding's margin.
    losses = 1 - pairs.parity
    allowed = np.maximum(3 * np.maximum(1 - 1 / pairs.weights, np.median(losses)), 0.5)
    margins = np.sqrt(2 * math.log(len(losses) / SHARE) / pairs.shots)
    if not (suspects := pairs.numbers[losses > allowed + margins].tolist()):
        return []
    reason = f"some controls read far worse than the others: {listing(suspects)}"
    return [FailedCheck(reason, tuple(suspects))]


def _far_better(deficits: Array, signals: Array) -> Array:
    """The stretch that most clearly beats the one half a run away, if chance cannot explain it."""
    count, half = len(signals), len(signals) // 2
    sizes = [half >> k for k in range(half.bit_length() - 4)]
    gains = deficits.sum() / signals.sum() * signals - deficits
    own = np.array([gains, deficits, signals])
    other = np.roll(own, half, axis=1)
    leads = gains - other[0]  # In a steady run, each is as likely to have the other sign.
    columns = np.vstack([leads, leads**2, own[1:], other[1:]])
    sums = np.cumsum(np.pad(np.tile(columns, 2), ((0, 0), (1, 0))), axis=1)
    best, found = 2 * math.log(count * max(len(sizes), 1) / SHARE), np.zeros(0, int)
    for size in sizes:
        lead, squares, deficit, signal, *others = sums[:, size : size + count] - sums[:, :count]
        # A state that drifts a little is spared: its infidelity must halve.
        is_gross = (lead > 0) & (2 * deficit * others[1] < others[0] * signal)
        scores = is_gross * lead**2 / (squares + 1e-9)
        if scores.max() > best:
            best, found = scores.max(), np.sort((scores.argmax() + np.arange(size)) % count)
    return found


def check_stretches(pairs: Pairs) -> tuple[FailedCheck, ...]:
    """In a steady run of direct settings, no stretch scores far better against its controls."""
    signals = pairs.parity / pairs.expected_start
    if not signals.sum() > 0:
        return ()
    places = _far_better(pairs.ideal * signals - pairs.score, signals)
    if not (suspects := pairs.numbers[places].tolist()):
        return ()
    reason = (
        "the state scores far better against its controls in one stretch of the run. Either a bad "
        "spell hit those controls alone, which flatters the state, or the state changed, which "
        f"needs a drift above 1: {listing(suspects)}"
    )
    return (FailedCheck(reason, tuple(suspects)),)
