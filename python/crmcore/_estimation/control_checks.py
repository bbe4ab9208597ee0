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
    # Unequal readout errors let a twirl double a control's loss. Shots add Hoeffding's margin.
    losses = 1 - pairs.parity
    allowed = np.maximum(3 * np.maximum(1 - 1 / pairs.weights, np.median(losses)), 0.5)
    margins = np.sqrt(2 * math.log(len(losses) / SHARE) / pairs.shots)
    if not (suspects := pairs.numbers[losses > allowed + margins].tolist()):
        return []
    reason = f"some controls read far worse than the others: {listing(suspects)}"
    return [FailedCheck(reason, tuple(suspects))]
