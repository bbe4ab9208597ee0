"""Qiskit's results, as objects and as `Result.to_dict` saves them, without importing Qiskit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._support import bits, checks
from .._support.types import Array, is_from
from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .readout import Readout, consecutive


def split_job(data: Any) -> list[Any] | None:
    """One item per circuit, if `data` is the result of a job."""
    if is_from(data, "qiskit", "Result"):
        return list(data.results)
    return list(data) if is_from(data, "qiskit", "PrimitiveResult") else None


def is_object(data: Any) -> bool:
    kinds = "Counts", "BitArray", "DataBin", "PubResult", "ExperimentResult"
    return is_from(data, "qiskit", *kinds, "QuasiDistribution", "ProbDistribution")


def read_object(data: Any, expected: Expected) -> Readout:
    if is_from(data, "qiskit", "QuasiDistribution", "ProbDistribution"):
        raise ValueError("pass whole counts, not probabilities or quasi-probabilities")
    if is_from(data, "qiskit", "ExperimentResult"):
        return read_saved(Entries.of(data.to_dict(), "a result"), expected)
    if isinstance(data, Mapping):
        header = {name: getattr(data, name, None) for name in ("creg_sizes", "memory_slots")}
        if getattr(data, "hex_raw", None) and not header["memory_slots"]:
            data = {int(key, 2): count for key, count in data.items()}  # They lack leading zeros.
        return read_saved(Entries([("data", {"counts": data}), ("header", header)]), expected)
    if is_from(data, "qiskit", "PubResult"):
        data = data.data
    if is_from(data, "qiskit", "BitArray"):
        return of_bit_array(data.array, data.num_bits)
    if not is_from(data, "qiskit", "DataBin"):
        raise TypeError(f"expected Qiskit's counts, result or BitArray, not {type(data).__name__}")
    if not len(data) or not all(is_from(r, "qiskit", "BitArray") for r in data.values()):
        raise ValueError("the result holds no measured bits; it must come from a sampler")
    parts = {name: of_bit_array(r.array, r.num_bits) for name, r in data.items()}
    return Readout.of_registers(parts, "presumed", "little")


def of_bit_array(array: Array, width: int) -> Readout:
    """From bytes of shape (..., shots, bytes), the highest first."""
    size = bits.byte_count(width)
    if array.ndim < 2 or array.shape[-1] != size or array.dtype != "uint8":
        raise ValueError(f"{width} bits a shot are no {array.dtype} array of shape {array.shape}")
    if array.size > array.shape[-2] * size:
        sets = array.size // (array.shape[-2] * size)
        raise ValueError(f"the result holds {sets} parameter sets, and a record takes one")
    packed = array.reshape(array.shape[-2:])[:, ::-1].copy()
    packed[:, -1:] &= 0xFF >> -width % 8  # A BitArray may hold anything in its padding.
    return Readout(packed, None, width, spelling="little")


def is_saved(entries: Entries) -> bool:
    return None not in (entries.get("data"), entries.inside("header").get("memoryslots"))


def read_saved(entries: Entries, expected: Expected) -> Readout:
    data, header = entries.inside("data"), entries.inside("header")
    expected = expected.stating("little", header.get("memoryslots") or None)
    if (counts := data.get("counts")) is not None:
        readout = plain_results.read_counts(Entries.of(counts, "counts"), expected)
    elif (memory := data.get("memory")) is not None:
        readout = plain_results.read_keys(memory, None, expected)
    else:
        raise ValueError("the result holds no counts; did the circuit run, and does it measure?")
    sizes = [(name, checks.integer(size, "a size")) for name, size in header.get("cregsizes") or []]
    # Only sizes are given, so they place the registers only if no bit is loose or shared.
    if sum(size for _, size in sizes) == readout.width:
        readout = readout._replace(registers=consecutive(sizes))
    return plain_results.as_stated(readout)
