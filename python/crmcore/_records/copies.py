"""The same results, read twice. docs/checks.md derives the test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from .. import _core
from .._support.types import Array

# The chance that honest records are taken for copies.
_CHANCE = 1e-6
# Each test looks at so many pairs, and past so many shots their chance would lose its digits.
_MOST_PAIRS, _MOST_SHOTS = 1000, 10**11

_Pair: TypeAlias = tuple[int, int]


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


class _Run:
    def __init__(self, settings: Array, lengths: Array, packed: Array, counts: Array) -> None:
        self.settings, self.packed, self.counts = settings, packed, counts
        self.starts = np.concatenate([[0], np.cumsum(lengths)])
        self.prints = _fingerprints(self.starts[:-1], packed, counts)
        self.shots = np.add.reduceat(counts, self.starts[:-1])

    def surprise(self, pair: _Pair) -> float | None:
        """−log p, if the two records have the same counts."""
        if self.prints[pair[0]] != self.prints[pair[1]] or self.shots[pair[0]] > _MOST_SHOTS:
            return None
        rows = (slice(*self.starts[record : record + 2]) for record in pair)
        first, second = (_core.merge_outcomes(self.packed[r], self.counts[r]) for r in rows)
        return -_log_chance(first[1]) if all(map(np.array_equal, first, second)) else None

    def neighbours(self, order: Array, are_alike: Array) -> Iterator[_Pair]:
        """Pairs that are next to each other in the order, with no record in common."""
        used = -1
        for place in np.flatnonzero(are_alike)[:_MOST_PAIRS].tolist():
            if place != used:
                used = place + 1
                yield int(order[place]), int(order[used])

    def any_copies(self, candidates: int) -> list[_Pair]:
        """Finds a few copies anywhere, if they have many shots."""
        order = np.lexsort((self.prints, self.settings, -self.shots))
        are_alike = (np.diff(self.settings[order]) == 0) & (np.diff(self.prints[order]) == 0)
        pairs = self.neighbours(order, are_alike)
        gains = {pair: (self.surprise(pair) or 0) - math.log(candidates) for pair in pairs}
        gains = {pair: gain for pair, gain in gains.items() if gain > 0}
        return list(gains) if sum(gains.values()) >= 1 + math.log(2 / _CHANCE) else []

    def copied_round(self) -> list[_Pair]:
        """Bets on each setting's successive records, and so needs only a few shots in each."""
        order = np.argsort(self.settings, kind="stable")
        pairs = self.neighbours(order, np.diff(self.settings[order]) == 0)
        surprises = {pair: self.surprise(pair) for pair in pairs}
        equal = {pair: surprise for pair, surprise in surprises.items() if surprise is not None}
        wealth = np.logaddexp(0, list(equal.values())).sum() - len(surprises) * math.log(2)
        return list(equal) if wealth >= math.log(2 / _CHANCE) else []


def copied_records(settings: Array, lengths: Array, packed: Array, counts: Array) -> str | None:
    """Says so, if records of one setting have equal counts beyond what chance explains.

    Record i has the setting number settings[i], and the next lengths[i] rows of the outcomes.
    """
    sizes = np.bincount(settings)
    if not (candidates := int((sizes * (sizes - 1)).sum()) // 2):
        return None
    run = _Run(settings, lengths, packed, counts)
    if not (pairs := run.any_copies(candidates) or run.copied_round()):
        return None
    first, second = min(pairs)
    others = f", as do {len(pairs) - 1} more pairs" if pairs[1:] else ""
    return (
        f"records {first} and {second} have the same setting and exactly the same counts{others}. "
        "Shots that are read twice make the interval too narrow; read each result once"
    )
