"""Circuits whose results look unrelated to the target, as mispaired or reversed ones do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.types import Array
from .alarms import FailedCheck, block_starts, heaviest_stretch, listing, urn_tail

# A circuit looks blank once it has this share of the deficit that uniform noise would give.
_BLANK = 0.7
_LEAST_SIGNAL = 0.2
_CAUSES = (
    "Look for drift (see drift=), a stuck readout, results paired with the wrong circuits or in "
    "the other bit order, and noise that breaks the assumption"
)


class Blanks(NamedTuple):
    deficits: Array
    signals: Array  # each circuit's mean deficit if its outcomes were uniform
    shots: Array
    numbers: Array  # of the circuits in the experiment

    def _look_blank(self) -> Array:
        return np.asarray(self.deficits > _BLANK * self.signals + 1e-9)

    def clustered(self, chance: float) -> Array:
        """The places of a stretch with more blank circuits than any one state explains.

        With one state and equal shots, every order of the circuits is as likely. So the number of
        blank ones in a block is hypergeometric. Circuits with little signal would only dilute it.
        """
        is_telling = self.signals > _LEAST_SIGNAL
        if not (blank := self._look_blank() & is_telling).any():
            return np.flatnonzero(blank)
        usual = np.sort(self.shots)[len(self.shots) // 2]
        places = np.flatnonzero(is_telling & (self.shots == usual))
        blank, count = blank[places], len(places)
        sums = np.concatenate([[0], np.cumsum(blank)])
        marks, blocks = int(sums[-1]), list(block_starts(count))
        tests = sum(len(starts) for _, starts in blocks)
        for size, starts in blocks:
            most = int((sums[starts + size] - sums[starts]).max())
            share, overall = most / size, marks / count
            if share > overall and urn_tail(count, marks, size, most) < chance / tests:
                return np.asarray(places[heaviest_stretch(blank - (share + 2 * overall) / 3)])
        return places[:0]

    def scattered(self) -> Array:
        """The places of a few circuits that are clearly blank, where all the others are good.

        Some states give such results too, so this is a hint and no proof.
        """
        telling = (self.signals > _LEAST_SIGNAL) & (self.shots * self.signals**2 >= 50)
        blank = telling & self._look_blank()
        is_few = 0 < 4 * blank.sum() <= telling.sum() and telling.sum() >= 50
        others = telling & ~blank
        is_clear = is_few and np.quantile(self.deficits[others] / self.signals[others], 0.9) < 0.2
        return np.flatnonzero(blank & is_clear)

    def hints(self, drift: float) -> tuple[FailedCheck, ...]:
        """Suspects that deserve a warning, but prove nothing against the interval."""
        if drift > 1 or not len(places := self.scattered()):
            return ()
        return (self.report("some results look unrelated to the target, unlike the rest", places),)

    def report(self, finding: str, places: Array) -> FailedCheck:
        circuits = tuple(np.unique(self.numbers[places]).tolist())
        suspects = f" Suspect: {listing(circuits)}." if circuits else ""
        return FailedCheck(f"{finding}.{suspects} {_CAUSES}", circuits)
