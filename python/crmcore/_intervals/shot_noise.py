"""An interval for a sum of independent bounded shots. docs/fixed-bases.md has the proof."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._support.types import Array

# The part of delta that pays for bounding the variance.
_VARIANCE_SHARE = 0.1


class ShotNoise(NamedTuple):
    """One entry per basis. The shots of a basis are alike, and each adds one value to the sum."""

    shots: Array
    ranges: Array  # the length of an interval that holds every possible value
    squares: Array  # the sum of the values' squared distances from their mean

    def _variances(self) -> tuple[float, float]:
        """The estimated variance from bases with several shots, and a bound on the others'."""
        several = self.shots > 1
        shots = self.shots[several]
        estimated = float(self.squares[several] @ (shots / (shots - 1)))
        return estimated, float(np.sum(self.ranges[~several] ** 2)) / 4

    @property
    def stderr(self) -> float:
        return math.sqrt(sum(self._variances()))

    def _variance_bound(self, delta: float) -> float:
        """Fails with probability at most delta."""
        estimated, single = self._variances()
        per_pair = np.where(self.shots > 1, self.shots / np.maximum(self.shots // 2, 1), 0)
        margin = np.max(per_pair * self.ranges**2, initial=0) / 4 * -math.log(delta)
        return single + (math.sqrt(margin) + math.sqrt(margin + estimated)) ** 2

    def half_width(self, delta: float) -> float:
        """The sum is further than this from its mean with probability at most delta."""
        log = math.log(2 / (1 - _VARIANCE_SHARE)) - math.log(delta)
        jump = float(np.max(self.ranges, initial=0)) * log / 3
        variance = self._variance_bound(_VARIANCE_SHARE * delta)
        bernstein = jump + math.sqrt(jump**2 + 2 * variance * log)
        hoeffding = math.sqrt(float(self.shots @ self.ranges**2) * log / 2)
        return min(bernstein, hoeffding)
