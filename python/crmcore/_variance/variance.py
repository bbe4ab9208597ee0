"""Exact variances: one call, which picks the cheapest engine that applies."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .._observables import PauliSum, as_observable
from .._support import checks
from .._support.interrupts import LARGE_QUBITS, interruptibly
from .._support.limits import MAX_TRANSFER_BOND, first_that_fits
from .._support.runtime import Run
from .._support.types import ENSEMBLES, Ensemble
from ..states._state import State
from . import chain_engine, closed_engine, dense_engine
from .formulas import Variances
from .problem import Problem

if TYPE_CHECKING:
    from concurrent.futures import Executor

Engine: TypeAlias = Literal["closed_form", "chain", "dense"]

# Up to these sizes an engine takes milliseconds, or a fraction of a second.
_QUICK_DENSE_QUBITS = 7
_QUICK_TRANSFER_BOND = 400
_ADVICE = (
    "Use the bounds of crmcore.bounds or crmcore.plan, which hold at any size, or the sample "
    "variance of a simulated estimate's per_circuit values."
)


@dataclass(frozen=True)
class Variance:
    """The variances that decide what an experiment costs.

    >>> crm.Variance(single_shot=2.0, thrifty=1.0, crm=0.25).at(shots=4)
    0.5
    """

    single_shot: float
    """V(O, rho), of one shot of one circuit."""
    thrifty: float
    """V*(O, rho), between circuits, without a prior."""
    crm: float
    """V*(O, Δ), between circuits, with the prior. Without one it equals `thrifty`."""
    engine: str = ""

    def at(self, shots: float) -> float:
        """V_R, the variance of one circuit's estimate with R shots. R may be infinite.

        >>> crm.Variance(single_shot=2.0, thrifty=1.0, crm=0.25).at(np.inf)
        0.25
        """
        if shots == float("inf"):
            return self.crm
        if self.single_shot == float("inf"):
            return self.single_shot
        return self.crm + max(self.single_shot - self.thrifty, 0) / checks.real(shots, "shots", 1)

    def __repr__(self) -> str:
        names = ("single_shot", "thrifty", "crm")
        return f"Variance({', '.join(f'{name}={getattr(self, name):.6g}' for name in names)})"


def _routes(problem: Problem) -> Iterator[tuple[Engine, Callable[[], Variances]]]:
    """From the cheapest on."""
    if isinstance(problem.observable, PauliSum):
        yield "closed_form", lambda: closed_engine.pauli_sum(problem)
    elif problem.is_design:
        yield "closed_form", lambda: closed_engine.depolarizing(problem)
        if problem.n > _QUICK_DENSE_QUBITS:
            yield "closed_form", lambda: closed_engine.listed_errors(problem, largest_core=4)
    if problem.n <= 12:
        yield "closed_form", lambda: closed_engine.stabilizer_target(problem)
    if problem.n <= (4 if problem.ensemble == "local_haar" else _QUICK_DENSE_QUBITS):
        yield "dense", lambda: dense_engine.solve(problem)
    for limit in (_QUICK_TRANSFER_BOND, MAX_TRANSFER_BOND):
        yield "chain", partial(_unframed_chain, problem, limit)
        yield "chain", partial(chain_engine.solve, problem, limit)
        if limit == _QUICK_TRANSFER_BOND:
            yield "closed_form", lambda: closed_engine.stabilizer_target(problem)
            yield "closed_form", lambda: closed_engine.listed_errors(problem, largest_core=11)
            yield "dense", lambda: dense_engine.solve(problem)


def _unframed_chain(problem: Problem, limit: int) -> Variances:
    return chain_engine.solve(chain_engine.unframed(problem), limit)


def solve(problem: Problem, engine: str = "auto") -> Variance:
    def attempt(name: Engine, route: Callable[[], Variances]) -> Variance:
        single_shot, thrifty, crm = (max(float(value), 0.0) for value in route())
        return Variance(single_shot, thrifty, crm, name)

    attempts = (
        partial(attempt, name, route)
        for name, route in _routes(problem)
        if engine in ("auto", name)
    )
    # The dense local Haar engine has 16**n entries.
    is_long = problem.n >= (LARGE_QUBITS // 2 if problem.ensemble == "local_haar" else LARGE_QUBITS)
    return interruptibly(lambda: first_that_fits(attempts, "an exact variance", _ADVICE), is_long)


def variance(
    observable: Any,
    state: State,
    *,
    prior: State | None = None,
    ensemble: Ensemble = "clifford",
    engine: Engine | Literal["auto"] = "auto",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Variance:
    """The exact variances of estimating an observable on a state.

    For fidelity estimation, pass the target both as the observable and as the prior.

    >>> target = crm.states.ghz(200)
    >>> lab = target.with_noise(crm.noise.PauliChannel({"Z0": 0.01}))
    >>> crm.variance(target, lab, prior=target)
    Variance(single_shot=1.9999, thrifty=1.9603, crm=0.0003)
    """
    n = checks.instance(state, State, "state").num_qubits
    if prior is not None:
        checks.same_qubits(
            checks.instance(prior, State, "prior").num_qubits, n, "the prior", "the state"
        )
    problem = Problem(
        as_observable(observable, n, "the state"),
        state,
        prior,
        checks.choice(ensemble, "ensemble", ENSEMBLES),
        Run.of(threads, progress, executor),
    )
    return solve(
        problem, checks.choice(engine, "engine", ("auto", "closed_form", "chain", "dense"))
    )
