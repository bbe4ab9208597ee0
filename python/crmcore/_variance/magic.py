"""Stabilizer Rényi entropies. They add over the factors of a core, and ignore the frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._algebra import chains, mps
from .._algebra.paulis import MATRICES
from .._ensembles.variance_bound import Magic
from .._support import checks
from .._support.limits import (
    MAX_SUM_QUBITS,
    MAX_TRANSFER_BOND,
    NotApplicable,
    TooLargeError,
    at_most,
    first_that_fits,
)
from .._support.runtime import Execution
from .._support.types import Array
from ..states import _dense_form
from ..states._composite import Evolved, MatrixProduct, Product, Rotated
from ..states._forms import Framed, StateForm
from ..states._state import State, form_of
from .sums import sum_over_paulis

if TYPE_CHECKING:
    from concurrent.futures import Executor

# An interval or a plan waits for M₂ of a dense factor up to this size: a few seconds.
QUICK_QUBITS = 16
# Squared expectations below this are rounding errors; the native code uses the same value.
_ZERO = 1e-26


def _factors(form: StateForm) -> list[StateForm]:
    """Independent pure states whose entropies add up to the body's."""
    if isinstance(form, Evolved):
        return _factors(form.source)
    if isinstance(form, Product):
        return [part for factor in form.factors for part in _factors(factor)]
    if isinstance(form, Framed):
        return [Framed.of_vector(block) for block in form.blocks]
    return [form]


def _from_sum(total: float, n: int, alpha: float) -> float:
    """`total` sums y**alpha, or y ln y, over y = tr(P rho)² for P != I."""
    if alpha == 1:
        return -math.ldexp(total, -n) / math.log(2)
    return (math.log2(1 + total) - n) / (1 - alpha)


def _power_sum(squares: Array, alpha: float) -> float:
    squares = np.minimum(squares[squares > _ZERO], 1)
    return float((squares * np.log(squares) if alpha == 1 else squares**alpha).sum())


def _dense(form: StateForm, alpha: float, execution: Execution, largest: int) -> float:
    n = form.num_qubits
    at_most(n, largest, "qubits in a sum over all Paulis")
    vector = form.vector
    if n == 1:
        return _from_sum(
            _power_sum((MATRICES[1:] @ vector @ vector.conj()).real ** 2, alpha), 1, alpha
        )
    state = [(0, 0, 1 + 0j)]
    if alpha == 2:
        (total,) = sum_over_paulis(
            _core.monomial_sums, vector[None], ([state], [(0, 0, 0, 0)]), 1, execution
        )
    else:
        (total,) = sum_over_paulis(_core.power_sums, vector[None], (state, alpha), 16, execution)
    return _from_sum(total, n, alpha)


def _chain(form: StateForm, alpha: float, bond: int) -> float:
    if alpha != int(alpha) or not 2 <= alpha <= 64:
        raise NotApplicable("an MPS gives whole orders from 2 to 64 only")
    spectrum = chains.from_mps(form.mps(int(bond ** (0.5 / alpha) + 1e-9)))
    power = spectrum
    for _ in range(int(alpha) - 2):
        power = chains.pointwise(power, spectrum)
    fused = chains.Fused(power, spectrum, chains.POINTWISE)
    return chains.log2_inner(fused, fused, np.eye(4) / 2) / (1 - alpha)


def _entropy(form: StateForm, alpha: float, execution: Execution, quick: bool = False) -> float:
    def compressed() -> float:
        parts = _factors(form.framed)
        if len(parts) == 1 and parts[0].num_qubits == form.num_qubits:
            raise NotApplicable("the state does not split into smaller factors")
        return math.fsum(_entropy(part, alpha, execution, quick) for part in parts)

    attempts: list[Callable[[], float]] = []
    is_chain = isinstance(form, (MatrixProduct, Rotated))
    if form.num_qubits > (10 if is_chain else 14):
        attempts.append(lambda: _chain(form, alpha, 625))
    if isinstance(form, Rotated) and form.num_qubits > 14:
        attempts.append(compressed)
    attempts.append(
        lambda: _dense(form, alpha, execution, QUICK_QUBITS if quick else MAX_SUM_QUBITS)
    )
    if not quick:
        attempts.append(lambda: _chain(form, alpha, MAX_TRANSFER_BOND))
    if isinstance(form, MatrixProduct) and any(mps.bond([t]) == 1 for t in form.tensors[:-1]):
        attempts.append(compressed)
    return max(0.0, first_that_fits(attempts, "the stabilizer entropy of this state"))


def _mixed_entropy(state: State, alpha: float, execution: Execution) -> float:
    squares = _dense_form.spectrum(state, execution.threads)[1:] ** 2
    total, norm = _power_sum(squares, alpha), 1 + float(squares.sum())
    if alpha == 1:
        return max(0.0, -total / norm / math.log(2))
    return max(0.0, math.log2((1 + total) / norm) / (1 - alpha))


def sre(
    state: State,
    alpha: float = 2,
    *,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> float:
    """The stabilizer Rényi entropy of order alpha >= 0, in bits.

    It is log₂(Σ y**alpha / Σ y) / (1 − alpha) over y = tr(P rho)², and Σ y = d for a pure state.

    Args:
        state: rho, pure or mixed.
        alpha: The order, at least 0.
        threads, progress, executor: How to run the work; see `estimate`.
    Returns: The entropy in bits.

    >>> round(crm.sre(crm.states.magic(1000, 3)), 6)  # 3 log₂(4/3)
    1.245112
    """
    checks.instance(state, State, "state")
    execution = Execution.of(threads, progress, executor)
    if alpha == math.inf:
        return 0.0  # The identity has the largest expectation in every state.
    alpha = checks.real(alpha, "alpha", 0)
    if abs(alpha - 1) < 1e-7:
        alpha = 1  # Closer than this, the quotient loses more digits than the limit does.
    if not state.is_pure:
        return _mixed_entropy(state, alpha, execution)
    return math.fsum(_entropy(factor, alpha, execution) for factor in _factors(form_of(state)))


_known: WeakKeyDictionary[StateForm, Magic] = WeakKeyDictionary()


def _is_on_grid(vector: Array) -> bool:
    """Whether the amplitudes are 0, ±c and ±ic. Such a state has M₂ = 0, or far more than 1e-9."""
    ratios = vector / vector[np.abs(vector).argmax()]
    grid = ratios.round()
    return bool(np.abs(ratios - grid).max() < 1e-14 and np.abs(grid).max() == 1)


def magic_of(form: StateForm, execution: Execution) -> Magic:
    if form not in _known:
        total, is_exact, is_stabilizer = 0.0, True, True
        for factor in _factors(form):
            try:
                entropy = _entropy(factor, 2, execution, quick=True)
            except TooLargeError:
                is_exact = is_stabilizer = False
                continue
            if not (
                entropy < 1e-9 and factor.num_qubits <= QUICK_QUBITS and _is_on_grid(factor.vector)
            ):
                total, is_stabilizer = total + entropy, False
        _known[form] = Magic(total, is_exact, is_stabilizer)
    return _known[form]


def second_entropy(form: StateForm, execution: Execution) -> float:
    """M₂, however long it takes."""
    magic = magic_of(form, execution)
    return (
        magic.low
        if magic.is_exact
        else math.fsum(_entropy(f, 2, execution) for f in _factors(form))
    )
