"""The parts of the sequential test, each against a plain computation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from crmcore._ensembles import ranges
from crmcore._intervals.betting import LINEAR, QUADRATIC, Bets, Groups
from crmcore._intervals.drifting import drift_bets
from crmcore._intervals.overshoot import shots_excess
from crmcore._intervals.sequential import SteadyTest
from crmcore._intervals.strategy import EDGES, Strategy, piece_of

STEPS = np.linspace(-50, 50, 200_001)


def stabilizer_strategy(delta=0.01, has_range=True):
    value_range = ranges.DirectRange(1.0, True) if has_range else None
    return Strategy(lambda _, b, per_shot: b * b + 4 * b * per_shot, value_range, delta, 0.25)


def test_the_inequalities_of_the_proof():
    t, f = STEPS, QUADRATIC(STEPS)
    assert (f <= 1 + t + t**2 / 3 + 1e-12).all()
    assert (np.log(f) >= t - t**2 / 6 - 1e-12).all()
    np.testing.assert_allclose(LINEAR(t), 1 + t + np.maximum(-t - 31 / 32, 0), atol=1e-12)
    for factor in (QUADRATIC, LINEAR):
        assert (np.diff(factor(t)) >= -1e-12).all()
        bends = -np.diff(np.log(factor(t)), 2) / (t[1] - t[0]) ** 2
        assert (np.maximum.accumulate(bends[::-1])[::-1] <= factor.bend(t[:-2]) + 1e-6).all()


@given(st.floats(1e-6, 0.999), st.integers(1, 3000), st.floats(-3, 8))
def test_the_shots_tail_bounds_the_binomial_one(q, shots, sigmas):
    level, failures = sigmas * math.sqrt(q / shots), np.arange(shots + 1)
    chances = np.exp(stats.binom.logpmf(failures, shots, q))  # SciPy 1.10 warns in pmf.
    exact = chances @ np.maximum(failures / shots - q - level, 0)
    bound = shots_excess(q * (1 - q), 1 - q, shots, np.array(level))
    assert exact <= bound * (1 + 1e-9)
    if q * shots > 20 and q < 0.05 and sigmas < 3:  # Bennett's bound is made for rare failures.
        assert bound < 5 * exact


@pytest.mark.parametrize("delta", [1e-9, 0.01, 0.5])
@pytest.mark.parametrize("has_range", [True, False])
def test_the_capital_starts_at_one(delta, has_range):
    strategy = stabilizer_strategy(delta, has_range)
    for side in (-1, 1):
        weights = [ladder(side, np.array([50]), 100).weights for ladder in strategy.ladders]
        assert np.concatenate(weights).sum() == pytest.approx(1, abs=1e-12)
        for guess in (None, 0.01):
            assert drift_bets(strategy, side, 100, guess)[0].weights.sum() == pytest.approx(1)


@given(st.integers(0, 1000), st.sampled_from([QUADRATIC, LINEAR]), st.sampled_from([-1, 1]))
def test_groups_never_flatter_a_bet_and_cost_it_little(seed, factor, side):
    rng = np.random.default_rng(seed)
    slopes = rng.exponential(size=3000)
    values = 0.1 * slopes + 0.02 * rng.standard_t(3, size=3000)
    rates, at = np.array([[0.1, 3, 30, 1e4]]), rng.uniform(0.095, 0.105, (3, 1))
    t = rates[..., None] * side * (slopes * at[..., None] - values)
    groups = Groups.of(values, slopes)
    loss = np.log(factor(t)).sum(axis=-1) - groups.log_gain(Bets(factor, None, rates), side, at)
    assert len(groups.counts) < 600
    assert (loss >= -1e-9).all()
    assert (loss[:, 0] < 0.02 * (t[:, 0] ** 2).sum(axis=-1)).all()


def plain_log_capital(strategy, side, candidate, values, shots):
    """Circuit by circuit, with nothing pooled."""
    at, logs = np.array([candidate]), []
    for ladder in strategy.ladders:
        total = 0
        for count in np.unique(shots):
            bets = ladder(side, piece_of(at), shots[0] * 2.0 ** round(math.log2(count / shots[0])))
            t = bets.rates * side * (candidate - values[shots == count, None])
            price = strategy.log_price(bets, side, at, at, 1 / count, count)
            total = total + (np.log(bets.factor(t)) - price).sum(axis=0)
        logs.extend(np.log(bets.weights) + total)
    return special.logsumexp(logs)


@pytest.mark.parametrize("choices", [[5000], [3], [1, 700, 3000, 5000]])
@pytest.mark.parametrize("count", [1, 40, 3000])
def test_the_interval_is_what_the_bets_leave(choices, count):
    rng, strategy = np.random.default_rng(1), stabilizer_strategy()
    shots = rng.choice(choices, count)
    values = 2 * rng.binomial(shots, 0.02 * rng.random(count)) / shots
    low, high = SteadyTest(values, 1.0, shots, strategy).hull()
    for side, end, limit in ((-1, low, 1e-9), (1, high, 1 - 1e-9)):
        if 0 < end < 1:
            for outside in np.geomspace(end * (1 + side * 1e-9), limit, 6):
                assert plain_log_capital(strategy, side, outside, values, shots) >= math.log(200)
            inside = end * (1 - side * 1e-9)
            assert plain_log_capital(strategy, side, inside, values, shots) < math.log(200) + 0.1
    assert high < 1 or count == 1


def test_later_circuits_do_not_change_the_bets_on_earlier_ones():
    rng, strategy, at = np.random.default_rng(1), stabilizer_strategy(), np.array([0.02])
    shots = np.array([1000] * 50 + [10] * 50 + [10**6] * 50)
    values = 2 * rng.binomial(shots, 0.01) / shots

    def logs(make, rows):
        ladders = make(values[rows], shots[rows]).ladders()
        return np.concatenate([winnings(1, at, at)[1][0] for winnings in ladders])

    def steady(x, r):
        return SteadyTest(x, 1.0, r, strategy)

    # What the last 50 add is the same, whether or not the middle 50 were run.
    without = np.r_[:50, 100:150]
    added = logs(steady, slice(150)) - logs(steady, slice(100))
    np.testing.assert_allclose(added, logs(steady, without) - logs(steady, slice(50)), atol=1e-9)


def test_the_pieces_cover_every_infidelity():
    assert (EDGES[0], EDGES[-1]) == (0, 1)
    assert (piece_of(EDGES[:-1]) == np.arange(len(EDGES) - 1)).all()
