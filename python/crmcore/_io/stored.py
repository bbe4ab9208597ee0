"""Settings and records that are read from their file frame by frame, as they are needed."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from .._ensembles.base import Encoding, SettingArray
from .._records.batch import BatchSource, Capacity, RecordBatch
from .._records.postselection import Postselection
from .._records.sequences import RecordSequence
from .._settings.sequences import SettingSequence
from .._support.types import Array
from ..states._state import State
from .container import Frame, FrameLocation

T = TypeVar("T", SettingArray, RecordBatch)


class FrameIndex(Generic[T]):
    """The frames of one type. Those of a small file stay in memory."""

    def __init__(self, decode: Callable[[dict[str, Any], list[Array]], T], keep: bool) -> None:
        self._decode: Callable[[dict[str, Any], list[Array]], T] = decode
        self.is_kept = keep
        self._entries: list[T | FrameLocation] = []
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
        if not isinstance(entry, FrameLocation):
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


class FileSettings(SettingSequence):
    _frames: FrameIndex[SettingArray]

    def __init__(
        self,
        frames: FrameIndex[SettingArray],
        encoding: Encoding,
        n: int,
        seed: int | None,
        indices: range,
    ) -> None:
        self._set(_frames=frames, encoding=encoding, num_qubits=n, seed=seed, streams=indices)

    def array(self, threads: int = 1) -> SettingArray:
        parts = [frame.data[start:stop] for frame, start, stop in self._frames.runs(self.streams)]
        data = parts[0] if len(parts) == 1 else self.encoding.join(parts)
        return SettingArray(self.encoding, self.num_qubits, data)

    def take(self, rows: slice) -> SettingSequence:
        indices = self.streams[rows]
        return FileSettings(self._frames, self.encoding, self.num_qubits, self.seed, indices)


class FileRecords(RecordSequence):
    _frames: FrameIndex[RecordBatch]
    _indices: range

    def __init__(
        self,
        frames: FrameIndex[RecordBatch],
        indices: range,
        target: State | None,
        missing: tuple[int, ...],
        postselection: Postselection | None,
    ) -> None:
        self._set(_frames=frames, _indices=indices, target=target, missing=missing)
        self._set(postselection=postselection)

    def for_later(self) -> RecordSequence | None:
        return self if self._frames.is_kept else None

    def sources(self, capacity: Capacity) -> Iterator[BatchSource]:
        for batch, start, stop in self._frames.runs(self._indices):
            yield from batch.take(start, stop).split(capacity)

    def take(self, rows: slice) -> RecordSequence:
        return FileRecords(self._frames, self._indices[rows], self.target, (), self.postselection)

    def __len__(self) -> int:
        return len(self._indices)
