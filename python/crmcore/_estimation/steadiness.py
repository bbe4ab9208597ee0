"""Checks that one state, or states within the stated drift, can have given all the results.

Each takes a range of infidelities, and can only become more lenient as that range grows.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from .._intervals.catoni import influence
from .._intervals.evidence import Evidence
from .._support.types import Array
from .alarms import (
    SHARE,
    FailedCheck,
    block_starts,
    divergence,
    exceeds_one,
    heaviest_stretch,
)
from .blanks import Blanks

# A circuit is named for its spread from this many standard deviations on.
_OUTLYING = 10
_ROUNDING = 1e-9

# What a check found, and the places of its suspects among the records.
_Finding: TypeAlias = tuple[str, Array]
_NOWHERE = np.zeros(0, int)


class Steadiness(NamedTuple):
    evidence: Evidence
    blanks: Blanks
    # Every shot's deficit lies in [−below, above], and has mean zero under the target.
    shot_range: tuple[Array, Array] | None

    def _residuals(self, low: float, high: float) -> Array:
        """The least, in size, for any infidelity in the range."""
        values, slopes = self.evidence.values, self.evidence.slopes
        return np.asarray(values - np.clip(values, slopes * low, slopes * high))

    def _mean(self, low: float, high: float) -> _Finding | None:
        values, slopes = self.evidence.values, self.evidence.slopes
        mean, slope = float(values.mean()), float(np.mean(slopes))
        radius = math.sqrt(self.evidence.variance(low, high) / (len(values) * SHARE))
        if slope * low - radius <= mean <= slope * high + radius:
            return None
        finding = f"the mean over the circuits, {mean:.4g}, lies far outside the interval"
        return finding, _NOWHERE

    def _spread(self, low: float, high: float) -> _Finding | None:
        shots = self.evidence.shots
        weights = np.sqrt(np.minimum(1, shots / np.median(shots)))
        variance = self.evidence.weighted_variance(low, high, weights)
        squares = np.minimum(np.abs(weights * self._residuals(low, high)), 1e100) ** 2 / variance
        if not exceeds_one(squares, SHARE):
            return None
        finding = f"the circuits' variance is at least {squares.mean():.3g} times its bound"
        return finding, np.flatnonzero(squares > _OUTLYING**2)

    def _range(self, low: float, high: float) -> _Finding | None:
        if self.shot_range is None:
            return None
        # Scaled to [0, 1], a shot's score is an effect, and measuring cannot lower a fidelity.
        deficits, (above, below) = self.blanks.deficits, self.shot_range
        width, worst = above + below, self.evidence.worst(high)
        level = math.log(2 * len(deficits) / SHARE)

        def beyond(of_target: Array, excess: Array) -> Array:
            angles = np.arcsin(np.sqrt(of_target / width)) + math.asin(math.sqrt(worst))
            allowed = np.sin(np.minimum(angles, math.pi / 2)) ** 2 + _ROUNDING
            found = np.minimum((of_target + excess) / width, 1)
            places = np.flatnonzero(found > allowed)
            exponents = self.evidence.shots[places] * divergence(found[places], allowed[places])
            return places[exponents > level]

        # Results that are too good, such as zeros from a stuck readout, cancel real errors.
        sides = {"worse": beyond(below, deficits), "better": beyond(above, -deficits)}
        if not (words := " or ".join(word for word, places in sides.items() if len(places))):
            return None
        finding = f"some results are {words} than any state of infidelity {worst:.3g} can give"
        return finding, np.concatenate([*sides.values()])

    def _stretch(self, low: float, high: float) -> _Finding | None:
        """Catoni's test on blocks of consecutive circuits."""
        evidence, count = self.evidence, len(self.evidence.shots)
        worst = evidence.worst(high)
        excess = evidence.values - evidence.slopes * worst
        level = math.log(64 * count / (SHARE / 2))  # Each block takes one of 128 rates.
        sums = np.concatenate([[0], np.cumsum(excess)])
        per_shot = np.concatenate([[0], np.cumsum(1 / evidence.shots)])
        between, within = evidence.of_one_circuit(worst)
        for size, starts in block_starts(count):
            variances = size * between + within * (per_shot[starts + size] - per_shot[starts])
            rates = 2 ** np.clip(np.rint(np.log2(2 * level / variances) / 2), -64, 63)
            needed = level + rates**2 * variances / 2
            # Only blocks with a large plain sum are tested, which can only make alarms rarer.
            for i in np.flatnonzero(rates * (sums[starts + size] - sums[starts]) > needed):
                if influence(rates[i] * excess[starts[i] : starts[i] + size]) > needed[i]:
                    finding = "a stretch of the run is much worse than the rest"
                    return finding, heaviest_stretch(excess)
        return None

    def _cluster(self, low: float, high: float) -> _Finding | None:
        places = self.blanks.clustered(SHARE / 2) if self.evidence.drift == 1 else _NOWHERE
        finding = "in a stretch of the run, the results look unrelated to the target"
        return (finding, places) if len(places) else None

    def _findings(self, low: float, high: float) -> list[_Finding]:
        checks = self._range, self._stretch, self._cluster, self._spread, self._mean
        return [finding for check in checks if (finding := check(low, high))]

    def failed(self, interval: tuple[float, float] | None) -> list[FailedCheck]:
        """`interval` is the one to be reported. If the data fit it, nothing more is computed."""
        if interval is not None and not self._findings(*interval):
            return []
        wide = self.evidence.test(2 * SHARE).hull()
        found = self._findings(*wide) if wide else [("no infidelity fits the data", _NOWHERE)]
        if not found:
            return []
        texts, places = zip(*found, strict=True)
        return [
            self.blanks.report("; ".join(texts), np.concatenate([*places, self.blanks.scattered()]))
        ]
