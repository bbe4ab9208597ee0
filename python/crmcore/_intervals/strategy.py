"""Which bets are placed against each candidate infidelity, and what they cost.

Nothing here sees a measured value or the number of circuits. That is what lets the user stop at
will.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._support.types import Array
from .betting import LINEAR, QUADRATIC, Bets, Factor
from .fixed import VARIANCE_FLOOR
from .overshoot import NEGLECTED, ValueRange

# (low, high, the mean of 1/shots) to at least one circuit's variance, for every ε in [low, high].
VarianceOn: TypeAlias = Callable[[float, float, float], float]
# (side, pieces, shots) to the bets against those pieces.
Ladder: TypeAlias = Callable[[int, Array, float], Bets]

# All candidates between two neighbouring edges form a piece, and meet the same bets.
EDGES = np.concatenate([[0], 2.0 ** np.arange(-50, -30, 2), 2.0 ** np.arange(-30, 0.1, 0.25)])
_MIDDLES = (EDGES[:-1] + EDGES[1:]) / 2

# Three ladders of bets share what the planned bet leaves. Their shares sum to 1.
# Rates in units of 1/√variance. They catch whatever the plan did not expect.
_BROAD_RATES, _BROAD_SHARE = 4.0 ** np.arange(1, -7, -1), 0.03
# Octaves above the planned gap.
_OCTAVES = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
_OCTAVE_SHARES = np.array([0.005, 0.015, 0.04, 0.115, 0.11, 0.07, 0.07, 0.015, 0.005, 0.005])
# Fractions of the best rate that the range allows; or, where the range is no help, more octaves.
_FRACTIONS, _SPARE_OCTAVES = 2 ** -np.array([0, 1, 1.5, 2]), np.array([1.7, -1.5, -2.5, -3.5])
_RANGE_SHARES = np.array([0.32, 0.11, 0.05, 0.04])


def piece_of(candidates: Array) -> Array:
    return np.clip(np.searchsorted(EDGES, candidates, side="right") - 1, 0, len(EDGES) - 2)


@dataclass(frozen=True)
class Strategy:
    """Side 1 bets that the candidate is too high, and side −1 that it is too low."""

    variance: VarianceOn
    value_range: ValueRange | None
    delta: float
    rtol: float  # The bets are at their best for an interval of this relative half-width.

    @property
    def planned_weight(self) -> float:
        """The planned bet's share w. It keeps ln(1/w) within 0.28 ln(2/δ)."""
        return float(max(self.delta / 2, 0.005) ** 0.28)

    @property
    def ladders(self) -> tuple[Ladder, ...]:
        """Their weights sum to 1. The cheapest to evaluate comes first."""
        return self._broad, self._planned, self._ranged

    def variances(self, lows: Array, highs: Array, per_shot: float) -> Array:
        """A column, with one row for each cell."""
        cells = zip(lows.tolist(), highs.tolist(), strict=True)
        return np.maximum([[self.variance(a, b, per_shot)] for a, b in cells], VARIANCE_FLOOR)

    def aim(self, side: int, candidates: Array, shots: float) -> tuple[Array, Array]:
        """Columns of the planned gap from each candidate to the truth, and of the variance."""
        gap = candidates[:, None] * self.rtol / max(1 + side * self.rtol, 0.5)
        return gap, self.variances(candidates, candidates, 1 / shots)

    def _broad(self, side: int, pieces: Array, shots: float) -> Bets:
        weight = (1 - self.planned_weight) * _BROAD_SHARE / len(_BROAD_RATES)
        rates = _BROAD_RATES / np.sqrt(self.aim(side, _MIDDLES[pieces], shots)[1])
        return Bets(QUADRATIC, np.full(len(_BROAD_RATES), weight), rates)

    def _planned(self, side: int, pieces: Array, shots: float) -> Bets:
        gap, variance = self.aim(side, _MIDDLES[pieces], shots)
        weights = np.append(self.planned_weight, (1 - self.planned_weight) * _OCTAVE_SHARES)
        return Bets(QUADRATIC, weights, best_rate(gap * 2.0 ** np.append(0, _OCTAVES), variance))

    def _ranged(self, side: int, pieces: Array, shots: float) -> Bets:
        """From the linear bet that wins most if the shots are the only noise."""
        pieces, rows = np.unique(pieces, return_inverse=True)
        middles = _MIDDLES[pieces]
        gap, variance = self.aim(side, middles, shots)
        weights = (1 - self.planned_weight) * _RANGE_SHARES
        spare = best_rate(gap * 2.0**_SPARE_OCTAVES, variance)
        if self.value_range is None:
            return Bets(QUADRATIC, weights, spare[rows])
        planned = best_rate(gap, variance)
        fastest = np.maximum(2 / middles, 2 * planned[:, 0])
        trials = Bets(LINEAR, weights, np.geomspace(planned[:, 0], fastest, 64, axis=1))
        gain = 1 + trials.rates * gap
        shot_noise = variance - self.variances(middles, middles, 0)
        growth = np.log(gain) - shot_noise * (trials.rates / gain) ** 2 / 2
        growth -= self.log_price(trials, side, middles, middles, 1 / shots, shots)
        best = np.take_along_axis(trials.rates, growth.argmax(axis=1)[:, None], axis=1)
        # The planned bet's guaranteed growth is half its rate times the gap.
        helps = (growth.max(axis=1, keepdims=True) > 0.75 * planned * gap)[rows]
        factor = Factor(*(np.where(helps, a, b) for a, b in zip(LINEAR, QUADRATIC, strict=True)))
        return Bets(factor, weights, np.where(helps, best[rows] * _FRACTIONS, spare[rows]))

    def log_price(
        self, bets: Bets, side: int, lows: Array, highs: Array, per_shot: float, fewest: float
    ) -> Array:
        """At least the mean of ln E f(λξ) over the circuits, for each true ε in each cell."""
        variance, linear = self.variances(lows, highs, per_shot), bets.factor.curvature == 0
        price = bets.factor.curvature * bets.rates**2 * variance
        if self.value_range is not None and np.any(linear):
            level = -LINEAR.knee / bets.rates
            excess = self.value_range.excess(side, lows[:, None], highs[:, None], fewest, level)
            # The circuits that the range leaves out, and the rounding of the values.
            excess += np.sqrt(NEGLECTED * variance) + math.sqrt(VARIANCE_FLOOR)
            price = np.where(linear, bets.rates * np.minimum(excess, variance / (4 * level)), price)
        return np.asarray(np.log1p(price))


def best_rate(gap: Array, variance: Array) -> Array:
    """The rate of the quadratic bet whose guaranteed growth is the fastest."""
    return np.asarray(gap / (variance + gap**2 / 3))
