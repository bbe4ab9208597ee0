"""Confidence intervals by test inversion. docs/mathematics.md has the proofs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from .._variance.cost import log_term, prefers_chebyshev

# Every variance bound is raised to this, which covers the rounding of the per-circuit values.
_VARIANCE_FLOOR = 1e-26
# The ends of an interval are found to this relative width, and rounded outward.
_RESOLUTION = 1e-6
# Where the statistic runs along its threshold, the search stops here and keeps what is undecided.
_MAX_CELLS = 1500


class InconsistentDataError(ValueError):
    """No infidelity explains the data under the assumption made."""


def _influence(x: Array) -> float:
    size = np.minimum(np.abs(x), 1e150)
    return float(np.copysign(np.log1p(size * (1 + size / 2)), x).sum())


def mean_interval(values: Array, variance: float, delta: float) -> tuple[float, float]:
    """For independent values with one mean, whose variances average at most `variance`."""
    count, scale = len(values), max(float(np.abs(values).max()), 1e-100)
    variance = max(variance, _VARIANCE_FLOOR * scale**2)
    if prefers_chebyshev(count, delta):
        radius = math.sqrt(variance / (count * delta)) * (1 + 1e-12)
        return float(values.mean()) - radius, float(values.mean()) + radius
    level = log_term(delta)
    rate = math.sqrt(2 * level / (count * variance))

    def lower_end(data: Array) -> float:
        # The statistic falls as the mean rises. At `low`, every term exceeds psi(2) > 1 > 2L/N.
        low, high = float(data.min()) - 2 / rate, float(data.max())
        while (
            high - low > _RESOLUTION / (rate * count) and low < (middle := (low + high) / 2) < high
        ):
            if _influence(rate * (data - middle)) > 2 * level:
                low = middle
            else:
                high = middle
        return low

    return lower_end(values), -lower_end(-values)


class Test(NamedTuple):
    """Under infidelity ε, values − slopes · ε has mean zero and a bounded variance."""

    values: Array
    slopes: Array | float  # not negative
    variance: Callable[[float, float], float]  # an upper bound on [a, b], or a lower one on [b, a]
    delta: float

    def rejects(self, low: float, high: float) -> bool:
        """True only if the test rejects every ε in [low, high]."""
        count = len(self.values)
        largest = max(self.variance(low, high), _VARIANCE_FLOOR)
        # How far the data lie above the cell, and how far below.
        sides = self.values - self.slopes * high, self.slopes * low - self.values
        if prefers_chebyshev(count, self.delta):
            radius = math.sqrt(largest / (count * self.delta))
            return max(float(side.mean()) for side in sides) > radius
        level = log_term(self.delta)
        smallest = max(self.variance(high, low), _VARIANCE_FLOOR)
        slow, fast = (math.sqrt(2 * level / (count * v)) for v in (largest, smallest))
        return any(_influence(side * np.where(side > 0, slow, fast)) > 2 * level for side in sides)

    def _outermost(self, from_below: bool) -> float | None:
        cells = [(0.0, 1.0)]
        for _ in range(_MAX_CELLS):
            low, high = cells.pop()
            if self.rejects(low, high):
                if not cells:
                    return None
            elif high - low <= _RESOLUTION * high or high < 1e-18:
                return low if from_below else high
            else:
                halves = [(low, (low + high) / 2), ((low + high) / 2, high)]
                cells += reversed(halves) if from_below else halves
        return cells[-1][0 if from_below else 1]

    def hull(self) -> tuple[float, float] | None:
        """The smallest interval around all that is not rejected, which need not be connected."""
        low, high = self._outermost(from_below=True), self._outermost(from_below=False)
        return None if low is None or high is None else (low, high)
