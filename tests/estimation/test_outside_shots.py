"""Shots that this library did not make."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse.linalg
import stim

import crmcore as crm

pytestmark = pytest.mark.heavy


def test_stim_at_100_qubits():
    n, p = 100, 5e-4
    preparation = stim.Circuit()
    preparation.append("H", range(n))
    preparation.append("CZ", [q + step for q in range(n - 1) for step in (0, 1)])
    preparation.append("S", range(0, n, 3))
    target = crm.State.from_circuit(preparation)
    preparation.append("Z_ERROR", range(n), p)
    truth = 1 - (1 - p) ** n  # Every pattern of Z errors leaves a graph state.
    plan = crm.plan(target, truth)
    records = (
        crm.Record.from_packed(
            s,
            (preparation + s.to_stim()).compile_sampler(seed=i).sample(plan.shots, bit_packed=True),
        )
        for i, s in enumerate(crm.sample_settings(n, plan.circuits, seed=1))
    )
    low, high = crm.estimate_fidelity(records, target).infidelity_interval(1e-4)
    assert truth / 2 < low < truth < high < 2 * truth


def test_aer_with_t_gates():
    aer = pytest.importorskip("qiskit_aer")
    from qiskit import QuantumCircuit, quantum_info

    n = 8
    ideal = QuantumCircuit(n)
    ideal.h([0, 1, 2, 5])
    ideal.t([0, 2, 5])
    ideal.cx([0, 1, 2, 5], [3, 4, 7, 6])
    ideal.h(3)
    ideal.t(3)
    noisy = ideal.copy()
    noisy.append(aer.noise.pauli_error([("X", 0.15), ("I", 0.85)]), [1])
    vector = quantum_info.Statevector(ideal)
    assert quantum_info.state_fidelity(vector, vector.reverse_qargs()) < 0.1
    truth = 1 - quantum_info.state_fidelity(vector, quantum_info.DensityMatrix(noisy))
    settings = crm.sample_settings(n, 150, seed=1)
    circuits = [setting.to_qiskit().compose(noisy, front=True) for setting in settings]
    result = (
        aer.AerSimulator(method="density_matrix", max_parallel_threads=1)
        .run(circuits, shots=1000, seed_simulator=1)
        .result()
    )
    estimate = crm.estimate_fidelity(
        crm.Records.from_results(settings, result), crm.State.from_circuit(ideal)
    )
    low, high = estimate.infidelity_interval(1e-3, assume="pauli")
    assert truth / 3 < low < truth < high < 3 * truth


def test_pennylanes_shadows_give_pennylanes_values():
    qml = pytest.importorskip("pennylane")

    @qml.set_shots(3000)
    @qml.qnode(qml.device("default.qubit", wires=4, seed=1))
    def shadow():
        qml.RY(0.7, 0)
        qml.RX(1.1, 2)
        qml.CNOT([0, 1])
        return qml.classical_shadow(wires=range(4), seed=2)

    bits, recipes = shadow()
    words = {"XXII": qml.X(0) @ qml.X(1), "IIYZ": qml.Y(2) @ qml.Z(3), "ZIII": qml.Z(0)}
    theirs = qml.ClassicalShadow(bits, recipes)
    results = crm.estimate(
        crm.Records.from_pennylane(bits, recipes), [*words, {"XXII": 2, "IIYZ": -0.5}]
    )
    operators = [*words.values(), 2 * words["XXII"] - 0.5 * words["IIYZ"]]
    for result, operator in zip(results, operators, strict=True):
        assert result.value == pytest.approx(theirs.expval(operator, k=1), abs=1e-12)
    assert results[0].median_of_means(5) == pytest.approx(
        theirs.expval(operators[0], k=5), abs=1e-12
    )


# Brydges et al., Science 364, 260 (2019): ten trapped ions, measured in local Haar settings.
@pytest.mark.parametrize(
    ("time", "thrifty", "with_prior"),
    [
        (0, (0.684658218, 0.063978), (0.870132255, 0.022961)),
        (1, (0.741730930, 0.035396), (0.760596267, 0.026353)),
    ],
)
def test_trapped_ions(outside_data, time, thrifty, with_prior):
    folder, n = outside_data / "brydges2019", 10
    data = scipy.io.loadmat(folder / f"unitaries_10_T_{time}_flr_1.mat")
    couplings = scipy.io.loadmat(folder / "Jij_10.mat")["Jij"]
    hamiltonian, indices = np.zeros((2**n, 2**n)), np.arange(2**n)
    for i, j in zip(*np.triu_indices(n, 1), strict=True):
        a, b = 1 << n - 1 - i, 1 << n - 1 - j
        rows = indices[((indices & a) > 0) != ((indices & b) > 0)]
        hamiltonian[rows, rows ^ a ^ b] = couplings[i, j] + couplings[j, i]
    vector = scipy.sparse.linalg.expm_multiply(
        -1e-3j * time * hamiltonian, np.eye(2**n)[0b1010101010]
    )
    target = crm.State.from_vector(vector, endian="big")
    records = [
        crm.Record.from_integers(
            crm.Setting.from_local_unitaries(list(matrices)), shots, endian="big"
        )
        for matrices, shots in zip(data["unitaries"], data[f"qstates{time}"], strict=True)
    ]
    for prior, (value, stderr) in ((None, thrifty), ("target", with_prior)):
        result = crm.estimate_fidelity(records, target, prior=prior)
        assert result.fidelity == pytest.approx(value, abs=1e-8)
        assert result.stderr == pytest.approx(stderr, abs=1e-6)
