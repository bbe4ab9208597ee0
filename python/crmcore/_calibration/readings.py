"""From the records of twirled circuits to a few numbers for each setting and its control."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._devices.damping import starting_expectations
from .._ensembles.base import Encoding, SettingArray
from .._ensembles.twirled import Twirled, TwirledParts
from .._records.batch import RecordBatch
from .._support import bits
from .._support.types import Array
from .twirling import calibration_for

# So many controls are also read in the other bit order.
_REVERSED_CONTROLS = 200


class Pairs(NamedTuple):
    """One entry for each setting that has its control, in the order in which they ran."""

    ideal: Array  # the target's score in the setting
    score: Array  # the shots' score
    parity: Array  # the control's mean parity, which is 1 without errors
    weights: Array  # one over the damping that is expected of the control
    expected_start: Array  # the probe's expectation before the control's twirl, by the table
    least_start: Array  # the least that it can be
    shots: Array  # of the control
    numbers: Array  # of the control in its experiment

    def first(self, count: int) -> Pairs:
        return Pairs(*(column[:count] for column in self))


def _untwirled(batch: RecordBatch, chosen: Array) -> tuple[RecordBatch, TwirledParts]:
    """Some of the circuits, as records of their inner settings."""
    encoding, n, data = batch.settings
    assert isinstance(encoding, Twirled)
    parts = encoding.unpack(SettingArray(encoding, n, data[chosen]))
    circuits = [circuit for circuit, keep in zip(batch.circuits(), chosen, strict=True) if keep]
    flips = bits.to_bytes(parts.flips, n)
    pieces = [packed ^ flip for (packed, _), flip in zip(circuits, flips, strict=True)]
    counts = [counts for _, counts in circuits]
    return RecordBatch.of_pieces(parts.inner, pieces, counts, batch.endian), parts


def _control_parities(batch: RecordBatch, parts: TwirledParts) -> Array:
    means = _core.parity_means(parts.masks, batch.num_qubits, batch.native, 1)
    return np.asarray(parts.probes.signs * means)


class ControlReader:
    """Takes the twirls and controls out of a stream of records, and keeps what they say."""

    def __init__(self, encoding: Twirled, threads: int) -> None:
        self.calibration = calibration_for(
            encoding.target, encoding.ensemble, encoding.device, threads
        )
        self._is_control: list[Array] = []  # of every record so far, batch by batch
        self.parities: list[float] = []  # of all controls
        self.reversed_parities: list[float] = []  # of the first ones
        self._numbers = np.zeros(0, int)
        self._settings: list[tuple[Array, ...]] = []
        self._controls: list[tuple[Array, ...]] = []

    @staticmethod
    def of(encoding: Encoding, threads: int) -> ControlReader | None:
        return ControlReader(encoding, threads) if isinstance(encoding, Twirled) else None

    @staticmethod
    def suits(reader: ControlReader | None, encoding: Encoding) -> bool:
        """Whether a stream that has this reader, or none, may go on with that encoding."""
        device = encoding.device if isinstance(encoding, Twirled) else None
        return device == (None if reader is None else reader.calibration.device)

    def plain(self, batch: RecordBatch) -> RecordBatch | None:
        """The batch without controls and twirls, or None if nothing is left."""
        is_control = batch.settings.encoding.is_control(batch.settings)
        self._is_control.append(is_control)
        if is_control.any():
            self._add_controls(batch, is_control)
        if is_control.all():
            return None
        plain, parts = _untwirled(batch, ~is_control)
        self._settings.append((parts.tags, *self.calibration.scores(plain, parts)))
        return plain

    def _add_controls(self, batch: RecordBatch, chosen: Array) -> None:
        if len(self.reversed_parities) < _REVERSED_CONTROLS:
            first = batch.thinned(2 * _REVERSED_CONTROLS, 128).reversed()
            self.reversed_parities += list(
                _control_parities(*_untwirled(first, chosen[: first.size]))
            )
        controls, parts = _untwirled(batch, chosen)
        self.calibration.add_controls(controls, parts)
        self.parities += list(_control_parities(controls, parts))
        start = starting_expectations(self.calibration.device, parts.probes.codes())
        self._controls.append((parts.tags, *start, controls.shots()))

    def finish(self, numbers: Array | None) -> Array:
        """From the numbers of all records in their experiment, those of the settings."""
        is_control = np.concatenate(self._is_control)
        numbers = np.arange(len(is_control)) if numbers is None else numbers
        self._numbers = numbers[is_control]
        return np.asarray(numbers[~is_control])

    def pairs(self) -> tuple[Pairs, int] | None:
        """The pairs, and how many records repeat an earlier one; or None if there is no pair."""
        if not (self._settings and self._controls):
            return None
        tags, *of_settings = map(np.concatenate, zip(*self._settings, strict=True))
        partners, *of_controls = map(np.concatenate, zip(*self._controls, strict=True))
        weights = self.calibration.weights()
        of_controls = [np.array(self.parities), weights, *of_controls, self._numbers]
        _, settings, controls = np.intersect1d(tags, partners, return_indices=True)
        if not len(controls):
            return None
        order = np.argsort(controls)
        pairs = Pairs(
            *(column[settings[order]] for column in of_settings),
            *(column[controls[order]] for column in of_controls),
        )
        return pairs, sum(len(found) - len(np.unique(found)) for found in (tags, partners))
