"""Gates to and from Qiskit's circuits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._algebra.gates import Layer
from .._support import bits
from .._support.runtime import optional
from .._support.types import Array


def qiskit_layers(circuit: Any) -> Iterator[Layer]:
    """A unitary Qiskit circuit, rewritten in gates of qelib1.inc."""
    names = ["h", "s", "sdg", "cx", "cz", "x", "y", "z", "t", "tdg", "rx", "ry", "rz", "u3"]
    basic = optional("qiskit", "qiskit").transpile(
        circuit, basis_gates=names, optimization_level=0, qubits_initially_zero=False
    )
    for item in basic.data:
        targets = np.array([[basic.find_bit(qubit).index for qubit in item.qubits]])
        yield Layer(item.name, targets, tuple(map(float, item.params)))


def circuit_of_layers(gates: Iterable[Layer], n: int, results: int = 0) -> Any:
    """The layers of a stim circuit may measure into a register `rec`, and act on what it holds."""
    qiskit = optional("qiskit", "qiskit")
    circuit = qiskit.QuantumCircuit(n)
    if results:
        circuit.add_register(qiskit.ClassicalRegister(results, "rec"))
    for name, targets, angles in gates:
        if name.startswith("if_"):
            for bit, qubit in targets.tolist():
                with circuit.if_test((circuit.clbits[bit], 1)):
                    getattr(circuit, name.removeprefix("if_"))(qubit)
        else:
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
