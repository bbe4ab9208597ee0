"""The Paulis of a pure target, each weighted by the size |σ_P| of its expectation.

Behind the frame C, such a Pauli is C (Q ⊗ g) C†. Here g is any Z string on the |0> qubits, and Q
has one Pauli for each factor of the core. So sums over all Paulis, and draws, go factor by factor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._algebra import tableaus
from .._algebra.vectors import block_qubits
from .._support import bits
from .._support.limits import MAX_FACTOR_QUBITS, TooLargeError, at_most
from .._support.types import Array, Seed
from ..states._forms import Framed


def _sizes(vector: Array, masks: Array) -> Iterator[Array]:
    """For each X mask, the |σ_P| of all Z masks. One of the two transforms vanishes for each."""
    for part in np.array_split(masks, -(-len(masks) * len(vector) // (1 << 18))):
        products = vector.conj() * vector[np.arange(len(vector)) ^ part[:, None]]
        yield np.abs(_core.walsh(products.real.copy())) + np.abs(_core.walsh(products.imag.copy()))


def _pick(weights: Array, uniforms: Array) -> Array:
    cumulative = weights.cumsum()
    return np.asarray(cumulative[:-1].searchsorted(uniforms * cumulative[-1], "right"))


def _flips(x: Array, z: Array, n: int) -> Array:
    """(3, Paulis, n): whether each packed Pauli anticommutes with X, Y or Z on each qubit."""
    return bits.unpack(np.array([z, x ^ z, x]), n)


def anticommuting(x: Array, z: Array, n: int) -> Array:
    """(3, n): how many of the Paulis do."""
    counts, step = np.zeros((3, n), int), 255  # as many as a byte can count
    for i in range(0, len(x), step):
        counts += _flips(x[i : i + step], z[i : i + step], n).sum(axis=1, dtype=np.uint8)
    return counts


class _Factor(NamedTuple):
    """It keeps 2**k numbers, and computes one row of its 4**k expectations for each draw."""

    vector: Array
    marginals: Array  # for each X mask, the sum of |σ_P|
    cubes: float  # the sum of |σ_P|³
    largest: float  # the largest |σ_P| but the identity's

    @staticmethod
    def of(vector: Array) -> _Factor:
        marginals: list[Array] = []
        cubes, largest = 0.0, 0.0
        for rows in _sizes(vector, np.arange(len(vector))):
            largest = max(largest, rows.ravel()[0 if marginals else 1 :].max())
            marginals.append(rows.sum(axis=1))
            cubes += float((rows**3).sum())
        return _Factor(vector, np.concatenate(marginals), cubes, float(largest))

    def mean_signs(self, a: Array, b: Array) -> Array:
        """For each pair of masks, the mean of (−1)**(a·x + b·z) over the draws (x, z)."""
        masks, places = np.unique(b, return_inverse=True)
        every_x = np.arange(len(self.vector))
        over_z = np.vstack([_core.walsh(rows)[:, masks] for rows in _sizes(self.vector, every_x)])
        return np.asarray(_core.walsh(over_z.T.copy())[places, a] / self.marginals.sum())

    def draw(self, uniforms: Array) -> Array:
        """The X bits and the Z bits, (2, draws, k), from two uniform numbers for each draw."""
        x = _pick(self.marginals, uniforms[:, 0])
        z, masks = np.empty_like(x), np.unique(x)
        rows = (row for rows in _sizes(self.vector, masks) for row in rows)
        for mask, row in zip(masks, rows, strict=True):
            z[x == mask] = _pick(row, uniforms[x == mask, 1])
        return np.asarray(
            np.array([x, z])[..., None] >> np.arange(block_qubits(self.vector))[::-1] & 1
        )


class PauliLaw:
    """Draws a Pauli P ≠ I with probability |σ_P| / (d D)."""

    def __init__(self, target: Framed) -> None:
        self.target = target
        known: dict[bytes, _Factor] = {}
        for block in target.blocks:
            what = "qubits in one factor of the core, for direct settings"
            at_most(block_qubits(block), MAX_FACTOR_QUBITS, what)
            known[block.tobytes()] = known.get(block.tobytes()) or _Factor.of(block)
        self._factors = [known[block.tobytes()] for block in target.blocks]
        u = bits.inverse_dimension(target.num_qubits)
        self.norm = math.prod(float(f.marginals.mean()) for f in self._factors) - u
        """D = Σ |σ_P| / d, over P ≠ I."""
        self.cubes = math.prod(f.cubes / len(f.vector) for f in self._factors) - u
        """Σ |σ_P|³ / d, over P ≠ I."""
        self.largest = max((f.largest for f in self._factors), default=0.0)
        """At least |σ_P| for every P that acts on the core."""
        if self.norm > 1e100:
            raise TooLargeError("the target has so much magic that direct estimates overflow")

    @cached_property
    def flip_chances(self) -> Array:
        """(3, n): the chance that a draw anticommutes with X, Y or Z on each qubit."""
        n, k, frame = self.target.num_qubits, self.target.core_qubits, self.target.frame
        frame = tableaus.identity(n) if frame is None else frame
        # The mean sign of the commutator, counting P = I. It is 0 for an error with a syndrome.
        means, start = 1.0 * (anticommuting(frame.x[n + k :], frame.z[n + k :], n) == 0), 0
        for factor in self._factors:
            qubits = np.arange(start, start := start + block_qubits(factor.vector))
            a, b = (
                (1 << qubits[-1] - qubits) @ _flips(frame.x[rows], frame.z[rows], n)
                for rows in (qubits, n + qubits)
            )
            if (felt := (a | b > 0) & (means != 0)).any():
                means[felt] *= factor.mean_signs(a[felt], b[felt])
        return np.asarray((1 - means) * (1 + bits.inverse_dimension(n) / self.norm) / 2)

    def draw(self, seed: Seed, indices: Array, threads: int, attempt: int = 0) -> Array:
        """The X words and the Z words of each Pauli: (draws, 2, words)."""
        n, frame = self.target.num_qubits, self.target.frame
        words = bits.word_count(n)
        count = words + 2 * len(self._factors)
        random = _core.sample_direct_words(seed, indices, attempt, count, threads)[:, 0]
        uniforms = np.ldexp((random[:, words:] >> np.uint64(11)).astype(float), -53)
        drawn = np.zeros((len(indices), 2, words), np.uint64)
        drawn[:, 1] = random[:, :words] & bits.pack_words(np.arange(n) >= self.target.core_qubits)
        if self._factors and len(indices):
            parts = [f.draw(uniforms[:, 2 * i : 2 * i + 2]) for i, f in enumerate(self._factors)]
            core = bits.pack_words(np.concatenate(parts, axis=2)).swapaxes(0, 1)
            drawn[..., : core.shape[2]] |= core
        identities = ~drawn.any(axis=(1, 2))
        if frame is not None:  # Signs do not matter, so a matrix product applies the frame.
            images = np.hstack([frame.x, frame.z])
            pushed = _core.gf2_product(drawn[:, 0].copy(), images[:n], 128 * words)
            pushed ^= _core.gf2_product(drawn[:, 1].copy(), images[n:], 128 * words)
            drawn = pushed.reshape(drawn.shape)
        if identities.any():
            drawn[identities] = self.draw(seed, indices[identities], threads, attempt + 1)
        return drawn
