"""The sequential test for a run's evidence, and what it will cost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.types import Array
from .analysis import Analysis
from .betting import LINEAR, Bets, time_to_reach
from .drifting import DriftingTest
from .evidence import Evidence
from .method import log_term
from .overshoot import ValueRange
from .sequential import SequentialTest, SteadyTest
from .strategy import Strategy, piece_of


def sequential_test(
    evidence: Evidence, value_range: ValueRange | None, delta: float, analysis: Analysis
) -> SequentialTest:
    """Under drift, the slopes must be 1."""
    values, shots = evidence.values, evidence.shots
    # The bets may know the first circuit's shots, but nothing that depends on the run's length.
    first = replace(evidence, shots=shots[:1])
    strategy = Strategy(first.variance, value_range, delta, analysis.rtol)
    if evidence.drift == 1:
        return SteadyTest(values, evidence.slopes, shots, strategy)
    return DriftingTest(values, float(shots[0]), evidence.variance, strategy, analysis.infidelity)


def expected_circuits(
    strategy: Strategy, infidelity: float, shots: float, variance: float, is_normal: bool
) -> float:
    """When the expected winnings reject (1 + rtol) times the infidelity.

    This is a forecast for normal values of that variance, or else a bound for all such values.
    """
    at = np.array([min((1 + strategy.rtol) * infidelity, 1)])
    gap = strategy.rtol * infidelity
    nodes, shares = np.polynomial.hermite_e.hermegauss(40)

    def growth(bets: Bets) -> Array:
        if is_normal:
            residuals = gap + np.sqrt(variance) * nodes[:, None]
            gain = shares @ np.log(bets.factor(bets.rates * residuals)) / shares.sum()
        else:
            gain = bets.rates * gap - bets.rates**2 * (gap**2 + variance) / 6
            gain = np.where(bets.factor.curvature, gain, np.log1p(LINEAR.knee))
        return np.ravel(gain - strategy.log_price(bets, 1, at, at, 1 / shots, shots))

    ladders = [ladder(1, piece_of(at), shots) for ladder in strategy.ladders]
    weights = np.concatenate([bets.weights for bets in ladders])
    rates = np.concatenate([growth(bets) for bets in ladders])
    return time_to_reach(log_term(strategy.delta), weights, rates)
