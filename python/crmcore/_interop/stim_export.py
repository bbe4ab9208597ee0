"""Gates to and from stim's circuits."""

from __future__ import annotations

from collections.abc import Iterable

import stim

from .._algebra import tableaus
from .._algebra.gates import Layer
from .._algebra.paulis import Paulis
from .._algebra.synthesis import Gates
from .stim_circuits import basic_gates

STIM_NAMES = {"h": "H", "s": "S", "sdg": "S_DAG", "cx": "CX", "cz": "CZ"}
STIM_NAMES |= {"x": "X", "y": "Y", "z": "Z"}
# Up to this size stim's synthesis is quick. It takes seconds at 130 qubits, and minutes at 500.
_STIM_SYNTHESIS_QUBITS = 64


def clifford_layers(clifford: Paulis) -> list[Layer]:
    if clifford.num_qubits <= _STIM_SYNTHESIS_QUBITS:
        return _from_stim(basic_gates(tableaus.to_stim(clifford).to_circuit("elimination"), True))
    return _from_stim(tableaus.to_gates(clifford))


def _from_stim(gates: Iterable[Gates]) -> list[Layer]:
    names = {stim_name: name for name, stim_name in STIM_NAMES.items()}
    return [Layer(names[name], qubits) for name, qubits in gates if len(qubits)]


def is_clifford(gates: Iterable[Layer]) -> bool:
    return all(layer.name in STIM_NAMES for layer in gates)


def stim_text(gates: Iterable[Layer], n: int, measure: bool) -> str:
    lines, last = [], -1
    for name, targets, _ in gates:
        lines.append(f"{STIM_NAMES[name]} {' '.join(map(str, targets.ravel().tolist()))}")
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
