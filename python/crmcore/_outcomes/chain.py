"""Local settings on matrix product states, at any n."""

from __future__ import annotations

import numpy as np

from .._algebra import chains
from .._algebra.chains import Chain
from .._support import bits
from .._support.types import Array


def rows_at_once(chain: Chain) -> int:
    return max(1, (1 << 19) // max(len(chain.sites), chain.bond))


def at_outcomes(chain: Chain, axes: Array, packed: Array, gain: float) -> tuple[Array, Array]:
    """The trace with ⊗ (1 ± gain · axis·σ)/2 for each outcome, as mantissa and exponent.

    Gain 1 gives a probability, and gain 3 a single-shot estimate.
    """
    signs = 1.0 - 2 * bits.unpack(packed, len(chain.sites))
    vectors = np.full((*signs.shape, 4), 0.5)
    vectors[..., 1:] = axes * (gain / 2 * signs)[..., None]
    return (chains.evaluate_wide if gain == 1 else chains.evaluate)(chain, vectors)


def over_outcomes(first: Chain, second: Chain, axes: Array, gain: float) -> tuple[Array, Array]:
    """For each setting, the sum over all outcomes of first (with the gain) times second."""
    first, second = first.full(), second.full()
    step = max(1, (1 << 20) // max(first.bond, second.bond) ** 2)
    parts = [_sweep(first, second, axes[i : i + step], gain) for i in range(0, len(axes), step)]
    return np.concatenate([m for m, _ in parts]), np.concatenate([e for _, e in parts])


def _sweep(first: Chain, second: Chain, axes: Array, gain: float) -> tuple[Array, Array]:
    environment = np.tile(np.outer(first.left, second.left), (len(axes), 1, 1))
    exponents = np.zeros(len(axes), np.int64)
    for a, b, axis in zip(first.sites, second.sites, axes.swapaxes(0, 1), strict=True):
        along_a, along_b = np.tensordot(axis, a[1:], 1), np.tensordot(axis, b[1:], 1)
        environment = (
            a[0].T @ environment @ b[0] + gain * along_a.swapaxes(1, 2) @ environment @ along_b
        )
        shifts = np.frexp(np.abs(environment).max(axis=(1, 2)))[1]
        environment = np.ldexp(environment, -shifts[:, None, None])
        exponents += shifts - 1
    return environment @ second.right @ first.right, exponents
