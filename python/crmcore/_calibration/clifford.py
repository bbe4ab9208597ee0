"""Calibration of Clifford settings, each of which measures a whole group of Paulis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra.paulis import Paulis
from .._devices.damping import group_damping
from .._ensembles.base import SettingArray
from .._ensembles.twirled import TwirledParts
from .._outcomes.syndromes import SyndromeLaw, walsh
from .._records.batch import RecordBatch
from .._support import bits
from .._support.types import Array
from ..states._state import noise_of
from .base import LOSS_SPREAD, Calibration, Forecast


def _weights(damping: Array) -> Array:
    """However grim the table is, no Pauli's shot noise may swamp all the others."""
    return np.asarray(1 / np.maximum(damping, 0.01))


class _Group(NamedTuple):
    """The Paulis of one setting on which the target can have an expectation.

    Bit j of an index says whether parity j of the law is a factor.
    """

    law: SyndromeLaw
    basis: Array
    expectations: Array  # the target's, but 0 for the identity

    def paulis(self, masks: Array) -> Paulis:
        return Paulis(*_core.basis_measured(self.basis, masks, self.law.num_qubits))


class CliffordCalibration(Calibration):
    """The table weights each Pauli. A control probes one, drawn by its share of the ideal score."""

    _found: tuple[Array, ...] = ()

    @property
    def forecast_size(self) -> int:
        """The larger the core, the more alike the settings are, and the more each costs."""
        return 48 if self.target.core_qubits <= 14 else 4

    def _groups(self, settings: SettingArray) -> Iterator[_Group]:
        scored, _ = settings.encoding.scored(settings)
        no_errors = noise_of(self.target).groups(settings.num_qubits)
        for basis in scored.encoding.bases(scored):
            law = SyndromeLaw.of(self.target, no_errors, basis, self.threads)
            expectations = walsh(law.table)
            expectations[0] = 0
            yield _Group(law, basis, expectations)

    def _damping(self, settings: SettingArray, index: int, paulis: Paulis) -> Array:
        layers = settings.encoding.layers(settings.data[index], settings.num_qubits)
        return group_damping(self.device, layers, paulis)

    def _damped_groups(self, settings: SettingArray) -> Iterator[tuple[_Group, Array]]:
        for index, group in enumerate(self._groups(settings)):
            yield group, self._damping(settings, index, group.paulis(group.law.masks))

    def probes(self, settings: SettingArray, uniforms: Array) -> Paulis:
        drawn = []
        for group, uniform in zip(self._groups(settings), uniforms, strict=True):
            shares, masks = np.cumsum(group.expectations**2), group.law.masks
            index = np.searchsorted(shares[:-1], uniform * shares[-1], "right")
            factors = masks[index >> np.arange(len(masks)) & 1 == 1]
            drawn.append(group.paulis(np.bitwise_xor.reduce(factors, keepdims=True)))
        return Paulis.join(drawn, settings.num_qubits)

    def scores(self, batch: RecordBatch, parts: TwirledParts) -> tuple[Array, Array]:
        found = []
        circuits = zip(self._damped_groups(batch.settings), batch.scored().circuits(), strict=True)
        for ((law, _, expectations), damping), (packed, counts) in circuits:
            values = law._replace(table=walsh(expectations * _weights(damping))).at(packed)
            found.append((expectations @ expectations, np.average(values, weights=counts)))
        ideal, score = np.transpose(found)
        return ideal, score

    def add_controls(self, batch: RecordBatch, parts: TwirledParts) -> None:
        probes = (parts.probes.take(slice(i, i + 1)) for i in range(batch.size))
        damping = [self._damping(batch.settings, i, probe)[1] for i, probe in enumerate(probes)]
        self._found += (_weights(np.array(damping)),)

    def weights(self) -> Array:
        return np.concatenate(self._found)

    def terms(self, ideal: Array, score: Array, weights: Array) -> tuple[Array, Array, Array]:
        unit = 1 - bits.inverse_dimension(self.target.num_qubits)
        return unit * ideal * weights, unit * score, ideal * weights

    def forecast(self, settings: SettingArray, infidelity: float) -> Forecast:
        found = []
        for (law, _, expectations), damping in self._damped_groups(settings):
            shares, kept, damping = expectations**2, 1 - infidelity, np.maximum(damping, 1e-30)
            ideal = shares.sum()
            chances = (1 + walsh(kept * damping * expectations)) / len(law.table)
            of_setting = chances @ walsh(expectations / damping) ** 2 - (kept * ideal) ** 2
            of_control = kept**2 * ideal * (shares @ (damping**-2 - 1))
            between = ideal * (LOSS_SPREAD * infidelity) ** 2
            found.append((ideal, shares @ damping, between, of_setting + of_control))
        ideal, damped, between, within = np.mean(found, axis=0).tolist()
        ideal = max(ideal, 1e-9)
        unit = (1 - bits.inverse_dimension(settings.num_qubits)) / ideal
        bias = (1 - infidelity) * unit * max(ideal - damped, 0)
        return Forecast(bias, unit**2 * between, unit**2 * within)
