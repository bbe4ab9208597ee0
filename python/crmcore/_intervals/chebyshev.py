"""Chebyshev's test, which holds down to one circuit."""

from __future__ import annotations

import math

from .._support.types import Array
from .method import IntervalMethod


class Chebyshev(IntervalMethod):
    name = "Chebyshev's test"

    def rejects(self, residuals: Array, least: float, most: float) -> bool:
        return float(residuals.mean()) > math.sqrt(most / self.ratio(len(residuals)))

    def lower_end(self, values: Array, variance: float) -> float:
        return float(values.mean()) - math.sqrt(variance / self.ratio(len(values))) * (1 + 1e-12)

    def circuits(self, ratio: float) -> float:
        return ratio / self.delta

    def ratio(self, circuits: int) -> float:
        return circuits * self.delta
