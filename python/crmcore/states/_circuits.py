"""Cliffords and states from stim's and Qiskit's objects."""

from __future__ import annotations

from typing import Any

import stim

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.limits import MAX_STIM_OPERATIONS, at_most
from .._support.types import is_from
from ._framed import Framed
from ._qiskit import compress_circuit

_ANNOTATIONS = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE"}
_PREPARATIONS = {"R": "I", "RX": "H", "RY": "H_YZ"}


def _operation_count(circuit: stim.Circuit) -> int:
    return sum(
        item.repeat_count * max(_operation_count(item.body_copy()), 1)
        if isinstance(item, stim.CircuitRepeatBlock)
        else 1
        for item in circuit
    )


def unitary_part(circuit: stim.Circuit, prepares: bool) -> stim.Circuit:
    """Without final Z measurements and, for a preparation, with leading resets as gates."""
    at_most(_operation_count(circuit), MAX_STIM_OPERATIONS, "operations in a stim circuit")
    result = stim.Circuit(f"I {checks.qubit_count(circuit.num_qubits) - 1}")
    touched: set[int] = set()
    measured: set[int] = set()
    for position, item in enumerate(circuit.flattened()):
        assert isinstance(item, stim.CircuitInstruction)
        if item.name in _ANNOTATIONS:
            continue
        targets = item.targets_copy()
        qubits = {t.qubit_value for t in targets if t.qubit_value is not None}
        gate, problem = stim.gate_data(item.name), None
        if item.name == "M" and not any(item.gate_args_copy()):
            measured |= qubits
            if any(target.is_inverted_result_target for target in targets):
                problem = "inverts a result"
            elif not prepares and [t.value for t in targets] != list(
                range(len(measured) - len(targets), len(measured))
            ):
                problem = "does not measure the qubits in order"
        elif qubits & measured:
            problem = f"follows a measurement of qubit {min(qubits & measured)}"
        elif item.name in _PREPARATIONS and prepares and not qubits & touched:
            result.append(_PREPARATIONS[item.name], sorted(qubits))
        elif gate.is_reset:
            problem = "is a reset in the middle"
        elif not gate.is_unitary:
            is_plain = gate.produces_measurements and not item.gate_args_copy()
            problem = "is a measurement, and not a final one of Z" if is_plain else "is noise"
        elif any(t.is_measurement_record_target or t.is_sweep_bit_target for t in targets):
            problem = "is classically controlled"
        else:
            result.append(item)
        if problem:
            raise ValueError(
                f"the circuit must be unitary, but instruction {position} ({item.name}) {problem}"
            )
        touched |= qubits
    return result


def _qiskit_clifford(clifford: Any) -> Paulis:
    n = checks.qubit_count(clifford.num_qubits)
    return Paulis(
        n, bits.pack_words(clifford.x), bits.pack_words(clifford.z), clifford.phase.copy()
    )


def to_state(circuit: Any, prepares: bool = True) -> Framed:
    """The state that a circuit or a Clifford makes of |0...0>."""
    if isinstance(circuit, stim.Circuit):
        tableaus.reserve_tableaus(checks.qubit_count(circuit.num_qubits))
        circuit = stim.Tableau.from_circuit(unitary_part(circuit, prepares))
    if isinstance(circuit, stim.Tableau):
        return Framed(len(circuit), tableaus.from_stim(circuit))
    if is_from(circuit, "qiskit", "Clifford"):
        return Framed(circuit.num_qubits, _qiskit_clifford(circuit))
    if is_from(circuit, "qiskit", "QuantumCircuit"):
        return compress_circuit(circuit, clifford_only=not prepares)
    raise TypeError(
        "expected a stim.Circuit, a stim.Tableau, or a Qiskit circuit or Clifford, "
        f"not {type(circuit).__name__}"
    )


def to_clifford(circuit: Any, qubits: int = 0) -> Paulis:
    """A stim circuit does not name idle qubits at its end, so it is padded to `qubits`."""
    if isinstance(circuit, stim.Circuit) and circuit.num_qubits < qubits:
        circuit = stim.Circuit(f"I {qubits - 1}") + circuit
    return to_state(circuit, prepares=False).tableau
