"""The hash that ties a certificate to its data."""

from __future__ import annotations

import hashlib

import numpy as np

from .._support.types import Array
from .batch import Batch


class Digest:
    """SHA-256 over four streams, so that it does not depend on how records are batched."""

    def __init__(self) -> None:
        self._settings, self._lengths, self._outcomes, self._counts = (
            hashlib.sha256() for _ in range(4)
        )
        self._rows = 0
        self._title = ""

    def add(self, batch: Batch) -> None:
        self._title = f"{batch.block.ensemble} {batch.block.num_qubits}"
        self._settings.update(_raw(batch.block.data))
        self._lengths.update(_raw(np.diff(batch.offsets)))
        for piece, counts in zip(batch.pieces, batch.counts, strict=True):
            self._outcomes.update(_raw(piece))
            if counts is not None:
                repeated = np.flatnonzero(counts != 1)
                self._counts.update(
                    _raw(np.column_stack([self._rows + repeated, counts[repeated]]))
                )
            self._rows += len(piece)

    def text(self) -> str:
        streams = (self._settings, self._lengths, self._outcomes, self._counts)
        joined = self._title.encode() + b"".join(stream.digest() for stream in streams)
        return "sha256:" + hashlib.sha256(joined).hexdigest()


def _raw(array: Array) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
