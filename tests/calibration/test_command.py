"""--device, from the plan to the certificate."""

import json
import shlex

import pytest

import crmcore as crm
from crmcore.cli import main

TARGET = "--target ghz:4 --infidelity 0.1"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main([*shlex.split(line), "--json"]) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else json.loads(printed.out)

    return run


def test_a_run_on_a_device(command):
    flags = "--device line --readout-error 0.03 --circuits 150 --shots 200 --format stim"
    designed = command(f"design {TARGET} {flags} --seed 1 --out run")
    assert (designed["controls"], designed["includes_preparation"]) == (150, True)
    assert command("design --extend 50 --out run")["first_new_circuit"] == 300
    assert command("simulate run --noise depolarizing:0.1 --out counts.json")["circuits"] == 400
    found = command("estimate run counts.json --endian little --max-infidelity 0.25")
    assert abs(found["infidelity"] - 0.1 * 15 / 16) < 4 * found["calibrated_stderr"] < 0.03
    assert found["is_calibrated"] and found["raw_infidelity"] > 0.2


def test_flags_replace_the_errors_of_a_file(command, tmp_path):
    device = crm.Device.line(4, gate_error=0.01, readout_error=0.5)
    (tmp_path / "device.json").write_text(json.dumps(device.to_dict()))
    crm.save(tmp_path / "device.crm", device)
    expected = crm.plan(
        crm.states.ghz(4), 0.1, device=crm.Device.line(4, gate_error=0.01, readout_error=0.02)
    )
    for name in ("device.json", "device.crm"):
        assert command(f"plan {TARGET} --device {name} --readout-error 0.02") == expected.to_dict()
    assert "needs --device" in command(f"plan {TARGET} --gate-error 0.1", 2)
    assert "line, all_to_all or a file" in command(f"plan {TARGET} --device ring", 2)


@pytest.mark.heavy
@pytest.mark.parametrize("ensemble", ["direct", "clifford"])
def test_the_plot_shows_both_estimates(ensemble):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    target, device = crm.states.ghz(3), crm.Device.line(3, readout_error=0.05)
    experiment = crm.design(target, 0.1, device=device, ensemble=ensemble, seed=1, circuits=20)
    result = crm.estimate_fidelity(experiment.simulate(target, seed=1), target)
    lines = crm.plot.convergence(result, ax=figure.subplots()).get_lines()
    ends = {line.get_label(): line.get_ydata()[-1] for line in lines}
    assert ends == {"raw": result.raw.infidelity, "calibrated": result.infidelity}


@pytest.mark.heavy
def test_circuits_on_a_device_come_with_the_width_to_expect(tmp_path, capsys):
    line = "design --target ghz:5 --infidelity 0.1 --device line --readout-error 0.01 --seed 1"
    assert main([*line.split(), "--circuits", "150", "--json", "--out", str(tmp_path)]) == 0
    expected, experiment = json.loads(capsys.readouterr().out), crm.load(tmp_path)
    lab = experiment.target.with_noise(crm.noise.LocalDepolarizing(0.022))
    result = crm.estimate_fidelity(experiment.simulate(lab, seed=1), experiment.target)
    assert 1 / 1.5 < expected["expected_bound"] / result.infidelity_interval()[1] < 1.5
    assert 1 / 1.5 < expected["expected_stderr"] / result.stderr < 1.5
