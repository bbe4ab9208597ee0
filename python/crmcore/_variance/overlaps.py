"""Exact fidelities and expectation values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _core
from .._algebra import chains, tableaus, tables
from .._algebra.qubit_kernels import TRACE
from .._ensembles.clifford import Bases
from .._observables import Matrix, PauliSum, Projector, as_observable
from .._outcomes.probabilities import probabilities
from .._settings.setting import make_setting
from .._support import bits, checks
from .._support.limits import MAX_ESTIMATE_BOND, NotApplicable, first_that_fits
from .._support.runtime import Execution
from ..states import _dense_form
from ..states._chain_form import ChainForm
from ..states._expectations import form_expectations, pauli_expectations
from ..states._forms import Framed
from ..states._state import State, form_of, make_state, noise_of, undepolarized
from .closed_engine import syndrome_probabilities


class _Routes:
    """Ways to the fidelity and the infidelity with a pure target, for a state without
    depolarizing noise. Each keeps the digits of the smaller of the two where it can."""

    def __init__(self, state: State, target: State, threads: int) -> None:
        self.state, self.target, self.threads = state, target, threads
        self.n = state.num_qubits

    def __iter__(self) -> Iterator[Callable[[], tuple[float, float]]]:
        if form_of(self.state).same(form_of(self.target)):
            yield self.listed_errors
        if self.n <= 8:
            yield self.table
        if self.n <= 16:
            yield self.vectors
        yield lambda: self.chain(8)
        yield from (self.shared_frame, self.vectors, self.syndromes, self.stabilizer_basis)
        yield from (self.table, lambda: self.chain(MAX_ESTIMATE_BOND))

    def listed_errors(self) -> tuple[float, float]:
        if noise_of(self.state).is_trivial:
            return 1.0, 0.0
        errors, weights = noise_of(self.state).expanded(self.n, min(1 << 14, (1 << 27) // self.n))
        loss = float(
            weights @ (1 - form_expectations(form_of(self.target), errors, self.threads) ** 2)
        )
        return 1 - loss, loss

    def table(self) -> tuple[float, float]:
        difference = _dense_form.difference_spectrum(self.state, self.target, self.threads)
        loss = -float(difference @ _dense_form.spectrum(self.target, self.threads)) / 2**self.n
        return 1 - loss, loss

    def vectors(self) -> tuple[float, float]:
        mixture, target = _dense_form.short_mixture(self.state), form_of(self.target).vector
        kept = float(mixture.weights @ np.abs(mixture.vectors @ target.conj()) ** 2)
        return kept, -float(_dense_form.deviation(mixture, target).core[0, 0])

    def chain(self, bond: int) -> tuple[float, float]:
        form, ideal = ChainForm.of(self.state), ChainForm.of(self.target)
        spectrum = ideal.spectrum(bond)
        kept = chains.inner(spectrum, form.spectrum(bond), TRACE)
        if kept < 0.99:
            return kept, 1 - kept
        return kept, -chains.inner(spectrum, form.minus(ideal, bond), TRACE)

    def shared_frame(self) -> tuple[float, float]:
        """As for one circuit with two sets of angles."""
        mine, theirs = form_of(self.state).framed, form_of(self.target).framed
        k = max(mine.core_qubits, theirs.core_qubits)
        same = mine.tableau.equals(theirs.tableau)
        if noise_of(self.state).has_errors or not same or not 0 < k < self.n:
            raise NotApplicable("the states do not share a Clifford frame")
        first, second = (make_state(Framed(k, None, form.blocks)) for form in (mine, theirs))
        return overlap(first, second, self.threads)

    def syndromes(self) -> tuple[float, float]:
        table = syndrome_probabilities(self.target, self.state, self.threads)
        return float(table[0]), float(table[1:].sum())

    def stabilizer_basis(self) -> tuple[float, float]:
        """Measure one state in a basis that contains the other."""
        state, target = self.state, self.target
        if target.core_qubits and state.is_pure:
            state, target = target, state
        if target.core_qubits:
            raise NotApplicable("neither state is a stabilizer state")
        basis, _, signs = _core.canonicalize(tableaus.z_images(form_of(target).framed.tableau))
        setting = make_setting(Bases(), self.n, basis)
        kept = float(probabilities(state, setting, signs, threads=self.threads))
        return kept, 1 - kept


def overlap(state: State, target: State, threads: int) -> tuple[float, float]:
    """The fidelity and the infidelity."""
    if not target.is_pure:
        if not state.is_pure:
            return _uhlmann(state, target)
        state, target = target, state
    p, u = noise_of(state).depolarizing, bits.inverse_dimension(state.num_qubits)
    rest = undepolarized(state)
    kept, lost = first_that_fits(
        _Routes(rest, target, threads), "the exact fidelity", "Estimate it from simulated records."
    )
    kept, lost = (1 - p) * kept + p * u, (1 - p) * lost + p * (1 - u)
    return min(max(kept, 0.0), 1.0), min(max(lost, 0.0), 1.0)


def _uhlmann(state: State, other: State) -> tuple[float, float]:
    tables.reserve_matrices(state.num_qubits, 8)
    roots = []
    for matrix in (state.to_density_matrix(endian="big"), other.to_density_matrix(endian="big")):
        weights, vectors = np.linalg.eigh(matrix)
        roots.append(vectors * np.sqrt(np.where(weights > 1e-15, weights, 0)))
    kept = min(float(np.linalg.svd(roots[0].conj().T @ roots[1], compute_uv=False).sum()) ** 2, 1.0)
    return kept, 1 - kept


def _checked_overlap(state: State, target: State, threads: int | None) -> tuple[float, float]:
    n = checks.instance(state, State, "state").num_qubits
    checks.same_qubits(
        checks.instance(target, State, "target").num_qubits, n, "the target", "the state"
    )
    return overlap(state, target, Execution.of(threads).threads)


def fidelity(state: State, target: State, *, threads: int | None = None) -> float:
    """The exact fidelity: tr(rho sigma) if either state is pure, and ‖√rho √sigma‖₁² otherwise.

    Args:
        state, target: rho and sigma, on the same number of qubits.
        threads: How many threads to use; by default one per processor.
    Returns: A number in [0, 1].

    >>> target = crm.states.magic(100, 10)
    >>> round(crm.fidelity(target.with_noise(crm.noise.LocalDepolarizing(5e-4)), target), 5)
    0.96721
    """
    return _checked_overlap(state, target, threads)[0]


def infidelity(state: State, target: State, *, threads: int | None = None) -> float:
    """1 − fidelity, with its digits kept where it is tiny.

    Args:
        state, target: Two states on the same number of qubits.
        threads: How many threads to use; by default one per processor.
    Returns: A number in [0, 1].

    >>> target = crm.states.ghz(50)
    >>> crm.infidelity(target.with_noise(crm.noise.PauliChannel({"Z7": 1e-20})), target)
    1e-20
    """
    return _checked_overlap(state, target, threads)[1]


def expectation(state: State, observable: Any, *, threads: int | None = None) -> float:
    """The exact value of tr(O rho).

    Args:
        state: rho.
        observable: O: anything that `Observable` lists.
        threads: How many threads to use; by default one per processor.
    Returns: A real number in the observable's units.

    >>> crm.expectation(crm.states.ghz(500), "Z0*Z499")
    1.0
    """
    n = checks.instance(state, State, "state").num_qubits
    operator, count = as_observable(observable, n, "the state"), Execution.of(threads).threads
    if isinstance(operator, Projector):
        return overlap(state, operator.state, count)[0]
    if isinstance(operator, PauliSum):
        values = pauli_expectations(state, operator.terms, count)
        return operator.constant + math.fsum(operator.weights * values)
    assert isinstance(operator, Matrix)
    product = operator.table(count) @ _dense_form.spectrum(state, count)
    return operator.constant + float(product) / (1 << n)
