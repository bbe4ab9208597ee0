"""Noisy devices that run exported circuits in stim, Clifft or Aer, and know the true infidelity."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import stim
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Statevector, state_fidelity
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer
from scipy.linalg import expm

import crmcore as crm


class Lab(NamedTuple):
    """What really happens. `device()` is the table that its vendor would publish."""

    gates: np.ndarray  # (n, n): the chance of a two-qubit Pauli error, with 0 for no coupler
    misread: np.ndarray  # (2, n): the chances of misreading a 0 and a 1
    joint: float = 0  # the chance that two neighbours are misread together
    rotation: float = 0  # each gate of the measurement turns too far by this angle
    turns_twirl: bool = False  # The twirl's do too, which calibration assumes they do not.
    reset: float = 0

    @staticmethod
    def line(n: int, gate: Any, misread: Any) -> "Lab":
        gates = np.diag(np.broadcast_to(gate, n - 1), 1)
        return Lab(gates + gates.T, np.broadcast_to(np.reshape(misread, (2, -1)), (2, n)))

    def device(self) -> crm.Device:
        edges = np.argwhere(np.triu(self.gates))
        errors = {"gate_error": 0.8 * self.gates[tuple(edges.T)], "reset_error": self.reset}
        return crm.Device(len(self.gates), edges, readout_error=self.misread.mean(0), **errors)

    def read_out(self, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        flips = rng.random(bits.shape) < np.where(bits, self.misread[1], self.misread[0])
        if self.joint:
            together = rng.random(bits[:, 1:].shape) < self.joint
            flips[:, 1:] ^= together
            flips[:, :-1] ^= together
        return bits.astype(bool) ^ flips

    def noisy_text(self, circuit: stim.Circuit) -> str:
        def with_errors(line: re.Match[str]) -> str:
            pairs = np.array(line[2].split(), int).reshape(-1, 2).tolist()
            gates = (
                f"{line[1]} {a} {b}\nDEPOLARIZE2({self.gates[a, b]}) {a} {b}" for a, b in pairs
            )
            return "\n".join(gates)

        return re.sub(r"^(CX|CZ) (.*)", with_errors, str(circuit), flags=re.MULTILINE)

    def stim_infidelity(self, preparation: stim.Circuit) -> float:
        """The share of 4 million shots in which a perfect inverse does not restore |0…0⟩."""
        circuit = stim.Circuit(self.noisy_text(preparation)) + preparation.inverse()
        circuit.append("M", range(len(self.gates)))
        shots = circuit.compile_sampler(seed=0).sample(4_000_000, bit_packed=True)
        return float(shots.any(axis=1).mean())

    def run_stim(self, experiment: crm.Experiment, preparation: stim.Circuit, seed: int) -> Any:
        rng, results = np.random.default_rng(seed), []
        for circuit in experiment.to_stim(preparation):
            noisy = stim.Circuit(self.noisy_text(circuit))
            sampler = noisy.compile_sampler(seed=int(rng.integers(2**62)))
            results.append(self.read_out(sampler.sample(experiment.shots), rng))
        return experiment.records(results)

    def aer(self) -> AerSimulator:
        """Preparations use u, rx, ry, cx and rzz; `id` stands for the reset."""
        model = aer.NoiseModel()
        reset = aer.pauli_error([("X", self.reset), ("I", 1 - self.reset)])
        model.add_all_qubit_quantum_error(reset, "id")
        for pair in np.argwhere(self.gates).tolist():
            error = aer.depolarizing_error(16 / 15 * self.gates[tuple(pair)], 2)
            model.add_quantum_error(error, ["cx", "rzz"], pair)
            turned = library.CPhaseGate(self.rotation).to_matrix()
            model.add_quantum_error(error.compose(aer.coherent_unitary_error(turned)), "cz", pair)
        gates = library.get_standard_gate_name_mapping()
        axes = {"h": "h", "sdg": "z"} if self.rotation else {}
        axes |= {name: name for name in "xyz" if self.turns_twirl}
        for name, axis in axes.items():
            turned = expm(-0.5j * self.rotation * gates[axis].to_matrix())
            model.add_all_qubit_quantum_error(aer.coherent_unitary_error(turned), name)
        return AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)

    def aer_infidelity(self, preparation: QuantumCircuit) -> float:
        return aer_infidelity(self.aer(), _after_reset(preparation), preparation)

    def distributions(self, circuits: list[QuantumCircuit]) -> list[np.ndarray]:
        """Aer's exact probabilities before the readout."""
        bare = [_after_reset(circuit) for circuit in circuits]
        for circuit in bare:
            circuit.save_probabilities()
        result = self.aer().run(bare, shots=1).result()
        return [result.data(i)["probabilities"].clip(0) for i in range(len(bare))]

    def sample(self, table: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
        outcomes = np.arange(len(table)).repeat(rng.multinomial(shots, table / table.sum()))
        return self.read_out(outcomes[:, None] >> np.arange(len(self.gates)) & 1, rng)


def _after_reset(circuit: QuantumCircuit) -> QuantumCircuit:
    """Without measurements, and with no gate before the barrier that a measurement also uses."""
    result, is_front = QuantumCircuit(circuit.qubits), True
    result.id(result.qubits)
    for item in circuit.data:
        is_front &= item.name != "barrier"
        if is_front and item.name == "h":
            result.u(np.pi / 2, 0, np.pi, item.qubits[0])
        elif item.name != "measure":
            result.append(item, copy=False)
    return result


def aer_infidelity(simulator: AerSimulator, noisy: QuantumCircuit, ideal: QuantumCircuit) -> float:
    circuit = noisy.copy()
    circuit.save_density_matrix()
    matrix = simulator.run(circuit, shots=1).result().data()["density_matrix"]
    return 1 - state_fidelity(matrix, Statevector(ideal), validate=False)


@cache
def _torino() -> Target:
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    return FakeTorino().target


def torino(qubits: list[int]) -> tuple[crm.Device, Target, AerSimulator]:
    """The device, and FakeTorino's gates and noise model cut to these qubits."""
    whole, place = _torino(), {qubit: index for index, qubit in enumerate(qubits)}
    properties = [whole.qubit_properties[qubit] for qubit in qubits]
    cut = Target(num_qubits=len(qubits), qubit_properties=properties, dt=whole.dt)
    for name in ("rz", "sx", "x", "cz", "measure"):
        inside = (item for item in whole[name].items() if place.keys() >= set(item[0]))
        entries = {tuple(map(place.get, on)): entry for on, entry in inside}
        cut.add_instruction(whole.operation_from_name(name), entries)
    model = aer.NoiseModel(basis_gates=["rz", "sx", "x", "cz"])
    for on, error in aer.device.basic_device_readout_errors(target=cut):
        model.add_readout_error(error, on)
    for name, on, error in aer.device.basic_device_gate_errors(target=cut):
        model.add_quantum_error(error, name, on)
    simulator = AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)
    return crm.Device.from_qiskit(whole, qubits), cut, simulator


def ghz(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(n)
    circuit.h(0)
    circuit.cx(range(n - 1), range(1, n))
    return circuit


def w_state(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(n)
    circuit.rx(np.pi, 0)
    for q in range(n - 1):
        angle = np.arcsin((n - q) ** -0.5)
        circuit.ry(angle, q + 1)
        circuit.cx(q, q + 1)
        circuit.ry(-angle, q + 1)
        circuit.cx(q + 1, q)
    return circuit


def trotter(n: int, steps: int = 2) -> QuantumCircuit:
    """The transverse-field Ising chain, from |0…0⟩."""
    circuit = QuantumCircuit(n)
    for _ in range(steps):
        circuit.rx(0.9, range(n))
        for q in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
            circuit.rzz(0.7, q, q + 1)
    return circuit
