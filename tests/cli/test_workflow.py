"""From `crmcore design` through other simulators to the certificate."""

import json
from pathlib import Path

import pytest
import stim

import crmcore as crm

pytestmark = pytest.mark.heavy

PREPARATION = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[4];
h q[0]; t q[0]; cx q[0],q[1]; ry(0.7) q[2]; cx q[2],q[1]; x q[3];
"""


def circuit_files():
    return sorted(Path("run/circuits").iterdir())


def assert_holds(printed, truth):
    low, high = json.loads(printed.out)["interval"]
    assert truth / 4 < low < truth < high < 4 * truth


@pytest.mark.parametrize("format", ["qasm2", pytest.param("qasm3", marks=pytest.mark.slow)])
def test_through_qiskit_and_aer(crmcore, format):
    aer = pytest.importorskip("qiskit_aer")
    from qiskit import qasm2, qasm3, quantum_info, transpile
    from qiskit.transpiler import CouplingMap
    from qiskit_aer.primitives import SamplerV2

    Path("target.qasm").write_text(PREPARATION)
    crmcore(
        f"design --target target.qasm --infidelity 0.2 --assume pauli --seed 1 "
        f"--circuits 100 --shots 500 --format {format} --barrier --out run"
    )
    error = aer.noise.depolarizing_error(0.15, 1)
    ideal = qasm2.loads(PREPARATION)
    noisy = ideal.copy()
    for q in (0, 3):
        noisy.append(error, [q])
    noisy.save_density_matrix()
    rho = aer.AerSimulator(method="density_matrix").run(noisy).result().data()["density_matrix"]
    truth = 1 - quantum_info.state_fidelity(rho, quantum_info.Statevector(ideal))

    circuits = [(qasm2 if format == "qasm2" else qasm3).load(file) for file in circuit_files()]
    for circuit in circuits:  # Marks where the noise strikes: at the end of the preparation.
        end = [item.name for item in circuit.data].index("barrier")
        circuit.data[end] = circuit.data[end].replace(
            operation=type(circuit.data[end].operation)(4, label="end")
        )
    routed = transpile(
        circuits,
        coupling_map=CouplingMap.from_line(4),
        basis_gates=["rz", "sx", "cx"],
        optimization_level=1,
        seed_transpiler=1,
        num_processes=1,
    )
    runs = []
    for circuit in routed:
        runs.append(circuit.copy_empty_like())
        for item in circuit.data:
            runs[-1].append(item)
            if item.label == "end":  # Its qubits follow the routing.
                for q in (0, 3):
                    runs[-1].append(error, [item.qubits[q]])
    options = {"backend_options": {"method": "density_matrix", "max_parallel_threads": 1}}
    result = SamplerV2(seed=1, options=options).run(runs, shots=500).result()
    Path("counts.json").write_text(json.dumps([item.data.c.get_counts() for item in result]))
    printed = crmcore("estimate run counts.json --endian little --json")
    assert_holds(printed, truth)
    experiment = crm.load("run")
    direct = crm.estimate_fidelity(
        crm.Records.from_results(experiment.settings, result), experiment.target
    )
    assert direct.infidelity == pytest.approx(json.loads(printed.out)["infidelity"])


def test_through_stim_files_at_100_qubits(crmcore):
    n, p = 100, 1e-3
    edges = " ".join(f"{q} {q + 1}" for q in range(n - 1))
    Path("target.stim").write_text(f"RX {' '.join(map(str, range(n)))}\nCZ {edges}\nSQRT_Z 0 1 7")
    crmcore(
        "design --target target.stim --infidelity 0.1 --seed 1 --circuits 200 "
        "--format stim --out run"
    )
    Path("results").mkdir()
    for index, file in enumerate(circuit_files()):
        circuit = stim.Circuit(
            file.read_text().replace("TICK", f"Z_ERROR({p}) {' '.join(map(str, range(n)))}")
        )
        format = ("01", "b8")[index % 2]
        circuit.compile_sampler(seed=index).sample_write(
            300, filepath=f"results/{file.stem}.{format}", format=format
        )
    assert_holds(crmcore("estimate run results --json"), 1 - (1 - p) ** n)


@pytest.mark.slow
def test_through_cirqs_openqasm_import(crmcore):
    cirq = pytest.importorskip("cirq")
    pytest.importorskip("qiskit")
    from cirq.contrib.qasm_import import circuit_from_qasm

    Path("target.qasm").write_text(PREPARATION)
    crmcore(
        "design --target target.qasm --infidelity 0.2 --assume pauli --seed 1 "
        "--circuits 150 --out run"
    )
    simulator, results = cirq.DensityMatrixSimulator(seed=1), []
    for file in circuit_files():
        # Qubit 3 is prepared by X alone, so noise that comes first is noise after the preparation.
        circuit = cirq.Circuit(cirq.bit_flip(0.2)(cirq.NamedQubit("q_3"))) + circuit_from_qasm(
            file.read_text()
        )
        results.append(simulator.run(circuit, repetitions=200))
    crm.save("counts.crm", crm.Records.from_results(crm.load("run").settings, results))
    assert_holds(crmcore("estimate run counts.crm --json"), 0.2)
