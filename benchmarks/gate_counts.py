"""Compiled circuits beside uncompiled ones and Qiskit's routing: gates and depth."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import crmcore as crm

SETTINGS = 50


class Sizes(NamedTuple):
    work: str
    uncompiled: str
    by_qiskit: str
    compiled: str
    goal: str
    is_met: bool

    head = ("work", "uncompiled", "transpiled by Qiskit", "compiled")

    def cells(self) -> list[str]:
        return [self.work, self.uncompiled, self.by_qiskit, self.compiled]


def qiskit_router(device: crm.Device) -> Any:
    """The state is already on its qubits, so the layout is fixed. They may end up anywhere."""
    import qiskit

    couplers = qiskit.transpiler.CouplingMap(device.edges.tolist())
    couplers.make_symmetric()
    return qiskit.generate_preset_pass_manager(
        optimization_level=3,
        coupling_map=couplers,
        basis_gates=["cz", "rz", "sx", "x"],
        initial_layout=list(range(device.num_qubits)),
        seed_transpiler=1,
        qubits_initially_zero=False,
    )


def _size(circuits: list[Any]) -> tuple[float, float]:
    """The mean number of two-qubit gates, and of their layers."""
    gates = [circuit.num_nonlocal_gates() for circuit in circuits]
    depths = [circuit.depth(lambda item: len(item.qubits) == 2) for circuit in circuits]
    return float(np.mean(gates)), float(np.mean(depths))


def _row(
    name: str, device: crm.Device, limits: tuple[float, float], target: crm.State | None = None
) -> Sizes:
    n = device.num_qubits
    settings = crm.sample_settings(n, SETTINGS, seed=1)
    plain = [setting.to_qiskit() for setting in settings]
    router = qiskit_router(device)
    routed = [router.run(circuit) for circuit in plain[: {20: SETTINGS, 50: 5, 100: 2}[n]]]
    ours = _size([setting.to_qiskit() for setting in settings.compile(device, target=target)])
    return Sizes(
        f"{n} qubits, {name}" + ("" if target is None else ", for 10 T states"),
        f"{_size(plain)[0]:.0f}",
        "{:.0f} ({:.0f})".format(*_size(routed)),
        "{:.1f} ({:.1f})".format(*ours),
        "{} gates at depth {}".format(*limits),
        ours[0] <= limits[0] and ours[1] <= limits[1],
    )


def _patch(couplers: Any, n: int) -> crm.Device:
    """The n qubits nearest to the middle of a lattice."""
    distances = couplers.distance_matrix
    kept = np.argsort(distances[distances.sum(axis=1).argmin()], kind="stable")[:n].tolist()
    return crm.Device(n, couplers.reduce(kept).get_edges())


def circuit_sizes() -> Iterator[Sizes]:
    from qiskit.transpiler import CouplingMap

    free = np.inf
    line, full = crm.Device.line, crm.Device.all_to_all
    lattice = CouplingMap.from_heavy_hex(9)
    yield _row("all-to-all", full(20), (48, free))
    yield _row("line", line(20), (115, 30))
    yield _row("4 × 5 grid", _patch(CouplingMap.from_grid(4, 5), 20), (115, free))
    yield _row("heavy-hex patch", _patch(lattice, 20), (115, free))
    yield _row("all-to-all", full(50), (330, free))
    yield _row("line", line(50), (720, 80))
    target = crm.states.magic(100, 10).evolve(crm.random_clifford(100, seed=2))
    yield _row("all-to-all", full(100), (160, free), target)
    yield _row("line", line(100), (540, 30), target)
    yield _row("heavy-hex patch", _patch(lattice, 100), (540, free), target)


ALL = (circuit_sizes,)
