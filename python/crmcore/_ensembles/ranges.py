"""How far a circuit's value can stray, if the state has a given infidelity.

Measuring cannot lower a fidelity, so a good state keeps every circuit's mean in a small range under
any noise. The shots can overshoot that range. docs/mathematics.md derives the bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._intervals.overshoot import Strata, ValueRange
from .._support.bits import inverse_dimension
from .._support.types import Array

# A Clifford circuit has more checks than this with a probability below 1e-18.
_MAX_CHECKS = 11


def check_law(n: int, core: int) -> Array:
    """The probabilities of 0, 1, … checks in a Clifford circuit, for a core of so many qubits."""
    m = np.arange(min(n - core, _MAX_CHECKS))
    ratios = (1 - 0.5 ** (n - core - m)) * 0.5**core / (2.0 ** (m + 1) - 1)
    law = np.cumprod(np.concatenate([[1.0], ratios]))
    return np.asarray(law / law.sum())


@dataclass(frozen=True)
class StabilizerRange(ValueRange):
    """Cliffords on a stabilizer target, with the slopes of the depolarized prior."""

    num_qubits: int

    def strata(self, side: int, low: Array, high: Array) -> Strata:
        law, u = check_law(self.num_qubits, 0), inverse_dimension(self.num_qubits)
        size = 2.0 ** np.arange(len(law))
        weight, slope = (1 + u) * size, (1 + u) / (1 - u) * (size - 1)
        if side < 0:
            return Strata(law, slope * high, 0.0, 1.0)
        failing = high * (size > 1)  # Without checks, no shot fails.
        return Strata(law, np.maximum(weight - slope, 0) * failing, weight**2 * failing, weight)


@dataclass(frozen=True)
class CoreRange(ValueRange):
    """Cliffords on any target, with slope 1."""

    num_qubits: int
    core: int
    target_shot_variance: float  # at least the mean over circuits, when the target is measured

    def strata(self, side: int, low: Array, high: Array) -> Strata:
        law = check_law(self.num_qubits, self.core)
        size = 2.0 ** np.arange(len(law))
        weight = (1 + inverse_dimension(self.num_qubits)) * 2.0**self.core * size
        return Strata(
            law,
            shift=weight * high + (high if side < 0 else 0),
            shot_variance=weight**2 / 4,
            shot_reach=weight,
            reach=weight * np.sqrt(high),
            mean_square=4 * high * self.target_shot_variance * size**2 / (law @ size**2),
        )


@dataclass(frozen=True)
class DirectRange(ValueRange):
    """Direct settings, with slope 1."""

    scale: float  # D
    is_stabilizer: bool

    def strata(self, side: int, low: Array, high: Array) -> Strata:
        scale = self.scale
        if not self.is_stabilizer:
            shift = 2 * scale * np.sqrt(high) + (high if side < 0 else -low)
            return Strata(1.0, shift, scale**2, 2 * scale)
        if side < 0:
            return Strata(1.0, high, 0.0, 1.0)
        return Strata(1.0, max(2 * scale - 1, 0) * high, 4 * scale**2 * high, 2 * scale)
