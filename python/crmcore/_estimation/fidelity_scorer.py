"""What each circuit says about the projector on a pure target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._algebra.chains import Chain
from .._outcomes import chain, dense
from .._outcomes.probabilities import DENSE_FIRST_QUBITS
from .._outcomes.samplers import core_capacity
from .._outcomes.syndromes import SyndromeLaw
from .._records.batch import Batch
from .._support import bits
from .._support.interrupts import interruptible
from .._support.limits import MAX_ESTIMATE_BOND, first_that_fits
from .._support.types import Array, Ensemble, Frozen, cached_property
from ..noise._pauli_noise import Groups
from ..states._chain_form import ChainForm
from ..states._state import State


class Scores(NamedTuple):
    """Per circuit. A shot's weight is its estimate of the fidelity."""

    deficit: Array  # the target's mean weight less the shots': the infidelity, by CRM
    ideal: Array  # the target's mean weight, less 1; its expectation is zero
    of_prior: Array  # the prior's mean weight; empty without a prior


_NOTHING = np.zeros(0)


def mean_over_shots(tables: Array, batch: Batch) -> Array:
    """The mean of tables[circuit, outcome] over each circuit's shots."""
    means = np.zeros(batch.size)
    for packed, circuits, shares in batch.row_chunks(1 << 16):
        values = tables[circuits, bits.to_indices(packed, batch.block.num_qubits)]
        means += np.bincount(circuits, values * shares, batch.size)
    return means


class FidelityScorer(Frozen):
    target: State
    prior: State | None

    def __init__(self, target: State, prior: State | None) -> None:
        self._set(target=target, prior=prior)

    @property
    def num_qubits(self) -> int:
        """`interruptible` judges the size of the work by this."""
        return self.target.num_qubits

    @property
    def capacity(self) -> int:
        raise NotImplementedError

    def __call__(self, batch: Batch, threads: int) -> Scores:
        raise NotImplementedError


class _Dense(FidelityScorer):
    @property
    def capacity(self) -> int:
        return min(1 << 12, dense.dense_capacity(self.target.num_qubits + 1))

    @interruptible
    def __call__(self, batch: Batch, threads: int) -> Scores:
        ideal = dense.distributions(self.target, batch.block, threads)
        uniform = 1 / ideal.shape[1]
        weights = dense.invert_channel(ideal - uniform, batch.block) + uniform
        expected, of_prior = (weights * ideal).sum(axis=1), _NOTHING
        if self.prior is not None:
            of_prior = (weights * dense.distributions(self.prior, batch.block, threads)).sum(axis=1)
        return Scores(mean_over_shots(expected[:, None] - weights, batch), expected - 1, of_prior)


class _Framed(FidelityScorer):
    @property
    def capacity(self) -> int:
        return core_capacity(self.target.core_qubits)

    @cached_property
    def _groups(self) -> tuple[Groups, Groups]:
        n = self.target.num_qubits
        return self.target._noise.groups(n), (self.prior or self.target)._noise.groups(n)

    def __call__(self, batch: Batch, threads: int) -> Scores:
        body, bases = self.target._body.framed, batch.block.data
        body.reserve_transform(threads)
        collision, deficit = body.native.score(body.halves, bases, batch.native, threads).T
        gain = 1 + bits.inverse_dimension(body.num_qubits)
        of_prior = _NOTHING
        if self.prior is not None:
            of_prior = gain * self._overlaps(self.prior, bases, threads) - 1
        return Scores(gain * deficit, gain * collision - 2, of_prior)

    @interruptible
    def _overlaps(self, prior: State, bases: Array, threads: int) -> Array:
        """d Σ P_target(s) P_prior(s) in each basis."""
        overlaps = [
            SyndromeLaw.of(self.target, self._groups[0], basis, threads).overlap(
                SyndromeLaw.of(prior, self._groups[1], basis, threads)
            )
            for basis in bases
        ]
        p = prior._noise.depolarizing
        return np.asarray((1 - p) * np.array(overlaps) + p)


class _Chain(FidelityScorer):
    capacity = 1 << 10

    @cached_property
    @interruptible
    def spectra(self) -> list[Chain]:
        states = [self.target] if self.prior is None else [self.target, self.prior]
        return [ChainForm.of(state).spectrum(MAX_ESTIMATE_BOND) for state in states]

    @interruptible
    def __call__(self, batch: Batch, threads: int) -> Scores:
        target, axes = self.spectra[0], chain.axes_of(batch.block)
        means = np.zeros(batch.size)
        with np.errstate(over="ignore", invalid="ignore"):  # An estimate refuses what overflows.
            expected = [np.ldexp(*chain.over_outcomes(target, s, axes, 3)) for s in self.spectra]
            for packed, circuits, shares in batch.row_chunks(chain.rows_at_once(target)):
                weights = np.ldexp(*chain.at_outcomes(target, axes[circuits], packed, 3))
                means += np.bincount(
                    circuits, (expected[0][circuits] - weights) * shares, batch.size
                )
        return Scores(means, expected[0] - 1, _NOTHING if self.prior is None else expected[1])


def fidelity_scorer(target: State, prior: State | None, ensemble: Ensemble) -> FidelityScorer:
    n = target.num_qubits

    def by_frame() -> FidelityScorer:
        for state in (target, prior or target):
            state._body.framed.reserve_transform(1)
        return _Framed(target, prior)

    def by_chain() -> FidelityScorer:
        scorer = _Chain(target, prior)
        _ = scorer.spectra  # or TooLargeError
        return scorer

    def by_table() -> FidelityScorer:
        dense.reserve_distributions(n, 2)
        return _Dense(target, prior)

    if ensemble == "clifford":
        attempts = [by_frame, by_table] if prior is None or n > 10 else [by_table]
    else:
        attempts = [by_chain, by_table] if n > DENSE_FIRST_QUBITS else [by_table]
    return first_that_fits(attempts, f"the fidelity to this target from {ensemble} records")
