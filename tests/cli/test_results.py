"""`crmcore estimate` on results as labs save them."""

import json
from pathlib import Path

import numpy as np
import pytest

import crmcore as crm

TARGET = crm.State.product([[1, 0], [0.6, 0.8], [0, 1]])


@pytest.fixture
def records(crmcore):
    experiment = crm.Experiment(TARGET, crm.sample_settings(3, 40, seed=1), 50)
    crm.write_run("run", experiment)
    return list(crm.simulate(TARGET, experiment.settings, 50, seed=2))


def test_several_files_of_probabilities(crmcore, records):
    counts = [record.to_counts(endian="little") for record in records]
    histograms = [{int(key, 2): count / 50 for key, count in c.items()} for c in counts]
    Path("a.json").write_text(json.dumps(histograms[:15]))
    Path("b.json").write_text(json.dumps(histograms[15:]))
    assert "IonQ's own files" in crmcore("estimate run a.json b.json", 2).err
    printed = json.loads(crmcore("estimate run --endian little a.json b.json --json").out)
    assert printed["infidelity"] == pytest.approx(crm.estimate_fidelity(records, TARGET).infidelity)
    assert "mitigated" in crmcore("estimate run a.json b.json --endian little --shots 7", 2).err


def test_heralds(crmcore, records):
    """Every circuit has 50 bad shots, flagged. Circuit 3 has no others."""
    Path("shots").mkdir()
    for index, record in enumerate(records):
        rows = np.pad(record.outcomes, ((0, 0), (2, 0))).tolist() * (index != 3)
        lines = ["".join(map(str, row)) for row in rows] + ["01111"] * 50
        Path(f"shots/circuit_{index}.01").write_text("\n".join(lines))
    expected = crm.estimate_fidelity(records[:3] + records[4:], TARGET).infidelity
    crm.save("kept.crm", crm.read_counts("shots", crm.load("run"), postselect={1: 0}))
    for rest in (
        "shots --postselect flag=00",
        "shots --postselect 0=0 --postselect 1=0",
        "shots --postselect 1,0=00 --register 2,3,4",
        "kept.crm",
    ):
        printed = json.loads(crmcore(f"estimate run {rest} --json").out)
        assert (printed["infidelity"], printed["circuits"]) == (pytest.approx(expected), 39)
    for rest, message in (
        ("shots", "--register"),
        ("shots --postselect 3=0", "would bias"),
        ("shots --postselect flag", "NAME=BITS"),
        ("kept.crm --postselect flag=00", "finished records"),
    ):
        assert message in crmcore(f"estimate run {rest}", 2).err


def test_chosen_bases(crmcore):
    settings = crm.Settings.from_paulis(["XX", "YY", "ZZ"])
    crm.write_run("run", crm.Experiment(crm.states.ghz(2), settings, 5000))
    crmcore("simulate run --noise depolarizing:0.04 --seed 1 --out counts.json")
    line = "estimate run counts.json --endian little --max-infidelity 0.04"
    assert "chosen Pauli bases" in crmcore(f"{line} --fixed").out
    assert "fixed=True" in crmcore(line, 2).err
    pytest.importorskip("matplotlib")
    assert "all the circuits together" in crmcore(f"{line} --fixed --plot curve.png", 2).err


def test_rounds_are_merged(crmcore, records):
    for seed in (1, 2):
        crmcore(f"simulate run --noise depolarizing:0.1 --seed {seed} --out {seed}.json")
    rounds = [crm.read_counts(f"{seed}.json", crm.load("run"), endian="little") for seed in (1, 2)]
    expected = crm.estimate_fidelity((rounds[0] + rounds[1]).merged(), TARGET)
    printed = json.loads(crmcore("estimate run 1.json 2.json --endian little --merge --json").out)
    assert (printed["infidelity"], printed["total_shots"]) == (expected.infidelity, 4000)
    assert "read twice" in crmcore("estimate run 1.json 1.json --endian little --merge", 2).err


def test_a_gap_among_the_files_of_a_run_that_stopped_early(crmcore):
    experiment = crm.design(TARGET, 0.1, method="sequential", circuits=30, shots=9, seed=1)
    records = experiment.simulate(TARGET, seed=1)
    for job in range(3):
        crm.write_counts(f"job{job}.json", records[10 * job : 10 * job + 10], endian="big")
    with pytest.warns(crm.DataWarning, match="skip 1"):
        crm.read_counts(["job0.json", "job2.json"], experiment, endian="big")


def test_braket_files_on_unordered_qubits_name_their_register(tmp_path):
    experiment = crm.design(TARGET, 0.1, circuits=1)
    with pytest.warns(crm.DataWarning, match="--register 1,2,0"):
        crm.write_run(tmp_path, experiment, format="braket", qubits=[1, 2, 0])
