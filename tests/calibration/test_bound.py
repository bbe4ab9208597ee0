"""The calibrated interval on bare parities, under the noise that is worst for each of its terms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crmcore._intervals import calibrated
from crmcore._intervals.calibrated import CalibratedTest, ParityPairs

unit, signed = st.floats(0, 1), st.floats(-1, 1)


@given(
    st.lists(signed, min_size=2, max_size=2),
    unit,
    st.floats(1, 9),
    unit,
    unit,
    st.tuples(unit, unit, unit),
)
def test_the_pessimistic_parity_never_flatters(readings, chance, weight, least, more, ranges):
    """The control reads one of two values. Its mean and the reset then fix the damping."""
    alpha, beta, place = ranges
    start = max(least + more * (1 - least), 1e-3)
    actual, chances = place * (alpha + beta) - alpha, np.array([chance, 1 - chance])
    damping = chances @ readings / start
    values = calibrated.pessimistic_parity(
        weight * damping * actual, weight * np.array(readings), least, alpha, beta
    )
    assert chances @ values <= actual + 1e-9


@given(st.floats(1, 9), signed, signed, unit, unit, unit)
def test_no_pair_falls_below_the_range_of_the_bets(cap, measured, control, start, ideal, worst):
    alpha, beta = calibrated.expectation_range(ideal, worst)
    below, above = calibrated.floors(cap, ideal * start, worst)
    readings = cap * measured, cap * control, start
    assert calibrated.pessimistic_parity(*readings, alpha, beta) - ideal >= below - 1e-7
    assert calibrated.pessimistic_parity(*readings, beta, alpha) + ideal >= above - 1e-7


@given(st.floats(0, math.pi / 2), st.floats(-math.pi, math.pi))
def test_a_rotated_qubit_stays_in_the_range_of_expectations(angle, turn):
    alpha, beta = calibrated.expectation_range(np.cos(angle), math.sin(turn / 2) ** 2)
    assert -alpha - 1e-7 <= math.cos(angle + turn) <= beta + 1e-7


def draw(rng, actual, damping, weights, *, start=1.0, least=1.0, shots=400):
    means = damping * actual, damping * start * np.ones(len(actual))
    measured, control = (2 * rng.binomial(shots, (1 + mean) / 2) / shots - 1 for mean in means)
    ones = np.ones(len(actual))
    return ParityPairs(ones, measured, control, weights * ones, least * ones)


def single_error(rng, count, infidelity):
    return np.where(rng.random(count) < 0.5, 1 - 2 * infidelity, 1)


def hidden_error(rng, count):
    """The Paulis that see the error are damped more, and the weights do not know."""
    actual = single_error(rng, count, 0.2)
    return draw(rng, actual, np.where(actual < 1, 0.4, 0.9), 1.3)


def hidden_sign(rng, count):
    """Half of the Paulis have the wrong sign and cannot be read; the rest are read well."""
    actual = single_error(rng, count, 1.0)
    return draw(rng, actual, np.where(actual < 0, 0.0, 1), 1.0)


def failed_resets(rng, count):
    return draw(rng, single_error(rng, count, 0.2), 0.8, 1.4, start=0.9, least=0.9)


def rare_twirls(rng, count):
    """One twirl in 200 reverses the parity, so a short run may never meet one."""
    pairs = draw(rng, np.full(count, 0.8), 1.0, 1.0)
    signs = np.where(rng.random((2, count)) < 0.005, -1, 1)
    return pairs._replace(measured=signs[0] * pairs.measured, control=signs[1] * pairs.control)


def single_shots(rng, count):
    return draw(rng, single_error(rng, count, 0.2), 0.7, 1 / 0.7, shots=1)


def misses(make, truth, runs=40, delta=0.2):
    """How many runs exclude the truth at any of three looks."""
    rng, count = np.random.default_rng(1), 0
    for _ in range(runs):
        pairs = make(rng, 3000)
        looks = (CalibratedTest(pairs.first(n), 1, 1, delta, 1).hull() for n in (100, 500, 3000))
        count += any(ends is None or not ends[0] <= truth <= ends[1] for ends in looks)
    return count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "truth"),
    [
        (hidden_error, 0.2),
        (hidden_sign, 1),
        (failed_resets, 0.2),
        (rare_twirls, 0.2),
        (single_shots, 0.2),
    ],
)
def test_coverage(make, truth):
    assert misses(make, truth) <= 8


def test_coverage_fails_if_the_resets_are_worse_than_stated():
    def understated(rng, count):
        return failed_resets(rng, count)._replace(prepared=np.ones(count))

    assert misses(understated, 0.2, runs=5) == 5


@pytest.mark.parametrize("drift", [1, 4, math.inf])
def test_the_interval_shrinks_to_the_truth(drift):
    rng = np.random.default_rng(2)
    pairs = draw(rng, single_error(rng, 40_000, 0.05), 0.8, 1.25, shots=10_000)
    low, high = CalibratedTest(pairs, 1, 1, 0.01, drift).hull()
    assert 0.045 < low < 0.05 < high < 0.055


@pytest.mark.parametrize("drift", [250, math.inf])
@pytest.mark.parametrize("bad", [0, 2000])
def test_drift_counts_a_burst_even_in_the_pilot(drift, bad):
    actual = np.ones(4000)
    actual[bad : bad + calibrated.PILOT] = 0
    pairs = draw(np.random.default_rng(3), actual, 1.0, 1.0)
    low, high = CalibratedTest(pairs, 1, 1, 0.99, drift).hull()
    assert low <= 0.004 <= high


@pytest.mark.parametrize("drift", [2, math.inf])
def test_drift_allows_for_expectations_of_the_wrong_sign(drift):
    pairs = hidden_sign(np.random.default_rng(5), 3000)
    assert CalibratedTest(pairs, 1, 1, 0.01, drift).hull()[1] == 1


@pytest.mark.parametrize(("scale", "delta"), [(1, 0.01), (0.75, 1e-6)])
def test_a_flawless_run_pays_for_the_twirl_that_it_never_met(scale, delta):
    """The worst pair has s − G = 2.5. The boldest bet wins, and may spend a quarter of delta."""
    pairs = ParityPairs(*np.ones((5, calibrated.PILOT + 1000)))
    high = scale * 2.5 * math.log(4 / delta) / (0.95 * 1000)
    assert CalibratedTest(pairs, scale, 1, delta, 1).hull() == pytest.approx((0, high))


def test_later_weights_are_capped_by_the_pilot():
    pairs = draw(np.random.default_rng(6), np.full(500, 0.8), 0.5, 2.0, shots=3)

    def hull(later):
        weights = np.where(np.arange(500) < calibrated.PILOT, 2.0, later)
        return CalibratedTest(pairs._replace(weights=weights), 1, 1, 0.01, 1).hull()

    assert hull(50.0) == pytest.approx(hull(2**calibrated.CAP_EXPONENT))


def test_a_pilot_alone_proves_nothing():
    pairs = draw(np.random.default_rng(4), np.ones(calibrated.PILOT), 1.0, 1.0)
    assert CalibratedTest(pairs, 1, 1, 0.01, 1).hull() == (0, 1)
