"""Qiskit circuits, as Clifford gates and Pauli rotations."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._algebra.builder import Builder
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.limits import MAX_HAAR_QUBITS, at_most
from .._support.runtime import optional
from .._support.types import Array, is_from
from .qiskit_gates import GateTable, read_gates

_ROTATIONS = {"p": "Z", "u1": "Z", "rx": "X", "ry": "Y", "rz": "Z"}
_ROTATIONS |= {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
# Up to this size, a matrix is tested for being a Clifford, which keeps the core small.
_MATRIX_QUBITS = 5


class _CliffordsOnly(Builder):
    def _add_block(self, vector: Array) -> NoReturn:
        raise ValueError("the circuit must be a Clifford circuit, but it has a non-Clifford gate")

    def _apply_sum(self, pulled: Paulis, weights: Array) -> NoReturn:
        self._add_block(weights)


class _Idle(Builder):
    """Builds nothing, so that a circuit with any core can be walked."""

    def apply(self, gates: Array, angles: Array) -> None:
        pass

    def matrix(self, matrix: Array, qubits: Sequence[int]) -> None:
        pass

    def load(self, vector: Array, qubits: Sequence[int]) -> None:
        pass


def tableau_of(clifford: Any) -> Paulis:
    n = checks.qubit_count(clifford.num_qubits)
    return Paulis(
        n, bits.pack_words(clifford.x), bits.pack_words(clifford.z), clifford.phase.copy()
    )


def compress_circuit(circuit: Any, clifford_only: bool) -> tuple[Paulis, list[Array]]:
    builder = _walked(circuit, _CliffordsOnly if clifford_only else Builder)
    _check_qubit_order(circuit, clifford_only)
    return builder.finish()


def check_preparation(circuit: Any) -> None:
    """Refuses what `compress_circuit` refuses, whatever the size of the core."""
    _walked(circuit, _Idle)
    _check_qubit_order(circuit, is_clifford=False)


def _walked(circuit: Any, kind: type[Builder]) -> Builder:
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise ValueError(f"the circuit has unbound parameters ({names}): use assign_parameters")
    n = checks.qubit_count(circuit.num_qubits)
    builder = kind(n)
    _Walker(builder, touched=np.full(n, kind is _CliffordsOnly)).walk(circuit)
    return builder


def _check_qubit_order(circuit: Any, is_clifford: bool) -> None:
    """Routing moves the qubits, and final measurements, which are dropped, can undo that."""
    order = [] if circuit.layout is None else circuit.layout.final_index_layout()
    is_routed = bool(order) and order != list(range(circuit.num_qubits))
    if not is_clifford:
        if is_routed:
            warnings.warn(
                "the circuit was transpiled with a layout, so the state is on its physical qubits; "
                "for the logical state, pass the circuit as it was before",
                stacklevel=5,
            )
        return
    others = (circuit.data[place] for place in read_gates(circuit).others)
    items = [item for item in others if item.clbits]
    if nested := [item.name for item in items if not is_from(item.operation, "qiskit", "Measure")]:
        raise ValueError(f"the circuit's {nested[0]} hides the order of its bits; decompose it")
    pairs = (item.qubits + item.clbits for item in items)
    if is_routed or any(len({circuit.find_bit(bit).index for bit in pair}) > 1 for pair in pairs):
        raise ValueError("qubit q must be measured into bit q; pass the circuit before routing")


def _after_measurement(name: str, qubit: int) -> ValueError:
    return ValueError(
        f"the circuit has a mid-circuit measurement: {name} acts on qubit {qubit} "
        "after it was measured"
    )


class _Walker:
    def __init__(self, builder: Builder, touched: Array) -> None:
        self.builder = builder
        self._touched = touched  # Only an untouched qubit may be initialised.
        self._unmarked: list[Array | list[int]] = []  # touched too; few circuits ever ask
        self.measured: set[int] = set()

    def walk(self, circuit: Any, wires: Sequence[int] | None = None) -> None:
        """`wires` says where the qubits of an inner circuit are."""
        table = read_gates(circuit)
        if wires:
            table.gates[:, 1:] = np.array(wires)[table.gates[:, 1:]]
        start = 0
        for place in table.others:
            self._common_gates(circuit, table, slice(start, place))
            item = circuit.data[place]
            qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
            self._instruction(item, [wires[q] for q in qubits] if wires else qubits)
            start = place + 1
        self._common_gates(circuit, table, slice(start, len(table.gates)))

    def _common_gates(self, circuit: Any, table: GateTable, rows: slice) -> None:
        if rows.start == rows.stop:
            return
        qubits = table.gates[rows, 1:].view(np.int64)
        if self.measured and (late := np.argwhere(np.isin(qubits, list(self.measured)))).size:
            row, column = late[0].tolist()
            raise _after_measurement(circuit.data[rows.start + row].name, qubits[row, column])
        self._unmarked.append(qubits)
        self.builder.apply(table.gates[rows], table.angles[rows])

    def _instruction(self, item: Any, qubits: list[int]) -> None:
        standard = item.is_standard_gate()
        if not standard and is_from(item.operation, "qiskit", "Measure", "Barrier", "Delay"):
            if is_from(item.operation, "qiskit", "Measure"):
                self.measured.update(qubits)
            return
        if late := self.measured.intersection(qubits):
            raise _after_measurement(item.name, min(late))
        if standard and item.name in _ROTATIONS:
            self.builder.rotate(_ROTATIONS[item.name], qubits, float(item.params[0]))
        elif standard and len(qubits) == 1:
            self.builder.one_qubit(item.operation.to_matrix(), qubits[0])
        elif qubits or not standard:  # else a global phase
            self._operation(item.operation, qubits)
        self._unmarked.append(qubits)

    def _operation(self, operation: Any, qubits: list[int]) -> None:
        while self._unmarked:
            self._touched[self._unmarked.pop()] = True
        is_fresh = not self._touched[qubits].any()
        if is_fresh and is_from(operation, "qiskit", "Initialize"):
            self._operation(operation.definition.data[-1].operation, qubits)
        elif is_fresh and _is_amplitudes(operation):
            vector = np.array(operation.params, np.complex128)
            self.builder.load(bits.reorder(vector, "little"), qubits)
        elif is_from(operation, "qiskit", "Reset", "Initialize"):
            raise ValueError(f"the circuit resets qubit {qubits[0]}, so it is not unitary")
        elif is_from(operation, "qiskit", "BoxOp"):
            self.walk(operation.body, qubits)
        elif is_from(operation, "qiskit", "ControlFlowOp"):
            raise ValueError(f"the circuit has classical control flow ({operation.name})")
        elif is_from(operation, "qiskit", "Clifford"):
            self.walk(operation.to_circuit(), qubits)
        elif is_from(operation, "qiskit", "PauliEvolutionGate"):
            self._evolution(operation, qubits)
        elif is_from(operation, "qiskit", "UnitaryGate"):
            self._matrix(operation, qubits)  # Its definition rounds angles near special values.
        elif getattr(operation, "definition", None) is not None:
            self.walk(operation.definition, qubits)
        else:
            self._matrix(operation, qubits)

    def _evolution(self, gate: Any, qubits: list[int]) -> None:
        """exp(−iHt) itself. The gate's definition is only a product formula."""
        parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
        if all(is_from(part, "qiskit", "SparsePauliOp") for part in parts):
            terms = [term for p in parts for term in zip(p.paulis, p.coeffs, strict=True)]
            if all(a.commutes(b) for (a, _), (b, _) in itertools.combinations(terms, 2)):
                for pauli, weight in terms:
                    angle = 2 * float(gate.time) * weight.real
                    self.builder.rotate(pauli.to_label()[::-1], qubits, angle)
                return
        self._matrix(gate, qubits)

    def _matrix(self, operation: Any, qubits: list[int]) -> None:
        qiskit = optional("qiskit", "qiskit")
        info = optional("qiskit.quantum_info", "qiskit")
        at_most(len(qubits), MAX_HAAR_QUBITS, f"qubits in the matrix of gate {operation.name}")
        try:
            matrix = np.asarray(info.Operator(operation).data, np.complex128)
        except (qiskit.QiskitError, TypeError) as error:
            raise ValueError(f"the circuit's {operation.name} is not a unitary gate") from error
        if len(qubits) == 1:
            self.builder.one_qubit(matrix, qubits[0])
        elif (clifford := _as_clifford(qiskit, info, matrix)) is not None:
            self.walk(clifford, qubits)
        else:
            self.builder.matrix(bits.reorder(matrix, "little"), qubits)


def _is_amplitudes(operation: Any) -> bool:
    """A preparation from a vector, whose synthesis in Qiskit is slow and can fail."""
    return (
        is_from(operation, "qiskit", "StatePreparation")
        and operation.name == "state_preparation"
        and len(operation.params) == 1 << operation.num_qubits
    )


def _as_clifford(qiskit: Any, info: Any, matrix: Array) -> Any:
    """The matrix as a Clifford circuit, if it is one up to rounding."""
    if len(matrix) > 1 << _MATRIX_QUBITS:
        return None
    try:
        circuit = info.Clifford.from_matrix(matrix).to_circuit()
    except qiskit.QiskitError:
        return None
    exact = info.Operator(circuit).data
    phase = np.vdot(exact, matrix) / len(matrix)
    return circuit if np.abs(matrix - phase * exact).max() < 1e-13 else None
