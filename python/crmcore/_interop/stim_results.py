"""Outcomes out of stim's sample files."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .._support import bits, checks, keys, text
from .._support.limits import reserve
from .._support.types import Array
from .plain_results import Expected
from .readout import Readout


def read_file(path: str | os.PathLike[str], format: str | None, expected: Expected) -> Readout:
    path = Path(path)
    format = checks.choice(format or path.suffix[1:].lower(), "format", ("01", "b8"))
    size = path.stat().st_size
    reserve(2 * size if format == "b8" else size // 2, "the file of samples")
    return _read_bytes(path, expected) if format == "b8" else _read_lines(path, expected)


def _read_bytes(path: Path, expected: Expected) -> Readout:
    n, packed = expected.width, np.fromfile(path, np.uint8)
    if not expected.is_width_known:
        raise ValueError(
            "a b8 file does not say how many bits a shot has; give the positions of the "
            "outcome's bits with register= (or --register), or use the format 01"
        )
    if len(packed) % bits.byte_count(n):
        raise ValueError(f"{len(packed)} bytes are not whole shots of {n} qubits; is it truncated?")
    packed = packed.reshape(-1, bits.byte_count(n))
    bits.check_padding(packed, n)
    return Readout(packed, None, n)


def _read_lines(path: Path, expected: Expected) -> Readout:
    first = next(text.line_chunks(path), b"").lstrip().partition(b"\n")[0].decode()
    n = expected.stating("big").readout(first).width
    pieces, number = [np.zeros((0, bits.byte_count(n)), np.uint8)], 1
    for chunk in text.line_chunks(path):
        pieces.append(_pack_lines(chunk, n, number))
        number += chunk.count(b"\n")
    return Readout(np.concatenate(pieces), None, n)


def _pack_lines(chunk: bytes, n: int, first_line: int) -> Array:
    if len(chunk) % (n + 1) == 0:
        rows = np.frombuffer(chunk, np.uint8).reshape(-1, n + 1)
        if ((rows[:, :n] | 1) == ord("1")).all():
            return bits.pack(rows[:, :n] & 1)
    shots = []
    for number, line in enumerate(chunk.decode().split("\n"), first_line):
        try:
            shots += [keys.key_bits(line.strip(), n, "big")] if line.strip() else []
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return keys.pack_bit_strings(shots, n)
