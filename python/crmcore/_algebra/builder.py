"""Builds a framed state gate by gate, compressing non-Clifford gates into its core."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from .. import _core
from .._support import bits
from .._support.limits import MAX_EVOLUTION_NORM, at_most, reserve
from .._support.types import Array
from . import tableaus
from .paulis import Paulis
from .vectors import block_qubits, product, total_qubits

# In the order of the native enum Gate.
H, S, S_DAGGER, X, Z, RX, RY, RZ, CX, CZ, SWAP = range(11)
# A matrix entry this small is zero, up to rounding.
_NEGLIGIBLE = 1e-14
# Gates per native call. Ctrl-C is seen between the calls, whatever the number of qubits.
_PIECE = 1 << 12
_TO_Z = {"X": (H,), "Y": (S_DAGGER, H), "Z": ()}
_FROM_Z = {"X": (H,), "Y": (H, S), "Z": ()}

# What some Paulis with their weights do to a vector.
Action: TypeAlias = Callable[[Paulis, Array, Array], Array]


class _CoreFactor:
    def __init__(self, qubits: list[int], vector: Array) -> None:
        self.qubits, self.vector = qubits, vector


def _apply_exponential(paulis: Paulis, weights: Array, vector: Array) -> Array:
    """exp(−i Σ weight P), in steps of norm 1 at most, where Taylor's series errs by about 1/19!."""
    reserve(4 * vector.nbytes, "an evolution of the core")
    steps = math.ceil(np.abs(weights).sum())
    for _ in range(steps):
        term = vector
        for order in range(1, 19):
            term = _core.apply_pauli_sum(paulis, -1j * weights / (steps * order), term)
            vector = vector + term
    return vector


def _apply_controlled(count: int, paulis: Paulis, weights: Array, vector: Array) -> Array:
    """Adds the sum of the later terms, on the part where each of the first `count` is +1."""
    reserve(3 * vector.nbytes, "a controlled gate on the core")
    part = vector
    for rows in (slice(row, row + 1) for row in range(count)):
        part = (part + _core.apply_pauli_sum(paulis.take(rows), weights[rows], part)) / 2
    rest = slice(count, None)
    return np.asarray(vector + _core.apply_pauli_sum(paulis.take(rest), weights[rest], part))


class Builder:
    """Each non-Clifford rotation adds at most one qubit to the core."""

    def __init__(self, n: int, frame: Paulis | None = None, blocks: Sequence[Array] = ()) -> None:
        self._n = n
        tableaus.reserve_tableaus(n)
        if frame is None and not blocks:
            self._compressor = _core.Compressor(n)
        else:
            self._compressor = _core.Compressor(frame or tableaus.identity(n), total_qubits(blocks))
        self._gates: list[tuple[int, int, int]] = []  # pending, as `apply` takes them
        self._angles: list[float] = []
        self._blocks: list[_CoreFactor] = []  # one entry per core qubit
        for vector in blocks:
            self._add_block(vector)

    def apply(self, gates: Array, angles: Array) -> None:
        """Apply rows of (gate, first qubit, last qubit), each with the angle of its rotation."""
        self._flush()
        for start in range(0, len(gates), _PIECE):
            rows = slice(start, start + _PIECE)
            paulis, weights, are_new = self._compressor.apply(gates[rows], angles[rows])
            if are_new:
                self._turn(Paulis(*paulis), weights, are_new)

    def add(self, gate: int, first: int, last: int, angle: float) -> None:
        """One row of `apply`."""
        if not math.isfinite(angle):
            raise ValueError(f"a gate has the angle {angle}")
        self._gates.append((gate, first, last))
        self._angles.append(angle)

    def rotate(self, label: str, qubits: Sequence[int], angle: float) -> None:
        """Apply exp(−i angle P / 2), with the letters of P on the given qubits."""
        factors = [(letter, q) for letter, q in zip(label, qubits, strict=True) if letter != "I"]
        if not factors:
            return
        last = factors[-1][1]
        ladder = [(CX, q, last) for _, q in factors[:-1]]
        gates = [
            *((gate, q, q) for letter, q in factors for gate in _TO_Z[letter]),
            *ladder,
            (RZ, last, last),
            *ladder,
            *((gate, q, q) for letter, q in factors for gate in _FROM_Z[letter]),
        ]
        for gate in gates:
            self.add(*gate, angle)

    def one_qubit(self, matrix: Array, qubit: int) -> None:
        """Apply a 2 x 2 unitary, as three rotations at most."""
        (a, b), (c, d) = matrix.tolist()
        phase = cmath.sqrt(a * d - b * c)
        total, difference = 2 * cmath.phase(d / phase), 2 * cmath.phase(c / phase)
        if abs(c) <= _NEGLIGIBLE:
            difference = total
        elif abs(d) <= _NEGLIGIBLE:
            total = difference
        self.rotate("Z", [qubit], (total - difference) / 2)
        self.rotate("Y", [qubit], 2 * math.atan2(abs(c), abs(d)))
        self.rotate("Z", [qubit], (total + difference) / 2)

    def _in_paulis(self, matrix: Array, qubits: Sequence[int]) -> tuple[Paulis, Array]:
        real, imag = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
        spectrum = _core.spectrum_of_matrix(real, 1) + 1j * _core.spectrum_of_matrix(imag, 1)
        terms = np.flatnonzero(np.abs(spectrum) > 1e-15 * len(matrix))
        codes = np.zeros((len(terms), self._n), np.uint8)
        codes[:, qubits] = np.transpose(np.unravel_index(terms, (4,) * len(qubits)))
        return Paulis.from_codes(codes), spectrum[terms] / len(matrix)

    def matrix(self, matrix: Array, qubits: Sequence[int]) -> None:
        """Apply a small big-endian unitary as a sum of Paulis, which needs no synthesis."""
        paulis, weights = self._in_paulis(matrix, qubits)
        self._apply_sum(self._onto_core(paulis), weights)

    def controlled(self, matrix: Array, qubits: Sequence[int], values: Sequence[int]) -> None:
        """Apply a small big-endian unitary to the last qubits, where the first have these values.

        A control whose value is certain, or follows from the others, adds nothing to the core.
        """
        count = len(values)
        paulis, weights = self._in_paulis(matrix - np.eye(len(matrix)), qubits[count:])
        if not len(weights):
            return
        controls = Paulis.single(self._n, np.array(qubits[:count]), 3)
        weights = np.concatenate([1 - 2 * np.array(values), weights])
        self._apply_sum(
            self._onto_core(Paulis.join([controls, paulis], self._n)),
            weights,
            partial(_apply_controlled, count),
        )

    def evolve(self, paulis: Paulis, weights: Array, qubits: Sequence[int]) -> None:
        """Apply exp(−i Σ weight P), with the letters of each P on the given qubits."""
        at_most(
            math.ceil(np.abs(weights).sum()),
            MAX_EVOLUTION_NORM,
            "as the time times Σ|weight| in a gate",
        )
        pulled = self._onto_core(paulis.embedded(self._n, np.array(qubits)))
        self._apply_sum(pulled, weights, _apply_exponential)

    def load(self, vector: Array, qubits: Sequence[int]) -> None:
        """Put a big-endian vector on qubits that no gate has touched."""
        self._admit(Paulis.single(self._n, np.array(qubits), 1))
        self._add_block(vector / np.linalg.norm(vector))

    def finish(self) -> tuple[Paulis, list[Array]]:
        """The frame, and the factors of the core."""
        self._flush()
        n = self._n
        blocks = list(dict.fromkeys(self._blocks))
        frame = Paulis(*self._compressor.frame())
        order = [q for block in blocks for q in block.qubits]
        if order != sorted(order):
            rows = np.array([*order, *range(len(order), n)])
            frame = frame.take(np.concatenate([rows, rows + n]))
        return frame, [block.vector for block in blocks]

    def _flush(self) -> None:
        if self._gates:
            gates, angles = np.array(self._gates, np.uint64), np.array(self._angles, float)
            self._gates, self._angles = [], []
            self.apply(gates, angles)

    def _turn(self, paulis: Paulis, weights: Array, are_new: Sequence[bool]) -> None:
        for row, is_new in enumerate(are_new):
            if is_new:
                self._add_block(weights[row])
                continue
            terms = paulis.take(np.array([row, row]))
            terms.x[0] = terms.z[0] = terms.negative[0] = 0
            self._apply_sum(terms, weights[row])

    def _add_block(self, vector: Array) -> None:
        first, count = len(self._blocks), block_qubits(vector)
        self._blocks += [_CoreFactor(list(range(first, first + count)), vector)] * count

    def _admit(self, paulis: Paulis) -> Paulis:
        self._flush()
        return Paulis(*self._compressor.admit(paulis))

    def _onto_core(self, paulis: Paulis) -> Paulis:
        pulled = self._admit(paulis)
        while len(self._blocks) < self._compressor.core_qubits:
            self._add_block(np.array([1, 0], np.complex128))
        return pulled

    def _apply_sum(
        self, pulled: Paulis, weights: Array, apply: Action = _core.apply_pauli_sum
    ) -> None:
        # Outside the core only Z remains, which |0> does not notice.
        support = bits.unpack(np.bitwise_or.reduce(pulled.x | pulled.z), len(self._blocks))
        parts = list(dict.fromkeys(self._blocks[q] for q in np.flatnonzero(support)))
        if not parts:
            return
        qubits = [q for part in parts for q in part.qubits]
        on_block = Paulis.from_codes(pulled.codes()[:, qubits])
        vector = product([part.vector for part in parts])
        reserve(vector.nbytes, f"a core of {len(qubits)} qubits")
        vector = apply(on_block, weights * pulled.signs, vector)
        vector /= np.linalg.norm(vector)
        block = _CoreFactor(qubits, vector)
        for q in qubits:
            self._blocks[q] = block
