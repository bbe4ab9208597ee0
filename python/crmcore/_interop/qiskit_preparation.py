"""A preparation as a Qiskit circuit that a setting can follow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .._support.runtime import optional
from .._support.types import is_from
from .qiskit_rewriting import is_unambiguous, rewritten


def _bits_of(value: Any) -> Iterator[Any]:
    """The classical bits in a condition, a register or an expression."""
    if isinstance(value, tuple):
        yield from _bits_of(value[0])
    elif is_from(value, "qiskit", "Clbit"):
        yield value
    elif is_from(value, "qiskit", "ClassicalRegister"):
        yield from value
    elif is_from(value, "qiskit", "Expr"):
        for variable in optional("qiskit.circuit.classical.expr", "qiskit").iter_vars(value):
            yield from _bits_of(variable.var)


def _named_bits(item: Any) -> set[Any]:
    """An instruction need not list the bits that it only reads among its own."""
    if item.is_standard_gate():
        return set()
    values = (getattr(item.operation, n, None) for n in ("condition", "target", "lvalue", "rvalue"))
    return {*item.clbits, *(bit for value in values for bit in _bits_of(value))}


def _without_final_measurements(circuit: Any, free: set[Any], read: set[Any]) -> list[Any]:
    """The instructions. Nothing after the circuit acts on `free`, but `read` is still needed.

    Both sets are updated, so that they hold before the circuit.
    """
    kept = []
    for item in reversed(circuit.data):
        operation = item.operation
        if is_from(operation, "qiskit", "Measure"):
            if item.qubits[0] not in free or item.clbits[0] in read:
                free.discard(item.qubits[0])
                kept.append(item)
            continue
        if is_from(operation, "qiskit", "BoxOp") and item.clbits:
            body = operation.body
            pairs = [*zip((*item.qubits, *item.clbits), (*body.qubits, *body.clbits), strict=True)]
            inner = ({new for old, new in pairs if old in bits} for bits in (free, read))
            emptied = body.copy_empty_like()
            for part in _without_final_measurements(body, *inner):
                emptied.append(part)
            item = _box_of(item, emptied)
        if not is_from(operation, "qiskit", "Barrier", "Delay"):
            free.difference_update(item.qubits)
            read.update(_named_bits(item))
        kept.append(item)
    return kept[::-1]


def _box_of(item: Any, body: Any) -> Any:
    """The box with another body, and without classical bits if that uses none."""
    clbits = item.clbits
    if not any(map(_named_bits, body.data)):
        plain = optional("qiskit", "qiskit").QuantumCircuit(body.qubits)
        for stretch in body.iter_captured_stretches():
            plain.add_capture(stretch)
        for part in body.data:
            plain.append(part)
        body, clbits = plain, ()
    box = item.operation.replace_blocks([body])
    return item.replace(operation=box, clbits=clbits)


def qiskit_front(preparation: Any, qubits: Sequence[int]) -> Any:
    """The preparation on one register of qubits, without the final measurements of `qubits`.

    The classical registers that are still in use remain, and their bits are in their order.
    """
    qiskit = optional("qiskit", "qiskit")
    source = rewritten(preparation, is_unambiguous)
    items = _without_final_measurements(source, {source.qubits[q] for q in qubits}, set())
    used = set().union(*map(_named_bits, items))
    registers = [register for register in source.cregs if used.intersection(register)]
    if loose := [
        bit for bit in source.clbits if bit in used and not source.find_bit(bit).registers
    ]:
        registers.append(qiskit.ClassicalRegister(name="bits", bits=loose))
    if taken := {"q", "crm"}.intersection(register.name for register in registers):
        raise ValueError(
            f"the name {taken.pop()} is taken; rename that register of the preparation"
        )
    front = qiskit.QuantumCircuit(
        qiskit.QuantumRegister(source.num_qubits, "q"), *registers, inputs=source.iter_input_vars()
    )
    for variable in source.iter_declared_vars():
        front.add_uninitialized_var(variable)
    for stretch in source.iter_declared_stretches():
        front.add_stretch(stretch)
    for item in items:
        front.append(item.operation, [source.find_bit(q).index for q in item.qubits], item.clbits)
    return front
