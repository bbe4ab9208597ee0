"""Bounds on how far a circuit's value overshoots a level, from its range and its shots' tail."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._support.types import Array

# A range may leave out circuits that are this unlikely.
NEGLECTED = 1e-18


class Strata(NamedTuple):
    """Kinds of circuit, along the last axis. z is how far a shot's value lies on one side of ε.

    Given the circuit, the mean of z is at most `shift + y`, for some 0 ≤ y ≤ `reach`.
    """

    probability: Array | float
    shift: Array | float
    shot_variance: Array | float
    shot_reach: Array | float  # at least z less its mean, in every shot; positive
    reach: Array | float = 0.0
    mean_square: Array | float = 0.0  # at least the mean of y² over the circuits of the stratum


def shots_excess(
    variance: Array | float, reach: Array | float, shots: float, level: Array
) -> Array:
    """At least E(m − level)₊, for the mean m of independent shots with mean 0, each ≤ `reach`."""
    spread = np.maximum(variance / shots, 1e-100)
    by_variance = spread / (2 * (np.sqrt(spread + level**2) + np.abs(level)))
    # (m − level)₊ ≤ exp(θ(m − level) − 1)/θ for every θ > 0, and Bennett bounds E exp(θm).
    # This θ is the best one for a normal law, lowered as for a Poisson law.
    step, above = reach / shots, np.maximum(level, 0)
    tilt = np.log1p(step * (above + np.sqrt(above**2 + 4 * spread)) / (2 * spread))  # θ · step
    cumulant = (
        spread / step**2 * np.where(tilt < 1e-3, tilt**2 / 2 * (1 + tilt), np.expm1(tilt) - tilt)
    )
    by_bennett = np.exp(np.minimum(cumulant - tilt * above / step - 1, 100)) * step / tilt
    return np.asarray(np.minimum(by_variance, by_bennett) + np.maximum(-level, 0))


class ValueRange(ABC):
    """The law of z = side · (value − slope · ε), for every state of infidelity ε in [low, high]."""

    @abstractmethod
    def strata(self, side: int, low: Array, high: Array) -> Strata:
        """They may leave out circuits whose probability is at most `NEGLECTED`."""

    def excess(self, side: int, low: Array, high: Array, shots: float, level: Array) -> Array:
        """At least E(z − level)₊ over the strata, for `shots` or more. The arrays broadcast."""
        kinds = self.strata(side, low[..., None], high[..., None])
        room = level[..., None] - kinds.shift
        bound = shots_excess(kinds.shot_variance, kinds.shot_reach, shots, room - kinds.reach)
        if np.any(kinds.reach):
            # Few circuits come near the reach. Give the shots a margin, and y the rest of the room.
            margin = np.minimum(3 * np.sqrt(kinds.shot_variance / shots), room / 2)
            rest, reach = np.maximum(room - margin, 1e-100), np.maximum(kinds.reach, 1e-100)
            worst = np.minimum(2 * rest, reach)  # where (y − rest)/y² peaks
            split = kinds.mean_square * np.maximum(worst - rest, 0) / worst**2
            split = split + shots_excess(kinds.shot_variance, kinds.shot_reach, shots, margin)
            bound = np.where(room > 0, np.minimum(bound, split), bound)
        return np.asarray((kinds.probability * bound).sum(axis=-1))
