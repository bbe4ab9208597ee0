"""Checks on decoded arrays.

A checksum shows that a frame is as written, not that its writer was right. So decoding checks
every invariant that the library relies on.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import bits, checks
from .._support.types import Array
from . import tableaus
from .paulis import Paulis


def need(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"invalid {what}")


def fits(array: Array, dtype: Any, *shape: int) -> bool:
    """−1 matches any length."""
    lengths = zip(array.shape, shape, strict=False)
    return (
        array.dtype == dtype and array.ndim == len(shape) and all(b in (a, -1) for a, b in lengths)
    )


def has_clean_padding(rows: Array, n: int) -> bool:
    used = n % (8 * rows.itemsize)
    return not (used and (rows[..., -1] >> rows.dtype.type(used)).any())


def is_one(values: Any) -> bool:
    return bool(np.all(np.abs(np.asarray(values) - 1) < 1e-9))


def check_paulis(paulis: Paulis, n: int) -> None:
    need(isinstance(paulis, Paulis) and checks.qubit_count(paulis.num_qubits) == n, "Paulis")
    need(fits(paulis.negative, bool, -1), "signs")
    for part in (paulis.x, paulis.z):
        need(fits(part, np.uint64, paulis.size, bits.word_count(n)), "Paulis")
        need(has_clean_padding(part, n), "Paulis")


def check_clifford(clifford: Paulis | None, n: int) -> None:
    if clifford is not None:
        check_paulis(clifford, n)
        need(tableaus.is_valid(clifford), "tableau")


def check_unitaries(matrices: Array) -> None:
    products = np.swapaxes(matrices.conj(), -1, -2) @ matrices
    need(is_one(1 + products - np.eye(matrices.shape[-1])), "unitaries")
