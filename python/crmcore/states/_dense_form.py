"""Dense states and their differences: as a few vectors, or as tables of all Paulis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import tables
from .._algebra.vectors import Mixture
from .._support.limits import MAX_RANK, at_most, reserve
from .._support.types import Array
from ._forms import StateForm
from ._state import State


class LowRank(NamedTuple):
    """The operator Σ core[a, b] |vectors[a]><vectors[b]|, with a real symmetric core."""

    vectors: Array
    core: Array

    def terms(self) -> list[tuple[int, int, complex]]:
        pairs = np.argwhere(self.core).tolist()
        return [(a, b, complex(self.core[a, b])) for a, b in pairs] or [(0, 0, 0j)]

    def spectrum(self, threads: int) -> Array:
        return _core.spectrum_of_form(self.vectors, self.terms(), threads)


def short_mixture(state: State) -> Mixture:
    """The state without its depolarizing noise, as at most MAX_RANK pure states."""
    n = state.num_qubits
    errors, probabilities = state._noise.expanded(n, MAX_RANK - 1)
    weights, vectors = state._form.mixture
    at_most(len(weights) * (errors.size + 1), MAX_RANK, "pure states in a mixture")
    if not errors.size:
        return state._form.mixture
    reserve(2 * vectors.nbytes * (errors.size + 1), "a mixture of state vectors")
    moved = [
        _core.apply_pauli_sum(errors.take(slice(e, e + 1)), np.ones(1, complex), vector)
        for e in range(errors.size)
        for vector in vectors
    ]
    all_weights = np.outer([max(1 - probabilities.sum(), 0), *probabilities], weights).ravel()
    return Mixture(all_weights, np.concatenate([vectors, moved]))


def deviation(mixture: Mixture, reference: Array) -> LowRank:
    """mixture − |reference><reference|, in terms that are all as small as the difference.

    Each member is cos · reference + rest, with the rest orthogonal. Vector 0 is the reference.
    """
    weights, vectors = mixture
    differs = (vectors != reference).any(axis=1)
    reserve(4 * vectors.nbytes, "a difference of state vectors")
    weights, vectors = weights[differs], vectors[differs]
    overlaps = vectors @ reference.conj()
    rests = vectors * np.exp(-1j * np.angle(overlaps))[:, None] - np.outer(abs(overlaps), reference)
    rests -= np.outer(rests @ reference.conj(), reference)
    losses = np.linalg.norm(rests, axis=1) ** 2
    core = np.diag([-math.fsum(weights * losses), *weights])
    core[0, 1:] = core[1:, 0] = weights * abs(overlaps)
    return LowRank(np.concatenate([reference[None], rests]), core)


def low_rank_pair(state: State, prior: State | None, reference: Array) -> tuple[LowRank, LowRank]:
    """rho and rho − prior, on the same vectors, each up to a multiple of the identity."""
    first = deviation(short_mixture(state), reference)
    if prior is None:
        second, prior_loss = LowRank(reference[None], np.zeros((1, 1))), 1.0
    else:
        second, prior_loss = deviation(short_mixture(prior), reference), prior._noise.depolarizing
    loss = state._noise.depolarizing
    vectors = np.concatenate([first.vectors, second.vectors[1:]])
    count = len(first.vectors)
    rho = np.pad((1 - loss) * first.core, (0, len(vectors) - count))
    delta = rho.copy()
    rows = [0, *range(count, len(vectors))]
    delta[np.ix_(rows, rows)] -= (1 - prior_loss) * second.core
    rho[0, 0] += 1 - loss
    delta[0, 0] += prior_loss - loss
    return LowRank(vectors, rho), LowRank(vectors, delta)


def form_spectrum(form: StateForm, threads: int) -> Array:
    weights, vectors = form.mixture
    if len(weights) > 8:
        return _core.spectrum_of_matrix(form.mixture.matrix(), threads)
    return LowRank(vectors, np.diag(weights)).spectrum(threads)


def spectrum(state: State, threads: int) -> Array:
    """tr(P rho) for all Paulis."""
    n = state.num_qubits
    tables.reserve_tables(n, 1 if state._noise.is_trivial else 5)
    table = form_spectrum(state._form, threads)
    if not state._noise.is_trivial:
        table += table * state._noise.deviation_table(n, threads)
    return table


def difference_spectrum(state: State, prior: State, threads: int) -> Array:
    """tr(P (rho − prior)) for all Paulis."""
    n = state.num_qubits
    tables.reserve_tables(n, 6)
    of_prior = prior._noise.deviation_table(n, threads)
    table = state._noise.deviation_table(n, threads)
    table -= of_prior
    table *= form_spectrum(state._form, threads)
    if not state._form.same(prior._form):
        table += (1 + of_prior) * _form_difference(state._form, prior._form, threads)
    table[0] = 0
    return table


def _form_difference(form: StateForm, other: StateForm, threads: int) -> Array:
    if other.is_pure and len(form.mixture.weights) <= 8:
        return deviation(form.mixture, other.vector).spectrum(threads)
    return np.asarray(form_spectrum(form, threads) - form_spectrum(other, threads))
