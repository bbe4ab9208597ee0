import dataclasses
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm
from crmcore import testing
from crmcore._intervals import fixed as intervals
from crmcore._intervals.catoni import Catoni
from crmcore._intervals.chebyshev import Chebyshev

pytestmark = pytest.mark.filterwarnings("ignore::crmcore.DataWarning")

GHZ, MAGIC = crm.states.ghz(6), crm.states.magic(6, 3)
SCENES = {
    "single error": (MAGIC, crm.noise.PauliChannel({"X0": 0.1}), "pauli"),
    "single error on a stabilizer state": (GHZ, crm.noise.PauliChannel({"Z0": 0.02}), "any"),
    "depolarizing": (MAGIC, crm.noise.Depolarizing(0.1), "depolarizing"),
    "coherent": (MAGIC, crm.noise.collective_rotation(0.15), "any"),
    "coherent on a stabilizer state": (GHZ, crm.noise.collective_rotation(0.03), "any"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("scene", SCENES)
def test_the_width_at_the_planned_size(scene):
    target, channel, assume = SCENES[scene]
    lab = target.with_noise(channel)
    truth = crm.infidelity(lab, target)
    plan = crm.plan(target, truth, assume=assume)
    records = crm.simulate(
        lab, crm.sample_settings(6, 30 * plan.circuits, seed=1), plan.shots, seed=2
    )
    starts = range(0, len(records), plan.circuits)
    results = (crm.estimate_fidelity(records[i : i + plan.circuits], target) for i in starts)
    low, high = np.median([r.infidelity_interval(assume=assume) for r in results], axis=0) / truth
    assert 1 - 1.1 * 0.25 <= low < 1 < high <= 1 + 1.1 * 0.25


def psi(x):
    return np.sign(x) * np.log(1 + np.abs(x) + x**2 / 2)


@given(
    testing.seeds(),
    st.sampled_from([1, 2, 3, 12, 40, 400]),
    st.sampled_from([1e-6, 1e-2, 0.5]),
    st.sampled_from([1, 2]),
)
def test_the_hull_is_that_of_the_stated_test(seed, count, scale, power):
    values = scale * (
        2.0 ** np.random.default_rng(seed).choice(4, count, p=[0.42, 0.42, 0.14, 0.02]) - 1
    )
    found = intervals.InfidelityTest(
        values, 1.0, lambda low, high: 3 * high**power + 1e-4 * high, 0.01
    ).hull()
    grid, level = np.geomspace(1e-17, 1, 8000), math.log(200)
    variances, residuals = 3 * grid**power + 1e-4 * grid, values[:, None] - grid
    if count < 3:
        kept = np.abs(residuals.mean(axis=0)) <= np.sqrt(variances / (count * 0.01))
    else:
        kept = (
            np.abs(psi(np.sqrt(2 * level / (count * variances)) * residuals).sum(axis=0))
            <= 2 * level
        )
    low, high = grid[kept][[0, -1]]
    assert found[0] <= low and high <= found[1] <= 1.01 * high
    assert found[0] >= low / 1.01 or low == grid[0]


@given(testing.seeds(), st.sampled_from([1, 2, 3, 12, 500]))
def test_the_interval_of_a_mean(seed, count):
    values = np.random.default_rng(seed).standard_t(3, count) + 7
    low, high = intervals.mean_interval(values, 3.0, 0.01)
    if count < 3:
        assert (low, high) == pytest.approx(
            values.mean() + np.array([-1, 1]) * math.sqrt(300 / count)
        )
    else:
        level = math.log(200)
        ends = [
            psi(math.sqrt(2 * level / (3 * count)) * (values - end)).sum() for end in (low, high)
        ]
        assert 2 * level <= ends[0] <= 2 * level + 1e-4
        assert 2 * level <= -ends[1] <= 2 * level + 1e-4


def estimate(target, lab, circuits=300, shots=200, ensemble="clifford", **options):
    settings = crm.sample_settings(target.num_qubits, circuits, ensemble=ensemble, seed=1)
    return crm.estimate_fidelity(crm.simulate(lab, settings, shots, seed=2), target, **options)


def test_perfect_data_still_give_a_positive_bound():
    low, high = estimate(GHZ, GHZ).infidelity_interval()
    assert low == 0
    assert 1 / (300 * 200) < high < 1e-3


def test_unequal_shots_count_by_their_mean_variance():
    settings = crm.sample_settings(6, 100, seed=1)
    mixed = [
        *crm.simulate(GHZ, settings[:50], 2, seed=1),
        *crm.simulate(GHZ, settings[50:], 6, seed=1),
    ]
    even = crm.simulate(GHZ, settings, 3, seed=1)
    intervals_found = [
        crm.estimate_fidelity(records, GHZ).infidelity_interval() for records in (mixed, even)
    ]
    assert intervals_found[0] == pytest.approx(intervals_found[1], rel=1e-5)


@pytest.mark.parametrize("drift", [1, 10])
@pytest.mark.parametrize("prior", ["target", "fitted"])
def test_one_record_with_a_single_shot_hardly_widens_the_interval(drift, prior):
    lab, settings = (
        GHZ.with_noise(crm.noise.Depolarizing(1e-4)),
        crm.sample_settings(6, 600, seed=1),
    )
    full = crm.simulate(lab, settings, 10**5, seed=1)
    widths = [
        np.ptp(crm.estimate_fidelity(records, GHZ, prior=prior).infidelity_interval(drift=drift))
        for records in (full, crm.simulate(lab, settings[:1], 1, seed=1) + full[1:])
    ]
    assert widths[1] < (1.02 if drift == 1 else 1.3) * widths[0]


@pytest.mark.parametrize("drift", [1, 3])
def test_the_hull_with_weights_is_that_of_the_test_at_each_point(drift):
    lab, settings = (
        GHZ.with_noise(crm.noise.Depolarizing(0.01)),
        crm.sample_settings(6, 300, seed=1),
    )
    records = crm.simulate(lab, settings[:5], 2, seed=1) + crm.simulate(
        lab, settings[5:], 900, seed=1
    )
    result = crm.estimate_fidelity(records, GHZ)
    test = result._evidence("any", drift, "fixed").test(0.01)
    kept = [x for x in np.geomspace(1e-3, 0.1, 400) if not test.rejects(x, x)]
    low, high = result.infidelity_interval(drift=drift)
    assert kept[0] / 1.02 < low <= kept[0] and kept[-1] <= high < kept[-1] * 1.02


@pytest.mark.parametrize("delta", [0.5, 0.1, 0.01, 1e-6, 1e-30])
def test_the_narrower_of_the_two_tests_is_chosen(delta):
    for count in (2, 4, 6, 10, 30, 200):
        values = np.resize([-1.0, 1.0], count)
        ends = [method(delta).lower_end(values, 1.0) for method in (Catoni, Chebyshev)]
        assert intervals.mean_interval(values, 1.0, delta)[0] == max(ends)


def test_one_circuit_less_changes_the_interval_little():
    lab = GHZ.with_noise(crm.noise.Depolarizing(1e-3))
    results = [estimate(GHZ, lab, count, 10**5, prior="fitted") for count in (28, 29, 30)]
    ends = [result.infidelity_interval(1e-6, assume="depolarizing")[1] for result in results]
    assert min(ends) > 1e-3 and max(ends) < 1.5e-3


def test_the_certificate_states_the_steadiness():
    result = estimate(GHZ, GHZ.with_noise(crm.noise.Depolarizing(0.01)))
    certificates = [result.certify(drift=drift) for drift in (1, 1.001, 3, math.inf)]
    ends = [certificate.infidelity_bound for certificate in certificates]
    assert ends == sorted(set(ends)) and ends[1] < 1.01 * ends[0]
    texts = ["the same state", "1.001 times", "3 times as bad", "none assumed"]
    assert all(text in str(c) for text, c in zip(texts, certificates, strict=True))
    for bad in (0.9, -math.inf, math.nan, "10", None):
        with pytest.raises((ValueError, TypeError), match="drift"):
            result.certify(drift=bad)


def test_a_fitted_prior_narrows_the_interval_of_a_stabilizer_target():
    lab = GHZ.with_noise(crm.noise.LocalDepolarizing(0.01))
    pure, fitted = (
        np.ptp(estimate(GHZ, lab, shots=10**5, prior=p).infidelity_interval())
        for p in ("target", "fitted")
    )
    assert fitted < 0.7 * pure


def test_data_that_contradict_the_assumption():
    # Outcomes that are likelier than the target allows give a negative infidelity.
    target = crm.states.haar(6, seed=1)
    records = [
        crm.Record(r.setting, r.outcomes[[r.counts.argmax()]], [10**6])
        for r in crm.simulate(target, crm.sample_settings(6, 100, seed=1), 10**5, seed=1)
    ]
    with pytest.raises(crm.InconsistentDataError, match="contradict"):
        crm.estimate_fidelity(records, target).infidelity_interval(assume="depolarizing")


def test_no_interval_without_a_proof():
    with pytest.raises(ValueError, match="no proven variance bound"):
        estimate(GHZ, GHZ, ensemble="pauli").infidelity_interval()
    with pytest.raises(ValueError, match="proven variance_bound"):
        estimate(GHZ, GHZ).interval(0.01)
    with pytest.raises(ValueError, match="dependent"):
        estimate(GHZ, GHZ, prior="fitted").interval(0.01, variance_bound=1)


def test_the_certificate():
    result = estimate(GHZ, GHZ.with_noise(crm.noise.Depolarizing(0.05)))
    high = result.infidelity_interval(0.02, assume="pauli")[1]
    certificate = result.certify(high, 0.02, assume="pauli", label="<script>x</script>\x1b[2J\n$a$")
    assert certificate.passed is True and certificate.infidelity_bound == high
    assert not result.certify(0.999 * high, 0.02, assume="pauli")
    fields = json.loads(certificate.to_json())
    gates = np.mean([s.two_qubit_gates for s in crm.sample_settings(6, 300, seed=1)])
    assert (fields["circuits"], fields["total_shots"], fields["two_qubit_gates"]) == (
        300,
        60000,
        gates,
    )
    assert fields["versions"]["crmcore"] == crm.__version__
    for text in (str(certificate), certificate._repr_html_()):
        assert all(
            part in text
            for part in (
                "Pauli channel",
                "0.02",
                "60,000",
                fields["data_hash"],
                "measurement circuits",
            )
        )
        assert "\x1b" not in text
    assert "<script>" not in certificate._repr_html_()
    printed = next(line for line in str(certificate).splitlines() if "interval" in line)
    low_text, high_text = json.loads(printed.split(maxsplit=1)[1])
    assert low_text <= certificate.interval[0] and high <= high_text


@pytest.mark.parametrize("shots", [20, 10**5])
def test_the_hash_depends_on_the_data_and_not_on_their_container(shots, tmp_path):
    records = crm.simulate(GHZ, crm.sample_settings(6, 700, seed=1), shots, seed=2)
    crm.save(tmp_path / "data.crm", records)

    def digest(data):
        return crm.estimate_fidelity(data, GHZ).certify().data_hash

    listed = list(records)
    assert (
        digest(records)
        == digest(listed)
        == digest(iter(listed))
        == digest(crm.load(tmp_path / "data.crm"))
    )
    last = listed[-1]
    recounted = crm.Record(
        last.setting, last.outcomes, last.counts + np.eye(1, len(last.counts), dtype=int)[0]
    )
    assert len({digest(listed), digest(listed[::-1]), digest([*listed[:-1], recounted])}) == 3


def test_the_certificate_explains_itself():
    target = crm.states.magic(6, 2)
    settings = crm.sample_settings(6, 200, seed=1)
    records = crm.simulate(target.with_noise(crm.noise.Depolarizing(0.2)), settings, 200, seed=2)
    result = crm.estimate_fidelity(records, target)
    low, high = result.infidelity_interval(assume="pauli")
    assert "lies above" in result.certify(low / 2, assume="pauli").notes[0]
    assert "inconclusive" in result.certify((low + high) / 2, assume="pauli").notes[0]
    assert len(result.certify(high, assume="pauli").notes) == 2
    assert "below 0" in dataclasses.replace(result.certify(), infidelity=-0.01).notes[0]
    shifted = [crm.Record(s, r.outcomes) for s, r in zip(settings[1:], records, strict=False)]
    assert "wrong circuits" in crm.estimate_fidelity(shifted, target).certify().notes[0]
