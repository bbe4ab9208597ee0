"""Qiskit's `PauliEvolutionGate` as exp(−iHt) itself.

The gate's definition is only a product formula, and its matrix depends on Qiskit's version.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra.paulis import Paulis
from .._support.data_warning import warn
from .._support.limits import MAX_HAAR_QUBITS
from .._support.runtime import optional
from .._support.types import Array, is_from

_DECOMPOSE = "to certify the product formula, call decompose() on the target and the preparation"


def commuting_parts(gate: Any) -> list[tuple[Paulis, Array]]:
    """Ht as sums of Paulis that commute with each other, each sum as small as it can be."""
    from scipy.sparse.csgraph import connected_components

    sums = optional("qiskit.quantum_info", "qiskit").SparsePauliOp
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    parts = [
        part if isinstance(part, sums) else sums.from_sparse_observable(part) for part in parts
    ]
    total = sums.sum(parts).simplify(0, 0)
    weights = float(gate.time) * total.coeffs.astype(complex).real
    if not np.isfinite(weights).all():
        raise ValueError(f"the time or a weight of the circuit's {gate.name} is not finite")
    x, z = total.paulis.x.astype(np.uint8), total.paulis.z.astype(np.uint8)
    paulis = Paulis.from_codes(np.array([[0, 3], [1, 2]], np.uint8)[x, z])
    count, labels = connected_components((x @ z.T + z @ x.T) & 1)
    members = (np.flatnonzero(labels == part) for part in range(count))
    return [(paulis.take(rows), weights[rows]) for rows in members]


def support(paulis: Paulis) -> list[int]:
    return np.flatnonzero(paulis.codes().any(axis=0)).tolist()


def _operator(paulis: Paulis, weights: Array) -> Any:
    """The sum, on its support alone."""
    labels = Paulis.from_codes(paulis.codes()[:, support(paulis)[::-1]]).labels()
    return optional("qiskit.quantum_info", "qiskit").SparsePauliOp(labels, weights)


def exponential(paulis: Paulis, weights: Array) -> Array:
    """The little-endian matrix of exp(−i sum), on the support of the sum."""
    values, vectors = np.linalg.eigh(_operator(paulis, weights).to_matrix())
    return np.asarray((vectors * np.exp(-1j * values)) @ vectors.conj().T)


def is_defined_exactly(gate: Any) -> bool:
    is_formula = is_from(gate.synthesis, "qiskit", "SuzukiTrotter", "LieTrotter")
    return is_formula and all(paulis.size == 1 for paulis, _ in commuting_parts(gate))


def exact_circuit(gate: Any) -> Any:
    library = optional("qiskit.circuit.library", "qiskit")
    circuit = optional("qiskit", "qiskit").QuantumCircuit(gate.num_qubits)
    for paulis, weights in commuting_parts(gate):
        qubits = support(paulis)
        if not qubits:
            circuit.global_phase -= weights.sum()
        elif paulis.size == 1:
            rotation = library.PauliEvolutionGate(_operator(paulis, weights), 1)
            circuit.compose(rotation.definition, qubits, inplace=True)
        elif len(qubits) <= MAX_HAAR_QUBITS:
            warn(
                f"the terms of {gate.name} do not commute, so it becomes the matrix exp(-iHt), "
                f"which can take many gates; {_DECOMPOSE}",
            )
            circuit.unitary(exponential(paulis, weights), qubits)
        else:
            raise ValueError(
                f"the terms of {gate.name} do not commute on {len(qubits)} qubits, so no short "
                f"circuit is exactly exp(-iHt); {_DECOMPOSE}"
            )
    return circuit
