"""One measurement setting."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import stim

from .. import _core
from .._algebra import paulis, tableaus, tables
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.interrupts import interruptible
from .._support.limits import MAX_HAAR_QUBITS
from .._support.types import Array, Endian, Ensemble, read_only
from ..states._circuits import to_clifford
from . import export
from .block import ENSEMBLE_OF, Block, Kind, is_stabilizer, pack_tableau, unpack_tableau


class Setting:
    """A unitary that is applied before every qubit is measured in Z.

    Get settings from `sample_settings`, or wrap your own with a `from_` method. Your own must be
    drawn uniformly and independently from their ensemble, or estimates are biased.

    >>> print(crm.Setting.from_paulis("XZY").to_stim())
    S_DAG 2
    H 0 2
    M 0 1 2
    """

    __slots__ = ("_data", "_kind", "_n")
    _kind: Kind
    _n: int
    _data: Array

    def __init__(self) -> None:
        raise TypeError("make a Setting with sample_settings or one of Setting's from_ methods")

    @classmethod
    def from_clifford(cls, clifford: Any) -> Setting:
        """A stim tableau or circuit, or a Qiskit Clifford or circuit, of the Clifford ensemble.

        >>> crm.Setting.from_clifford(crm.random_clifford(5, seed=1)).ensemble
        'clifford'
        """
        tableau = to_clifford(clifford)
        return make_setting("tableau", tableau.num_qubits, pack_tableau(tableau))

    @classmethod
    def from_paulis(cls, label: str | stim.PauliString) -> Setting:
        """X, Y or Z for each qubit, qubit 0 leftmost. Outcome 0 is the eigenvalue +1.

        >>> crm.Setting.from_paulis("XZY")
        <Setting: pauli XZY>
        """
        pauli, _ = paulis.parse([label])
        if not pauli.codes().all() or pauli.negative[0]:
            raise ValueError(f"a Pauli setting is X, Y or Z on every qubit, not {label!s:.60}")
        return make_setting("pauli", pauli.num_qubits, np.concatenate([pauli.x, pauli.z]))

    @classmethod
    def from_local_unitaries(cls, matrices: Any) -> Setting:
        """One unitary per qubit, shape (n, 2, 2), of the local Haar ensemble.

        >>> crm.Setting.from_local_unitaries([np.eye(2)] * 3).ensemble
        'local_haar'
        """
        array = local_unitaries(matrices, "(n, 2, 2)")
        return make_setting("local", len(array), array)

    @classmethod
    @interruptible
    def from_unitary(cls, matrix: Any, *, endian: Endian | None = None) -> Setting:
        """A unitary on all qubits, of the Haar ensemble. `endian` is required for an array.

        >>> crm.Setting.from_unitary(np.eye(4), endian="big").ensemble
        'haar'
        """
        order = checks.endian(endian, matrix)
        array = checks.unitaries(
            checks.square_matrix(matrix, "the matrix", MAX_HAAR_QUBITS), "the matrix"
        )
        return make_setting("unitary", len(array).bit_length() - 1, bits.reorder(array, order))

    @property
    def num_qubits(self) -> int:
        return self._n

    @property
    def ensemble(self) -> Ensemble:
        return ENSEMBLE_OF[self._kind]

    @property
    def two_qubit_gates(self) -> int:
        """How many two-qubit gates the exported circuit has, with all-to-all connections."""
        if self._kind == "basis":
            return _core.two_qubit_gates(self._data[None], self._n)
        layers = export.layers(self._block())
        return sum(len(layer.targets) for layer in layers if layer.targets.shape[1] == 2)

    def to_stim(self, measure: bool = True) -> stim.Circuit:
        """The circuit. Result q belongs to qubit q.

        >>> crm.sample_settings(3, 1, seed=1)[0].to_stim().num_measurements
        3
        """
        if not is_stabilizer(self._kind):
            raise ValueError(f"stim runs Clifford circuits only, not a {self.ensemble} setting")
        return export.stim_circuit(export.layers(self._block()), self._n, measure)

    def to_qiskit(self, measure: bool = True) -> Any:
        """A QuantumCircuit with one classical register, `c`. Bit q belongs to qubit q.

        >>> crm.Setting.from_paulis("XZ").to_qiskit().count_ops()["measure"]
        2
        """
        return export.qiskit_circuit(self._block(), measure)

    def to_qasm(self, version: int = 2, *, measure: bool = True, comment: str = "") -> str:
        """OpenQASM 2 or 3, in gates of the original qelib1.inc, with one classical register.

        >>> print(crm.Setting.from_paulis("X").to_qasm(), end="")
        OPENQASM 2.0;
        include "qelib1.inc";
        qreg q[1];
        creg c[1];
        h q[0];
        measure q[0] -> c[0];
        """
        version = checks.integer(version, "version", 2, 3)
        body = export.qasm_gates(export.layers(self._block()))
        return export.qasm_program(body, self._n, version, measure, comment)

    @interruptible
    def to_unitary(self, *, endian: Endian) -> Array:
        """The matrix, up to a global phase.

        >>> np.abs(crm.Setting.from_paulis("X").to_unitary(endian="big")).round(3)
        array([[0.707, 0.707],
               [0.707, 0.707]])
        """
        order = checks.endian(endian)
        n = self._n
        tables.reserve_matrices(n, 4)
        identity = np.eye(1 << n, dtype=np.complex128)
        if self._kind == "unitary":
            columns = self._data.T
        elif self._kind == "tableau":
            columns = _core.apply_clifford(unpack_tableau(self._data, n), identity)
        elif self._kind == "basis":
            columns = _core.apply_clifford(_basis_circuit(self._data, n), identity)
        else:
            columns = _core.apply_local(self._block().local_matrices()[0], identity)
        return bits.reorder(columns.T.copy(), order)

    def _block(self) -> Block:
        return Block(self._kind, self._n, self._data[None])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Setting)
            and (self._kind, self._n) == (other._kind, other._n)
            and np.array_equal(self._data, other._data)
        )

    def __hash__(self) -> int:
        return hash((self._kind, self._n, (self._data + 0).tobytes()))  # + 0 turns -0.0 into 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return make_setting, (self._kind, self._n, self._data)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Setting objects are immutable")

    def __repr__(self) -> str:
        if self._kind == "pauli" and self._n <= 40:
            return f"<Setting: pauli {Paulis.from_codes(self._block().pauli_codes()).labels()[0]}>"
        gates = f", {self.two_qubit_gates} two-qubit gates" if self._kind == "basis" else ""
        return f"<Setting: {self.ensemble}, {self._n} qubits{gates}>"


def make_setting(kind: Kind, n: int, data: Array) -> Setting:
    setting = object.__new__(Setting)
    object.__setattr__(setting, "_kind", kind)
    object.__setattr__(setting, "_n", n)
    object.__setattr__(setting, "_data", read_only(data))
    return setting


@interruptible
def local_unitaries(matrices: Any, shape: str) -> Array:
    array = checks.complex_array(matrices, "matrices")
    if array.ndim != shape.count(",") + 1 or array.shape[-2:] != (2, 2):
        raise ValueError(f"matrices must have shape {shape}, not {array.shape}")
    checks.qubit_count(array.shape[-3])
    return checks.unitaries(array, "matrices")


def _basis_circuit(basis: Array, n: int) -> Paulis:
    """The tableau of the exported circuit, whose inverse is the basis's preparation."""
    return tableaus.inverse(Paulis(*_core.basis_preparation(basis, n)))
