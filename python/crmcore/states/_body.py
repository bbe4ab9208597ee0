"""A state before its Pauli noise, and the forms that it can take."""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._algebra import tables
from .._support import hashing
from .._support.limits import TooLargeError
from .._support.types import Array, Frozen, cached_property

if TYPE_CHECKING:
    from ._framed import Framed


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


def fingerprint(*parts: object) -> bytes:
    """A hash of numbers, arrays, bodies, and tuples of them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            hashing.update(digest, part)
        elif isinstance(part, tuple):
            digest.update(fingerprint(*part))
        else:
            digest.update(part.key if isinstance(part, Body) else f"{part!r};".encode())
    return digest.digest()


class Body(Frozen):
    """Each form is made on demand, and raises TooLargeError where it is out of reach."""

    num_qubits: int
    is_pure: bool = True

    def arguments(self) -> tuple[object, ...]:
        """What the constructor was given."""
        raise NotImplementedError

    @cached_property
    def key(self) -> bytes:
        return fingerprint(type(self).__name__, self.arguments())

    def same(self, other: Body) -> bool:
        """Whether both were built alike. Equal states that were built differently are not."""
        return self is other or (type(self) is type(other) and self.key == other.key)

    @cached_property
    def framed(self) -> Framed:
        if not self.is_pure:
            raise TooLargeError("a mixed state has no Clifford frame")
        return self._framed()

    def mps(self, limit: int) -> list[Array]:
        """Tensors with bonds of at most `limit`."""
        if not self.is_pure:
            raise TooLargeError("a mixed state has no MPS form")
        return self._mps(limit)

    @cached_property
    def mixture(self) -> Mixture:
        return self._mixture()

    @property
    def vector(self) -> Array:
        """Big-endian, for a pure state."""
        return np.asarray(self.mixture.vectors[0])

    def _framed(self) -> Framed:
        raise NotImplementedError

    def _mps(self, limit: int) -> list[Array]:
        raise NotImplementedError

    def _mixture(self) -> Mixture:
        raise NotImplementedError
