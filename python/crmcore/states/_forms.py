"""The form in which a state is held, and the framed form that every pure one can take."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import _core
from .._algebra import mps, tableaus
from .._algebra.paulis import MATRICES, Paulis
from .._algebra.vectors import Mixture, block_qubits, in_two, product, total_qubits
from .._support import bits, hashing
from .._support.limits import MAX_CORE_QUBITS, NotApplicable, TooLargeError, at_most, reserve
from .._support.types import Array, Frozen

_ZERO_SITE = np.array([1, 0], np.complex128).reshape(1, 2, 1)
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
# The largest state that is expanded to a vector in search of an MPS form.
_SPLIT_QUBITS = 20


def fingerprint(*parts: object) -> bytes:
    """A hash of numbers, arrays, forms, and tuples of them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            hashing.update(digest, part)
        elif isinstance(part, tuple):
            digest.update(fingerprint(*part))
        else:
            digest.update(part.key if isinstance(part, StateForm) else f"{part!r};".encode())
    return digest.digest()


class StateForm(Frozen):
    """A state before its Pauli noise. Its frame, MPS and vectors are each made on demand."""

    FIELDS: ClassVar[tuple[str, ...]]  # the attributes that define it
    num_qubits: int
    is_pure: bool = True

    @cached_property
    def key(self) -> bytes:
        return fingerprint(type(self).__name__, tuple(getattr(self, name) for name in self.FIELDS))

    def same(self, other: StateForm) -> bool:
        """Whether both were built alike. Equal states that were built differently are not."""
        return self is other or (type(self) is type(other) and self.key == other.key)

    @cached_property
    def framed(self) -> Framed:
        if not self.is_pure:
            raise NotApplicable("a mixed state has no Clifford frame")
        return self._framed()

    def factor_sizes(self) -> list[int]:
        """The qubits in each factor of the core, if possible without writing it out."""
        return [block_qubits(block) for block in self.framed.blocks]

    def mps(self, limit: int) -> list[Array]:
        """Tensors with bonds of at most `limit`."""
        if not self.is_pure:
            raise NotApplicable("a mixed state has no MPS form")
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


class Framed(StateForm):
    """A Clifford frame around a small core: C (|core> ⊗ |0...0>)."""

    FIELDS = "num_qubits", "frame", "blocks"
    frame: Paulis | None  # None is the identity
    blocks: tuple[Array, ...]  # the factors of the core, big-endian, on the first qubits in order
    core_qubits: int

    def __init__(self, num_qubits: int, frame: Paulis | None, blocks: Sequence[Array] = ()) -> None:
        self._set(num_qubits=num_qubits, frame=frame, blocks=tuple(blocks))
        self._set(core_qubits=total_qubits(blocks))

    @staticmethod
    def of_vector(vector: Array) -> Framed:
        return Framed(block_qubits(vector), None, [vector])

    @property
    def tableau(self) -> Paulis:
        return tableaus.identity(self.num_qubits) if self.frame is None else self.frame

    @property
    def unframed(self) -> Framed:
        return Framed(self.num_qubits, None, self.blocks)

    def reserve_transform(self, threads: int) -> None:
        """Refuse a core whose outcome probabilities would not fit."""
        k = self.core_qubits
        at_most(k, MAX_CORE_QUBITS, "qubits in the non-stabilizer core of the state")
        # Small cores get one workspace per thread; see ThreadSplit in the native code.
        reserve((16 << k) * (threads if k < 23 else 1), f"a core of {k} qubits")

    @cached_property
    def native(self) -> _core.Frame:
        tableaus.reserve_tableaus(self.num_qubits)
        return _core.Frame(self.tableau, self.core_qubits)

    @cached_property
    def core_factors(self) -> tuple[Array, Array]:
        return in_two(self.blocks)

    def reordered(self, order: Sequence[int]) -> Framed:
        """The same state, with the factors of its core in the given order."""
        if list(order) == sorted(order):
            return self
        n, ends = self.num_qubits, [0, *itertools.accumulate(self.factor_sizes())]
        qubits = np.concatenate(
            [*(np.arange(ends[i], ends[i + 1]) for i in order), np.arange(ends[-1], n)]
        )
        frame = self.tableau.take(np.concatenate([qubits, qubits + n]))
        return Framed(n, frame, [self.blocks[i] for i in order])

    def expectations(self, paulis: Paulis, threads: int) -> Array:
        pulled = tableaus.pull(self.frame, paulis)
        codes = pulled.codes()
        rest = codes[:, self.core_qubits :]
        values = pulled.signs * ((rest == 0) | (rest == 3)).all(axis=1)
        start = 0
        for block in self.blocks:
            part = codes[:, start : start + block_qubits(block)]
            if len(block) == 2:
                values *= (MATRICES @ block @ block.conj()).real[part[:, 0]]
            else:
                rows = np.flatnonzero((values != 0) & part.any(axis=1))
                values[rows] *= _core.pauli_expectations(
                    Paulis.from_codes(part[rows]), block, threads
                )
            start += block_qubits(block)
        return np.asarray(values)

    @property
    def framed(self) -> Framed:
        return self  # Caching would make a reference cycle, which keeps a large core alive.

    def _mixture(self) -> Mixture:
        n = self.num_qubits
        if self.frame is None and self.core_qubits == n:
            return Mixture(np.ones(1), product(self.blocks)[None])
        return Mixture(np.ones(1), evolve_vectors(self.tableau, lambda: product(self.blocks)[None]))

    def _mps(self, limit: int) -> list[Array]:
        if self.frame is None:
            tensors = [t for block in self.blocks for t in mps.from_vector(block, limit)]
            return tensors + [_ZERO_SITE] * (self.num_qubits - self.core_qubits)
        if not self.blocks:
            return _stabilizer_mps(self.frame, limit)
        return evolve_mps(self, self.unframed, self.frame, limit)


def evolve_vectors(clifford: Paulis, vectors: Callable[[], Array]) -> Array:
    """Checks the limits first, and only then asks for the vectors."""
    n = clifford.num_qubits
    at_most(n, MAX_CORE_QUBITS, "qubits in a state vector")
    reserve(32 << n, f"a state vector of {n} qubits")
    return _core.apply_clifford(clifford, vectors())


def evolve_mps(result: StateForm, source: StateForm, clifford: Paulis, limit: int) -> list[Array]:
    """The MPS of `result`, which is `clifford` applied to `source`."""
    n = clifford.num_qubits
    images, plain = tableaus.z_images(clifford), Paulis.single(n, np.arange(n), 3)
    if images.equals(plain):
        # Only CZ, S and Z fix every Z_q.
        has_s = (clifford.z[:n] & plain.z).any(axis=1)
        phases = np.zeros((n, 2, 2), np.complex128)
        phases[:, 0, 0], phases[:, 1, 1] = 1, np.where(has_s, 1j, 1) * clifford.signs[:n]
        return mps.rotated(mps.with_cz(source.mps(limit), clifford.z[:n], limit), phases)
    if n > _SPLIT_QUBITS:
        raise TooLargeError("a non-stabilizer state behind a general Clifford has no MPS form")
    return mps.from_vector(result.vector, limit)


def _stabilizer_mps(frame: Paulis, limit: int) -> list[Array]:
    """A stabilizer state is a graph state up to one-qubit gates; see the canonical basis."""
    n = frame.num_qubits
    basis, _, signs = _core.canonicalize(tableaus.z_images(frame))
    qubits = np.arange(n)
    loops = (basis[qubits, qubits // 64] >> (qubits % 64).astype(np.uint64)) & np.uint64(1)
    amplitudes = np.where(loops, 1j, 1) * np.where(signs, -1, 1)
    sites = [np.array([1, amplitude]).reshape(1, 2, 1) / np.sqrt(2) for amplitude in amplitudes]
    gates = np.where(bits.unpack(basis[n], n)[:, None, None], np.eye(2), _HADAMARD)
    return mps.rotated(mps.with_cz(sites, basis[:n], limit), gates)
