"""Many records in a few arrays: the unit of work, and of crossing into the native core."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from .._settings.block import BATCH_BYTES, Block, Kind, size_of
from .._settings.setting import make_setting
from .._support import bits
from .._support.types import Array, Endian
from .record import Record, make_record

# The most circuits that a consumer wants at once, given their kind and number of qubits.
Capacity: TypeAlias = Callable[[Kind, int], int]


def default_capacity(kind: Kind, n: int) -> int:
    return 1 << 12


def batch_size(capacity: Capacity, kind: Kind, n: int, shot_bytes: int = 0) -> int:
    return max(1, min(capacity(kind, n), BATCH_BYTES // (size_of(kind, n) + shot_bytes)))


class Job(Protocol):
    """A batch, or the recipe for one. It can be sent to another process."""

    @property
    def size(self) -> int: ...

    def load(self, threads: int) -> Batch: ...


class Batch(NamedTuple):
    """Circuit c has rows offsets[c] to offsets[c + 1] of the pieces laid end to end.

    A circuit never spans two pieces.
    """

    block: Block
    pieces: Sequence[Array]  # packed outcomes
    counts: Sequence[Array | None]  # per piece; None where each row is one shot
    offsets: Array
    endian: Endian | None = None

    @staticmethod
    def of_records(records: Sequence[Record]) -> Batch:
        first = records[0]._setting
        data = np.array([record._setting._data for record in records])
        pieces = [record._packed for record in records]
        counts = [record._counts for record in records]
        block = Block(first._kind, first._n, data)
        return Batch.of_pieces(block, pieces, counts, records[0]._endian)

    @staticmethod
    def of_pieces(
        block: Block,
        pieces: Sequence[Array],
        counts: Sequence[Array | None],
        endian: Endian | None = None,
    ) -> Batch:
        """From one piece for each circuit."""
        offsets = np.cumsum([0, *map(len, pieces)], dtype=np.int64)
        return Batch(block, pieces, counts, offsets, endian)

    @staticmethod
    def of_array(block: Block, packed: Array) -> Batch:
        """From packed outcomes of shape (circuits, shots, bytes)."""
        offsets = np.arange(block.size + 1, dtype=np.int64) * packed.shape[1]
        return Batch(block, [packed.reshape(-1, packed.shape[2])], [None], offsets)

    def load(self, threads: int) -> Batch:
        return self

    @property
    def size(self) -> int:
        return self.block.size

    @property
    def num_qubits(self) -> int:
        return self.block.num_qubits

    @property
    def nbytes(self) -> int:
        return int(self.block.data.nbytes + self.offsets[-1] * self.pieces[0].shape[1])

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

    def _circuits(self) -> Iterator[tuple[Array, Array | None]]:
        lengths = iter(np.diff(self.offsets).tolist())
        for piece, counts in zip(self.pieces, self.counts, strict=True):
            start = 0
            while start < len(piece):
                rows = slice(start, start := start + next(lengths))
                yield piece[rows], None if counts is None else counts[rows]

    def records(self) -> Iterator[Record]:
        kind, n, data = self.block
        for row, (packed, counts) in zip(data, self._circuits(), strict=True):
            yield make_record(make_setting(kind, n, row), packed, counts, self.endian)

    def take(self, start: int, stop: int) -> Batch:
        if start == 0 and stop >= self.size:
            return self
        packed, counts = self.flat()
        offsets = self.offsets[start : stop + 1]
        rows = slice(offsets[0], offsets[-1])
        return Batch(
            self.block.take(slice(start, stop)),
            [packed[rows]],
            [None if counts is None else counts[rows]],
            offsets - offsets[0],
            self.endian,
        )

    def thinned(self, circuits: int, rows: int) -> Batch:
        """The first circuits, each with at most so many of its rows, evenly spread."""
        pieces, counts = [], []
        for packed, weights in itertools.islice(self._circuits(), circuits):
            step = -(-len(packed) // rows)
            pieces.append(packed[::step])
            counts.append(None if weights is None else weights[::step])
        return Batch.of_pieces(self.block.take(slice(circuits)), pieces, counts, self.endian)

    def split(self, capacity: Capacity) -> Iterator[Batch]:
        kind, n, _ = self.block
        step = batch_size(capacity, kind, n, self.nbytes // max(self.size, 1) - size_of(kind, n))
        return (self.take(start, start + step) for start in range(0, self.size, step))

    def relabelled(self, block: Block, maps: Sequence[Callable[[Array], Array]]) -> Batch:
        """With one function applied to the packed outcomes of each circuit."""
        circuits = list(self._circuits())
        pieces = [apply(packed) for apply, (packed, _) in zip(maps, circuits, strict=True)]
        return Batch(block, pieces, [counts for _, counts in circuits], self.offsets, self.endian)

    def canonical(self) -> Batch:
        """With users' own Cliffords and their outcomes turned into canonical ones."""
        block, maps = self.block.canonical()
        return self.relabelled(block, [m.to_canonical for m in maps]) if maps else self

    def reversed(self) -> Batch:
        """As if the bits had been read in the other order."""
        return self._replace(pieces=[bits.reverse(p, self.block.num_qubits) for p in self.pieces])


def group_records(records: Iterable[Record], capacity: Capacity) -> Iterator[Batch]:
    """Batches of one kind each, of bounded size. Reads `records` once."""
    group: list[Record] = []
    signature: tuple[Kind, int] | None = None
    limit = size = 0
    for place, record in enumerate(records):
        if not isinstance(record, Record):
            raise TypeError(f"record {place} must be a Record, not {type(record).__name__}")
        setting = record._setting
        if (setting._kind, setting._n) != signature:
            if group:
                yield Batch.of_records(group)
            group, size, signature = [], 0, (setting._kind, setting._n)
            limit = batch_size(capacity, *signature)
        group.append(record)
        size += record._packed.nbytes
        if len(group) >= limit or size >= BATCH_BYTES:
            yield Batch.of_records(group)
            group, size = [], 0
    if group:
        yield Batch.of_records(group)
