"""One measurement setting."""

from __future__ import annotations

from typing import Any, NoReturn, cast

import numpy as np
import stim

from .._algebra import paulis, tables
from .._algebra.gates import Layer
from .._devices.device import Device
from .._ensembles.base import Encoding, SettingArray
from .._ensembles.clifford import Tableaus
from .._ensembles.compiled import Compiler
from .._ensembles.haar import Unitaries
from .._ensembles.local_haar import LocalUnitaries
from .._ensembles.pauli import PauliBases
from .._interop import qasm, qiskit_export, qiskit_objects, stim_export
from .._interop.circuits import to_clifford
from .._intervals.analysis import Analysis
from .._support import bits, checks
from .._support.limits import MAX_HAAR_QUBITS
from .._support.types import Array, Endian, EnsembleName, read_only
from ..states._state import State


class Setting:
    """A unitary that is applied before every qubit is measured in Z.

    Get settings from `sample_settings`, or wrap your own with a `from_` method. Your own must be
    drawn uniformly and independently from their ensemble, or estimates are biased.

    >>> print(crm.Setting.from_paulis("XZY").to_stim())
    S_DAG 2
    H 0 2
    M 0 1 2
    """

    __slots__ = ("_analysis", "_data", "_encoding", "_n")
    _encoding: Encoding
    _n: int
    _data: Array
    _analysis: Analysis | None  # of the experiment that it belongs to

    def __init__(self) -> None:
        raise TypeError("make a Setting with sample_settings or one of Setting's from_ methods")

    @classmethod
    def from_clifford(cls, clifford: Any) -> Setting:
        """Wrap your own draw from the Clifford ensemble.

        Args:
            clifford: A stim tableau or circuit, or a Qiskit Clifford or circuit.
        Returns: The setting.

        >>> crm.Setting.from_clifford(crm.random_clifford(5, seed=1)).ensemble
        'clifford'
        """
        tableau = to_clifford(clifford)
        return make_setting(Tableaus(), tableau.num_qubits, Tableaus.pack(tableau))

    @classmethod
    def from_paulis(cls, label: str | stim.PauliString) -> Setting:
        """Measure a Pauli on each qubit. Outcome 0 is the eigenvalue +1.

        Args:
            label: X, Y or Z for each qubit, with qubit 0 leftmost.
        Returns: A setting of the Pauli ensemble.

        >>> crm.Setting.from_paulis("XZY")
        <Setting: pauli XZY>
        """
        pauli, _ = paulis.parse([label])
        if not pauli.codes().all() or pauli.negative[0]:
            raise ValueError(f"a Pauli setting is X, Y or Z on every qubit, not {label!s:.60}")
        return make_setting(PauliBases(), pauli.num_qubits, np.concatenate([pauli.x, pauli.z]))

    @classmethod
    def from_local_unitaries(cls, matrices: Any) -> Setting:
        """Wrap your own draw from the local Haar ensemble.

        Args:
            matrices: One unitary per qubit, shape (n, 2, 2).
        Returns: The setting.

        >>> crm.Setting.from_local_unitaries([np.eye(2)] * 3).ensemble
        'local_haar'
        """
        array = local_unitaries(matrices, "(n, 2, 2)")
        return make_setting(LocalUnitaries(), len(array), array)

    @classmethod
    def from_unitary(cls, matrix: Any, *, endian: Endian | None = None) -> Setting:
        """Wrap your own draw from the Haar ensemble.

        Args:
            matrix: Shape (2**n, 2**n), or a Qiskit Operator, which needs no `endian`.
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: The setting.

        >>> crm.Setting.from_unitary(np.eye(4), endian="big").ensemble
        'haar'
        """
        order = qiskit_objects.endian(endian, matrix)
        array = checks.unitaries(
            checks.square_matrix(matrix, "the matrix", MAX_HAAR_QUBITS), "the matrix"
        )
        return make_setting(Unitaries(), len(array).bit_length() - 1, bits.reorder(array, order))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._n

    @property
    def ensemble(self) -> EnsembleName:
        """The name of the ensemble, such as "clifford"."""
        return cast(EnsembleName, self._encoding.ensemble.name)

    @property
    def is_control(self) -> bool:
        """Whether this is a control of an `Experiment`, which runs without the preparation."""
        return bool(self._encoding.is_control(array_of(self))[0])

    @property
    def two_qubit_gates(self) -> int:
        """How many two-qubit gates the exported circuit has, before any routing."""
        return self._encoding.two_qubit_gates(array_of(self))

    def compile(self, device: Device | None = None, *, target: State | None = None) -> Setting:
        """The same measurement in fewer two-qubit gates. Estimates stay the same.

        Args:
            device: Only its couplers are used, the good ones by preference. By default every
                pair of qubits is coupled.
            target: A pure state. The circuit then measures only what the fidelity to it needs,
                and its records refuse any other target or observable.

        Returns: A setting whose outcomes are those of the short circuit. A setting without an
            entangling gate stays as it is.

        >>> setting = crm.sample_settings(20, 1, seed=1)[0]
        >>> setting.compile().two_qubit_gates < setting.two_qubit_gates / 2
        True
        """
        compiler = Compiler.of(self._encoding, self._n, device, target)
        if compiler is None:
            return self
        row = compiler.rows(array_of(self), 1)[0]
        return make_setting(compiler.encoding, self._n, row, self._analysis)

    def to_stim(self, measure: bool = True) -> stim.Circuit:
        """The circuit for stim.

        Args:
            measure: Whether to end with a measurement of every qubit.
        Returns: A circuit whose result q belongs to qubit q.

        >>> crm.sample_settings(3, 1, seed=1)[0].to_stim().num_measurements
        3
        """
        if not self._encoding.is_stabilizer:
            raise ValueError(f"stim runs Clifford circuits only, not a {self.ensemble} setting")
        return stim_export.stim_circuit(layers_of(self), self._n, measure)

    def to_qiskit(self, measure: bool = True) -> Any:
        """The circuit for Qiskit.

        Args:
            measure: Whether to end with a measurement of every qubit.
        Returns: A QuantumCircuit with one classical register, `c`. Bit q belongs to qubit q.

        >>> crm.Setting.from_paulis("XZ").to_qiskit().count_ops()["measure"]
        2
        """
        circuit = self._encoding.to_qiskit(self._data, self._n)
        if measure:
            qiskit_export.measure_all(circuit)
        return circuit

    def to_qasm(self, version: int = 2, *, measure: bool = True, comment: str = "") -> str:
        """The circuit in OpenQASM, in gates of the original qelib1.inc.

        Args:
            version: 2 or 3.
            measure: Whether to end with a measurement of every qubit.
            comment: Text for a comment at the top.
        Returns: The text of a program with one classical register.

        >>> print(crm.Setting.from_paulis("X").to_qasm(), end="")
        OPENQASM 2.0;
        include "qelib1.inc";
        qreg q[1];
        creg c[1];
        h q[0];
        measure q[0] -> c[0];
        """
        version = checks.integer(version, "version", 2, 3)
        body = qasm.qasm_gates(layers_of(self))
        return qasm.qasm_program(body, self._n, version, measure, comment)

    def to_unitary(self, *, endian: Endian) -> Array:
        """The matrix, up to a global phase.

        Args:
            endian: "little" if qubit 0 is the lowest bit (as in Qiskit), "big" if the highest.
        Returns: Shape (2**n, 2**n).

        >>> np.abs(crm.Setting.from_paulis("X").to_unitary(endian="big")).round(3)
        array([[0.707, 0.707],
               [0.707, 0.707]])
        """
        order = checks.endian(endian)
        n = self._n
        tables.reserve_matrices(n, 4)
        columns = self._encoding.apply(self._data, n, np.eye(1 << n, dtype=np.complex128))
        return bits.reorder(columns.T.copy(), order)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Setting)
            and (self._encoding, self._n) == (other._encoding, other._n)
            and np.array_equal(self._data, other._data)
        )

    def __hash__(self) -> int:
        return hash(
            (self._encoding, self._n, (self._data + 0).tobytes())
        )  # + 0 turns -0.0 into 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return make_setting, (*parts_of(self), self._analysis)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Setting objects are immutable")

    def __repr__(self) -> str:
        return f"<Setting: {self._encoding.describe(self._data, self._n)}>"


def make_setting(
    encoding: Encoding, n: int, data: Array, analysis: Analysis | None = None
) -> Setting:
    encoding, data = encoding.single(data, n)
    setting = object.__new__(Setting)
    object.__setattr__(setting, "_encoding", encoding)
    object.__setattr__(setting, "_n", n)
    object.__setattr__(setting, "_data", read_only(data))
    object.__setattr__(setting, "_analysis", analysis)
    return setting


def analysis_of(setting: Setting) -> Analysis | None:
    return setting._analysis


def parts_of(setting: Setting) -> tuple[Encoding, int, Array]:
    """The encoding, the number of qubits and the data."""
    return setting._encoding, setting._n, setting._data


def array_of(setting: Setting) -> SettingArray:
    return SettingArray(setting._encoding, setting._n, setting._data[None])


def start_of(setting: Setting) -> list[Layer] | None:
    """The gates that take the preparation's place in a control; None for any other circuit."""
    return setting._encoding.start(setting._data, setting._n)


def layers_of(setting: Setting) -> list[Layer]:
    return setting._encoding.layers(setting._data, setting._n)


def local_unitaries(matrices: Any, shape: str) -> Array:
    array = checks.complex_array(matrices, "matrices")
    if array.ndim != shape.count(",") + 1 or array.shape[-2:] != (2, 2):
        raise ValueError(f"matrices must have shape {shape}, not {array.shape}")
    checks.qubit_count(array.shape[-3])
    return checks.unitaries(array, "matrices")
