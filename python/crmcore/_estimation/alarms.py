"""What all checks of the data share: their result, their budget and their tail bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Array

# The chance of a false alarm that one check may spend. There are ten such shares, and
# docs/checks.md lists them.
SHARE = 1e-4
# A message names this many circuits or stretches.
_NAMED = 8


class FailedCheck(NamedTuple):
    """The data contradict a hypothesis of the interval."""

    reason: str
    circuits: tuple[int, ...] = ()  # the suspects, by their numbers in the experiment


def is_unlikely(log_ratios: Sequence[float], chance: float) -> bool:
    """Markov's inequality for the average of some ratios, each with a mean of at most 1."""
    return bool(np.logaddexp.reduce(log_ratios) >= math.log(len(log_ratios) / chance))


def exceeds_one(values: Array, chance: float) -> bool:
    """Whether independent values, none negative, refute that their means average at most 1."""
    if values.mean() < 1.1:
        return False  # This saves time, and can only make alarms rarer.
    stakes = 0.5 * 0.25 ** np.arange(1 + math.ceil(math.log(len(values), 4)))
    excess = np.minimum(values, 1e300) - 1
    return is_unlikely([float(np.log1p(stake * excess).sum()) for stake in stakes], chance)


def divergence(share: Array | float, chance: Array | float) -> Array:
    """The exponent, per trial, of Chernoff's bound on a share above its chance."""
    share = np.clip(share, 1e-300, 1 - 1e-15)
    rest = 1 - share
    return np.asarray(share * np.log(share / chance) + rest * np.log(rest / (1 - chance)))


def urn_tail(count: int, marks: int, draws: int, least: int) -> float:
    """The chance of at least so many marked ones in a draw without replacement.

    `least` is a number that can occur, and lies above the mean. SciPy has this too, but importing
    scipy.stats would delay every certificate.
    """

    def log_ways(total: int, chosen: int) -> float:
        return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)

    first = log_ways(marks, least) + log_ways(count - marks, draws - least) - log_ways(count, draws)
    k = np.arange(least, min(marks, draws), dtype=float)
    steps = (marks - k) * (draws - k) / ((k + 1) * (count - marks - draws + k + 1))
    return math.exp(first) * (1 + float(np.cumprod(steps).sum()))


def block_starts(count: int) -> Iterator[tuple[int, Array]]:
    """Blocks of 8, 16, 32, ... places that cover the run. There are at most count/2 in all."""
    size = 8
    while 2 * size <= count:
        yield size, np.minimum(np.arange(0, count, size), count - size)
        size *= 2


def heaviest_stretch(values: Array) -> Array:
    """The consecutive places with the largest sum."""
    sums = np.concatenate([[0], np.cumsum(values)])
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return np.arange(int(np.argmin(sums[: stop + 1])), stop)


def listing(circuits: Sequence[int]) -> str:
    """Such as "circuits 3, 7 to 12, 40", from increasing numbers."""
    stretches = np.split(np.asarray(circuits), np.flatnonzero(np.diff(circuits) != 1) + 1)
    names = [f"{s[0]} to {s[-1]}" if len(s) > 1 else f"{s[0]}" for s in stretches[:_NAMED]]
    more = sum(map(len, stretches[_NAMED:]))
    rest = f" and {more} more" if more else ""
    return f"circuit{'s' * (len(circuits) > 1)} {', '.join(names)}{rest}"
