"""Outcomes out of other libraries' result objects and files, without importing the libraries."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._support import bits, checks, text
from .._support.limits import reserve
from .._support.types import Array, is_from
from . import keys


def split_qiskit(data: Any) -> list[Any] | None:
    """One item per circuit, if `data` is the result of a Qiskit job."""
    if is_from(data, "qiskit", "Result"):
        return [data.get_counts(i) for i in range(len(data.results))]
    return list(data) if is_from(data, "qiskit", "PrimitiveResult") else None


def is_qiskit(data: Any) -> bool:
    return is_from(
        data, "qiskit", "Counts", "BitArray", "DataBin", "PubResult", "Result", "PrimitiveResult"
    )


def from_qiskit(data: Any, n: int) -> Mapping[Any, Any] | Array:
    """Little-endian counts, or rows packed as stim does."""
    if (circuits := split_qiskit(data)) is not None:
        if len(circuits) != 1:
            raise ValueError(f"the result holds {len(circuits)} circuits; use Records.from_results")
        data = circuits[0]
    if is_from(data, "qiskit", "PubResult"):
        data = data.data
    if is_from(data, "qiskit", "DataBin"):
        registers = list(data.values())  # in the order declared, so the lowest bits first
        if not registers or not all(is_from(r, "qiskit", "BitArray") for r in registers):
            raise ValueError("the result holds no measured bits; it must come from a sampler")
        data = registers[0] if len(registers) == 1 else registers[0].concatenate_bits(registers)
    if isinstance(data, Mapping):
        return data
    if not is_from(data, "qiskit", "BitArray"):
        raise TypeError(f"expected Qiskit's counts, result or BitArray, not {type(data).__name__}")
    if data.num_bits != n:
        hint = "; measure_all() adds a second register" if data.num_bits == 2 * n else ""
        raise ValueError(
            f"the result has {data.num_bits} bits, but the setting has {n} qubits{hint}"
        )
    if data.size != 1:
        raise ValueError(f"the result holds {data.size} parameter sets, and a record takes one")
    packed = data.array.reshape(-1, bits.byte_count(n))[:, ::-1].copy()
    packed[:, -1] &= 0xFF >> -n % 8  # A BitArray may hold anything in its padding.
    return np.asarray(packed)


def from_cirq(result: Any) -> Array:
    if not is_from(result, "cirq", "Result"):
        raise TypeError(f"expected a cirq.Result, not {type(result).__name__}")
    columns = dict(result.measurements)
    if len(columns) == 1:
        return np.asarray(next(iter(columns.values())))
    # Keys such as c_0, ..., c_10 must go by number, and differ in nothing else.
    matches = {key: re.fullmatch(r"(\D*)(\d+)(\D*)", key) for key in columns}
    numbered = {int(match[2]): columns[key] for key, match in matches.items() if match}
    patterns = {match and (match[1], match[3]) for match in matches.values()}
    if len(patterns) != 1 or sorted(numbered) != list(range(len(columns))):
        raise ValueError(
            f"the measurement keys {sorted(columns)[:4]} do not show the order of the qubits; "
            "use one key, or one per qubit numbered from 0"
        )
    return np.hstack([numbered[q] for q in range(len(columns))])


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
