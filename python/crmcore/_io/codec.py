"""Settings and records as frames, and back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._algebra.invariants import (
    fits,
    has_clean_padding,
    need,
)
from .._devices.device import Device
from .._ensembles.base import Encoding, SettingArray
from .._ensembles.registry import ENCODINGS
from .._records.batch import RecordBatch
from .._support import bits, checks
from .._support.types import Array
from ..states._state import State
from .container import Writer
from .state_codec import decode_state, encode_state


def encode_encoding(encoding: Encoding, arrays: list[Array]) -> dict[str, Any]:
    def encode(value: Any) -> dict[str, Any]:
        if isinstance(value, State):
            return {"state": encode_state(value, arrays)}
        if isinstance(value, Encoding):
            return {"encoding": encode_encoding(value, arrays)}
        return {"device": value.to_dict()} if isinstance(value, Device) else {"value": value}

    parameters = {name: encode(value) for name, value in encoding.parameters().items()}
    return {"kind": encoding.kind, "parameters": parameters}


def decode_encoding(header: dict[str, Any], arrays: list[Array]) -> Encoding:
    """Version 1 has no parameters."""
    decoders: dict[str, Callable[[Any], Any]] = {
        "state": lambda node: decode_state(node, arrays),
        "encoding": lambda node: decode_encoding(node, arrays),
        "device": Device.from_dict,
        "value": lambda node: node,
    }
    parameters = {}
    for name, value in header.get("parameters", {}).items():
        ((kind, node),) = value.items()
        parameters[name] = decoders[kind](node)
    return ENCODINGS[checks.choice(header["kind"], "the kind", list(ENCODINGS))].restored(
        parameters
    )


class SettingsWriter:
    """Parameters can be large, so each encoding that has any gets one frame, at its first use."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._numbers: dict[Encoding, int] = {}

    def _frame(self, header: dict[str, Any], settings: SettingArray, rest: list[Array]) -> None:
        encoding = settings.encoding
        header = {**header, "kind": encoding.kind, "qubits": settings.num_qubits}
        if encoding.parameters():
            if encoding not in self._numbers:
                arrays: list[Array] = []
                self._writer.frame(
                    {"type": "encoding", **encode_encoding(encoding, arrays)}, arrays
                )
            header["encoding"] = self._numbers.setdefault(encoding, len(self._numbers))
        self._writer.frame(header, [settings.data, *rest])

    def settings(self, settings: SettingArray) -> None:
        self._frame({"type": "settings"}, settings, [])

    def records(self, batch: RecordBatch) -> None:
        packed, counts = batch.flat()
        arrays = [batch.offsets, packed] if counts is None else [batch.offsets, packed, counts]
        self._frame({"type": "records", "endian": batch.endian}, batch.settings, arrays)


def decode_settings(
    encodings: Sequence[Encoding], header: dict[str, Any], arrays: list[Array]
) -> SettingArray:
    """`encodings` are those of the file's frames so far."""
    if "encoding" in header:
        encoding = encodings[checks.integer(header["encoding"], "the encoding")]
    else:
        encoding = decode_encoding(header, arrays)
    n, data = checks.qubit_count(header["qubits"]), arrays[0]
    need(n <= encoding.ensemble.max_qubits, "size")
    need(fits(data, encoding.dtype, -1, *encoding.shape(n)) and len(data), "settings")
    settings = SettingArray(encoding, n, data)
    encoding.check(settings)
    return settings


def decode_batch(
    encodings: Sequence[Encoding], header: dict[str, Any], arrays: list[Array]
) -> RecordBatch:
    settings = decode_settings(encodings, header, arrays)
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
