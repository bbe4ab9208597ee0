"""Intervals from a number of circuits that was fixed in advance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from . import search
from .catoni import Catoni, influence
from .chebyshev import Chebyshev
from .method import IntervalMethod, log_term

# Every variance bound is raised to this, which covers the rounding of the per-circuit values.
VARIANCE_FLOOR = 1e-26


@lru_cache(maxsize=64)
def method_for(circuits: int, delta: float) -> IntervalMethod:
    """The test with the narrower interval. The data have no say in this.

    Both are tried on values of variance 1, half on either side of their mean, at the end of
    Chebyshev's interval.
    """
    level = log_term(delta)
    rate, radius = math.sqrt(2 * level / circuits), 1 / math.sqrt(circuits * delta)
    statistic = circuits / 2 * influence(rate * np.array([radius - 1, radius + 1]))
    return Catoni(delta) if statistic > 2 * level else Chebyshev(delta)


def mean_interval(values: Array, variance: float, delta: float) -> tuple[float, float]:
    """For independent values with one mean, whose variances average at most `variance`."""
    variance = max(variance, VARIANCE_FLOOR * max(float(np.abs(values).max()), 1e-100) ** 2)
    method = method_for(len(values), delta)
    return method.lower_end(values, variance), -method.lower_end(-values, variance)


class InfidelityTest(NamedTuple):
    """Under infidelity ε, values − slopes · ε has mean zero and a bounded variance."""

    values: Array
    slopes: Array | float  # not negative
    variance: Callable[[float, float], float]  # an upper bound on [a, b], or a lower one on [b, a]
    delta: float
    # From residuals and [a, b], at most the weighted residuals that `variance` is about.
    weigh: Callable[[Array, float, float], Array] = lambda residuals, low, high: residuals

    def rejects(self, low: float, high: float) -> bool:
        """True only if the test rejects every ε in [low, high]."""
        method = method_for(len(self.values), self.delta)
        least = max(self.variance(high, low), VARIANCE_FLOOR)
        most = max(self.variance(low, high), VARIANCE_FLOOR)
        # How far the data lie above the cell, and how far below.
        sides = self.values - self.slopes * high, self.slopes * low - self.values
        return any(method.rejects(self.weigh(side, low, high), least, most) for side in sides)

    def hull(self) -> tuple[float, float] | None:
        return search.hull(self.rejects)
