"""Settings and records that are read from their file frame by frame, as they are needed."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from .._records.batch import Batch, Capacity, Job
from .._records.sequences import Records
from .._settings.block import Block, Kind
from .._settings.sequences import Settings
from .._support.types import Array
from ..states._state import State
from .container import Frame, Place

T = TypeVar("T", Block, Batch)


class Shelf(Generic[T]):
    """The frames of one type. Those of a small file stay in memory."""

    def __init__(self, decode: Callable[[dict[str, Any], list[Array]], T], keep: bool) -> None:
        self._decode: Callable[[dict[str, Any], list[Array]], T] = decode
        self.is_kept = keep
        self._entries: list[T | Place] = []
        self._starts = [0]
        self._latest: tuple[int, T] | None = None

    def add(self, frame: Frame) -> T:
        item = self._decode(frame.header, frame.arrays)
        self._entries.append(item if self.is_kept else frame.place)
        self._starts.append(self._starts[-1] + item.size)
        return item

    def __len__(self) -> int:
        return self._starts[-1]

    def _item(self, number: int) -> T:
        entry, latest = self._entries[number], self._latest
        if not isinstance(entry, Place):
            return entry
        if latest is None or latest[0] != number:
            frame = entry.read()
            self._latest = latest = number, self._decode(frame.header, frame.arrays)
        return latest[1]

    def runs(self, indices: range) -> Iterator[tuple[T, int, int]]:
        """Each frame that holds some of the circuits, with their range in it."""
        spans = [indices] if indices.step == 1 else (range(i, i + 1) for i in indices)
        for span in spans:
            start = span.start
            while start < span.stop:
                number = bisect.bisect_right(self._starts, start) - 1
                first, stop = self._starts[number], min(span.stop, self._starts[number + 1])
                yield self._item(number), start - first, stop - first
                start = stop

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_latest": None}


class FileSettings(Settings):
    _shelf: Shelf[Block]
    _indices: range

    def __init__(
        self, shelf: Shelf[Block], kind: Kind, n: int, seed: int | None, indices: range
    ) -> None:
        self._set(_shelf=shelf, _kind=kind, num_qubits=n, seed=seed, _indices=indices)

    def _block(self, threads: int = 1) -> Block:
        parts = [block.data[start:stop] for block, start, stop in self._shelf.runs(self._indices)]
        return Block(
            self._kind, self.num_qubits, parts[0] if len(parts) == 1 else np.concatenate(parts)
        )

    def _slice(self, rows: slice) -> Settings:
        return FileSettings(
            self._shelf, self._kind, self.num_qubits, self.seed, self._indices[rows]
        )

    def _streams(self) -> range:
        return self._indices


class FileRecords(Records):
    _shelf: Shelf[Batch]
    _indices: range

    def __init__(
        self, shelf: Shelf[Batch], indices: range, target: State | None, missing: tuple[int, ...]
    ) -> None:
        self._set(_shelf=shelf, _indices=indices, target=target, missing=missing)

    def _for_later(self) -> Records | None:
        return self if self._shelf.is_kept else None

    def _jobs(self, capacity: Capacity) -> Iterator[Job]:
        for batch, start, stop in self._shelf.runs(self._indices):
            yield from batch.take(start, stop).split(capacity)

    def _slice(self, rows: slice) -> Records:
        return FileRecords(self._shelf, self._indices[rows], self.target, ())

    def __len__(self) -> int:
        return len(self._indices)
