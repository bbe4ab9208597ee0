"""The demo and the notebook give the right answer."""

import json
import runpy
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def without_a_screen():
    pytest.importorskip("matplotlib").use("Agg")


def test_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["demo.py", "--plot", str(tmp_path / "demo.png")])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(EXAMPLES / "demo.py"))
    assert not stop.value.code and (tmp_path / "demo.png").stat().st_size
    raw, calibrated, true = (line.split() for line in capsys.readouterr().out.splitlines()[-5:-2])
    assert abs(float(calibrated[1]) - float(true[1])) < 4 * float(calibrated[3]) < 0.01
    assert float(raw[1]) > 5 * float(true[1])


def test_the_notebook():
    pytest.importorskip("qiskit_aer")
    pytest.importorskip("qiskit_ibm_runtime")
    names = {}
    for cell in json.loads((EXAMPLES / "qiskit_backend.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    result, truth, (low, high) = names["result"], names["truth"], names["certificate"].interval
    assert abs(result.infidelity - truth) < 4 * result.stderr < 0.01
    assert names["certificate"].passed and low <= truth <= high < result.raw.infidelity
