"""Outcomes out of Qiskit's results, without importing Qiskit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import bits
from .._support.types import Array, is_from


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
