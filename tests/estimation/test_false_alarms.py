"""Honest data fail each check no more often than its budget allows."""

import itertools

import numpy as np
import pytest
from scipy import stats
from support import ALPHA, all_outcomes

import crmcore as crm
from crmcore._ensembles.clifford import Clifford
from crmcore._ensembles.pauli import Pauli
from crmcore._ensembles.variance_bound import VarianceBound
from crmcore._estimation import alarms, repeats, steadiness
from crmcore._estimation.blanks import Blanks
from crmcore._intervals.evidence import Evidence
from crmcore._support.runtime import Execution
from crmcore._variance.variance import KnownTarget

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::crmcore.DataWarning")]

GHZ = crm.states.ghz(12)


def assert_rare(alarms_raised, runs, chance):
    assert alarms_raised <= stats.binom.isf(ALPHA, runs, chance)


def test_the_bet_on_a_mean_is_fair_under_heavy_tails():
    random = np.random.default_rng(1)
    for rare in (0.5, 0.02, 0.001):
        samples = (random.random((1000, 50)) < rare) / rare
        assert_rare(sum(alarms.exceeds_one(row, 0.1) for row in samples), 1000, 0.1)
    assert sum(alarms.exceeds_one(2 * row, 0.1) for row in random.exponential(size=(50, 50))) > 45


@pytest.mark.parametrize("chances", [[1 / 3] * 3, [0.7, 0.2, 0.09, 0.01], [1e-3] * 1000])
def test_chance_repeats_keep_to_their_budget(chances, monkeypatch):
    class Uneven(Pauli):
        is_uniform = False

    monkeypatch.setattr(repeats, "_CHANCE", 0.02)
    draws = np.random.default_rng(1).choice(len(chances), (400, 40), p=chances)
    found = [repeats.repeated_settings(row, np.array(chances)[row], Uneven()) for row in draws]
    assert_rare(sum(map(len, found)), 400, 3 * 0.02)


def test_chance_clusters_keep_to_their_budget():
    draws = np.random.default_rng(1).random((600, 64)) < 0.2
    ones = np.ones(64)
    found = [Blanks(row, ones, ones, np.arange(64)).clustered(0.1) for row in draws]
    assert_rare(sum(len(places) > 0 for places in found), 600, 0.1)


def results_at_their_bound(check, random, excess):
    """Runs of 32 circuits at ε = 0.1, whose variance or share of bad shots is at its limit."""
    shape, shots = (1000, 32), np.full(32, 1000)
    values = {
        "_range": random.binomial(1000, 0.1 * excess, shape) / 1000,
        "_stretch": random.normal(0.1 * excess, 0.1, shape),
        "_spread": random.normal(0.1, 0.1 * excess, shape),
        # Chebyshev's inequality is tight for rare values just beyond its radius.
        "_mean": 0.1 + 1.8 * random.choice([-1, 1], shape) * (random.random(shape) < excess / 324),
    }[check]
    bound, ones = VarianceBound(np.inf, 1, 0, 0, 0, 0, 0), np.ones(32)
    for row in values:
        blanks = Blanks(row, ones, shots, np.arange(32))
        yield steadiness.Steadiness(Evidence(row, 1.0, shots, bound), blanks, (ones, 0 * ones))


@pytest.mark.parametrize(
    ("check", "excess"), [("_range", 1.15), ("_stretch", 3), ("_spread", 1.5), ("_mean", 3)]
)
def test_the_checks_of_the_results_keep_to_their_budget(check, excess, monkeypatch):
    """At the true infidelity. Data that break the bound by `excess` show the test's power."""
    monkeypatch.setattr(steadiness, "SHARE", 0.1)
    random = np.random.default_rng(1)
    honest, broken = (
        sum(bool(getattr(run, check)(0.1, 0.1)) for run in results_at_their_bound(check, random, e))
        for e in (1, excess)
    )
    assert honest <= stats.binom.isf(ALPHA, 1000, 0.05 if check == "_stretch" else 0.1) < broken


@pytest.mark.parametrize("n", [2, 3, 9])
def test_the_count_of_gates_keeps_to_its_budget(n):
    gates = np.array([s.two_qubit_gates for s in crm.sample_settings(n, 8000, seed=1)])
    totals = gates.reshape(400, 20).sum(axis=1)
    assert_rare(sum(bool(Clifford().objection(n, 20, t, 0.1)) for t in totals), 400, 0.1)
    assert Clifford().objection(n, len(gates), int(gates.sum()), 1e-4) is None
    assert Clifford().objection(n, len(gates), int(0.9 * gates.sum()), 1e-4)


@pytest.mark.parametrize(
    "target",
    [crm.states.zero(1), crm.states.ghz(2), crm.states.magic(3, 2), crm.states.w(3), GHZ],
)
def test_the_errors_that_direct_settings_see_keep_to_their_budget(target):
    n = target.num_qubits
    settings = crm.sample_settings(n, 20_000, ensemble="direct", target=target, seed=1).array()
    kind = settings.ensemble
    tallies = [kind.tally(settings.take(slice(i, None, 400))) for i in range(400)]
    assert_rare(sum(bool(kind.objection(n, 50, t, 0.1)) for t in tallies), 400, 0.1)
    assert (sum(tallies) == kind.tally(settings)).all()
    assert kind.objection(n, settings.size, sum(tallies), 1e-4) is None


@pytest.mark.parametrize("ensemble", ["clifford", "haar"])
@pytest.mark.parametrize("target", [crm.states.ghz(4), crm.states.magic(4, 1), crm.states.w(4)])
def test_every_shot_lies_within_the_stated_range(ensemble, target):
    settings = crm.sample_settings(4, 20, ensemble=ensemble, seed=1)
    records = [crm.Record(s, [outcome]) for s in settings for outcome in all_outcomes(4)]
    result = crm.estimate_fidelity(records, target)
    kind = result._summary.ensemble
    above, below = kind.shot_range(result._scores.ideal, KnownTarget(target, kind, Execution(1)))
    deficits = 1 - result.per_circuit
    assert (deficits <= above + 1e-12).all() and (deficits >= -below - 1e-12).all()


def test_honest_data_pass_their_checks():
    """benchmarks/false_alarms.py is the long version."""
    small, w = crm.states.ghz(2), crm.states.w(3)
    scenes = [
        (GHZ, "clifford", crm.noise.PauliChannel({"Z0": 0.02}), "any"),
        (small, "clifford", crm.noise.PauliChannel({"Z0": 0.9}), "pauli"),
        (w, "clifford", crm.noise.collective_rotation(0.3), "any"),
        (w, "haar", crm.noise.Depolarizing(0.1), "depolarizing"),
        (small, "pauli", crm.noise.Depolarizing(0.1), "depolarizing"),
    ]
    sizes, priors = [(2, 1000), (100, 1), (200, 300)], ["target", "fitted", None]
    cases = list(itertools.product(scenes, sizes, priors, range(12)))
    failed = 0
    for seed, ((target, ensemble, channel, assume), (count, shots), prior, _) in enumerate(cases):
        settings = crm.sample_settings(target.num_qubits, count, ensemble=ensemble, seed=seed)
        records = crm.simulate(target.with_noise(channel), settings, shots, seed=seed)
        certificate = crm.estimate_fidelity(records, target, prior=prior).certify(
            None, 1e-4, assume=assume
        )
        failed += bool(certificate.failed_checks)
    assert_rare(failed, len(cases), 1e-3)
