"""Sequences of records, held in arrays or made on demand."""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, cast, overload

import numpy as np

from .._interop.result_readers import circuits_in, read_circuit
from .._interop.selection import BitsLike, Selection
from .._intervals.analysis import Analysis, check_sequel
from .._settings.sequences import Settings, SettingSequence, as_settings, item_at, planned
from .._settings.setting import Setting, analysis_of
from .._support import bits, checks
from .._support.types import Array, Endian, Frozen
from ..states._state import State
from . import merging
from .batch import BatchSource, Capacity, RecordBatch, batch_size, default_capacity, group_records
from .pairing import paired
from .postselection import Postselection, joined, of_marks
from .record import Record, mark_of, marked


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
        """From one array that holds all shots.

        Args:
            settings: One setting per circuit.
            outcomes: A 0/1 array (circuits, shots, n), or (circuits, n) for single shots.
        Returns: One record per circuit.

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

        Args:
            bits: The outcomes 0 or 1, shape (circuits, n).
            recipes: The bases, with 0, 1, 2 for X, Y, Z, shape (circuits, n).
        Returns: One record per circuit, of one shot each.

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

    def merged(self) -> Records:
        """Pool the shots of records that have the same setting.

        Error bars need independent settings, so merge if you ran some settings more than once.
        Direct settings are merged circuit by circuit, over runs that were joined with `+`.
        No interval allows you to run a setting again because of a result that you saw, not even the
        sequential one; add new settings instead.

        Returns: One record per distinct setting, in the order of their first occurrence.

        Raises:
            ValueError: If records are copies of each other, as when one file was read twice.

        >>> target, settings = crm.states.ghz(9), crm.sample_settings(9, 50, seed=1)
        >>> monday, tuesday = (crm.simulate(target, settings, 100, seed=day) for day in (1, 2))
        >>> both = (monday + tuesday).merged()
        >>> len(both), both[0].shots
        (50, 200)
        """
        source = cast(RecordSequence, self)
        draws = source.draws()
        records, firsts = merging.merged(source.batches(), draws, source.analysis)
        result = RecordList(records, self.missing, self.postselection, source.numbers()[firsts])
        if analysis := source.analysis:  # A setting that chance drew twice now counts once.
            drawn = min(len(source if draws is None else np.unique(draws)), analysis.circuits)
            analysis = analysis._replace(circuits=analysis.circuits - max(drawn - len(records), 0))
        result._set(target=self.target, analysis=analysis)
        return result

    def __add__(self, other: Records) -> Records:
        """These records and then the others, whose circuits are numbered on from these."""
        if not isinstance(other, RecordSequence):
            return NotImplemented
        source = cast(RecordSequence, self)
        check_sequel(source.analysis, other.analysis)
        return RecordChain([source, other])

    def __len__(self) -> int:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> Records: ...
    def __getitem__(self, index: int | slice) -> Record | Records:
        source = cast(RecordSequence, self)
        return item_at(
            lambda rows: planned(source.take(rows), source.analysis), index, len(self), "records"
        )

    @property
    def size(self) -> int:
        """The number of circuits."""
        return len(self)

    def __repr__(self) -> str:
        return f"<Records: {len(self)} circuits>"


class RecordSequence(Records):
    """What the rest of the library asks of records. Every `Records` is one."""

    analysis: Analysis | None = None  # of the experiment that the first record comes from

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        raise NotImplementedError

    def take(self, rows: slice) -> RecordSequence:
        raise NotImplementedError

    def for_later(self) -> RecordSequence | None:
        """The same data in a form that needs no file or executor, if there is one."""
        return self

    def absent(self) -> tuple[int, ...]:
        """The experiment's circuits that have no record."""
        return (*self.missing, *(self.postselection.dropped if self.postselection else ()))

    def numbers(self) -> Array:
        """For each record, the number of its circuit in the experiment."""
        absent = self.absent()
        numbers = np.arange(len(self) + len(absent))
        return np.setdiff1d(numbers, absent)[: len(self)] if absent else numbers

    def draws(self) -> Array | None:
        """If several runs were joined: for each record, its number within its own run."""
        return None

    def batches(self, capacity: Capacity = default_capacity) -> Iterator[RecordBatch]:
        return (source.load(1) for source in self.sources(capacity))

    def __iter__(self) -> Iterator[Record]:
        for batch in self.batches():
            yield from marked(batch.records(self.analysis), self.postselection)


def read_results(
    settings: SettingSequence,
    results: Any,
    endian: Endian | None,
    selection: Selection,
    planned_shots: int | None = None,
    may_stop_early: bool = False,
) -> Records:
    if isinstance(results, (Mapping, str, os.PathLike)):
        raise TypeError(
            "results must hold one item per circuit, in the order of the settings; for files, use "
            "read_counts"
        )
    items = list(circuits_in(results))
    if may_stop_early and items:
        settings = as_settings(settings[: len(items)])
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
        self._set(_settings=settings, _packed=packed, analysis=settings.analysis)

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
    _numbers: Array

    def __init__(
        self,
        records: Iterable[Record],
        missing: Iterable[int] = (),
        postselection: Postselection | None = None,
        numbers: Array | None = None,
    ) -> None:
        self._set(_records=tuple(_of_one_method(records)))
        postselection = postselection or of_marks(map(mark_of, self._records))
        self._set(missing=tuple(missing), postselection=postselection)
        self._set(analysis=_first_analysis(self._records))
        self._set(_numbers=super().numbers() if numbers is None else numbers)

    def numbers(self) -> Array:
        return self._numbers

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        return group_records(self._records, capacity)

    def take(self, rows: slice) -> RecordSequence:
        return RecordList(self._records[rows], (), self.postselection, self._numbers[rows])

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[Record]:
        return marked(self._records, self.postselection)


class RecordChain(RecordSequence):
    """Several runs, one after the other. None is read or copied before it is needed."""

    _parts: tuple[RecordSequence, ...]
    _starts: tuple[int, ...]  # the number of each part's circuit 0

    def __init__(self, runs: Sequence[RecordSequence]) -> None:
        parts = [p for run in runs for p in (run._parts if type(run) is RecordChain else [run])]
        targets = {part.target for part in parts} - {None}
        if len(targets) > 1:
            raise ValueError("the records were saved with different targets")
        placed: list[tuple[int, RecordSequence]] = []
        last, known = -1, 0
        for part in parts:
            numbers = part.numbers()
            # A later part of the same experiment keeps its numbers.
            start = 0 if numbers.min(initial=known) > last else known
            placed.append((start, part))
            last = max(last, start + int(numbers.max(initial=-1)))
            known = max(known, last + 1, start + 1 + max(part.absent(), default=-1))
        self._set(
            analysis=runs[0].analysis,
            _parts=tuple(parts),
            _starts=tuple(start for start, _ in placed),
        )
        missing = [start + i for start, part in placed for i in part.missing]
        selections = [(start, part.postselection) for start, part in placed if part.postselection]
        self._set(missing=tuple(np.setdiff1d(missing, self.numbers()).tolist()) if missing else ())
        self._set(target=next(iter(targets), None), postselection=joined(selections))

    def numbers(self) -> Array:
        placed = zip(self._starts, self._parts, strict=True)
        return np.concatenate([start + part.numbers() for start, part in placed])

    def draws(self) -> Array:
        return np.concatenate([part.numbers() for part in self._parts])

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        return (source for part in self._parts for source in part.sources(capacity))

    def for_later(self) -> RecordSequence | None:
        kept = [later for part in self._parts if (later := part.for_later()) is not None]
        return RecordChain(kept) if len(kept) == len(self._parts) else None

    def take(self, rows: slice) -> RecordSequence:
        picked = range(len(self))[rows]
        rising, pieces, first = picked[:: 1 if picked.step > 0 else -1], [], 0
        for part in self._parts:
            own = rising[bisect_left(rising, first) : bisect_left(rising, first + len(part))]
            if own:
                pieces.append(part.take(slice(own[0] - first, own[-1] - first + 1, own.step)))
            first += len(part)
        if picked.step < 0:
            pieces = [piece.take(slice(None, None, -1)) for piece in reversed(pieces)]
        return RecordChain(pieces) if pieces else RecordList(())

    def __len__(self) -> int:
        return sum(map(len, self._parts))


def check_records(records: object) -> None:
    if isinstance(records, (Record, str, bytes, Mapping)) or not isinstance(records, Iterable):
        raise TypeError(f"records must be an iterable of Record, not {type(records).__name__}")


def _first_analysis(records: Sequence[Record]) -> Analysis | None:
    is_record = bool(records) and isinstance(records[0], Record)
    return analysis_of(records[0].setting) if is_record else None


def _of_one_method(records: Iterable[Record]) -> Iterator[Record]:
    first = None
    for place, record in enumerate(records):
        analysis = _first_analysis([record])
        if place == 0:
            first = analysis
        elif analysis is not first:
            check_sequel(first, analysis)
        yield record


def with_analysis(records: Iterable[Record]) -> tuple[Iterable[Record], Analysis | None]:
    """The same records, still unread, and the analysis that they were planned with."""
    check_records(records)
    if isinstance(records, RecordSequence):
        return records, records.analysis
    rest = _of_one_method(records)
    first = list(islice(rest, 1))
    return chain(iter(first), rest), _first_analysis(first)


def batches_of(
    records: Iterable[Record], capacity: Capacity = default_capacity
) -> Iterator[RecordBatch]:
    check_records(records)
    return (
        records.batches(capacity)
        if isinstance(records, RecordSequence)
        else group_records(records, capacity)
    )
