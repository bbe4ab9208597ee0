"""The lists of a device, checked and in their plain form."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._support import checks
from .._support.limits import reserve
from .._support.types import Array


def line(n: int) -> Array:
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


def all_pairs(n: int) -> Array:
    reserve(64 * n * n, f"the list of all pairs of {n} qubits")
    return np.column_stack(np.triu_indices(n, 1))


GRAPHS = {"line": line, "all_to_all": all_pairs}


def qubit_labels(qubits: Iterable[int]) -> tuple[int, ...]:
    if not isinstance(qubits, Iterable):
        raise TypeError(f"qubits must be a list of numbers, not {type(qubits).__name__}")
    labels = tuple(checks.integer(q, "each of the qubits") for q in qubits)
    if len(set(labels)) < len(labels):
        repeated = next(q for q in labels if labels.count(q) > 1)
        raise ValueError(f"qubit {repeated} is listed twice in qubits")
    return labels


def pairs(edges: Any, n: int) -> Array:
    if isinstance(edges, Iterable) and not isinstance(edges, (np.ndarray, str)):
        edges = list(edges)
    array = checks.numeric(edges, "edges")
    if array.shape in ((0,), (0, 2)):
        return np.zeros((0, 2), np.int64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"edges must be pairs of qubits, not of shape {array.shape}")
    if array.dtype.kind not in "iu":
        raise TypeError(f"edges must hold integers, not {array.dtype}")
    wrong = ((array < 0) | (array >= n)).any(axis=1) | (array[:, 0] == array[:, 1])
    if wrong.any():
        raise ValueError(
            f"the edge {array[wrong][0].tolist()} must join two of the qubits 0 to {n - 1}"
        )
    return array.astype(np.int64)


def error_rates(value: Any, name: str, count: int, each: str) -> Array:
    array = checks.numeric(value, name)
    if array.dtype.kind in "bc":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each {each} ({count}), "
            f"not of shape {array.shape}"
        )
    wrong = ~((array >= 0) & (array <= 1))
    if wrong.any():
        raise ValueError(f"{name} must be between 0 and 1, not {array[wrong].flat[0]}")
    return np.array(np.broadcast_to(array, count), float)


def best_live(directed: Array, errors: Array) -> tuple[Array, Array]:
    """The best entry of each pair, in ascending order of the pairs, unless it is dead."""
    low, high = directed.min(axis=1), directed.max(axis=1)
    order = np.lexsort((directed[:, 0], errors, high, low))
    is_best = (np.diff(low[order], prepend=-1) != 0) | (np.diff(high[order], prepend=-1) != 0)
    kept = order[is_best & (errors[order] < 1)]
    return directed[kept], errors[kept]


def cut_off(edges: Array, n: int) -> list[int]:
    """The qubits that no path joins to qubit 0."""
    roots = np.arange(n)  # the lowest qubit that each is known to reach
    while (np.diff(ends := np.sort(roots[edges], axis=1)) != 0).any():
        np.minimum.at(roots, ends[:, 1], ends[:, 0])
        while (roots[roots] != roots).any():
            roots = roots[roots]
    return list(np.flatnonzero(roots).tolist())
