"""Qiskit's vectors and operators, recognised without importing Qiskit."""

from __future__ import annotations

from typing import Any

from .._support import checks
from .._support.types import Endian, is_from


def endian(value: object, data: object) -> Endian:
    """The bit order: `value`, which only an object that carries its own order may leave out."""
    if not is_from(data, "qiskit", "Statevector", "DensityMatrix", "Operator", "Counts"):
        return checks.endian(value)
    if value not in (None, "little"):
        raise ValueError(f"a Qiskit {type(data).__name__} is little-endian, not {value!r}")
    return "little"


def pauli_terms(value: Any) -> list[tuple[Any, Any]] | None:
    """Labels with qubit 0 leftmost, and their weights; None for any other object."""
    if is_from(value, "qiskit", "Pauli"):
        letters = value.to_label().lstrip("+-i")
        return [(value.to_label().removesuffix(letters) + letters[::-1], 1.0)]
    if is_from(value, "qiskit", "SparsePauliOp"):
        return [(label[::-1], weight) for label, weight in value.simplify(0, 0).to_list()]
    return None
