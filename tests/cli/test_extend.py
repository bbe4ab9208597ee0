import json
from pathlib import Path

import pytest

import crmcore as crm

DESIGN = "design --infidelity 0.02 --seed 1 --shots 1000 --method sequential"
BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nz q[0];\nh q[1];\ncx q[1],q[0];\n'


def files(folder):
    return {path.name: path.read_text() for path in Path(folder, "circuits").iterdir()}


@pytest.mark.parametrize(
    "flags",
    ["", "--preparation target --barrier --format qasm3", "--ensemble direct --format stim"],
)
def test_extending_writes_what_a_longer_design_would(crmcore, flags):
    crmcore(f"{DESIGN} --target ghz:4 {flags} --circuits 5 --out run")
    crmcore(f"{DESIGN} --target ghz:4 {flags} --circuits 12 --out whole")
    assert "circuits 5 to 8" in crmcore("design --extend 4 --out run").out
    assert json.loads(crmcore("design --extend 3 --out run --json").out)["first_new_circuit"] == 9
    assert files("run") == files("whole")
    assert list(crm.load("run").settings) == list(crm.load("whole").settings)


def test_the_users_own_preparation_must_be_named_again(crmcore):
    pytest.importorskip("qiskit")
    Path("bell.qasm").write_text(BELL)
    crmcore(f"{DESIGN} --target bell.qasm --circuits 3 --out run")
    crmcore(f"{DESIGN} --target bell.qasm --circuits 7 --out whole")
    assert "Repeat the --target" in crmcore("design --extend 2 --out run", 2).err
    assert "not the target" in crmcore("design --extend 2 --out run --target ghz:3", 2).err
    crmcore("design --extend 2 --out run --target bell.qasm")
    crmcore("design --extend 2 --out run --preparation bell.qasm")
    assert files("run") == files("whole")


def test_extending_changes_nothing_else(crmcore):
    crmcore(f"{DESIGN} --target ghz:4 --circuits 5 --out run")
    for flags, complaint in (
        ("3 --shots 7", "no --shots"),
        ("3 --method fixed", "no --method"),
        ("0", "circuits"),
    ):
        assert complaint in crmcore(f"design --out run --extend {flags}", 2).err
    assert len(files("run")) == 5
    assert "required: --target, --infidelity" in crmcore("design --out other", 2).err
    crmcore("design --target ghz:4 --infidelity 0.02 --circuits 5 --out fixed")
    assert "without a look" in crmcore("design --extend 3 --out fixed").err


@pytest.mark.parametrize("suffix", ["json", "crm"])
def test_look_top_up_and_pass(crmcore, suffix):
    crmcore(f"{DESIGN} --target ghz:6 --circuits 30 --out run")
    lab = crm.states.ghz(6).with_noise(crm.noise.Depolarizing(0.02))
    estimate = "estimate run {} --endian little --max-infidelity 0.028 --json"

    def run_batch(name, first):
        records = crm.simulate(lab, crm.load("run").settings[first:], 1000, seed=2)
        if suffix == "crm":
            crm.save(name, records)
        else:
            crm.write_counts(name, records, endian="little")

    run_batch(f"a.{suffix}", 0)
    early = json.loads(crmcore(estimate.format(f"a.{suffix}"), 1).out)
    assert early["is_sequential"]
    crmcore(f"design --extend {2 * early['more_circuits']} --out run")
    again = json.loads(crmcore(estimate.format(f"a.{suffix}"), 1).out)
    assert again["designed_circuits"] == 30 + 2 * early["more_circuits"]
    again["notes"].remove(
        f"There are results for 30 of the experiment's {again['designed_circuits']} settings. "
        "They must be the first, with none set aside."
    )
    assert again | {"designed_circuits": 30} == early
    run_batch(f"b.{suffix}", 30)
    late = json.loads(crmcore(estimate.format(f"a.{suffix} b.{suffix}")).out)
    assert (late["passed"], late["circuits"]) == (True, 30 + 2 * early["more_circuits"])
    if suffix == "crm":
        assert "other settings" in crmcore(estimate.format("b.crm a.crm"), 2).err


def test_records_of_a_fixed_run_do_not_serve_its_sequential_twin(crmcore):
    crmcore(f"{DESIGN} --target ghz:4 --circuits 5 --out run")
    crmcore(f"{DESIGN.replace('sequential', 'fixed')} --target ghz:4 --circuits 5 --out fixed")
    crm.save("a.crm", crm.load("fixed").simulate(crm.states.ghz(4), seed=1))
    crmcore("estimate fixed a.crm")
    assert "each run alone" in crmcore("estimate run a.crm", 2).err
