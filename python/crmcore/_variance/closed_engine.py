"""Variances in closed form: depolarizing noise, sums of Paulis, and syndromes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._observables import PauliSum, Projector
from .._outcomes import dense
from .._settings.block import Block
from .._support import bits
from .._support.limits import MAX_PAIRED_TERMS, MAX_SYNDROME_BITS, TooLargeError, at_most
from .._support.types import Array
from ..states import _dense_form
from ..states._expectations import pauli_differences, pauli_expectations
from ..states._framed import Framed, product
from ..states._state import State
from . import formulas
from .formulas import Variances
from .magic import second_entropy
from .problem import Problem

_MAX_ERRORS = 1 << 20


def _target(problem: Problem) -> State:
    """The projector's state, if the state and the prior are that state under Pauli noise."""
    observable, state, prior, _, _ = problem
    if not (isinstance(observable, Projector) and problem.is_design):
        raise TooLargeError("closed forms cover Pauli observables, and projectors under designs")
    if not all(s._body.same(observable.state._body) for s in (state, prior or state)):
        raise TooLargeError("the state and the prior are not the target under Pauli noise")
    return observable.state


def depolarizing(problem: Problem) -> Variances:
    target, n = _target(problem), problem.n
    _, state, prior, ensemble, run = problem
    if any(s._noise.has_errors for s in (state, prior or state)):
        raise TooLargeError("the noise is not depolarizing")
    if ensemble == "haar":
        ideal = formulas.haar_star_of_target(n)
    else:
        ideal = formulas.clifford_star_of_target(n, second_entropy(target._body, run))
    p, of_prior = state._noise.depolarizing, 1 if prior is None else prior._noise.depolarizing
    single = formulas.projector_single_shot(n, p * (1 - bits.inverse_dimension(n)))
    return Variances(single, (1 - p) ** 2 * ideal, (p - of_prior) ** 2 * ideal)


class _Signed(NamedTuple):
    """trace · σ + Σ weights[e] (E σ E − σ), with errors as they act inside the frame."""

    errors: Paulis
    weights: Array
    trace: float

    @staticmethod
    def of(state: State, frame: Paulis | None) -> _Signed:
        limit = min(_MAX_ERRORS, (1 << 27) // state.num_qubits)
        errors, weights = state._noise.expanded(state.num_qubits, limit)
        kept = 1 - state._noise.depolarizing
        return _Signed(tableaus.pull(frame, errors), kept * weights, kept)


def listed_errors(problem: Problem, largest_core: int) -> Variances:
    """Errors with different syndromes on the |0> qubits do not interfere, so only tables of the
    core are needed, one per syndrome."""
    _, state, prior, ensemble, run = problem
    if ensemble != "clifford":
        raise TooLargeError("syndromes serve the Clifford ensemble only")
    body = _target(problem)._body.framed
    at_most(body.core_qubits, largest_core, "qubits in a core under listed errors")
    rho = _Signed.of(state, body.frame)
    thrifty, mean = _syndrome_star(body, rho, run.threads)
    single = formulas.projector_single_shot(problem.n, 1 - mean - bits.inverse_dimension(problem.n))
    if prior is None:
        return Variances(single, thrifty, thrifty)
    other = _Signed.of(prior, body.frame)
    delta = _Signed(
        Paulis.join([rho.errors, other.errors], problem.n),
        np.concatenate([rho.weights, -other.weights]),
        prior._noise.depolarizing - state._noise.depolarizing,
    )
    return Variances(single, thrifty, _syndrome_star(body, delta, run.threads)[0])


def _numbered(rows: Array) -> Array:
    """Consecutive numbers for the distinct rows of bits, with 0 for a row of zeros."""
    words = np.pad(bits.pack_words(rows), ((1, 0), (0, 1)))
    order = np.lexsort(words.T)  # Unlike np.unique on rows, this releases the GIL.
    numbers = np.zeros(len(words), np.int64)
    numbers[order[1:]] = np.diff(words[order], axis=0).any(axis=1).cumsum()
    return numbers[1:]


def _syndrome_star(body: Framed, operator: _Signed, threads: int) -> tuple[float, float]:
    n, k = body.num_qubits, body.core_qubits
    errors, weights, trace = operator
    codes = errors.codes()
    flipped = (codes[:, k:] == 1) | (codes[:, k:] == 2)
    syndromes = _numbered(flipped)
    at_most(
        int(syndromes.max(initial=0)) << 2 * k, 1 << 30, "entries in the tables of the syndromes"
    )
    places = codes[:, :k] @ 4 ** np.arange(k - 1, -1, -1, dtype=np.int64)

    def transform(table: Array) -> Array:
        return _core.commutation_transform(table, threads) if k else table

    squares = (
        _dense_form.body_spectrum(Framed.of_vector(product(body.blocks)), threads) ** 2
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
    return formulas.clifford_star(n, plain, twisted, mean - identity), mean - identity


def _runs(syndromes: Array) -> Iterator[Array]:
    """The errors of each nontrivial syndrome."""
    order = np.argsort(syndromes, kind="stable")
    starts = np.flatnonzero(np.diff(syndromes[order], prepend=0))
    return iter(np.split(order, starts)[1:])


def syndrome_probabilities(target: State, state: State, threads: int) -> Array:
    """The law of `state` in the basis of a stabilizer target, with the target's outcome first."""
    body, n = target._body.framed, target.num_qubits
    if body.core_qubits:
        raise TooLargeError("the target is not a stabilizer state")
    at_most(n, MAX_SYNDROME_BITS, "qubits in a table of all syndromes")
    basis, _, signs = _core.canonicalize(tableaus.z_images(body.tableau))
    table = dense.distributions(state, Block("basis", n, basis[None]), threads)[0]
    return np.asarray(table[np.arange(len(table)) ^ bits.to_indices(bits.pack(signs), n)])


def stabilizer_target(problem: Problem) -> Variances:
    """Any state and prior, through their syndrome probabilities."""
    observable, state, prior, ensemble, run = problem
    n = problem.n
    if not (isinstance(observable, Projector) and ensemble == "clifford"):
        raise TooLargeError("syndromes serve projectors in the Clifford ensemble only")
    at_most(n, MAX_SYNDROME_BITS, "qubits in a table of all syndromes")
    wrong = syndrome_probabilities(observable.state, state, run.threads)[1:]

    def star(differences: Array) -> float:
        mean = -float(differences.sum())
        return formulas.clifford_star(n, float(differences @ differences) + mean**2, mean**2, mean)

    thrifty = star(wrong - 2.0**-n)
    crm = (
        thrifty
        if prior is None
        else star(wrong - syndrome_probabilities(observable.state, prior, run.threads)[1:])
    )
    return Variances(formulas.projector_single_shot(n, float(wrong.sum())), thrifty, crm)


def pauli_sum(problem: Problem) -> Variances:
    """With few terms, Ξ is sparse, and its quadratic forms are small matrices."""
    observable, state, prior, ensemble, run = problem
    if not isinstance(observable, PauliSum) or ensemble not in ("clifford", "pauli"):
        raise TooLargeError(
            "the closed form for Pauli observables covers the Clifford and Pauli ensembles"
        )
    terms, weights, n = observable.terms, observable.weights, problem.n
    at_most(terms.size, MAX_PAIRED_TERMS, "terms in a sum of Paulis")
    codes = terms.codes()
    # gains[a, b] is the chance that a circuit measures both terms, over the two single chances.
    if ensemble == "clifford":
        u = bits.inverse_dimension(n)
        gains = (1.0 - terms.anticommutes(terms)) * 2 * (1 + u) / (1 + 2 * u)
        np.fill_diagonal(gains, bits.scaled(1, n) + 1)
    else:
        letters = [(codes == code).astype(float) for code in (1, 2, 3)]
        equal, both = sum(x @ x.T for x in letters), sum(letters) @ np.transpose(sum(letters))
        with np.errstate(over="ignore"):
            gains = np.where(equal == both, 3.0**equal, 0)

    def quadratic(products: Array, mean: float) -> float:
        used = (products != 0) & (gains != 0)  # An infinite gain of nothing is nothing.
        return float((gains[used] * products[used]).sum()) - mean**2

    means = weights * pauli_expectations(state, terms, run.threads)
    offsets = (
        means if prior is None else weights * pauli_differences(state, prior, terms, run.threads)
    )
    joint = np.diag(weights**2)
    for a, b in _in_pieces(np.argwhere(np.triu(gains, 1)), n):
        values = pauli_expectations(state, _products(codes[a], codes[b]), run.threads)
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
