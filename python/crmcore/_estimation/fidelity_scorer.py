"""What each circuit says about the projector on a pure target."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra.chains import Chain
from .._ensembles.base import Ensemble
from .._ensembles.pauli import PauliBases
from .._outcomes import chain, dense
from .._outcomes.probabilities import DENSE_FIRST_QUBITS
from .._outcomes.samplers import core_capacity
from .._outcomes.syndromes import SyndromeLaw
from .._records.batch import RecordBatch
from .._support import bits
from .._support.limits import MAX_ESTIMATE_BOND, capability, first_that_fits
from .._support.types import Array, Frozen
from ..noise._pauli_noise import ErrorGroups
from ..states._chain_form import ChainForm
from ..states._expectations import pauli_expectations
from ..states._state import State, form_of, noise_of


class CircuitScores(NamedTuple):
    """Per circuit. A shot's weight is its estimate of the fidelity."""

    deficit: Array  # the target's mean weight less the shots': the infidelity, by CRM
    ideal: Array  # the target's mean weight, less 1; its expectation is zero
    of_prior: Array  # the prior's mean weight; empty without a prior


_NOTHING = np.zeros(0)


def mean_over_shots(tables: Array, batch: RecordBatch) -> Array:
    """The mean of tables[circuit, outcome] over each circuit's shots."""
    means = np.zeros(batch.size)
    for packed, circuits, shares in batch.row_chunks(1 << 16):
        values = tables[circuits, bits.to_indices(packed, batch.settings.num_qubits)]
        means += np.bincount(circuits, values * shares, batch.size)
    return means


class FidelityScorer(Frozen):
    target: State
    prior: State | None

    def __init__(self, target: State, prior: State | None) -> None:
        self._set(target=target, prior=prior)

    @property
    def capacity(self) -> int:
        raise NotImplementedError

    def __call__(self, batch: RecordBatch, threads: int) -> CircuitScores:
        raise NotImplementedError


class _Dense(FidelityScorer):
    @property
    def capacity(self) -> int:
        return min(1 << 12, dense.dense_capacity(self.target.num_qubits + 1))

    def __call__(self, batch: RecordBatch, threads: int) -> CircuitScores:
        ideal = dense.distributions(self.target, batch.settings, threads)
        uniform = 1 / ideal.shape[1]
        weights = (
            batch.settings.ensemble.invert_channel(ideal - uniform, batch.num_qubits) + uniform
        )
        expected, of_prior = (weights * ideal).sum(axis=1), _NOTHING
        if self.prior is not None:
            of_prior = (weights * dense.distributions(self.prior, batch.settings, threads)).sum(
                axis=1
            )
        return CircuitScores(
            mean_over_shots(expected[:, None] - weights, batch), expected - 1, of_prior
        )


class _Framed(FidelityScorer):
    @property
    def capacity(self) -> int:
        return core_capacity(self.target.core_qubits)

    @cached_property
    def _groups(self) -> tuple[ErrorGroups, ErrorGroups]:
        n = self.target.num_qubits
        return noise_of(self.target).groups(n), noise_of(self.prior or self.target).groups(n)

    def __call__(self, batch: RecordBatch, threads: int) -> CircuitScores:
        form, bases = form_of(self.target).framed, batch.settings.encoding.bases(batch.settings)
        form.reserve_transform(threads)
        collision, deficit = form.native.score(form.core_factors, bases, batch.native, threads).T
        gain = 1 + bits.inverse_dimension(form.num_qubits)
        of_prior = _NOTHING
        if self.prior is not None:
            of_prior = gain * self._overlaps(self.prior, bases, threads) - 1
        return CircuitScores(gain * deficit, gain * collision - 2, of_prior)

    def _overlaps(self, prior: State, bases: Array, threads: int) -> Array:
        """d Σ P_target(s) P_prior(s) in each basis."""
        overlaps = [
            SyndromeLaw.of(self.target, self._groups[0], basis, threads).overlap(
                SyndromeLaw.of(prior, self._groups[1], basis, threads)
            )
            for basis in bases
        ]
        p = noise_of(prior).depolarizing
        return np.asarray((1 - p) * np.array(overlaps) + p)


class _Chain(FidelityScorer):
    capacity = 1 << 10

    @cached_property
    def spectra(self) -> list[Chain]:
        states = [self.target] if self.prior is None else [self.target, self.prior]
        return [ChainForm.of(state).spectrum(MAX_ESTIMATE_BOND) for state in states]

    def __call__(self, batch: RecordBatch, threads: int) -> CircuitScores:
        target, axes = self.spectra[0], batch.settings.encoding.axes(batch.settings)
        means = np.zeros(batch.size)
        with np.errstate(over="ignore", invalid="ignore"):  # An estimate refuses what overflows.
            expected = [np.ldexp(*chain.over_outcomes(target, s, axes, 3)) for s in self.spectra]
            for packed, circuits, shares in batch.row_chunks(chain.rows_at_once(target)):
                weights = np.ldexp(*chain.at_outcomes(target, axes[circuits], packed, 3))
                means += np.bincount(
                    circuits, (expected[0][circuits] - weights) * shares, batch.size
                )
        return CircuitScores(
            means, expected[0] - 1, _NOTHING if self.prior is None else expected[1]
        )


class _Direct(FidelityScorer):
    capacity = 1 << 12

    def __call__(self, batch: RecordBatch, threads: int) -> CircuitScores:
        law, n = capability(batch.settings.ensemble.pauli_law, "Paulis"), batch.num_qubits
        paulis = PauliBases.paulis(batch.settings)
        means = law.target.expectations(paulis, threads)
        gains, shift = law.norm * np.sign(means), bits.inverse_dimension(n)
        found = _core.parity_means(paulis.x | paulis.z, n, batch.native, threads)
        of_prior = _NOTHING
        if self.prior is not None:
            of_prior = gains * pauli_expectations(self.prior, paulis, threads) + shift
        return CircuitScores(gains * (means - found), gains * means + shift - 1, of_prior)


def fidelity_scorer(target: State, prior: State | None, ensemble: Ensemble) -> FidelityScorer:
    n = target.num_qubits
    if ensemble.pauli_law is not None:
        return _Direct(target, prior)

    def by_frame() -> FidelityScorer:
        for state in (target, prior or target):
            form_of(state).framed.reserve_transform(1)
        return _Framed(target, prior)

    def by_chain() -> FidelityScorer:
        scorer = _Chain(target, prior)
        _ = scorer.spectra  # or TooLargeError
        return scorer

    def by_table() -> FidelityScorer:
        dense.reserve_distributions(n, 2)
        return _Dense(target, prior)

    attempts = [by_table]
    if ensemble.is_design and ensemble.encoding.is_stabilizer and (prior is None or n > 10):
        attempts.insert(0, by_frame)
    if ensemble.encoding.is_local and n > DENSE_FIRST_QUBITS:
        attempts.insert(0, by_chain)
    return first_that_fits(attempts, f"the fidelity to this target from {ensemble.name} records")
