"""State vectors: products of factors, and mixtures."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.limits import MAX_CORE_QUBITS, at_most, reserve
from .._support.types import Array
from . import tables

_ONE = np.ones(1, np.complex128)
# A product up to this size is expanded once; a larger one only inside the kernel.
_EXPANDED_QUBITS = 14


class Mixture(NamedTuple):
    """The operator Σ weights[j] |vectors[j]><vectors[j]|, with big-endian vectors."""

    weights: Array
    vectors: Array

    @staticmethod
    def of_matrix(matrix: Array) -> Mixture:
        weights, vectors = np.linalg.eigh(matrix)
        kept = np.abs(weights) >= 1e-15 * np.abs(weights).max()
        return Mixture(weights[kept], np.ascontiguousarray(vectors.T[kept]))

    def matrix(self) -> Array:
        tables.reserve_matrices(self.vectors.shape[1].bit_length() - 1, 3)
        return np.asarray((self.vectors.T * self.weights) @ self.vectors.conj())


def block_qubits(block: Array) -> int:
    return len(block).bit_length() - 1


def total_qubits(blocks: Sequence[Array]) -> int:
    return sum(map(block_qubits, blocks))


def product(blocks: Sequence[Array]) -> Array:
    if len(blocks) == 1:
        return blocks[0]
    k = total_qubits(blocks)
    at_most(k, MAX_CORE_QUBITS, "qubits in a state vector")
    reserve(16 << k, f"a state vector of {k} qubits")
    return _core.tensor_product(blocks)


def in_two(blocks: Sequence[Array], low_qubits: int | None = None) -> tuple[Array, Array]:
    """The product as high ⊗ low, where low has at least six qubits or is everything.

    Low comes as close to `low_qubits` as it can, and by default to half of them all.
    """
    k = total_qubits(blocks)
    if k <= (low_qubits or _EXPANDED_QUBITS):
        return _ONE, product(blocks)
    ends = [0, *itertools.accumulate(map(block_qubits, blocks))]
    cuts = [cut for cut, end in enumerate(ends) if k - end >= 6]
    cut = min(cuts, key=lambda cut: abs(k - ends[cut] - (low_qubits or k / 2)))
    return product(blocks[:cut]), product(blocks[cut:])
