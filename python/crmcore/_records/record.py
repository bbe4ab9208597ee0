"""The shots of one circuit."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NoReturn

import numpy as np

from .. import _core
from .._interop import cirq_results, qiskit_objects, qiskit_results, stim_results
from .._interop.plain_results import Expected
from .._interop.readout import NO_SHOTS, Readout
from .._interop.selection import Selection
from .._settings.setting import Setting
from .._support import bits, checks, keys
from .._support.limits import reserve
from .._support.types import Array, Endian, read_only
from .postselection import Postselection


class Record:
    """A setting and what was measured with it.

    Args:
        setting: The setting that was measured.
        outcomes: A 0/1 array (rows, n), in which column q is qubit q.
        counts: Shape (rows,): how often each row occurred; by default once.

    >>> crm.Record(crm.Setting.from_paulis("XZ"), [[0, 1], [1, 1]], counts=[3, 7])
    <Record: 10 shots, pauli, 2 qubits>
    """

    __slots__ = ("_counts", "_endian", "_packed", "_postselection", "_setting")
    _setting: Setting
    _packed: Array
    _counts: Array | None
    _endian: Endian | None  # as the user gave it, for the warning about reversed bits
    _postselection: Postselection | None  # of the run that it was taken out of

    def __new__(cls, setting: Setting, outcomes: Any, counts: Any = None) -> Record:
        n = checks.instance(setting, Setting, "setting").num_qubits
        array = checks.numeric(outcomes, "outcomes")
        if array.size == 0:
            raise ValueError(NO_SHOTS)
        if array.ndim != 2 or array.shape[1] != n:
            raise ValueError(
                f"outcomes must have shape (shots, {n}) for {n} qubits, not {array.shape}"
            )
        return _with_counts(setting, bits.pack_digits(array, "outcomes", 2)[0], counts)

    @classmethod
    def from_counts(
        cls, setting: Setting, mapping: Mapping[Any, Any], *, endian: Endian | None = None
    ) -> Record:
        """From a mapping of outcomes to counts. Two spellings of one outcome add up.

        Args:
            setting: The setting that was measured.
            mapping: Keys are bit strings, "0x6", "0b110", integers, or tuples such as (0, 1, 1, 0),
                which read like the string "0110". Qiskit's Counts need no `endian`.
            endian: "little" if qubit 0 is the rightmost bit (Qiskit), "big" if the leftmost (Cirq).
        Returns: The record.

        >>> setting = crm.Setting.from_paulis("ZZZ")
        >>> crm.Record.from_counts(setting, {"001": 5, "0x1": 2}, endian="little").outcomes
        array([[1, 0, 0]], dtype=uint8)
        """
        n = checks.instance(setting, Setting, "setting").num_qubits
        order = qiskit_objects.endian(endian, mapping)
        if not isinstance(mapping, Mapping):
            raise TypeError(f"counts must be a mapping, not {type(mapping).__name__}")
        if qiskit_results.is_object(mapping):
            return cls.from_qiskit(setting, mapping)
        names = list(mapping)
        counts = keys.pack_counts(list(mapping.values()), names)
        return merged_record(setting, keys.pack_keys(names, n, order), counts, order)

    @classmethod
    def from_integers(cls, setting: Setting, values: Any, *, endian: Endian) -> Record:
        """From one integer per shot.

        Args:
            setting: The setting that was measured.
            values: Shape (shots,), each below 2**n.
            endian: "little" if qubit 0 is the lowest bit, "big" if the highest.
        Returns: The record.

        >>> crm.Record.from_integers(crm.Setting.from_paulis("ZZZ"), [1], endian="big").outcomes
        array([[0, 0, 1]], dtype=uint8)
        """
        n = checks.instance(setting, Setting, "setting").num_qubits
        order = checks.endian(endian)
        # NumPy would round a list of large integers to floats.
        array = np.asarray(values, object if isinstance(values, (list, tuple)) and n > 53 else None)
        if array.ndim != 1:
            raise ValueError(f"values must hold one integer per shot, not have shape {array.shape}")
        is_exact = array.dtype.kind == "f" and n <= np.finfo(array.dtype).nmant + 1
        if is_exact and ((np.abs(array) <= 2.0**n) & (array == np.floor(array))).all():
            array = array.astype(np.int64)
        if (
            array.dtype.kind in "iub"
            and array.size
            and array.min() >= 0
            and not int(array.max()) >> n
        ):
            reserve(array.size * (n + 8), "the outcomes")
            return _with_counts(setting, bits.from_integers(array, n, order), None, order)
        if array.dtype.kind in "SU":
            raise TypeError("values must be integers; for bit strings use Record.from_counts")
        return _with_counts(setting, keys.pack_keys(array.tolist(), n, order), None, order)

    @classmethod
    def from_packed(cls, setting: Setting, packed: Any, counts: Any = None) -> Record:
        """From uint8 rows as stim packs them: qubit q at position q % 8 of byte q // 8.

        Args:
            setting: The setting that was measured.
            packed: Shape (rows, ⌈n/8⌉).
            counts: Shape (rows,): how often each row occurred; by default once.
        Returns: The record.

        >>> setting = crm.Setting.from_paulis("Z" * 10)
        >>> shots = setting.to_stim().compile_sampler().sample(100, bit_packed=True)
        >>> crm.Record.from_packed(setting, shots).shots
        100
        """
        n = checks.instance(setting, Setting, "setting").num_qubits
        array = checks.numeric(packed, "packed")
        if array.dtype.kind not in "iu":
            raise TypeError(f"packed must hold bytes, not {array.dtype}; for bits use Record(...)")
        if array.ndim != 2 or array.shape[1] != bits.byte_count(n):
            raise ValueError(
                f"packed must have shape (shots, {bits.byte_count(n)}) for {n} qubits, "
                f"not {array.shape}"
            )
        if array.dtype != np.uint8 and ((array < 0) | (array > 255)).any():
            raise ValueError("packed must hold bytes, from 0 to 255")
        reserve(array.size, "the outcomes")
        array = np.array(array, np.uint8, order="C")
        bits.check_padding(array, n)
        return _with_counts(setting, array, counts)

    @classmethod
    def from_qiskit(cls, setting: Setting, data: Any) -> Record:
        """From one circuit's result in Qiskit.

        Args:
            setting: The setting that was measured.
            data: Counts, a Result, a SamplerV2 result or a BitArray.
        Returns: The record.

        >>> from qiskit.primitives import StatevectorSampler
        >>> setting = crm.Setting.from_paulis("XZ")
        >>> result = StatevectorSampler(seed=1).run([setting.to_qiskit()], shots=50).result()
        >>> crm.Record.from_qiskit(setting, result).shots
        50
        """
        if (circuits := qiskit_results.split_job(data)) is not None:
            if len(circuits) != 1:
                raise ValueError(
                    f"the result holds {len(circuits)} circuits; use Records.from_results"
                )
            data = circuits[0]
        return _read(setting, partial(qiskit_results.read_object, data))

    @classmethod
    def from_cirq(cls, setting: Setting, result: Any) -> Record:
        """From a cirq.Result with one key for all qubits, or the keys c_0, c_1, ... of OpenQASM.

        Cirq's default keys name the measured qubits, which are then read in ascending order.

        Args:
            setting: The setting that was measured.
            result: The result of one circuit.
        Returns: The record.

        >>> import cirq
        >>> circuit = cirq.Circuit(cirq.measure(*cirq.LineQubit.range(2)))
        >>> result = cirq.sample(circuit, repetitions=9)
        >>> crm.Record.from_cirq(crm.Setting.from_paulis("ZZ"), result).shots
        9
        """
        return _read(setting, partial(cirq_results.read_object, result))

    @classmethod
    def from_stim_file(
        cls, setting: Setting, path: str | os.PathLike[str], format: str | None = None
    ) -> Record:
        """From a file of stim's samples.

        Args:
            setting: The setting that was measured.
            path: The file.
            format: "01" or "b8"; by default the file's suffix says.
        Returns: The record.

        >>> setting = crm.Setting.from_paulis("XZ")
        >>> setting.to_stim().compile_sampler().sample_write(20, filepath="shots.b8", format="b8")
        >>> crm.Record.from_stim_file(setting, "shots.b8").shots
        20
        """
        try:
            return _read(setting, partial(stim_results.read_file, path, format))
        except ValueError as error:
            raise type(error)(f"{os.fspath(path)}: {error}") from None

    @property
    def setting(self) -> Setting:
        """The setting that was measured."""
        return self._setting

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._setting.num_qubits

    @property
    def outcomes(self) -> Array:
        """0/1 array (rows, n). Row i stands for counts[i] shots."""
        packed, n = self._packed, self.num_qubits
        reserve(len(packed) * n, "the unpacked outcomes")
        return read_only(bits.unpack(packed, n))

    @property
    def packed(self) -> Array:
        """The same rows as stim packs them."""
        return self._packed.view()

    @property
    def counts(self) -> Array:
        """Shape (rows,): how many shots each row of `outcomes` stands for."""
        if self._counts is None:
            return np.broadcast_to(np.int64(1), len(self._packed))
        return self._counts.view()

    @property
    def shots(self) -> int:
        """The sum of the counts."""
        return len(self._packed) if self._counts is None else int(self._counts.sum())

    def to_counts(self, *, endian: Endian) -> dict[str, int]:
        """The outcomes as text.

        Args:
            endian: "little" if qubit 0 is the rightmost bit (Qiskit), "big" if the leftmost (Cirq).
        Returns: The count of each bit string that occurred.

        >>> crm.Record(crm.Setting.from_paulis("ZZ"), [[1, 0], [1, 0]]).to_counts(endian="little")
        {'01': 2}
        """
        order = checks.endian(endian)
        n = self.num_qubits
        reserve(len(self._packed) * (4 * n + 200), "the counts as a dictionary")
        packed, counts = _core.merge_outcomes(self._packed, self._counts)
        return dict(zip(keys.bit_strings(packed, n, order), counts.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        """Whether the settings and the counts agree, whatever the order of the shots."""
        if not isinstance(other, Record) or self._setting != other._setting:
            return False
        mine, theirs = (_core.merge_outcomes(r._packed, r._counts) for r in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __hash__(self) -> int:
        return hash((self._setting, self.shots))

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._setting, self._packed, self._counts, self._endian, self._postselection
        return make_record, parts

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Record objects are immutable")

    def __repr__(self) -> str:
        return f"<Record: {self.shots} shots, {self._setting.ensemble}, {self.num_qubits} qubits>"


def make_record(
    setting: Setting,
    packed: Array,
    counts: Array | None,
    endian: Endian | None = None,
    postselection: Postselection | None = None,
) -> Record:
    """Takes the arrays over, unchecked."""
    record = object.__new__(Record)
    object.__setattr__(record, "_setting", setting)
    object.__setattr__(record, "_packed", read_only(packed))
    object.__setattr__(record, "_counts", None if counts is None else read_only(counts))
    object.__setattr__(record, "_endian", endian)
    object.__setattr__(record, "_postselection", postselection)
    return record


def marked(records: Iterable[Record], postselection: Postselection | None) -> Iterator[Record]:
    """Records that remember their run's post-selection, in whatever list they end up."""
    if postselection is None:
        return iter(records)
    mark = postselection._replace(dropped=())  # They lose their circuits' numbers there.
    return (make_record(r._setting, r._packed, r._counts, r._endian, mark) for r in records)


def mark_of(record: object) -> Postselection | None:
    return record._postselection if isinstance(record, Record) else None


def merged_record(
    setting: Setting, packed: Array, counts: Array | None, endian: Endian | None
) -> Record:
    """With its outcomes sorted and distinct, so that all spellings of the data give one record."""
    reserve(packed.nbytes + 24 * len(packed), "sorting the outcomes")
    packed, counts = _core.merge_outcomes(packed, counts)
    if not len(packed):
        raise ValueError(NO_SHOTS)
    return make_record(setting, packed, counts, endian)


def record_of(setting: Setting, readout: Readout) -> Record:
    """From a readout of the outcome alone. Shots keep their order, and counts are merged."""
    endian = readout.spelling if readout.needed_endian else None
    if readout.counts is None:
        return _with_counts(setting, readout.packed, None, endian)
    return merged_record(setting, readout.packed, readout.counts, endian)


def _read(setting: Setting, reader: Callable[[Expected], Readout]) -> Record:
    n = checks.instance(setting, Setting, "setting").num_qubits
    return record_of(setting, Selection().apply(reader(Expected(n)), n))


def _with_counts(
    setting: Setting, packed: Array, counts: Any, endian: Endian | None = None
) -> Record:
    if counts is not None:
        array = np.asarray(counts, object if isinstance(counts, (list, tuple)) else None)
        if array.shape != (len(packed),):
            raise ValueError(
                f"counts must have shape ({len(packed)},), one per row, not {array.shape}"
            )
        counts = keys.pack_counts(array.tolist(), range(len(packed)))
        if sum(counts.tolist()) >= 2**63:
            raise ValueError("the counts must add up to less than 2**63")
        packed, counts = packed[counts > 0], counts[counts > 0]
    if not len(packed):
        raise ValueError(NO_SHOTS)
    return make_record(setting, packed, counts, endian)
