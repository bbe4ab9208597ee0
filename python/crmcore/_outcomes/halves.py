"""The outcomes of a framed state, by the cheapest route through its core."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._algebra.paulis import MATRICES
from .._algebra.vectors import block_qubits, in_two
from .._support.limits import UNCHECKED_BYTES, reserve
from .._support.machine import free_memory
from .._support.types import Array, Frozen, Seed
from ..states._forms import Framed
from .routes import WHOLE_QUBITS, Route, Routes, thread_bytes

_Core: TypeAlias = tuple[Array, Array]

# A squared mean below this is the rounding of zero.
_ZERO_WEIGHT = 1e-26
# Every shot reads the low part of the top half many times, so it should stay in the L1 cache.
_ROW_QUBITS = 10


def letter_weights(blocks: Sequence[Array]) -> Array | None:
    """The squared means of I, X, Z and Y in each factor, if all factors are single qubits."""
    if not blocks or any(len(block) != 2 for block in blocks):
        return None
    vectors = np.array(blocks)
    means = np.einsum("qa,pab,qb->qp", vectors.conj(), MATRICES[[0, 1, 3, 2]], vectors).real
    return np.ascontiguousarray(np.where(means**2 < _ZERO_WEIGHT, 0, means**2))


def routes_of(form: Framed) -> Routes:
    def letters() -> Iterator[int]:
        if (weights := letter_weights(form.blocks)) is not None:
            yield from np.count_nonzero(weights, axis=1).tolist()

    return Routes(form.factor_sizes(), letters())


class CoreLaw(NamedTuple):
    """In one basis. Both probabilities lack a factor 2**(bits − n)."""

    bits: int
    at: Callable[[Array], Array]  # of packed outcomes
    collision: Callable[[], float]


class Halves(Frozen):
    """Raises TooLargeError for a core that no route covers."""

    form: Framed
    routes: Routes

    def __init__(self, form: Framed) -> None:
        self._set(form=form, routes=routes_of(form))

    @cached_property
    def _ordered(self) -> Framed:
        return self.form.reordered(self.routes.order)

    @cached_property
    def _weights(self) -> Array | None:
        return letter_weights(self._ordered.blocks)

    def _part(self, low: int, high: int, row_qubits: int | None = None) -> _Core:
        """The factors between these bits of the core's index."""
        blocks = self._ordered.blocks
        ends = self.form.core_qubits - np.cumsum([block_qubits(block) for block in blocks])
        inside = [b for b, end in zip(blocks, ends, strict=True) if low <= end < high]
        return in_two(inside, row_qubits)

    def _split(self, bottom: int, end: int, row: int | None = None) -> tuple[_Core, _Core]:
        return self._part(bottom, end, row or _ROW_QUBITS), self._part(0, bottom)

    def _reserve(self, route: Route, threads: int, are_apart: bool = False) -> int:
        """Refuses a route that does not fit, and returns how many threads do.

        Threads that `are_apart` take a circuit each.
        """
        k = self.form.core_qubits
        reserve(route.memory, f"a core of {k} qubits")
        each = route.memory if are_apart else thread_bytes(min(k - route.tables[-1], WHOLE_QUBITS))
        if threads * each <= UNCHECKED_BYTES:
            return threads
        return min(threads, max((free_memory() - route.memory) // each, 1))

    def is_whole(self, route: Route) -> bool:
        return route.tables == (self.form.core_qubits,)

    def law(self, basis: Array, route: Route, threads: int) -> CoreLaw:
        """`route` is one of `routes.for_shots`."""
        k = self.form.core_qubits
        if self.is_whole(route):
            self.form.reserve_transform(1)
            law = self.form.native.law(basis)
            table, collision = law.table(self.form.core_factors, threads)
            return CoreLaw(k + law.checks, lambda s: law.look_up(table, s), lambda: collision)
        law = self._ordered.native.law(basis)

        def at(packed: Array) -> Array:
            own = route
            if route.folded_row and law.leading_pivots < k - route.tables[0]:
                own = self.routes.without_folds(len(packed))
            split = self._split(own.tables[0], k, own.folded_row)
            return law.split_look_up(split, packed, self._reserve(own, threads))

        return CoreLaw(k + law.checks, at, lambda: self._collision(law, threads))

    def _collision(self, law: _core.Law, threads: int) -> float:
        weights = self._weights
        route = self.routes.for_collision(None if weights is None else law.listing_size(weights))
        if weights is not None and not route.tables:
            return law.listed_collision(weights, threads)
        threads = self._reserve(route, threads)
        return law.split_collision(self._split(route.tables[0], self.form.core_qubits), threads)

    def sample(
        self, noise: Any, bases: Array, streams: Array, shots: int, seed: Seed, threads: int
    ) -> Array:
        """Packed outcomes (circuits, shots, bytes). A core that can be split always is."""
        form, k = self.form, self.form.core_qubits
        if not self.routes.bottoms:
            form.reserve_transform(threads)
            return form.native.sample(
                form.core_factors, noise, bases, streams, shots, seed, threads
            )
        route = self.routes.for_sampling(shots)
        threads = self._reserve(route, threads, len(bases) > 1 and route.tables[-1] <= WHOLE_QUBITS)
        splits = list(map(self._split, route.tables, (*route.tables[1:], k)))
        stages = splits, self._part(route.tables[0], k)
        native = self._ordered.native
        return native.split_sample(stages, noise, bases, streams, shots, seed, threads)

    def reserve_sampling(self, shots: int) -> None:
        if self.routes.bottoms:
            self._reserve(self.routes.for_sampling(shots), 1)
        else:
            self.form.reserve_transform(1)
