"""Many settings of one kind in one array."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits
from .._support.types import Array, Ensemble

# basis:   (n + 1, words) uint64, the packed canonical form; docs/formats.md has the layout
# tableau: (2 n, 2 words + 1) uint64, the X bits, Z bits and sign of each image
# pauli:   (2, words) uint64, the X and Z bits of the measured Pauli on each qubit
# local:   (n, 2, 2) complex
# unitary: (d, d) complex, big-endian
Kind: TypeAlias = Literal["basis", "tableau", "pauli", "local", "unitary"]

ENSEMBLE_OF: dict[Kind, Ensemble] = {
    "basis": "clifford",
    "tableau": "clifford",
    "pauli": "pauli",
    "local": "local_haar",
    "unitary": "haar",
}

# Arrays that are processed together stay under this size.
BATCH_BYTES = 1 << 25

_HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
# By Pauli code; each turns that Pauli into Z.
_PAULI_ROTATIONS = np.array([np.eye(2), _HADAMARD, _HADAMARD * [1, -1j], np.eye(2)])


def shape_of(kind: Kind, n: int) -> tuple[int, ...]:
    words = bits.word_count(n)
    return {
        "basis": (n + 1, words),
        "tableau": (2 * n, 2 * words + 1),
        "pauli": (2, words),
        "local": (n, 2, 2),
        "unitary": (1 << n, 1 << n),
    }[kind]


def is_stabilizer(kind: Kind) -> bool:
    return kind in ("basis", "tableau", "pauli")


def size_of(kind: Kind, n: int) -> int:
    """The bytes of one setting."""
    return math.prod(shape_of(kind, n)) * (8 if is_stabilizer(kind) else 16)


def pack_tableau(clifford: Paulis) -> Array:
    return np.hstack([clifford.x, clifford.z, clifford.negative[:, None].astype(np.uint64)])


def unpack_tableau(data: Array, n: int) -> Paulis:
    words = bits.word_count(n)
    return Paulis(n, data[:, :words], data[:, words:-1], data[:, -1] != 0)


class Relabelling(NamedTuple):
    """A Clifford measures a canonical basis, whose outcome is matrix · s + offset."""

    basis: Array
    matrix: Array
    offset: Array

    @staticmethod
    def of(data: Array, n: int) -> Relabelling:
        measured = tableaus.pull(unpack_tableau(data, n), Paulis.single(n, np.arange(n), 3))
        basis, matrix, signs = _core.canonicalize(measured)
        return Relabelling(basis, matrix, bits.pack(signs))

    def to_canonical(self, packed: Array) -> Array:
        return np.asarray(_transform(self.matrix, packed) ^ self.offset)

    def from_canonical(self, packed: Array) -> Array:
        return _transform(_core.gf2_inverse(self.matrix), packed ^ self.offset)


def _transform(matrix: Array, packed: Array) -> Array:
    n = len(matrix)
    return bits.to_bytes(
        _core.gf2_product(bits.to_words(packed), _core.gf2_transpose(matrix, n), n), n
    )


class Block(NamedTuple):
    kind: Kind
    num_qubits: int
    data: Array  # the first axis runs over the settings

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def ensemble(self) -> Ensemble:
        return ENSEMBLE_OF[self.kind]

    def take(self, rows: slice) -> Block:
        return Block(self.kind, self.num_qubits, self.data[rows])

    def canonical(self) -> tuple[Block, list[Relabelling]]:
        """Users' own Cliffords as canonical bases. Other kinds need no relabelling."""
        if self.kind != "tableau":
            return self, []
        maps = [Relabelling.of(data, self.num_qubits) for data in self.data]
        return Block("basis", self.num_qubits, np.stack([m.basis for m in maps])), maps

    def bases(self) -> Array:
        """Packed canonical bases, for the kinds basis and pauli."""
        if self.kind == "basis":
            return self.data
        n = self.num_qubits
        x, z = self.data[:, :1], self.data[:, 1:]
        return np.concatenate([x & z & Paulis.single(n, np.arange(n), 1).x, x], axis=1)

    def pauli_codes(self) -> Array:
        x, z = self.data[:, 0], self.data[:, 1]
        return Paulis(self.num_qubits, x, z, np.zeros(self.size, bool)).codes()

    def local_matrices(self) -> Array:
        """(settings, n, 2, 2), for the kinds pauli and local."""
        return (
            self.data if self.kind == "local" else np.asarray(_PAULI_ROTATIONS[self.pauli_codes()])
        )
