"""What each circuit says about Pauli sums and matrices: its estimate, less the prior's."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import chains
from .._algebra.paulis import Paulis
from .._ensembles.base import Ensemble, SettingArray
from .._observables import Matrix, PauliSum
from .._outcomes import dense
from .._records.batch import RecordBatch
from .._support import bits
from .._support.limits import MAX_ESTIMATE_BOND, first_that_fits
from .._support.types import Array, Frozen
from ..states._chain_form import ChainForm
from ..states._expectations import pauli_expectations
from ..states._state import State
from .fidelity_scorer import mean_over_shots

# Up to this weight, a prior's mean along any axes comes from 3**weight Pauli expectations.
_EXPANDED_WEIGHT = 6


class ObservableValues(NamedTuple):
    """One observable's values over a batch; zero where a sparse column has no entry."""

    size: int
    values: Array
    circuits: Array | None = None


class MatrixScorer(Frozen):
    observable: Matrix
    prior: State | None

    def __init__(self, observable: Matrix, prior: State | None) -> None:
        self._set(observable=observable, prior=prior)

    @property
    def capacity(self) -> int:
        n = self.observable.num_qubits
        return min(1 << 12, dense.dense_capacity(n + 1), max(4, (1 << 28) >> 2 * n))

    def __call__(self, batch: RecordBatch, threads: int) -> ObservableValues:
        settings = batch.settings
        diagonals = settings.encoding.diagonals(settings, self.observable.mixture, threads)
        weights = settings.ensemble.invert_channel(diagonals, settings.num_qubits)
        values = mean_over_shots(weights, batch)
        if self.prior is not None:
            values -= (weights * dense.distributions(self.prior, settings, threads)).sum(axis=1)
        return ObservableValues(batch.size, values)


class PauliScorer(Frozen):
    """All Pauli observables at once. Also returns how often each term was measured."""

    terms: Paulis
    weights: Array
    ends: list[int]  # of each observable's terms
    prior: State | None
    prior_means: Array
    ensemble: Ensemble

    def __init__(
        self, sums: Sequence[PauliSum], prior: State | None, ensemble: Ensemble, threads: int
    ) -> None:
        terms = Paulis.join([s.terms for s in sums], sums[0].num_qubits)
        means = np.zeros(terms.size) if prior is None else pauli_expectations(prior, terms, threads)
        self._set(terms=terms, weights=np.concatenate([s.weights for s in sums]), prior=prior)
        self._set(ends=list(itertools.accumulate(s.terms.size for s in sums)))
        self._set(prior_means=means, ensemble=ensemble)

    @property
    def capacity(self) -> int:
        is_sparse = self.ensemble.encoding.is_local and self.ensemble.encoding.is_stabilizer
        return max(64, (1 << (24 if is_sparse else 18)) // (self.terms.size + 16))

    def slices(self) -> list[slice]:
        return list(map(slice, [0, *self.ends], self.ends))

    @cached_property
    def _gains(self) -> Array:
        """Each term's weight, over the chance that a circuit measures it."""
        with np.errstate(over="ignore"):
            return np.asarray(self.weights * self.ensemble.term_gains(self.terms))

    def __call__(self, batch: RecordBatch, threads: int) -> tuple[list[ObservableValues], Array]:
        encoding = batch.settings.encoding
        if not encoding.is_stabilizer:
            return self._along_axes(batch, threads), np.full(self.terms.size, batch.size)
        starts, circuits, values = encoding.term_means(
            batch.settings, self.terms, batch.native, threads
        )
        columns = []
        with np.errstate(invalid="ignore"):  # An estimate refuses what overflows.
            for t, rows in enumerate(map(slice, starts.tolist(), starts[1:].tolist())):
                if self.prior is not None:
                    values[rows] -= self.prior_means[t]
                values[rows] *= self._gains[t]
        for terms in self.slices():
            rows = slice(starts[terms.start], starts[terms.stop])
            if terms.stop - terms.start <= 1:
                columns.append(ObservableValues(batch.size, values[rows], circuits[rows]))
            else:
                columns.append(
                    ObservableValues(
                        batch.size, np.bincount(circuits[rows], values[rows], batch.size)
                    )
                )
        return columns, np.diff(starts)

    def _along_axes(self, batch: RecordBatch, threads: int) -> list[ObservableValues]:
        n = self.terms.num_qubits
        axes, codes = batch.settings.encoding.axes(batch.settings), self.terms.codes()
        supports = [np.flatnonzero(row) for row in codes]
        # The outcomes' parities on a term's support are those of a measurement of Z.
        as_z = Paulis.from_codes(3 * (codes != 0))
        all_z = np.tile(
            bits.pack_words(np.repeat([[False], [True]], n, axis=1)), (batch.size, 1, 1)
        )
        _, _, means = _core.term_means(as_z, all_z, True, batch.native, threads)
        means = means.reshape(len(codes), batch.size)
        for t, support in enumerate(supports):
            if self.prior is not None:
                means[t] -= _mean_along(self.prior, support, batch.settings, axes, threads)
            means[t] *= self.weights[t] * (3 * axes[:, support, codes[t, support] - 1]).prod(axis=1)
        return [ObservableValues(batch.size, means[terms].sum(axis=0)) for terms in self.slices()]


def _mean_along(
    state: State, support: Array, settings: SettingArray, axes: Array, threads: int
) -> Array:
    """The state's mean of the product of the measured axes on the support, for each setting."""
    n = state.num_qubits

    def expanded() -> Array:
        letters = 1 + np.indices((3,) * len(support), np.uint8).reshape(len(support), -1).T
        means = pauli_expectations(state, Paulis.from_codes(letters).embedded(n, support), threads)
        table = np.broadcast_to(means, (settings.size, len(means)))
        for q in support:
            table = np.einsum("cp,cpr->cr", axes[:, q], table.reshape(settings.size, 3, -1))
        return table[:, 0]

    def by_chain() -> Array:
        vectors = np.tile([1.0, 0, 0, 0], (settings.size, n, 1))
        vectors[:, support] = np.pad(axes[:, support], ((0, 0), (0, 0), (1, 0)))
        return np.asarray(
            np.ldexp(*chains.evaluate(ChainForm.of(state).spectrum(MAX_ESTIMATE_BOND), vectors))
        )

    def by_table() -> Array:
        index, step = sum(1 << n - 1 - int(q) for q in support), dense.dense_capacity(n)
        parts = (
            settings.take(slice(start, start + step)) for start in range(0, settings.size, step)
        )
        return np.concatenate(
            [_core.walsh(dense.distributions(state, part, threads))[:, index] for part in parts]
        )

    attempts: list[Callable[[], Array]] = [by_table, by_chain] if n <= 10 else [by_chain, by_table]
    if len(support) <= _EXPANDED_WEIGHT:
        attempts.insert(0, expanded)
    return first_that_fits(attempts, "the prior's mean in local settings")
