"""Cliffords and states from stim's and Qiskit's objects."""

from __future__ import annotations

from typing import Any

import stim

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.types import is_from
from . import _qiskit, _stim
from ._framed import Framed


def _qiskit_clifford(clifford: Any) -> Paulis:
    n = checks.qubit_count(clifford.num_qubits)
    return Paulis(
        n, bits.pack_words(clifford.x), bits.pack_words(clifford.z), clifford.phase.copy()
    )


def to_state(circuit: Any, prepares: bool = True) -> Framed:
    """The state that a circuit or a Clifford makes of |0...0>."""
    if isinstance(circuit, stim.Circuit):
        return _stim.compress_circuit(circuit, prepares)
    if isinstance(circuit, stim.Tableau):
        return Framed(len(circuit), tableaus.from_stim(circuit))
    if is_from(circuit, "qiskit", "Clifford"):
        return Framed(circuit.num_qubits, _qiskit_clifford(circuit))
    if is_from(circuit, "qiskit", "QuantumCircuit"):
        return _qiskit.compress_circuit(circuit, clifford_only=not prepares)
    raise TypeError(
        "expected a stim.Circuit, a stim.Tableau, or a Qiskit circuit or Clifford, "
        f"not {type(circuit).__name__}"
    )


def to_clifford(circuit: Any, qubits: int = 0) -> Paulis:
    """A stim circuit does not name idle qubits at its end, so it is padded to `qubits`."""
    if isinstance(circuit, stim.Circuit) and circuit.num_qubits < qubits:
        circuit = stim.Circuit(f"I {qubits - 1}") + circuit
    return to_state(circuit, prepares=False).tableau
