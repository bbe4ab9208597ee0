"""Intervals from a number of circuits that was fixed in advance."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from . import search
from .catoni import Catoni
from .chebyshev import Chebyshev
from .method import IntervalMethod

# Every variance bound is raised to this, which covers the rounding of the per-circuit values.
_VARIANCE_FLOOR = 1e-26


def method_for(circuits: int, delta: float) -> IntervalMethod:
    """The test with the narrower interval. The data have no say in this."""
    return max((Chebyshev(delta), Catoni(delta)), key=lambda method: method.ratio(circuits))


def mean_interval(values: Array, variance: float, delta: float) -> tuple[float, float]:
    """For independent values with one mean, whose variances average at most `variance`."""
    variance = max(variance, _VARIANCE_FLOOR * max(float(np.abs(values).max()), 1e-100) ** 2)
    method = method_for(len(values), delta)
    return method.lower_end(values, variance), -method.lower_end(-values, variance)


class InfidelityTest(NamedTuple):
    """Under infidelity ε, values − slopes · ε has mean zero and a bounded variance."""

    values: Array
    slopes: Array | float  # not negative
    variance: Callable[[float, float], float]  # an upper bound on [a, b], or a lower one on [b, a]
    delta: float

    def rejects(self, low: float, high: float) -> bool:
        """True only if the test rejects every ε in [low, high]."""
        method = method_for(len(self.values), self.delta)
        least = max(self.variance(high, low), _VARIANCE_FLOOR)
        most = max(self.variance(low, high), _VARIANCE_FLOOR)
        # How far the data lie above the cell, and how far below.
        sides = self.values - self.slopes * high, self.slopes * low - self.values
        return any(method.rejects(side, least, most) for side in sides)

    def hull(self) -> tuple[float, float] | None:
        return search.hull(self.rejects)
