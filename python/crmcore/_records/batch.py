"""Many records in a few arrays: the unit of work, and of crossing into the native code."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from .._ensembles.base import BATCH_BYTES, Encoding, SettingArray
from .._intervals.analysis import Analysis
from .._settings.setting import make_setting, parts_of
from .._support import bits
from .._support.types import Array, Endian
from .record import Record, make_record

# The most circuits that a consumer wants at once, given their encoding and number of qubits.
Capacity: TypeAlias = Callable[[Encoding, int], int]


def default_capacity(encoding: Encoding, n: int) -> int:
    return 1 << 12


def batch_size(capacity: Capacity, encoding: Encoding, n: int, shot_bytes: int = 0) -> int:
    return max(1, min(capacity(encoding, n), BATCH_BYTES // (encoding.nbytes(n) + shot_bytes)))


class BatchSource(Protocol):
    """A batch, or the recipe for one. It can be sent to another process."""

    @property
    def size(self) -> int: ...

    def load(self, threads: int) -> RecordBatch: ...


class RecordBatch(NamedTuple):
    """Circuit c has rows offsets[c] to offsets[c + 1] of the pieces laid end to end.

    A circuit never spans two pieces.
    """

    settings: SettingArray
    pieces: Sequence[Array]  # packed outcomes
    counts: Sequence[Array | None]  # per piece; None where each row is one shot
    offsets: Array
    endian: Endian | None = None

    @staticmethod
    def of_records(records: Sequence[Record]) -> RecordBatch:
        encoding, n, _ = parts_of(records[0].setting)
        data = encoding.stack([parts_of(record._setting)[2] for record in records])
        pieces = [record._packed for record in records]
        counts = [record._counts for record in records]
        settings = SettingArray(encoding, n, data)
        return RecordBatch.of_pieces(settings, pieces, counts, records[0]._endian)

    @staticmethod
    def of_pieces(
        settings: SettingArray,
        pieces: Sequence[Array],
        counts: Sequence[Array | None],
        endian: Endian | None = None,
    ) -> RecordBatch:
        """From one piece for each circuit."""
        offsets = np.cumsum([0, *map(len, pieces)], dtype=np.int64)
        return RecordBatch(settings, pieces, counts, offsets, endian)

    @staticmethod
    def of_array(settings: SettingArray, packed: Array) -> RecordBatch:
        """From packed outcomes of shape (circuits, shots, bytes)."""
        offsets = np.arange(settings.size + 1, dtype=np.int64) * packed.shape[1]
        return RecordBatch(settings, [packed.reshape(-1, packed.shape[2])], [None], offsets)

    def load(self, threads: int) -> RecordBatch:
        return self

    @property
    def size(self) -> int:
        return self.settings.size

    @property
    def num_qubits(self) -> int:
        return self.settings.num_qubits

    @property
    def nbytes(self) -> int:
        return int(self.settings.data.nbytes + self.offsets[-1] * self.pieces[0].shape[1])

    @property
    def native(self) -> tuple[Sequence[Array], Sequence[Array | None], Array]:
        return self.pieces, self.counts, self.offsets

    def flat(self) -> tuple[Array, Array | None]:
        """The outcomes and counts as one piece."""
        if len(self.pieces) == 1:
            return self.pieces[0], self.counts[0]
        return np.concatenate(self.pieces), self._flat_counts()

    def _flat_counts(self) -> Array | None:
        if all(counts is None for counts in self.counts):
            return None
        pairs = zip(self.pieces, self.counts, strict=True)
        return np.concatenate([np.ones(len(p), np.int64) if c is None else c for p, c in pairs])

    def shots(self) -> Array:
        counts = self._flat_counts()
        if counts is None:
            return np.diff(self.offsets)
        return np.add.reduceat(counts, self.offsets[:-1])

    def row_chunks(self, rows: int) -> Iterator[tuple[Array, Array, Array]]:
        """At most `rows` outcomes at a time, with their circuits and their shares of the shots."""
        packed, counts = self.flat()
        shots = self.shots()
        for start in range(0, len(packed), rows):
            chunk = packed[start : start + rows]
            circuits = np.searchsorted(self.offsets, start + np.arange(len(chunk)), "right") - 1
            weights = 1 if counts is None else counts[start : start + rows]
            yield chunk, circuits, weights / shots[circuits]

    def circuits(self) -> Iterator[tuple[Array, Array | None]]:
        """The packed outcomes and the counts of each circuit."""
        lengths = iter(np.diff(self.offsets).tolist())
        for piece, counts in zip(self.pieces, self.counts, strict=True):
            start = 0
            while start < len(piece):
                rows = slice(start, start := start + next(lengths))
                yield piece[rows], None if counts is None else counts[rows]

    def records(self, analysis: Analysis | None = None) -> Iterator[Record]:
        encoding, n, data = self.settings
        for row, (packed, counts) in zip(data, self.circuits(), strict=True):
            yield make_record(make_setting(encoding, n, row, analysis), packed, counts, self.endian)

    def take(self, start: int, stop: int) -> RecordBatch:
        if start == 0 and stop >= self.size:
            return self
        packed, counts = self.flat()
        offsets = self.offsets[start : stop + 1]
        rows = slice(offsets[0], offsets[-1])
        return RecordBatch(
            self.settings.take(slice(start, stop)),
            [packed[rows]],
            [None if counts is None else counts[rows]],
            offsets - offsets[0],
            self.endian,
        )

    def thinned(self, circuits: int, rows: int) -> RecordBatch:
        """The first circuits, each with at most so many of its rows, evenly spread."""
        pieces, counts = [], []
        for packed, weights in itertools.islice(self.circuits(), circuits):
            step = -(-len(packed) // rows)
            pieces.append(packed[::step])
            counts.append(None if weights is None else weights[::step])
        return RecordBatch.of_pieces(
            self.settings.take(slice(circuits)), pieces, counts, self.endian
        )

    def split(self, capacity: Capacity) -> Iterator[RecordBatch]:
        encoding, n, _ = self.settings
        step = batch_size(
            capacity, encoding, n, self.nbytes // max(self.size, 1) - encoding.nbytes(n)
        )
        return (self.take(start, start + step) for start in range(0, self.size, step))

    def relabelled(
        self, settings: SettingArray, maps: Sequence[Callable[[Array], Array]]
    ) -> RecordBatch:
        """With one function applied to the packed outcomes of each circuit."""
        circuits = list(self.circuits())
        pieces = [apply(packed) for apply, (packed, _) in zip(maps, circuits, strict=True)]
        return RecordBatch(
            settings, pieces, [counts for _, counts in circuits], self.offsets, self.endian
        )

    def scored(self) -> RecordBatch:
        """With the settings and outcomes that an estimate reads; see `Encoding.scored`."""
        settings, maps = self.settings.encoding.scored(self.settings)
        return (
            self.relabelled(settings, [m.to_canonical for m in maps])
            if maps
            else self._replace(settings=settings)
        )

    def reversed(self) -> RecordBatch:
        """As if the bits had been read in the other order."""
        return self._replace(
            pieces=[bits.reverse(p, self.settings.num_qubits) for p in self.pieces]
        )


def group_records(records: Iterable[Record], capacity: Capacity) -> Iterator[RecordBatch]:
    """Batches of one encoding each, of bounded size. Reads `records` once."""
    group: list[Record] = []
    signature: tuple[Encoding, int] | None = None
    limit = size = 0
    for place, record in enumerate(records):
        if not isinstance(record, Record):
            raise TypeError(f"record {place} must be a Record, not {type(record).__name__}")
        if (shape := parts_of(record._setting)[:2]) != signature:
            if group:
                yield RecordBatch.of_records(group)
            group, size, signature = [], 0, shape
            limit = batch_size(capacity, *signature)
        group.append(record)
        size += record._packed.nbytes
        if len(group) >= limit or size >= BATCH_BYTES:
            yield RecordBatch.of_records(group)
            group, size = [], 0
    if group:
        yield RecordBatch.of_records(group)
