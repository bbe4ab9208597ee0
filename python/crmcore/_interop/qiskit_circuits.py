"""Qiskit circuits, as Clifford gates and Pauli rotations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._algebra.builder import CX, CZ, RX, RY, RZ, S_DAGGER, SWAP, Builder, H, S, X, Z
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.data_warning import warn
from .._support.runtime import optional
from .._support.types import Array, is_from
from . import qiskit_evolution
from .qiskit_rewriting import definition_of, is_amplitudes, is_saving, matrix_of, relative_phase

_CLIFFORDS = {"h": H, "s": S, "sdg": S_DAGGER, "x": X, "z": Z, "cx": CX, "cz": CZ, "swap": SWAP}
# Each gate's code and angle; None stands for the gate's own parameter.
_KNOWN: dict[str, tuple[int, float | None]] = {
    **{name: (gate, 0.0) for name, gate in _CLIFFORDS.items()},
    "id": (RZ, 0.0),
    "y": (RY, np.pi),
    "sx": (RX, np.pi / 2),
    "sxdg": (RX, -np.pi / 2),
    "t": (RZ, np.pi / 4),
    "tdg": (RZ, -np.pi / 4),
    "rx": (RX, None),
    "ry": (RY, None),
    **dict.fromkeys(["rz", "p", "u1"], (RZ, None)),
}
_ROTATIONS = {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
# Up to this size, a matrix is tested for being a Clifford, which keeps the core small.
_MATRIX_QUBITS = 5
_ONLY_PREPARATION = "such a circuit can be the preparation of a target that is given on its own"


class _CliffordsOnly(Builder):
    def _add_block(self, vector: Array) -> NoReturn:
        raise ValueError("the circuit must be a Clifford circuit, but it has a non-Clifford gate")

    def _apply_sum(self, pulled: Paulis, weights: Array, apply: Any = None) -> NoReturn:
        self._add_block(weights)


def tableau_of(clifford: Any) -> Paulis:
    n = checks.qubit_count(clifford.num_qubits)
    return Paulis(
        n, bits.pack_words(clifford.x), bits.pack_words(clifford.z), clifford.phase.copy()
    )


def compress_circuit(circuit: Any, clifford_only: bool) -> tuple[Paulis, list[Array]]:
    check_bound(circuit)
    n = checks.qubit_count(circuit.num_qubits)
    builder = _CliffordsOnly(n) if clifford_only else Builder(n)
    _Walker(builder, touched=set(range(n) if clifford_only else ())).walk(circuit)
    if clifford_only:
        _check_bit_order(circuit)
    else:
        warn_if_routed(circuit)
    return builder.finish()


def check_bound(circuit: Any) -> None:
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise ValueError(f"the circuit has unbound parameters ({names}): use assign_parameters")


def _is_routed(circuit: Any) -> bool:
    """Routing moves the qubits, and final measurements, which are dropped, can undo that."""
    try:
        order = [] if circuit.layout is None else circuit.layout.final_index_layout()
    except (TypeError, AttributeError):  # The layout of a file with $0, $1, ... is incomplete.
        return False
    return bool(order) and order != list(range(circuit.num_qubits))


def warn_if_routed(circuit: Any) -> None:
    if _is_routed(circuit):
        warn(
            "the circuit was transpiled with a layout, so the state is on its physical qubits; "
            "for the logical state, pass the circuit as it was before, or name its qubits with "
            "qubits=circuit.layout.final_index_layout()",
        )


def _check_bit_order(circuit: Any) -> None:
    items = [item for item in circuit.data if item.clbits]
    if nested := [item.name for item in items if not is_from(item.operation, "qiskit", "Measure")]:
        raise ValueError(f"the circuit's {nested[0]} hides the order of its bits; decompose it")
    pairs = (item.qubits + item.clbits for item in items)
    if _is_routed(circuit) or any(
        len({circuit.find_bit(bit).index for bit in pair}) > 1 for pair in pairs
    ):
        raise ValueError("qubit q must be measured into bit q; pass the circuit before routing")


def _after_measurement(name: str, qubit: int) -> ValueError:
    return ValueError(
        f"the circuit has a mid-circuit measurement: {name} acts on qubit {qubit} "
        f"after it was measured; {_ONLY_PREPARATION}"
    )


class _Walker:
    def __init__(self, builder: Builder, touched: set[int]) -> None:
        self.builder = builder
        self._touched = touched  # Only an untouched qubit may be initialised.
        self.measured: set[int] = set()

    def walk(self, circuit: Any, wires: Sequence[int] | None = None) -> None:
        """`wires` says where the qubits of an inner circuit are."""
        places = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
        for item in circuit.data:
            self._instruction(item, [places[qubit] for qubit in item.qubits])

    def _instruction(self, item: Any, qubits: list[int]) -> None:
        standard = item.is_standard_gate()
        if not standard and is_from(item.operation, "qiskit", "Measure", "Barrier", "Delay"):
            if is_from(item.operation, "qiskit", "Measure"):
                self.measured.update(qubits)
            return
        if not standard and is_saving(item.operation):
            return
        if not standard and is_from(item.operation, "qiskit", "BoxOp"):
            self.walk(item.operation.body, qubits)
            return
        if late := self.measured.intersection(qubits):
            raise _after_measurement(item.name, min(late))
        if (
            not standard
            and is_from(item.operation, "qiskit", "Reset")
            and qubits[0] not in self._touched
        ):
            return
        # A user's own gate may bear any name, so names count for standard gates only.
        if standard and (known := _KNOWN.get(item.name)):
            angle = float(item.params[0]) if known[1] is None else known[1]
            self.builder.add(known[0], qubits[0], qubits[-1], angle)
        elif standard and item.name in _ROTATIONS:
            self.builder.rotate(_ROTATIONS[item.name], qubits, float(item.params[0]))
        elif standard and item.name == "ecr":  # Qiskit 2.0 defines it by non-Clifford gates.
            self.builder.rotate("ZX", qubits, np.pi / 2)
            self.builder.rotate("XI", qubits, np.pi)
        elif standard and len(qubits) == 1:
            self.builder.one_qubit(item.operation.to_matrix(), qubits[0])
        elif qubits or not standard:  # else a global phase
            self._operation(item.operation, qubits)
        self._touched.update(qubits)

    def _operation(self, operation: Any, qubits: list[int]) -> None:
        is_fresh = self._touched.isdisjoint(qubits)
        if is_fresh and is_from(operation, "qiskit", "Initialize"):
            self._operation(operation.definition.data[-1].operation, qubits)
        elif is_fresh and is_amplitudes(operation):
            vector = np.array(operation.params, np.complex128)
            self.builder.load(bits.reorder(vector, "little"), qubits)
        elif is_from(operation, "qiskit", "Reset", "Initialize"):
            raise ValueError(f"the circuit resets qubit {qubits[0]}, so it is not unitary")
        elif is_from(operation, "qiskit", "ControlFlowOp"):
            raise ValueError(f"the circuit has classical control flow; {_ONLY_PREPARATION}")
        elif is_from(operation, "qiskit", "PauliEvolutionGate"):
            self._evolution(operation, qubits)
        elif is_from(operation, "qiskit", "UnitaryGate"):
            self._matrix(matrix_of(operation), qubits)  # Its definition rounds special angles.
        elif len(qubits) > _MATRIX_QUBITS and (parts := _as_controlled(operation)):
            self.builder.controlled(bits.reorder(parts[0], "little"), qubits, parts[1])
        elif (definition := definition_of(operation)) is not None:
            self.walk(definition, qubits)
        else:
            self._matrix(matrix_of(operation), qubits)

    def _evolution(self, gate: Any, qubits: list[int]) -> None:
        for paulis, weights in qiskit_evolution.commuting_parts(gate):
            support = [qubits[q] for q in qiskit_evolution.support(paulis)]
            if paulis.size == 1:
                self.builder.rotate(paulis.labels()[0], qubits, 2 * weights[0])
            elif len(support) <= _MATRIX_QUBITS:
                self._matrix(qiskit_evolution.exponential(paulis, weights), support)
            else:
                self.builder.evolve(paulis, weights, qubits)

    def _matrix(self, matrix: Array, qubits: list[int]) -> None:
        if len(qubits) == 1:
            self.builder.one_qubit(matrix, qubits[0])
        elif (clifford := _as_clifford(matrix)) is not None:
            self.walk(clifford, qubits)
        else:
            self.builder.matrix(bits.reorder(matrix, "little"), qubits)


def _as_controlled(operation: Any) -> tuple[Array, list[int]] | None:
    """A small gate's matrix and the values of its controls, if they surely define the operation."""
    qiskit = optional("qiskit", "qiskit")
    if is_from(operation, "qiskit", "AnnotatedOperation") and len(operation.modifiers) == 1:
        base, (control,) = operation.base_op, operation.modifiers
        if not is_from(control, "qiskit", "ControlModifier"):
            return None
    elif is_from(operation, "qiskit", "MCXGate", "MCPhaseGate") or (
        type(operation) is qiskit.circuit.ControlledGate
    ):
        base, control = operation.base_gate, operation
        if is_from(base, "qiskit", "UGate"):  # It lacks the fourth angle of a CUGate.
            return None
    else:
        return None
    count = control.num_ctrl_qubits
    is_standard = qiskit.circuit.CircuitInstruction(base).is_standard_gate()
    if not (is_standard and base.num_qubits and count + base.num_qubits == operation.num_qubits):
        return None
    return base.to_matrix(), [control.ctrl_state >> i & 1 for i in range(count)]


def _as_clifford(matrix: Array) -> Any:
    """The matrix as a Clifford circuit, if it is one up to rounding."""
    if len(matrix) > 1 << _MATRIX_QUBITS:
        return None
    qiskit, info = optional("qiskit", "qiskit"), optional("qiskit.quantum_info", "qiskit")
    try:
        circuit = info.Clifford.from_matrix(matrix).to_circuit()
    except qiskit.QiskitError:
        return None
    return None if relative_phase(matrix, matrix_of(circuit)) is None else circuit
