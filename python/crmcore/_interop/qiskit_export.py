"""Gates to and from Qiskit's circuits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._algebra.gates import Layer
from .._support import bits, checks
from .._support.runtime import optional
from .._support.types import Array, is_from
from .qiskit_circuits import check_preparation
from .stim_export import STIM_NAMES


def qiskit_layers(circuit: Any) -> Iterator[Layer]:
    """A unitary Qiskit circuit, rewritten in gates of qelib1.inc."""
    names = [*STIM_NAMES, "t", "tdg", "rx", "ry", "rz", "u3"]
    basic = optional("qiskit", "qiskit").transpile(
        circuit, basis_gates=names, optimization_level=0, qubits_initially_zero=False
    )
    for item in basic.data:
        if item.name not in ("barrier", "measure", "delay"):
            targets = np.array([[basic.find_bit(qubit).index for qubit in item.qubits]])
            yield Layer(item.name, targets, tuple(map(float, item.params)))


def circuit_of_layers(gates: Iterable[Layer], n: int) -> Any:
    circuit = optional("qiskit", "qiskit").QuantumCircuit(n)
    for name, targets, angles in gates:
        getattr(circuit, "u" if name == "u3" else name)(*angles, *targets.T.tolist())
    return circuit


def circuit_of_matrix(matrix: Array, n: int) -> Any:
    """For a big-endian unitary."""
    circuit = optional("qiskit", "qiskit").QuantumCircuit(n)
    circuit.unitary(bits.reorder(matrix, "little"), circuit.qubits)
    return circuit


def measure_all(circuit: Any) -> None:
    circuit.add_register(optional("qiskit", "qiskit").ClassicalRegister(circuit.num_qubits, "c"))
    circuit.measure(circuit.qubits, circuit.clbits)


def front_of(preparation: Any, n: int) -> Any:
    """The preparation without its final measurements, and then a barrier."""
    qiskit = optional("qiskit", "qiskit")
    checks.instance(preparation, qiskit.QuantumCircuit, "preparation")
    checks.same_qubits(preparation.num_qubits, n, "the preparation", "the target")
    check_preparation(preparation)
    front = qiskit.QuantumCircuit(n)
    for item in preparation.data:
        if not item.clbits:
            front.append(item.operation, [preparation.find_bit(q).index for q in item.qubits])
        elif not is_from(item.operation, "qiskit", "Measure"):
            raise ValueError(f"the preparation's {item.name} uses classical bits; decompose it")
    front.barrier()
    return front
