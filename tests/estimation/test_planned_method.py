"""A run keeps the method that it was designed with, and shots that ignore its settings."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import crmcore as crm
from crmcore._estimation.alarms import SHARE
from crmcore._estimation.ideal_scores import check_shots
from crmcore._records.sequences import with_analysis

pytestmark = pytest.mark.filterwarnings("ignore::crmcore.DataWarning")

GHZ = crm.states.ghz(8)


def experiment_of(method, seed=1, **options):
    return crm.design(GHZ, 0.01, seed=seed, circuits=8, shots=20, method=method, **options)


def is_sequential(records):
    return crm.estimate_fidelity(records, GHZ).certify().is_sequential


def test_no_handling_of_records_loses_the_method():
    steps = [
        lambda records: records[:-1],
        lambda records: records[:3] + records[3:],
        lambda records: records.merged(),
        lambda records: pickle.loads(pickle.dumps(records)),
    ]
    start = experiment_of("sequential").simulate(GHZ, seed=1)
    for first, second in itertools.product(steps, repeat=2):
        records = second(first(start))
        for form in (list(records), records[:2] + records[2:]):
            assert with_analysis(form)[1].method == "sequential"


def test_no_handling_of_settings_loses_the_method():
    settings = experiment_of("sequential").settings
    assert is_sequential(crm.simulate(GHZ, [setting.compile() for setting in settings], 5, seed=1))
    assert crm.Experiment(GHZ, settings.compile(), 5).method == "sequential"
    assert crm.Experiment(GHZ, settings, 5, method="fixed").method == "fixed"
    direct = experiment_of("fixed", ensemble="direct").settings
    assert crm.Experiment(GHZ, direct, 5).method == "fixed"


def test_runs_of_different_methods_are_not_joined():
    fixed = experiment_of("fixed", 1).simulate(GHZ, seed=1)
    sequential = experiment_of("sequential", 2).simulate(GHZ, seed=1)
    bare = crm.simulate(GHZ, crm.sample_settings(8, 8, seed=3), 20, seed=1)
    for first, later in ((sequential, fixed), (fixed, sequential), (bare, sequential)):
        with pytest.raises(ValueError, match="each run alone"):
            first + later
        for joined in ([*first, *later], itertools.chain(first, later)):
            with pytest.raises(ValueError, match="each run alone"):
                crm.estimate_fidelity(joined, GHZ)
    assert is_sequential(sequential + bare)
    assert not is_sequential(bare + fixed)


def test_a_certificate_rules_out_more_shots_after_a_look():
    result = crm.estimate_fidelity(experiment_of("sequential").simulate(GHZ, seed=1), GHZ)
    text = " ".join(result.certify(0.01).notes)
    assert "does not hold if earlier circuits were given more shots" in text


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["fixed", "sequential"])
def test_shots_that_follow_the_settings_fail_a_check(method):
    """The usual rule of direct fidelity estimation: shots in proportion to 1/σ_P²."""
    target = crm.states.magic(6, 3)
    settings = crm.sample_settings(6, 100, ensemble="direct", target=target, seed=1)
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    runs = {shots: crm.simulate(lab, settings, shots, seed=2) for shots in (1, 2, 4, 8)}
    sizes = crm.estimate_fidelity(runs[1], target)._scores.ideal + 1 - 2.0**-6
    usual = np.rint((sizes.max() / sizes) ** 2).astype(int)
    for shots, is_sound in ((usual, False), (np.random.default_rng(1).permutation(usual), True)):
        records = [runs[count][place] for place, count in enumerate(shots)]
        certificate = crm.estimate_fidelity(records, target).certify(1, method=method)
        assert certificate.passed is is_sound
        assert ("shots depend on the settings" in str(certificate.failed_checks)) is not is_sound


@pytest.mark.parametrize(("count", "high", "many"), [(40, 20, 20), (300, 30, 200), (300, 150, 12)])
def test_the_check_of_the_shots_keeps_to_its_share(count, high, many):
    scores, law = 1.0 * (np.arange(count) < high), stats.hypergeom(count, high, many)
    chance = 0
    for both in range(max(0, high + many - count), min(high, many) + 1):
        shots = np.ones(count)
        shots[:both] = shots[high : high + many - both] = 9
        chance += law.pmf(both) * bool(check_shots(scores, shots))
    assert chance <= SHARE / 2
    assert chance > 0 or many == 12


def test_a_certificate_says_if_it_departs_from_the_design(tmp_path):
    lab = GHZ.with_noise(crm.noise.Depolarizing(0.05))
    experiment = crm.design(GHZ, 0.05, delta=1e-6, assume="pauli", circuits=100, seed=1)
    crm.save(tmp_path / "run.crm", experiment.simulate(lab, seed=1))
    result = crm.estimate_fidelity(crm.load(tmp_path / "run.crm"), GHZ)
    with pytest.warns(crm.DataWarning, match="designed for delta=1e-06"):
        result.infidelity_interval()
    assert ["delta" in text for text in result.certify(1).warnings] == [True]
    assert ["assume=" in text for text in result.certify(0.06, 1e-6).warnings] == [True]
    assert result.certify(0.06, experiment.delta, assume=experiment.assume).warnings == ()


@pytest.mark.parametrize("method", ["fixed", "sequential"])
def test_a_certificate_says_if_the_run_ended_early(method):
    records = experiment_of(method).simulate(GHZ, seed=1)
    whole, part = (crm.estimate_fidelity(r, GHZ).certify() for r in (records, records[:5]))
    assert "5 of the experiment's 8 settings" in str(part) and "experiment's" not in str(whole)
    one = crm.states.zero(1)
    pooled = crm.design(one, 0.1, circuits=30, method=method, seed=1).simulate(one, seed=1).merged()
    assert "experiment's" not in str(crm.estimate_fidelity(pooled, one).certify())
