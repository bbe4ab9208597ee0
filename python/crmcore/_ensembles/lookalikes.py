"""Telling Cliffords from Haar-random unitaries, when both are given as matrices."""

from __future__ import annotations

import math

import numpy as np

from .._support.types import Array

_TOLERANCE = 1e-4  # far above the rounding of single precision
# A Haar-random row of any length passes for a stabilizer state with at most this probability.
_CHANCE = 1e-6


def count_stabilizer_rows(rows: Array) -> int:
    """How many rows have entries 0, ±c and ±ic alone, as every row of a Clifford has."""
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)
    ratios = rows / largest
    return int(np.count_nonzero(np.abs(ratios - ratios.round()).max(axis=1) < _TOLERANCE))


def too_many_cliffords(circuits: int, found: int, chance: float, advice: str) -> str | None:
    """By a union bound over the sets of `found` settings."""
    if not found or found * math.log(circuits * _CHANCE) - math.lgamma(found + 1) > math.log(
        chance
    ):
        return None
    return (
        f"{found} of {circuits} settings are Cliffords given as matrices, which stand for "
        f"Haar-random unitaries and their smaller variance; use {advice}"
    )
