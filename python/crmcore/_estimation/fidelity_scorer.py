"""What each circuit says about the projector on a pure target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra.chains import Chain
from .._ensembles.base import Ensemble
from .._ensembles.pauli import PauliBases
from .._outcomes import chain, dense
from .._outcomes.halves import CoreLaw, Halves
from .._outcomes.probabilities import DENSE_FIRST_QUBITS
from .._outcomes.routes import NoCollisionError
from .._outcomes.samplers import core_capacity
from .._outcomes.syndromes import SyndromeLaw
from .._planning.analysis_cost import thrifty_advice
from .._records.batch import RecordBatch
from .._support import bits
from .._support.limits import MAX_ESTIMATE_BOND, TooLargeError, capability, first_that_fits, reserve
from .._support.types import Array, Frozen
from ..noise._pauli_noise import ErrorGroups
from ..states._chain_form import ChainForm
from ..states._expectations import pauli_expectations
from ..states._state import State, form_of, noise_of

_NOTHING = np.zeros(0)
# From this core on, the check for reversed bits shares each circuit's transform.
_COSTLY_QUBITS = 18
_FEWEST_REVERSED_ROWS = 512


class CircuitScores(NamedTuple):
    """Per circuit. A shot's weight is its estimate of the fidelity.

    Without a prior, the target's mean weight cancels. Where it is costly, 1 then stands in for it.
    """

    deficit: Array  # the target's mean weight less the shots': the infidelity, by CRM
    ideal: Array  # the target's mean weight, less 1; its expectation is zero
    of_prior: Array  # the prior's mean weight; empty without a prior
    in_reverse: Array = _NOTHING  # the deficit of some shots with their bits reversed, or empty


def mean_over_shots(tables: Array, batch: RecordBatch) -> Array:
    """The mean of tables[circuit, outcome] over each circuit's shots."""
    means = np.zeros(batch.size)
    for packed, circuits, shares in batch.row_chunks(1 << 16):
        values = tables[circuits, bits.to_indices(packed, batch.settings.num_qubits)]
        means += np.bincount(circuits, values * shares, batch.size)
    return means


def _end_to_end(batches: Sequence[RecordBatch]) -> tuple[list[Array], list[Array | None], Array]:
    """As `RecordBatch.native`, for the circuits of one batch after those of the other."""
    lengths = [np.diff(batch.offsets) for batch in batches]
    return (
        [piece for batch in batches for piece in batch.pieces],
        [counts for batch in batches for counts in batch.counts],
        np.concatenate([[0], *lengths]).cumsum(dtype=np.int64),
    )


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


class FramedScorer(FidelityScorer):
    halves: Halves
    has_ideal: bool  # whether it finds the target's mean weight

    def __init__(self, target: State, prior: State | None, is_thrifty: bool = False) -> None:
        super().__init__(target, prior)
        halves = Halves(form_of(target).framed)
        self._set(halves=halves, has_ideal=not is_thrifty or halves.routes.has_cheap_collision)
        least = halves.routes.for_shots(1, self.has_ideal)
        reserve(least.memory, f"a core of {target.core_qubits} qubits")
        if prior is not None:
            for state in (target, prior):
                form_of(state).framed.reserve_transform(1)

    @property
    def capacity(self) -> int:
        return core_capacity(self.target.core_qubits)

    @cached_property
    def _groups(self) -> tuple[ErrorGroups, ErrorGroups]:
        n = self.target.num_qubits
        return noise_of(self.target).groups(n), noise_of(self.prior or self.target).groups(n)

    def __call__(
        self, batch: RecordBatch, threads: int, measured: RecordBatch | None = None
    ) -> CircuitScores:
        """`measured` is the batch as it was read, if its bits may be in the wrong order."""
        form, bases = self.halves.form, batch.settings.encoding.bases(batch.settings)
        rows = int(batch.offsets[-1]) // batch.size
        route, sets = self.halves.routes.for_shots(rows, self.has_ideal), [batch]
        is_whole = self.halves.is_whole(route)
        if measured is not None and form.core_qubits >= _COSTLY_QUBITS:
            few = max(_FEWEST_REVERSED_ROWS, 2**form.core_qubits >> 9 if is_whole else rows // 16)
            sets.append(measured.thinned(batch.size, few).reversed().scored())
        if is_whole:
            form.reserve_transform(threads)
            scores = form.native.score(form.core_factors, bases, _end_to_end(sets), threads)
            collision, deficits = scores[: batch.size, 0], scores[:, 1].reshape(len(sets), -1)
        else:
            circuits = zip(bases, *(shots.circuits() for shots in sets), strict=True)
            scores = np.array(
                [self._split(self.halves.law(b, route, threads), shots) for b, *shots in circuits]
            ).T
            collision, deficits = scores[0], scores[1:]
        gain = 1 + bits.inverse_dimension(form.num_qubits)
        ideal = gain * collision - 2 if self.has_ideal else np.zeros(batch.size)
        of_prior = _NOTHING
        if self.prior is not None:
            of_prior = gain * self._overlaps(self.prior, bases, threads) - 1
        return CircuitScores(gain * deficits[0], ideal, of_prior, gain * deficits[1:].ravel())

    def _split(self, law: CoreLaw, sets: Sequence[tuple[Array, Array | None]]) -> list[float]:
        """The collision probability and the deficit of each set of shots, all times d."""
        collision = 2 / (1 + bits.inverse_dimension(self.target.num_qubits))
        if self.has_ideal:
            collision = math.ldexp(law.collision(), law.bits)
        packed, counts = zip(*sets, strict=True)
        values = np.split(law.at(np.concatenate(packed)), np.cumsum([*map(len, packed)])[:-1])
        means = (np.average(v, weights=c) for v, c in zip(values, counts, strict=True))
        return [collision, *(collision - math.ldexp(mean, law.bits) for mean in means)]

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


def fidelity_scorer(
    target: State, prior: State | None, ensemble: Ensemble, is_thrifty: bool
) -> FidelityScorer:
    """`prior` is None if it is the target, depolarized or not, and also if `is_thrifty`."""
    n = target.num_qubits
    if ensemble.pauli_law is not None:
        return _Direct(target, prior)

    def by_frame() -> FidelityScorer:
        try:
            return FramedScorer(target, prior, is_thrifty)
        except NoCollisionError as error:
            raise TooLargeError(f"{error}. {thrifty_advice(target, ensemble)}") from None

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
