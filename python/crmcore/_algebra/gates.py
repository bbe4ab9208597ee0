"""Circuits as plain data, between the settings and the other libraries."""

from __future__ import annotations

from typing import NamedTuple

from .._support.types import Array


class Layer(NamedTuple):
    """One gate, by its name in Qiskit, applied to each row of `targets` in turn."""

    name: str
    targets: Array  # (applications, qubits of the gate)
    angles: tuple[float, ...] = ()

    def on(self, qubits: Array) -> Layer:
        """With qubit q moved to `qubits[q]`."""
        return self._replace(targets=qubits[self.targets])
