"""How many direct settings the calibrated interval needs, by the device's table."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._intervals import calibrated
from .._intervals.method import log_term
from .._support.types import Array

# Each sampled setting gets so many normal deviates for its parity and for its control's.
_DRAWS = 8


class ExpectedPairs(NamedTuple):
    """Some drawn settings, under stochastic errors of the state and with perfect resets."""

    ideal: Array
    damping: Array
    expected_start: Array
    least_start: Array
    scale: float
    least_ideal: float
    infidelity: float

    def _excess(self, shots: float, worst: float) -> tuple[float, float, float]:
        """The bias, the variance and the range of the value that bounds the infidelity."""
        normal = np.random.default_rng(0).normal(size=(2, _DRAWS, len(self.ideal)))
        normal = np.concatenate([normal, -normal], axis=1)
        weights = 1 / (self.damping * self.expected_start)
        actual = self.ideal * (1 - self.infidelity)
        means = actual / self.expected_start, np.ones(len(actual))
        measured, control = (
            mean + noise * np.sqrt((weights**2 - mean**2) / shots)
            for mean, noise in zip(means, normal, strict=True)
        )
        limits = calibrated.expectation_range(self.ideal, worst)
        parities = calibrated.pessimistic_parity(measured, control, self.least_start, *limits)
        values = self.scale * (self.ideal - parities)
        cap = float(np.quantile(weights, 1 - 1 / calibrated.PILOT)) ** calibrated.CAP_EXPONENT
        top = -self.scale * calibrated.floors(cap, self.least_ideal, worst)[0]
        return self.scale * float((actual - parities).mean()), float(values.var()), top

    def floor(self) -> float:
        """How far above the infidelity the interval ends with unlimited settings and shots."""
        return self._excess(math.inf, min(1.5 * self.infidelity, 1))[0]

    def settings(self, shots: float, upper_end: float, delta: float) -> float:
        """The number after which the interval typically ends at `upper_end`."""
        needed = 1.0
        for low, high in calibrated.cells_for(self.least_ideal):
            if high > upper_end:
                bias, variance, top = self._excess(shots, high)
                bets = calibrated.STAKES / top
                gap = max(low, upper_end) - self.infidelity - bias
                growth = bets * (gap - bets * variance / 2)
                best = float((growth / (log_term(delta) - calibrated.LOG_SHARES)).max())
                needed = max(needed, 1 / best if best > 0 else math.inf)
        return calibrated.PILOT + needed
