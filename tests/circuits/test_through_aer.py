"""Dynamic preparations with a known infidelity, from the design to the certificate."""

import numpy as np
import pytest

import crmcore as crm

pytestmark = pytest.mark.slow
qiskit, aer = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_aer")


def run(circuits, shots):
    """Aer gives each circuit of one job another seed."""
    simulator = aer.AerSimulator(method="statevector", max_parallel_threads=1)
    simulator.set_options(shot_branching_enable=True, shot_branching_sampling_enable=True)
    return simulator.run(circuits, shots=shots, seed_simulator=1).result()


def assert_certified(result, truth, threshold):
    low, high = result.infidelity_interval(1e-3, assume="pauli")
    assert 0 < low < truth < high
    assert result.certify(threshold, assume="pauli").passed
    assert not result.certify(truth, assume="pauli").passed


def constant_depth_ghz(feed_forward):
    """The ancillas 1, 3 and 5 measure the parities of the qubits between which they lie."""
    parities = qiskit.ClassicalRegister(3, "c")
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(7), parities)
    circuit.reset(range(7))
    circuit.h([0, 2, 4, 6])
    circuit.cx([0, 2, 4], [1, 3, 5])
    circuit.cx([2, 4, 6], [1, 3, 5])
    circuit.measure([1, 3, 5], parities)
    expr, total = qiskit.circuit.classical.expr, None
    for bit, qubit in zip(parities, [2, 4, 6], strict=True) if feed_forward else ():
        total = expr.lift(bit) if total is None else expr.bit_xor(total, bit)
        with circuit.if_test(total):
            circuit.x(qubit)
    circuit.append(aer.noise.pauli_error([("Z", 0.1), ("I", 0.9)]), [2])
    return circuit


def test_a_constant_depth_ghz_state_with_feed_forward():
    target = crm.states.ghz(4)
    experiment = crm.design(target, 0.1, seed=1, assume="pauli", circuits=200, shots=100)
    results = {}
    for feed_forward in True, False:
        circuits = experiment.to_qiskit(constant_depth_ghz(feed_forward), qubits=[0, 2, 4, 6])
        records = experiment.records(run(circuits, experiment.shots))
        results[feed_forward] = crm.estimate_fidelity(records, target)
    assert_certified(results[True], 0.1, 0.2)
    assert abs(results[False].infidelity - (1 - 0.9 / 8)) < 4 * results[False].stderr


def test_a_heralded_magic_state():
    """The target has no symmetry under exchanging its qubits, which lie in reverse order."""
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(3), qiskit.ClassicalRegister(1, "flag"))
    circuit.h([1, 2])
    circuit.t(1)
    circuit.cx(2, 1)
    circuit.measure(1, 0)
    circuit.append(aer.noise.pauli_error([("Z", 0.08), ("I", 0.92)]), [2])
    circuit.x(0)
    target = crm.State.product([[0.5**0.5, np.exp(0.25j * np.pi) * 0.5**0.5], [0, 1]])
    experiment = crm.design(target, 0.08, seed=1, assume="pauli", circuits=600, shots=200)
    results = run(experiment.to_qiskit(circuit, qubits=[2, 0]), experiment.shots)

    heralded = experiment.records(results, postselect={"flag": "0"})
    assert abs(heralded.postselection.kept_shots - 60_000) < 4 * 120_000**0.5 / 2
    assert_certified(crm.estimate_fidelity(heralded, target), 0.08, 0.2)
    # The other half of the shots has T† in place of T, whose overlap with the target is 1/2.
    unheralded = crm.estimate_fidelity(experiment.records(results), target)
    assert abs(unheralded.infidelity - (0.08 + 0.5) / 2) < 4 * unheralded.stderr
