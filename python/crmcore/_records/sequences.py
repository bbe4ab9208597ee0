"""Sequences of records, held in arrays or made on demand."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast, overload

import numpy as np

from .._interop.result_readers import circuits_in, read_circuit
from .._interop.selection import BitsLike, Selection
from .._settings.sequences import Settings, SettingSequence, as_settings, item_at
from .._settings.setting import Setting
from .._support import bits, checks
from .._support.types import Array, Endian, Frozen
from ..states._state import State
from .batch import BatchSource, Capacity, RecordBatch, batch_size, default_capacity, group_records
from .pairing import Postselection, paired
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
    postselection: Postselection | None = None
    """If shots were post-selected: the run's `condition`, `kept_shots` and `total_shots`, and the
    circuits `dropped` because none of their shots survived."""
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
        settings: Iterable[Setting],
        results: Any,
        *,
        endian: Endian | None = None,
        register: BitsLike | None = None,
        postselect: Mapping[Any, Any] | None = None,
    ) -> Records:
        """Pair each setting with its result, in order.

        Args:
            settings: The setting of each circuit.
            results: A job or its result, or a list of those. Or one item per circuit: a result of
                Qiskit, Cirq, Braket or pytket, a mapping of counts, a list of bit strings, or a
                0/1 array (shots, bits).
            endian: "little" or "big". Only plain mappings and bit strings need it.
            register: The register that holds the outcome, or a list of registers or of bit
                positions. Only results with further bits need it.
            postselect: The values that other registers must have, as in {"flag": "00"}.

        Returns:
            One record for each circuit in which a shot survives.

        >>> settings = crm.sample_settings(2, 2, seed=1)
        >>> crm.Records.from_results(settings, [{"01": 5}, {"11": 2, "00": 3}], endian="big")
        <Records: 2 circuits>
        """
        return read_results(
            as_settings(settings), results, endian, Selection.of(register, postselect)
        )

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


def read_results(
    settings: SettingSequence,
    results: Any,
    endian: Endian | None,
    selection: Selection,
    planned_shots: int | None = None,
) -> Records:
    if isinstance(results, (Mapping, str, os.PathLike)):
        raise TypeError(
            "results must hold one item per circuit, in the order of the settings; for files, use "
            "read_counts"
        )
    items = list(circuits_in(results))
    if len(items) != len(settings):
        raise ValueError(
            f"there are {len(settings)} settings, but results for {len(items)} circuits"
        )
    expected = selection.expected(settings.num_qubits, endian)._replace(planned_shots=planned_shots)
    records, postselection = paired(settings, lambda i: read_circuit(items[i], expected), selection)
    return RecordList(records, (), postselection)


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

    def __init__(
        self,
        records: Iterable[Record],
        missing: Iterable[int] = (),
        postselection: Postselection | None = None,
    ) -> None:
        self._set(_records=tuple(records), missing=tuple(missing), postselection=postselection)

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        return group_records(self._records, capacity)

    def take(self, rows: slice) -> RecordSequence:
        return RecordList(self._records[rows], (), self.postselection)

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
