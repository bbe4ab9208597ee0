"""Settings as circuits for stim, Qiskit and OpenQASM."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import stim

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._algebra.synthesis import Gates
from .._support import bits
from .._support.interrupts import LARGE_BYTES, interruptibly
from .._support.limits import reserve
from .._support.runtime import optional
from .._support.types import Array
from ..states._stim import basic_gates
from .block import Block, unpack_tableau
from .qiskit_synthesis import transpiled

_STIM_NAMES = {"h": "H", "s": "S", "sdg": "S_DAG", "cx": "CX", "cz": "CZ"}
_STIM_NAMES |= {"x": "X", "y": "Y", "z": "Z"}
# Up to this size stim's synthesis is quick. It takes seconds at 130 qubits, and minutes at 500.
_STIM_SYNTHESIS_QUBITS = 64
# Ctrl-C is seen between layers.
_LAYER_GATES = 1 << 15


class Layer(NamedTuple):
    """One gate of qelib1.inc, applied to each row of `targets` in turn."""

    name: str
    targets: Array  # (applications, 1 or 2)
    angles: tuple[float, ...] = ()


def layers(block: Block) -> list[Layer]:
    """The gates of the block's one setting."""
    n = block.num_qubits
    if block.kind == "unitary":
        return list(qiskit_layers(_unitary_circuit(block)))
    if block.kind == "local":
        return [Layer("u3", np.array([[q]]), _euler(u)) for q, u in enumerate(block.data[0])]
    if block.kind == "tableau":
        return clifford_layers(unpack_tableau(block.data[0], n))
    return interruptibly(lambda: _basis_layers(block), n * n >= LARGE_BYTES)


def _basis_layers(block: Block) -> list[Layer]:
    n = block.num_qubits
    reserve(30 * n * n, f"the circuit of a setting on {n} qubits")
    rows = bits.unpack(block.bases()[0], n).astype(bool)
    pivots, pairs = rows[n], np.argwhere(np.triu(rows[:n], 1))
    found = {
        "cx": pairs[~pivots[pairs[:, 1]]],
        "cz": pairs[pivots[pairs[:, 1]]],
        "sdg": np.argwhere(rows.diagonal()),
        "h": np.argwhere(pivots),
    }
    return [
        Layer(name, targets[start : start + _LAYER_GATES])
        for name, targets in found.items()
        for start in range(0, len(targets), _LAYER_GATES)
    ]


def clifford_layers(clifford: Paulis) -> list[Layer]:
    if clifford.num_qubits <= _STIM_SYNTHESIS_QUBITS:
        return stim_layers(tableaus.to_stim(clifford).to_circuit("elimination"))
    return _from_stim(tableaus.to_gates(clifford))


def stim_layers(circuit: stim.Circuit) -> list[Layer]:
    """A stim circuit that prepares a state, rewritten in gates of qelib1.inc."""
    return _from_stim(basic_gates(circuit, prepares=True))


def _from_stim(gates: Iterable[Gates]) -> list[Layer]:
    names = {stim_name: name for name, stim_name in _STIM_NAMES.items()}
    return [Layer(names[name], qubits) for name, qubits in gates if len(qubits)]


def is_clifford(gates: Iterable[Layer]) -> bool:
    return all(layer.name in _STIM_NAMES for layer in gates)


def _euler(matrix: Array) -> tuple[float, float, float]:
    lower, corner = matrix[1] / np.sqrt(np.linalg.det(matrix))
    theta = 2 * np.arctan2(abs(lower), abs(corner))
    total, difference = np.angle(corner), np.angle(lower)
    return float(theta), float(total + difference), float(total - difference)


def _unitary_circuit(block: Block) -> Any:
    circuit = optional("qiskit", "qiskit").QuantumCircuit(block.num_qubits)
    circuit.unitary(bits.reorder(block.data[0], "little"), circuit.qubits)
    return circuit


def qiskit_layers(circuit: Any) -> Iterator[Layer]:
    """A unitary Qiskit circuit, rewritten in gates of qelib1.inc."""
    names = [*_STIM_NAMES, "t", "tdg", "rx", "ry", "rz", "u3"]
    for piece in transpiled(circuit, names):
        for item in piece.data:
            if item.name not in ("barrier", "measure", "delay"):
                targets = np.array([[piece.find_bit(qubit).index for qubit in item.qubits]])
                yield Layer(item.name, targets, tuple(map(float, item.params)))


def stim_text(gates: Iterable[Layer], n: int, measure: bool) -> str:
    lines, last = [], -1
    for name, targets, _ in gates:
        lines.append(f"{_STIM_NAMES[name]} {' '.join(map(str, targets.ravel().tolist()))}")
        last = max(last, targets.max())
    if measure:
        lines.append(f"M {' '.join(map(str, range(n)))}")
    elif last < n - 1:
        lines.append(f"I {n - 1}")  # stim counts qubits up to the last one named
    return "\n".join(lines) + "\n"


def stim_circuit(gates: Iterable[Layer], n: int, measure: bool) -> stim.Circuit:
    circuit = stim.Circuit()
    for line in stim_text(gates, n, measure).splitlines():
        circuit.append_from_stim_program_text(line)
    return circuit


def qasm_gates(gates: Iterable[Layer]) -> str:
    lines = []
    for name, targets, angles in gates:
        # OpenQASM 2 wants a decimal point in every real number.
        call = f"{name}({','.join(f'{angle:.16e}' for angle in angles)})" if angles else name
        pattern = f"{call} q[{{}}];\n" if targets.shape[1] == 1 else f"{call} q[{{}}],q[{{}}];\n"
        lines += [pattern.format(*row) for row in targets.tolist()]
    return "".join(lines)


def comment_text(text: str) -> str:
    """Text as one line of printable ASCII, which no parser takes for anything but a comment."""
    return re.sub(r"[^ -~]|\\", lambda match: match[0].encode("unicode_escape").decode(), text)


def qasm_program(body: str, n: int, version: int, measure: bool = True, comment: str = "") -> str:
    if version == 2:
        head = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{n}];", f"creg c[{n}];"]
        tail = [f"measure q[{q}] -> c[{q}];\n" for q in range(n)]
    else:
        head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{n}] q;", f"bit[{n}] c;"]
        tail = [f"c[{q}] = measure q[{q}];\n" for q in range(n)]
    if not measure:
        head, tail = head[:-1], []
    if comment:
        head.insert(2, f"// {comment_text(comment)}")
    return "\n".join(head) + "\n" + body + "".join(tail)


def qiskit_circuit(block: Block, measure: bool) -> Any:
    qiskit = optional("qiskit", "qiskit")
    n = block.num_qubits
    if block.kind == "unitary":
        circuit = _unitary_circuit(block)
    else:
        circuit = qiskit.QuantumCircuit(n)
        for name, targets, angles in layers(block):
            getattr(circuit, "u" if name == "u3" else name)(*angles, *targets.T.tolist())
    if measure:
        circuit.add_register(qiskit.ClassicalRegister(n, "c"))
        circuit.measure(range(n), range(n))
    return circuit
