"""Sums over all Paulis that stream through the native code, one slice of X masks at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._support.limits import MAX_SUM_QUBITS, at_most, reserve
from .._support.runtime import Execution
from .._support.types import Array

# Paulis in one slice: about a tenth of a second of work.
_SLICE_ENTRIES = 1 << 26


def _one_slice(
    kernel: Callable[..., Array], arguments: tuple[Any, ...], threads: int, masks: range
) -> Array:
    return np.asarray(
        kernel(*arguments, masks.start, masks.stop, threads).reshape(len(masks), -1).sum(axis=0)
    )


def sum_over_paulis(
    kernel: Callable[..., Array],
    vectors: Array,
    arguments: tuple[Any, ...],
    forms: int,
    execution: Execution,
) -> list[float]:
    """Slices and their order are fixed, so threads and executors do not change a bit."""
    d = vectors.shape[1]
    check_sum(d.bit_length() - 1)
    reserve(vectors.nbytes + 8 * d * (forms + 1) * execution.threads, "a sum over all Paulis")
    step = max(64, _SLICE_ENTRIES // (d * forms))
    slices = [range(start, min(d, start + step)) for start in range(0, d, step)]
    parts = []
    with execution.bar(len(slices), "slices") as advance:
        for part in execution.map(
            partial(_one_slice, kernel, (vectors, *arguments), execution.threads), slices
        ):
            parts.append(part)
            advance(1)
    return [math.fsum(column) for column in zip(*parts, strict=True)]


def check_sum(n: int) -> None:
    at_most(n, MAX_SUM_QUBITS, "qubits in a sum over all Paulis")
