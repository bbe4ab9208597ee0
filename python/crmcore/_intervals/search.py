"""The smallest interval around all infidelities that a test does not reject."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

# True only if the test rejects every infidelity in [low, high].
Rejects: TypeAlias = Callable[[float, float], bool]

# The ends of an interval are found to this relative width, and rounded outward.
RESOLUTION = 1e-6
# Where the statistic runs along its threshold, the search stops here and keeps what is undecided.
_MAX_CELLS = 1500


class InconsistentDataError(ValueError):
    """No infidelity explains the data under the assumption made."""


def _outermost(rejects: Rejects, from_below: bool) -> float | None:
    cells = [(0.0, 1.0)]
    for _ in range(_MAX_CELLS):
        low, high = cells.pop()
        if rejects(low, high):
            if not cells:
                return None
        elif high - low <= RESOLUTION * high or high < 1e-18:
            return low if from_below else high
        else:
            halves = [(low, (low + high) / 2), ((low + high) / 2, high)]
            cells += reversed(halves) if from_below else halves
    return cells[-1][0 if from_below else 1]


def hull(rejects: Rejects) -> tuple[float, float] | None:
    """The kept set need not be connected. None if it is empty."""
    low, high = _outermost(rejects, from_below=True), _outermost(rejects, from_below=False)
    return None if low is None or high is None else (low, high)
