"""Functions on all 4**n Paulis, with one base-4 digit per qubit and qubit 0 highest."""

from __future__ import annotations

import numpy as np

from .._support.limits import MAX_MATRIX_QUBITS, MAX_TABLE_QUBITS, at_most, reserve
from .._support.types import Array
from . import formulas
from .paulis import MATRICES


def reserve_tables(n: int, count: int) -> None:
    at_most(n, MAX_TABLE_QUBITS, "qubits in a table of all Paulis")
    reserve(8 * count << 2 * n, f"a table of all Paulis on {n} qubits")


def reserve_matrices(n: int, count: int) -> None:
    at_most(n, MAX_MATRIX_QUBITS, "qubits in a dense matrix")
    reserve(16 * count << 2 * n, f"a dense matrix on {n} qubits")


def to_matrix(table: Array) -> Array:
    """The big-endian matrix M with tr(P M) = table[P]."""
    n = (len(table).bit_length() - 1) // 2
    reserve_matrices(n, 3)
    entries = table
    for _ in range(n):
        entries = entries.reshape(4, -1).T @ (MATRICES.reshape(4, 4) / 2)
    rows_then_columns = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
    return entries.reshape((2,) * (2 * n)).transpose(rows_then_columns).reshape(1 << n, 1 << n)


def bloch_vectors(matrices: Array) -> Array:
    """The axis (..., 3) that each one-qubit unitary turns into Z."""
    zero, one = matrices[..., 0, 0], matrices[..., 0, 1]
    cross = 2 * zero * one.conj()
    return np.stack([cross.real, cross.imag, abs(zero) ** 2 - abs(one) ** 2], axis=-1)


def rotation_deviations(matrices: Array) -> Array:
    """T - 1 for the Pauli transfer matrix T of each one-qubit unitary, exact near the identity."""
    special = matrices / np.sqrt(np.linalg.det(matrices))[:, None, None]
    parts = np.einsum("pts,qst->qp", MATRICES, special) / 2
    cosine, axis = parts[:, 0].real, -parts[:, 1:].imag
    cross = np.cross(np.eye(3), axis[:, None, :])
    deviations = np.zeros((len(matrices), 4, 4))
    deviations[:, 1:, 1:] = 2 * cosine[:, None, None] * cross + 2 * cross @ cross
    return deviations


def design_traces(o: Array, tau: Array, n: int, norm: float) -> tuple[formulas.Traces, float]:
    """`formulas.design_traces` for two tables."""
    reserve_matrices(n, 10)
    matrix, d = to_matrix(o), 1 << n
    return formulas.design_traces(to_matrix(tau), np.eye(d), matrix, matrix @ matrix, norm, d)


def padded(table: Array) -> Array:
    """The operator times the identity on further qubits, up to the four that the kernels need."""
    if len(table) >= 256:
        return table
    return np.kron(table, np.eye(1, 256 // len(table))[0])
