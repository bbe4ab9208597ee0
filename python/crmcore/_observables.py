"""What is estimated: a projector, a sum of Paulis or a matrix."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import stim

from . import _core
from ._algebra import chains, paulis, tables
from ._algebra.chains import Chain
from ._algebra.paulis import Paulis
from ._algebra.vectors import Mixture
from ._interop import qiskit_objects
from ._support import bits, checks
from ._support.limits import MAX_MATRIX_QUBITS, NotApplicable, reserve
from ._support.types import Array, Endian, Frozen
from .states import _dense_form
from .states._chain_form import ChainForm
from .states._state import State, form_of, require_pure


class Observable(Frozen):
    """A Hermitian operator. Only a matrix needs this class.

    Wherever an observable is expected, you may also pass a pure `State` (its projector), a Pauli
    label, a mapping of labels to weights, a `stim.PauliString` or a Qiskit `SparsePauliOp`.

    Attributes:
        num_qubits: The number of qubits that it acts on.

    >>> crm.expectation(crm.states.ghz(2), {"XX": 0.5, "Z0*Z1": 2})
    2.5
    """

    num_qubits: int

    def __init__(self) -> None:
        raise TypeError("make an Observable with Observable.from_matrix")

    @staticmethod
    def from_matrix(matrix: Any, *, endian: Endian | None = None) -> Observable:
        """From a Hermitian matrix.

        Args:
            matrix: Shape (2**n, 2**n), or a Qiskit Operator, which needs no `endian`.
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: The observable.

        >>> crm.Observable.from_matrix(np.diag([0, 1, 2, 3]), endian="big")
        <Observable: a matrix on 2 qubits>
        """
        order = qiskit_objects.endian(endian, matrix)
        array = checks.hermitian(matrix, "the observable", MAX_MATRIX_QUBITS)
        return Matrix(bits.reorder(array, order))


class Operator(Observable):
    """What the engines ask of an observable. The methods describe its traceless part."""

    constant: float  # tr(O)/d

    def table(self, threads: int) -> Array:
        raise NotImplementedError

    def chain(self, limit: int) -> Chain:
        raise NotApplicable("a matrix has no chain form")

    def apply(self, vectors: Array) -> Array:
        """The operator times each row."""
        raise NotImplementedError

    @property
    def squared_norm(self) -> float:
        raise NotImplementedError


class Projector(Operator):
    state: State

    def __init__(self, state: State) -> None:
        self._set(num_qubits=state.num_qubits, state=state)
        self._set(constant=bits.inverse_dimension(state.num_qubits))

    def table(self, threads: int) -> Array:
        table = _dense_form.spectrum(self.state, threads)
        table[0] = 0
        return table

    def chain(self, limit: int) -> Chain:
        return ChainForm.of(self.state).traceless(limit)

    def apply(self, vectors: Array) -> Array:
        own = form_of(self.state).vector
        return np.asarray(np.outer(vectors @ own.conj(), own) - vectors / len(own))

    @property
    def squared_norm(self) -> float:
        return 1 - bits.inverse_dimension(self.num_qubits)


class PauliSum(Operator):
    terms: Paulis  # distinct, and none the identity
    weights: Array

    def __init__(self, terms: Paulis, weights: Array, constant: float = 0.0) -> None:
        self._set(num_qubits=terms.num_qubits, terms=terms, weights=weights, constant=constant)

    @staticmethod
    def collected(terms: Paulis, weights: Array) -> PauliSum:
        """With signs moved into the weights, and equal terms added up."""
        keys = [row.tobytes() for row in np.hstack([terms.x, terms.z])]
        first: dict[bytes, int] = {}
        places = np.array([first.setdefault(key, row) for row, key in enumerate(keys)], int)
        totals = np.bincount(places, weights * terms.signs, terms.size)
        acts = (terms.x | terms.z).any(axis=1)
        rows = np.flatnonzero(acts & (totals != 0))
        unsigned = terms.take(rows)._replace(negative=np.zeros(len(rows), bool))
        return PauliSum(unsigned, totals[rows], float(totals[~acts].sum()))

    def table(self, threads: int) -> Array:
        n = self.num_qubits
        tables.reserve_tables(n, 1)
        table = np.zeros(4**n)
        table[self.terms.table_indices()] = self.weights * self.terms.signs * 2**n
        return table

    def chain(self, limit: int) -> Chain:
        if not self.terms.size:
            return chains.identity(self.num_qubits).times(0)
        reserve(64 * self.terms.size * self.num_qubits, "a sum of Paulis as a chain")
        factors = 2 * np.eye(4)[self.terms.codes()].transpose(1, 2, 0)
        return chains.mixture(self.weights * self.terms.signs, factors)

    def apply(self, vectors: Array) -> Array:
        weights = self.weights.astype(np.complex128)
        return np.array([_core.apply_pauli_sum(self.terms, weights, v) for v in vectors])

    @property
    def squared_norm(self) -> float:
        return bits.scaled(float(self.weights @ self.weights), self.num_qubits)


class Matrix(Operator):
    traceless: Array  # big-endian

    def __init__(self, matrix: Array) -> None:
        constant = float(np.trace(matrix).real) / len(matrix)
        self._set(num_qubits=len(matrix).bit_length() - 1, constant=constant)
        self._set(traceless=matrix - constant * np.eye(len(matrix)))

    @cached_property
    def mixture(self) -> Mixture:
        return Mixture.of_matrix(self.traceless)

    def table(self, threads: int) -> Array:
        table = _core.spectrum_of_matrix(self.traceless, threads)
        table[0] = 0
        return table

    def apply(self, vectors: Array) -> Array:
        return np.asarray(vectors @ self.traceless.T)

    @property
    def squared_norm(self) -> float:
        return float(np.linalg.norm(self.traceless) ** 2)

    def __repr__(self) -> str:
        return f"<Observable: a matrix on {self.num_qubits} qubits>"


def _real_weight(weight: object, label: object) -> float:
    name = f"the weight of {label!s:.60}"
    if isinstance(weight, numbers.Complex) and not isinstance(weight, numbers.Real):
        if not abs(complex(weight).imag) <= 1e-12 * max(1, abs(complex(weight))):
            raise ValueError(f"{name} is {weight}, so the observable is not Hermitian")
        weight = complex(weight).real
    return checks.real(weight, name)


def as_observable(value: Any, n: int | None, other: str) -> Operator:
    """Sparse labels are padded to n qubits. `other` names what the size must agree with."""
    if isinstance(value, State):
        value = Projector(require_pure(value, "a state that serves as an observable"))
    if isinstance(value, Operator):
        checks.same_qubits(value.num_qubits, n or value.num_qubits, "the observable", other)
        return value
    if isinstance(value, (str, stim.PauliString)):
        pairs = [(value, 1.0)]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    elif (found := qiskit_objects.pauli_terms(value)) is not None:
        pairs = found
    else:
        raise TypeError(
            "an observable must be a State, a Pauli label, a mapping of labels to weights, a "
            f"SparsePauliOp or Observable.from_matrix(m, endian=...), not {type(value).__name__}"
        )
    if not pairs:
        raise ValueError("the observable has no terms")
    terms, fixed_width = paulis.parse(label for label, _ in pairs)
    terms = paulis.widen(terms, fixed_width, n or terms.num_qubits, "the observable", other)
    return PauliSum.collected(terms, np.array([_real_weight(w, label) for label, w in pairs]))
