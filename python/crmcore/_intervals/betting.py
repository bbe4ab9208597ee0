"""Bets against a candidate mean, and what they have won. docs/mathematics.md has the proofs.

A bet at rate λ multiplies its capital by f(λξ)/c for each circuit, where ξ has mean zero if the
candidate is true, and c is at least the mean of f(λξ) then. So the capital of a true candidate
rarely grows, however long one waits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.types import Array

# Values are grouped in bins of this width, in units of their spread near the middle and relative
# further out. That costs about a thousandth of the variance.
_BIN = 1 / 12


class Factor(NamedTuple):
    """f(t) = 1 + t + curvature · t² from `knee` on, and constant below. It never falls."""

    curvature: Array | float
    knee: Array | float

    def __call__(self, t: Array) -> Array:
        t = np.maximum(t, self.knee)
        return np.asarray(1 + t * (1 + self.curvature * t))

    def bend(self, t: Array) -> Array:
        """At least −(ln f)″ from t on."""
        inverse, steep = 1 / self(t), np.maximum(1 - 4 * self.curvature, 0)
        return np.asarray(inverse * (2 * self.curvature + steep * inverse))


# Its mean needs only a variance, and ln f(t) ≥ t − t²/6.
QUADRATIC = Factor(1 / 3, -3 / 2)
# Its mean needs a range, and is then 1 whatever the variance.
LINEAR = Factor(0.0, -31 / 32)


class Bets(NamedTuple):
    factor: Factor  # of numbers, or of columns with one row for each candidate
    weights: Array  # (bets,), the shares of the capital at the start
    rates: Array  # (candidates, bets)


def _bins(values: Array, width: float) -> Array:
    spread = float(np.abs(values - values.mean()).mean()) or 1.0
    bins = np.rint(np.arcsinh((values - values.mean()) / spread) / width).astype(np.intp)
    return np.asarray(bins - bins.min())


class Groups(NamedTuple):
    """Circuits with nearly equal values, so that a bet's cost does not grow with their number.

    A circuit's residual, value − slope · ε, is its offset less slope · (ε − `centre`).
    """

    centre: float
    counts: Array
    offsets: Array  # the mean in each group
    slopes: Array
    offset_radius: Array  # the farthest from that mean
    slope_radius: Array

    @staticmethod
    def of(values: Array, slopes: Array) -> Groups:
        centre = float(np.clip(values.mean(), 0, 1))
        offsets = values - slopes * centre
        fine, coarse = _bins(offsets, _BIN), _bins(slopes, 8 * _BIN)
        keys = fine * (coarse.max() + 1) + coarse
        group = np.cumsum(np.bincount(keys) > 0)[keys] - 1
        counts = np.bincount(group)
        order, starts = np.argsort(group.astype(np.uint16), kind="stable"), counts.cumsum() - counts
        means = [np.bincount(group, part) / counts for part in (offsets, slopes)]
        radii = [
            np.maximum.reduceat(np.abs(part - mean[group])[order], starts)
            for part, mean in zip((offsets, slopes), means, strict=True)
        ]
        return Groups(centre, counts, *means, *radii)

    def log_gain(self, bets: Bets, side: int, at: Array) -> Array:
        """At most Σ ln f(λξ) over the circuits, for ξ = side · (slope · at − value).

        `at` broadcasts against the rates, whose shape the result has.
        """
        shift, rates = (at - self.centre)[..., None], bets.rates[..., None]
        middle = rates * (side * (self.slopes * shift - self.offsets))
        radius = rates * (self.offset_radius + self.slope_radius * np.abs(shift))
        factor = Factor(*(np.expand_dims(part, -1) for part in bets.factor))
        loss = factor.bend(middle - radius) * radius**2 / 2  # Taylor's, about the mean
        return np.asarray((np.log(factor(middle)) - loss) @ self.counts)


def log_sum(logs: Array) -> Array:
    """ln Σ exp, over the last axis."""
    return np.asarray(np.logaddexp.reduce(logs, axis=-1))


def time_to_reach(level: float, weights: Array, growth: Array) -> float:
    """When Σ weights · exp(time · growth) reaches exp(level); infinite if no bet grows."""
    if not (growth > 0).any():
        return np.inf
    logs = np.log(weights)
    early, late = 0.0, float(((level - logs)[growth > 0] / growth[growth > 0]).min())
    while late - early > 1e-4 * late:
        middle = (early + late) / 2
        early, late = (early, middle) if log_sum(logs + middle * growth) > level else (middle, late)
    return late
