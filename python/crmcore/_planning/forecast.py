"""What a sequential test will cost."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from .._intervals.anytime import expected_circuits
from .._intervals.cost import whole_circuits
from .._intervals.evidence import Evidence
from .._intervals.strategy import Strategy
from .._support.bits import inverse_dimension
from .._support.types import Assumption
from .._variance.variance import KnownTarget
from .tradeoff import Tradeoff

# By default a plan takes this many times the circuits that unlimited shots would need.
_EXTRA_CIRCUITS = 2


@dataclass(frozen=True)
class Forecast(Tradeoff):
    """`circuits` is the typical number: that under depolarizing noise, which the test is not told.

    The inherited fields are those of the fixed test.
    """

    infidelity: float
    strategy: Strategy
    assumed: Evidence  # the variance that the test allows for
    benign: Evidence  # and the one that it typically meets

    @staticmethod
    def of(
        fixed: Tradeoff, target: KnownTarget, assume: Assumption, epsilon: float, distance: float
    ) -> Forecast:
        """`distance` is that of `Evidence`: zero if the target is the prior."""
        ensemble = target.ensemble
        bounds = [ensemble.variance_bound(target, noise) for noise in (assume, "depolarizing")]
        is_matched = ensemble.is_design and bounds[0].matched < math.inf and not distance
        reach = 1 - inverse_dimension(target.num_qubits)
        spread = math.sqrt(bounds[0].ideal) / reach if is_matched else None
        assumed, benign = (
            Evidence(np.zeros(1), 1.0, np.ones(1), bound, distance, slope_spread=spread)
            for bound in bounds
        )
        value_range = None if distance else ensemble.value_range(target, is_matched)
        strategy = Strategy(assumed.variance, value_range, fixed.delta, fixed.error / epsilon)
        sizes = fixed.between, fixed.within, fixed.error, fixed.delta
        return Forecast(*sizes, epsilon, strategy, assumed, benign)

    def _expected(self, evidence: Evidence, shots: float, is_normal: bool) -> float:
        epsilon, shots = self.infidelity, min(shots, 1e100)
        between = evidence.variance(epsilon, epsilon, 0)
        within = evidence.variance(epsilon, epsilon, 1 / shots) - between
        # A candidate's own prior is off by the gap, which the slopes turn into variance.
        between = (math.sqrt(between) + self.error * (evidence.slope_spread or 0)) ** 2
        return expected_circuits(self.strategy, epsilon, shots, between + within, is_normal)

    def worst_case(self, shots: float) -> int:
        return whole_circuits(self._expected(self.assumed, shots, is_normal=False))

    def circuits(self, shots: float) -> int:
        typical = self._expected(self.benign, shots, is_normal=True)
        return whole_circuits(min(typical, self.worst_case(shots)))

    def _options(self) -> list[int]:
        """Round numbers of shots, up to where their noise is a hundredth of the error bar."""
        decades = math.ceil(math.log10(1 + self.within / (self.error / 100) ** 2))
        digits = 10, 12, 15, 20, 25, 30, 40, 50, 60, 80
        return sorted({step * 10**k // 10 for k in range(decades + 1) for step in digits})

    def candidates(self) -> list[tuple[int, int]]:
        return [(self.circuits(shots), shots) for shots in self._options()]

    def balanced(self) -> int:
        """Never fewer shots than for the fixed test, whose plan then bounds the worst case."""
        options = self._options()
        allowed = max(_EXTRA_CIRCUITS * self.circuits(options[-1]), self.few_circuits)
        place = bisect_left(options, True, key=lambda shots: self.circuits(shots) <= allowed)
        fixed = Tradeoff(self.between, self.within, self.error, self.delta)
        return max(options[place], fixed.balanced())
