"""Each library's conventions, pinned on a state that reversing the qubits changes."""

from collections import Counter

import numpy as np
import pytest
import stim

import crmcore as crm

pytestmark = pytest.mark.heavy

N = 11
SETTING = crm.Setting.from_paulis("Z" * N)
ONES = [0, 1, 9]
EXPECTED = {"11000000010": 6}


def assert_read(record):
    assert record.to_counts(endian="big") == EXPECTED


def assert_vector(vector, endian):
    state = crm.State.from_vector(vector, endian=endian)
    assert [q for q in range(N) if crm.expectation(state, f"Z{q}") < 0] == ONES


@pytest.mark.parametrize("registers", [[N], [3, 8]])
def test_qiskit(registers):
    aer = pytest.importorskip("qiskit_aer")
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, quantum_info
    from qiskit_aer.primitives import SamplerV2

    circuit = QuantumCircuit(QuantumRegister(N), *map(ClassicalRegister, registers))
    circuit.x(ONES)
    assert_vector(quantum_info.Statevector(circuit).data, "little")
    circuit.measure(range(N), range(N))
    result = aer.AerSimulator().run(circuit, shots=6).result()
    sampled = SamplerV2().run([circuit], shots=6).result()
    assert list(result.data(0)["counts"]) == ["0x203"]
    for data in (
        result,
        result.get_counts(),
        result.data(0)["counts"],
        sampled,
        sampled[0],
        sampled[0].data,
        sampled[0].join_data(),
    ):
        assert_read(crm.Record.from_qiskit(SETTING, data))
    assert_read(crm.Record.from_counts(SETTING, result.get_counts()))
    assert_read(crm.Records.from_results([SETTING], sampled)[0])


def test_qiskit_results_that_do_not_fit():
    aer = pytest.importorskip("qiskit_aer")
    from qiskit.result import QuasiDistribution
    from qiskit_aer.primitives import SamplerV2

    circuit = SETTING.to_qiskit()
    circuit.measure_all()
    for data in (aer.AerSimulator().run(circuit).result(), SamplerV2().run([circuit]).result()):
        with pytest.raises(ValueError, match="measure_all"):
            crm.Record.from_qiskit(SETTING, data)
    with pytest.raises(ValueError, match="2 circuits"):
        crm.Record.from_qiskit(SETTING, aer.AerSimulator().run([circuit] * 2).result())
    with pytest.raises(ValueError, match="probabilities"):
        crm.Record.from_qiskit(SETTING, QuasiDistribution({3: 1.0}))


def test_stim():
    circuit = stim.Circuit(f"X 0 1 9\nI {N - 1}")
    vector = circuit.to_tableau().to_state_vector()
    assert vector.dtype == np.complex64
    assert_vector(vector, "little")
    assert_read(crm.Record(SETTING, (circuit + SETTING.to_stim()).compile_sampler().sample(6)))


def test_cirq():
    cirq = pytest.importorskip("cirq")
    from cirq.contrib.qasm_import import circuit_from_qasm

    qubits = cirq.LineQubit.range(N)
    circuit = cirq.Circuit(cirq.X(qubits[q]) for q in ONES)
    assert_vector(cirq.Simulator().simulate(circuit, qubit_order=qubits).final_state_vector, "big")
    result = cirq.sample(circuit + cirq.measure(*qubits, key="m"), repetitions=6)
    assert_read(crm.Record.from_cirq(SETTING, result))
    assert_read(crm.Record.from_counts(SETTING, result.histogram(key="m"), endian="big"))
    text = SETTING.to_qasm().replace("measure", "x q[0]; x q[1]; x q[9];\nmeasure", 1)
    assert_read(crm.Record.from_cirq(SETTING, cirq.sample(circuit_from_qasm(text), repetitions=6)))
    unordered = cirq.sample(
        cirq.Circuit(cirq.measure(qubits[0], key="a"), cirq.measure(qubits[1], key="b"))
    )
    with pytest.raises(ValueError, match="order of the qubits"):
        crm.Record.from_cirq(SETTING, unordered)


def test_pennylane():
    qml = pytest.importorskip("pennylane")

    def run(measurement, shots=6):
        def circuit():
            for q in ONES:
                qml.X(q)
            return measurement()

        return qml.set_shots(qml.QNode(circuit, qml.device("default.qubit", wires=N)), shots)()

    assert_vector(run(qml.state, None), "big")
    assert_read(crm.Record(SETTING, run(qml.sample)))
    assert_read(crm.Record.from_counts(SETTING, run(qml.counts), endian="big"))
    with pytest.raises(ValueError, match="±1"):
        crm.Record(SETTING, np.transpose(run(lambda: [qml.sample(qml.Z(q)) for q in range(N)])))


def test_braket_style_mappings():
    assert_read(crm.Record.from_counts(SETTING, Counter(EXPECTED), endian="big"))
    with pytest.raises(ValueError, match="has 3 bits"):  # Unused qubits were dropped.
        crm.Record.from_counts(SETTING, Counter({"111": 6}), endian="big")


def test_an_experiment_drops_the_preparations_final_measurements():
    qiskit = pytest.importorskip("qiskit")
    registers = qiskit.QuantumRegister(1), qiskit.QuantumRegister(2)
    preparation = qiskit.QuantumCircuit(*registers, qiskit.ClassicalRegister(2, "c"))
    preparation.h(2)
    preparation.cx(2, 0)
    preparation.measure_all()
    experiment = crm.design(crm.State.from_circuit(preparation), 0.1, seed=1, circuits=20)
    circuits = experiment.to_qiskit(preparation)
    assert all(circuit.data[3].name == "barrier" for circuit in circuits)
    results = qiskit.primitives.StatevectorSampler(seed=1).run(circuits, shots=20).result()
    records = crm.Records.from_results(experiment.settings, results)
    assert crm.estimate_fidelity(records, experiment.target).infidelity == 0
    preparation.x(0)
    with pytest.raises(ValueError, match="mid-circuit"):
        experiment.to_qiskit(preparation)


def test_a_preparation_may_have_a_core_past_all_limits(tmp_path):
    preparation = pytest.importorskip("qiskit").QuantumCircuit(40)
    preparation.x(0)
    for q in range(39):
        preparation.cry(2 * np.arccos((40 - q) ** -0.5), q, q + 1)
        preparation.cx(q + 1, q)
    settings = crm.sample_settings(40, 1, ensemble="pauli", seed=1)
    experiment = crm.Experiment(crm.states.w(40), settings, shots=10)
    assert experiment.to_qiskit(preparation)[0].count_ops()["cry"] == 39
    crm.write_run(tmp_path, experiment, preparation=preparation)
    assert (tmp_path / "circuits" / "circuit_0000.qasm").read_text().count("cx ") == 3 * 39
