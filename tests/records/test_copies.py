"""Results that are read twice must not narrow an interval."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from support import ALPHA

import crmcore as crm
from crmcore._records import copies

TARGET = crm.states.w(3)
LAB = TARGET.with_noise(crm.noise.Depolarizing(0.12))
BASES = crm.Settings.from_paulis(itertools.product("XYZ", repeat=3))


@pytest.mark.parametrize("copied", [slice(None), slice(4, 6)])
def test_copies_fail_a_certificate_and_are_not_merged(copied):
    records = crm.simulate(LAB, BASES, 1500, seed=1)
    backwards = [crm.Record(r.setting, r.outcomes[::-1], r.counts[::-1]) for r in records[copied]]
    with pytest.warns(crm.DataWarning, match="read twice"):
        certificate = crm.estimate_fidelity([*records, *backwards], TARGET, fixed=True).certify(1)
    assert not certificate.passed and certificate.failed_checks
    with pytest.raises(ValueError, match=f"records {copied.start or 0} and 27 have the same"):
        (records + records[copied]).merged()


@pytest.mark.parametrize("times", [2, 10])
def test_a_copied_round_of_few_shots(times):
    records = crm.simulate(LAB, BASES, 10, seed=1)
    with pytest.raises(ValueError, match="read twice"):
        sum([records] * (times - 1), records).merged()


def test_counts_too_large_for_their_chance_are_let_through():
    counts = np.array([10**17 - 9, 9] * 40)
    packed = np.uint8([[0], [1]] * 40)
    assert not copies.copied_records(np.arange(40) // 2, np.full(40, 2), packed, counts)


@pytest.mark.filterwarnings("error")
def test_saved_rounds_merge_into_the_designed_run(tmp_path):
    experiment = crm.design(TARGET, 0.1, circuits=40, shots=50, seed=1)
    crm.save(
        tmp_path / "a.crm", experiment.simulate(LAB, seed=1) + experiment.simulate(LAB, seed=2)
    )
    merged = crm.load(tmp_path / "a.crm").merged()
    assert crm.estimate_fidelity(merged, TARGET).certify().designed_circuits == len(merged)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("state", "shots"), [(LAB, 1), (LAB, 3), (crm.states.zero(3), 900)])
def test_counts_that_agree_by_chance_are_no_copies(state, shots):
    records = crm.simulate(state, list(BASES) * 40, shots, seed=1)
    assert crm.estimate_fidelity(records, TARGET, fixed=True).certify(1)
    assert sum(record.shots for record in records.merged()) == 27 * 40 * shots


def test_the_chance_of_equal_piles():
    shots = [0, 0, 0, 0, 1, 1, 2, 2]
    piles = list(itertools.combinations(shots, 4))
    expected = piles.count((0, 0, 1, 2)) / len(piles)
    assert math.exp(copies._log_chance(np.array([2, 1, 1]))) == pytest.approx(expected)


@pytest.mark.parametrize(("settings", "shots"), [(1, 30), (3, 2000), (2, 400), (40, 2)])
def test_honest_records_are_rarely_taken_for_copies(settings, shots, monkeypatch):
    """At a level that a wrong chance would exceed. Each setting is run twice on a fair coin."""
    level, runs, rng = 0.2, 600, np.random.default_rng(1)
    monkeypatch.setattr(copies, "_CHANCE", level)
    numbers, packed = np.arange(2 * settings) // 2, np.tile(np.uint8([[0], [1]]), (2 * settings, 1))

    def is_flagged(heads):
        counts = np.ravel([heads, shots - heads], "F")
        return bool(copies.copied_records(numbers, np.full(2 * settings, 2), packed, counts))

    alarms = sum(map(is_flagged, rng.binomial(shots, 0.5, (runs, 2 * settings))))
    assert stats.binom.sf(alarms - 1, runs, level) > ALPHA
    assert is_flagged(np.full(2 * settings, shots // 2)) == (settings > 1)
