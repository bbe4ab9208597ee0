"""The circuits that we write prepare what the user wrote."""

import numpy as np
import pytest
import stim
from gate_zoo import STEPS, ZOO, build, defined, evolution, in_z, info, library, qiskit, written
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_ray

import crmcore as crm

qasm2, qasm3 = pytest.importorskip("qiskit.qasm2"), pytest.importorskip("qiskit.qasm3")
pytestmark = pytest.mark.filterwarnings("ignore:the terms of PauliEvolution")


def compiled_state(circuit):
    """As a device would get it: the compiler knows gates by their names."""
    circuit.remove_final_measurements()
    basic = qiskit.transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=0)
    return info.Statevector(basic).data


def check_one_state(steps, folder):
    circuit, expected = build(steps)
    text = written(folder, circuit, "qasm2")
    for vector in (
        crm.State.from_circuit(circuit).to_vector(endian="little"),
        compiled_state(in_z(3).to_qiskit(circuit)[0]),
        compiled_state(qasm2.loads(text, strict=True)),
        compiled_state(qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)),
    ):
        assert_same_ray(vector, expected, 1e-7)


def test_a_target_and_its_exports_are_one_state_for_every_kind_of_gate(tmp_path):
    check_one_state([(name, 0.7, np.roll([0, 2, 1], i)) for i, name in enumerate(ZOO)], tmp_path)


@pytest.mark.heavy
@settings(max_examples=15)
@given(steps=st.lists(STEPS, max_size=6))
def test_a_target_and_its_exports_are_one_state(steps, tmp_path_factory):
    check_one_state(steps, tmp_path_factory.mktemp("run"))


@pytest.mark.slow
@pytest.mark.parametrize("format", ["qasm2", "qasm3", "braket"])
@settings(max_examples=12)
@given(steps=st.lists(STEPS, max_size=6))
def test_a_written_file_is_the_same_target_again(format, steps, tmp_path_factory):
    pytest.importorskip("qiskit_qasm3_import")
    folder, (circuit, expected) = tmp_path_factory.mktemp("run"), build(steps)
    text = written(folder, circuit, format)
    again = crm.State.from_circuit(folder / "circuits" / "circuit_0000.qasm")
    assert_same_ray(again.to_vector(endian="little"), expected, 1e-7)
    if format == "qasm3":
        assert_same_ray(compiled_state(qasm3.loads(text)), expected, 1e-7)


def native():
    circuit = qiskit.QuantumCircuit(2)
    circuit.sx(0)
    circuit.ecr(0, 1)
    circuit.barrier(1)
    circuit.rzz(0.3, 1, 0)
    circuit.append(defined("mine", 1, (library.SXGate(), [0])), [1])
    return circuit


def names(circuit):
    return [item.name for item in circuit.data]


def test_native_gates_and_barriers_stay(tmp_path):
    expected = ["sx", "ecr", "barrier", "rzz", "mine", "barrier", "measure", "measure"]
    assert names(in_z(2).to_qiskit(native())[0]) == expected
    assert names(qasm2.loads(written(tmp_path, native(), "qasm2", barrier=True))) == expected
    assert "v q[0];\necr q[0],q[1];\nbarrier q[1];\nzz(" in written(tmp_path, native(), "braket")


@pytest.mark.heavy
def test_delays_and_boxes_stay(tmp_path):
    pytest.importorskip("qiskit_qasm3_import")
    circuit = native()
    circuit.delay(64, 0, unit="us")
    with circuit.box(duration=500, unit="ns"):
        circuit.append(ZOO["own h"](0.3)[0], [1])
        circuit.delay(16, 1)
    for back in (
        in_z(2).to_qiskit(circuit)[0],
        qasm3.loads(written(tmp_path, circuit, "qasm3", barrier=True)),
    ):
        assert names(back)[:8] == [*names(circuit), "barrier"]
        delay, box = (item.operation for item in back.data[5:7])
        assert (delay.duration, delay.unit, box.duration, box.unit) == (64, "us", 500, "ns")
        assert names(box.body) == ["ry", "delay"]


def test_an_opaque_gate_stays_where_it_can(tmp_path):
    circuit = qasm2.loads("opaque ms(a) p,q; qreg q[2]; ms(0.5) q[1],q[0];")
    for back in in_z(2).to_qiskit(circuit)[0], qasm2.loads(written(tmp_path, circuit, "qasm2")):
        assert (back.data[0].name, back.data[0].params) == ("ms", [0.5])
    with pytest.raises(ValueError, match="ms is not a unitary gate"):
        written(tmp_path, circuit, "braket")


def test_two_gates_of_one_name_stay_apart(tmp_path):
    circuit = qiskit.QuantumCircuit(1)
    for angle in 1, 1 + 1e-5, 1:
        circuit.append(ZOO["own gate"](angle)[0], [0])
    back = qasm2.loads(written(tmp_path, circuit, "qasm2"))
    assert_same_ray(compiled_state(back), np.array([np.cos(1.500005), np.sin(1.500005)]))


def test_a_channel_stays_in_qiskit(tmp_path):
    circuit = qiskit.QuantumCircuit(1)
    circuit.append(info.Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0])
    assert names(in_z(1).to_qiskit(circuit)[0])[0] == "kraus"
    with pytest.raises(ValueError, match="kraus is not a unitary gate"):
        written(tmp_path, circuit, "qasm2")


def in_a_box(circuit):
    with circuit.box():
        circuit.x(0)


@pytest.mark.parametrize(
    ("steps", "formats", "cause"),
    [
        (lambda c: c.delay(64, 0, unit="us"), ["qasm2", "stim"], "delay; use the format qasm3"),
        (lambda c: c.delay(64, 0, unit="dt"), ["braket"], "delay"),
        (in_a_box, ["qasm2", "stim", "braket"], "box"),
        (lambda c: c.rz(1e-6, 0), ["stim"], "non-Clifford gate rz"),
        (lambda c: c.rz(np.nan, 0), ["qasm2", "qasm3"], "angle nan"),
        (lambda c: c.rz(qiskit.circuit.Parameter("a"), 0), ["qasm3"], "unbound"),
        (lambda c: c.append(qiskit.circuit.Gate("h", 1, []), [0]), ["qasm2"], "not a unitary"),
    ],
)
def test_what_a_format_lacks_is_refused(steps, formats, cause, tmp_path):
    circuit = qiskit.QuantumCircuit(1)
    steps(circuit)
    for format in formats:
        with pytest.raises(ValueError, match=cause):
            written(tmp_path, circuit, format)
    assert not list(tmp_path.iterdir())


def test_non_commuting_terms_point_to_the_product_formula():
    circuit = qiskit.QuantumCircuit(2)
    circuit.append(evolution(XI=1, ZZ=1)[0], [0, 1])
    with pytest.warns(UserWarning, match="decompose"):
        in_z(2).to_qiskit(circuit)
    wide = qiskit.QuantumCircuit(11)
    operator = info.SparsePauliOp(["X" * 11, "Z" * 11])
    wide.append(library.PauliEvolutionGate(operator, 0.5), wide.qubits)
    with pytest.raises(ValueError, match="decompose"):
        in_z(11).to_qiskit(wide)
    assert in_z(11).to_qiskit(wide.decompose())


@pytest.mark.heavy
def test_amplitudes_that_qiskit_cannot_synthesise_are_written(tmp_path):
    vector = np.exp(-5 * np.linspace(-1, 1.1, 128) ** 2)
    circuit = qiskit.QuantumCircuit(7)
    circuit.prepare_state(vector, normalize=True)
    back = qasm2.loads(written(tmp_path, circuit, "qasm2")).remove_final_measurements(False)
    assert_same_ray(info.Statevector(back).data, vector / np.linalg.norm(vector), 1e-6)


def test_a_stim_preparation_stays_as_it_is(tmp_path):
    front = "RX 0\nTICK\nREPEAT 3 {\nSQRT_X 1\nX_ERROR(0.125) 1\n}\nISWAP 0 1"
    expected = stim.Circuit(f"{front}\nTICK\nM 0 1")
    assert in_z(2).to_stim(stim.Circuit(front)) == [expected]
    assert stim.Circuit(written(tmp_path, stim.Circuit(front), "stim")) == expected
    with pytest.raises(ValueError, match="X_ERROR; use the format stim"):
        written(tmp_path, stim.Circuit(front), "qasm2")


def test_every_unitary_gate_of_stim_in_openqasm(tmp_path):
    circuit = stim.Circuit()
    for name, gate in sorted(stim.gate_data().items()):
        if gate.is_unitary:
            targets = "!X0*Y2 Z1*X0" if gate.takes_pauli_targets else "2 0 0 1"
            circuit += stim.Circuit(f"{name} {targets}\nTICK")
    back = qasm2.loads(written(tmp_path, circuit, "qasm2"), strict=True)
    assert back.count_ops()["barrier"] == circuit.num_ticks
    assert {"sx", "iswap"} < set(back.count_ops())
    expected = circuit.to_tableau().to_unitary_matrix(endian="little")
    assert_same_ray(info.Operator(back.remove_final_measurements(False)).data, expected, 1e-6)


def test_clifford_gates_of_qiskit_in_stim():
    steps = [("sx", 0), ("ecr", 0), ("rzx", np.pi / 2), ("own h", np.pi / 2), ("permutation", 0)]
    circuit, matrix = qiskit.QuantumCircuit(3), np.eye(8)
    for name, angle in steps:
        gate, factor = ZOO[name](angle)
        circuit.append(gate, range(gate.num_qubits))
        circuit.barrier()
        matrix = np.kron(factor, np.eye(8 // len(factor))) @ matrix
    (back,) = in_z(3).to_stim(circuit)
    assert back.num_ticks == len(steps) + 1
    tableau = back.to_tableau(ignore_measurement=True)
    assert_same_ray(tableau.to_unitary_matrix(endian="big"), matrix, 1e-6)


NAMED = [crm.states.zero(2), crm.states.ghz(1), crm.states.ghz(6), crm.states.w(5)]
NAMED += [crm.states.graph(4, [(0, 3), (1, 2), (1, 3)]), crm.states.magic(4, 2, 0.3)]
NAMED += [crm.states.magic_cluster(4), crm.states.tfim_ground(4, -0.7), crm.states.haar(4, seed=1)]
NAMED += [crm.states.magic(3, 2).evolve(crm.random_clifford(3, seed=1))]
NAMED += [crm.State.product([crm.states.w(2), [0.6, 0.8j], crm.states.ghz(2)])]


@pytest.mark.parametrize("state", NAMED, ids=repr)
def test_a_state_brings_its_own_preparation(state, tmp_path):
    experiment = crm.Experiment(state, in_z(state.num_qubits).settings, shots=1)
    for circuit in experiment.to_qiskit()[0], qasm2.loads(written(tmp_path, state, "qasm2")):
        vector = info.Statevector(circuit.remove_final_measurements(False)).data
        assert_same_ray(vector, state.to_vector(endian="little"))


def test_named_states_take_few_gates_between_neighbours():
    line = crm.states.graph(100, [(q, q + 1) for q in range(99)])
    cases = [(crm.states.ghz(100), 99, 50), (line, 99, 2), (crm.states.magic_cluster(100), 99, 2)]
    for state, count, depth in [*cases, (crm.states.w(100), 198, 198)]:
        (circuit,) = in_z(100).to_qiskit(state)
        pairs = [[circuit.find_bit(q).index for q in item.qubits] for item in circuit.data]
        assert [abs(pair[0] - pair[1]) for pair in pairs if len(pair) == 2] == [1] * count
        assert circuit.depth(lambda item: len(item.qubits) == 2) <= depth + 1
    with pytest.raises(crm.TooLargeError, match="from its amplitudes"):
        in_z(11).to_qiskit(crm.states.haar(11, seed=1))
