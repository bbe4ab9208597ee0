"""What a run says about its average infidelity ε. docs/mathematics.md has the proofs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from .._support.types import Array
from .fixed import VARIANCE_FLOOR, InfidelityTest

# A circuit has full weight up to this many times the variance of a well-measured one.
_TOLERATED = 4


class SteadyBound(Protocol):
    """What an ensemble's `VarianceBound` says of one circuit in a steady run."""

    @property
    def matched(self) -> float: ...

    def between(self, infidelity: float) -> float: ...

    def within(self, low: float, high: float) -> float: ...


@dataclass(frozen=True, eq=False)
class Evidence:
    """On average over the circuits, values − slopes · ε has mean zero and a bounded square.

    A method that takes `low` and `high` gives an upper bound for every ε in [low, high], and a
    lower bound on that same function if the ends are exchanged.
    """

    values: Array
    slopes: Array | float  # not negative
    shots: Array
    bound: SteadyBound
    distance: float = 0.0  # at least √V*(O, target − prior)
    ceiling: float = math.inf  # at least any circuit's variance, in every state
    # For a prior that is the target depolarized to ε: the standard deviation of the slopes.
    slope_spread: float | None = None
    drift: float = 1.0

    def worst(self, infidelity: float) -> float:
        """The largest infidelity that one circuit's state may have."""
        return min(1.0, self.drift * infidelity) if infidelity else 0.0

    def _wander(self, low: float, high: float) -> float:
        """The mean of (a circuit's infidelity − ε)²."""
        return 0.0 if self.drift == 1 else high * max(self.worst(high) - low, 0)

    def _between(self, low: float, high: float) -> float:
        """The mean variance with unlimited shots."""
        worst = self.worst(high)
        if self.slope_spread is not None:
            own = math.sqrt(self.bound.matched * worst * high)
            return (own + self.slope_spread * math.sqrt(self._wander(low, high))) ** 2
        mean = self.bound.between(worst) * (high / worst) if worst else 0.0
        return (math.sqrt(mean) + self.distance) ** 2

    def _square(self, low: float, high: float, share: float, per_shot: float, most: float) -> float:
        """For weights w up to 1: `share` is the mean of w², and the others those of w²/shots."""
        if self.drift == 1:
            within = self.bound.within(low, high)
        else:  # The worst states may have met the circuits with the fewest shots.
            share, within = 1.0, self.bound.within(0, min(self.worst(high), high * most / per_shot))
        variance = min(share * self._between(low, high) + per_shot * within, share * self.ceiling)
        return max(variance + self._wander(low, high), VARIANCE_FLOOR)

    @cached_property
    def _per_shot(self) -> tuple[float, float]:
        """The mean of 1/shots, and the largest."""
        return float(np.mean(1 / self.shots)), 1 / float(self.shots.min())

    def variance(self, low: float, high: float, per_shot: float | None = None) -> float:
        """The mean square of the residuals. `per_shot` is a mean of 1/shots, by default of all."""
        mean, most = self._per_shot
        per_shot = mean if per_shot is None else per_shot
        return self._square(low, high, 1.0, per_shot, per_shot * most / mean)

    def weighted_variance(self, low: float, high: float, weights: Array) -> float:
        """The mean square of weights · residuals, for weights in (0, 1]."""
        squares = weights**2
        per_shot = squares / self.shots
        means = float(squares.mean()), float(per_shot.mean())
        return self._square(low, high, *means, float(per_shot.max()))

    def of_one_circuit(self, infidelity: float) -> tuple[float, float]:
        """(a, b): a + b/shots bounds a circuit's variance if its own infidelity is no larger."""
        between = replace(self, drift=1.0)._between(infidelity, infidelity)
        return max(between, VARIANCE_FLOOR), self.bound.within(0, infidelity)

    @cached_property
    def _good_shots(self) -> float:
        """A quarter of the circuits have at least so many."""
        place = len(self.shots) * 3 // 4
        return float(np.partition(self.shots, place)[place])

    @cached_property
    def _poor_circuits(self) -> int:
        """How many may get a weight below 1."""
        count = int(np.count_nonzero(self.shots < self._good_shots / _TOLERATED))
        # Under drift the weights shift the mean, which pays only if few circuits have one.
        is_cheap = self.drift == 1 or self.drift * count <= math.sqrt(len(self.shots))
        return count if is_cheap else 0

    def _weights(self, low: float, high: float) -> Array:
        between = max(self._between(low, high), VARIANCE_FLOOR)
        within = self.bound.within(high, low)
        good = between + within / self._good_shots
        return np.asarray(np.minimum(1, _TOLERATED * good / (between + within / self.shots)))

    def _shift(self, infidelity: float) -> float:
        """How far the weights can move the mean residual."""
        if self.drift == 1:
            return 0.0
        return self.worst(infidelity) * self._poor_circuits / len(self.shots)

    def _weighted_square(self, low: float, high: float) -> float:
        square = self.weighted_variance(low, high, self._weights(low, high))
        return square + 3 * self._shift(high) ** 2

    def _weigh(self, residuals: Array, low: float, high: float) -> Array:
        weights = np.where(residuals > 0, self._weights(high, low), self._weights(low, high))
        return np.asarray(weights * residuals - self._shift(high))

    def test(self, delta: float) -> InfidelityTest:
        """For a number of circuits that was fixed in advance."""
        if not self._poor_circuits:
            return InfidelityTest(self.values, self.slopes, self.variance, delta)
        return InfidelityTest(self.values, self.slopes, self._weighted_square, delta, self._weigh)
