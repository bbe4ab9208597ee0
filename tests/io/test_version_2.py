"""The files in the folder version_2 stay as they are, for good."""

import hashlib
from pathlib import Path

import pytest

import crmcore as crm

FOLDER = Path(__file__).parent / "version_2"
TARGET = crm.states.magic_cluster(3)
DEVICE = crm.Device(
    3,
    [(0, 1), (1, 2)],
    gate_error=[0.01, 0.02],
    readout_error=[0.01, 0.02, 0.03],
    reset_error=0.001,
)


@pytest.fixture(params=["as it was saved", "saved again"])
def load(request, tmp_path):
    def opened(name):
        item = crm.load(FOLDER / f"{name}.crm")
        if request.param == "saved again":
            crm.save(tmp_path / f"{name}.crm", item)
            return crm.load(tmp_path / f"{name}.crm")
        return item

    return opened


def circuits_digest(settings):
    return hashlib.sha256("".join(s.to_qasm() for s in settings).encode()).hexdigest()[:16]


def test_a_device(load):
    assert load("device") == DEVICE


def test_compiled_settings_keep_their_circuits(load):
    assert circuits_digest(load("compiled_settings")) == "b08e1b2fc74e46fc"


@pytest.mark.parametrize(
    ("ensemble", "circuits", "data", "raw"),
    [
        ("direct", "a2cd07c45cece299", "e917b0cd4c30c3f0", 0.1526755651),
        ("clifford", "275e48c6ba8ce6aa", "a99f8dc74e35d896", 0.2362510996),
    ],
)
def test_runs_with_controls(load, ensemble, circuits, data, raw):
    experiment, records = load(f"{ensemble}_experiment"), load(f"{ensemble}_records")
    assert (experiment.device, experiment.method, experiment.name) == (DEVICE, "sequential", "é")
    assert (len(experiment.settings), experiment.shots, experiment.settings.seed) == (12, 40, 1)
    assert crm.fidelity(experiment.target, TARGET) == pytest.approx(1)
    again = experiment.records([r.to_counts(endian="big") for r in records], endian="big")
    assert list(again) == list(records)
    assert circuits_digest(r.setting for r in records) == circuits
    assert sum(r.setting.is_control for r in records) == 12
    result = crm.estimate_fidelity(records, records.target)
    assert result.raw.infidelity == pytest.approx(raw, abs=1e-9)
    assert result.certify().data_hash.startswith(f"sha256:{data}")


def test_heralded_records(load):
    records = load("heralded_records")
    assert [r.to_counts(endian="big") for r in records] == [
        {"001": 3},
        {"111": 8},
        {"100": 6, "101": 2},
    ]
    assert records.postselection[1:] == (19, 32, (1,))
