"""Targets as people write them."""

import numpy as np
import pytest
import stim
from gate_zoo import evolved, in_z, info, library, qiskit, written
from scipy.sparse.linalg import expm_multiply
from support import assert_same_ray

import crmcore as crm

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
# Big-endian. The first has no symmetry under exchanging the qubits.
TILTED = np.array([0, 0.6, 0.8, 0])
TILT = 2 * np.arccos(0.6)


@pytest.fixture
def read(tmp_path):
    def state(source, **options):
        if "OPENQASM 2" not in source:
            pytest.importorskip("qiskit_qasm3_import")
        (tmp_path / "target.qasm").write_text(source, encoding="utf-8")
        return crm.State.from_circuit(tmp_path / "target.qasm", **options)

    return state


def assert_is(state, vector, atol=1e-11):
    assert_same_ray(state.to_vector(endian="big"), vector, atol)


@pytest.mark.parametrize(
    "source",
    [
        f"{TWO}qreg q[2]; reset q; reset q[0]; ry({TILT}) q[0]; x q[1]; cx q[0],q[1];",
        f"{TWO}gate rzz(t) a,b {{ ry(t) a; x b; cx a,b; }} qreg q[2]; rzz({TILT}) q[0],q[1];",
        f"{TWO}// gate sx a {{}}\nqreg q[2]; ry({TILT}) q[0]; sx q[1]; sx q[1]; cx q[0],q[1];",
        f"OPENQASM 2.0; gate h a {{ U({TILT},0,0) a; }} gate sx a {{ U(pi,0,0) a; }}"
        "qreg q[2]; h q[0]; sx q[1]; CX q[0],q[1];",
        f'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; U1q({TILT},pi/2) q[0]; x q[1];'
        "h q[1]; ZZ q[0],q[1]; Rz(-pi/2) q; h q[1];",
        f"{THREE}ry({TILT}) $0; x $1; cx $0, $1; delay[64us] $1;",
        f"{THREE}gate g(z, unused, a) p, q {{ ry(z) p; ry(a) q; }}\n"
        f"qubit[2] q; g({TILT}, 1, pi) q[0], q[1]; box {{ cx q[0], q[1]; }}",
        f"OPENQASM 3; gate z a {{ U(pi, 0, 0) a; }} qubit[2] q; U({TILT}, 0, 0) q[0];"
        "negctrl @ z q[0], q[1];",
        f"OPENQASM 3.0;\nqubit[2] q;\nprx({TILT}, pi/2) q[0];\nx q[1];\ncnot q[0], q[1];\n"
        "#pragma braket result state_vector",
    ],
    ids="reset own_rzz comment own_h quantinuum physical arguments controlled braket".split(),  # noqa: SIM905
)
def test_files(read, source):
    assert_is(read(source), TILTED)


def test_physical_qubits_that_qiskit_has_loaded():
    circuit = pytest.importorskip("qiskit_qasm3_import").parse(f"{THREE}x $1;")
    assert_is(crm.State.from_circuit(circuit), np.eye(4)[1])


def test_brakets_names_become_the_usual_ones(read, tmp_path):
    read("OPENQASM 3;\nqubit[2] q;\nv\N{NO-BREAK SPACE}q[0];\ncnot q[0], q[1];")
    text = written(tmp_path / "run", tmp_path / "target.qasm", "qasm2", n=2)
    assert "\nsx q[0];\ncx q[0],q[1];" in text


def test_a_gate_that_an_included_file_defines(read, tmp_path):
    (tmp_path / "mine.inc").write_text("// ours\ngate rzz(t) a,b { ry(t) a;\nx b; cx a,b; }")
    assert_is(read(f'{TWO}include "mine.inc"; qreg q[2]; rzz({TILT}) q[0],q[1];'), TILTED)
    (tmp_path / "mine.inc").write_text('include "mine.inc";')
    with pytest.raises(ValueError, match="levels of included files"):
        read(f'{TWO}include "mine.inc";')


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("qubit[1] q;\nh q[0];\n#pragma braket noise bit_flip(0.1) q[0]", "pragma braket noise"),
        ("qubit[1] q;\n#pragma braket unitary([[0, 1], [1, 0]]) q[0]", "pragma braket unitary"),
        ("// nothing", "holds no circuit"),
        (f"{THREE}h $99999999;", "the limit is"),
        (f"{TWO}qreg q[1]; h q; reset q;", "resets qubit 0"),
    ],
)
def test_files_that_prepare_no_state(read, source, cause):
    with pytest.raises(ValueError, match=cause):
        read(source)


WIDE = f"{TWO}qreg q[156]; creg c[2]; ry({TILT}) q[5]; x q[4]; cx q[5],q[4]; barrier q;"


@pytest.mark.parametrize(
    ("ending", "facts"),
    [
        ("", "154 are idle; "),
        ("h q[9]; measure q[4] -> c[0]; measure q[5] -> c[1];", "154 are not"),
    ],
)
def test_a_device_wide_file(read, ending, facts):
    with pytest.warns(UserWarning, match=f"all 156 qubits.*{facts}.*--qubits 4,5"):
        assert read(WIDE + ending).num_qubits == 156
    assert_is(read(WIDE + ending, qubits=[5, 4]), TILTED)
    with pytest.raises(ValueError, match="cx on qubits 5, 4 joins the target's qubits to others"):
        read(WIDE + ending, qubits=[4])


def test_some_qubits_of_a_circuit():
    circuit = stim.Circuit("H 3 0\nX 7\nCX 3 1 0 2\nM 1 3 7")
    with pytest.warns(UserWarning, match="3 are idle and 5 are not measured"):
        crm.State.from_circuit(circuit)
    assert_is(
        crm.State.from_circuit(circuit, qubits=[7, 1, 3]), (np.eye(8)[4] + np.eye(8)[7]) / 2**0.5
    )
    inner, outer = qiskit.QuantumCircuit(3), qiskit.QuantumCircuit(3)
    inner.x([0, 2])
    outer.append(inner.to_gate(), [1, 0, 2])
    assert_is(crm.State.from_circuit(outer, qubits=[0, 1]), np.eye(4)[1])
    for qubits, cause in ([3], "joins"), ([1, 1], "twice"), ([8], "has 8 qubits"), ([], "at least"):
        with pytest.raises(ValueError, match=cause):
            crm.State.from_circuit(circuit, qubits=qubits)


def test_common_gates_across_registers_against_their_matrices():
    first, second = qiskit.QuantumRegister(1), qiskit.QuantumRegister(2)
    circuit, theta = qiskit.QuantumCircuit(second, first), qiskit.circuit.Parameter("theta")
    turns = {"x": ("X", 4), "y": ("Y", 4), "z": ("Z", 4), "s": ("Z", 2), "sdg": ("Z", -2)}
    turns |= {"sx": ("X", 2), "sxdg": ("X", -2), "t": ("Z", 1), "tdg": ("Z", -1), "id": ("Z", 0)}
    state = np.eye(8)[0]
    for name, (axis, eighths) in turns.items():
        circuit.ry(2 * theta, first[0])
        getattr(circuit, name)(first[0])
        circuit.cx(first[0], second[1])
        circuit.swap(*second)
        state = evolved(**{f"II{axis}": eighths * np.pi / 8}) @ evolved(IIY=0.4) @ state
        state = state[[0, 3, 2, 1, 4, 7, 6, 5]].reshape(2, 2, 2).swapaxes(0, 1).ravel()
    assert_is(crm.State.from_circuit(circuit.assign_parameters([0.4])), state)


def test_wide_permutations_and_controls():
    circuit, pattern = qiskit.QuantumCircuit(40), np.random.default_rng(1).permutation(40)
    circuit.x(range(0, 40, 3))
    circuit.append(library.PermutationGate(pattern), circuit.qubits)
    state = crm.State.from_circuit(circuit)
    assert [crm.expectation(state, f"Z{q}") < 0 for q in range(40)] == list(pattern % 3 == 0)
    circuit = qiskit.QuantumCircuit(12)
    circuit.h(0)
    circuit.x(range(1, 11))
    circuit.append(library.RYGate(TILT).control(11, annotated=True), circuit.qubits)
    expected = np.zeros(4096)
    expected[[2046, 4094, 4095]] = np.array([1, 0.6, 0.8]) / 2**0.5
    assert_is(crm.State.from_circuit(circuit), expected, 1e-10)


def test_wide_evolutions():
    n = 12
    terms = [("ZZ", [q, q + 1], 1 + q / 9) for q in range(n - 1)] + [
        ("Y", [q], 0.7) for q in range(n)
    ]
    operator, circuit = info.SparsePauliOp.from_sparse_list(terms, n), qiskit.QuantumCircuit(n)
    circuit.append(library.PauliEvolutionGate(operator, 0.4), circuit.qubits[::-1])
    expected = expm_multiply(-0.4j * operator.to_matrix(sparse=True), np.eye(1, 2**n)[0] + 0j)
    assert_is(crm.State.from_circuit(circuit), expected)
    circuit = qiskit.QuantumCircuit(100)
    projector = info.SparseObservable.from_sparse_list([("0" + "X" * 99, range(100), 1)], 100)
    circuit.append(library.PauliEvolutionGate(projector, 0.4), circuit.qubits)
    assert crm.expectation(crm.State.from_circuit(circuit), "Z99") == pytest.approx(np.cos(0.8))


@pytest.mark.heavy
def test_aers_save_instructions(tmp_path):
    pytest.importorskip("qiskit_aer")
    circuit = qiskit.QuantumCircuit(2)
    circuit.save_density_matrix()
    circuit.x(1)
    circuit.measure_all()
    circuit.save_statevector()
    assert_is(crm.State.from_circuit(circuit), np.eye(4)[1])
    assert set(in_z(2).to_qiskit(circuit)[0].count_ops()) == {"x", "barrier", "measure"}


@pytest.mark.slow
def test_cirq_circuits():
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.GridQubit(0, 1), cirq.GridQubit(0, 3), cirq.GridQubit(2, 0)
    circuit = cirq.Circuit(cirq.reset(c), cirq.wait(a, nanos=40))
    for power in (1, 0.5, -0.5, 0.25, -0.25, 0.3):
        circuit += [(gate**power)(q) for gate in (cirq.H, cirq.X, cirq.Y, cirq.Z) for q in (a, c)]
        pairs = cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ
        circuit += [(gate**power)(c, b) for gate in pairs] + [(cirq.CCX**power)(b, c, a)]
    circuit += cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1))(c, a, b)
    circuit += cirq.rx(0.4)(a).controlled_by(c, b, control_values=[0, 1]).with_tags("mine")
    circuit += cirq.CircuitOperation(cirq.FrozenCircuit(cirq.FSimGate(1, 2)(c, a)), repetitions=2)
    expected = cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector
    assert_is(crm.State.from_circuit(circuit + cirq.measure(a, b, c)), expected, 1e-9)
    assert in_z(3).to_qiskit(circuit)[0].count_ops()["delay"] == 1
    with pytest.raises(ValueError, match="not a unitary gate"):
        crm.State.from_circuit(cirq.Circuit(cirq.depolarize(0.1)(a)))


@pytest.mark.slow
def test_pytket_circuits():
    pytket = pytest.importorskip("pytket")
    from pytket.circuit import CircBox, OpType, PauliExpBox, QControlBox, Unitary2qBox
    from pytket.pauli import Pauli

    circuit = pytket.Circuit(3).Ry(0.3, 0).Rx(0.2, 1).H(2).SWAP(0, 2).ECR(2, 1).ZZMax(0, 1).V(2)
    circuit.PhasedX(0.3, 0.4, 1).ZZPhase(0.1, 2, 0).YYPhase(0.2, 0, 1).TK2(0.1, 0.2, 0.3, 1, 2)
    circuit.CRy(0.7, 2, 0).add_gate(OpType.CnY, [2, 0, 1]).add_barrier([0, 1])
    circuit.add_gate(Unitary2qBox(evolved(XZ=0.3, YI=0.2)), [2, 0])
    circuit.add_gate(PauliExpBox([Pauli.X, Pauli.Y], 0.3), [1, 0])
    circuit.add_gate(QControlBox(CircBox(pytket.Circuit(1).T(0).H(0))), [2, 1])
    expected = circuit.get_statevector()
    circuit.replace_SWAPs()
    assert circuit.has_implicit_wireswaps
    assert_is(crm.State.from_circuit(circuit), expected, 1e-9)


@pytest.mark.slow
def test_quantinuums_gates_against_pytket(read):
    qasm = pytest.importorskip("pytket.qasm")
    source = (
        'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[2];\nU1q(0.3,0.4) q[0];\nU1q(1.3,2) q[1];\n'
        "ZZ q[0],q[1];\nRz(0.5) q[1];\nRZZ(0.6) q[0],q[1];\nRxxyyzz(0.1,0.2,0.7) q[1],q[0];\n"
        "cs q[0],q[1];\nsx q[0];\ncsdg q[0],q[1];\n"
    )
    assert_is(read(source), qasm.circuit_from_qasm_str(source).get_statevector(), 1e-9)


@pytest.mark.parametrize(
    "gate",
    [
        library.MCXGate(5, ctrl_state="01101"),
        library.MCPhaseGate(0.7, 5, ctrl_state="11010"),
        library.RYGate(0.9).control(5, ctrl_state="10011", annotated=False),
        library.RZXGate(0.9).control(4, ctrl_state="0111", annotated=True),
        library.CUGate(0.3, 0.5, 0.7, 0.9).control(4, annotated=False),
    ],
    ids=lambda gate: gate.name,
)
def test_controlled_gates_against_qiskits_own_matrix(gate):
    circuit = info.random_clifford(6, seed=1).to_circuit()
    circuit.ry(0.4, range(6))
    circuit.append(gate, [4, 0, 5, 2, 1, 3])
    assert_is(crm.State.from_circuit(circuit), info.Statevector(circuit).reverse_qargs().data, 1e-9)


def test_controls_that_are_certain_or_alike_cost_no_core():
    circuit = qiskit.QuantumCircuit(60)
    circuit.h(0)
    circuit.cx(0, range(1, 30))
    circuit.x(range(30, 59))
    circuit.append(library.MCXGate(59), circuit.qubits)
    state = crm.State.from_circuit(circuit)
    assert state.core_qubits <= 2 and crm.expectation(state, "Z0*Z59") == pytest.approx(1)
    circuit.h(range(59))
    circuit.append(library.MCXGate(59), circuit.qubits)
    with pytest.raises(crm.TooLargeError, match="the limit is 32"):
        crm.State.from_circuit(circuit)
