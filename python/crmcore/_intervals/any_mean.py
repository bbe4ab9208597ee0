"""A sequential interval for any mean, from a constant bound on the variance."""

from __future__ import annotations

import math

import numpy as np

from .._support.types import Array
from .betting import QUADRATIC, Bets, Groups, log_sum
from .fixed import VARIANCE_FLOOR
from .method import log_term

# Rates in units of 1/√variance. The rate u suits about 2 ln(2/δ)/u² circuits, so most of the
# capital serves 10 to a million.
_RATES = 2.0 ** np.arange(2, -15, -1)
_WEIGHTS = np.where((_RATES <= 1) & (_RATES >= 2**-8), 1, 0.1)
_BISECTIONS = 40


def sequential_mean_interval(values: Array, variance: float, delta: float) -> tuple[float, float]:
    """For independent values with one mean, each with at most that variance."""
    variance = max(variance, VARIANCE_FLOOR * max(float(np.abs(values).max()), 1e-100) ** 2)
    mean, unit = float(values.mean()), math.sqrt(variance)
    groups = Groups.of((values - mean) / unit, np.ones(len(values)))
    bets = Bets(QUADRATIC, _WEIGHTS / _WEIGHTS.sum(), _RATES[None])
    start = np.log(bets.weights) - len(values) * np.log1p(_RATES**2 / 3)

    def distance(side: int) -> float:
        """The capital only grows with the candidate's distance to that side."""

        def rejects(far: float) -> bool:
            gain = groups.log_gain(bets, side, np.array([[side * far]]))[0]
            return bool(log_sum(start + gain) >= log_term(delta))

        near, far = 0.0, 1.0
        while not rejects(far):
            near, far = far, 2 * far
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            near, far = (near, middle) if rejects(middle) else (middle, far)
        return far

    return mean - unit * distance(-1), mean + unit * distance(1)
