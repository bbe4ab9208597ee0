"""The common gates of a Qiskit circuit, as the arrays that `Builder.apply` takes."""

from __future__ import annotations

import ctypes
import importlib
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.types import Array
from ._builder import CX, CZ, RX, RY, RZ, S_DAGGER, SWAP, H, S, X, Z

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


def _declares_what_we_call(capi: Any) -> bool:
    """Whether this Qiskit's C API is the one that cpp/bindings/qiskit.cpp spells out."""
    pointer, size, index = ctypes.POINTER, ctypes.c_size_t, ctypes.c_uint32
    circuit, param = pointer(capi.QkCircuit), pointer(capi.QkParam)
    view = capi.QkCircuitInstructionView
    fields = [
        ("name", pointer(ctypes.c_char)),
        ("qubits", pointer(index)),
        ("clbits", pointer(index)),
        ("params", param),
        ("name_len", size),
        ("num_qubits", index),
        ("num_clbits", index),
        ("num_params", size),
    ]
    signatures = [
        (capi.qk_circuit_borrow_from_python, [circuit, ctypes.py_object]),
        (capi.qk_circuit_num_instructions, [size, circuit]),
        (capi.qk_circuit_instruction_kind, [ctypes.c_uint8, circuit, size]),
        (capi.qk_circuit_view_instruction, [None, circuit, size, pointer(view)]),
        (capi.qk_param_as_real, [ctypes.c_double, param]),
    ]
    return (
        list(view._fields_) == fields
        and capi.QkOperationKind.Gate.value.value == 0
        and all([call.restype, *call.argtypes] == types for call, types in signatures)
    )


@cache
def native_reader() -> _core.QiskitReader | None:
    """None before Qiskit 2.6, and for any later one that changes its experimental C API."""
    try:
        if _declares_what_we_call(importlib.import_module("qiskit.capi")):
            return _core.QiskitReader(_KNOWN)
    except (ImportError, AttributeError, TypeError):
        pass
    return None


def _read_objects(circuit: Any) -> GateTable:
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


def read_gates(circuit: Any) -> GateTable:
    reader = native_reader()
    return _read_objects(circuit) if reader is None else GateTable(*reader.read(circuit._data))
