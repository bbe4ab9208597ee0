"""Builds a framed state gate by gate, compressing non-Clifford gates into its core."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits
from .._support.limits import reserve
from .._support.types import Array
from ._framed import Framed, block_qubits, product

# In the order of the native enum Gate.
H, S, S_DAGGER, X, Z, CX, CZ, SWAP = range(8)
# An angle this close to a multiple of π/2 is one, up to the rounding of that multiple.
_CLIFFORD_TOLERANCE = 1e-14
_TO_Z = {"X": (H,), "Y": (S_DAGGER, H), "Z": ()}
_FROM_Z = {"X": (H,), "Y": (H, S), "Z": ()}


class _Block:
    def __init__(self, qubits: list[int], vector: Array) -> None:
        self.qubits, self.vector = qubits, vector


class Builder:
    """Each non-Clifford rotation adds at most one qubit to the core."""

    def __init__(self, start: Framed) -> None:
        self._n = start.num_qubits
        tableaus.reserve_tableaus(self._n)
        if start.frame is None and not start.blocks:
            self._compressor = _core.Compressor(self._n)
        else:
            self._compressor = _core.Compressor(start.tableau, start.core_qubits)
        self.gates: list[int] = []  # pending Clifford gates: the gate, its first and last qubit
        self._blocks: list[_Block] = []  # one entry per core qubit
        for vector in start.blocks:
            self._add_block(vector)

    def rotate(self, label: str, qubits: Sequence[int], angle: float) -> None:
        """Apply exp(−i angle P / 2), with the letters of P on the given qubits."""
        if not math.isfinite(angle):
            raise ValueError(f"a gate has the angle {angle}")
        factors = [(letter, q) for letter, q in zip(label, qubits, strict=True) if letter != "I"]
        turns = round(angle / (math.pi / 2))
        if not factors:
            return
        if abs(angle - turns * math.pi / 2) <= _CLIFFORD_TOLERANCE and abs(turns) < 64:
            self._quarter_turns(factors, turns % 4)
            return
        x = sum(1 << q for letter, q in factors if letter != "Z")
        z = sum(1 << q for letter, q in factors if letter != "X")
        size = 8 * bits.word_count(self._n)
        words = np.frombuffer(b"".join(m.to_bytes(size, "little") for m in (0, x, 0, z)), np.uint64)
        terms = Paulis(
            self._n, words.reshape(4, -1)[:2], words.reshape(4, -1)[2:], np.zeros(2, bool)
        )
        weights = np.array([math.cos(angle / 2), -1j * math.sin(angle / 2)])
        pulled = self._admit(terms)
        if self._compressor.core_qubits > len(self._blocks):
            self._add_block(weights)  # The Pauli has become X on a new qubit.
        else:
            self._apply(pulled, weights)

    def one_qubit(self, matrix: Array, qubit: int) -> None:
        """Apply a 2 x 2 unitary, as three rotations at most."""
        (a, b), (c, d) = matrix.tolist()
        phase = cmath.sqrt(a * d - b * c)
        total, difference = 2 * cmath.phase(d / phase), 2 * cmath.phase(c / phase)
        if abs(c) <= _CLIFFORD_TOLERANCE:
            difference = total
        elif abs(d) <= _CLIFFORD_TOLERANCE:
            total = difference
        self.rotate("Z", [qubit], (total - difference) / 2)
        self.rotate("Y", [qubit], 2 * math.atan2(abs(c), abs(d)))
        self.rotate("Z", [qubit], (total + difference) / 2)

    def matrix(self, matrix: Array, qubits: Sequence[int]) -> None:
        """Apply a small big-endian unitary as a sum of Paulis, which needs no synthesis."""
        real, imag = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
        spectrum = _core.spectrum_of_matrix(real, 1) + 1j * _core.spectrum_of_matrix(imag, 1)
        terms = np.flatnonzero(np.abs(spectrum) > 1e-15 * len(matrix))
        codes = np.zeros((len(terms), self._n), np.uint8)
        codes[:, qubits] = np.transpose(np.unravel_index(terms, (4,) * len(qubits)))
        self._apply(self._admit(Paulis.from_codes(codes)), spectrum[terms] / len(matrix))

    def load(self, vector: Array, qubits: Sequence[int]) -> None:
        """Put a big-endian vector on qubits that no gate has touched."""
        self._admit(Paulis.single(self._n, np.array(qubits), 1))
        self._add_block(vector)

    def finish(self) -> Framed:
        self._flush()
        n = self._n
        blocks = list(dict.fromkeys(self._blocks))
        order = np.array([*(q for b in blocks for q in b.qubits), *range(len(self._blocks), n)])
        frame = Paulis(*self._compressor.frame()).take(np.concatenate([order, order + n]))
        return Framed(n, frame, [b.vector / np.linalg.norm(b.vector) for b in blocks])

    def _quarter_turns(self, factors: list[tuple[str, int]], turns: int) -> None:
        if turns == 0:
            return
        last = factors[-1][1]
        ladder = [(CX, q, last) for _, q in factors[:-1]]
        for gate in (
            *((gate, q, 0) for letter, q in factors for gate in _TO_Z[letter]),
            *ladder,
            ((S, Z, S_DAGGER)[turns - 1], last, 0),
            *ladder,
            *((gate, q, 0) for letter, q in factors for gate in _FROM_Z[letter]),
        ):
            self.gates += gate

    def _flush(self) -> None:
        gates = np.array(self.gates, np.uint64).reshape(-1, 3)
        self.gates.clear()
        for start in range(0, len(gates), 1 << 16):  # Ctrl-C is seen between the calls.
            self._compressor.apply(gates[start : start + (1 << 16)])

    def _add_block(self, vector: Array) -> None:
        first, count = len(self._blocks), block_qubits(vector)
        self._blocks += [_Block(list(range(first, first + count)), vector)] * count

    def _admit(self, paulis: Paulis) -> Paulis:
        self._flush()
        return Paulis(*self._compressor.admit(paulis))

    def _apply(self, pulled: Paulis, weights: Array) -> None:
        while len(self._blocks) < self._compressor.core_qubits:
            self._add_block(np.array([1, 0], np.complex128))
        # Outside the core only Z remains, which |0> does not notice.
        support = bits.unpack(np.bitwise_or.reduce(pulled.x | pulled.z), len(self._blocks))
        parts = list(dict.fromkeys(self._blocks[q] for q in np.flatnonzero(support)))
        if not parts:
            return
        qubits = [q for part in parts for q in part.qubits]
        on_block = Paulis.from_codes(pulled.codes()[:, qubits])
        vector = product([part.vector for part in parts])
        reserve(vector.nbytes, f"a core of {len(qubits)} qubits")
        block = _Block(qubits, _core.apply_pauli_sum(on_block, weights * pulled.signs, vector))
        for q in qubits:
            self._blocks[q] = block
