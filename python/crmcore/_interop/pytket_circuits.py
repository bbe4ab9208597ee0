"""pytket's circuits as Qiskit's, with the qubits in the order of `Circuit.qubits`."""

from __future__ import annotations

import math
from typing import Any

from .._support.runtime import optional

_ALIKE = "H X Y Z S Sdg T Tdg SX SXdg Rx Ry Rz CX CY CZ SWAP ECR CCX Measure Reset"
# Qiskit's method for each of pytket's types. pytket counts angles in half turns.
_METHODS = {name: name.lower() for name in _ALIKE.split()}
_METHODS |= {"PhasedX": "r", "XXPhase": "rxx", "YYPhase": "ryy", "ZZPhase": "rzz"}


def _append(circuit: Any, op: Any, wires: list[Any]) -> None:
    name, qiskit = op.type.name, optional("qiskit", "qiskit")
    if name in _METHODS:
        getattr(circuit, _METHODS[name])(*(math.pi * float(p) for p in op.params), *wires)
    elif name == "ZZMax":
        circuit.rzz(math.pi / 2, *wires)
    elif name == "Barrier":
        if op.data:  # Quantinuum's compiler reads idle times and the like from this text.
            raise ValueError(f"the circuit's barrier stands for {op.data}, which only pytket knows")
        if qubits := [wire for wire in wires if isinstance(wire, qiskit.circuit.Qubit)]:
            circuit.barrier(qubits)
    elif name == "Conditional":
        _conditional(circuit, op, wires[: op.width], wires[op.width :])
    elif hasattr(op, "get_circuit"):
        _extend(circuit, op.get_circuit(), wires)
    elif name in ("CnX", "CnY", "CnZ") and len(wires) > 1:
        library = optional("qiskit.circuit.library", "qiskit")
        gate = getattr(library, f"{name[-1]}Gate")()
        circuit.append(gate.control(len(wires) - 1, annotated=False), wires)
    elif name != "Phase":
        try:
            matrix = op.get_unitary()
        except RuntimeError:
            raise ValueError(f"the circuit's {name} is not a unitary gate") from None
        circuit.unitary(matrix, wires[::-1])


def _conditional(circuit: Any, op: Any, bits: list[Any], wires: list[Any]) -> None:
    if not bits:
        _append(circuit, op.op, wires)
        return
    with circuit.if_test((bits[-1], op.value >> (len(bits) - 1) & 1)):
        _conditional(circuit, op, bits[:-1], wires)


def _extend(circuit: Any, source: Any, wires: list[Any]) -> None:
    source = source.copy()
    source.replace_implicit_wire_swaps()
    places = dict(zip([*source.qubits, *source.bits], wires, strict=True))
    for command in source.get_commands():
        _append(circuit, command.op, [places[wire] for wire in command.args])


def qiskit_of_pytket(source: Any) -> Any:
    if names := sorted(map(str, source.free_symbols())):
        raise ValueError(
            f"the circuit has unbound parameters ({names[0]}): use symbol_substitution"
        )
    qiskit = optional("qiskit", "qiskit")
    sizes = {bit.reg_name: bit.index[0] + 1 for bit in source.bits}
    registers = {name: qiskit.ClassicalRegister(size, name) for name, size in sizes.items()}
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(source.n_qubits), *registers.values())
    bits = [registers[bit.reg_name][bit.index[0]] for bit in source.bits]
    _extend(circuit, source, [*circuit.qubits, *bits])
    return circuit
