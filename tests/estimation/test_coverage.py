"""Coverage, over enough runs to notice a variance bound that is too small.

A run is drawn from a large pool of simulated circuits, and tested at the true infidelity alone.
"""

import dataclasses
import functools
import math

import numpy as np
import pytest
from scipy import stats
from support import ALPHA, SIGMAS

import crmcore as crm

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::crmcore.DataWarning")]

GHZ, MAGIC, SMALL = crm.states.ghz(6), crm.states.magic(6, 3), crm.states.magic(3, 2)
CUSTOM = SMALL.with_noise(crm.noise.LocalDepolarizing(0.05))
SCENES = {
    "single error": (MAGIC, crm.noise.PauliChannel({"X0": 0.1}), "pauli"),
    "stabilizer": (GHZ, crm.noise.PauliChannel({"Z0": 0.05}), "any"),
    "depolarizing": (MAGIC, crm.noise.Depolarizing(0.1), "depolarizing"),
    "coherent": (MAGIC, crm.noise.collective_rotation(0.15), "any"),
    "coherent stabilizer": (GHZ, crm.noise.collective_rotation(0.03), "any"),
    "small coherent": (SMALL, crm.noise.collective_rotation(0.15), "any"),
    "small depolarizing": (SMALL, crm.noise.Depolarizing(0.1), "depolarizing"),
}
POOL, RUNS, DELTA = 12_000, 1000, 0.05


@functools.cache
def pool(target, lab, shots, assume, prior="target", ensemble="clifford"):
    settings = crm.sample_settings(target.num_qubits, POOL, ensemble=ensemble, seed=1)
    result = crm.estimate_fidelity(crm.simulate(lab, settings, shots, seed=2), target, prior=prior)
    evidence = result._evidence(assume, 1, "fixed")
    return dataclasses.replace(evidence, slopes=np.broadcast_to(evidence.slopes, POOL))


def runs_of(parts, drift=1):
    """`parts` says how many circuits of each run come from which pool."""
    random = np.random.default_rng(3)
    picks = [(source, random.integers(POOL, size=(RUNS, count))) for source, count in parts]
    names = "values", "slopes", "shots"
    columns = [np.hstack([getattr(source, name)[rows] for source, rows in picks]) for name in names]
    for row in zip(*columns, strict=True):
        yield dataclasses.replace(parts[0][0], drift=drift, **dict(zip(names, row, strict=True)))


def misses(runs, truth, shrink=1):
    """How often the test rejects the truth, if its variance bound is divided by `shrink`."""
    tests = (run.test(DELTA) for run in runs)
    return sum(
        test._replace(variance=lambda a, b, v=test.variance: v(a, b) / shrink).rejects(truth, truth)
        for test in tests
    )


ALLOWED = stats.binom.isf(ALPHA, RUNS, DELTA)  # 86 of 1000


def assert_covers(scene, sizes, shots=300, **options):
    target, channel, assume = SCENES[scene]
    lab = target.with_noise(channel)
    source, truth = pool(target, lab, shots, assume, **options), crm.infidelity(lab, target)
    # The two things that the proof needs, and then what it concludes.
    residuals, bound = source.values - source.slopes * truth, source.variance(truth, truth)
    assert abs(residuals.mean()) <= SIGMAS * math.sqrt(bound / POOL)
    assert np.mean(residuals**2) <= bound + SIGMAS * np.std(residuals**2) / math.sqrt(POOL)
    for size in sizes:
        assert misses(runs_of([(source, size)]), truth) <= ALLOWED


@pytest.mark.parametrize("scene", list(SCENES)[:5])
def test_coverage_from_one_circuit_to_many(scene):
    assert_covers(scene, [1, 5, 200])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scene", "prior", "ensemble"),
    [
        ("stabilizer", "fitted", "clifford"),
        ("depolarizing", "fitted", "clifford"),
        ("coherent", "fitted", "clifford"),
        ("coherent", None, "clifford"),
        ("small coherent", CUSTOM, "clifford"),
        ("small coherent", "target", "haar"),
        ("small depolarizing", "target", "pauli"),
        ("small depolarizing", None, "local_haar"),
    ],
)
def test_coverage_with_other_priors_and_ensembles(scene, prior, ensemble):
    assert_covers(scene, [2, 3, 150], prior=prior, ensemble=ensemble)


@pytest.mark.parametrize("scene", ["stabilizer", "depolarizing"])
def test_a_variance_bound_five_times_too_small_would_be_noticed(scene):
    target, channel, assume = SCENES[scene]
    lab = target.with_noise(channel)
    runs = runs_of([(pool(target, lab, 300, assume), 200)])
    assert misses(runs, crm.infidelity(lab, target), shrink=5) > ALLOWED


def with_error(p, shots, prior="target"):
    return pool(GHZ, GHZ.with_noise(crm.noise.PauliChannel({"Z0": p})), shots, "any", prior)


@pytest.mark.slow
@pytest.mark.parametrize("poor", [1, 100, 200])
def test_coverage_with_unequal_shots(poor):
    parts = [(with_error(0.05, 1), poor), (with_error(0.05, 300), 300 - poor)]
    assert misses(runs_of(parts), 0.05) <= ALLOWED
    assert misses(runs_of(parts), 0.15) > RUNS / 2  # It has not merely become blind.


@pytest.mark.parametrize(
    ("prior", "poor"),
    [
        ("target", 0),
        *(pytest.param(*c, marks=pytest.mark.slow) for c in [("fitted", 0), ("target", 2)]),
    ],
)
def test_all_error_in_a_tenth_of_the_circuits(prior, poor):
    """The circuits with one shot are among the bad ones, which is the worst case."""
    parts = [(with_error(0.05, 300, prior), 50 - poor), (with_error(0, 300, prior), 450)]
    parts += [(with_error(0.05, 1), poor)] if poor else []
    assert misses(runs_of(parts, drift=10), 0.005) <= stats.binom.isf(ALPHA, RUNS, DELTA / 2)
    assert misses(runs_of(parts, drift=math.inf), 0.005) <= ALLOWED
    assert poor or misses(runs_of(parts), 0.005) > ALLOWED


@pytest.mark.parametrize("drift", [2, 10])
@pytest.mark.parametrize("prior", ["target", "fitted", None])
@pytest.mark.parametrize("scene", ["single error", "stabilizer", "depolarizing", "coherent"])
@pytest.mark.slow
def test_the_bound_under_drift_holds_for_exact_variances(scene, prior, drift):
    """One circuit in `drift` has all the error, and the fewest shots."""
    target, channel, assume = SCENES[scene]
    lab = target.with_noise(channel)
    average, shots = crm.infidelity(lab, target) / drift, np.array([50] + [150] * (drift - 1))
    evidence = dataclasses.replace(pool(target, lab, 1, assume, prior), shots=shots, drift=drift)
    used = None if prior is None else target
    if evidence.slope_spread is not None:
        used = target.with_noise(crm.noise.Depolarizing(average * 64 / 63))
    squares = [
        crm.variance(target, state, prior=used).at(int(count))
        + (crm.infidelity(state, target) - average) ** 2
        for state, count in zip([lab] + [target] * (drift - 1), shots, strict=True)
    ]
    assert np.mean(squares) <= evidence.variance(average, average)


@pytest.mark.parametrize("poor", [slice(0, 5), slice(-5, None)])
def test_weights_under_drift_leave_no_mean_on_either_side(poor):
    """The circuits with one shot are among the worst, or among the best."""
    means, shots = np.repeat([0.02, 0], [100, 300]), np.full(400, 10**4)
    shots[poor] = 1
    evidence = dataclasses.replace(
        with_error(0.05, 300), values=means, slopes=1.0, shots=shots, drift=4
    )
    weighted = [
        evidence.test(DELTA).weigh(sign * (means - 0.005), 0.005, 0.005) for sign in (1, -1)
    ]
    assert np.ptp(weighted[0][means == means[poor][0]]) > 0  # There are weights.
    assert max(side.mean() for side in weighted) <= 0


@pytest.mark.slow
def test_coverage_after_merging_a_small_ensemble():
    """The 135 bases of three qubits repeat by chance, so the merged shots are unequal."""
    target, runs = crm.states.ghz(3), 400
    lab = target.with_noise(crm.noise.PauliChannel({"Z0": 0.05}))
    records = crm.simulate(lab, crm.sample_settings(3, 120 * runs, seed=1), 20, seed=2)
    results = [crm.estimate_fidelity(records[i::runs].merged(), target) for i in range(runs)]
    found = misses((result._evidence("any", 1) for result in results), 0.05)
    assert found <= stats.binom.isf(ALPHA, runs, DELTA)
