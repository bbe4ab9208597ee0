"""Each way of breaking the interval's hypotheses is noticed."""

import json
import math

import numpy as np
import pytest
import stim
from scipy import stats

import crmcore as crm
from crmcore._estimation.alarms import urn_tail

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::crmcore.DataWarning")]

GHZ, MAGIC = crm.states.ghz(12), crm.states.magic(12, 3)


def run(target, settings, shots=500, p=1e-3, seed=1):
    return crm.simulate(target.with_noise(crm.noise.Depolarizing(p)), settings, shots, seed=seed)


def refused(records, target, reason, *, prior="target", **options):
    """Any interval would pass the threshold 1, so only a check can fail this certificate."""
    result = crm.estimate_fidelity(records, target, prior=prior)
    with pytest.warns(crm.DataWarning, match=reason):
        result.infidelity_interval(**options)
    certificate = result.certify(1, **options)
    fields = json.loads(certificate.to_json())
    assert certificate.passed is fields["passed"] is result.certify(**options).passed is False
    assert any(reason in text for text in fields["failed_checks"])
    assert reason in str(certificate) and "NOT PASSED" in str(certificate)
    return certificate


def spoilt(records, places, spoil):
    return [spoil(record) if i in places else record for i, record in enumerate(records)]


def dead(record):
    shape = record.shots, record.num_qubits
    return crm.Record(record.setting, np.random.default_rng(1).integers(0, 2, shape))


def flipped(record):
    return crm.Record(record.setting, record.outcomes[:, ::-1], record.counts)


@pytest.fixture(scope="module")
def ghz_run():
    return list(run(GHZ, crm.sample_settings(12, 400, seed=1)))


def informative(records, target, places):
    """A circuit in which all outcomes are equally likely cannot show that it is spoilt."""
    broken = crm.estimate_fidelity(spoilt(records, places, dead), target).per_circuit
    return {i for i in places if broken[i] < 0.7}


@pytest.mark.parametrize("prior", ["target", "fitted", None])
def test_a_single_dead_circuit_is_named(ghz_run, prior):
    place = min(informative(ghz_run, GHZ, range(100, 110)))
    records = spoilt(ghz_run, [place], dead)
    assert refused(records, GHZ, "worse than any state", prior=prior).suspect_circuits == (place,)
    assert crm.estimate_fidelity(records, GHZ, prior=prior).certify(1, drift=math.inf)


@pytest.mark.parametrize(("target", "assume"), [(GHZ, "any"), (MAGIC, "pauli")])
@pytest.mark.parametrize("fault", ["swapped", "reversed"])
def test_a_part_that_is_mispaired_or_reversed_is_named(target, assume, fault):
    records = list(run(target, crm.sample_settings(12, 600, seed=2)))
    places = range(7, 600, 50)
    broken = spoilt(records, places, flipped)
    if fault == "swapped":
        for i, j in zip(places, reversed(places), strict=True):
            broken[i] = crm.Record(records[i].setting, records[j].outcomes, records[j].counts)
    suspects = refused(broken, target, "Suspect: circuit", assume=assume).suspect_circuits
    assert len(suspects) >= 4 and set(suspects) <= set(places)


@pytest.mark.parametrize("target", [GHZ, MAGIC, crm.states.haar(8, seed=1)])
def test_results_that_slip_by_one_are_located(target):
    records = list(run(target, crm.sample_settings(target.num_qubits, 1000, seed=3), 50))
    for i in range(800, 999):
        records[i] = crm.Record(records[i].setting, records[i + 1].outcomes, records[i + 1].counts)
    suspects = refused(records, target, "a stretch of the run").suspect_circuits
    assert 795 <= min(suspects) < 815 and max(suspects) > 985


def test_scattered_faults_that_a_wide_interval_allows_for_still_get_a_warning():
    records = run(MAGIC, crm.sample_settings(12, 300, seed=2))
    places = (17, 130, 131, 250)
    result = crm.estimate_fidelity(spoilt(records, places, dead), MAGIC)
    with pytest.warns(crm.DataWarning, match="Suspect: circuit"):
        certificate = result.certify(1)
    assert certificate.passed and "Suspect" in str(certificate)
    assert set(certificate.suspect_circuits) == informative(records, MAGIC, places)
    assert result.certify(1, drift=100).warnings == ()


def test_no_pass_beside_an_estimate_that_a_suspect_lifts_above_the_threshold():
    target = crm.states.haar(8, seed=1)
    records = run(target, crm.sample_settings(8, 100, seed=2), 20_000, p=0.015)
    result = crm.estimate_fidelity(spoilt(records, [40], dead), target)
    certificate = result.certify(
        result.infidelity_interval(assume="depolarizing")[1], assume="depolarizing"
    )
    assert certificate.infidelity > certificate.max_infidelity
    assert not certificate.passed and certificate.suspect_circuits == (40,)
    assert "lift the estimate" in certificate.notes[0]


def test_suspects_have_their_numbers_in_the_experiment(ghz_run, tmp_path):
    expected = informative(ghz_run, GHZ, range(200, 206))
    lines = [
        json.dumps({"circuit": i, "counts": record.to_counts(endian="big")})
        for i, record in enumerate(spoilt(ghz_run[:250], expected, dead))
        if i % 9
    ]
    (tmp_path / "counts.jsonl").write_text("\n".join(lines))
    settings = [record.setting for record in ghz_run[:250]]
    records = crm.read_counts(tmp_path / "counts.jsonl", settings, endian="big", allow_missing=True)
    crm.save(tmp_path / "records.crm", records)
    loaded = crm.load(tmp_path / "records.crm")
    for same in (records, loaded, records[20:], records[:90] + records[90:], loaded.merged()):
        assert set(refused(same, GHZ, "Suspect").suspect_circuits) == expected
    earlier = run(GHZ, crm.sample_settings(12, 100, seed=9))
    suspects = refused(earlier + records, GHZ, "Suspect").suspect_circuits
    assert set(suspects) == {100 + i for i in expected}


def test_bursts_break_the_variance_bound_unless_drift_allows_them():
    target, settings = crm.states.haar(6, seed=1), crm.sample_settings(6, 400, seed=4)
    good, bad = (list(run(target, settings, 20_000, p)) for p in (0.002, 0.3))
    records = [bad[i] if i % 40 == 0 else good[i] for i in range(400)]
    certificate = refused(records, target, "times its bound", assume="depolarizing")
    assert certificate.suspect_circuits and not any(i % 40 for i in certificate.suspect_circuits)
    truth = (0.002 * 39 + 0.3) / 40 * 63 / 64
    honest = crm.estimate_fidelity(records, target).certify(1, assume="depolarizing", drift=32)
    assert honest.passed and honest.interval[0] < truth < honest.interval[1]


def test_an_estimate_far_outside_its_interval():
    settings = crm.sample_settings(12, 1000, seed=5)
    records = run(GHZ, settings[:995], 10**4, 0) + run(GHZ, settings[995:], 10**4, 1)
    refused(records, GHZ, "far outside the interval")


@pytest.mark.slow
@pytest.mark.parametrize("target", [crm.states.magic(1, 1), crm.states.magic(4, 4), MAGIC])
def test_zeros_from_a_stuck_readout_cannot_cancel_real_errors(target):
    n, places = target.num_qubits, range(3, 1500, 50)
    settings = crm.sample_settings(n, 1500, ensemble="direct", target=target, seed=1)
    records = spoilt(
        run(target, settings, 2000, p=0.02),
        places,
        lambda record: crm.Record(record.setting, [[0] * n], [record.shots]),
    )
    suspects = refused(records, target, "better than any state").suspect_circuits
    assert suspects and set(suspects) <= set(places)


def brickwork(n, seed):
    tableau = stim.Tableau(n)
    for q in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
        tableau.append(crm.random_clifford(2, seed=n * seed + q), [q, q + 1])
    return crm.Setting.from_clifford(tableau)


@pytest.mark.parametrize("count", [1, 30])
def test_shallow_cliffords_are_noticed_for_any_target(count):
    target = crm.states.zero(16).evolve(crm.random_clifford(16, seed=1))
    records = run(target, [brickwork(16, seed) for seed in range(count)], 10)
    refused(records, target, "not uniformly random Cliffords")


@pytest.mark.parametrize("keep", [lambda score: score < 0.5, lambda score: score > 2])
def test_cliffords_picked_by_their_score_are_noticed(keep):
    records = list(run(GHZ, crm.sample_settings(12, 400, seed=6), 10, p=0))
    scores = crm.estimate_fidelity(records, GHZ, prior=None).per_circuit
    picked = [record for record, score in zip(records, scores, strict=True) if keep(score)]
    refused(picked, GHZ, "not a random draw from the clifford ensemble")


def test_pauli_bases_that_were_chosen_are_noticed():
    recipes = np.random.default_rng(1).choice(3, (300, 7), p=[0.1, 0.1, 0.8])
    recipes = np.unique(recipes, axis=0)
    target = crm.states.zero(7)
    records = run(target, crm.Settings.from_paulis(recipes), 10)
    refused(records, target, "pass fixed=True", assume="depolarizing")


@pytest.mark.parametrize(("n", "count"), [(1, 1), (1, 30), (5, 1), (5, 3), (7, 60)])
@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_cliffords_as_matrices_get_the_bound_of_cliffords(n, count, precision):
    target = crm.states.ghz(n)
    records = run(target, crm.sample_settings(n, count, seed=7), p=0.1)
    matrices = [np.exp(0.3j) * r.setting.to_unitary(endian="big") for r in records]
    disguised = [
        crm.Record(
            crm.Setting.from_unitary(u.astype(precision), endian="big"), r.outcomes, r.counts
        )
        for u, r in zip(matrices, records, strict=True)
    ]
    expected = crm.estimate_fidelity(records, target).infidelity_interval(0.2)
    found = refused(disguised, target, "Cliffords given as matrices", delta=0.2).interval
    assert found == pytest.approx(expected, rel=1e-3)


def test_pauli_bases_as_local_matrices_are_noticed():
    hadamard = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
    settings = crm.Settings.from_local_unitaries([[hadamard, np.eye(2)]])
    target = crm.states.ghz(2)
    refused(run(target, settings), target, "Setting.from_paulis", assume="depolarizing")


def test_disguised_cliffords_are_noticed_by_their_spread():
    hidden = crm.sample_settings(6, 1, ensemble="haar", seed=1)[0].to_unitary(endian="big")
    vector = hidden.conj().T @ crm.states.ghz(6).to_vector(endian="big")
    target = crm.State.from_vector(vector, endian="big")
    settings = [
        crm.Setting.from_unitary(s.to_unitary(endian="big") @ hidden, endian="big")
        for s in crm.sample_settings(6, 30, seed=1)
    ]
    refused(run(target, settings, 10), target, "not a random draw from the haar ensemble")


@pytest.mark.parametrize("ensemble", ["clifford", "pauli"])
@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("pattern", ["each twice", "all twice"])
def test_reused_settings_are_noticed_at_every_size(ensemble, n, pattern):
    target = crm.states.ghz(n)
    drawn = list(run(target, crm.sample_settings(n, 200, ensemble=ensemble, seed=8), 1))
    records = drawn * 2 if pattern == "all twice" else [r for r in drawn for _ in range(2)]
    with pytest.warns(crm.DataWarning, match=r"Records\.merged\(\)"):
        assert not crm.estimate_fidelity(records, target).certify(1, assume="depolarizing")


@pytest.mark.parametrize("ensemble", ["clifford", "pauli", "direct"])
@pytest.mark.parametrize("pattern", ["last job twice", "middle job twice", "there and back"])
def test_a_reused_stretch_is_noticed_anywhere_and_in_reverse(ensemble, pattern):
    target = crm.states.ghz(2)
    drawn = list(run(target, crm.sample_settings(2, 300, ensemble=ensemble, target=target, seed=8)))
    records = {
        "last job twice": drawn + drawn[200:],
        "middle job twice": drawn[:200] + drawn[100:],
        "there and back": drawn + drawn[::-1],
    }[pattern]
    refused(records, target, "repeat an earlier setting", assume="depolarizing")


def test_reuse_is_noticed_in_any_order_and_cured_by_merging():
    target = crm.states.ghz(3)
    order = np.random.default_rng(1).permutation(np.repeat(np.arange(100), 5))
    drawn = list(crm.sample_settings(3, 100, seed=1))
    records = run(target, [drawn[i] for i in order], 100, p=0.05)
    refused(records, target, "repeat an earlier setting")
    assert crm.estimate_fidelity(records.merged(), target).certify(1)


def test_one_repeat_among_many_large_settings_is_noticed():
    records = run(GHZ, crm.sample_settings(12, 5000, seed=1), 1)
    refused(records + records[77:78], GHZ, "1 of 5001 records repeat")


@pytest.mark.parametrize("ensemble", ["pauli", "local_haar"])
@pytest.mark.parametrize("seed", range(3))
def test_local_settings_that_never_saw_the_coherence(ensemble, seed):
    target = crm.states.ghz(36)
    lab = target.with_noise(crm.noise.PauliChannel({"Z0": 0.5}))
    records = crm.simulate(
        lab, crm.sample_settings(36, 100, ensemble=ensemble, seed=seed), 2, seed=1
    )
    with pytest.warns(crm.DataWarning, match="never saw a part of the target"):
        result = crm.estimate_fidelity(records, target)
    assert "failed a check" in repr(result) and result.to_dict()["failed_checks"]
    assert not result.certify(1, assume="depolarizing")


def test_more_settings_than_the_variance_can_still_miss_the_coherence():
    target = crm.states.ghz(10)
    recipes = np.random.default_rng(1).integers(0, 3, (100, 10))
    blind = crm.Settings.from_paulis(recipes[(recipes == 2).any(axis=1)])
    assert len(blind) > crm.variance(target, target, ensemble="pauli").thrifty
    with pytest.warns(crm.DataWarning, match="never saw"):
        result = crm.estimate_fidelity(run(target, blind, 2), target)
    assert result.infidelity_interval(assume="depolarizing")[1] == 1


@pytest.mark.parametrize("target", [crm.states.ghz(3), crm.states.magic(3, 2), MAGIC])
def test_direct_settings_are_checked_too(target):
    settings = crm.sample_settings(target.num_qubits, 500, ensemble="direct", target=target, seed=1)
    records = run(target, settings, 200)
    assert crm.estimate_fidelity(records, target).certify(1).warnings == ()
    refused(records + records, target, "repeat an earlier setting")
    suspects = refused(spoilt(records, range(300, 320), dead), target, "Suspect").suspect_circuits
    assert len(suspects) >= 15 and set(suspects) <= set(range(300, 320))
    again = run(target, settings, 200, seed=2)
    pooled, *rounds = (
        crm.estimate_fidelity(r, target).per_circuit
        for r in ((records + again).merged(), records, again)
    )
    assert pooled == pytest.approx(np.mean(rounds, axis=0))
    for unmergeable in (records, records + records[::-1]):
        with pytest.raises(ValueError, match="not equally likely"):
            unmergeable.merged()


@pytest.mark.parametrize(
    ("target", "error"),
    [
        (crm.states.ghz(70), "Z69"),
        (crm.states.zero(30), "X29"),
        (crm.State.from_vector(crm.states.ghz(10).to_vector(endian="big"), endian="big"), "Z0"),
        (crm.states.magic(30, 2), "Y5"),
        (crm.states.zero(30).evolve(crm.random_clifford(30, seed=1)), "Y7"),
    ],
)
def test_direct_settings_that_are_blind_to_an_error_are_noticed(target, error):
    """The ideal scores cannot tell: all stabilizers of a target have the same."""
    n, lab = target.num_qubits, target.with_noise(crm.noise.PauliChannel({error: 1}))
    settings = crm.sample_settings(n, 100, ensemble="direct", target=target, seed=1)
    good, bad = (crm.simulate(state, settings, 500, seed=1) for state in (target, lab))
    assert crm.estimate_fidelity(good, target).certify(1).warnings == ()
    scores = crm.estimate_fidelity(bad, target).per_circuit
    blind = [record for record, score in zip(bad, scores, strict=True) if score > 0.7]
    refused(blind, target, f"0 of {len(blind)} would see the error")


@pytest.mark.slow
def test_wide_direct_settings_that_share_their_x_part_are_no_repeats():
    target = crm.states.zero(4200)
    settings = crm.sample_settings(4200, 3, ensemble="direct", target=target, seed=1)
    assert not crm.estimate_fidelity(run(target, settings, 1), target).to_dict()["failed_checks"]


@pytest.mark.parametrize(
    "urn", [(58, 29, 16, 16), (16, 1, 8, 1), (100, 90, 32, 30), (10**5, 900, 4096, 70)]
)
def test_the_tail_of_an_urn(urn):
    expected = stats.hypergeom.sf(urn[3] - 1, *urn[:3])
    assert urn_tail(*urn) == pytest.approx(expected, rel=1e-8)


def test_a_short_run_whose_second_half_is_mispaired():
    records = list(run(GHZ, crm.sample_settings(12, 180, seed=1)))
    shifted = [
        crm.Record(a.setting, b.outcomes)
        for a, b in zip(records[60:120], records[120:], strict=True)
    ]
    suspects = refused(records[:60] + shifted, GHZ, "unrelated").suspect_circuits
    assert len(suspects) >= 20 and min(suspects) >= 60
