"""Functions on all 4**n Paulis."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._algebra import tables
from .._observables import as_observable
from .._support import checks
from .._support.runtime import Execution
from .._support.types import Array, Endian
from ..states import _dense_form
from ..states._state import State


def _spectrum(operator: Any, n: int | None, threads: int) -> Array:
    if isinstance(operator, State):
        checks.same_qubits(
            operator.num_qubits, n or operator.num_qubits, "the state", "the other operator"
        )
        return _dense_form.spectrum(operator, threads)
    observable = as_observable(operator, n, "the other operator")
    table = observable.table(threads)
    table[0] = observable.constant * 2**observable.num_qubits
    return table


def _size(operator: Any) -> int:
    if isinstance(operator, State):
        return operator.num_qubits
    return as_observable(operator, None, "").num_qubits


def _ordered(table: Array, endian: Endian) -> Array:
    if checks.endian(endian) == "big":
        return table
    return table.reshape((4,) * ((len(table).bit_length() - 1) // 2)).T.ravel()


def _cross(first: Any, second: Any, minus: State | None, threads: int) -> Array:
    n = max(_size(first), _size(second))
    tables.reserve_tables(n, 4)
    if minus is None:
        table = _spectrum(first, n, threads)
    else:
        for name, state in (("first", first), ("minus", minus)):
            checks.same_qubits(
                checks.instance(state, State, name).num_qubits, n, name, "the other operator"
            )
        table = _dense_form.difference_spectrum(first, minus, threads)
    table *= _spectrum(second, n, threads)
    return table


def pauli_spectrum(operator: Any, *, endian: Endian = "big", threads: int | None = None) -> Array:
    """tr(P A) for all Paulis P.

    Args:
        operator: A, a state or an observable.
        endian: An index has one base-4 digit per qubit, with I, X, Y, Z = 0, 1, 2, 3. With "big"
            qubit 0 is the highest digit, which is the alphabetical order of the labels.
        threads: How many threads to use; by default one per processor.
    Returns: Shape (4**n,), real.

    >>> crm.pauli_spectrum(crm.states.magic(1, 1)).round(3) + 0
    array([1.   , 0.707, 0.707, 0.   ])
    """
    return _ordered(_spectrum(operator, None, Execution.of(threads).threads), endian)


def cross_characteristic(
    first: Any,
    second: Any,
    *,
    minus: State | None = None,
    endian: Endian = "big",
    threads: int | None = None,
) -> Array:
    """tr(A P) tr(B P) for all Paulis P.

    Args:
        first, second: A and B, each a state or an observable.
        minus: A state to subtract from the state `first`, without loss of digits.
        endian: The order of the result; see `pauli_spectrum`.
        threads: How many threads to use; by default one per processor.
    Returns: Shape (4**n,), real.

    >>> crm.cross_characteristic(crm.states.zero(1), "Z") + 0
    array([0., 0., 0., 2.])
    """
    return _ordered(_cross(first, second, minus, Execution.of(threads).threads), endian)


def twisted_cross_characteristic(
    first: Any,
    second: Any,
    *,
    minus: State | None = None,
    endian: Endian = "big",
    threads: int | None = None,
) -> Array:
    """tr(A P B P) for all Paulis P.

    Args:
        first, second, minus, endian, threads: As in `cross_characteristic`.
    Returns: Shape (4**n,), real.

    >>> crm.twisted_cross_characteristic(crm.states.zero(1), "Z")
    array([ 1., -1., -1.,  1.])
    """
    count = Execution.of(threads).threads
    table = _core.commutation_transform(_cross(first, second, minus, count), count)
    table /= np.sqrt(len(table))
    return _ordered(table, endian)
