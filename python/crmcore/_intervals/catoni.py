"""Catoni's test, whose cost grows only as ln(1/δ)."""

from __future__ import annotations

import math

import numpy as np

from .._support.types import Array
from .method import IntervalMethod, log_term
from .search import RESOLUTION


def influence(x: Array) -> float:
    """The sum of ψ over the entries."""
    size = np.minimum(np.abs(x), 1e150)
    return float(np.copysign(np.log1p(size * (1 + size / 2)), x).sum())


class Catoni(IntervalMethod):
    name = "Catoni's test"

    def _rate(self, count: int, variance: float) -> float:
        return math.sqrt(2 * log_term(self.delta) / (count * variance))

    def rejects(self, residuals: Array, least: float, most: float) -> bool:
        slow, fast = (self._rate(len(residuals), variance) for variance in (most, least))
        return influence(residuals * np.where(residuals > 0, slow, fast)) > 2 * log_term(self.delta)

    def lower_end(self, values: Array, variance: float) -> float:
        rate = self._rate(len(values), variance)
        # The statistic falls as the mean rises. At `low`, every term exceeds 2L/N.
        reach = 2 * math.exp(min(log_term(self.delta) / len(values), 340))
        low, high = float(values.min()) - reach / rate, float(values.max())
        step = RESOLUTION / (rate * len(values))
        while high - low > step and low < (middle := (low + high) / 2) < high:
            if influence(rate * (values - middle)) > 2 * log_term(self.delta):
                low = middle
            else:
                high = middle
        return low

    def circuits(self, ratio: float) -> float:
        return 2 * log_term(self.delta) * (1 + ratio)

    def ratio(self, circuits: int) -> float:
        return circuits / (2 * log_term(self.delta)) - 1
