"""The law of a framed state under Pauli noise, in one stabilizer basis.

An outcome matters only through its syndrome: the core's label and the m check bits. Noise shifts
that syndrome, so one table of 2**(k + m) entries holds the whole law, at any n.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._support import bits
from .._support.limits import MAX_SYNDROME_BITS, at_most, reserve
from .._support.types import Array
from ..noise._pauli_noise import ErrorGroups
from ..states._state import State, form_of

# From this many distinct shifts on, a convolution goes through Walsh-Hadamard transforms.
_MANY_SHIFTS = 16


def walsh(table: Array) -> Array:
    return np.asarray(_core.walsh(table[None])[0])


def convolve(table: Array, shifts: Array, groups: ErrorGroups) -> Array:
    """The law after the errors, where error e moves index i to i XOR shifts[e]."""
    indices = np.arange(len(table))
    for rows in groups.slices():
        moves, places = np.unique(shifts[rows], return_inverse=True)
        weights = np.bincount(places, groups.probabilities[rows])[moves != 0]
        moves = moves[moves != 0]
        if len(moves) < _MANY_SHIFTS:
            moved = sum(p * table[indices ^ move] for p, move in zip(weights, moves, strict=True))
        else:
            kernel = np.bincount(moves, weights, len(table))
            moved = np.maximum(walsh(walsh(kernel) * walsh(table)) / len(table), 0)
        table = max(1 - weights.sum(), 0) * table + moved
    return table


def _parities(rows: Array, masks: Array, n: int) -> Array:
    """For each row of words, the integer whose bit r is its inner product with masks[r]."""
    if not len(masks):
        return np.zeros(len(rows), np.int64)
    return _core.gf2_product(rows, _core.gf2_transpose(masks, n), len(masks))[:, 0].astype(np.int64)


def _span(generators: Array) -> Array:
    values = np.zeros(1, np.int64)
    for generator in generators.astype(np.int64):
        values = np.concatenate([values, values ^ generator])
    return values


class SyndromeLaw(NamedTuple):
    """d·P(s) = len(table) · table[masks·s XOR offset]. Depolarizing noise is left out."""

    num_qubits: int
    masks: Array
    offset: int
    table: Array

    @staticmethod
    def of(state: State, groups: ErrorGroups, basis: Array, threads: int) -> SyndromeLaw:
        form, n = form_of(state).framed, state.num_qubits
        form.reserve_transform(1)
        law = form.native.law(basis)
        masks = law.masks
        at_most(len(masks), MAX_SYNDROME_BITS, "syndrome bits in the law of a noisy state")
        reserve(48 << len(masks), "the law of a noisy state")
        table, _ = law.table(form.core_factors, threads)
        table = np.concatenate([table, np.zeros((1 << len(masks)) - len(table))])
        if groups.ends:
            table = convolve(
                table, _parities(_core.basis_flips(basis, groups.errors), masks, n), groups
            )
        return SyndromeLaw(n, masks, int(law.offsets @ (1 << np.arange(len(masks)))), table)

    def at(self, packed: Array) -> Array:
        """The probability of each outcome's syndrome."""
        syndromes = _parities(bits.to_words(packed), self.masks, self.num_qubits)
        return np.asarray(self.table[syndromes ^ self.offset])

    def overlap(self, other: SyndromeLaw) -> float:
        """d Σ P(s) P'(s), summed over the parities of s that both laws bias."""
        count, total = len(self.masks), len(self.masks) + len(other.masks)
        if not count or total == count:
            return 1.0
        stacked = _core.gf2_transpose(np.concatenate([self.masks, other.masks]), self.num_qubits)
        common = _span(_core.gf2_null_space(stacked, total)[:, 0])
        mine, theirs = common & ((1 << count) - 1), common >> count
        return float(self._biases()[mine] @ other._biases()[theirs])

    def _biases(self) -> Array:
        return walsh(self.table[np.arange(len(self.table)) ^ self.offset])
