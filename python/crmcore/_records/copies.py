"""The same results, read twice. docs/checks.md derives the test."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._support.types import Array

# The chance that honest records are taken for copies.
_CHANCE = 1e-6
# Of the pairs that are alike, so many are looked at. That can only make alarms rarer.
_MOST_PAIRS = 1000


def _log_chance(counts: Array) -> float:
    """That twice these counts, dealt at random into two equal piles, give these counts in each."""

    def log_ways(half: int) -> float:
        return math.lgamma(2 * half + 1) - 2 * math.lgamma(half + 1)

    values, repeats = np.unique(counts, return_counts=True)
    ways = np.dot(repeats, [log_ways(value) for value in values.tolist()])
    return float(ways) - log_ways(int(counts.sum()))


def _fingerprints(starts: Array, packed: Array, counts: Array) -> Array:
    """For each record, a number that depends on its counts, but not on the order of its rows."""
    mixed = np.ones(len(packed), np.uint64)
    for column in packed.T[:16]:
        mixed = (mixed ^ mixed >> np.uint64(29) ^ column) * np.uint64(0x9E3779B97F4A7C15)
    return np.add.reduceat((mixed ^ mixed >> np.uint64(32)) * counts.astype(np.uint64), starts)


def copied_records(settings: Array, lengths: Array, packed: Array, counts: Array) -> str | None:
    """Says so, if records of one setting have equal counts beyond what chance explains.

    Record i has the setting number settings[i], and the next lengths[i] rows of the outcomes.
    """
    sizes = np.bincount(settings)
    if not (candidates := int((sizes * (sizes - 1)).sum()) // 2):
        return None
    ends = np.cumsum(lengths)
    starts = ends - lengths
    prints, shots = _fingerprints(starts, packed, counts), np.add.reduceat(counts, starts)
    order = np.lexsort((prints, settings, -shots))
    is_alike = (np.diff(settings[order]) == 0) & (np.diff(prints[order]) == 0)

    def outcomes(record: int) -> tuple[Array, Array]:
        rows = slice(starts[record], ends[record])
        return _core.merge_outcomes(packed[rows], counts[rows])

    evidence, pairs, used = 0.0, [], -1
    for place in np.flatnonzero(is_alike)[:_MOST_PAIRS].tolist():
        pair = order[place : place + 2].tolist()
        if place == used or not all(map(np.array_equal, *map(outcomes, pair))):
            continue
        used = place + 1
        if (gain := -_log_chance(outcomes(pair[0])[1]) - math.log(candidates)) > 0:
            evidence += gain
            pairs.append(pair)
    if evidence < 1 - math.log(_CHANCE):
        return None
    first, second = min(pairs)
    others = f", as do {len(pairs) - 1} more pairs" if pairs[1:] else ""
    return (
        f"records {first} and {second} have the same setting and exactly the same counts{others}. "
        "Shots that are read twice make the interval too narrow; read each result once"
    )
