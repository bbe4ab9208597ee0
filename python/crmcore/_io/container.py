"""The container of crmcore's files: checksummed frames of JSON and arrays. See docs/formats.md."""

from __future__ import annotations

import hashlib
import json
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._support import hashing
from .._support.limits import MAX_HEADER_BYTES, at_most, reserve
from .._support.types import Array

MAGIC = b"\x89CRM\r\n\x1a\n"
VERSION = 2

_TYPES = {"|u1", "|b1", "<u8", "<i8", "<f8", "<c16"}
_PREAMBLE = struct.Struct("<8sI")
_LENGTHS = struct.Struct("<IQ")


class FileFormatError(ValueError):
    """A file is not crmcore's, or is truncated, altered, or from a newer release."""


def _with_crc(data: bytes) -> bytes:
    return data + struct.pack("<I", zlib.crc32(data))


class Writer:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        preamble = _with_crc(_PREAMBLE.pack(MAGIC, VERSION))
        file.write(preamble)
        self._previous = hashlib.sha256(preamble).digest()

    def frame(self, header: dict[str, Any], arrays: Sequence[Array] = ()) -> None:
        layout = [[array.dtype.str, list(array.shape)] for array in arrays]
        text = json.dumps({**header, "arrays": layout}, allow_nan=False).encode()
        at_most(len(text), MAX_HEADER_BYTES, "bytes in the header of a frame")
        lengths = _with_crc(_LENGTHS.pack(len(text), sum(array.nbytes for array in arrays)))
        digest = hashlib.sha256(self._previous)
        for array in (np.frombuffer(lengths + text, np.uint8), *arrays):
            for piece in hashing.pieces(array):
                digest.update(piece)
                self._file.write(piece)
        self._previous = digest.digest()
        self._file.write(self._previous)


class FrameLocation(NamedTuple):
    """Enough to read one frame again, and to notice if it has changed."""

    path: Path
    offset: int
    previous: bytes
    digest: bytes

    def read(self) -> Frame:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            frame = _read_frame(file, self.path, self.previous)
        if frame.place.digest != self.digest:
            raise FileFormatError(f"{self.path} was altered after it was opened")
        return frame


class Frame(NamedTuple):
    header: dict[str, Any]
    arrays: list[Array]
    place: FrameLocation


def _truncated(path: Path) -> FileFormatError:
    return FileFormatError(f"{path} is truncated: it ends after {path.stat().st_size} bytes")


def _altered(path: Path, offset: int) -> FileFormatError:
    return FileFormatError(
        f"{path} was altered or damaged: the checksum from byte {offset} on is wrong"
    )


def _read_checked(
    file: BinaryIO, path: Path, layout: struct.Struct
) -> tuple[bytes, tuple[Any, ...]]:
    offset, data = file.tell(), file.read(layout.size + 4)
    if len(data) < layout.size + 4:
        raise _truncated(path)
    if _with_crc(data[:-4]) != data:
        raise _altered(path, offset)
    return data, layout.unpack(data[:-4])


def _read_frame(file: BinaryIO, path: Path, previous: bytes) -> Frame:
    offset = file.tell()
    lengths, (text_size, payload_size) = _read_checked(file, path, _LENGTHS)
    if file.tell() + text_size + payload_size + 32 > path.stat().st_size:
        raise _truncated(path)
    at_most(text_size, MAX_HEADER_BYTES, f"bytes in the header of a frame of {path}")
    reserve(30 * text_size + 2 * payload_size, f"a frame of {path}")
    text = file.read(text_size)
    digest = hashlib.sha256(previous + lengths + text)
    payload = np.empty(payload_size, np.uint8)
    for piece in hashing.pieces(payload):
        file.readinto(piece)  # type: ignore[attr-defined]
        digest.update(piece)
    if file.read(32) != digest.digest():
        raise _altered(path, offset)
    try:
        header = json.loads(text)
        arrays = list(_split(payload, header["arrays"]))
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        raise FileFormatError(f"{path} has a malformed frame at byte {offset}: {error}") from None
    return Frame(header, arrays, FrameLocation(path, offset, previous, digest.digest()))


def _split(payload: Array, layout: Any) -> Iterator[Array]:
    start = 0
    for name, shape in layout:
        if name not in _TYPES or not all(type(length) is int and length >= 0 for length in shape):
            raise ValueError(f"an array of type {name} and shape {shape}")
        size = math.prod(shape) * np.dtype(name).itemsize
        array = np.require(
            payload[start : start + size].view(name).reshape(shape), requirements="A"
        )
        array.setflags(write=False)
        yield array
        start += size
    if start != len(payload):
        raise ValueError("the arrays do not fill the frame")


def is_container(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_frames(path: Path) -> Iterator[Frame]:
    """Every frame before the closing one, each verified."""
    with path.open("rb") as file:
        start = file.read(len(MAGIC))
        if not MAGIC.startswith(start):
            raise FileFormatError(f"{path} is not a crmcore file, or its first bytes were altered")
        file.seek(0)
        preamble, (_, version) = _read_checked(file, path, _PREAMBLE)
        if not 1 <= version <= VERSION:
            raise FileFormatError(
                f"{path} has format version {version}, which is newer than version {VERSION} of "
                "this release; upgrade crmcore"
            )
        previous = hashlib.sha256(preamble).digest()
        while (frame := _read_frame(file, path, previous)).header.get("type") != "end":
            yield frame
            previous = frame.place.digest
        if file.read(1):
            raise FileFormatError(f"{path} was altered: data follow its end")
