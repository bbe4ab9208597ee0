"""stim circuits as a few basic gates, in pieces small enough for Ctrl-C to get between them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

from .._algebra.builder import CX, CZ, RY, S_DAGGER, Builder, H, S, X, Z
from .._algebra.paulis import Paulis
from .._algebra.synthesis import Gates
from .._support import checks, text
from .._support.limits import MAX_CIRCUIT_BYTES, MAX_DEPTH, MAX_STIM_TARGETS, at_most
from .._support.types import Array

_BASIC = {"H": H, "S": S, "S_DAG": S_DAGGER, "X": X, "Y": RY, "Z": Z, "CX": CX, "CZ": CZ}
ANNOTATIONS = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE"}
_PREPARATIONS = {"R": "I", "RX": "H", "RY": "H_YZ"}
_HEAD = re.compile(r"\w+(\[.*?\])?(\(.*?\))?")  # the name, the tag and the arguments
_TARGETS = re.compile(r"(?: \S+){1,32768}")  # an even number, so that pairs stay together


def _target_count(circuit: stim.Circuit, depth: int = 0) -> int:
    at_most(depth, MAX_DEPTH, "levels of nesting in a stim circuit")
    return sum(
        item.repeat_count * max(_target_count(item.body_copy(), depth + 1), 1)
        if isinstance(item, stim.CircuitRepeatBlock)
        else max(str(item).count(" "), 1)
        for item in circuit
    )


def _instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = item.body_copy()
            for _ in range(item.repeat_count):
                yield from _instructions(body)
        else:
            yield item


def _pieces(item: stim.CircuitInstruction) -> Iterator[str]:
    """The targets as text, which is far quicker to get than stim's target objects."""
    line = str(item)
    head = _HEAD.match(line)
    assert head is not None
    return (match[0] for match in _TARGETS.finditer(line, head.end()))


def _qubits(targets: str) -> Array:
    if not targets.replace(" ", "").isdecimal():
        targets = " ".join(re.findall(r"[ !*XYZ](\d+)", targets))
    return np.fromstring(targets, np.int64, sep=" ")


def qubits_of(item: stim.CircuitInstruction) -> Array:
    return np.concatenate([np.empty(0, np.int64), *map(_qubits, _pieces(item))])


def unrolled(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    at_most(_target_count(circuit), MAX_STIM_TARGETS, "targets in a stim circuit")
    return _instructions(circuit)


def _decomposed(name: str, targets: str) -> Iterator[Gates]:
    if name in _BASIC:
        yield name, _qubits(targets).reshape(-1, 2 if name in ("CX", "CZ") else 1)
        return
    for part in _instructions(stim.Circuit(name + targets).decomposed()):
        for piece in _pieces(part):
            yield from _decomposed(part.name, piece)


class _Rules:
    """A circuit must be unitary, but for final Z measurements and a preparation's first resets."""

    def __init__(self, n: int, prepares: bool) -> None:
        self._prepares = prepares
        self._touched, self._measured = np.zeros(n, bool), np.zeros(n, bool)

    def gate(self, item: stim.CircuitInstruction, targets: str) -> str:
        """The unitary gate that stands for these targets of the instruction."""
        name, gate, qubits = str(item.name), stim.gate_data(item.name), _qubits(targets)
        is_fresh = not self._touched[qubits].any()
        self._touched[qubits] = True
        if name == "M" and not any(item.gate_args_copy()):
            if "!" in targets:
                raise ValueError("inverts a result")
            expected = self._measured.sum() + np.arange(len(qubits))
            if not self._prepares and (qubits != expected).any():
                raise ValueError("does not measure the qubits in order")
            self._measured[qubits] = True
            return "I"
        if (late := qubits[self._measured[qubits]]).size:
            raise ValueError(f"follows a measurement of qubit {late.min()}")
        if name in _PREPARATIONS and self._prepares and is_fresh:
            return _PREPARATIONS[name]
        if gate.is_reset:
            raise ValueError("is a reset in the middle")
        if not gate.is_unitary:
            is_plain = gate.produces_measurements and not item.gate_args_copy()
            raise ValueError(
                "is a measurement, and not a final one of Z" if is_plain else "is noise"
            )
        if "[" in targets:
            raise ValueError("is classically controlled")
        return name


def basic_gates(circuit: stim.Circuit, prepares: bool) -> Iterator[Gates]:
    """The circuit as H, S, S_DAG, X, Y, Z, CX and CZ, without its final measurements."""
    rules = _Rules(max(checks.qubit_count(circuit.num_qubits), 2), prepares)
    for position, item in enumerate(unrolled(circuit)):
        for targets in _pieces(item) if item.name not in ANNOTATIONS else ():
            try:
                name = rules.gate(item, targets)
            except ValueError as problem:
                raise ValueError(
                    f"the circuit must be unitary, but instruction {position} ({item.name}) "
                    f"{problem}"
                ) from None
            if item.name in _PREPARATIONS:  # Resetting a qubit twice is resetting it once.
                targets = "".join(f" {q}" for q in np.unique(_qubits(targets)))
            yield from _decomposed(name, targets) if name != "I" else ()


def compress_circuit(circuit: stim.Circuit, prepares: bool) -> tuple[Paulis, list[Array]]:
    builder = Builder(checks.qubit_count(circuit.num_qubits))
    for name, qubits in basic_gates(circuit, prepares):
        rows = np.empty((len(qubits), 3), np.uint64)
        rows[:, 0], rows[:, 1:] = _BASIC[name], qubits
        builder.apply(rows, np.full(len(rows), math.pi))  # Only Y reads the angle.
    return builder.finish()


def read_stim(path: Path) -> stim.Circuit:
    source = text.read(path, MAX_CIRCUIT_BYTES, "a circuit file")
    # stim parses blocks recursively, and never returns if the text ends inside a [tag].
    steps = (
        1 if brace == "{" else -1
        for brace in re.findall("[{}]", re.sub(r"#.*|\[.*?\]", "", source))
    )
    at_most(max(itertools.accumulate(steps), default=0), MAX_DEPTH, "levels of nesting")
    return stim.Circuit(source + "\n")
