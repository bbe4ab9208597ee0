"""The common gates of a Qiskit circuit, as the arrays that `Builder.apply` takes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._algebra.builder import CX, CZ, RX, RY, RZ, S_DAGGER, SWAP, H, S, X, Z
from .._support.types import Array

_CLIFFORDS = {"h": H, "s": S, "sdg": S_DAGGER, "x": X, "z": Z, "cx": CX, "cz": CZ, "swap": SWAP}
# Each gate's code and angle; None stands for the gate's own parameter.
_KNOWN: dict[str, tuple[int, float | None]] = {
    **{name: (gate, 0.0) for name, gate in _CLIFFORDS.items()},
    "id": (RZ, 0.0),
    "y": (RY, math.pi),
    "sx": (RX, math.pi / 2),
    "sxdg": (RX, -math.pi / 2),
    "t": (RZ, math.pi / 4),
    "tdg": (RZ, -math.pi / 4),
    "rx": (RX, None),
    "ry": (RY, None),
    **dict.fromkeys(["rz", "p", "u1"], (RZ, None)),
}


class GateTable(NamedTuple):
    """One row per instruction. Those at the places `others` are not among the common gates."""

    gates: Array
    angles: Array
    others: list[int]


def read_gates(circuit: Any) -> GateTable:
    places = {qubit: q for q, qubit in enumerate(circuit.qubits)}
    rows, angles, others = [], [], []
    for index, item in enumerate(circuit.data):
        # A user's own gate may bear any name, so names count for standard gates only.
        known = _KNOWN.get(item.name) if item.is_standard_gate() else None
        gate, angle = known or (0, math.nan)
        angle = float(item.params[0]) if angle is None else angle
        if math.isfinite(angle):
            qubits = item.qubits
            rows += [gate, places[qubits[0]], places[qubits[-1]]]
            angles.append(angle)
        else:
            rows += [0, 0, 0]
            angles.append(0.0)
            others.append(index)
    return GateTable(np.array(rows, np.uint64).reshape(-1, 3), np.array(angles), others)
