"""Braket's dialect, against its own SDK and local simulator."""

import numpy as np
import pytest
from gate_zoo import ZOO, build, qiskit, written
from support import assert_same_ray

import crmcore as crm

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run():
    simulator = pytest.importorskip("braket.default_simulator").StateVectorSimulator()
    program = pytest.importorskip("braket.ir.openqasm").Program
    return lambda source, shots: simulator.run_openqasm(program(source=source), shots=shots)


def final_state(run, source):
    """Big-endian."""
    lines = [line for line in source.splitlines() if "measure" not in line]
    result = run("\n".join([*lines, "#pragma braket result state_vector"]), 0)
    return np.array(result.resultTypes[0].value)


def test_every_kind_of_gate_is_written(run, tmp_path):
    circuit, expected = build([(name, 0.7, np.roll([0, 2, 1], i)) for i, name in enumerate(ZOO)])
    with pytest.warns(UserWarning, match="do not commute"):
        source = written(tmp_path, circuit, "braket", barrier=True)
    assert_same_ray(final_state(run, source).reshape(2, 2, 2).T.ravel(), expected, 1e-7)


ONE = "i h x y z s si t ti v vi rx(1) ry(1) rz(1) phaseshift(1) prx(1,2) gpi(1) gpi2(1) U(1,2,3)"
TWO = """cnot cy cz cv ecr swap iswap pswap(1) xy(1) xx(1) yy(1) zz(1) ms(1,2,0.5) cphaseshift(1)
    cphaseshift00(1) cphaseshift01(1) cphaseshift10(1)"""
START = "OPENQASM 3.0;\nqubit[3] q;\n" + "".join(f"prx({q + 1},{q}) q[{q}];\n" for q in range(3))


@pytest.mark.parametrize("modifier", ["", "ctrl @ "])
def test_every_gate_is_read_with_its_phase(run, modifier, tmp_path):
    control = "q[1], " if modifier else ""
    lines = [f"{modifier}{gate} {control}q[0];" for gate in ONE.split()]
    lines += [f"{modifier}{gate} {control}q[2], q[0];" for gate in TWO.split()]
    source = START + "\nh q[0];\n".join(
        [*lines, "ccnot q[2], q[0], q[1];", "cswap q[2], q[0], q[1];"]
    )
    (path := tmp_path / "target.qasm").write_text(source)
    expected = final_state(run, source)
    assert_same_ray(crm.State.from_circuit(path).to_vector(endian="big"), expected, 1e-9)
    again = written(tmp_path / "run", path, "braket", n=3)
    assert_same_ray(final_state(run, again), expected, 1e-9)
    if not modifier:
        assert all(f"\n{name}" in again for name in ("gpi(", "gpi2(", "ms(", "zz(", "ecr ", "v "))


def test_the_sdks_circuit_object():
    circuit = pytest.importorskip("braket.circuits").Circuit().ry(0, 1).v(2).xy(0, 1, 2).cnot(2, 1)
    vector = crm.State.from_circuit(circuit).to_vector(endian="big")
    assert_same_ray(vector, circuit.to_unitary()[:, 0])


def test_a_verbatim_box_stays_on_its_physical_qubits(run, tmp_path):
    circuit = tmp_path / "target.qasm"
    circuit.write_text("#pragma braket verbatim\nbox {\ngpi(0.2) $1;\nms(0, 0, 0) $0, $2;\n}")
    source = written(tmp_path, circuit, "braket", n=3, barrier=True)
    assert "#pragma braket verbatim\nbox {\ngpi(" in source
    assert "q[" not in source
    assert np.array(run(source, 2).measurements, int).tolist() == [[0, 1, 0]] * 2


@pytest.mark.parametrize("ensemble", ["clifford", "local_haar"])
def test_a_run_on_the_local_simulator(run, ensemble, tmp_path):
    """The simulator takes no seed, so its exact probabilities are compared."""
    target = crm.State.product([crm.states.w(2), [0.6, 0.8j]])
    experiment = crm.Experiment(target, crm.sample_settings(3, 4, ensemble=ensemble, seed=1), 10)
    crm.write_run(tmp_path, experiment, format="braket", preparation=target)
    for file, setting in zip(
        sorted((tmp_path / "circuits").iterdir()), experiment.settings, strict=True
    ):
        expected = setting.to_unitary(endian="big") @ target.to_vector(endian="big")
        assert_same_ray(final_state(run, file.read_text()), expected, 1e-9)
        assert run(file.read_text(), 1).measuredQubits == [0, 1, 2]


def test_an_ancilla_is_measured_into_the_one_register(run, tmp_path):
    circuit = qiskit.QuantumCircuit(3, 1)
    circuit.x([1, 2])
    circuit.measure(1, 0)
    result = run(written(tmp_path, circuit, "braket", n=2, qubits=[2, 0]), 1)
    bits = dict(zip(result.measuredQubits, map(int, result.measurements[0]), strict=True))
    assert bits == {0: 0, 1: 1, 2: 1}
    circuit.x(1)
    with pytest.raises(ValueError, match="mid-circuit measurement"):
        written(tmp_path, circuit, "braket", n=2, qubits=[2, 0])
