"""Exact outcome probabilities. Each route returns mantissas and binary exponents, since 2**-n
underflows past n = 1074."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._ensembles.base import BATCH_BYTES, SettingArray
from .._settings.setting import Setting, array_of
from .._support import bits, checks
from .._support.limits import MAX_ESTIMATE_BOND, NotApplicable, first_that_fits
from .._support.runtime import Execution
from .._support.types import Array
from ..states._chain_form import ChainForm
from ..states._state import State, form_of, noise_of, undepolarized
from . import chain, dense
from .halves import Halves
from .syndromes import SyndromeLaw

_Scaled: TypeAlias = tuple[Any, Any]

# Past this size, a chain is tried before a table of all outcomes.
DENSE_FIRST_QUBITS = 12
_MAX_LISTED_ERRORS = 1 << 16


class _Routes:
    """Ways to the probabilities of the given outcomes, or, without outcomes, to their squares' sum.

    All leave out the depolarizing noise.
    """

    def __init__(
        self, state: State, settings: SettingArray, packed: Array | None, threads: int
    ) -> None:
        self.state = undepolarized(state)
        self.settings, self.packed, self.threads = settings, packed, threads
        self.n = state.num_qubits

    def __iter__(self) -> Iterator[Callable[[], _Scaled]]:
        is_local = self.settings.encoding.is_local
        is_large = self.n > DENSE_FIRST_QUBITS
        is_framed = self.settings.encoding.is_stabilizer and form_of(self.state).is_pure
        if is_framed and is_local and is_large:
            yield lambda: self.framed(small_core=True)
        if is_local and is_large:
            yield self.chain
        if is_framed:
            yield self.framed
            yield self.error_by_error
        yield self.dense

    def framed(self, small_core: bool = False) -> _Scaled:
        if small_core and self.state.core_qubits > 20:
            raise NotApplicable("the core is large")
        if not noise_of(self.state).has_errors:
            return self._ideal(None)
        groups = noise_of(self.state).groups(self.n)
        law = SyndromeLaw.of(
            self.state, groups, self.settings.encoding.bases(self.settings)[0], self.threads
        )
        values = law.table @ law.table if self.packed is None else law.at(self.packed)
        return values, len(law.masks) - self.n

    def error_by_error(self) -> _Scaled:
        if self.packed is None:
            raise NotApplicable("the collision probability needs the whole law")
        return self._ideal(noise_of(self.state).expanded(self.n, _MAX_LISTED_ERRORS))

    def _ideal(self, listed: tuple[Any, Array] | None) -> _Scaled:
        basis = self.settings.encoding.bases(self.settings)[0]
        halves, packed = Halves(form_of(self.state).framed), self.packed
        if packed is None:
            law = halves.law(basis, halves.routes.for_shots(0, True), self.threads)
            return law.collision(), law.bits - self.n
        if listed is None:
            law = halves.law(basis, halves.routes.for_shots(len(packed), False), self.threads)
            return law.at(packed), law.bits - self.n
        errors, weights = listed
        flips = bits.to_bytes(_core.basis_flips(basis, errors), self.n)
        flips = np.concatenate([np.zeros((1, packed.shape[1]), np.uint8), flips])
        weights = np.append(max(1 - weights.sum(), 0), weights)
        step = max(BATCH_BYTES // max(packed.nbytes + 8 * len(packed), 1), 1)  # errors at once
        route = halves.routes.for_shots(len(packed) * min(step, len(flips)), False)
        law, values = halves.law(basis, route, self.threads), np.zeros(len(packed))
        for start in range(0, len(flips), step):
            moved = packed ^ flips[start : start + step, None]
            found = law.at(moved.reshape(-1, packed.shape[1])).reshape(moved.shape[:2])
            values += (weights[start : start + step, None] * found).sum(axis=0)
        return values, law.bits - self.n

    def chain(self) -> _Scaled:
        spectrum = ChainForm.of(self.state).spectrum(MAX_ESTIMATE_BOND)
        axes = self.settings.encoding.axes(self.settings)
        if self.packed is None:
            return tuple(part[0] for part in chain.over_outcomes(spectrum, spectrum, axes, 1))
        step = max(1, chain.rows_at_once(spectrum) // spectrum.bond)
        starts = range(0, max(len(self.packed), 1), step)
        parts = [chain.at_outcomes(spectrum, axes, self.packed[i : i + step], 1) for i in starts]
        values, exponents = (np.concatenate(column) for column in zip(*parts, strict=True))
        return np.maximum(values, 0), exponents

    def dense(self) -> _Scaled:
        table = dense.distributions(self.state, self.settings, self.threads)[0]
        if self.packed is None:
            return table @ table, 0
        return table[bits.to_indices(self.packed, self.n)], 0


def _evaluate(
    state: State, setting: Setting, packed: Array | None, log: bool, threads: int | None
) -> Any:
    given = array_of(setting)
    settings, maps = given.encoding.executed(given)
    if maps and packed is not None:
        packed = maps[0].to_canonical(packed)
    routes = _Routes(state, settings, packed, Execution.of(threads).threads)
    values, exponents = first_that_fits(routes, "the outcome law of this state and setting")
    p = noise_of(state).depolarizing
    kept, uniform = (1 - p, p) if packed is not None else ((1 - p) ** 2, p * (2 - p))
    if not log:
        if isinstance(exponents, int) and abs(exponents) < 900:  # One exact factor does it.
            values *= math.ldexp(kept, exponents)
        else:
            values = np.ldexp(kept * values, exponents)
        return values + math.ldexp(uniform, -state.num_qubits) if p else values
    with np.errstate(divide="ignore"):
        logs = np.log(kept * values) + exponents * math.log(2)
    return np.logaddexp(logs, math.log(uniform) - state.num_qubits * math.log(2)) if p else logs


def _check(state: State, setting: Setting) -> int:
    n = checks.instance(state, State, "state").num_qubits
    checks.same_qubits(
        checks.instance(setting, Setting, "setting").num_qubits, n, "the setting", "the state"
    )
    return n


def probabilities(
    state: State, setting: Setting, outcomes: Any, *, log: bool = False, threads: int | None = None
) -> Array:
    """The exact probability of each outcome.

    Args:
        state, setting: What is measured, and how.
        outcomes: A 0/1 array (rows, n) or (n,), in which column q is qubit q.
        log: Whether to return natural logarithms, which do not underflow at large n.
        threads: How many threads to use; by default one per processor.
    Returns: One number per row.

    >>> setting = crm.Setting.from_paulis("ZZ")
    >>> crm.probabilities(crm.states.ghz(2), setting, [[0, 0], [0, 1]])
    array([0.5, 0. ])
    """
    n = _check(state, setting)
    array = checks.numeric(outcomes, "outcomes")
    if array.ndim == 0 or array.shape[-1] != n:
        raise ValueError(f"outcomes must have shape (shots, {n}) for {n} qubits, not {array.shape}")
    packed = bits.pack_digits(array.reshape(-1, n), "outcomes", 2)[0]
    return np.asarray(_evaluate(state, setting, packed, log, threads)).reshape(array.shape[:-1])


def collision_probability(
    state: State, setting: Setting, *, log: bool = False, threads: int | None = None
) -> float:
    """The probability that two shots give the same outcome.

    Args:
        state, setting: What is measured, and how.
        log: Whether to return natural logarithms, which do not underflow at large n.
        threads: How many threads to use; by default one per processor.
    Returns: The sum of the squared probabilities of all outcomes.

    >>> crm.collision_probability(crm.states.ghz(3), crm.Setting.from_paulis("XXX"))
    0.25
    """
    _check(state, setting)
    return float(_evaluate(state, setting, None, log, threads))
