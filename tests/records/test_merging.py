import json

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm

TARGET = crm.states.magic(5, 2)
LAB = TARGET.with_noise(crm.noise.Depolarizing(0.1))
SETTINGS = crm.sample_settings(5, 7, seed=1)
MONDAY, TUESDAY = (crm.simulate(LAB, SETTINGS, shots, seed=shots) for shots in (30, 90))


def fidelities(records):
    return crm.estimate_fidelity(records, TARGET).per_circuit


@given(st.slices(17))
def test_a_sum_of_records_slices_like_a_list(rows):
    arrays = crm.Records.from_arrays(SETTINGS[:3], np.ones((3, 4, 5)))
    total = MONDAY + (arrays + TUESDAY)
    assert list(total[rows]) == [*MONDAY, *arrays, *TUESDAY][rows]


def test_a_sum_of_records_is_estimated_hashed_and_saved_like_a_list(tmp_path):
    crm.save(tmp_path / "first.crm", MONDAY[:4], target=TARGET)
    total = crm.load(tmp_path / "first.crm") + TUESDAY[4:]
    crm.save(tmp_path / "both.crm", total)
    loaded = crm.load(tmp_path / "both.crm")
    certificates = [
        crm.estimate_fidelity(r, TARGET).certify() for r in (total, list(total), loaded)
    ]
    assert certificates[0] == certificates[1] == certificates[2]
    assert loaded.target == TARGET
    crm.save(tmp_path / "other.crm", MONDAY, target=crm.states.ghz(5))
    with pytest.raises(ValueError, match="different targets"):
        total + crm.load(tmp_path / "other.crm")
    with pytest.raises(TypeError):
        total + 1


def test_missing_circuits_are_carried_along(tmp_path):
    def read(name, present):
        lines = [{"circuit": i, "counts": MONDAY[i].to_counts(endian="big")} for i in present]
        (tmp_path / name).write_text("\n".join(map(json.dumps, lines)))
        return crm.read_counts(tmp_path / name, SETTINGS, endian="big", allow_missing=True)

    early, late = read("early.jsonl", [0, 1, 3]), read("late.jsonl", [4, 5, 6])
    assert (early + early).missing == (2, 4, 5, 6, 9, 11, 12, 13)
    assert (early + late).missing == (early + late).merged().missing == (2,)


def test_merging_pools_the_shots():
    merged = (MONDAY + TUESDAY[::-1]).merged()
    assert [(r.setting, r.shots) for r in merged] == [(s, 120) for s in SETTINGS]
    assert fidelities(merged) == pytest.approx((fidelities(MONDAY) + 3 * fidelities(TUESDAY)) / 4)
    assert list(MONDAY.merged()) == list(MONDAY)


def test_cliffords_that_measure_one_basis_are_merged():
    own = [crm.random_clifford(5, seed=seed) for seed in range(7)]
    relabel = stim.Circuit("X 0 3\nCX 1 4\nSWAP 0 2").to_tableau()
    first, second = (
        crm.simulate(LAB, [crm.Setting.from_clifford(t) for t in tableaus], 50, seed=seed)
        for seed, tableaus in enumerate((own, [tableau.then(relabel) for tableau in own]))
    )
    merged = (first + second).merged()
    assert fidelities(merged) == pytest.approx((fidelities(first) + fidelities(second)) / 2)
    again = crm.simulate(LAB, [record.setting for record in first], 50, seed=2)
    assert [r.setting for r in (first + again).merged()] == [r.setting for r in first]
