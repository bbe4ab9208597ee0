"""The calibrated estimate and its interval against the truth, on shots from other simulators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import stim
from harness import Reach

import crmcore as crm

if TYPE_CHECKING:
    from labs import Lab
    from qiskit import QuantumCircuit

# The lines of FakeTorino with the least sum of gate and readout errors.
TORINO_LINES = {
    4: [81, 80, 92, 99],
    5: [81, 80, 92, 99, 98],
    6: [8, 17, 27, 28, 29, 36],
    8: [5, 6, 7, 8, 17, 27, 28, 29],
}
UNEVEN = "errors that differ by gate"
UNEQUAL = (0.004, 0.016)


class Accuracy(NamedTuple):
    work: str
    experiment: crm.Experiment
    result: crm.FidelityEstimate
    truth: float
    has_right_table: bool = True  # Otherwise the plan cannot know what to expect.
    limit: float = 1  # the infidelity that must be proven

    head = (
        *("case", "settings × shots", "true", "raw", "calibrated", "proven"),
        "planned ÷ observed: raw bias, error bar",
    )
    goal = "a bias within 10 %, an error bar within 5 %, a plan within a factor of 1.5, or a bound"

    def _forecasts(self) -> list[float]:
        _, experiment, result, truth, has_right_table, _ = self
        if not has_right_table:
            return []
        options = {"ensemble": result.ensemble, "shots": experiment.shots}
        plan = crm.plan(experiment.target, truth, device=experiment.device, **options)
        stderr = np.sqrt(plan.variance / result.circuits)
        return [plan.raw_bias / (result.raw.infidelity - truth), stderr / result.stderr]

    @property
    def is_met(self) -> bool:
        result, truth = self.result, self.truth
        return (
            abs(result.infidelity - truth) <= 0.1 * truth
            and result.stderr <= 0.05 * truth
            and all(1 / 1.5 <= ratio <= 1.5 for ratio in self._forecasts())
            and bool(result.certify(self.limit))
        )

    def cells(self) -> list[str]:
        result, certificate = self.result, self.result.certify()
        return [
            self.work,
            f"{result.circuits:,} {result.ensemble} × {self.experiment.shots:,}",
            f"{self.truth:.4f}",
            f"{result.raw.infidelity:.4f}",
            f"{result.infidelity:.4f} ± {result.stderr:.4f}",
            f"≤ {certificate.infidelity_bound:.4f}" if certificate.is_calibrated else "",
            ", ".join(f"{ratio:.2f}" for ratio in self._forecasts()),
        ]


def _design(target: crm.State, device: crm.Device, ensemble: str, *size: int) -> crm.Experiment:
    circuits, shots = size
    options = {"ensemble": ensemble, "circuits": circuits, "shots": shots}
    return crm.design(target, 0.05, device=device, seed=1, **options)


def torino() -> Iterator[Accuracy]:
    import labs
    from qiskit import transpile

    for name, preparation, *how in (
        ("GHZ on 4", labs.ghz(4), "direct", 1000, 4000),
        ("GHZ on 6", labs.ghz(6), "direct", 500, 2000),
        ("GHZ on 8", labs.ghz(8), "direct", 300, 2000),
        ("W on 5", labs.w_state(5), "direct", 1500, 4000),
        ("Trotter circuit on 6", labs.trotter(6), "clifford", 300, 2000),
    ):
        device, gates, simulator = labs.torino(TORINO_LINES[preparation.num_qubits])
        options = {"initial_layout": range(device.num_qubits), "optimization_level": 1}
        options |= {"target": gates, "num_processes": 1}
        native = transpile(preparation, **options)
        experiment = _design(crm.State.from_circuit(preparation), device, *how)
        circuits = transpile(experiment.to_qiskit(preparation), **options)
        results = simulator.run(circuits, shots=experiment.shots, seed_simulator=2).result()
        result = crm.estimate_fidelity(experiment.records(results), experiment.target)
        truth = labs.aer_infidelity(simulator, native, preparation)
        yield Accuracy(f"FakeTorino, {name}", experiment, result, truth)


def _kinds_of_noise(n: int) -> Iterator[tuple[str, Lab, crm.Device]]:
    """Each kind keeps the uneven errors of the first."""
    from labs import Lab

    rng = np.random.default_rng(1)
    lab = Lab.line(n, rng.uniform(0.002, 0.012, n - 1), [rng.uniform(0.005, 0.02, n)] * 2)
    table = lab.device()
    yield UNEVEN, lab, table
    wrong = {
        name: getattr(table, name) * rng.choice([0.7, 1.3], len(getattr(table, name)))
        for name in ("gate_error", "readout_error")
    }
    yield "a table wrong by 30 %", lab, crm.Device.line(n, **wrong)
    yield "no table", lab, crm.Device.line(n)
    yield "unequal readout errors", lab._replace(misread=lab.misread * [[0.4], [1.6]]), table
    yield "neighbours misread together, 1 %", lab._replace(joint=0.01), table
    yield "gates over-rotated by 0.1", lab._replace(rotation=0.1), table
    yield "the twirl's gates too", lab._replace(rotation=0.1, turns_twirl=True), table


def _distinct(circuits: list[QuantumCircuit]) -> tuple[list[QuantumCircuit], list[int]]:
    found: dict[Any, tuple[int, QuantumCircuit]] = {}
    keys = (tuple((item.name, item.qubits) for item in circuit.data) for circuit in circuits)
    places = [found.setdefault(k, (len(found), c))[0] for k, c in zip(keys, circuits, strict=True)]
    return [circuit for _, circuit in found.values()], places


def _run_aer(lab: Lab, experiment: crm.Experiment, preparation: QuantumCircuit) -> crm.Records:
    circuits, places = _distinct(experiment.to_qiskit(preparation))
    tables, rng = lab.distributions(circuits), np.random.default_rng(2)
    return experiment.records([lab.sample(tables[i], experiment.shots, rng) for i in places])


def noise_kinds() -> Iterator[Accuracy]:
    import labs

    for name, preparation, ensemble, settings, shots in (
        ("GHZ on 5", labs.ghz(5), "direct", 600, 4000),
        ("Trotter circuit on 5", labs.trotter(5, steps=3), "clifford", 600, 2000),
    ):
        target = crm.State.from_circuit(preparation)
        for kind, lab, table in _kinds_of_noise(5):
            # Coherent errors make the twirls differ, and only more twirls average that out.
            count = settings * (4 if lab.rotation else 1)
            experiment = _design(target, table, ensemble, count, shots)
            result = crm.estimate_fidelity(_run_aer(lab, experiment, preparation), target)
            truth = lab.aer_infidelity(preparation)
            yield Accuracy(f"Aer, {name}: {kind}", experiment, result, truth, kind == UNEVEN)


def calibrated_coverage() -> Iterator[Reach]:
    """Each qubit's reset fails as often as the device says it may."""
    import labs

    runs, pairs, delta, reset = 20, 300, 0.2, 0.01
    preparation = labs.ghz(3)
    target = crm.State.from_circuit(preparation)
    for kind, lab, table in _kinds_of_noise(3):
        lab = lab._replace(reset=reset)
        device = crm.Device.from_dict(table.to_dict() | {"reset_error": reset})
        records = _run_aer(lab, _design(target, device, "direct", runs * pairs, 200), preparation)
        truth, covered = lab.aer_infidelity(preparation), 0
        for start in range(0, len(records), 2 * pairs):
            result = crm.estimate_fidelity(records[start : start + 2 * pairs], target)
            low, high = result.infidelity_interval(delta)
            covered += low <= truth <= high
        work = f"coverage at δ = {delta}: {kind}"
        measured = f"{covered} of {runs} intervals hold the truth"
        yield Reach(work, measured, f"{1 - delta:.0%}", covered >= (1 - delta) * runs)


def long_ghz() -> Iterator[Accuracy]:
    from labs import Lab

    for n, settings in ((20, 1000), (100, 2000)):
        lab = Lab.line(n, 0.003, UNEQUAL)
        preparation = stim.Circuit("H 0\nCX " + " ".join(f"{q} {q + 1}" for q in range(n - 1)))
        experiment = _design(crm.states.ghz(n), lab.device(), "direct", settings, 500)
        result = crm.estimate_fidelity(lab.run_stim(experiment, preparation, 2), experiment.target)
        truth = lab.stim_infidelity(preparation)
        limit = 1.6 * truth if n == 20 else 0.5
        yield Accuracy(f"stim, GHZ on a line of {n}", experiment, result, truth, limit=limit)


def hidden_magic() -> Iterator[Accuracy]:
    import clifft
    from labs import Lab
    from qiskit import QuantumCircuit

    n, cores, error, truth = 50, "0 1 2 3 4 5 6 7 8 9", 0.001, 0.05
    frame = crm.random_clifford(n, seed=1)
    gates = QuantumCircuit(n)
    gates.h(range(10))
    gates.t(range(10))
    target = crm.State.from_circuit(gates).evolve(frame)
    # Behind a random frame, every error on a few qubits gives a state orthogonal to the target.
    strength = 1 - (1 - truth) ** (1 / n)
    front = f"H {cores}\nT {cores}\n{frame.to_circuit()}\n"
    front += f"DEPOLARIZE1({strength}) {' '.join(map(str, range(n)))}\n"
    lab = Lab(error * (1 - np.eye(n)), np.full((2, n), error))
    experiment = _design(target, lab.device(), "clifford", 400, 3000)
    rng, results = np.random.default_rng(2), []
    # stim has no T gate, so a gate that nothing else uses marks the preparation's place.
    for circuit in experiment.to_stim(stim.Circuit(f"C_XYZ {n - 1}")):
        text = lab.noisy_text(circuit).replace(f"C_XYZ {n - 1}\n", front)
        shots = clifft.sample(clifft.compile(text), experiment.shots, int(rng.integers(2**62)))
        results.append(lab.read_out(shots.measurements, rng))
    result = crm.estimate_fidelity(experiment.records(results), target)
    yield Accuracy("Clifft, 10 T states in 50 qubits", experiment, result, truth)


ALL = (torino, long_ghz, hidden_magic, noise_kinds, calibrated_coverage)
