"""Variances from state vectors and matrices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import _core
from .._algebra import tables
from .._observables import Projector
from .._support.limits import (
    MAX_LOCAL_HAAR_TABLE_QUBITS,
    TooLargeError,
    at_most,
    first_that_fits,
    reserve,
)
from .._support.types import Array
from ..states import _dense_form
from ..states._dense_form import LowRank
from . import formulas
from .formulas import Traces, Variances
from .kernels import FEATURES
from .problem import Problem
from .sums import check_sum, sum_over_paulis

# Up to this size, tables of all Paulis cost nothing, and unlike a stream they take any input.
_SMALL_QUBITS = 8


def solve(problem: Problem) -> Variances:
    attempts: list[Callable[[], Variances]] = [lambda: _from_tables(problem)]
    if problem.is_design and problem.n > _SMALL_QUBITS:
        attempts.insert(0, lambda: from_vectors(problem))
    return first_that_fits(attempts, "the dense engine")


def _design_traces(
    core: Array, gram: Array, once: Array, twice: Array, norm: float, d: int
) -> tuple[Traces, float]:
    """The traces of τ = V core V† − tr/d, and tr(τO²), from V†V, V†OV and V†O²V."""
    plain, linear, quadratic = core @ gram, core @ once, core @ twice
    shift, weighted = np.trace(plain).real / d, np.trace(quadratic).real
    correction = shift**2 * norm - 2 * shift * weighted

    def trace(a: Array, b: Array) -> float:
        return float(np.einsum("ab,ba->", a, b).real)

    norms = (trace(plain, plain) - shift**2 * d) * norm
    squares, alternating = trace(plain, quadratic) + correction, trace(linear, linear) + correction
    return Traces(np.trace(linear).real, norms, squares, alternating), weighted - shift * norm


def from_vectors(problem: Problem) -> Variances:
    """Designs on short mixtures, in memory O(2**n)."""
    observable, state, prior, ensemble, _ = problem
    n = problem.n
    if ensemble == "clifford":
        if not isinstance(observable, Projector):
            raise TooLargeError("only a projector streams through the Clifford sums")
        check_sum(n)
    anchor = prior if prior is not None and prior._body.is_pure else state
    if prior is None and isinstance(observable, Projector):
        anchor = observable.state
    rho, delta = _dense_form.low_rank_pair(state, prior, anchor._body.mixture.vectors[0])
    reserve(3 * rho.vectors.nbytes, "the vectors of a mixture")
    moved, bras = observable._apply(rho.vectors), rho.vectors.conj()
    grams = bras @ rho.vectors.T, bras @ moved.T, moved.conj() @ moved.T
    norm = observable._squared_norm
    (of_rho, weighted), (of_delta, _) = (
        _design_traces(x.core, *grams, norm, 1 << n) for x in (rho, delta)
    )
    single = formulas.design_single_shot(n, norm, weighted, of_rho.mean)
    if isinstance(observable, Projector) and ensemble == "clifford":
        operators = [(rho, of_rho.mean), *([] if prior is None else [(delta, of_delta.mean)])]
        stars = _stream_clifford(problem, observable.state._body.vector, operators, grams[0])
        return Variances(single, stars[0], stars[-1])
    return Variances(single, formulas.haar_star(n, of_rho), formulas.haar_star(n, of_delta))


def _stream_clifford(
    problem: Problem, target: Array, operators: list[tuple[LowRank, float]], gram: Array
) -> list[float]:
    """With <target|P|v> = tr(P A) + i tr(P B) for Hermitian A and B, the twisted function
    tr(τ P σ P) is a sum of products of spectra, like the plain one."""
    vectors = operators[0][0].vectors
    count, d = vectors.shape
    is_shared = np.array_equal(vectors[0], target)
    own = 0 if is_shared else count
    forms = [[(own, own, 1 + 0j)], *(operator.terms() for operator, _ in operators)]
    parts: list[list[int]] = []  # for each vector, the forms A and B
    for v in range(count):
        if v == own:
            parts.append([0])
        else:
            parts.append([len(forms), len(forms) + 1])
            forms += [[(v, own, 0.5), (own, v, 0.5)], [(v, own, -0.5j), (own, v, 0.5j)]]
    monomials = [(0, 1 + t, 0, 1 + t) for t in range(len(operators))]
    weights = []
    for t, (operator, _) in enumerate(operators):
        for a, b in np.argwhere(np.triu(operator.core)).tolist():
            for first, second in zip(parts[a], parts[b], strict=False):
                monomials.append((0, 1 + t, first, second))
                weights.append((t, operator.core[a, b] * (1 if a == b else 2)))
    stacked = vectors if is_shared else np.concatenate([vectors, target[None]])
    sums = sum_over_paulis(
        _core.monomial_sums, stacked, (forms, monomials), len(forms), problem.run
    )
    stars = []
    for t, (operator, mean) in enumerate(operators):
        terms = zip(weights, sums[len(operators) :], strict=True)
        twisted = sum(weight * value for (owner, weight), value in terms if owner == t)
        trace = np.einsum("ab,ba->", operator.core, gram).real
        stars.append(
            formulas.clifford_star(problem.n, sums[t] / d, (twisted - trace * mean) / d, mean)
        )
    return stars


def _padded(table: Array) -> Array:
    """The operator times the identity on further qubits, up to the four that the kernels need."""
    if len(table) >= 256:
        return table
    return np.kron(table, np.eye(1, 256 // len(table))[0])


def _star(problem: Problem, o: Array, tau: Array) -> float:
    n, d, threads = problem.n, 1 << problem.n, problem.run.threads
    if problem.ensemble == "haar":
        return formulas.haar_star(n, _matrix_traces(problem, o, tau)[0])
    g = o * tau
    g /= d
    mean = float(g.sum())
    if problem.ensemble == "clifford":
        twisted = float(g @ _core.commutation_transform(g, threads))
        return formulas.clifford_star(n, float(g @ g) * d, twisted, mean)
    if problem.ensemble == "pauli":
        return _core.basis_moment(_padded(g), threads) - mean**2
    # Pair up the digits of both tables, and turn each pair into its features.
    order = np.arange(2 * n).reshape(2, n).T.ravel()
    features = np.outer(o, tau).reshape((4,) * (2 * n)).transpose(order)
    for _ in range(n):
        features = features.reshape(16, -1).T @ FEATURES["local_haar"].reshape(-1, 16).T
    return float((features**2).sum()) - mean**2


def _matrix_traces(problem: Problem, o: Array, tau: Array) -> tuple[Traces, float]:
    tables.reserve_matrices(problem.n, 8)
    matrix, d = tables.to_matrix(o), 1 << problem.n
    norm = problem.observable._squared_norm
    return _design_traces(tables.to_matrix(tau), np.eye(d), matrix, matrix @ matrix, norm, d)


def _from_tables(problem: Problem) -> Variances:
    observable, state, prior, ensemble, run = problem
    n, d = problem.n, 1 << problem.n
    is_projector = isinstance(observable, Projector)
    if ensemble == "local_haar":
        at_most(n, MAX_LOCAL_HAAR_TABLE_QUBITS, "qubits in a dense local Haar variance")
        reserve(24 << 4 * n, "a dense local Haar variance")
    elif ensemble == "haar" or (ensemble == "clifford" and not is_projector):
        tables.reserve_matrices(n, 10)
    tables.reserve_tables(n, 7)
    o = observable._table(run.threads)
    crm = (
        None
        if prior is None
        else _star(problem, o, _dense_form.difference_spectrum(state, prior, run.threads))
    )
    rho = _dense_form.spectrum(state, run.threads)
    rho[0] = 0
    thrifty, mean = _star(problem, o, rho), float(o @ rho) / d
    if not problem.is_design:
        rho[0] = 1
        # Added qubits are maximally mixed, and the observable is the identity on them.
        single = _core.shot_moment(_padded(o / d), _padded(rho / max(d, 16)), run.threads) - mean**2
    elif is_projector:
        single = formulas.projector_single_shot(n, 1 - mean - 1 / d)
    else:
        weighted = _matrix_traces(problem, o, rho)[1]
        single = formulas.design_single_shot(n, observable._squared_norm, weighted, mean)
    return Variances(single, thrifty, thrifty if crm is None else crm)
