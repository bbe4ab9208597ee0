"""Cirq's results, without importing Cirq."""

from __future__ import annotations

from typing import Any

from .._support.types import is_from
from .measurement_keys import read_keys
from .plain_results import Expected
from .readout import Readout


def is_object(data: Any) -> bool:
    return is_from(data, "cirq", "Result")


def read_object(result: Any, expected: Expected) -> Readout:
    if not is_object(result):
        raise TypeError(f"expected a cirq.Result, not {type(result).__name__}")
    # A key that is measured again holds its last value, as a classical bit does.
    parts = {key: Readout.of_bits(values[:, -1]) for key, values in result.records.items()}
    return read_keys(Readout.of_registers(parts, "unknown", "big"))
