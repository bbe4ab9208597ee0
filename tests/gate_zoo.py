"""Qiskit instructions of every kind, each with a matrix that is worked out without Qiskit."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

import crmcore as crm

qiskit = pytest.importorskip("qiskit")
library = pytest.importorskip("qiskit.circuit.library")
info = pytest.importorskip("qiskit.quantum_info")

# In these matrices and labels, a gate's first qubit is the leftmost.
PAULIS = {"I": np.eye(2), "X": np.eye(2)[::-1], "Y": np.array([[0, -1j], [1j, 0]])}
PAULIS["Z"] = np.diag([1, -1])


def pauli(label):
    return reduce(np.kron, [PAULIS[letter] for letter in label])


def evolved(**terms):
    return expm(-1j * sum(weight * pauli(label) for label, weight in terms.items()))


def controlled(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


def defined(name, n, *steps, params=()):
    """A user's gate, made of (gate, qubits)."""
    gate, body = qiskit.circuit.Gate(name, n, list(params)), qiskit.QuantumCircuit(n)
    for step, qubits in steps:
        body.append(step, qubits)
    gate.definition = body
    return gate


def impostor(name, a):
    return defined(name, 1, (library.RYGate(a), [0])), evolved(Y=a / 2)


def evolution(**terms):
    operator = info.SparsePauliOp([label[::-1] for label in terms], list(terms.values()))
    return library.PauliEvolutionGate(operator, 0.5), evolved(
        **{p: w / 2 for p, w in terms.items()}
    )


def inside(name, gate, matrix):
    return defined(name, gate.num_qubits, (gate, range(gate.num_qubits))), matrix


def annotated(pair, *modifiers):
    return qiskit.circuit.AnnotatedOperation(pair[0], list(modifiers))


def random_matrix(a):
    matrix = unitary_group.rvs(4, random_state=int(abs(a) * 1000))
    swap = np.eye(4)[[0, 2, 1, 3]]
    return library.UnitaryGate(swap @ matrix @ swap), matrix


class MatrixOnly(qiskit.circuit.Gate):
    def __array__(self, dtype=None, copy=None):
        return evolved(X=self.params[0], Z=0.3)


CONTROL, INVERSE = qiskit.circuit.ControlModifier(1), qiskit.circuit.InverseModifier()
ZOO = {
    "h": lambda a: (library.HGate(), (pauli("X") + pauli("Z")) / np.sqrt(2)),
    "sx": lambda a: (library.SXGate(), evolved(X=np.pi / 4)),
    "sxdg": lambda a: (library.SXdgGate(), evolved(X=-np.pi / 4)),
    "tdg": lambda a: (library.TdgGate(), evolved(Z=-np.pi / 8)),
    "p": lambda a: (library.PhaseGate(a), evolved(Z=a / 2)),
    "r": lambda a: (library.RGate(a, 1), evolved(X=a / 2 * np.cos(1), Y=a / 2 * np.sin(1))),
    "u": lambda a: (library.UGate(a, 1, 2), evolved(Z=0.5) @ evolved(Y=a / 2) @ evolved(Z=1)),
    "ecr": lambda a: (library.ECRGate(), (pauli("XI") - pauli("YX")) / np.sqrt(2)),
    "swap": lambda a: (library.SwapGate(), np.eye(4)[[0, 2, 1, 3]]),
    "iswap": lambda a: (library.iSwapGate(), evolved(XX=-np.pi / 4, YY=-np.pi / 4)),
    "rxx": lambda a: (library.RXXGate(a), evolved(XX=a / 2)),
    "ryy": lambda a: (library.RYYGate(a), evolved(YY=a / 2)),
    "rzz": lambda a: (library.RZZGate(a), evolved(ZZ=a / 2)),
    "rzx": lambda a: (library.RZXGate(a), evolved(ZX=a / 2)),
    "cp": lambda a: (library.CPhaseGate(a), np.diag([1, 1, 1, np.exp(1j * a)])),
    "cry": lambda a: (library.CRYGate(a), controlled(evolved(Y=a / 2))),
    "cu3": lambda a: (library.CU3Gate(0, a, 1), np.diag([1, 1, 1, np.exp(1j * (a + 1))])),
    "open cx": lambda a: (library.CXGate(ctrl_state=0), block_diag(pauli("X"), np.eye(2))),
    "ccx": lambda a: (library.CCXGate(), controlled(controlled(pauli("X")))),
    "matrix": random_matrix,
    "matrix only": lambda a: (MatrixOnly("x", 1, [a]), evolved(X=a, Z=0.3)),
    "permutation": lambda a: (
        library.PermutationGate([2, 0, 1]),
        np.eye(8).reshape(2, 2, 2, 8).transpose(2, 0, 1, 3).reshape(8, 8),
    ),
    "own gate": lambda a: impostor("mine", a),
    "own h": lambda a: impostor("h", a),
    "own measure": lambda a: impostor("measure", a),
    "own barrier": lambda a: impostor("barrier", a),
    "own unitary": lambda a: impostor("unitary", a),
    "own si": lambda a: impostor("si", a),
    "own h inside": lambda a: inside("outer", *impostor("h", a)),
    "own rzz": lambda a: (
        defined("rzz", 2, (library.RZZGate(2 * a), [0, 1]), params=[a]),
        evolved(ZZ=a),
    ),
    "own gpi": lambda a: (
        defined("gpi", 1, (library.RXGate(a), [0]), params=[a]),
        evolved(X=a / 2),
    ),
    "commuting": lambda a: evolution(XY=a, ZZ=0.4, II=1),
    "non-commuting": lambda a: evolution(XII=a, ZYI=1.1, IYZ=0.3),
    "evolution inside": lambda a: inside("outer", *evolution(X=a, Z=1)),
    "controlled own h": lambda a: (
        annotated(impostor("h", a), INVERSE, CONTROL),
        controlled(evolved(Y=-a / 2)),
    ),
    "controlled evolution": lambda a: (
        annotated(evolution(X=a, Z=1, I=0.6), CONTROL, qiskit.circuit.PowerModifier(-2)),
        controlled(evolved(X=-a, Z=-1, I=-0.6)),
    ),
}
STEPS = st.tuples(st.sampled_from(sorted(ZOO)), st.floats(0.1, 3), st.permutations(range(3)))


def build(steps):
    """A circuit on three qubits, and the little-endian state that it makes."""
    circuit, state = qiskit.QuantumCircuit(3), np.eye(8)[0].reshape(2, 2, 2)
    start = [("u", 0.4 + q, [q]) for q in range(3)]
    for name, angle, order in [*start, *steps]:
        gate, matrix = ZOO[name](angle)
        qubits = list(order[: gate.num_qubits])
        circuit.append(gate, qubits)
        front = range(len(qubits))
        moved = np.moveaxis(state, qubits, front).reshape(len(matrix), -1)
        state = np.moveaxis((matrix @ moved).reshape(2, 2, 2), front, qubits)
    return circuit, state.T.ravel()


def in_z(n, count=1):
    """An experiment whose settings have no gates."""
    return crm.Experiment(crm.states.zero(n), [crm.Setting.from_paulis("Z" * n)] * count, shots=1)


def written(folder, preparation, format, n=None, **options):
    experiment = in_z(n or preparation.num_qubits)
    crm.write_run(
        folder, experiment, preparation=preparation, format=format, overwrite=True, **options
    )
    return next((folder / "circuits").iterdir()).read_text()
