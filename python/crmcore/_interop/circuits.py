"""Cliffords and states from stim's and Qiskit's objects."""

from __future__ import annotations

from typing import Any

import stim

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support.types import Array, is_from
from . import qiskit_circuits, stim_circuits


def compress(circuit: Any, prepares: bool = True) -> tuple[Paulis, list[Array]]:
    """The frame and the core's factors of the state that a circuit makes of |0...0>."""
    if isinstance(circuit, stim.Circuit):
        return stim_circuits.compress_circuit(circuit, prepares)
    if isinstance(circuit, stim.Tableau):
        return tableaus.from_stim(circuit), []
    if is_from(circuit, "qiskit", "Clifford"):
        return qiskit_circuits.tableau_of(circuit), []
    if is_from(circuit, "qiskit", "QuantumCircuit"):
        return qiskit_circuits.compress_circuit(circuit, clifford_only=not prepares)
    raise TypeError(
        "expected a stim.Circuit, a stim.Tableau, or a Qiskit circuit or Clifford, "
        f"not {type(circuit).__name__}"
    )


def to_clifford(circuit: Any, qubits: int = 0) -> Paulis:
    """A stim circuit does not name idle qubits at its end, so it is padded to `qubits`."""
    if isinstance(circuit, stim.Circuit) and circuit.num_qubits < qubits:
        circuit = stim.Circuit(f"I {qubits - 1}") + circuit
    return compress(circuit, prepares=False)[0]
