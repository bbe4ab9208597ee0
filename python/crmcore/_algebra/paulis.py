"""Lists of Hermitian Pauli operators."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim

from .. import _core
from .._support import bits, checks
from .._support.limits import MAX_QUBITS, at_most, reserve
from .._support.types import Array

# The order of every axis of length 4: I, X, Y, Z.
MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
COMMUTATION = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])


class Paulis(NamedTuple):
    """Row r has X or Y where x[r] has a bit, Z or Y where z[r] has one, and a sign."""

    num_qubits: int
    x: Array  # (rows, words) uint64
    z: Array
    negative: Array  # (rows,) bool

    @property
    def size(self) -> int:
        return len(self.negative)

    @property
    def signs(self) -> Array:
        return np.where(self.negative, -1.0, 1.0)

    @staticmethod
    def from_codes(codes: Array) -> Paulis:
        """From a (rows, qubits) array of 0, 1, 2, 3 for I, X, Y, Z."""
        x, z = bits.pack_words((codes == 1) | (codes == 2)), bits.pack_words(codes >= 2)
        return Paulis(codes.shape[1], x, z, np.zeros(len(codes), bool))

    @staticmethod
    def single(n: int, qubits: Array, codes: Array | int) -> Paulis:
        """One row for each qubit and code."""
        reserve(16 * len(qubits) * bits.word_count(n), f"a list of Paulis on {n} qubits")
        words = np.zeros((len(qubits), bits.word_count(n)), np.uint64)
        positions = (qubits % 64).astype(np.uint64)
        words[np.arange(len(qubits)), qubits // 64] = np.uint64(1) << positions
        column = np.reshape(codes, (-1, 1))
        x, z = words * ((column == 1) | (column == 2)), words * (column >= 2)
        return Paulis(n, x, z, np.zeros(len(qubits), bool))

    @staticmethod
    def join(parts: Sequence[Paulis], n: int) -> Paulis:
        parts = [Paulis.from_codes(np.zeros((0, n), np.uint8)), *parts]
        return Paulis(
            n,
            np.concatenate([part.x for part in parts]),
            np.concatenate([part.z for part in parts]),
            np.concatenate([part.negative for part in parts]),
        )

    def codes(self) -> Array:
        reserve(3 * self.size * self.num_qubits, "a list of Paulis, one byte a qubit")
        n = self.num_qubits
        return np.asarray(bits.unpack(self.x, n) ^ 3 * bits.unpack(self.z, n))

    def labels(self) -> list[str]:
        letters = np.frombuffer(b"IXYZ", np.uint8)[self.codes()]
        return [row.tobytes().decode() for row in letters]

    def table_indices(self) -> Array:
        """Each row's place among all 4**n Paulis."""
        return np.asarray(
            self.codes() @ 4 ** np.arange(self.num_qubits - 1, -1, -1, dtype=np.int64)
        )

    def equals(self, other: Paulis) -> bool:
        return all(map(np.array_equal, self[1:], other[1:]))

    def take(self, rows: Array | slice) -> Paulis:
        return Paulis(self.num_qubits, self.x[rows], self.z[rows], self.negative[rows])

    def embedded(self, n: int, qubits: Array) -> Paulis:
        """The same operators on the given ones of n qubits."""
        reserve(4 * self.size * n, f"a list of Paulis on {n} qubits")
        codes = np.zeros((self.size, n), np.uint8)
        codes[:, qubits] = self.codes()
        return Paulis.from_codes(codes)._replace(negative=self.negative)

    def anticommutes(self, other: Paulis) -> Array:
        """A (size, other.size) array of 0 and 1."""
        reserve(2 * self.size * other.size, "a table of commutation signs")
        return bits.unpack(_core.anticommutations(self, other), other.size)


def _parse_one(label: Any) -> tuple[stim.PauliString, bool]:
    """The Pauli string, and whether the label fixes the number of qubits."""
    if isinstance(label, stim.PauliString):
        pauli, dense = label, True
    elif isinstance(label, str):
        numbers = re.findall(r"\d+", label)
        for number in numbers:
            at_most(int(number[:20]) + 1, MAX_QUBITS, "qubits in a Pauli label")
        dense = not numbers
        shape = r"[+-]?[IXYZ_]+" if dense else r"[+-]?[IXYZ][0-9]+(\*[IXYZ][0-9]+)*"
        if not re.fullmatch(shape, label):
            raise ValueError(f'{label[:60]!r} is not a Pauli label such as "XIZ" or "X0*Z2"')
        pauli = stim.PauliString(label)
    else:
        raise TypeError(
            f"a Pauli must be a label or a stim.PauliString, not {type(label).__name__}"
        )
    if pauli.sign.imag:
        raise ValueError(f"the Pauli {label!s:.60} is not Hermitian")
    return pauli, dense


def parse(labels: Iterable[Any]) -> tuple[Paulis, bool]:
    """Dense ("XIZ") or sparse ("X0*Z2") labels, and whether a dense one fixed their width."""
    parsed = [_parse_one(label) for label in labels]
    widths = sorted({len(pauli) for pauli, dense in parsed if dense})
    n = checks.qubit_count(max((len(pauli) for pauli, _ in parsed), default=1) or 1)
    if widths and widths[0] != n:
        raise ValueError(f"the Pauli labels differ in length: {widths[0]} and {n} qubits")
    reserve(32 * len(parsed) * bits.word_count(n), "the Pauli labels")
    parts = np.zeros((2, len(parsed), bits.byte_count(n)), np.uint8)
    for row, (pauli, _) in enumerate(parsed):
        x, z = pauli.to_numpy(bit_packed=True)
        parts[0, row, : len(x)], parts[1, row, : len(z)] = x, z
    negative = np.array([pauli.sign == -1 for pauli, _ in parsed], bool)
    return Paulis(n, bits.to_words(parts[0]), bits.to_words(parts[1]), negative), bool(widths)


def widen(paulis: Paulis, fixed_width: bool, n: int, name: str, other: str) -> Paulis:
    """Fit parsed labels to n qubits."""
    if fixed_width or paulis.num_qubits >= n:
        checks.same_qubits(paulis.num_qubits, n, name, other)
        return paulis
    return paulis.embedded(n, np.arange(paulis.num_qubits))
