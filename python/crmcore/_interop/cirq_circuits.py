"""Cirq's circuits as Qiskit's, with the qubits in Cirq's sorted order."""

from __future__ import annotations

import math
from typing import Any

from .._support.runtime import optional

# Each family of powers: the Qiskit gates of some exponents, and the rotation of any other.
_POWERS: dict[str, tuple[dict[float, str], str | None]] = {
    "XPowGate": ({1: "x", 0.5: "sx", -0.5: "sxdg"}, "rx"),
    "YPowGate": ({1: "y"}, "ry"),
    "ZPowGate": ({1: "z", 0.5: "s", -0.5: "sdg", 0.25: "t", -0.25: "tdg"}, "rz"),
    "HPowGate": ({1: "h"}, None),
    "CXPowGate": ({1: "cx"}, None),
    "CZPowGate": ({1: "cz"}, "cp"),
    "SwapPowGate": ({1: "swap"}, None),
    "ISwapPowGate": ({1: "iswap"}, None),
    "CCXPowGate": ({1: "ccx"}, None),
    "XXPowGate": ({}, "rxx"),
    "YYPowGate": ({}, "ryy"),
    "ZZPowGate": ({}, "rzz"),
}


class _Converter:
    def __init__(self, qubits: list[Any]) -> None:
        self._cirq, self._qiskit = optional("cirq", "qiskit"), optional("qiskit", "qiskit")
        self._places = {qubit: q for q, qubit in enumerate(qubits)}
        self._registers: dict[str, Any] = {}
        self.circuit = self._qiskit.QuantumCircuit(len(qubits))

    def append(self, operation: Any) -> None:
        cirq, operation = self._cirq, operation.untagged
        gate, qubits = operation.gate, [self._places[qubit] for qubit in operation.qubits]
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            self._conditional(list(operation.classical_controls), operation)
        elif isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            self._measure(gate, qubits)
        elif isinstance(gate, cirq.ResetChannel):
            self.circuit.reset(qubits)
        elif isinstance(gate, cirq.WaitGate):
            self.circuit.delay(gate.duration.total_nanos(), qubits, unit="ns")
        elif qubits and not self._standard(gate, qubits):
            self._general(operation, qubits)

    def _standard(self, gate: Any, qubits: list[int]) -> bool:
        for family, (names, rotation) in _POWERS.items():
            if isinstance(gate, getattr(self._cirq, family)):
                if gate.exponent in names:
                    getattr(self.circuit, names[gate.exponent])(*qubits)
                elif rotation:
                    getattr(self.circuit, rotation)(math.pi * float(gate.exponent), *qubits)
                return gate.exponent in names or rotation is not None
        return False

    def _general(self, operation: Any, qubits: list[int]) -> None:
        cirq = self._cirq
        is_unitary = cirq.has_unitary(operation)
        is_matrix = isinstance(operation.gate, cirq.MatrixGate) or len(qubits) <= 2
        is_whole = is_unitary and is_matrix and operation.gate is not None
        if not is_whole and (parts := cirq.decompose_once(operation, None)) is not None:
            for part in parts:
                self.append(part)
        elif is_unitary:
            self.circuit.unitary(cirq.unitary(operation), qubits[::-1])
        else:
            raise ValueError(f"the circuit's {operation!s:.60} is not a unitary gate")

    def _measure(self, gate: Any, qubits: list[int]) -> None:
        if gate.key in self._registers:
            raise ValueError(f"the circuit measures into the key {gate.key!r} twice")
        self._registers[gate.key] = self._qiskit.ClassicalRegister(len(qubits), gate.key)
        self.circuit.add_register(self._registers[gate.key])
        if any(gate.invert_mask):
            raise ValueError(f"the circuit inverts the result {gate.key!r}")
        self.circuit.measure(qubits, self._registers[gate.key])

    def _conditional(self, conditions: list[Any], operation: Any) -> None:
        if not conditions:
            self.append(operation.without_classical_controls())
            return
        first, *rest = conditions
        register = self._registers.get(str(first.keys[0])) if first.keys else None
        if not isinstance(first, self._cirq.KeyCondition) or register is None:
            raise ValueError(f"the circuit's condition {first} is not a key that it has measured")
        expr = optional("qiskit.circuit.classical.expr", "qiskit")
        is_set = (register, 1) if len(register) == 1 else expr.not_equal(register, 0)
        with self.circuit.if_test(is_set):
            self._conditional(rest, operation)


def qiskit_of_cirq(circuit: Any) -> Any:
    if names := optional("cirq", "qiskit").parameter_names(circuit):
        raise ValueError(
            f"the circuit has unbound parameters ({min(names)}): use resolve_parameters"
        )
    qubits = sorted(circuit.all_qubits())
    if any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("the circuit acts on qudits, not only on qubits")
    converter = _Converter(qubits)
    for operation in circuit.all_operations():
        converter.append(operation)
    return converter.circuit
