"""The couplers and calibration data of a Qiskit backend."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Sequence
from typing import Any

from .._support.types import is_from

_Qubits = tuple[int, ...]

# One of these makes a CZ. A backend without any is judged by its other two-qubit gates.
_LIKE_CZ = ("cz", "cx", "ecr")
# The first of these that a backend has stands for its one-qubit gates.
_ONE_QUBIT_GATES = ("sx", "r", "u2", "u", "u3", "rx", "ry", "h", "x")


def target_of(backend: Any) -> Any:
    target = getattr(backend, "target", backend)
    if not is_from(target, "qiskit", "Target"):
        raise TypeError(
            f"backend must be a Qiskit BackendV2 or Target, not {type(backend).__name__}"
        )
    return target


def calibration(target: Any, qubits: _Qubits) -> tuple[list[list[int]], dict[str, list[float]]]:
    """The directed couplers among the qubits, by their places in the list, and the errors."""
    for qubit in qubits:
        if target.num_qubits and qubit >= target.num_qubits:
            raise ValueError(f"the backend has {target.num_qubits} qubits, and no qubit {qubit}")
    places = {qubit: place for place, qubit in enumerate(qubits)}
    gates = _errors(target, _entangling_gates(target), qubits, 2)
    pairs = [pair for pair in gates if all(qubit in places for qubit in pair)]
    errors = {"gate_error": [gates[pair] for pair in pairs]}
    rotation = [name for name in _ONE_QUBIT_GATES if name in target][:1]
    for key, names in [
        ("readout_error", ["measure"]),
        ("reset_error", ["reset"]),
        ("one_qubit_error", rotation),
    ]:
        rates = _errors(target, names, qubits, 1)
        # A qubit without a reset is fine, since each shot starts in 0 anyway.
        absent = 0.0 if key == "reset_error" or not rates else 1.0
        errors[key] = [rates.get((qubit,), absent) for qubit in qubits]
        if 1 in errors[key]:
            qubit = qubits[errors[key].index(1)]
            raise ValueError(f"the backend's qubit {qubit} is dead: it has no working {names[0]}")
    for name in rotation:
        limits = (_coherence_limit(target, name, qubit) for qubit in qubits)
        errors["one_qubit_error"] = list(map(max, errors["one_qubit_error"], limits))
    return [[places[qubit] for qubit in pair] for pair in pairs], errors


def _coherence_limit(target: Any, gate: str, qubit: int) -> float:
    """The average infidelity that T1 and T2 alone cause during the gate, or 0 if unknown.

    Where the reported error is smaller, trusting it would flatter a calibrated estimate.
    """
    duration = getattr(target[gate].get((qubit,)), "duration", None) or 0.0
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
    return -(math.expm1(-duration / t1) + 2 * math.expm1(-duration / t2)) / 6


def _entangling_gates(target: Any) -> list[str]:
    operations = {name: target.operation_from_name(name) for name in target.operation_names}
    return [name for name in _LIKE_CZ if name in operations] or [
        name
        for name, operation in operations.items()
        if is_from(operation, "qiskit", "Gate") and operation.num_qubits == 2 and name != "swap"
    ]


def _errors(target: Any, names: Sequence[str], qubits: _Qubits, width: int) -> dict[_Qubits, float]:
    """The least error of these operations wherever one runs. Gaps get the live ones' median."""
    entries = []
    for name in names:
        for where, properties in target.get(name, {}).items():
            error = getattr(properties, "error", None)
            error = math.nan if error is None else min(float(error), 1.0)
            everywhere = itertools.permutations(qubits, width) if where is None else [where]
            entries += [(tuple(place), error) for place in everywhere]
    typical = statistics.median([error for _, error in entries if error < 1] or [0.0])
    least: dict[_Qubits, float] = {}
    for place, error in entries:
        least[place] = min(least.get(place, 1.0), typical if math.isnan(error) else error)
    return least
