"""Circuits for large Cliffords, in pieces small enough for Ctrl-C to get between them.

stim builds a tableau from arrays, and a circuit from a tableau, in single calls of cubic time.

A gate here is a row operation on a tableau, as it is for stim's simulator, which holds the inverse
of its circuit. CX c t adds row Z_c to Z_t, and CZ a b adds Z_a to X_b and Z_b to X_a.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import numpy as np

from .. import _core
from .._support import bits
from .._support.types import Array
from .paulis import Paulis

# stim's name of a gate, and one row of qubits for each time that it is applied.
Gates: TypeAlias = tuple[str, Array]


@cache
def _gray_walk() -> tuple[Array, Array]:
    """CX gates that bring each parity of eight qubits onto the last of its qubits, and then
    restore them; and for each parity, how many of these gates come before it is there."""
    gates: list[tuple[int, int]] = []
    places = np.zeros(256, np.int64)
    for last in range(1, 8):
        parity = 1 << last
        for step in range(1, 1 + (1 << last)):
            places[parity] = len(gates)
            other = min((step & -step).bit_length(), last) - 1
            gates.append((other, last))
            parity ^= 1 << other
    return np.array(gates), places


def _fan_out(block: range, parities: Array) -> Iterator[Gates]:
    """Adds to each qubit a parity of the block, with one gate a qubit: the Four Russians."""
    walk, places = _gray_walk()
    targets = np.flatnonzero(parities)
    if len(block) > 4 and len(targets) < len(walk):  # Two short walks are cheaper.
        yield from _fan_out(block[:4], parities & 15)
        yield from _fan_out(block[4:], parities >> 4)
        return
    walk = block.start + walk[walk[:, 1] < len(block)]
    members = bits.unpack(parities[targets, None], len(block))
    if members.sum() <= len(walk) + len(targets):  # So sparse that no walk pays.
        rows, controls = np.nonzero(members)
        yield "CX", np.column_stack([block.start + controls, targets[rows]])
        return
    controls = block.start + np.frexp(parities[targets])[1] - 1
    pairs = np.column_stack([controls, targets])
    yield "CX", np.insert(walk, places[parities[targets]], pairs, axis=0)


def _blocks(n: int) -> Iterator[range]:
    return (range(start, min(start + 8, n)) for start in range(0, n, 8))


def _symmetric(matrix: Array) -> Iterator[Gates]:
    """Adds the symmetric matrix times the Z rows to the X rows. CZ is CX between Hadamards."""
    n, columns = len(matrix), matrix.view(np.uint8)
    yield "H", np.arange(n)[:, None]
    for block in _blocks(n):
        parities = columns[:, block.start // 8].copy()
        inner = bits.unpack(parities[block, None], len(block))
        parities[: block.stop] = 0
        yield "H", np.array(block)[:, None]
        yield "S", block.start + np.argwhere(inner.diagonal())
        yield "CZ", block.start + np.argwhere(np.triu(inner, 1))
        yield from _fan_out(block, parities)


def _make_identity(matrix: Array, block: range) -> Gates:
    """Row additions that leave the identity in the block's own rows and columns."""
    column = matrix.view(np.uint8)[:, block.start // 8]
    reduced = column.copy()  # as if every row had been reduced by the pivots so far
    pairs = []

    def add(source: int, target: int) -> None:
        matrix[target] ^= matrix[source]
        pairs.append((source, target))

    for q in block:
        mask = np.uint8(1 << q % 8)
        if not column[q] & mask:
            add(q + 1 + int((reduced[q + 1 :] & mask).argmax()), q)
            for earlier in range(block.start, q):
                if column[q] & 1 << earlier % 8:
                    add(earlier, q)
        for other in block:
            if other != q and column[other] & mask:
                add(q, other)
        reduced[(reduced & mask) != 0] ^= column[q]
    return "CX", np.array(pairs, np.int64).reshape(-1, 2)


def _linear(matrix: Array) -> Iterator[Gates]:
    """Multiplies the Z rows by the inverse of the matrix, which is used up."""
    for block in _blocks(len(matrix)):
        yield _make_identity(matrix, block)
        parities = matrix.view(np.uint8)[:, block.start // 8].copy()
        parities[block] = 0
        rest = matrix[:, block.start // 64 :]
        sums = np.zeros((1, rest.shape[1]), np.uint64)
        for q in block:
            sums = np.concatenate([sums, sums ^ rest[q]])
        rest ^= sums[parities]
        yield from _fan_out(block, parities)


def unsigned_gates(clifford: Paulis) -> Iterator[Gates]:
    """Row operations that turn the identity into the tableau, up to its signs.

    Exchanging the rows X_q and Z_q of a few qubits gives [[A, B], [C, D]] with an invertible A.
    That is the product [[1, 0], [C/A, 1]] · [[A, 0], [0, 1/Aᵀ]] · [[1, A⁻¹B], [0, 1]].
    """
    n = clifford.num_qubits
    # The last bit of each null vector marks a row that depends on the earlier ones.
    dependent = _core.gf2_null_space(_core.gf2_transpose(clifford.x[:n], n), n)
    exchanged = np.array([np.flatnonzero(bits.unpack(row, n))[-1] for row in dependent], np.int64)
    rows = np.arange(2 * n)
    rows[exchanged], rows[n + exchanged] = n + exchanged, exchanged
    a, b, c = clifford.x[rows[:n]], clifford.z[rows[:n]], clifford.x[rows[n:]]
    undo, everything = _core.gf2_inverse(a), np.arange(n)[:, None]
    yield from _symmetric(_core.gf2_product(undo, b, n))
    yield from _linear(_core.gf2_transpose(a, n))
    yield "H", everything
    yield from _symmetric(_core.gf2_product(c, undo, n))
    yield "H", everything
    yield "H", exchanged[:, None]
