"""Variances as products of transfer matrices, in time linear in n."""

from __future__ import annotations

import math

import numpy as np

from .._algebra import chains, tableaus
from .._algebra.chains import Chain, Fused, inner
from .._algebra.paulis import COMMUTATION
from .._observables import PauliSum, Projector
from .._support.limits import MAX_TRANSFER_BOND, TooLargeError, at_most
from .._support.types import Array
from ..noise._pauli_noise import Listed
from ..states._chain_form import ChainForm
from ..states._state import State
from . import formulas
from .formulas import Traces, Variances
from .kernels import FEATURES, PRODUCT, SHOT, TRACE
from .problem import Problem


def unframed(problem: Problem) -> Problem:
    """The same problem with the Clifford frame undone, which designs do not notice."""
    observable, state, prior, _, _ = problem
    states = [state, *([] if prior is None else [prior])]
    states += [observable.state] if isinstance(observable, Projector) else []
    if not problem.is_design or any(s._noise.local for s in states):
        raise TooLargeError("local noise and local settings do not allow undoing a Clifford frame")
    if not isinstance(observable, (Projector, PauliSum)) or not all(
        s._body.same(state._body) for s in states
    ):
        raise TooLargeError("the states do not share a Clifford frame")
    body = state._body.framed
    core = body.unframed

    def undo(noisy: State) -> State:
        listed = tuple(Listed(tableaus.pull(body.frame, e), p) for e, p in noisy._noise.listed)
        return State._of(core, noisy._noise._replace(listed=listed))

    if isinstance(observable, PauliSum):
        observable = PauliSum(tableaus.pull(body.frame, observable.terms), observable.weights)
    else:
        observable = Projector(State._of(core))
    return problem._replace(observable=observable, state=undo(state), prior=prior and undo(prior))


def _fuse(a: Chain, b: Chain, table: Array, limit: int) -> Fused:
    fused = Fused(a, b, table)
    # A diagonal transfer matrix costs the square of its size, not the cube.
    at_most(
        fused.bond,
        max(limit, MAX_TRANSFER_BOND) if fused.is_diagonal else limit,
        "rows in a transfer matrix",
    )
    return fused


def _star(problem: Problem, o: Chain, tau: Chain, limit: int, cancels: bool = False) -> float:
    """`cancels` says that tau has terms of order √ε, which drop out of a variance of order ε²."""
    n = problem.n
    g = _fuse(o, tau, FEATURES.get(problem.ensemble, chains.POINTWISE), limit)
    mean = inner(o, tau, TRACE)
    if problem.ensemble != "haar":
        scale = math.sqrt(2) if problem.is_design else 1
        h = chains.orthogonalized(g, scale) if cancels else g
        if not problem.is_design:
            return inner(h, h, np.eye(len(g.table))) - mean**2
        return formulas.clifford_star(n, inner(h, h, TRACE), inner(h, h, COMMUTATION / 4), mean)
    product = g._replace(table=PRODUCT)
    squares = inner(product, g._replace(table=PRODUCT.conj()), TRACE)
    shift = n if isinstance(problem.observable, PauliSum) else 0
    norms = inner(tau, tau, TRACE) * inner(o, o, TRACE, -shift)
    return formulas.haar_star(
        n, Traces(mean, norms, squares, inner(product, product, TRACE), shift)
    )


def solve(problem: Problem, limit: int) -> Variances:
    """`limit` bounds the size of the transfer matrices."""
    observable, state, prior, _, _ = problem
    bond = math.isqrt(math.isqrt(limit)) if isinstance(observable, Projector) else math.isqrt(limit)
    form = ChainForm.of(state)
    o, tau = observable._chain(bond), form.traceless(bond)
    _fuse(o, tau, chains.POINTWISE, limit)
    crm = None
    if prior is not None:
        cancels = not state._body.same(prior._body)
        crm = _star(problem, o, form.minus(ChainForm.of(prior), bond), limit, cancels)
    thrifty = _star(problem, o, tau, limit)
    mean = inner(o, tau, TRACE)
    if isinstance(observable, Projector) and problem.is_design:
        single = formulas.projector_single_shot(problem.n, 1 - mean - math.ldexp(1, -problem.n))
    elif problem.is_design:
        weighted = inner(_fuse(o, o, PRODUCT, limit), tau, TRACE)
        single = formulas.design_single_shot(problem.n, observable._squared_norm, weighted, mean)
    else:
        single = inner(_fuse(o, o, SHOT, limit), form.spectrum(bond), np.eye(4)) - mean**2
    return Variances(single, thrifty, thrifty if crm is None else crm)
