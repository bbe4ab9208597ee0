"""Qiskit circuits, as Clifford gates and Pauli rotations."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.limits import MAX_HAAR_QUBITS, at_most
from .._support.runtime import optional
from .._support.types import Array, is_from
from ._builder import CX, CZ, S_DAGGER, SWAP, Builder, H, S, X, Z
from ._framed import Framed

_CLIFFORDS = {"h": H, "s": S, "sdg": S_DAGGER, "x": X, "z": Z, "cx": CX, "cz": CZ, "swap": SWAP}
_FIXED = {
    "y": ("Y", math.pi),
    "sx": ("X", math.pi / 2),
    "sxdg": ("X", -math.pi / 2),
    "t": ("Z", math.pi / 4),
    "tdg": ("Z", -math.pi / 4),
}
_ROTATIONS = {"p": "Z", "u1": "Z", "rx": "X", "ry": "Y", "rz": "Z"}
_ROTATIONS |= {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
# Qiskit's synthesis of a matrix rounds angles near special values, so small ones are applied as is.
_MATRIX_QUBITS = 5


class _CliffordsOnly(Builder):
    def _admit(self, paulis: Paulis) -> Paulis:
        raise ValueError("the circuit must be a Clifford circuit, but it has a non-Clifford gate")


def compress_circuit(circuit: Any, clifford_only: bool) -> Framed:
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise ValueError(f"the circuit has unbound parameters ({names}): use assign_parameters")
    n = checks.qubit_count(circuit.num_qubits)
    builder = (_CliffordsOnly if clifford_only else Builder)(Framed(n, None))
    walker = _Walker(builder)
    if clifford_only:
        walker.touched.update(range(n))
    _check_qubit_order(circuit, clifford_only)
    walker.walk(circuit, range(n))
    return builder.finish()


def _check_qubit_order(circuit: Any, is_clifford: bool) -> None:
    """Routing moves the qubits, and final measurements, which are dropped, can undo that."""
    order = [] if circuit.layout is None else circuit.layout.final_index_layout()
    is_routed = order != list(range(circuit.num_qubits)) and bool(order)
    if not is_clifford:
        if is_routed:
            warnings.warn(
                "the circuit was transpiled with a layout, so the state is on its physical qubits; "
                "for the logical state, pass the circuit as it was before",
                stacklevel=5,
            )
        return
    pairs = (item.qubits + item.clbits for item in circuit.data if item.name == "measure")
    if is_routed or any(len({circuit.find_bit(bit).index for bit in pair}) > 1 for pair in pairs):
        raise ValueError("qubit q must be measured into bit q; pass the circuit before routing")


class _Walker:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.touched: set[int] = set()
        self.measured: set[int] = set()

    def walk(self, circuit: Any, wires: Sequence[int]) -> None:
        places = dict(zip(circuit.qubits, wires, strict=True))
        place, add_gates = places.__getitem__, self.builder.gates.extend
        for item in circuit.data:
            # A user's own gate may bear any name, so names count for standard gates only.
            name, standard, qubits = item.name, item.is_standard_gate(), [*map(place, item.qubits)]
            if standard and name in _CLIFFORDS and not self.measured:  # most gates, so kept short
                add_gates((_CLIFFORDS[name], qubits[0], qubits[-1]))
                self.touched.update(qubits)
                continue
            if not standard and self._skip(item.operation, qubits):
                continue
            if self.measured and (late := self.measured.intersection(qubits)):
                raise ValueError(
                    f"the circuit has a mid-circuit measurement: {name} acts on qubit {min(late)} "
                    "after it was measured"
                )
            if not (standard and self._named(name, item, qubits)):
                self._operation(item.operation, qubits)
            self.touched.update(qubits)

    def _skip(self, operation: Any, qubits: list[int]) -> bool:
        if is_from(operation, "qiskit", "Measure"):
            self.measured.update(qubits)
        return is_from(operation, "qiskit", "Measure", "Barrier", "Delay")

    def _named(self, name: str, item: Any, qubits: list[int]) -> bool:
        if name in _CLIFFORDS:
            self.builder.gates.extend((_CLIFFORDS[name], qubits[0], qubits[-1]))
        elif name in _FIXED:
            self.builder.rotate(_FIXED[name][0], qubits, _FIXED[name][1])
        elif name in _ROTATIONS:
            self.builder.rotate(_ROTATIONS[name], qubits, float(item.params[0]))
        elif len(qubits) == 1:
            self.builder.one_qubit(item.operation.to_matrix(), qubits[0])
        else:
            return not qubits
        return True

    def _operation(self, operation: Any, qubits: list[int]) -> None:
        is_fresh = self.touched.isdisjoint(qubits)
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
        elif is_from(operation, "qiskit", "UnitaryGate") and len(qubits) <= _MATRIX_QUBITS:
            self._matrix(operation, qubits)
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
