"""Preparations with ancillas, resets, measurements in the middle and classical control."""

import numpy as np
import pytest
import stim
from gate_zoo import in_z, qiskit, written

import crmcore as crm
from crmcore._algebra.gates import Layer
from crmcore._planning import fronts
from crmcore._planning.preparation import Preparation

expr = pytest.importorskip("qiskit.circuit.classical.expr")


def listing(circuit):
    def place(bit):
        return circuit.find_bit(bit).index

    return [(item.name, *map(place, (*item.qubits, *item.clbits))) for item in circuit.data]


def registers(circuit):
    return [(register.name, register.size) for register in circuit.cregs]


def teleported():
    """Moves |1> from qubit 1 to qubit 2 by a measurement, and leaves |0> on qubit 0."""
    own = [qiskit.ClassicalRegister(size, name) for name, size in (("c", 1), ("out", 2))]
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(3, "wires"), *own)
    circuit.x(1)
    circuit.measure(1, 0)
    with circuit.if_test((own[0], 1)):
        circuit.x(2)
    circuit.reset(1)
    circuit.measure([0, 2], own[1])
    return circuit


def test_the_preparation_passes_through(tmp_path):
    expected = [("x", 1), ("measure", 1, 0), ("if_else", 2, 0), ("reset", 1), ("barrier", 2, 0)]
    expected += [("measure", 2, 1), ("measure", 0, 2)]
    text = written(tmp_path, teleported(), "qasm2", n=2, qubits=[2, 0], barrier=True)
    for circuit in in_z(2).to_qiskit(teleported(), qubits=[2, 0])[0], qiskit.qasm2.loads(text):
        assert listing(circuit) == expected
        assert registers(circuit) == [("c", 1), ("crm", 2)]
    (circuit,) = in_z(2).to_stim(teleported(), qubits=[2, 0])
    assert circuit == stim.Circuit("X 1\nM 1\nCX rec[-1] 2\nR 1\nTICK\nM 2 0")


def test_a_measurement_that_is_read_later_is_not_final():
    circuit = qiskit.QuantumCircuit(2, 2)
    circuit.measure([0, 1], [0, 1])
    body = qiskit.QuantumCircuit(1)
    body.x(0)
    circuit.if_test(expr.lift(circuit.clbits[0]), body, [1], [])
    with circuit.box():
        circuit.measure(1, 1)
    (joined,) = in_z(2).to_qiskit(circuit, qubits=[0, 1])
    assert listing(joined)[:4] == [("measure", 0, 0), ("measure", 1, 1), ("if_else", 1), ("box", 1)]
    assert not joined.data[3].operation.body.data


def test_bits_are_laid_out_by_their_registers():
    bits = [qiskit.circuit.Clbit() for _ in range(3)]
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(4), bits)
    circuit.add_register(qiskit.ClassicalRegister(name="a", bits=[bits[2]]))
    circuit.add_register(qiskit.ClassicalRegister(name="b", bits=[bits[1]]))
    circuit.measure([1, 2, 3], bits)
    (joined,) = in_z(1).to_qiskit(circuit, qubits=[0])
    assert registers(joined) == [("a", 1), ("b", 1), ("bits", 1), ("crm", 1)]
    assert listing(joined)[:3] == [("measure", 1, 2), ("measure", 2, 1), ("measure", 3, 0)]


def test_stim_keeps_the_ancillas_results_and_their_detectors():
    head = "R 0 1 2\nH 0\nCX 0 1\nMR 1\nCX rec[-1] 0\n"
    tail = "M 0 1 2\nDETECTOR(1) rec[-2] rec[-4]\nDETECTOR rec[-1]\nCZ rec[-2] 3"
    (joined,) = in_z(2).to_stim(stim.Circuit(head + tail), qubits=[2, 0])
    kept = "M 1\nDETECTOR(1) rec[-1] rec[-2]\nCZ rec[-1] 3\nTICK\nM 2 0"
    assert joined == stim.Circuit(head + kept)


@pytest.mark.heavy
@pytest.mark.parametrize("format", ["qiskit", "qasm3"])
def test_stims_measurements_and_feedback_through_aer(format, tmp_path):
    aer = pytest.importorskip("qiskit_aer")
    circuit = stim.Circuit(
        "RX 0\nRY 1\nZ 1\nMPP !X0 X0*Y1\nMRY 1\n"
        "CX rec[-3] 2\nYCZ 3 rec[-1]\nCZ 0 rec[-2]\nMX 0\nM !2"
    )
    expected = in_z(1).to_stim(circuit, qubits=[3])[0].reference_sample()
    if format == "qiskit":
        (joined,) = in_z(1).to_qiskit(circuit, qubits=[3])
    else:
        joined = qiskit.qasm3.loads(written(tmp_path, circuit, format, n=1, qubits=[3]))
    assert registers(joined) == [("rec", 5), ("crm", 1)]
    (key,) = aer.AerSimulator().run(joined, shots=20, seed_simulator=1).result().get_counts()
    assert [bit == "1" for bit in key.replace(" ", "")[::-1]] == expected.tolist()


@pytest.mark.slow
def test_classical_control_from_cirq_and_pytket():
    cirq, pytket = pytest.importorskip("cirq"), pytest.importorskip("pytket")
    a, b = cirq.LineQubit.range(2)
    steps = cirq.X(b), cirq.measure(b, key="c"), cirq.Y(a).with_classical_controls("c")
    theirs = pytket.Circuit(2, 1).X(1).Measure(1, 0).Y(0, condition_bits=[0], condition_value=1)
    for circuit in cirq.Circuit(*steps, cirq.measure(a)), theirs:
        expected = stim.Circuit("X 1\nM 1\nCY rec[-1] 0\nTICK\nM 0")
        assert in_z(1).to_stim(circuit, qubits=[0]) == [expected]


@pytest.mark.heavy
def test_loops_and_variables_pass_through(tmp_path):
    circuit = qiskit.QuantumCircuit(2, 1)
    done = circuit.add_var("done", False)
    circuit.delay(circuit.add_stretch("wait"), 0)
    with circuit.while_loop(expr.logic_not(done)):
        circuit.h(1)
        circuit.measure(1, 0)
        circuit.store(done, circuit.clbits[0])
    (joined,) = in_z(1).to_qiskit(circuit, qubits=[0])
    assert joined.data[2].operation == circuit.data[2].operation
    text = written(tmp_path, circuit, "qasm3", n=1, qubits=[0])
    assert "delay[wait] q[0];\nwhile (!done) {" in text
    assert text.endswith("crm[0] = measure q[0];\n")


def test_a_start_takes_the_place_of_the_preparation():
    preparation, setting = Preparation(teleported(), 2, [2, 0]), crm.Setting.from_paulis("ZX")
    start = [Layer("x", np.array([[0]]))]
    expected = [("x", 2), ("barrier", 2, 0), ("h", 0), ("measure", 2, 1), ("measure", 0, 2)]
    text = fronts.file_front(preparation, "qasm2", True).join(start, setting, "")
    for circuit in (
        fronts.QiskitFront(preparation).join(start, setting, ""),
        qiskit.qasm2.loads(text),
    ):
        assert (listing(circuit), registers(circuit)) == (expected, [("c", 1), ("crm", 2)])
    circuit = fronts.StimFront(preparation).join(start, setting, "")
    assert circuit == stim.Circuit("X 2\nMPAD 0\nTICK\nH 0\nM 2 0")


def with_register(name):
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(2), qiskit.ClassicalRegister(2, name))
    circuit.measure(1, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.h(0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "format", "qubits", "cause"),
    [
        (with_register("flag"), "qasm3", None, "has 2 qubits, but the target has 1; name"),
        (with_register("flag"), "qasm3", [0, 1], "list of qubits"),
        (with_register("flag"), "qasm3", [2], "names 2, but the circuit has 2 qubits"),
        (with_register("flag"), "qasm2", [0], "condition on one bit of flag; use the format qasm3"),
        (with_register("flag"), "stim", [0], "not a Pauli on one measured bit"),
        (with_register("flag"), "braket", [0], "classical control"),
        (with_register("crm"), "qasm3", [0], "the name crm is taken"),
        (with_register("s"), "qasm3", [0], "cannot call a register 's'"),
        (stim.Circuit("M 0\nH 0"), "stim", None, "mid-circuit measurement"),
        (stim.Circuit("CX sweep[0] 0"), "qasm3", None, "sweep bits"),
    ],
)
def test_refusals_name_the_cause(circuit, format, qubits, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        written(tmp_path, circuit, format, n=1, qubits=qubits)
