"""A preparation as a stim circuit that a setting can follow, and from stim to the other formats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import stim

from .._algebra.gates import Layer
from .._support.runtime import optional
from .._support.types import is_from
from .circuits import to_clifford
from .qasm import UnwritableError
from .qiskit_rewriting import rewritten
from .stim_circuits import ANNOTATIONS, qubits_of, unrolled
from .stim_export import STIM_NAMES, clifford_layers, stim_text

_NATIVE = STIM_NAMES | {"id": "I", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG", "cy": "CY"}
_NATIVE |= {"swap": "SWAP", "iswap": "ISWAP", "reset": "R"}
_LAYER_NAMES = {stim_name: name for name, stim_name in _NATIVE.items()}


def _is_noise(item: stim.CircuitInstruction) -> bool:
    gate = stim.gate_data(item.name)
    return bool(gate.is_noisy_gate and not gate.produces_measurements)


def _records(item: stim.CircuitInstruction, count: int) -> list[int]:
    """The results that an instruction reads, when `count` of them have come before it."""
    if "rec[" not in str(item):
        return []
    return [count + t.value for t in item.targets_copy() if t.is_measurement_record_target]


def _final_results(items: list[stim.CircuitInstruction], qubits: Sequence[int]) -> set[int]:
    """The places in the record of the Z measurements of `qubits` that nothing follows or reads."""
    count = sum(item.num_measurements for item in items)
    free, read, final = set(qubits), set[int](), set()
    for item in reversed(items):
        count -= item.num_measurements
        if not free:
            break
        if item.name == "M":
            for place, qubit in reversed(list(enumerate(qubits_of(item).tolist(), count))):
                if qubit in free and place not in read:
                    final.add(place)
                else:
                    free.discard(qubit)
        elif item.name not in (*ANNOTATIONS, "MPAD") and not _is_noise(item):
            free.difference_update(qubits_of(item).tolist())
            read.update(_records(item, count))
    return final


def _with_targets(item: stim.CircuitInstruction, targets: list[Any]) -> stim.CircuitInstruction:
    tag = {"tag": item.tag} if hasattr(item, "tag") else {}  # since stim 1.15
    return stim.CircuitInstruction(item.name, targets, item.gate_args_copy(), **tag)


def stim_front(preparation: stim.Circuit, qubits: Sequence[int]) -> stim.Circuit:
    """The preparation without the final measurements of `qubits`, and the detectors of those."""
    items = list(unrolled(preparation))
    if not (final := _final_results(items, qubits)):
        return preparation.copy()
    front, count = stim.Circuit(), 0
    kept_before = np.cumsum([0, *(i not in final for i in range(preparation.num_measurements))])
    for item in items:
        read, start, count = _records(item, count), count, count + item.num_measurements
        if item.name == "M":
            targets = [t for i, t in enumerate(item.targets_copy(), start) if i not in final]
            if targets:
                front.append(_with_targets(item, targets))
        elif not read:
            front.append(item)
        elif final.isdisjoint(read):
            back = iter((kept_before[read] - kept_before[start]).tolist())
            targets = [
                stim.target_rec(next(back)) if t.is_measurement_record_target else t
                for t in item.targets_copy()
            ]
            front.append(_with_targets(item, targets))
    return front


def _feedback(item: stim.CircuitInstruction, count: int) -> Iterator[Layer]:
    for pair in item.target_groups():
        control, target = sorted(pair, key=lambda t: t.is_qubit_target)
        if control.is_qubit_target:
            yield Layer(item.name.lower(), np.array([[control.value, target.value]]))
        elif control.is_sweep_bit_target:
            raise UnwritableError("Qiskit or OpenQASM", "sweep bits", "stim")
        elif target.is_qubit_target:
            pauli = item.name[1].lower()
            yield Layer(f"if_{pauli}", np.array([[count + control.value, target.value]]))


def _layers(item: stim.CircuitInstruction, count: int, width: int) -> Iterator[Layer]:
    if item.name == "TICK":
        yield Layer("barrier", np.arange(width)[None])
    elif item.name in ANNOTATIONS:
        return
    elif (
        _is_noise(item) or any(item.gate_args_copy()) or item.name.startswith(("MPAD", "HERALDED"))
    ):
        raise UnwritableError("Qiskit or OpenQASM", item.name, "stim")
    elif item.name in ("CX", "CY", "CZ") and ("rec[" in str(item) or "sweep[" in str(item)):
        yield from _feedback(item, count)
    elif item.name in _LAYER_NAMES:
        size = 2 if stim.gate_data(item.name).is_two_qubit_gate else 1
        yield Layer(_LAYER_NAMES[item.name], qubits_of(item).reshape(-1, size))
    elif item.name == "M":
        for place, target in enumerate(item.targets_copy(), count):
            flip = [Layer("x", np.array([[target.value]]))] * target.is_inverted_result_target
            yield from (*flip, Layer("measure", np.array([[target.value, place]])), *flip)
    else:
        single = stim.Circuit()
        single.append(item)
        for part in single.decomposed():
            yield from _layers(part, count, width)
            count += part.num_measurements


def layers_of_stim(circuit: stim.Circuit, width: int) -> list[Layer]:
    """Besides gates, these are barrier, reset, measure (qubit, bit), and if_x, if_y and if_z (bit,
    qubit)."""
    layers: list[Layer] = []
    count = 0
    for item in unrolled(circuit):
        layers += [layer for layer in _layers(item, count, width) if len(layer.targets)]
        count += item.num_measurements
    return layers


def _clifford_text(item: Any, qubits: list[int]) -> str:
    if item.name in _NATIVE:
        return f"{_NATIVE[item.name]} {' '.join(map(str, qubits))}\n"
    single = optional("qiskit", "qiskit").QuantumCircuit(len(qubits))
    single.append(item.operation, single.qubits)
    try:
        layers = clifford_layers(to_clifford(single))
    except ValueError:
        raise UnwritableError("stim", f"non-Clifford gate {item.name}") from None
    return stim_text([layer.on(np.array(qubits)) for layer in layers], 0, False)


def _feedback_text(item: Any, qubits: list[int], back: dict[Any, int]) -> str:
    """`back` has the place of each bit's result, counted from the end of the record."""
    operation = item.operation
    bit, value = operation.condition if isinstance(operation.condition, tuple) else (None, 0)
    bit = bit[0] if is_from(bit, "qiskit", "ClassicalRegister") and len(bit) == 1 else bit
    names = {part.name for block in operation.blocks for part in block.data}
    if bit not in back or value > 1 or not names <= {"x", "y", "z"}:
        raise UnwritableError("stim", "condition, which is not a Pauli on one measured bit")
    lines = []
    for wanted, block in zip((value, not value), operation.blocks, strict=False):
        for part in block.data:
            pauli, qubit = part.name.upper(), qubits[block.find_bit(part.qubits[0]).index]
            lines += [
                f"C{pauli} rec[{back[bit]}] {qubit}\n",
                "" if wanted else f"{pauli} {qubit}\n",
            ]
    return "".join(lines)


def stim_of_qiskit(circuit: Any) -> stim.Circuit:
    """Results are in the order of their measurements."""

    def keeps(item: Any) -> bool:
        is_whole = item.is_standard_gate() or is_from(item.operation, "qiskit", "UnitaryGate")
        return bool(is_whole and item.qubits)

    lines, places, count = [], {}, 0
    for item in rewritten(circuit, keeps).data:
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        if item.name == "barrier":
            lines.append("TICK\n")
        elif item.name == "measure":
            places[item.clbits[0]], count = count, count + 1
            lines.append(f"M {qubits[0]}\n")
        elif item.name == "if_else":
            back = {bit: place - count for bit, place in places.items()}
            lines.append(_feedback_text(item, qubits, back))
        elif item.name == "reset" or keeps(item):
            lines.append(_clifford_text(item, qubits))
        else:
            raise UnwritableError("stim", item.name)
    return stim.Circuit("".join(lines))
