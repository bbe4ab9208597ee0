"""Expectation values of Pauli operators, at any size."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._algebra import chains
from .._algebra.paulis import Paulis
from .._support.limits import MAX_ESTIMATE_BOND, first_that_fits
from .._support.types import Array
from ._chain_form import ChainForm
from ._composite import Evolved, MatrixProduct, Product, Rotated
from ._forms import StateForm
from ._state import State, make_state

# Up to this size a vector is cheap, whatever the state.
_DENSE_QUBITS = 12


def form_expectations(form: StateForm, paulis: Paulis, threads: int) -> Array:
    if isinstance(form, Evolved):
        return form_expectations(form.source, Paulis(*_core.pull(form.clifford, paulis)), threads)
    if isinstance(form, Product):
        ends = np.cumsum([factor.num_qubits for factor in form.factors])
        values = paulis.signs
        for factor, codes in zip(
            form.factors, np.split(paulis.codes(), ends[:-1], axis=1), strict=True
        ):
            values *= form_expectations(factor, Paulis.from_codes(codes), threads)
        return values

    def from_frame() -> Array:
        return form.framed.expectations(paulis, threads)

    def from_chain() -> Array:
        chain = ChainForm.of(make_state(form)).spectrum(MAX_ESTIMATE_BOND)
        codes = paulis.codes()
        step = max(1, (1 << 19) // max(form.num_qubits, chain.bond))
        pieces = [
            np.ldexp(*chains.evaluate(chain, np.eye(4)[codes[start : start + step]]))
            for start in range(0, len(codes), step)
        ]
        return np.asarray(paulis.signs * np.concatenate([[], *pieces]))

    def from_vectors() -> Array:
        weights, vectors = form.mixture
        return np.asarray(weights @ [_core.pauli_expectations(paulis, v, threads) for v in vectors])

    is_chain = isinstance(form, (MatrixProduct, Rotated)) and form.num_qubits > _DENSE_QUBITS
    order = [from_chain, from_frame] if is_chain else [from_frame]
    return first_that_fits([*order, from_vectors, from_chain], "a Pauli expectation of this state")


def pauli_expectations(state: State, paulis: Paulis, threads: int) -> Array:
    values = form_expectations(state._form, paulis, threads)
    return np.asarray(values + values * state._noise.deviations(paulis))


def pauli_differences(state: State, prior: State, paulis: Paulis, threads: int) -> Array:
    """tr(P (rho − prior)), with the digits of weak Pauli noise kept."""
    values = form_expectations(state._form, paulis, threads)
    of_prior = prior._noise.deviations(paulis)
    result = values * (state._noise.deviations(paulis) - of_prior)
    if not state._form.same(prior._form):
        result += (1 + of_prior) * (values - form_expectations(prior._form, paulis, threads))
    return np.asarray(result)
