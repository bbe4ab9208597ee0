"""The hash that ties a certificate to its data."""

from __future__ import annotations

import hashlib

import numpy as np

from .._support import hashing
from .batch import RecordBatch


class DataDigest:
    """SHA-256 over four streams, so that it does not depend on how records are batched."""

    def __init__(self) -> None:
        self._settings, self._lengths = hashlib.sha256(), hashlib.sha256()
        self._outcomes, self._counts = hashlib.sha256(), hashlib.sha256()
        self._rows = 0
        self._title = ""

    def add(self, batch: RecordBatch) -> None:
        self._title = f"{batch.settings.ensemble.name} {batch.settings.num_qubits}"
        encoding, n, data = batch.settings
        for part in (encoding.single(row, n)[1] for row in data) if encoding.is_ragged else [data]:
            hashing.update(self._settings, part)
        hashing.update(self._lengths, np.diff(batch.offsets))
        for piece, counts in zip(batch.pieces, batch.counts, strict=True):
            hashing.update(self._outcomes, piece)
            if counts is not None:
                repeated = np.flatnonzero(counts != 1)
                hashing.update(
                    self._counts, np.column_stack([self._rows + repeated, counts[repeated]])
                )
            self._rows += len(piece)

    def text(self) -> str:
        streams = (self._settings, self._lengths, self._outcomes, self._counts)
        joined = self._title.encode() + b"".join(stream.digest() for stream in streams)
        return "sha256:" + hashlib.sha256(joined).hexdigest()
