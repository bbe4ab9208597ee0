"""Variances in closed form: depolarizing noise, sums of Paulis, and syndromes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import formulas, tableaus
from .._algebra.formulas import Variances
from .._algebra.paulis import Paulis
from .._algebra.vectors import product
from .._ensembles.base import SettingArray
from .._ensembles.clifford import Bases
from .._observables import PauliSum, Projector
from .._outcomes import dense
from .._support import bits
from .._support.limits import (
    MAX_PAIRED_TERMS,
    MAX_SYNDROME_BITS,
    NotApplicable,
    at_most,
    capability,
)
from .._support.types import Array
from ..states import _dense_form
from ..states._expectations import pauli_differences, pauli_expectations
from ..states._forms import Framed
from ..states._state import State, form_of, noise_of
from .magic import second_entropy
from .problem import VarianceProblem

_MAX_ERRORS = 1 << 20


def noisy_target(problem: VarianceProblem) -> State:
    """The projector's state, if the state and the prior are that state under Pauli noise."""
    observable, state, prior, _, _ = problem
    if not isinstance(observable, Projector):
        raise NotApplicable("closed forms cover Pauli observables and projectors")
    if not all(form_of(s).same(form_of(observable.state)) for s in (state, prior or state)):
        raise NotApplicable("the state and the prior are not the target under Pauli noise")
    return observable.state


def depolarizing(problem: VarianceProblem) -> Variances:
    target, n = noisy_target(problem), problem.n
    _, state, prior, ensemble, execution = problem
    if any(noise_of(s).has_errors for s in (state, prior or state)):
        raise NotApplicable("the noise is not depolarizing")
    ideal = ensemble.star_of_target(n, lambda: second_entropy(form_of(target), execution))
    p, of_prior = noise_of(state).depolarizing, 1 if prior is None else noise_of(prior).depolarizing
    single = formulas.projector_single_shot(n, p * (1 - bits.inverse_dimension(n)))
    return Variances(single, (1 - p) ** 2 * ideal, (p - of_prior) ** 2 * ideal)


class SignedErrors(NamedTuple):
    """trace · σ + Σ weights[e] (E σ E − σ), with errors as they act inside the frame."""

    errors: Paulis
    weights: Array
    trace: float

    @staticmethod
    def of(state: State, frame: Paulis | None) -> SignedErrors:
        limit = min(_MAX_ERRORS, (1 << 27) // state.num_qubits)
        errors, weights = noise_of(state).expanded(state.num_qubits, limit)
        kept = 1 - noise_of(state).depolarizing
        return SignedErrors(tableaus.pull(frame, errors), kept * weights, kept)


def signed_errors(
    problem: VarianceProblem, frame: Paulis | None
) -> tuple[SignedErrors, SignedErrors | None]:
    """The state, and the state less the prior."""
    _, state, prior, _, _ = problem
    rho = SignedErrors.of(state, frame)
    if prior is None:
        return rho, None
    other = SignedErrors.of(prior, frame)
    return rho, SignedErrors(
        Paulis.join([rho.errors, other.errors], problem.n),
        np.concatenate([rho.weights, -other.weights]),
        noise_of(prior).depolarizing - noise_of(state).depolarizing,
    )


def listed_errors(problem: VarianceProblem, largest_core: int) -> Variances:
    """Errors with different syndromes on the |0> qubits do not interfere, so only tables of the
    core are needed, one per syndrome."""
    *_, ensemble, execution = problem
    star = capability(ensemble.star_from_spectra, "variance from syndromes")
    form = form_of(noisy_target(problem)).framed
    at_most(form.core_qubits, largest_core, "qubits in a core under listed errors")
    rho, delta = signed_errors(problem, form.frame)
    *_, mean = sums = _syndrome_sums(form, rho, execution.threads)
    single = formulas.projector_single_shot(problem.n, 1 - mean - bits.inverse_dimension(problem.n))
    of_delta = sums if delta is None else _syndrome_sums(form, delta, execution.threads)
    return Variances(single, star(problem.n, *sums), star(problem.n, *of_delta))


def numbered(rows: Array) -> Array:
    """Consecutive numbers for the distinct rows of bits, with 0 for a row of zeros."""
    words = np.pad(bits.pack_words(rows), ((1, 0), (0, 1)))
    return np.asarray(np.unique(words, axis=0, return_inverse=True)[1].ravel()[1:])


def _syndrome_sums(
    form: Framed, operator: SignedErrors, threads: int
) -> tuple[float, float, float]:
    """What `Ensemble.star_from_spectra` takes."""
    n, k = form.num_qubits, form.core_qubits
    errors, weights, trace = operator
    codes = errors.codes()
    flipped = (codes[:, k:] == 1) | (codes[:, k:] == 2)
    syndromes = numbered(flipped)
    at_most(
        int(syndromes.max(initial=0)) << 2 * k, 1 << 30, "entries in the tables of the syndromes"
    )
    places = codes[:, :k] @ 4 ** np.arange(k - 1, -1, -1, dtype=np.int64)

    def transform(table: Array) -> Array:
        return _core.commutation_transform(table, threads) if k else table

    squares = (
        _dense_form.form_spectrum(Framed.of_vector(product(form.blocks)), threads) ** 2
        if k
        else np.ones(1)
    )
    trivial = (syndromes == 0) & (places != 0)
    table = np.bincount(places[trivial], weights[trivial], 4**k).astype(float)
    table[0] = trace - math.fsum(weights[trivial | (syndromes != 0)])
    g = squares * transform(table)
    plain, twisted, mean = g @ g / 2**k, g @ transform(g) / 4**k, g.sum() / 2**k
    if k == 0:
        plain += (np.bincount(syndromes, weights)[1:] ** 2).sum()
    else:
        for rows in _runs(syndromes):
            g = squares * transform(np.bincount(places[rows], weights[rows], 4**k))
            plain += g @ g / 2**k
    identity = trace * bits.inverse_dimension(n)  # the share of P = I, which does not count
    plain, twisted = plain - trace * identity, twisted - identity * (2 * mean - identity)
    return plain, twisted, mean - identity


def _runs(syndromes: Array) -> Iterator[Array]:
    """The errors of each nontrivial syndrome."""
    order = np.argsort(syndromes, kind="stable")
    starts = np.flatnonzero(np.diff(syndromes[order], prepend=0))
    return iter(np.split(order, starts)[1:])


def syndrome_probabilities(target: State, state: State, threads: int) -> Array:
    """The law of `state` in the basis of a stabilizer target, with the target's outcome first."""
    form, n = form_of(target).framed, target.num_qubits
    if form.core_qubits:
        raise NotApplicable("the target is not a stabilizer state")
    at_most(n, MAX_SYNDROME_BITS, "qubits in a table of all syndromes")
    basis, _, signs = _core.canonicalize(tableaus.z_images(form.tableau))
    table = dense.distributions(state, SettingArray(Bases(), n, basis[None]), threads)[0]
    return np.asarray(table[np.arange(len(table)) ^ bits.to_indices(bits.pack(signs), n)])


def stabilizer_target(problem: VarianceProblem) -> Variances:
    """Any state and prior, through their syndrome probabilities."""
    observable, state, prior, ensemble, execution = problem
    n = problem.n
    formula = capability(ensemble.star_from_spectra, "variance from syndromes")
    if not isinstance(observable, Projector):
        raise NotApplicable("syndromes serve projectors only")
    at_most(n, MAX_SYNDROME_BITS, "qubits in a table of all syndromes")
    wrong = syndrome_probabilities(observable.state, state, execution.threads)[1:]

    def star(differences: Array) -> float:
        mean = -float(differences.sum())
        return formula(n, float(differences @ differences) + mean**2, mean**2, mean)

    thrifty = star(wrong - 2.0**-n)
    crm = (
        thrifty
        if prior is None
        else star(wrong - syndrome_probabilities(observable.state, prior, execution.threads)[1:])
    )
    return Variances(formulas.projector_single_shot(n, float(wrong.sum())), thrifty, crm)


def pauli_sum(problem: VarianceProblem) -> Variances:
    """With few terms, Ξ is sparse, and its quadratic forms are small matrices."""
    observable, state, prior, ensemble, execution = problem
    if not isinstance(observable, PauliSum):
        raise NotApplicable("the observable is not a sum of Paulis")
    terms, weights, n = observable.terms, observable.weights, problem.n
    at_most(terms.size, MAX_PAIRED_TERMS, "terms in a sum of Paulis")
    gains, codes = ensemble.pair_gains(terms), terms.codes()

    def quadratic(products: Array, mean: float) -> float:
        used = (products != 0) & (gains != 0)  # An infinite gain of nothing is nothing.
        return float((gains[used] * products[used]).sum()) - mean**2

    means = weights * pauli_expectations(state, terms, execution.threads)
    offsets = (
        means
        if prior is None
        else weights * pauli_differences(state, prior, terms, execution.threads)
    )
    joint = np.diag(weights**2)
    for a, b in _in_pieces(np.argwhere(np.triu(gains, 1)), n):
        values = pauli_expectations(state, _products(codes[a], codes[b]), execution.threads)
        joint[a, b] = joint[b, a] = weights[a] * weights[b] * values
    return Variances(
        quadratic(joint, means.sum()),
        quadratic(np.outer(means, means), means.sum()),
        quadratic(np.outer(offsets, offsets), offsets.sum()),
    )


def _in_pieces(pairs: Array, n: int) -> Iterator[Array]:
    step = max(1, (1 << 22) // n)
    return (pairs[start : start + step].T for start in range(0, len(pairs), step))


# P_p P_q = i**_TURNS[p, q] P_(p XOR q)
_TURNS = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]], np.uint8)


def _products(first: Array, second: Array) -> Paulis:
    """Row by row, for commuting Paulis given as codes."""
    negative = _TURNS[first, second].sum(axis=1) % 4 == 2
    return Paulis.from_codes(first ^ second)._replace(negative=negative)
