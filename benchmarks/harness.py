"""Timing, and the rows of the tables. A row has `head`, `cells()`, `goal` and `is_met`."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_time(work: Callable[[], Any], budget: float = 1.5) -> tuple[float, Any]:
    """The least time of at least three runs (one, if it takes over 10 s), and the last result."""
    times: list[float] = []
    while sum(times) < budget or (len(times) < 3 and times[0] < 10):
        seconds, result = timed(work)
        times.append(seconds)
    return min(times), result


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size or unit == "µs":
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds < 999 * size
                else f"{seconds / size:.0f} {unit}"
            )
    raise AssertionError


class Ratio(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float
    goal: float  # the least ratio of their time to ours

    head = ("work", "crmcore", "peer", "peer's time", "ratio")

    @property
    def is_met(self) -> bool:
        return self.theirs >= self.goal * self.ours

    def cells(self) -> list[str]:
        ratio = self.theirs / self.ours
        shown = f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
        return [self.work, duration(self.ours), self.peer, duration(self.theirs), shown]


class Reach(NamedTuple):
    work: str
    measured: str
    goal: str
    is_met: bool

    head = ("work", "measured")

    def cells(self) -> list[str]:
        return [self.work, self.measured]
