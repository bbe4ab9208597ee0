"""Intervals for the average infidelity so far, when the state changes from circuit to circuit.

That average moves as circuits are added. So bets that are chosen by the candidate would change with
it, and here every candidate meets the same bets instead.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._support.types import Array
from .betting import QUADRATIC, Bets, Groups
from .sequential import SequentialTest, Winnings
from .strategy import Strategy, best_rate

# Each bet is made for one of these infidelities, and for a gap this many octaves above the plan's.
_CENTRES = 0.5 ** np.arange(1, 21)
_OCTAVES = np.array([0, -2, -1, 1, 2])


def drift_bets(
    strategy: Strategy, side: int, shots: float, guess: float | None
) -> tuple[Bets, Array]:
    """The bets, and the centre c of each. Its factor is f(λ · side · (c − value))."""
    centres = _CENTRES
    weights = np.full((len(centres), len(_OCTAVES)), 1 / (len(centres) * len(_OCTAVES)))
    if guess is not None:
        rest = (1 - strategy.planned_weight) / 2
        planned = np.full(len(_OCTAVES), rest / (len(_OCTAVES) - 1))
        planned[0] = strategy.planned_weight
        end = min(guess * max(1 + side * strategy.rtol, 0.5), 1)
        centres, weights = np.append(centres, end), np.vstack([rest * weights, planned])
    gap, variance = strategy.aim(side, centres, shots)
    rates = best_rate(gap * 2.0**_OCTAVES, variance)
    return Bets(QUADRATIC, weights.ravel(), rates.reshape(1, -1)), centres.repeat(len(_OCTAVES))


class DriftingTest(SequentialTest):
    """`square` bounds the mean of E(value − ε)² on a cell, where ε is the values' average mean.

    The bets are chosen for `shots`, and for the `guess` that the run was planned with, if any.
    """

    def __init__(
        self,
        values: Array,
        shots: float,
        square: Callable[[float, float], float],
        strategy: Strategy,
        guess: float | None,
    ) -> None:
        self.strategy, self.size, self._square = strategy, len(values), square
        groups = Groups.of(values, np.ones(len(values)))
        self._bets = {side: drift_bets(strategy, side, shots, guess) for side in (-1, 1)}
        self._gains = {
            side: groups.log_gain(bets, side, centres)
            for side, (bets, centres) in self._bets.items()
        }

    def _winnings(self, side: int, lows: Array, highs: Array) -> tuple[Array, Array]:
        bets, centres = self._bets[side]
        # The mean of λξ, if either end of the cell is true. The price is convex in it.
        ends = (bets.rates * side * (centres - end[:, None]) for end in (lows, highs))
        price = np.maximum(*(mean + mean**2 / 3 for mean in ends))
        squares = np.array(list(map(self._square, lows.tolist(), highs.tolist())))
        price += bets.rates**2 * squares[:, None] / 3
        return bets.weights, self._gains[side] - self.size * np.log1p(price)

    def ladders(self) -> Sequence[Winnings]:
        return [self._winnings]
