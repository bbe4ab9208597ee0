import re

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_ray

import crmcore as crm
from crmcore import testing

ENSEMBLES = st.sampled_from(["clifford", "pauli", "haar", "local_haar"])
SETTINGS = st.tuples(st.integers(1, 3), ENSEMBLES).flatmap(lambda pair: testing.settings(*pair))


@given(SETTINGS)
def test_unitary(case):
    assert_same_ray(case.value.to_unitary(endian="big"), case.dense)


@pytest.mark.heavy
@given(SETTINGS)
def test_qiskit_and_openqasm_apply_the_same_unitary(case):
    qiskit = pytest.importorskip("qiskit")
    from qiskit import qasm2, qasm3

    setting, n = case.value, case.value.num_qubits
    # Strict parsing without extra instructions knows only the original qelib1.inc.
    for circuit in (
        setting.to_qiskit(),
        qasm2.loads(setting.to_qasm(), strict=True),
        qasm3.loads(setting.to_qasm(3)),
    ):
        assert [register.size for register in circuit.cregs] == [n]
        pairs = [(item.qubits[0], item.clbits[0]) for item in circuit.data[-n:]]
        assert sorted((circuit.find_bit(q).index, circuit.find_bit(c).index) for q, c in pairs) == [
            (q, q) for q in range(n)
        ]
        circuit.remove_final_measurements()
        assert_same_ray(
            qiskit.quantum_info.Operator(circuit).data, setting.to_unitary(endian="little"), 1e-7
        )
    assert len(re.findall(r"^c[xz] ", setting.to_qasm(), re.MULTILINE)) == setting.two_qubit_gates


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["haar", "identity", "permutation", "clifford", "near identity"])
def test_matrices_are_synthesised(kind):
    qiskit = pytest.importorskip("qiskit")
    haar = crm.sample_settings(4, 1, ensemble="haar", seed=1)[0].to_unitary(endian="big")
    clifford = crm.Setting.from_clifford(crm.random_clifford(4, seed=1))
    matrix = {
        "haar": haar,
        "identity": np.eye(16),
        "permutation": np.eye(16)[np.random.default_rng(1).permutation(16)],
        "clifford": clifford.to_unitary(endian="big"),
        "near identity": np.kron(np.eye(4), np.diag([1, 1, 1, np.exp(0.01j)])),
    }[kind]
    text = crm.Setting.from_unitary(matrix, endian="little").to_qasm(measure=False)
    assert_same_ray(qiskit.quantum_info.Operator(qiskit.qasm2.loads(text)).data, matrix, 1e-7)


@pytest.mark.parametrize("n", [1, 64, 65])
def test_a_users_clifford_is_exported_as_it_is(n):
    tableau = crm.random_clifford(n, seed=n)
    assert crm.Setting.from_clifford(tableau).to_stim(measure=False).to_tableau() == tableau


def test_a_sparse_clifford_keeps_a_short_circuit():
    pairs = stim.Circuit("CZ " + " ".join(f"{q} {q + 50}" for q in range(50)))
    setting = crm.Setting.from_clifford(pairs)
    assert setting.two_qubit_gates == 50
    assert setting.to_stim(measure=False).to_tableau() == pairs.to_tableau()


def test_idle_qubits_are_kept():
    assert crm.Setting.from_paulis("XZZ").to_stim(measure=False).num_qubits == 3


def test_a_comment_stays_a_comment():
    text = crm.Setting.from_paulis("Z").to_qasm(comment="a\nx q[0];\rx q[0];\u2028é\\")
    assert text.isascii()
    assert [line[:2] for line in text.splitlines() if "x q" in line] == ["//"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: crm.Setting.from_paulis("XIZ"), ValueError, "X, Y or Z on every qubit"),
        (lambda: crm.Setting.from_unitary(np.eye(4)), TypeError, "endian"),
        (
            lambda: crm.Setting.from_unitary(np.ones((2, 2)), endian="big"),
            ValueError,
            "not unitary",
        ),
        (
            lambda: crm.Setting.from_local_unitaries([np.eye(2), 2 * np.eye(2)]),
            ValueError,
            r"\[1\] is not unitary",
        ),
        (lambda: crm.Setting.from_clifford(stim.Circuit("R 0")), ValueError, "reset"),
        (lambda: crm.Setting.from_clifford("H 0"), TypeError, "stim.Circuit"),
        (
            lambda: crm.Setting.from_local_unitaries([np.eye(2)]).to_stim(),
            ValueError,
            "Clifford circuits only",
        ),
        (lambda: crm.Setting.from_paulis("X").to_qasm(4), ValueError, "version"),
        (lambda: crm.Settings.from_paulis([[0, 3]]), ValueError, "row 0, column 1 is 3"),
        (lambda: crm.sample_settings(2, 1, ensemble="local"), ValueError, "local_haar"),
        (lambda: crm.sample_settings(2, 1, seed=-1), ValueError, "seed"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
