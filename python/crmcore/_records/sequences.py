"""Sequences of records, held in arrays or made on demand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast, overload

import numpy as np

from .._interop import qiskit_results
from .._settings.sequences import Settings, SettingSequence, as_settings, item_at
from .._settings.setting import Setting
from .._support import bits, checks
from .._support.types import Array, Endian, Frozen, is_from
from ..states._state import State
from .batch import BatchSource, Capacity, RecordBatch, batch_size, default_capacity, group_records
from .record import Record


class Records(Frozen, Sequence[Record]):
    """An immutable sequence of records that estimates read in bulk.

    Any iterable of `Record` serves an estimate; this one needs no Python object per circuit.

    >>> bits, recipes = np.zeros((1000, 4), int), np.full((1000, 4), 2)
    >>> crm.Records.from_pennylane(bits, recipes)
    <Records: 1000 circuits>
    """

    missing: tuple[int, ...] = ()
    """The planned circuits without results, if `read_counts` was told to accept that."""
    target: State | None = None
    """The target, if it was saved with the records."""

    def __init__(self) -> None:
        raise TypeError("make Records with simulate, load or one of the from_ methods")

    @staticmethod
    def from_arrays(settings: Iterable[Setting], outcomes: Any) -> Records:
        """From a 0/1 array (circuits, shots, n), or (circuits, n) for single shots.

        >>> crm.Records.from_arrays(crm.sample_settings(3, 2, seed=1), np.zeros((2, 50, 3)))[1]
        <Record: 50 shots, clifford, 3 qubits>
        """
        sequence = as_settings(settings)
        count, n = len(sequence), sequence.num_qubits
        array = checks.numeric(outcomes, "outcomes")
        if array.ndim not in (2, 3) or (len(array), array.shape[-1]) != (count, n):
            raise ValueError(
                f"outcomes must have shape ({count}, shots, {n}) or ({count}, {n}), "
                f"not {array.shape}"
            )
        if array.size == 0:
            raise ValueError("there are no shots")
        packed = bits.pack_digits(array.reshape(-1, n), "outcomes", 2)[0]
        return RecordArrays(sequence, packed.reshape(count, -1, packed.shape[1]))

    @staticmethod
    def from_pennylane(bits: Any, recipes: Any) -> Records:
        """From the two arrays that `qml.classical_shadow` returns.

        >>> crm.Records.from_pennylane(bits=[[0, 1]], recipes=[[2, 0]])[0].setting
        <Setting: pauli ZX>
        """
        return Records.from_arrays(Settings.from_paulis(recipes), bits)

    @staticmethod
    def from_results(
        settings: Iterable[Setting], results: Any, *, endian: Endian | None = None
    ) -> Records:
        """Pair each setting with its result, in order.

        `results` is the result of a Qiskit job, or a list with one item per circuit: a Qiskit or
        Cirq result, a 0/1 array, or a mapping of counts. Only plain mappings need `endian`.

        >>> settings = crm.sample_settings(2, 2, seed=1)
        >>> crm.Records.from_results(settings, [{"01": 5}, {"11": 2, "00": 3}], endian="big")
        <Records: 2 circuits>
        """
        sequence = as_settings(settings)
        items = qiskit_results.split_qiskit(results)
        if items is None and isinstance(results, (Mapping, str)):
            raise TypeError("results must hold one item per circuit, in the order of the settings")
        items = list(results) if items is None else items
        if len(items) != len(sequence):
            raise ValueError(
                f"there are {len(sequence)} settings, but results for {len(items)} circuits"
            )
        records = []
        for place, (setting, item) in enumerate(zip(sequence, items, strict=True)):
            try:
                records.append(_as_record(setting, item, endian))
            except (ValueError, TypeError) as error:
                raise type(error)(f"circuit {place}: {error}") from None
        return RecordList(records)

    def __len__(self) -> int:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> Records: ...
    def __getitem__(self, index: int | slice) -> Record | Records:
        return item_at(cast(RecordSequence, self).take, index, len(self), "records")

    @property
    def size(self) -> int:
        """The number of circuits."""
        return len(self)

    def __repr__(self) -> str:
        return f"<Records: {len(self)} circuits>"


class RecordSequence(Records):
    """What the rest of the library asks of records. Every `Records` is one."""

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        raise NotImplementedError

    def take(self, rows: slice) -> RecordSequence:
        raise NotImplementedError

    def for_later(self) -> RecordSequence | None:
        """The same data in a form that needs no file or executor, if there is one."""
        return self

    def batches(self, capacity: Capacity = default_capacity) -> Iterator[RecordBatch]:
        return (source.load(1) for source in self.sources(capacity))

    def __iter__(self) -> Iterator[Record]:
        for batch in self.batches():
            yield from batch.records()


def _as_record(setting: Setting, item: Any, endian: Endian | None) -> Record:
    if qiskit_results.is_qiskit(item):
        return Record.from_qiskit(setting, item)
    if is_from(item, "cirq", "Result"):
        return Record.from_cirq(setting, item)
    if isinstance(item, Mapping):
        return Record.from_counts(setting, item, endian=endian)
    return Record(setting, item)


class RecordArrays(RecordSequence):
    _settings: SettingSequence
    _packed: Array  # (circuits, shots, bytes)

    def __init__(self, settings: SettingSequence, packed: Array) -> None:
        self._set(_settings=settings, _packed=packed)

    def load(self, threads: int) -> RecordBatch:
        return RecordBatch.of_array(
            self._settings.array(threads), np.ascontiguousarray(self._packed)
        )

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        _, shots, width = self._packed.shape
        step = batch_size(
            capacity, self._settings.encoding, self._settings.num_qubits, shots * width
        )
        return (self.take(slice(start, start + step)) for start in range(0, len(self), step))

    def take(self, rows: slice) -> RecordArrays:
        return RecordArrays(self._settings.take(rows), self._packed[rows])

    def __len__(self) -> int:
        return len(self._packed)


class RecordList(RecordSequence):
    _records: tuple[Record, ...]

    def __init__(self, records: Iterable[Record], missing: Iterable[int] = ()) -> None:
        self._set(_records=tuple(records), missing=tuple(missing))

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        return group_records(self._records, capacity)

    def take(self, rows: slice) -> RecordSequence:
        return RecordList(self._records[rows])

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[Record]:
        return iter(self._records)


def check_records(records: object) -> None:
    if isinstance(records, (Record, str, bytes, Mapping)) or not isinstance(records, Iterable):
        raise TypeError(f"records must be an iterable of Record, not {type(records).__name__}")


def batches_of(
    records: Iterable[Record], capacity: Capacity = default_capacity
) -> Iterator[RecordBatch]:
    check_records(records)
    return (
        records.batches(capacity)
        if isinstance(records, RecordSequence)
        else group_records(records, capacity)
    )
