"""Cliffords and states from other libraries' circuits, and from circuit files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import stim

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support.types import Array, is_from
from . import chosen_qubits, qasm_reader, qiskit_circuits, stim_circuits
from .cirq_circuits import qiskit_of_cirq
from .pytket_circuits import qiskit_of_pytket


def as_stim_or_qiskit(source: Any) -> Any:
    """Reads a file, or converts another library's circuit. Anything else stays as it is."""
    if isinstance(source, os.PathLike):
        path = Path(source)
        is_stim = path.suffix.lower() == ".stim"
        return stim_circuits.read_stim(path) if is_stim else qasm_reader.read_qasm(path)
    if is_from(source, "cirq", "AbstractCircuit"):
        return qiskit_of_cirq(source)
    if is_from(source, "pytket", "Circuit"):
        return qiskit_of_pytket(source)
    if is_from(source, "braket", "Circuit"):
        return qasm_reader.parse_qasm(source.to_ir("OPENQASM").source, Path())
    return source


def compress_target(source: Any, qubits: Iterable[int] | None) -> tuple[Paulis, list[Array]]:
    """The frame and the core's factors of the state that a circuit makes of |0...0>."""
    circuit = as_stim_or_qiskit(source)
    if qubits is not None:
        return _compress(chosen_qubits.restricted(circuit, qubits), prepares=True)
    compressed = _compress(circuit, prepares=True)
    if isinstance(source, os.PathLike) or chosen_qubits.is_partly_measured(circuit):
        chosen_qubits.warn_of_spare_qubits(circuit)
    return compressed


def _compress(circuit: Any, prepares: bool) -> tuple[Paulis, list[Array]]:
    if isinstance(circuit, stim.Circuit):
        return stim_circuits.compress_circuit(circuit, prepares)
    if isinstance(circuit, stim.Tableau):
        return tableaus.from_stim(circuit), []
    if is_from(circuit, "qiskit", "Clifford"):
        return qiskit_circuits.tableau_of(circuit), []
    if is_from(circuit, "qiskit", "QuantumCircuit"):
        return qiskit_circuits.compress_circuit(circuit, clifford_only=not prepares)
    raise TypeError(
        "expected a stim.Circuit, a stim.Tableau, a Qiskit Clifford, a circuit of Qiskit, Cirq, "
        f"pytket or Braket, or the Path of a circuit file, not {type(circuit).__name__}"
    )


def to_clifford(circuit: Any, qubits: int = 0) -> Paulis:
    """A stim circuit does not name idle qubits at its end, so it is padded to `qubits`."""
    circuit = as_stim_or_qiskit(circuit)
    if isinstance(circuit, stim.Circuit) and circuit.num_qubits < qubits:
        circuit = stim.Circuit(f"I {qubits - 1}") + circuit
    return _compress(circuit, prepares=False)[0]
