"""Sequential experiments as a user meets them: planning, looking, topping up and saving."""

import json
import math
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import ALPHA

import crmcore as crm
from crmcore._intervals.any_mean import sequential_mean_interval

GHZ, MAGIC = crm.states.ghz(8), crm.states.magic(20, 3)
LAB = GHZ.with_noise(crm.noise.Depolarizing(0.01))


def experiment_of(method="sequential", circuits=30, **options):
    return crm.design(GHZ, 0.01, seed=1, circuits=circuits, shots=2000, method=method, **options)


def counts_of(records):
    def keys(record):
        return ("".join(map(str, bits)) for bits in record.outcomes.repeat(record.counts, axis=0))

    return [Counter(keys(record)) for record in records]


def saved(item, folder):
    crm.save(folder / "item.crm", item, overwrite=True)
    return crm.load(folder / "item.crm")


def test_the_method_reaches_the_certificate_on_every_path(tmp_path):
    experiment = experiment_of(rtol=0.5)
    settings = experiment.settings
    records = crm.simulate(LAB, settings, 50, seed=2)
    counts = counts_of(records)
    crm.write_counts(tmp_path / "counts.json", records, endian="big")
    paths = [
        records[:10] + records[10:],
        list(records),
        iter(records),
        [records[i] for i in range(30)],
        records.merged(),
        saved(list(records), tmp_path),
        pickle.loads(pickle.dumps(list(records))),
        experiment.records(counts, endian="big"),
        saved(experiment, tmp_path).records(counts, endian="big"),
        crm.read_counts(tmp_path / "counts.json", experiment, endian="big"),
        crm.Records.from_results(list(settings), counts, endian="big"),
        (crm.Record.from_counts(s, c, endian="big") for s, c in zip(settings, counts, strict=True)),
        crm.simulate(LAB, settings[:10], 50, seed=2) + crm.simulate(LAB, settings[10:], 50, seed=2),
    ]
    expected = crm.estimate_fidelity(records, GHZ).certify()
    assert expected.is_sequential
    for path in paths:
        assert crm.estimate_fidelity(path, GHZ).infidelity_interval() == expected.interval
    assert (
        crm.estimate_fidelity(crm.simulate(GHZ, settings.compile(), 5), GHZ).certify().is_sequential
    )
    # The same data without the experiment's rtol meet other bets.
    bare = crm.estimate_fidelity(
        crm.simulate(LAB, crm.sample_settings(8, 30, seed=1), 50, seed=2), GHZ
    )
    assert not bare.certify().is_sequential
    assert bare.infidelity_interval(method="sequential") != expected.interval


@pytest.mark.parametrize(("planned", "asked"), [("fixed", "sequential"), ("sequential", "fixed")])
def test_a_method_that_is_chosen_after_the_data_never_passes(planned, asked):
    result = crm.estimate_fidelity(experiment_of(planned, 100).simulate(LAB, seed=2), GHZ)
    assert result.certify(0.5).passed
    with pytest.warns(crm.DataWarning, match="chosen after the data"):
        assert result.certify(0.5, method=asked).passed is False
    with pytest.warns(crm.DataWarning, match="chosen after the data"):
        result.interval(variance_bound=1, method=asked)
    with pytest.raises(ValueError, match="method"):
        result.certify(0.5, method="anytime")


def test_experiments_of_version_1_are_fixed():
    items = map(crm.load, (Path(__file__).parents[1] / "io" / "version_1").glob("*.crm"))
    assert {item.method for item in items if isinstance(item, crm.Experiment)} == {"fixed"}


@pytest.mark.parametrize("ensemble", ["clifford", "direct"])
def test_extending_keeps_the_circuits_and_the_analysis(ensemble, tmp_path):
    first, whole = (experiment_of(circuits=n, ensemble=ensemble, rtol=0.4) for n in (30, 70))
    for start in (first, saved(first, tmp_path)):
        longer = start.extended(15).extended(25)
        assert list(longer.settings) == list(whole.settings)
        results = [crm.estimate_fidelity(e.simulate(LAB, seed=2), GHZ) for e in (longer, whole)]
        assert results[0].certify() == results[1].certify()
    assert len(first.settings) == 30


def test_what_cannot_be_extended_says_so():
    drawn = crm.sample_settings(8, 20, seed=1)
    for settings in (drawn[5:], list(drawn)):
        with pytest.raises(ValueError, match="new seed"):
            crm.Experiment(GHZ, settings, 10, method="sequential").extended(5)
    compiled = crm.Experiment(GHZ, drawn.compile(), 10, method="sequential").extended(1)
    assert compiled.settings[20] == crm.sample_settings(8, 21, seed=1)[20].compile()
    with pytest.raises(ValueError, match="circuits"):
        experiment_of().extended(0)


def test_a_fixed_experiment_that_was_extended_says_so_in_its_certificate():
    with pytest.warns(crm.DataWarning, match="without a look"):
        longer = experiment_of("fixed").extended(10)
    with pytest.warns(crm.DataWarning, match="without a look"):
        certificate = crm.estimate_fidelity(longer.simulate(LAB, seed=2), GHZ).certify(0.5)
    assert "planned for 30 circuits, but there are 40" in str(certificate)


def test_only_a_sequential_run_may_stop_before_its_end(tmp_path):
    records, path = (
        crm.simulate(LAB, experiment_of().settings[:12], 20, seed=2),
        tmp_path / "counts.json",
    )
    crm.write_counts(path, records, endian="big")
    found = crm.read_counts(path, experiment_of(), endian="big")
    assert (list(found), found.missing) == (list(records), ())
    assert list(experiment_of().records(counts_of(records), endian="big")) == list(records)
    with pytest.raises(ValueError, match="missing"):
        crm.read_counts(path, experiment_of("fixed"), endian="big")
    with pytest.raises(ValueError, match="results for 12"):
        experiment_of("fixed").records(counts_of(records), endian="big")
    path.write_text(json.dumps(dict(zip((0, 2), counts_of(records), strict=False))))
    with pytest.raises(ValueError, match="missing"):
        crm.read_counts(path, experiment_of(), endian="big")


@pytest.mark.parametrize(("threshold", "word"), [(0.012, "likely"), (0.008, "unlikely")])
def test_the_advice_is_about_right(threshold, word):
    records = experiment_of(circuits=1000, ensemble="direct").simulate(LAB, seed=2)

    def look(count):
        return crm.estimate_fidelity(records[:count], GHZ).certify(threshold)

    early = look(40)
    assert f"is {word} to pass: about {early.more_circuits} more" in early.notes[0]
    total = 40 + early.more_circuits
    assert look(int(total / 1.5)).more_circuits is not None
    late = look(int(total * 1.5))
    assert late.more_circuits is None
    assert late.passed if word == "likely" else "will not pass" in late.notes[0]
    assert "too near" in crm.estimate_fidelity(records[:40], GHZ).certify(early.infidelity).notes[0]


def test_a_fixed_certificate_does_not_advise_topping_up():
    certificate = crm.estimate_fidelity(experiment_of("fixed").simulate(LAB, seed=2), GHZ).certify(
        0.011
    )
    assert certificate.more_circuits is None
    assert "may not be topped up" in certificate.notes[0]


CASES = [
    (GHZ, "clifford", "any"),
    (GHZ, "direct", "any"),
    (MAGIC, "clifford", "any"),
    (MAGIC, "clifford", "pauli"),
    (MAGIC, "direct", "any"),
    (crm.states.magic(4, 2), "haar", "any"),
    (crm.states.magic(4, 2), "pauli", "depolarizing"),
    (crm.states.magic(4, 2), "local_haar", "depolarizing"),
]


@pytest.mark.heavy
@pytest.mark.parametrize(("target", "ensemble", "assume"), CASES)
def test_the_worst_case_is_within_three_tenths_of_the_fixed_plan(target, ensemble, assume):
    for infidelity, rtol, delta, shots in [
        (0.01, 0.25, 0.01, 1),
        (0.09, 0.03, 1e-6, 10**4),
        (1e-4, 0.5, 0.1, 999),
    ]:
        options = {
            "rtol": rtol,
            "delta": delta,
            "shots": shots,
            "ensemble": ensemble,
            "assume": assume,
        }
        fixed, plan = (
            crm.plan(target, infidelity, method=m, **options) for m in ("fixed", "sequential")
        )
        assert plan.circuits <= plan.worst_case_circuits <= 1.3 * fixed.circuits
        assert fixed.worst_case_circuits is None


@pytest.mark.heavy
@pytest.mark.parametrize(("target", "ensemble", "assume"), CASES)
def test_every_ensemble_prior_and_drift_has_an_interval(target, ensemble, assume):
    lab, n = target.with_noise(crm.noise.Depolarizing(0.1)), target.num_qubits
    settings = crm.sample_settings(n, 400, ensemble=ensemble, target=target, seed=1)
    records, truth = crm.simulate(lab, settings, 100, seed=2), crm.infidelity(lab, target)
    for prior, drift in (("target", 1), ("fitted", 3), (None, 1), (lab, math.inf)):
        result = crm.estimate_fidelity(records, target, prior=prior)
        fixed, (low, high) = (
            result.infidelity_interval(assume=assume, drift=drift, method=method)
            for method in ("fixed", "sequential")
        )
        assert low < truth < high < fixed[1] + 0.5 * (fixed[1] - fixed[0])


def test_plans_split_their_shots_and_refuse_a_channel():
    default = crm.plan(GHZ, 0.01, method="sequential")
    assert "sequential, worst case" in str(default)
    assert default.circuits < crm.plan(GHZ, 0.01).circuits / 10
    assert crm.plan(GHZ, 0.01, method="sequential", shot_budget=200_000).total_shots <= 200_000
    assert crm.plan(GHZ, 0.01, method="sequential", circuit_overhead=10).shots < default.shots
    assert crm.plan(GHZ, 0.01, ensemble="direct").method == "sequential"
    with pytest.raises(ValueError, match="in place of a channel"):
        crm.plan(GHZ, assume=crm.noise.Depolarizing(0.1), method="sequential")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "ensemble"),
    [(GHZ, "clifford"), (GHZ, "direct"), (crm.states.magic(4, 1), "direct")],
)
def test_the_typical_plan_is_about_the_median(target, ensemble):
    lab, runs = target.with_noise(crm.noise.LocalDepolarizing(0.01)), 21
    truth = crm.infidelity(lab, target)
    plan = crm.plan(target, truth, ensemble=ensemble, method="sequential")
    passes = Counter()
    for seed in range(runs):
        experiment = crm.design(
            target,
            truth,
            ensemble=ensemble,
            method="sequential",
            seed=seed,
            circuits=2 * plan.circuits,
        )
        records = experiment.simulate(lab, seed=seed)
        for share in (0.6, 1.5):
            result = crm.estimate_fidelity(records[: int(share * plan.circuits)], target)
            passes[share] += result.certify(1.25 * truth).passed
    assert passes[0.6] < runs / 2 < passes[1.5]


@pytest.mark.slow
def test_coverage_for_any_mean():
    """Rare large values of variance 1, with five looks."""
    runs, delta = 150, 0.3
    values = (np.random.default_rng(1).random((runs, 1024)) < 0.05) / math.sqrt(0.05 * 0.95)

    def misses(bound):
        def covers(part):
            low, high = sequential_mean_interval(part, bound, delta)
            return low <= math.sqrt(0.05 / 0.95) <= high

        return sum(not all(covers(row[: 4**k]) for k in range(1, 6)) for row in values)

    assert misses(1) <= stats.binom.isf(ALPHA, runs, delta) < misses(0.02)
