"""Matrix product states: lists of complex arrays (left, 2, right), the first on qubit 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support import bits
from .._support.limits import MAX_CORE_QUBITS, MAX_MPS_BOND, at_most, reserve
from .._support.types import Array

# Schmidt coefficients below this are rounding errors.
_NEGLIGIBLE = 2e-15


def bond(tensors: Sequence[Array]) -> int:
    return int(max(tensor.shape[2] for tensor in tensors))


def right_canonical(tensors: Sequence[Array]) -> tuple[list[Array], float]:
    """The normalised state, with orthonormal right halves, and the logarithm of its norm."""
    result = []
    carry = np.ones((1, 1), np.complex128)
    log_norm = 0.0
    for tensor in reversed(tensors):
        q, r = np.linalg.qr((tensor @ carry).reshape(len(tensor), -1).T)
        result.append(np.ascontiguousarray(q.T).reshape(q.shape[1], 2, -1))
        size = np.abs(r).max()
        if not 0 < size < np.inf:
            raise ValueError("the matrix product state has norm zero, or overflows")
        carry = r.T / size
        log_norm += np.log(size)
    result[-1] = result[-1] * carry[0, 0]
    return result[::-1], log_norm


def from_vector(vector: Array, limit: int) -> list[Array]:
    """Stops as soon as a bond passes `limit`."""
    reserve(4 * vector.nbytes, "splitting a state vector")
    tensors = []
    rest = vector.reshape(1, -1)
    while rest.shape[1] > 2:
        u, values, rest = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        rank = int(np.count_nonzero(values > _NEGLIGIBLE))
        check_bond(rank, limit)
        tensors.append(u[:, :rank].reshape(-1, 2, rank))
        rest = values[:rank, None] * rest[:rank]
    return [*tensors, rest.reshape(-1, 2, 1)]


def check_bond(size: int, limit: int = MAX_MPS_BOND) -> None:
    at_most(size, limit, "or more as the bond dimension of the state as an MPS")


def to_vector(tensors: Sequence[Array]) -> Array:
    """Contracts from both ends, so that no step is larger than the result."""
    n = len(tensors)
    at_most(n, MAX_CORE_QUBITS, "qubits in a state vector")
    reserve((16 << n) + (64 * bond(tensors) << (n + 1) // 2), f"a state vector of {n} qubits")
    left = right = np.ones((1, 1), np.complex128)
    for tensor in tensors[: n // 2]:
        left = (left @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
    for tensor in reversed(tensors[n // 2 :]):
        right = (tensor @ right).reshape(len(tensor), -1)
    return np.asarray((left @ right).reshape(-1))


def with_cz(tensors: Sequence[Array], adjacency: Array, limit: int) -> list[Array]:
    """Apply CZ on each edge. Row q of `adjacency` holds packed neighbours; only later ones count.

    A bond carries the pattern of Z that the earlier qubits impose on the later ones.
    """
    result = []
    patterns = {0: 0}
    for q, tensor in enumerate(tensors):
        later = int.from_bytes(bits.to_bytes(adjacency[q], len(tensors)).tobytes(), "little")
        following: dict[int, int] = {}
        moves = []
        for pattern, row in patterns.items():
            for value in (0, 1):
                passed_on = (pattern >> 1) ^ (value * (later >> (q + 1)))
                column = following.setdefault(passed_on, len(following))
                moves.append((row, value, column, -1 if value & pattern else 1))
        check_bond(len(following) * tensor.shape[2], limit)
        gate = np.zeros((len(patterns), 2, len(following)))
        for row, value, column, sign in moves:
            gate[row, value, column] = sign
        joined = np.einsum("asb,csd->acsbd", gate, tensor)
        result.append(joined.reshape(len(gate) * len(tensor), 2, -1))
        patterns = following
    return result


def rotated(tensors: Sequence[Array], matrices: Array) -> list[Array]:
    return [matrix @ tensor for matrix, tensor in zip(matrices, tensors, strict=True)]
