"""Intervals that hold after every circuit at once."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.types import Array
from .betting import Groups, log_sum, time_to_reach
from .method import log_term
from .strategy import EDGES, Ladder, Strategy, piece_of

# The ends of an interval are found to this relative width, and rounded outward.
_RESOLUTION = 1e-5
# A cell that is not rejected whole is cut into this many.
_CUTS = 12
# Where the capital runs along its threshold, the search stops here and keeps what is undecided.
_MAX_STEPS = 100


# (side, lows, highs) to the weights of some bets, and at most the logarithm of what each has won
# against each cell.
Winnings: TypeAlias = Callable[[int, Array, Array], tuple[Array, Array]]


class SequentialTest(ABC):
    """A candidate is rejected once the bets of one side have multiplied their capital by 2/δ."""

    name = "sequential betting test"
    strategy: Strategy
    size: int  # the number of circuits

    @abstractmethod
    def ladders(self) -> Sequence[Winnings]:
        """All the bets. Later ladders are evaluated only where earlier ones do not suffice."""

    def rejects(self, side: int, lows: Array, highs: Array) -> Array:
        """For cells [low, high) within one piece each, whether that side rejects all of it."""
        level, capital = log_term(self.strategy.delta), np.full(len(lows), -np.inf)
        for winnings in self.ladders():
            if (rows := capital < level).any():
                weights, logs = winnings(side, lows[rows], highs[rows])
                capital[rows] = np.logaddexp(capital[rows], log_sum(np.log(weights) + logs))
        return np.asarray(capital >= level)

    def _end(self, side: int) -> float | None:
        """Everything beyond it is rejected. None if nothing is left."""
        cells: list[tuple[float, float]] = []  # not rejected, the outermost last
        edges = EDGES
        for _ in range(_MAX_STEPS):
            kept = ~self.rejects(side, edges[:-1], edges[1:])
            cells += list(zip(edges[:-1][kept], edges[1:][kept], strict=True))[::side]
            if not cells:
                return None
            low, high = cells.pop()
            if high - low <= _RESOLUTION * high or low == 0:
                break
            edges = np.linspace(low, high, _CUTS + 1)
        return float(high if side > 0 else low)

    def hull(self) -> tuple[float, float] | None:
        """An interval around all that is not rejected, or None if that is nothing."""
        low, high = self._end(-1), self._end(1)
        return None if low is None or high is None or low > high else (low, high)

    def more_circuits(self, side: int, candidate: float) -> int | None:
        """About how many more would reject it, if they were like these. None if no number would."""
        at = np.array([candidate])
        parts = [winnings(side, at, at) for winnings in self.ladders()]
        weights, logs = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        total = time_to_reach(log_term(self.strategy.delta), weights, logs[0] / self.size)
        return max(1, math.ceil(total) - self.size) if total < math.inf else None


class ShotClass(NamedTuple):
    """Circuits whose shots agree within a factor of two."""

    groups: Groups
    size: int
    nominal: float  # the shots that their bets are chosen for
    per_shot: float  # the mean of 1/shots
    fewest: float

    @staticmethod
    def of(values: Array, slopes: Array, shots: Array, nominal: float) -> ShotClass:
        per_shot, fewest = float(np.mean(1 / shots)), float(shots.min())
        return ShotClass(Groups.of(values, slopes), len(values), nominal, per_shot, fewest)


def _shot_classes(values: Array, slopes: Array, shots: Array) -> Iterator[ShotClass]:
    """A circuit's class depends on its own shots and the first circuit's, never on later ones."""
    octaves = np.rint(np.log2(shots / shots[0]))
    for octave in range(int(octaves.min()), int(octaves.max()) + 1):
        if (rows := octaves == octave).any():
            yield ShotClass.of(values[rows], slopes[rows], shots[rows], shots[0] * 2.0**octave)


class SteadyTest(SequentialTest):
    """Under infidelity ε, values − slopes · ε has mean zero and obeys the strategy's bounds.

    The slopes are not negative. Circuits are independent, and their numbers of shots do not depend
    on their settings.
    """

    def __init__(
        self, values: Array, slopes: Array | float, shots: Array, strategy: Strategy
    ) -> None:
        self.strategy, self.size = strategy, len(values)
        self._classes = list(_shot_classes(values, np.broadcast_to(slopes, values.shape), shots))

    def _winnings(
        self, ladder: Ladder, side: int, lows: Array, highs: Array
    ) -> tuple[Array, Array]:
        logs, nearest = np.zeros(1), (lows if side > 0 else highs)[:, None]
        for part in self._classes:
            bets = ladder(side, piece_of(lows), part.nominal)
            price = self.strategy.log_price(bets, side, lows, highs, part.per_shot, part.fewest)
            logs = logs + part.groups.log_gain(bets, side, nearest) - part.size * price
        return bets.weights, logs

    def ladders(self) -> Sequence[Winnings]:
        return [partial(self._winnings, ladder) for ladder in self.strategy.ladders]
