"""Stabilizer Rényi entropies. They add over the factors of a core, and ignore the frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._algebra import chains, mps
from .._algebra.paulis import MATRICES
from .._support import checks
from .._support.interrupts import interruptible
from .._support.limits import (
    MAX_SUM_QUBITS,
    MAX_TRANSFER_BOND,
    TooLargeError,
    at_most,
    first_that_fits,
)
from .._support.runtime import Run
from .._support.types import Array
from ..states import _dense_form
from ..states._body import Body
from ..states._composite import Evolved, MatrixProduct, Product, Rotated
from ..states._framed import Framed
from ..states._state import State
from .sums import sum_over_paulis

if TYPE_CHECKING:
    from concurrent.futures import Executor

# An interval or a plan waits for M₂ of a dense factor up to this size: a few seconds.
QUICK_QUBITS = 16
# Squared expectations below this are rounding errors; the native core uses the same value.
_ZERO = 1e-26


def _factors(body: Body) -> list[Body]:
    """Independent pure states whose entropies add up to the body's."""
    if isinstance(body, Evolved):
        return _factors(body.source)
    if isinstance(body, Product):
        return [part for factor in body.factors for part in _factors(factor)]
    if isinstance(body, Framed):
        return [Framed.of_vector(block) for block in body.blocks]
    return [body]


def _from_sum(total: float, n: int, alpha: float) -> float:
    """`total` sums y**alpha, or y ln y, over y = tr(P rho)² for P != I."""
    if alpha == 1:
        return -math.ldexp(total, -n) / math.log(2)
    return (math.log2(1 + total) - n) / (1 - alpha)


def _power_sum(squares: Array, alpha: float) -> float:
    squares = np.minimum(squares[squares > _ZERO], 1)
    return float((squares * np.log(squares) if alpha == 1 else squares**alpha).sum())


def _dense(body: Body, alpha: float, run: Run, largest: int) -> float:
    n = body.num_qubits
    at_most(n, largest, "qubits in a sum over all Paulis")
    vector = body.vector
    if n == 1:
        return _from_sum(
            _power_sum((MATRICES[1:] @ vector @ vector.conj()).real ** 2, alpha), 1, alpha
        )
    form = [(0, 0, 1 + 0j)]
    if alpha == 2:
        (total,) = sum_over_paulis(
            _core.monomial_sums, vector[None], ([form], [(0, 0, 0, 0)]), 1, run
        )
    else:
        (total,) = sum_over_paulis(_core.power_sums, vector[None], (form, alpha), 16, run)
    return _from_sum(total, n, alpha)


def _chain(body: Body, alpha: float, bond: int) -> float:
    if alpha != int(alpha) or not 2 <= alpha <= 64:
        raise TooLargeError("an MPS gives whole orders from 2 to 64 only")
    spectrum = chains.from_mps(body.mps(int(bond ** (0.5 / alpha) + 1e-9)))
    power = spectrum
    for _ in range(int(alpha) - 2):
        power = chains.pointwise(power, spectrum)
    fused = chains.Fused(power, spectrum, chains.POINTWISE)
    return chains.log2_inner(fused, fused, np.eye(4) / 2) / (1 - alpha)


@interruptible
def _entropy(body: Body, alpha: float, run: Run, quick: bool = False) -> float:
    def compressed() -> float:
        parts = _factors(body.framed)
        if len(parts) == 1 and parts[0].num_qubits == body.num_qubits:
            raise TooLargeError("the state does not split into smaller factors")
        return math.fsum(_entropy(part, alpha, run, quick) for part in parts)

    attempts: list[Callable[[], float]] = []
    is_chain = isinstance(body, (MatrixProduct, Rotated))
    if body.num_qubits > (10 if is_chain else 14):
        attempts.append(lambda: _chain(body, alpha, 625))
    if isinstance(body, Rotated) and body.num_qubits > 14:
        attempts.append(compressed)
    attempts.append(lambda: _dense(body, alpha, run, QUICK_QUBITS if quick else MAX_SUM_QUBITS))
    if not quick:
        attempts.append(lambda: _chain(body, alpha, MAX_TRANSFER_BOND))
    if isinstance(body, MatrixProduct) and any(mps.bond([t]) == 1 for t in body.tensors[:-1]):
        attempts.append(compressed)
    return max(0.0, first_that_fits(attempts, "the stabilizer entropy of this state"))


@interruptible
def _mixed_entropy(state: State, alpha: float, run: Run) -> float:
    squares = _dense_form.spectrum(state, run.threads)[1:] ** 2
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

    >>> round(crm.sre(crm.states.magic(1000, 3)), 6)  # 3 log₂(4/3)
    1.245112
    """
    checks.instance(state, State, "state")
    run = Run.of(threads, progress, executor)
    if alpha == math.inf:
        return 0.0  # The identity has the largest expectation in every state.
    alpha = checks.real(alpha, "alpha", 0)
    if abs(alpha - 1) < 1e-7:
        alpha = 1  # Closer than this, the quotient loses more digits than the limit does.
    if not state.is_pure:
        return _mixed_entropy(state, alpha, run)
    return math.fsum(_entropy(factor, alpha, run) for factor in _factors(state._body))


class Magic(NamedTuple):
    """What variance bounds need to know of a target."""

    low: float  # M₂ is at least this
    is_exact: bool  # and equal to it
    is_stabilizer: bool


_known: WeakKeyDictionary[Body, Magic] = WeakKeyDictionary()


def _is_on_grid(vector: Array) -> bool:
    """Whether the amplitudes are 0, ±c and ±ic. Such a state has M₂ = 0, or far more than 1e-9."""
    ratios = vector / vector[np.abs(vector).argmax()]
    grid = ratios.round()
    return bool(np.abs(ratios - grid).max() < 1e-14 and np.abs(grid).max() == 1)


def magic_of(body: Body, run: Run) -> Magic:
    if body not in _known:
        total, is_exact, is_stabilizer = 0.0, True, True
        for factor in _factors(body):
            try:
                entropy = _entropy(factor, 2, run, quick=True)
            except TooLargeError:
                is_exact = is_stabilizer = False
                continue
            if not (
                entropy < 1e-9 and factor.num_qubits <= QUICK_QUBITS and _is_on_grid(factor.vector)
            ):
                total, is_stabilizer = total + entropy, False
        _known[body] = Magic(total, is_exact, is_stabilizer)
    return _known[body]


def second_entropy(body: Body, run: Run) -> float:
    """M₂, however long it takes."""
    magic = magic_of(body, run)
    return magic.low if magic.is_exact else math.fsum(_entropy(f, 2, run) for f in _factors(body))
