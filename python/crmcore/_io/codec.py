"""Settings and records as frames, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra.invariants import (
    fits,
    has_clean_padding,
    need,
)
from .._ensembles.base import SettingArray
from .._ensembles.registry import ENCODINGS
from .._records.batch import RecordBatch
from .._support import bits, checks
from .._support.types import Array


def encode_settings(settings: SettingArray) -> tuple[dict[str, Any], list[Array]]:
    return {"kind": settings.encoding.kind, "qubits": settings.num_qubits}, [settings.data]


def decode_settings(header: dict[str, Any], arrays: list[Array]) -> SettingArray:
    encoding = ENCODINGS[checks.choice(header["kind"], "the kind", list(ENCODINGS))]
    n, data = checks.qubit_count(header["qubits"]), arrays[0]
    need(n <= encoding.ensemble.max_qubits, "size")
    need(fits(data, encoding.dtype, -1, *encoding.shape(n)) and len(data), "settings")
    settings = SettingArray(encoding, n, data)
    encoding.check(settings)
    return settings


def encode_batch(batch: RecordBatch) -> tuple[dict[str, Any], list[Array]]:
    header, arrays = encode_settings(batch.settings)
    packed, counts = batch.flat()
    arrays += [batch.offsets, packed] if counts is None else [batch.offsets, packed, counts]
    return {**header, "endian": batch.endian}, arrays


def decode_batch(header: dict[str, Any], arrays: list[Array]) -> RecordBatch:
    settings = decode_settings(header, arrays)
    _, offsets, packed, *rest = arrays
    n, counts = settings.num_qubits, rest[0] if rest else None
    need(fits(packed, np.uint8, -1, bits.byte_count(n)), "outcomes")
    need(has_clean_padding(packed, n), "outcomes")
    need(
        fits(offsets, np.int64, settings.size + 1) and (offsets[1:] > offsets[:-1]).all(), "offsets"
    )
    need(offsets[0] == 0 and offsets[-1] == len(packed), "offsets")
    if counts is not None:
        need(fits(counts, np.int64, len(packed)) and (counts > 0).all(), "counts")
        need(np.add.reduceat(counts.astype(float), offsets[:-1]).max() <= 2.0**63, "counts")
    endian = header["endian"] and checks.endian(header["endian"])
    return RecordBatch(settings, [packed], [counts], offsets, endian)
