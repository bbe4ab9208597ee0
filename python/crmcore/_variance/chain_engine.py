"""Variances as products of transfer matrices, in time linear in n."""

from __future__ import annotations

import math

import numpy as np

from .._algebra import chains, formulas, tableaus
from .._algebra.chains import Chain, Fused, inner
from .._algebra.formulas import Traces, Variances
from .._algebra.paulis import COMMUTATION
from .._algebra.qubit_kernels import PRODUCT, SHOT, TRACE
from .._observables import PauliSum, Projector
from .._support.limits import MAX_TRANSFER_BOND, NotApplicable, at_most, capability
from .._support.types import Array
from ..noise._pauli_noise import ListedErrors
from ..states._chain_form import ChainForm
from ..states._state import State, form_of, make_state, noise_of
from .problem import VarianceProblem


def unframed(problem: VarianceProblem) -> VarianceProblem:
    """The same problem with the Clifford frame undone, which designs do not notice."""
    observable, state, prior, _, _ = problem
    states = [state, *([] if prior is None else [prior])]
    states += [observable.state] if isinstance(observable, Projector) else []
    if not problem.is_design or any(noise_of(s).local for s in states):
        raise NotApplicable("local noise and local settings do not allow undoing a Clifford frame")
    if not isinstance(observable, (Projector, PauliSum)) or not all(
        form_of(s).same(form_of(state)) for s in states
    ):
        raise NotApplicable("the states do not share a Clifford frame")
    form = form_of(state).framed
    core = form.unframed

    def undo(noisy: State) -> State:
        listed = tuple(
            ListedErrors(tableaus.pull(form.frame, e), p) for e, p in noise_of(noisy).listed
        )
        return make_state(core, noise_of(noisy)._replace(listed=listed))

    if isinstance(observable, PauliSum):
        observable = PauliSum(tableaus.pull(form.frame, observable.terms), observable.weights)
    else:
        observable = Projector(make_state(core))
    return problem._replace(observable=observable, state=undo(state), prior=prior and undo(prior))


def fuse(a: Chain, b: Chain, table: Array, limit: int) -> Fused:
    fused = Fused(a, b, table)
    # A diagonal transfer matrix costs the square of its size, not the cube.
    at_most(
        fused.bond,
        max(limit, MAX_TRANSFER_BOND) if fused.is_diagonal else limit,
        "rows in a transfer matrix",
    )
    return fused


def _star(
    problem: VarianceProblem, o: Chain, tau: Chain, limit: int, cancels: bool = False
) -> float:
    """`cancels` says that tau has terms of order √ε, which drop out of a variance of order ε²."""
    n, ensemble = problem.n, problem.ensemble
    g = fuse(o, tau, chains.POINTWISE if ensemble.features is None else ensemble.features, limit)
    mean = inner(o, tau, TRACE)
    if ensemble.features is not None:
        h = chains.orthogonalized(g, 1) if cancels else g
        return inner(h, h, np.eye(len(g.table))) - mean**2
    if ensemble.star_from_spectra is not None:
        h = chains.orthogonalized(g, math.sqrt(2)) if cancels else g
        return ensemble.star_from_spectra(n, inner(h, h, TRACE), inner(h, h, COMMUTATION / 4), mean)
    star = capability(ensemble.star_from_traces, "variance as a chain")
    product = g._replace(table=PRODUCT)
    squares = inner(product, g._replace(table=PRODUCT.conj()), TRACE)
    shift = n if isinstance(problem.observable, PauliSum) else 0
    norms = inner(tau, tau, TRACE) * inner(o, o, TRACE, -shift)
    return star(n, Traces(mean, norms, squares, inner(product, product, TRACE), shift))


def solve(problem: VarianceProblem, limit: int) -> Variances:
    """`limit` bounds the size of the transfer matrices."""
    observable, state, prior, _, _ = problem
    bond = math.isqrt(math.isqrt(limit)) if isinstance(observable, Projector) else math.isqrt(limit)
    form = ChainForm.of(state)
    o, tau = observable.chain(bond), form.traceless(bond)
    fuse(o, tau, chains.POINTWISE, limit)
    crm = None
    if prior is not None:
        cancels = not form_of(state).same(form_of(prior))
        crm = _star(problem, o, form.minus(ChainForm.of(prior), bond), limit, cancels)
    thrifty = _star(problem, o, tau, limit)
    mean = inner(o, tau, TRACE)
    if isinstance(observable, Projector) and problem.is_design:
        single = formulas.projector_single_shot(problem.n, 1 - mean - math.ldexp(1, -problem.n))
    elif problem.is_design:
        weighted = inner(fuse(o, o, PRODUCT, limit), tau, TRACE)
        single = formulas.design_single_shot(problem.n, observable.squared_norm, weighted, mean)
    else:
        single = inner(fuse(o, o, SHOT, limit), form.spectrum(bond), np.eye(4)) - mean**2
    return Variances(single, thrifty, thrifty if crm is None else crm)
