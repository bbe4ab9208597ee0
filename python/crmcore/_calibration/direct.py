"""Calibration of direct settings, each of which measures one Pauli, qubit by qubit."""

from __future__ import annotations

import math
from collections import deque
from functools import cached_property

import numpy as np

from .. import _core
from .._algebra.paulis import Paulis
from .._devices.damping import product_over, starting_expectations
from .._ensembles.base import SettingArray
from .._ensembles.pauli import PauliBases
from .._ensembles.twirled import TwirledParts
from .._intervals.calibrated import PILOT, CalibratedTest, ParityPairs
from .._records.batch import RecordBatch
from .._support import bits
from .._support.types import Array
from ..states._state import form_of
from .base import LOSS_SPREAD, Calibration, Forecast
from .cost import ExpectedPairs

# Weights are learnt from so many shots of each of the latest so many controls.
_SHOTS_KEPT, _CONTROLS_KEPT = 512, 256


class _LearntWeights:
    """Without errors a control reads 0 on every qubit, so its shots are samples of the readout's
    flips, and they give the damping of any set of qubits.

    The controls come in rounds. Each round after the pilot is weighted by earlier rounds alone.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        self._flips: deque[Array] = deque(maxlen=_CONTROLS_KEPT)
        self._round: list[tuple[Array, Array]] = []
        self._found: list[Array] = []

    def add(self, mask: Array, packed: Array, counts: Array) -> None:
        ends = np.cumsum(counts)
        places = (np.arange(_SHOTS_KEPT) + 0.5) * (ends[-1] / _SHOTS_KEPT)
        self._round.append((mask, packed[np.searchsorted(ends, places)]))
        if len(self._round) == max(PILOT, len(self._flips)):
            self._end_round()

    def _end_round(self) -> None:
        if not self._round:
            return
        masks, flips = zip(*self._round, strict=True)
        sample = bits.to_words(np.concatenate(self._flips or flips))
        shots = len(sample)
        odd = _core.gf2_product(np.array(masks), _core.gf2_transpose(sample, self._n), shots)
        damping = 1 - 2 * np.array([np.count_nonzero(bits.unpack(r, shots)) for r in odd]) / shots
        self._found.append(1 / np.maximum(damping, 3 / np.sqrt(shots)))
        self._flips += flips
        self._round = []

    def finished(self) -> Array:
        self._end_round()
        self._flips.clear()
        return np.concatenate(self._found)


class _Misreads:
    """For each qubit, a bet on every stretch of controls that over a quarter of its bits flip."""

    def __init__(self, n: int) -> None:
        self._n, self._controls = n, 0
        self._latest = self._best = np.zeros(n)  # logarithms of the capital

    def add(self, packed: Array, counts: Array) -> None:
        shares = np.einsum("i,ij->j", counts / counts.sum(), bits.unpack(packed, self._n))
        self._latest = np.maximum(self._latest + np.log(0.5 + 2 * shares), 0)
        self._best = np.maximum(self._best, self._latest)
        self._controls += 1

    def found(self, chance: float) -> list[int]:
        return np.flatnonzero(self._best > math.log(self._n * self._controls / chance)).tolist()


class DirectCalibration(Calibration):
    """A control probes its setting's own Pauli. The weights need no table."""

    forecast_size = 512

    @cached_property
    def _learnt(self) -> _LearntWeights:
        return _LearntWeights(self.target.num_qubits)

    @cached_property
    def _misreads(self) -> _Misreads:
        return _Misreads(self.target.num_qubits)

    @property
    def scale(self) -> float:
        """D, the sum of the sizes of the target's Pauli expectations over the dimension."""
        assert self.ensemble.pauli_law is not None
        return self.ensemble.pauli_law.norm

    @property
    def least_ideal(self) -> float:
        """No expectation that can be drawn is smaller."""
        return 0.0 if self.target.core_qubits else 1.0

    def probes(self, settings: SettingArray, uniforms: Array) -> Paulis:
        return PauliBases.paulis(settings)

    def _expectations(self, paulis: Paulis) -> Array:
        return form_of(self.target).framed.expectations(paulis, self.threads)

    def scores(self, batch: RecordBatch, parts: TwirledParts) -> tuple[Array, Array]:
        ideal = self._expectations(parts.probes)
        parities = _core.parity_means(parts.masks, batch.num_qubits, batch.native, self.threads)
        return np.abs(ideal), np.sign(ideal) * parities

    def add_controls(self, batch: RecordBatch, parts: TwirledParts) -> None:
        for mask, circuit in zip(parts.masks, batch.circuits(), strict=True):
            packed, counts = _core.merge_outcomes(*circuit)  # so that their order has no say
            self._learnt.add(mask, packed, counts)
            self._misreads.add(packed, counts)

    def misread_qubits(self, chance: float) -> list[int]:
        return self._misreads.found(chance)

    def weights(self) -> Array:
        return self._learnt.finished()

    def terms(self, ideal: Array, score: Array, weights: Array) -> tuple[Array, Array, Array]:
        return self.scale * ideal * weights, self.scale * score * weights, weights

    def expected_pairs(self, settings: SettingArray, infidelity: float) -> ExpectedPairs:
        paulis, device = PauliBases.paulis(settings), self.device
        letters = paulis.codes()
        start, least_start = starting_expectations(device, letters)
        # Turning a qubit to its basis takes the same one gate as preparing its eigenstate.
        damping = np.maximum(start * product_over(letters != 0, device.readout_error), 1e-30)
        sample = np.abs(self._expectations(paulis)), damping, start, least_start
        return ExpectedPairs(*sample, self.scale, self.least_ideal, infidelity)

    def forecast(self, settings: SettingArray, infidelity: float) -> Forecast:
        pairs, kept = self.expected_pairs(settings, infidelity), 1 - infidelity
        ideal, noise = self.scale * pairs.ideal, pairs.damping**-2
        between = infidelity**2 * (ideal.var() + np.mean((LOSS_SPREAD * ideal) ** 2))
        within = self.scale**2 * noise + (kept * ideal) ** 2 * (noise - 2)
        bias = kept * np.mean(ideal * (1 - pairs.damping))
        return Forecast(*map(float, (bias, between, within.mean())))

    def test(self, pairs: ParityPairs, delta: float, drift: float) -> CalibratedTest:
        return CalibratedTest(pairs, self.scale, self.least_ideal, delta, drift)
