"""Outcomes out of stim's sample files."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .._support import bits, checks, keys, text
from .._support.limits import reserve
from .._support.types import Array


def from_stim_file(path: str | os.PathLike[str], format: str | None, n: int) -> Array:
    path = Path(path)
    format = checks.choice(format or path.suffix[1:].lower(), "format", ("01", "b8"))
    width = bits.byte_count(n)
    size = path.stat().st_size
    reserve(2 * size if format == "b8" else size // 2, "the file of samples")
    if format == "b8":
        if size % width:
            raise ValueError(f"{size} bytes are not whole shots of {n} qubits; is it truncated?")
        return np.fromfile(path, np.uint8).reshape(-1, width)
    pieces, number = [np.zeros((0, width), np.uint8)], 1
    for chunk in text.line_chunks(path):
        pieces.append(_pack_lines(chunk, n, number))
        number += chunk.count(b"\n")
    return np.concatenate(pieces)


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
