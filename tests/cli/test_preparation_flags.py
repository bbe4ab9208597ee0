import json
from pathlib import Path

import pytest
import stim

import crmcore as crm

DESIGN = "design --infidelity 0.1 --seed 1 --circuits 30 --shots 50 --out run --overwrite"
BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[156];\nh q[4];\ncx q[4],q[5];\n'


def first_file():
    return min(Path("run/circuits").iterdir()).read_text()


def test_a_named_state_is_prepared_on_request(crmcore):
    printed = crmcore(f"{DESIGN} --target ghz:3 --format stim --preparation target")
    assert "prepares the target" in printed.out
    files = sorted(Path("run/circuits").iterdir())
    shots = [stim.Circuit(file.read_text()).compile_sampler(seed=1).sample(50) for file in files]
    experiment = crm.load("run")
    assert crm.estimate_fidelity(experiment.records(shots), experiment.target).infidelity == 0
    assert "prepares the target" in crmcore(f"{DESIGN} --target w:3 --format braket").out
    assert "--preparation target" in crmcore(f"{DESIGN} --target ghz:3").out
    for flags in "ghz:3", "w:3 --format braket --preparation none", "haar:11,1 --format braket":
        assert "measures only" in crmcore(f"{DESIGN} --target {flags}").out
        assert "barrier" not in first_file()


def test_a_heralded_state_from_design_to_estimate(crmcore):
    """Measuring the parity leaves a Bell state, or one orthogonal to it."""
    Path("herald.stim").write_text("RX 0 2\nCX 0 1 2 1\nM 1\nS 2")
    Path("target.stim").write_text("H 0\nCX 0 1\nS 0")
    crmcore(f"{DESIGN} --target target.stim --preparation herald.stim --qubits 2,0 --format stim")
    Path("results").mkdir()
    for index, file in enumerate(sorted(Path("run/circuits").iterdir())):
        sampler = stim.Circuit(file.read_text()).compile_sampler(seed=index)
        sampler.sample_write(50, filepath=f"results/{file.stem}.01", format="01")
    heralded, failed = (
        json.loads(crmcore(f"estimate run results --postselect 0={bit} --json").out)["infidelity"]
        for bit in (0, 1)
    )
    assert heralded == 0 < failed


def test_a_saved_state_is_prepared_on_request(crmcore):
    crm.save("w.crm", crm.states.w(3))
    assert "measures only" in crmcore(f"{DESIGN} --target w.crm").out
    crmcore(f"{DESIGN} --target w.crm --preparation target --qubits 7,2-3 --format braket")
    assert "qubit[8] q;\nbit[3] c;\nx q[7];" in first_file()
    assert first_file().endswith(
        "c[0] = measure q[7];\nc[1] = measure q[2];\nc[2] = measure q[3];\n"
    )


def test_the_qubits_of_a_device_wide_file(crmcore):
    pytest.importorskip("qiskit")
    Path("wide.qasm").write_text(BELL)
    assert "--qubits 4,5" in crmcore("plan --target wide.qasm --infidelity 0.1").err
    assert not crmcore(f"{DESIGN} --target wide.qasm --qubits 4,5").err
    assert crm.fidelity(crm.load("run").target, crm.states.ghz(2)) == pytest.approx(1)
    assert "qreg q[156];\ncreg c[2];\nh q[4];\ncx q[4],q[5];" in first_file()
    assert first_file().endswith("measure q[4] -> c[0];\nmeasure q[5] -> c[1];\n")


@pytest.mark.heavy
def test_the_format_follows_the_preparation(crmcore):
    pytest.importorskip("qiskit_qasm3_import")
    Path("idle.qasm").write_text('OPENQASM 3; include "stdgates.inc"; h $0; delay[64us] $0;')
    assert "The format is qasm3" in crmcore(f"{DESIGN} --target idle.qasm").out
    assert "h $0;\ndelay[64" in first_file()
    assert "delay" in crmcore(f"{DESIGN} --target idle.qasm --format qasm2", 2).err
    Path("noisy.stim").write_text("RX 0 2\nCX 0 1 2 1\nX_ERROR(0.125) 1\nM 1")
    printed = crmcore(f"{DESIGN} --target ghz:2 --preparation noisy.stim --qubits 0,2 --json")
    assert json.loads(printed.out)["format"] == "stim"
    assert "X_ERROR(0.125) 1\nM 1\nTICK" in first_file()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--qubits 1-0", "write 4,5 or 0-6,9"),
        ("--qubits 0-99999999999", "--qubits"),
        ("--qubits 0,0", "none twice"),
        ("--preparation mine", "a .qasm or .stim file"),
        ("--preparation lost.stim", "lost.stim"),
    ],
)
def test_bad_flags(crmcore, flags, cause):
    assert cause in crmcore(f"{DESIGN} --target ghz:2 {flags}", 2).err
