"""Proven bounds on the variance of one circuit's estimate, as functions of the infidelity.

docs/mathematics.md derives them. The bound is v(ε) = b(ε) + s(ε)/R.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .._algebra.formulas import Variance


class Magic(NamedTuple):
    """What variance bounds need to know of a target."""

    low: float  # M₂ is at least this
    is_exact: bool  # and equal to it
    is_stabilizer: bool


class TargetFacts(Protocol):
    """What an ensemble may ask about a target."""

    @property
    def num_qubits(self) -> int: ...

    def magic(self) -> Magic:
        """As far as a few seconds tell."""

    def core_qubits(self) -> int:
        """At least the size of the core."""

    def quick_star(self) -> float | None:
        """The exact V*(O, sigma), if that takes milliseconds."""

    def depolarized(self, strength: float) -> Variance:
        """The exact variances under that noise, without a prior."""


@dataclass(frozen=True)
class VarianceBound:
    """b(ε) = min(linear ε, quadratic ε²); s(ε) = constant + slope ε − curvature ε² + gain(b).

    The bounds under drift rely on two things: b(ε)/ε never falls, and s is concave.
    """

    linear: float
    quadratic: float
    ideal: float  # at least V*(O, sigma)
    ideal_low: float  # at most V*(O, sigma); zero switches the gain off
    constant: float
    slope: float
    curvature: float
    # At least V*(O, Δ)/ε² for a prior that is the target depolarized to the true infidelity.
    matched: float = math.inf

    def between(self, infidelity: float) -> float:
        """b(ε), which increases."""
        if infidelity == 0:
            return 0.0
        return min(self.linear * infidelity, self.quadratic * infidelity**2)

    def within(self, low: float, high: float) -> float:
        """At least s(ε) on [low, high]. With the ends exchanged, at most s(ε)."""
        reach = min(self.between(high), self.ideal_low)
        gain = 2 * math.sqrt(self.ideal_low * reach) - reach
        tilt = self.slope * (high if self.slope >= 0 else low)
        return max(0.0, self.constant + tilt - self.curvature * low**2 + gain)
