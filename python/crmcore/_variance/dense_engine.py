"""Variances from state vectors and matrices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import _core
from .._algebra import formulas, tables
from .._algebra.formulas import Variances
from .._observables import Projector
from .._support.limits import (
    NotApplicable,
    at_most,
    capability,
    first_that_fits,
    reserve,
)
from .._support.types import Array
from ..states import _dense_form
from ..states._dense_form import LowRank
from ..states._state import form_of
from .problem import VarianceProblem
from .sums import check_sum, sum_over_paulis

# Up to this size, tables of all Paulis cost nothing, and unlike a stream they take any input.
_SMALL_QUBITS = 8


def solve(problem: VarianceProblem) -> Variances:
    attempts: list[Callable[[], Variances]] = [lambda: _from_tables(problem)]
    if problem.is_design and problem.n > _SMALL_QUBITS:
        attempts.insert(0, lambda: from_vectors(problem))
    return first_that_fits(attempts, "the dense engine")


def from_vectors(problem: VarianceProblem) -> Variances:
    """Designs on short mixtures, in memory O(2**n)."""
    observable, state, prior, ensemble, _ = problem
    n = problem.n
    if ensemble.star_from_spectra is not None:
        if not isinstance(observable, Projector):
            raise NotApplicable("only a projector streams through the sums over all Paulis")
        check_sum(n)
    anchor = prior if prior is not None and form_of(prior).is_pure else state
    if prior is None and isinstance(observable, Projector):
        anchor = observable.state
    rho, delta = _dense_form.low_rank_pair(state, prior, form_of(anchor).mixture.vectors[0])
    reserve(3 * rho.vectors.nbytes, "the vectors of a mixture")
    moved, bras = observable.apply(rho.vectors), rho.vectors.conj()
    grams = bras @ rho.vectors.T, bras @ moved.T, moved.conj() @ moved.T
    norm = observable.squared_norm
    (of_rho, weighted), (of_delta, _) = (
        formulas.design_traces(x.core, *grams, norm, 1 << n) for x in (rho, delta)
    )
    single = formulas.design_single_shot(n, norm, weighted, of_rho.mean)
    if isinstance(observable, Projector) and ensemble.star_from_spectra is not None:
        operators = [(rho, of_rho.mean), *([] if prior is None else [(delta, of_delta.mean)])]
        stars = _stream_spectra(problem, form_of(observable.state).vector, operators, grams[0])
        return Variances(single, stars[0], stars[-1])
    star = capability(ensemble.star_from_traces, "variance from vectors")
    return Variances(single, star(n, of_rho), star(n, of_delta))


def _stream_spectra(
    problem: VarianceProblem, target: Array, operators: list[tuple[LowRank, float]], gram: Array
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
        _core.monomial_sums, stacked, (forms, monomials), len(forms), problem.execution
    )
    star, stars = capability(problem.ensemble.star_from_spectra, "variance from spectra"), []
    for t, (operator, mean) in enumerate(operators):
        terms = zip(weights, sums[len(operators) :], strict=True)
        twisted = sum(weight * value for (owner, weight), value in terms if owner == t)
        trace = np.einsum("ab,ba->", operator.core, gram).real
        stars.append(star(problem.n, sums[t] / d, (twisted - trace * mean) / d, mean))
    return stars


def _from_tables(problem: VarianceProblem) -> Variances:
    observable, state, prior, ensemble, execution = problem
    n, d = problem.n, 1 << problem.n
    is_projector = isinstance(observable, Projector)
    at_most(n, ensemble.table_qubits, f"qubits in a dense {ensemble.name} variance")
    if problem.is_design and not is_projector:
        tables.reserve_matrices(n, 10)
    tables.reserve_tables(n, 7)
    o, norm = observable.table(execution.threads), observable.squared_norm

    def star(tau: Array) -> float:
        return ensemble.star_from_tables(o, tau, n, norm, execution.threads)

    crm = None
    if prior is not None:
        crm = star(_dense_form.difference_spectrum(state, prior, execution.threads))
    rho = _dense_form.spectrum(state, execution.threads)
    rho[0] = 0
    thrifty, mean = star(rho), float(o @ rho) / d
    if not problem.is_design:
        rho[0] = 1
        # Added qubits are maximally mixed, and the observable is the identity on them.
        single = (
            _core.shot_moment(
                tables.padded(o / d), tables.padded(rho / max(d, 16)), execution.threads
            )
            - mean**2
        )
    elif is_projector:
        single = formulas.projector_single_shot(n, 1 - mean - 1 / d)
    else:
        weighted = tables.design_traces(o, rho, n, norm)[1]
        single = formulas.design_single_shot(n, norm, weighted, mean)
    return Variances(single, thrifty, thrifty if crm is None else crm)
