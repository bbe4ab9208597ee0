"""The example that redraws the figures of the paper."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.heavy

EXAMPLE = Path(__file__).parents[2] / "examples" / "paper_figures"
NAMES = {f"fig{i}" for i in range(2, 6)} | {f"figS{i}" for i in range(1, 12)}


def run(folder, *arguments):
    pytest.importorskip("matplotlib")
    subprocess.run([sys.executable, EXAMPLE, "--out", folder, *arguments], check=True, timeout=300)
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}


def curve(figure, label):
    (found,) = (c for c in figure["panels"][0]["curves"] if c["label"] == label)
    return dict(zip(found["x"], found["y"], strict=True))


@pytest.mark.slow
def test_quick_run_draws_every_figure_with_the_right_numbers(tmp_path):
    figures = run(tmp_path, "--quick")
    assert set(figures) == NAMES
    for name in NAMES:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")

    # From a separate calculation by transfer matrices.
    assert curve(figures["fig3"], "Pauli") == {2: 1442, 4: 989, 10: 2525, 14: 3922, 40: 26758}

    exact, measured = (curve(figures["fig3"], name) for name in ("Clifford", "Clifford, measured"))
    assert exact[40] <= measured[36] < measured[20] < exact[14]

    for case, power in {
        "Pauli channels, THR, k = 7": -2,
        "Pauli channels, CRM, k = 7": 0,
        "rotations, axes on the sphere, CRM, k = 0": 0,
        "rotations, axes on the sphere, CRM, k = 7": -1,
        "rotations, axes in the XY plane, CRM, k = 7": 0,
    }.items():
        measured = figures["fig2"]["results"][f"exponent of ε, {case}"]
        assert measured == pytest.approx(power, abs=0.25), case

    fits = figures["figS5"]["results"]
    assert fits["R = d/ε², θ = π/4, a"] == pytest.approx(11538.21, rel=0.005)
    assert fits["R = d/ε², θ = π/4, b"] > 0 > fits["R = 10/ε², θ = π/4, b"]

    for name in ("figS1", "figS2"):
        assert figures[name]["results"]["points outside their bounds"] == 0

    pauli, clifford = (curve(figures["figS9"], label) for label in ("Pauli", "Clifford"))
    assert [w for w in pauli if clifford[w] < pauli[w]] == [10, 12, 14]


@pytest.mark.slow
def test_the_drawn_clifford_curve_of_fig3_matches_the_authors_table(tmp_path, outside_data):
    ours = curve(run(tmp_path, "--only", "fig3")["fig3"], "Clifford")
    rows = np.loadtxt(outside_data / "magic_cluster_clifford_cost.csv", delimiter=",", skiprows=1)
    assert max(abs(ours[n] - cost) for n, cost in rows.tolist()) <= 2


@pytest.mark.slow
def test_one_circuit_certifies_36_qubits():
    command = [sys.executable, EXAMPLE.with_name("one_circuit.py"), "--infidelity", "0.25"]
    printed = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    assert re.search(r"verdict +PASSED.*circuits +1\n", printed, re.DOTALL)
    low, high = json.loads(re.search(r"interval +(\[.*\])", printed)[1])
    assert 0.15 < low < 0.25 < high < 0.35
