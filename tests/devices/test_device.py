import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm

DEVICE = crm.Device(
    4,
    [(2, 1), (0, 1), (1, 0), (3, 1), (0, 3)],
    gate_error=[0.02, 0.03, 0.01, 0.04, 1],
    readout_error=[0.1, 0.2, 0.3, 0.4],
    reset_error=0.001,
    qubits=[7, 5, 9, 2],
)


def test_each_live_coupler_is_kept_once_in_its_better_direction():
    assert DEVICE.couplers.tolist() == [[1, 0], [2, 1], [3, 1]]
    assert DEVICE.edges.tolist() == [[0, 1], [1, 2], [1, 3]]
    assert DEVICE.gate_error.tolist() == [0.01, 0.02, 0.04]
    assert DEVICE.error_of([3, 0], [1, 1]).tolist() == [0.04, 0.01]
    assert DEVICE.reset_error.tolist() == [0.001] * 4
    for pair in [(0, 3), (2, 3), (0, 6), (-1, 5), (1, 1)]:
        with pytest.raises(ValueError, match="no coupler between"):
            DEVICE.error_of(*pair)


@pytest.mark.parametrize(
    "device", [DEVICE, crm.Device.line(1), crm.Device(3, []), crm.Device.all_to_all(5)]
)
def test_a_device_survives_every_round_trip(device, tmp_path):
    (tmp_path / "d.json").write_text(json.dumps(device.to_dict()), encoding="utf-16")
    crm.save(tmp_path / "d.crm", device)
    for copy in (
        crm.Device.from_json(tmp_path / "d.json"),
        crm.load(tmp_path / "d.crm"),
        pickle.loads(pickle.dumps(device)),
    ):
        assert copy == device
        assert hash(copy) == hash(device)
        assert not copy.gate_error.flags.writeable
    assert crm.Device.from_dict({**device.to_dict(), "one_qubit_error": 0.5}) != device


def test_a_device_does_not_share_the_callers_arrays():
    edges, errors = np.array([[0, 1]]), np.array([0.1, 0.2])
    device = crm.Device(2, edges, readout_error=errors)
    edges[0], errors[0] = (1, 0), 0.5
    assert device == crm.Device.line(2, readout_error=[0.1, 0.2])


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda e: e[0] != e[1])))
def test_connectedness_agrees_with_powers_of_the_adjacency_matrix(edges):
    adjacency = np.eye(7)
    for a, b in edges:
        adjacency[a, b] = adjacency[b, a] = 1
    assert crm.Device(7, edges).is_connected == np.linalg.matrix_power(adjacency, 6).all()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"edges": [[0, 3]]}, r"edge \[0, 3\] must join two of the qubits 0 to 2"),
        ({"edges": [[1, 1]]}, "must join two"),
        ({"edges": [[0, 1, 2]]}, "pairs of qubits"),
        ({"edges": [[0, 1.5]]}, "must hold integers"),
        ({"edges": "ring"}, "'line', 'all_to_all'"),
        ({"gate_error": [0.1] * 3}, r"one for each edge \(2\)"),
        ({"gate_error": float("nan")}, "between 0 and 1, not nan"),
        ({"readout_error": [0, 2, 0]}, "readout_error must be between 0 and 1, not 2"),
        ({"reset_error": "low"}, "array of numbers"),
        ({"qubits": [4, 5, 4]}, "qubit 4 is listed twice"),
        ({"qubits": [4, 5]}, "has 2 qubits"),
        ({"gate_errors": 0.1}, "not 'gate_errors'"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(fields, message, tmp_path):
    (tmp_path / "d.json").write_text(json.dumps({"num_qubits": 3, "edges": "line", **fields}))
    with pytest.raises(ValueError, match=f"d.json does not describe a device: .*{message}"):
        crm.Device.from_json(tmp_path / "d.json")


@pytest.fixture
def target():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit import library
    from qiskit.transpiler import InstructionProperties

    def table(errors):
        return {q: e if e is None else InstructionProperties(error=e) for q, e in errors.items()}

    target = qiskit.transpiler.Target(num_qubits=6)
    gates = {(0, 1): 0.03, (1, 0): 0.01, (2, 1): None, (2, 3): 1.0, (3, 0): 0.08, (3, 4): 0.02}
    target.add_instruction(library.ECRGate(), table(gates))
    target.add_instruction(library.SwapGate(), table({(0, 2): 0.001}))
    target.add_instruction(library.SXGate(), table({(q,): (q + 1) / 5 for q in range(5)}))
    readout = {(0,): 0.1, (1,): float("nan"), (2,): 0.2, (3,): 0.6, (4,): 0.3}
    target.add_instruction(library.Measure(), table(readout))
    return target


def test_a_backend_with_directed_missing_and_dead_entries(target):
    device = crm.Device.from_qiskit(target, [3, 0, 1, 2], reset_error=0.005)
    assert device.qubits == (3, 0, 1, 2)
    assert device.couplers.tolist() == [[0, 1], [2, 1], [3, 2]]
    assert device.gate_error.tolist() == [0.08, 0.01, 0.025]
    assert device.readout_error.tolist() == [0.6, 0.1, 0.25, 0.2]
    assert device.one_qubit_error.tolist() == [0.8, 0.2, 0.4, 0.6]
    assert device.reset_error.tolist() == [0.005] * 4
    assert not crm.Device.from_qiskit(target, [2, 3], gate_error=0.01).is_connected


@pytest.mark.parametrize(
    ("qubits", "message"),
    [([3, 4], "qubit 4 is dead.* sx"), ([5], "qubit 5 is dead.* measure"), ([6], "no qubit 6")],
)
def test_unusable_qubits_of_a_backend_are_refused(target, qubits, message):
    with pytest.raises(ValueError, match=message):
        crm.Device.from_qiskit(target, qubits)


def test_a_simulator_is_all_to_all_without_errors():
    simulators = pytest.importorskip("qiskit.providers.basic_provider")
    device = crm.Device.from_qiskit(simulators.BasicSimulator(), range(4))
    assert device == crm.Device.all_to_all(4)
    with pytest.raises(TypeError, match="BackendV2 or Target, not str"):
        crm.Device.from_qiskit("torino", [0])


def test_a_one_qubit_gate_is_no_better_than_its_qubits_coherence():
    qiskit, aer = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_aer.noise")
    times = [qiskit.providers.QubitProperties(t1=1e-4, t2=t2) for t2 in (2e-5, 2e-4)]
    target = qiskit.transpiler.Target(num_qubits=2, qubit_properties=times)
    entry = qiskit.transpiler.InstructionProperties(duration=4e-8, error=3e-4)
    target.add_instruction(qiskit.circuit.library.SXGate(), {(0,): entry, (1,): entry})
    channel = aer.thermal_relaxation_error(1e-4, 2e-5, 4e-8).to_quantumchannel()
    limit = 1 - qiskit.quantum_info.average_gate_fidelity(channel)
    assert crm.Device.from_qiskit(target).one_qubit_error == pytest.approx([limit, 3e-4])
