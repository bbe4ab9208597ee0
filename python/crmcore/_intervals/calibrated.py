"""An interval for the infidelity from direct settings and their controls.

It holds at all numbers of settings at once. docs/calibration.md has the proof, in the same letters.
"""

from __future__ import annotations

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from .method import log_term

# So many pairs only choose the weights and the bets. The bound rests on those that follow.
PILOT = 16
# The bets, as shares of the largest that cannot lose everything, and the logarithm of the share
# of delta that each may spend.
STAKES = 0.95 / 2.0 ** np.arange(10)
LOG_SHARES = -math.log(2) * np.arange(1, len(STAKES) + 1)
# The largest weight is the pilot's largest to this power, which leaves room for the later ones.
CAP_EXPONENT = 1.1
_GROWTHS = [1.06**k for k in range(1, 128)]


class ParityPairs(NamedTuple):
    """One entry for each setting and its control, in the order in which they ran."""

    ideal: Array  # s, the size of the target's expectation of the setting's Pauli
    measured: Array  # y, the mean parity on the state, signed so that the target's is positive
    control: Array  # z, the mean parity on the control, signed likewise
    weights: Array  # w, at least 1; after the pilot, each comes from earlier controls alone
    prepared: Array  # r in [0, 1], the least expectation of the Pauli in the control's real state

    def first(self, count: int) -> ParityPairs:
        return ParityPairs(*(column[:count] for column in self))


def cells_for(least_ideal: float) -> list[tuple[float, float]]:
    """Each cell of infidelities is tested with the range that its upper end allows.

    Up to 1/2, a stabilizer target has the same range in all, so one cell serves.
    """
    edges = (2.0 ** (-k / 2) for k in range(2 if least_ideal == 1 else 16, -1, -1))
    return list(itertools.pairwise((0.0, *edges)))


def expectation_range(ideal: Array, infidelity: float) -> tuple[Array, Array]:
    """α, β ≥ 0 such that a state this close to the target has its expectations in [−α, β]."""
    angle, turn = np.arccos(np.minimum(ideal, 1)), 2 * math.asin(math.sqrt(infidelity))
    alpha = np.maximum(-np.cos(np.minimum(angle + turn, math.pi)), 0)
    return alpha, np.cos(np.maximum(angle - turn, 0))


def pessimistic_parity(
    measured: Array, control: Array, prepared: Array, alpha: Array, beta: Array
) -> Array:
    """G, from weighted parities. Whatever the damping, its mean is at most the expectation."""
    near = np.clip(1 - control, -0.5, 0.5)
    far = 1.5 * (1 - control - near)
    doubt = alpha * (near**2 + np.maximum(far, 0) + 1 - prepared) + beta * np.maximum(-far, 0)
    return np.asarray(prepared * measured * (1 + near) - doubt)


def least_parity(cap: float, alpha: Array, beta: Array) -> Array:
    """The least G that weights up to `cap` can give. It is concave between these corners."""
    corners = itertools.product((-cap, 0.5, min(1.5, cap), cap), (0.0, 1.0))
    control, prepared = np.transpose(list(corners))[..., None]
    return np.asarray(pessimistic_parity(np.array(-cap), control, prepared, alpha, beta).min(0))


def floors(cap: float, least_ideal: float, worst: float) -> tuple[float, float]:
    """No setting takes G − s below the first, or G + s for the opposite sign below the second.

    As s grows, α falls and β rises, so the ends of a stretch of s bound all of it.
    """
    ideal = np.linspace(least_ideal, 1, 33)
    alpha, beta = expectation_range(ideal, worst)
    below = least_parity(cap, alpha[:-1], beta[1:]) - ideal[1:]
    above = least_parity(cap, beta[1:], alpha[:-1]) + ideal[:-1]
    return float(below.min()), float(above.min())


def _least_mean(values: Array, floor: float, level: float, growth: float) -> float:
    """Below the mean expectation of the values after the pilot, which are all at least `floor`."""
    centre = max(float(values[:PILOT].mean()), floor + 1)
    gains, bets = values[PILOT:] - centre, STAKES / (centre - floor)
    wealth = np.array([np.log1p(bet * gains).sum() for bet in bets])
    return centre + float(((wealth - (level - LOG_SHARES) / growth) / bets).max()) / len(gains)


class CalibratedTest(NamedTuple):
    pairs: ParityPairs
    scale: float  # D: the infidelity is D times the mean of s less the state's expectation
    least_ideal: float  # no setting that can be drawn has a smaller s
    delta: float
    drift: float
    growth: float = 1  # for forecasts: as if there were so many times as many pairs like these

    def _ends(self, worst: float) -> tuple[float, float]:
        """For the mean infidelity after the pilot, if no circuit's is above `worst`."""
        ideal, measured, control, weights, prepared = self.pairs
        cap = float(weights[:PILOT].max()) ** CAP_EXPONENT
        measured, control = (np.minimum(weights, cap) * mean for mean in (measured, control))
        alpha, beta = expectation_range(ideal, worst)
        floor_below, floor_above = floors(cap, self.least_ideal, worst)
        below = pessimistic_parity(measured, control, prepared, alpha, beta) - ideal
        above = pessimistic_parity(-measured, control, prepared, beta, alpha) + ideal
        test = log_term(self.delta), self.growth
        low = _least_mean(above, floor_above, *test)
        high = -_least_mean(below, floor_below, *test)
        return self.scale * low, self.scale * high

    def hull(self) -> tuple[float, float] | None:
        """The hull of the mean infidelities that are not rejected, or None if all are."""
        count, drift = len(self.pairs.ideal), self.drift
        if count <= PILOT:
            return 0.0, 1.0
        if drift == 1:
            cells = [(*self._ends(b), a, b) for a, b in cells_for(self.least_ideal)]
        else:
            # The pilot's states count towards the run's average, and may be the best or the worst.
            share = PILOT / count / self.growth
            low, high = (end * (1 - share) for end in self._ends(1.0))
            steady = high / (1 - drift * share) if drift * share < 1 else math.inf
            cells = [(low, min(high + share, steady), 0.0, 1.0)]
        ends = [(max(low, a), min(high, b)) for low, high, a, b in cells]
        kept = [(low, high) for low, high in ends if low <= high]
        return (kept[0][0], kept[-1][1]) if kept else None

    def more_pairs(self, threshold: float) -> int | None:
        """About how many more would move the interval off the threshold; None if very many."""

        def decides(growth: float) -> bool:
            ends = self._replace(growth=growth).hull()
            return ends is None or not ends[0] <= threshold < ends[1]

        place = bisect.bisect_left(_GROWTHS, True, key=decides)
        if place == len(_GROWTHS):
            return None
        return math.ceil((_GROWTHS[place] - 1) * len(self.pairs.ideal))
