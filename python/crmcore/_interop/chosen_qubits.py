"""Targets on some of a circuit's qubits, as in a file for a whole device."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import stim

from .._support import checks
from .._support.data_warning import warn
from .._support.runtime import optional
from .._support.types import Array, is_from
from .qiskit_rewriting import is_saving, standard_circuit
from .stim_circuits import ANNOTATIONS, basic_gates, qubits_of, unrolled

_WAITING = ("Barrier", "Delay")


def checked_qubits(qubits: Iterable[int], width: int | None) -> list[int]:
    """Distinct qubits of a circuit of that width, or of any circuit."""
    if isinstance(qubits, (str, set, frozenset)) or not isinstance(qubits, Iterable):
        raise TypeError(f"qubits must be a list of integers, not {type(qubits).__name__}")
    chosen = [checks.integer(q, "each of the qubits", 0) for q in qubits]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError("qubits must name at least one qubit, and none twice")
    if checks.qubit_count(max(chosen) + 1) > (width or max(chosen) + 1):
        raise ValueError(f"qubits names {max(chosen)}, but the circuit has {width} qubits")
    return chosen


def _joined(name: str, qubits: Iterable[int]) -> ValueError:
    return ValueError(
        f"the circuit's {name} on qubits {', '.join(map(str, qubits))} joins the target's qubits "
        "to others; give the target on its own, and this circuit as the preparation"
    )


def _restrict_qiskit(source: Any, places: list[int], circuit: Any) -> None:
    """`places` has the target's qubit for each of the source's, or −1."""
    for item in source.data:
        operation = item.operation
        qubits = [source.find_bit(qubit).index for qubit in item.qubits]
        inside = [places[q] for q in qubits]
        if (
            max(inside, default=-1) < 0
            or is_saving(operation)
            or is_from(operation, "qiskit", *_WAITING)
        ):
            continue
        if is_from(operation, "qiskit", "BoxOp"):
            _restrict_qiskit(operation.body, inside, circuit)
        elif min(inside) >= 0:
            circuit.append(operation, inside, circuit.clbits[: len(item.clbits)])
        elif item.is_standard_gate() or item.is_control_flow() or item.clbits:
            raise _joined(item.name, qubits)
        else:
            whole = optional("qiskit", "qiskit").QuantumCircuit(source.qubits)
            whole.append(item)
            _restrict_qiskit(standard_circuit(whole), places, circuit)


def restricted(circuit: Any, qubits: Iterable[int]) -> Any:
    """The part of the circuit that acts on the qubits, which no gate may join to the others."""
    if not (isinstance(circuit, stim.Circuit) or is_from(circuit, "qiskit", "QuantumCircuit")):
        raise TypeError(f"qubits= needs a circuit, not {type(circuit).__name__}")
    chosen = checked_qubits(qubits, circuit.num_qubits)
    places = np.full(circuit.num_qubits, -1)
    places[chosen] = np.arange(len(chosen))
    if not isinstance(circuit, stim.Circuit):
        part = optional("qiskit", "qiskit").QuantumCircuit(len(chosen), circuit.num_clbits)
        _restrict_qiskit(circuit, places.tolist(), part)
        return part
    lines = [f"I {len(chosen) - 1}"]
    for name, targets in basic_gates(circuit, prepares=True):
        inside = places[targets] >= 0
        if (mixed := np.flatnonzero(inside[:, 0] != inside[:, -1])).size:
            raise _joined(name, targets[mixed[0]])
        lines.append(f"{name} {' '.join(map(str, places[targets[inside[:, 0]]].ravel()))}")
    return stim.Circuit("\n".join(lines))


def _mark_qiskit(circuit: Any, wires: Array, used: Array, measured: Array) -> None:
    for item in circuit.data:
        qubits = wires[[circuit.find_bit(qubit).index for qubit in item.qubits]]
        if is_from(item.operation, "qiskit", "BoxOp"):
            _mark_qiskit(item.operation.body, qubits, used, measured)
        elif is_from(item.operation, "qiskit", "Measure"):
            measured[qubits] = True
        elif not is_from(item.operation, "qiskit", "Reset", *_WAITING):
            used[qubits] = True


def is_partly_measured(circuit: Any) -> bool:
    if isinstance(circuit, stim.Circuit):
        return bool(0 < circuit.num_measurements < circuit.num_qubits)
    is_circuit = is_from(circuit, "qiskit", "QuantumCircuit")
    return is_circuit and 0 < circuit.count_ops().get("measure", 0) < circuit.num_qubits


def warn_of_spare_qubits(circuit: Any) -> None:
    """For a circuit that measures only some of its qubits, or leaves some alone."""
    n = circuit.num_qubits
    used, measured = np.zeros(n, bool), np.zeros(n, bool)
    if isinstance(circuit, stim.Circuit):
        for item in unrolled(circuit):
            if item.name not in (*ANNOTATIONS, "R"):
                (measured if item.name == "M" else used)[qubits_of(item)] = True
    else:
        _mark_qiskit(circuit, np.arange(n), used, measured)
    meant = np.flatnonzero(measured if measured.any() else used)
    if 0 < len(meant) < n:
        idle = n - (used | measured).sum()
        facts = [f"{idle} are idle"] if idle else []
        if measured.any():
            facts.append(f"{n - len(meant)} are not measured")
        listed = ",".join(map(str, meant[:20])) + ",..." * (len(meant) > 20)
        warn(
            f"the target is the state of all {n} qubits of the circuit, though "
            f"{' and '.join(facts)}; to certify only some, name them: --qubits {listed}, "
            f"or qubits=[{listed}]",
        )
