import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_ray

import crmcore as crm
from crmcore import testing

qiskit = pytest.importorskip("qiskit")
library = pytest.importorskip("qiskit.circuit.library")
info = pytest.importorskip("qiskit.quantum_info")

# name: (qubits, angles, the non-Clifford rotations that it is made of)
GATES = dict.fromkeys(["h", "s", "sdg", "x", "y", "z", "sx"], (1, 0, 0))
GATES |= dict.fromkeys(["cx", "cz", "cy", "swap", "iswap", "ecr"], (2, 0, 0))
GATES |= dict.fromkeys(["rx", "ry", "rz", "p"], (1, 1, 1))
GATES |= dict.fromkeys(["rxx", "ryy", "rzz", "rzx"], (2, 1, 1))
GATES |= {"t": (1, 0, 1), "tdg": (1, 0, 1), "u": (1, 3, 3), "ccx": (3, 0, 7), "cp": (2, 1, 3)}


def assert_matches_qiskit(circuit, atol=1e-11):
    state = crm.State.from_circuit(circuit)
    assert_same_ray(state.to_vector(endian="little"), info.Statevector(circuit).data, atol)
    return state


def scrambled(n, seed):
    circuit, rng = qiskit.QuantumCircuit(n), np.random.default_rng(seed)
    for q in range(n):
        circuit.u(*rng.uniform(0, 6, 3), q)
    return circuit


@given(st.integers(3, 9), st.lists(st.sampled_from(sorted(GATES)), max_size=25), testing.seeds())
def test_random_circuits(n, names, seed):
    circuit, rng = qiskit.QuantumCircuit(n), np.random.default_rng(seed)
    for name in names:
        width, angles, _ = GATES[name]
        getattr(circuit, name)(*rng.uniform(-7, 7, angles), *rng.permutation(n)[:width].tolist())
    assert assert_matches_qiskit(circuit).core_qubits <= sum(GATES[name][2] for name in names)


def test_every_standard_gate():
    for name, gate in library.get_standard_gate_name_mapping().items():
        if isinstance(gate, qiskit.circuit.Gate):
            circuit = scrambled(5, len(name))
            bound = gate.base_class(*np.linspace(0.3, 1.7, len(gate.params)))
            circuit.append(bound, [3, 0, 4, 1, 2][: gate.num_qubits])
            assert_matches_qiskit(circuit)


def impostor():
    inner = qiskit.QuantumCircuit(1, name="h")
    inner.rx(0.3, 0)
    return inner.to_gate()


@pytest.mark.parametrize(
    "make",
    [
        lambda: library.UnitaryGate(info.random_unitary(2, seed=1)),
        lambda: library.UnitaryGate(info.random_unitary(8, seed=1)),
        lambda: library.UnitaryGate(library.RZZGate(1e-6).to_matrix()),
        lambda: library.XGate().control(3, ctrl_state="010"),
        lambda: library.CXGate(ctrl_state=0),
        lambda: library.PauliEvolutionGate(info.SparsePauliOp(["XY", "ZZ"], [0.3, 1.1]), 0.7),
        lambda: library.QFTGate(3),
        lambda: library.PermutationGate([2, 0, 1]),
        lambda: info.random_clifford(3, seed=1),
        impostor,
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_other_gates(make):
    gate, circuit = make(), scrambled(4, 1)
    circuit.append(gate, [2, 0, 3, 1][: gate.num_qubits])
    assert_matches_qiskit(circuit)


def test_a_large_matrix_gate():
    circuit = scrambled(8, 1)
    circuit.unitary(info.random_unitary(64, seed=1), [7, 0, 3, 1, 5, 4])
    assert_matches_qiskit(circuit)


def test_initialize_and_clifford_angles():
    circuit = qiskit.QuantumCircuit(4)
    circuit.initialize(info.random_statevector(4, seed=1), [2, 0])
    assert_matches_qiskit(circuit)
    circuit = qiskit.QuantumCircuit(3)
    circuit.u(np.pi / 2, 0, np.pi, 0)
    circuit.ryy(-np.pi / 2, 0, 2)
    circuit.rz(3 * np.pi / 2, 2)
    circuit.unitary(info.random_clifford(2, seed=3).to_matrix(), [1, 2])
    assert assert_matches_qiskit(circuit).core_qubits == 0


def test_deep_circuit_with_twenty_t_gates_on_200_qubits():
    rng, circuit = np.random.default_rng(1), qiskit.QuantumCircuit(200)
    for _ in range(20):
        for _ in range(150):
            a, b = rng.permutation(200)[:2].tolist()
            circuit.h(a)
            circuit.cx(a, b)
            circuit.s(b)
        circuit.t(b)
    there_and_back = crm.State.from_circuit(circuit.compose(circuit.inverse()))
    assert crm.fidelity(there_and_back, crm.states.zero(200)) == pytest.approx(1)
    circuit.measure_all()
    target = crm.State.from_circuit(circuit)
    assert 15 <= target.core_qubits <= 20
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    records = crm.simulate(lab, crm.sample_settings(200, 30, seed=1), 5000, seed=2)
    low, high = crm.estimate_fidelity(records, target).infidelity_interval(
        1e-3, assume="depolarizing"
    )
    assert 0.05 < low < 0.1 < high < 0.15


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (lambda c: c.rx(qiskit.circuit.Parameter("theta"), 0), "unbound parameters .theta"),
        (lambda c: c.reset(0), "resets qubit 0"),
        (lambda c: c.initialize([0, 1], 0), "resets qubit 0"),
        (lambda c: (c.measure(0, 0), c.cx(1, 0)), "mid-circuit measurement: cx acts on qubit 0"),
        (lambda c: (c.measure(1, 0), c.h(0), c.ch(1, 0)), "measurement: ch acts on qubit 1"),
        (lambda c: c.if_test((0, 1), qiskit.QuantumCircuit(1), [1], []), "control flow"),
        (lambda c: c.append(qiskit.circuit.Gate("opaque", 1, []), [0]), "opaque is not a unitary"),
        (lambda c: c.rz(float("nan"), 0), "angle nan"),
    ],
)
def test_qiskit_circuits_that_prepare_no_state(steps, message):
    circuit = qiskit.QuantumCircuit(2, 2)
    circuit.h(0)
    steps(circuit)
    with pytest.raises(ValueError, match=message):
        crm.State.from_circuit(circuit)


def test_stim_circuits():
    text = "RX 0\nR 1\nTICK\nREPEAT 3 {\nS 0\n}\nCX 0 1\nM 0\nSQRT_X 2\nM 1 2\nDETECTOR rec[-1]"
    plain = stim.Circuit("H 0\nS_DAG 0\nCX 0 1\nSQRT_X 2").to_tableau()
    vector = crm.State.from_circuit(stim.Circuit(text)).to_vector(endian="little")
    assert_same_ray(vector, plain.to_state_vector(), atol=1e-6)


def test_every_unitary_gate_of_stim():
    start = crm.Setting.from_clifford(crm.random_clifford(4, seed=1)).to_stim(measure=False)
    for name, gate in stim.gate_data().items():
        if gate.is_unitary:
            targets = "!X0*Y3 Z1*X0*Y2" if gate.takes_pauli_targets else "3 0 0 2"
            circuit = start + stim.Circuit(f"{name} {targets}")
            expected = crm.Setting.from_clifford(circuit.to_tableau())
            assert crm.Setting.from_clifford(circuit) == expected, name


def test_long_stim_instructions_and_tags():
    pairs = np.random.default_rng(1).integers(0, 50, (40_000, 2)) + np.array([0, 50])
    tag = "[a 7 (b)]" if hasattr(stim.CircuitInstruction, "tag") else ""
    circuit = stim.Circuit(f"SQRT_XX{tag} {' '.join(map(str, pairs.ravel()))}\nS 99")
    assert crm.Setting.from_clifford(circuit) == crm.Setting.from_clifford(circuit.to_tableau())
    assert crm.expectation(crm.State.from_circuit(stim.Circuit("RX 0 0")), "X") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nDEPOLARIZE1(0.1) 0", r"instruction 1 \(DEPOLARIZE1\) is noise"),
        ("H 0\nM 0\nH 0", "follows a measurement"),
        ("H 0\nR 0", "reset"),
        ("M 0\nCX rec[-1] 1", "classically controlled"),
        ("MX 0", "measurement"),
        ("REPEAT 1000000000000 {\nH 0\n}", "the limit is"),
        ("REPEAT 1000000 {\nH" + " 0" * 999 + "\n}", "999000000 targets"),
        ("M !0", "inverts"),
    ],
)
def test_stim_circuits_that_prepare_no_state(text, message):
    with pytest.raises(ValueError, match=message):
        crm.State.from_circuit(stim.Circuit(text))


def test_qiskit_objects_carry_their_bit_order():
    vector = info.random_statevector(8, seed=1)
    operator = info.SparsePauliOp(["XYI", "IZZ"], [0.5, -2])
    expected = vector.expectation_value(operator).real
    matrix = crm.Observable.from_matrix(info.Operator(operator))
    for state in (
        crm.State.from_vector(vector),
        crm.State.from_density_matrix(info.DensityMatrix(vector)),
    ):
        assert crm.expectation(state, operator) == pytest.approx(expected)
        assert crm.expectation(state, matrix) == pytest.approx(expected)
        assert crm.expectation(state, info.Pauli("-XYI")) == pytest.approx(
            vector.expectation_value(info.Pauli("-XYI"))
        )
    with pytest.raises(ValueError, match="little-endian"):
        crm.State.from_vector(vector, endian="big")
    clifford = info.random_clifford(3, seed=2)
    evolved = crm.State.from_vector(vector).evolve(clifford)
    assert_same_ray(evolved.to_vector(endian="little"), vector.evolve(clifford).data)
    with pytest.raises(ValueError, match="non-Clifford"):
        evolved.evolve(scrambled(3, 1))


def test_amplitudes_that_qiskit_cannot_synthesise():
    vector = np.exp(-5 * np.linspace(-1, 1.1, 128) ** 2)
    circuit = qiskit.QuantumCircuit(9)
    circuit.ry(0.3, 4)
    circuit.initialize(vector / np.linalg.norm(vector), [8, 0, 1, 2, 3, 5, 6])
    circuit.cx(4, 0)
    assert_matches_qiskit(circuit)


def test_routing_does_not_pass_unnoticed():
    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    routed = qiskit.transpile(circuit, initial_layout=[2, 1, 0], coupling_map=[[0, 1], [1, 2]])
    with pytest.warns(UserWarning, match="physical qubits"):
        assert crm.expectation(crm.State.from_circuit(routed), "IIZ") == -1
    crossed = qiskit.QuantumCircuit(2, 2)
    crossed.measure([0, 1], [1, 0])
    nested = qiskit.QuantumCircuit(2, 2)
    nested.append(crossed.to_instruction(), [0, 1], [0, 1])
    for setting in (routed, crossed, nested, stim.Circuit("M 1 0")):
        with pytest.raises(ValueError, match=r"into bit q|in order|order of its bits"):
            crm.Setting.from_clifford(setting)
