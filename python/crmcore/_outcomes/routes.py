"""What each way to the outcomes of a core costs, and which is the cheapest that fits.

A core that is a product needs a table for a part of its qubits only, the bottom half. Each shot is
then a sum over the other qubits, the top half. docs/large-cores.md explains the method.

Times are seconds on one processor of about 2022. No choice here depends on the threads.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .._support.limits import (
    MAX_CORE_QUBITS,
    MAX_SLICED_QUBITS,
    MAX_SPLIT_QUBITS,
    UNCHECKED_BYTES,
    TooLargeError,
    at_most,
)
from .._support.machine import free_memory

# A core up to this size always has a whole table, and its circuits run side by side.
WHOLE_QUBITS = 20
# A route may be this much slower than the fastest if that saves memory, beyond a modest amount.
_SLACK, _MODEST_BYTES = 1.3, 280_000_000
_ROUND_SHOTS = 1 << 21  # kRoundLabels in the native code
_OWN_BLOCK_QUBITS = 19  # kOwnBlockBits
_SHOTS_PER_SLICE = 8  # kAmplitudesPerSlice
_SHOTS_PER_FOLD = 8  # twice kAmplitudesPerFold, so that nearly every shot is in a fold
_FOLDED_QUBITS, _LEAST_ROW_QUBITS = 20, 6  # kMaxFoldedQubits, and the least that a Core has in low


class NoCollisionError(TooLargeError):
    """The collision probability is out of reach, though single outcomes are not."""


class Route(NamedTuple):
    """`tables` has the qubits of each table, rising. Only a sampler uses more than one.

    `folded_row` has the qubits in a row of the top half, if shots share the sum over its rows.
    """

    seconds: float
    memory: int
    tables: tuple[int, ...]
    folded_row: int | None = None

    def then(self, other: Route) -> Route:
        return Route(
            self.seconds + other.seconds, self.memory + other.memory, self.tables + other.tables
        )


def whole_table(qubits: int, shots: int) -> Route:
    per_entry = 3e-9 if qubits <= WHOLE_QUBITS else 9e-9
    return Route(per_entry * 2**qubits + 1e-8 * shots, 16 << qubits, (qubits,))


def thread_bytes(top: int) -> int:
    """What each thread holds: a slice, and a copy of the part of the table that it reads."""
    return (16 << top) + (16 << min(top + 3, _OWN_BLOCK_QUBITS))


def _split(top: int, bottom: int, shots: int, per_shot: float) -> Route:
    rounds = -(-shots // _ROUND_SHOTS)
    setup = 2e-4 + whole_table(bottom, 0).seconds + 5e-9 * (2**top + rounds * 2**bottom)
    shared = 16 << (top + 3 if bottom >= top + 6 else top)
    memory = (16 << bottom) + (16 << top) + shared + 48 * min(shots, _ROUND_SHOTS)
    return Route(setup + shots * per_shot, memory, (bottom,))


def _amplitude_seconds(top: int) -> float:
    return 2e-7 + 2.0**top * (4e-10 if top <= 14 else 6e-10)


def _slice_seconds(top: int) -> float:
    return 1e-7 + 2.0**top * (2.2e-9 if top <= 14 else 4e-9)


def _fold_seconds(top: int) -> float:
    return 2.0**top * (1.4e-9 if top <= 15 else 2.5e-9 if top <= 18 else 4e-9)


def listing_seconds(candidates: float, survivors: float) -> float:
    return 2e-4 + 2e-11 * candidates + 1e-8 * survivors


def cheapest(routes: Iterable[Route]) -> Route:
    """Leaves half of the free memory alone if it can. If no route fits, returns the smallest."""

    def pick(some: Sequence[Route]) -> Route:
        fastest = min(route.seconds for route in some)
        quick = (route for route in some if route.seconds <= _SLACK * fastest)
        return min(quick, key=lambda route: (max(route.memory, _MODEST_BYTES), route.seconds))

    routes = list(routes)
    if (best := pick(routes)).memory <= UNCHECKED_BYTES:
        return best
    room = max(free_memory() // 2, min(route.memory for route in routes))
    return pick([route for route in routes if route.memory <= room])


def halving_order(sizes: Sequence[int]) -> tuple[list[int], int]:
    """An order of the factors, and the qubits in its last ones: the larger of two even halves.

    The small factors of the first half come next to the second, which can then grow by them.
    """
    subsets: dict[int, tuple[int, ...]] = {0: ()}  # by their qubits
    for place in reversed(range(len(sizes))):
        grown = {total + sizes[place]: (place, *some) for total, some in subsets.items()}
        subsets = grown | subsets
    half = min(total for total in subsets if 2 * total >= sum(sizes))
    top = [place for place in range(len(sizes)) if place not in subsets[half]]
    top.sort(key=lambda place: -sizes[place])
    return top + sorted(subsets[half], key=lambda place: sizes[place]), half


class Routes:
    """For a core with factors of the given sizes.

    `letters` tells, if each factor is one qubit, how many of I, X, Y and Z have a nonzero mean.
    """

    def __init__(self, sizes: Sequence[int], letters: Iterable[int] = ()) -> None:
        self.qubits = k = sum(sizes)
        at_most(k, MAX_SPLIT_QUBITS, "qubits in the non-stabilizer core of the state")
        self.order = list(range(len(sizes)))
        self.bottoms: list[int] = []  # the sizes that the bottom half can have
        if k > WHOLE_QUBITS:
            self.order, half = halving_order(sizes)
            at_most(half, MAX_CORE_QUBITS, "qubits in the larger half of the non-stabilizer core")
            self._ends = list(itertools.accumulate(sizes[place] for place in self.order[::-1]))
            self.bottoms = [b for b in self._ends if half <= b < k and b <= MAX_CORE_QUBITS]
        self._letters = sorted(letters) if self.bottoms else []

    def _wholes(self, shots: int) -> list[Route]:
        return [whole_table(self.qubits, shots)] if self.qubits <= MAX_CORE_QUBITS else []

    def _splits(self, shots: int) -> Iterator[Route]:
        for bottom in self.bottoms:
            top, sharing = self.qubits - bottom, min(shots, _ROUND_SHOTS) / 2**bottom
            per_shot = _amplitude_seconds(top)
            if sharing >= _SHOTS_PER_SLICE:
                per_shot = 2e-7 + _slice_seconds(top) / sharing
            yield _split(top, bottom, shots, per_shot)
            if top > _FOLDED_QUBITS:
                continue
            for row in (end - bottom for end in self._ends):
                if _LEAST_ROW_QUBITS <= row < top and sharing * 2**row >= _SHOTS_PER_FOLD:
                    per_shot = _amplitude_seconds(row) + _fold_seconds(top) / (sharing * 2**row)
                    yield _split(top, bottom, shots, per_shot)._replace(folded_row=row)

    def without_folds(self, shots: int) -> Route:
        """A split for the rare basis that lacks a Hadamard in the top half, as a fold needs."""
        return cheapest(route for route in self._splits(shots) if not route.folded_row)

    def for_shots(self, shots: int, with_collision: bool) -> Route:
        """A whole table gives the collision probability for free."""
        if not self.bottoms:
            return whole_table(self.qubits, shots)
        routes = list(self._splits(shots))
        if with_collision:
            more = self.for_collision()
            routes = [
                r._replace(seconds=r.seconds + more.seconds, memory=max(r.memory, more.memory))
                for r in routes
            ]
        return cheapest(routes + self._wholes(shots))

    def for_slices(self) -> Route:
        """All slices of a split core. Past the limit the time is infinite."""
        k, factor = self.qubits, 1 if self.qubits <= MAX_SLICED_QUBITS else math.inf
        routes = (_split(k - b, b, 0, 0) for b in self.bottoms)
        best = cheapest(
            Route(r.seconds + 2**b * _slice_seconds(k - b), r.memory + thread_bytes(k - b), (b,))
            for b, r in zip(self.bottoms, routes, strict=True)
        )
        return best._replace(seconds=best.seconds * factor)

    def for_collision(self, listing: tuple[float, float] | None = None) -> Route:
        """For a split core: slices, or a listing of Paulis, which has no table.

        `listing` is its size in one basis, and by default that in a typical one.
        """
        if listing is None and self._letters:
            free = (self.qubits - 1) // 2
            candidates = math.prod(self._letters[:free]) * 2.0 ** (self.qubits - 2 * free)
            listing = candidates, candidates * math.prod(a / 4 for a in self._letters[free:])
        seconds = math.inf if listing is None else listing_seconds(*listing)
        slices = self.for_slices()
        if seconds <= min(slices.seconds, 2**MAX_SLICED_QUBITS * _slice_seconds(14) / 2**14):
            return Route(seconds, 1 << 20, ())
        if slices.seconds == math.inf:
            raise NoCollisionError(
                f"the collision probability of a core of {self.qubits} qubits: the limit is "
                f"{MAX_SLICED_QUBITS}, unless its factors are T-like and the setting is random"
            )
        return slices

    @property
    def has_collision(self) -> bool:
        """Whether the collision probability is within reach in a typical basis."""
        return self.collision_seconds < math.inf

    @property
    def collision_seconds(self) -> float:
        """Zero for a core that can have a whole table."""
        try:
            return self.for_collision().seconds if self.qubits > MAX_CORE_QUBITS else 0.0
        except NoCollisionError:
            return math.inf

    @property
    def has_cheap_collision(self) -> bool:
        """Whether an estimate without a prior still finds it, for the checks of the settings."""
        return self.collision_seconds < 1

    def for_sampling(self, shots: int) -> Route:
        """A first table to draw from, and stages that add the other qubits."""

        def stage(bottom: int, end: int) -> Route:
            top = end - bottom
            return _split(top, bottom, 0, 0).then(
                Route(shots * (_amplitude_seconds(top) + 3e-8 * top), 0, ())
            )

        # It fixes the shots, so it must not depend on the memory.
        roomy = min(WHOLE_QUBITS, shots.bit_length())
        first = max(b for b in self.bottoms if b <= roomy or b == self.bottoms[0])
        start = Route(0, (8 << first) + 40 * min(shots, _ROUND_SHOTS), ())
        ways = {first: start}  # to the outcomes of so many qubits
        for end in self.bottoms[self.bottoms.index(first) + 1 :]:
            ways[end] = min(way.then(stage(bottom, end)) for bottom, way in ways.items())
        return cheapest(way.then(stage(bottom, self.qubits)) for bottom, way in ways.items())
