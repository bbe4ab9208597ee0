"""Outcomes out of Cirq's results, without importing Cirq."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._support.types import Array, is_from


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
