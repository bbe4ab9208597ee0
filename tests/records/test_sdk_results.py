"""Each SDK's own simulator or writer, on a state that every reordering of its qubits changes."""

import json
from collections import Counter

import numpy as np
import pytest

import crmcore as crm

pytestmark = pytest.mark.heavy

# Between them, these circuits tell every qubit from every other.
N = 11
PATTERNS = [[q for q in range(N) if (q + 1) >> bit & 1] for bit in range(4)]
EXPECTED = [{"".join("01"[q in ones] for q in range(N)): 6} for ones in PATTERNS]
EXPERIMENT = crm.Experiment(crm.states.zero(N), crm.Settings.from_paulis(["Z" * N] * 4), 6)
MIXED = [3, 10, 0, 9, 1, 2, 8, 4, 5, 7, 6]


def counts_of(records):
    return [record.to_counts(endian="big") for record in records]


def assert_read(results, **options):
    assert counts_of(EXPERIMENT.records(results, **options)) == EXPECTED


def assert_saved(tmp_path, *texts, **options):
    paths = [tmp_path / f"job_{i}.json" for i in range(len(texts))]
    for path, content in zip(paths, texts, strict=True):
        path.write_text(content)
    assert counts_of(crm.read_counts(paths, EXPERIMENT, **options)) == EXPECTED


def qiskit_circuits(heralded=False):
    qiskit = pytest.importorskip("qiskit")
    for ones in PATTERNS:
        flag = [qiskit.ClassicalRegister(2, "flag")] * heralded
        outcome = qiskit.ClassicalRegister(N, "crm" if heralded else "c")
        circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(N + heralded), *flag, outcome)
        circuit.x(ones + [N] * heralded)
        circuit.measure(range(N), outcome)
        if heralded:
            circuit.measure(N, flag[0][0])
        yield circuit


def test_qiskit_jobs_memory_and_hex_counts(tmp_path):
    circuits = list(qiskit_circuits())
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator
    from qiskit.result import Counts

    job = BasicSimulator().run(circuits, shots=6, memory=True)
    result, sampled = job.result(), StatevectorSampler().run(circuits[1:], shots=6)
    assert_read(job)
    assert_read([BasicSimulator().run(circuits[0], shots=6), sampled])
    assert_read([result.get_counts()[:1], sampled.result()])
    assert_read([result.get_memory(i) for i in range(4)], endian="little")
    assert_read([result.data(i)["memory"] for i in range(4)], endian="little")
    hexadecimal = [Counts(result.data(i)["counts"]) for i in range(4)]
    assert_read(hexadecimal)
    assert (
        counts_of([crm.Record.from_counts(EXPERIMENT.settings[3], hexadecimal[3])]) == EXPECTED[3:]
    )
    assert_saved(tmp_path, json.dumps(result.to_dict(), default=str))


def test_qiskit_heralds():
    circuits = list(qiskit_circuits(heralded=True))
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    result = BasicSimulator().run(circuits, shots=6).result()
    for results in (result, result.get_counts(), StatevectorSampler().run(circuits, shots=6)):
        assert_read(results)
        assert_read(results, postselect={"flag": "01"})
        with pytest.raises(ValueError, match="none of the 24 shots"):
            EXPERIMENT.records(results, postselect={"flag": "10"})


def test_qiskit_registers_declared_out_of_order():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    clbits = [qiskit.circuit.Clbit() for _ in range(3)]
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(3), clbits)
    circuit.add_register(qiskit.ClassicalRegister(name="high", bits=clbits[1:]))
    circuit.x(0)
    circuit.measure(range(3), clbits)
    settings = crm.Settings.from_paulis(["ZZZ"])
    loose = BasicSimulator().run(circuit, shots=6).result()
    circuit.add_register(qiskit.ClassicalRegister(name="low", bits=clbits[:1]))
    for result in (loose, BasicSimulator().run(circuit, shots=6).result()):
        assert counts_of(crm.Records.from_results(settings, result)) == [{"100": 6}]
    sampled = StatevectorSampler().run([circuit], shots=6).result()
    with pytest.warns(crm.DataWarning, match=r"high\[2\], low\[1\].*register="):
        crm.Records.from_results(settings, sampled)
    records = crm.Records.from_results(settings, sampled, register=["low", "high"])
    assert counts_of(records) == [{"100": 6}]


@pytest.mark.slow
@pytest.mark.parametrize("heralded", [False, True])
def test_ibm_runtime_encoder(heralded, tmp_path):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit.primitives import StatevectorSampler

    result = StatevectorSampler().run(list(qiskit_circuits(heralded)), shots=6).result()
    content = json.dumps(result, cls=runtime.RuntimeEncoder)
    assert_saved(tmp_path, content, postselect={"flag": "01"} if heralded else None)


@pytest.mark.parametrize("kind", ["line", "offset", "grid", "named"])
def test_cirq_default_keys_and_batches(kind):
    cirq = pytest.importorskip("cirq")
    qubits = {
        "line": cirq.LineQubit.range(N),
        "offset": cirq.LineQubit.range(-3, N - 3),
        "grid": cirq.GridQubit.rect(2, 6, top=9, left=-2)[:N],
        "named": cirq.NamedQubit.range(N, prefix="q_"),
    }[kind]
    assert sorted(qubits) == qubits
    mixed = [qubits[q] for q in MIXED]
    ways = [cirq.measure(*mixed), cirq.measure_each(*mixed)]
    ways += [[cirq.measure(*mixed[:4]), cirq.measure(*mixed[4:])]]
    for measurements in ways:
        circuits = [
            cirq.Circuit(cirq.X.on_each(qubits[q] for q in ones), measurements) for ones in PATTERNS
        ]
        assert_read(cirq.Simulator().run_batch(circuits, repetitions=6))


def test_cirq_heralds():
    cirq = pytest.importorskip("cirq")
    *qubits, ancilla = cirq.LineQubit.range(N + 1)
    herald = [cirq.measure(ancilla, key="flag"), cirq.X(ancilla), cirq.measure(ancilla, key="flag")]
    circuits = [
        cirq.Circuit(
            herald, cirq.X.on_each(qubits[q] for q in ones), cirq.measure(*qubits, key="m")
        )
        for ones in PATTERNS
    ]
    results = cirq.Simulator().run_batch(circuits, repetitions=6)
    assert_read(results, postselect={"flag": 1})
    assert_read(results, register="m")


@pytest.fixture(scope="module")
def saved():
    """What Braket's simulator writes."""
    simulator = pytest.importorskip("braket.default_simulator").StateVectorSimulator()
    from braket.ir.openqasm import Program

    measure = "".join(f"b[{bit}] = measure q[{q}];" for bit, q in enumerate(MIXED))
    saved = []
    for ones in PATTERNS:
        gates = "".join(f"{'ix'[q in ones]} q[{q}];" for q in range(N))
        program = Program(source=f"OPENQASM 3; bit[{N}] b; qubit[{N}] q; {gates} {measure}")
        saved.append(simulator.run_openqasm(program, shots=6).json())
    return saved


@pytest.mark.slow
def test_braket_files(saved, tmp_path):
    assert json.loads(saved[0])["measuredQubits"] == MIXED
    assert_saved(tmp_path, *saved)


@pytest.mark.slow
def test_braket_objects(saved):
    Result = pytest.importorskip("braket.tasks").GateModelQuantumTaskResult
    assert_read([Result.from_string(content) for content in saved])
    mitigated = json.loads(saved[0]) | {"measurements": None}
    mitigated["measurementProbabilities"] = {"0" * N: 0.52, "1" * N: 0.48}
    with pytest.raises(ValueError, match="mitigated"):
        EXPERIMENT.records([Result.from_string(json.dumps(mitigated))] * 4)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["shots", "counts"])
def test_pytket(form, tmp_path):
    pytket = pytest.importorskip("pytket")
    from pytket.backends.backendresult import BackendResult
    from pytket.utils import OutcomeArray

    results = []
    for ones in PATTERNS:
        row = OutcomeArray.from_readouts(
            [[q in ones for q in MIXED]] * (6 if form == "shots" else 1)
        )
        data = {form: row if form == "shots" else Counter({row: 6})}
        results.append(BackendResult(c_bits=[pytket.Bit("c", q) for q in MIXED], **data))
    assert_read(results)
    assert_saved(tmp_path, json.dumps([result.to_dict() for result in results]))
    assert_saved(tmp_path, *(str(result.get_counts()) for result in results), endian="big")


def test_labels_make_settings():
    settings = crm.Settings.from_paulis(np.array(["XZY", "ZZX"]))
    assert list(settings) == list(crm.Settings.from_paulis([[0, 2, 1], [2, 2, 0]]))
    assert list(crm.Settings.from_paulis(iter(["XZY", "ZZX"]))) == list(settings)
    assert list(crm.Settings.from_paulis([("X", "Z", "Y"), ("Z", "Z", "X")])) == list(settings)
    for labels, message in (
        (["XZ", "XI"], "label 1.*'XI'"),
        (["XZ", "X"], "label 1"),
        ("XZ", "list"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            crm.Settings.from_paulis(labels)
