import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

import crmcore as crm

DESIGN = (
    "design --target magic:6,2 --infidelity 0.05 --assume pauli --seed 1 --circuits 200 --out run"
)


@pytest.fixture
def prepared(crmcore):
    crmcore(DESIGN)
    crmcore("simulate run --noise depolarizing:0.05 --out counts.json")
    return crmcore


def test_plan(crmcore):
    expected = crm.plan(crm.states.ghz(20), 0.01, assume="pauli")
    assert crmcore("plan --target ghz:20 --infidelity 0.01 --assume pauli").out == f"{expected}\n"
    assert (
        json.loads(crmcore("plan --target ghz:20 --infidelity 0.01 --assume pauli --json").out)
        == expected.to_dict()
    )
    assert (
        json.loads(crmcore("--json plan --target cluster:9 --assume pauli:Z0=0.01,X1*X2=0.02").out)[
            "infidelity"
        ]
        == 0.03
    )


def test_the_command_gives_the_librarys_certificate(prepared):
    target, shots = crm.states.magic(6, 2), crm.load("run").shots
    records = crm.simulate(
        target.with_noise(crm.noise.Depolarizing(0.05)),
        crm.sample_settings(6, 200, seed=1),
        shots,
        seed=1,
    )
    expected = crm.estimate_fidelity(records, target).infidelity_interval(assume="pauli")
    for name in ("counts.csv", "counts.jsonl", "counts.crm"):
        prepared(f"simulate run --noise depolarizing:0.05 --out {name}")
    for name in ("counts.json", "counts.csv", "counts.jsonl", "counts.crm"):
        printed = prepared(f"estimate run {name} --endian little --json")
        assert json.loads(printed.out)["interval"] == pytest.approx(expected, rel=1e-5)
        assert not printed.err


def test_design_says_what_an_assumption_would_save(crmcore):
    options = "--infidelity 0.05 --rtol 2 --seed 1"
    fewer = crm.plan(crm.states.magic(2, 1), 0.05, rtol=2, assume="pauli").circuits
    assert f"{fewer} suffice" in crmcore(f"design --target magic:2,1 {options} --out a").out
    assert "suffice" not in crmcore(f"design --target ghz:2 {options} --out b").out


def test_exit_statuses(prepared):
    assert "PASSED" in prepared("estimate run counts.json --endian little --max-infidelity 0.2").out
    assert (
        "NOT PASSED"
        in prepared("estimate run counts.json --endian little --max-infidelity 0.04", 1).out
    )
    assert (
        'endian="little"'
        in prepared("estimate run counts.json --endian big --max-infidelity 0.2", 1).err
    )


@pytest.mark.heavy
def test_plot(prepared):
    pytest.importorskip("matplotlib")
    prepared("estimate run counts.json --endian little --plot out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in prepared("estimate run counts.json --endian little --plot out.png", 2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("plan --target ghz:20", "--infidelity"),
        ("plan --target bell --infidelity 0.1", "unknown target 'bell'"),
        ("plan --target magic:5 --infidelity 0.1", "write magic:N,K"),
        ("plan --target ghz:99999999 --infidelity 0.1", "the limit is"),
        ("plan --target ghz:2 --infidelity 7", "infidelity must be"),
        ("plan --target ghz:2 --infidelity 0.1 --assume white", "any, pauli"),
        ("plan --target gone.stim --infidelity 0.1", "gone.stim: No such file"),
        (DESIGN, "exists"),
        ("simulate run --out counts.json", "exists"),
        ("simulate run --noise depolarizing:x --out other.json", "write depolarizing:P"),
        ("estimate run counts.json", "--endian is required"),
        ("estimate run gone.json --endian little", "No such file"),
        ("estimate counts.json run --endian little", "comes first"),
        (
            "estimate run counts.json --max-infidelty 0.1",
            "mean --max-infidelity? (see crmcore estimate",
        ),
        ("estimate run run/experiment.crm", "holds no records"),
        ("estimate run counts.json --endian little --delta 2", "delta"),
    ],
)
def test_bad_input_gets_one_line(prepared, line, message):
    printed = prepared(line, 2)
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


def test_records_of_another_experiment_are_refused(prepared):
    prepared(DESIGN.replace("--seed 1", "--seed 2") + "2")
    prepared("simulate run2 --out other.crm")
    assert "other settings" in prepared("estimate run other.crm", 2).err


def test_a_vector_as_the_target(crmcore):
    np.save("state.npy", [0, 1, 0, 0])
    assert "--endian" in crmcore("plan --target state.npy --infidelity 0.1", 2).err
    crmcore("design --target state.npy --endian little --infidelity 0.1 --circuits 2 --out run")
    assert crm.expectation(crm.load("run").target, "ZI") == -1
    np.save("objects.npy", np.array([{}, 1]))
    assert (
        "not a .npy array"
        in crmcore("plan --target objects.npy --endian big --infidelity 0.1", 2).err
    )


@pytest.mark.parametrize("format", ["qasm2", "qasm3", "stim"])
def test_names_stay_text(crmcore, format):
    name = "../up\nx q[0];\nX 0\r*/"
    Path("t.stim").write_text("H 0\nCX 0 1", encoding="utf-16")
    crmcore(
        f"design --target t.stim --infidelity 0.1 --circuits 1 "
        f"--format {format} --out run --name '{name}'"
    )
    (file,) = Path("run/circuits").iterdir()
    assert file.stem == "circuit_0000"
    assert [
        line[0]
        for line in file.read_text().splitlines()
        if "up" in line or "x q[0];" in line or "X 0\r" in line
    ] == ["#" if format == "stim" else "/"]
    assert crm.load("run").name == name
    if format == "stim":
        assert stim.Circuit.from_file(file)[:2] == stim.Circuit("H 0\nCX 0 1")


@pytest.mark.heavy
@pytest.mark.parametrize("suffix", ["stim", "qasm", "npy"])
def test_damaged_targets(crmcore, suffix, capsys):
    from crmcore.cli import main

    if suffix == "qasm":
        pytest.importorskip("qiskit")
    np.save("good.npy", [0.6, 0.8])
    setting = crm.sample_settings(3, 1, seed=1)[0]
    good = {
        "stim": str(setting.to_stim()).encode(),
        "qasm": setting.to_qasm().encode(),
        "npy": Path("good.npy").read_bytes(),
    }[suffix]
    rng, statuses = np.random.default_rng(1), []
    for _ in range(60):
        place = rng.integers(len(good))
        Path(f"t.{suffix}").write_bytes(
            good[:place] + rng.bytes(2) + good[place + rng.integers(40) :]
        )
        statuses.append(
            main(["plan", "--target", f"t.{suffix}", "--endian", "big", "--infidelity", "0.1"])
        )
    assert set(statuses) <= {0, 2}
    assert statuses.count(2) > 30


@pytest.mark.heavy
@pytest.mark.slow
def test_the_module_runs_as_a_program():
    for command in ([], ["plan"], ["design"], ["simulate"], ["estimate"]):
        done = subprocess.run(
            [sys.executable, "-m", "crmcore", *command, "--help"], capture_output=True, text=True
        )
        assert done.returncode == 0
        assert f"crmcore {command[0] if command else 'plan'} " in done.stdout.split("\n\n", 1)[1]


@pytest.mark.parametrize("text", ["H[a", "REPEAT 1 {\n" * 100_000], ids=["open tag", "deep"])
def test_files_that_stims_parser_does_not_survive(crmcore, text):
    Path("t.stim").write_text(text)
    assert "t.stim" in crmcore("plan --target t.stim --infidelity 0.1", 2).err
