"""The classical time and memory that the estimate of a fidelity will take."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._algebra import mps
from .._ensembles.base import BATCH_BYTES, Ensemble
from .._outcomes.halves import routes_of
from .._outcomes.probabilities import DENSE_FIRST_QUBITS
from .._outcomes.routes import Route, Routes, whole_table
from .._support import bits
from .._support.limits import (
    MAX_CORE_QUBITS,
    MAX_ESTIMATE_BOND,
    TooLargeError,
    at_most,
    first_that_fits,
)
from .._support.runtime import Execution
from .._variance.variance import variance_bound
from ..states._state import State, form_of

# A printed plan mentions the analysis from this time or memory on.
_NOTABLE_SECONDS, _NOTABLE_BYTES = 1.0, 100_000_000


def thrifty_advice(target: State, ensemble: Ensemble) -> str:
    added = variance_bound(target, ensemble, "any", Execution(1)).ideal
    return (
        f"Estimate with prior=None, which does without it; that adds a variance of up to "
        f"{added:.2g} to each circuit"
    )


def _routes(target: State) -> Routes:
    """Leaves a large factor unexpanded."""
    sizes = form_of(target).factor_sizes()
    routes = Routes(sizes)
    return routes_of(form_of(target).framed) if routes.bottoms and max(sizes) == 1 else routes


def _is_framed(ensemble: Ensemble) -> bool:
    return ensemble.is_design and ensemble.encoding.is_stabilizer


def needs_thrifty(target: State, ensemble: Ensemble) -> bool:
    """Whether the target's outcomes are within reach, but not the target as a prior."""
    try:
        return _is_framed(ensemble) and not _routes(target).has_collision
    except TooLargeError:
        return False


def _one_circuit(target: State, ensemble: Ensemble, shots: int) -> Route:
    """Mirrors the choice of `fidelity_scorer`."""
    n = target.num_qubits
    reading = shots * 2e-9 * bits.byte_count(n + 7) / 4
    if ensemble.pauli_law is not None:
        return Route(2e-6 + 3e-11 * n * n + reading, n * n, ())

    def by_frame() -> Route:
        routes = _routes(target)
        algebra = Route(1e-5 + 2e-10 * n * n + 2e-13 * n**3 + reading, 3 * n * n, ())
        return algebra.then(routes.for_shots(shots if routes.qubits else 0, routes.has_collision))

    def by_chain() -> Route:
        bond = mps.bond(form_of(target).mps(MAX_ESTIMATE_BOND))
        return Route(shots * n * (2e-8 + 1e-9 * bond**4), BATCH_BYTES + 32 * n * bond**4, ())

    def by_table() -> Route:
        at_most(n, MAX_CORE_QUBITS, "qubits in a table of all outcomes")
        table = whole_table(n, 4 * shots)
        return Route(10 * table.seconds, 3 * table.memory, ())

    attempts = [by_frame] if _is_framed(ensemble) else [by_table]
    if ensemble.encoding.is_local and n > DENSE_FIRST_QUBITS:
        attempts.insert(0, by_chain)
    return first_that_fits(attempts, "The analysis")


def _duration(seconds: float) -> str:
    units = ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)
    unit, size = next((pair for pair in units if seconds >= 2 * pair[1]), units[-1])
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


class AnalysisCost(NamedTuple):
    """Both numbers are None if the analysis is out of reach. The notes are for a printed plan."""

    seconds: float | None
    memory: int | None
    notes: tuple[str, ...]

    @staticmethod
    def of(target: State, ensemble: Ensemble, circuits: int, shots: int) -> AnalysisCost:
        try:
            route = _one_circuit(target, ensemble, shots)
        except TooLargeError as error:
            return AnalysisCost(None, None, (str(error),))
        record = shots * bits.byte_count(target.num_qubits)
        seconds = route.seconds * circuits
        memory = route.memory + max(record, min(record * circuits, BATCH_BYTES))
        notes = []
        if seconds >= _NOTABLE_SECONDS or memory >= _NOTABLE_BYTES:
            size = f"{memory / 1e9:.1f} GB" if memory >= 1e9 else f"{math.ceil(memory / 1e6)} MB"
            notes.append(
                f"The analysis will take about {_duration(seconds)} on one processor, and {size}."
            )
        if needs_thrifty(target, ensemble):
            notes.append(
                "The target's collision probability is out of reach. "
                f"{thrifty_advice(target, ensemble)}, and the plan allows for it."
            )
        return AnalysisCost(seconds, memory, tuple(notes))
