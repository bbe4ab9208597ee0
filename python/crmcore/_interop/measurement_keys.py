"""Bits under measurement keys, as Cirq and IQM give them. The keys say how they line up."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from .._support.limits import MAX_QUBITS
from .._support.text import natural_order
from .readout import UNMEASURED, Readout, indexed

_QUBIT = re.compile(r"q\(-?\d+(, -?\d+)*\)( \(d=2\))?")
_LINE_QUBIT = re.compile(r"q\((\d{1,9})\)( \(d=2\))?")
_COMMA = re.compile(r",(?! -?\d+[,)])")  # but not the one in q(1, 2)
_NUMBERED = re.compile(r"(\D*?|.*(?=_))_?(\d{1,9})\D*")  # as c_0 and m0 are
_FROM_QISKIT = re.compile(r"(.*)_(\d{1,9})_\d+_(\d{1,9})")  # register, size, its place, index


def _labelled(key: str, columns: Sequence[int]) -> dict[str, Sequence[int]]:
    """Cirq's default key lists the qubit of each column. They are put in ascending order."""
    labels = _COMMA.split(key)
    if not len(set(labels)) == len(labels) == len(columns):
        return {key: columns}
    places = dict(zip(labels, columns, strict=True))
    return {label: [places[label]] for label in sorted(labels, key=natural_order)}


def _by_qubit(readout: Readout, qubits: Mapping[str, Sequence[int]]) -> Readout:
    labels = sorted(qubits, key=natural_order)
    numbers = [int(match[1]) for label in labels if (match := _LINE_QUBIT.fullmatch(label))]
    return Readout(
        readout.columns([qubits[label][0] for label in labels]),
        readout.counts,
        readout.width,
        qubits=numbers if len(numbers) == len(labels) else range(len(labels)),
    )


def _numbered(keys: Mapping[str, Sequence[int]]) -> dict[str, Sequence[int]]:
    """The registers that numbered keys make up."""
    pieces: dict[str, dict[int, Sequence[int]]] = {}
    sizes = {}
    for key, columns in keys.items():
        if match := _FROM_QISKIT.fullmatch(key):
            name, index, sizes[match[1]] = match[1], int(match[3]), int(match[2])
        elif match := _NUMBERED.fullmatch(key):
            name, index = match[1], int(match[2])
        if match and index < MAX_QUBITS:
            pieces.setdefault(name, {})[index] = columns
    return {name: indexed(columns, sizes.get(name, 0)) for name, columns in pieces.items()}


def read_keys(readout: Readout) -> Readout:
    """Makes sense of a readout whose registers are measurement keys."""
    keys = {key: _labelled(key, columns) for key, columns in readout.registers.items()}
    pieces = {label: columns for own in keys.values() for label, columns in own.items()}
    are_qubits = len(keys) == 1 < len(pieces) or all(map(_QUBIT.fullmatch, pieces))
    if are_qubits and len(pieces) == readout.width:
        return _by_qubit(readout, pieces)
    numbered = _numbered(pieces)
    for name, columns in numbered.items():
        if len(columns) == readout.width and UNMEASURED not in columns:
            whole = {name: range(readout.width)}
            return readout._replace(
                packed=readout.columns(columns), registers=whole, order="stated"
            )
    by_key = {key: [c for columns in own.values() for c in columns] for key, own in keys.items()}
    return readout._replace(registers=numbered | by_key)
