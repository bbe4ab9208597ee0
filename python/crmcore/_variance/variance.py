"""Exact variances: one call, which picks the cheapest engine that applies."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from .._algebra.formulas import Variance, Variances
from .._ensembles.base import Ensemble
from .._ensembles.registry import ensemble_named
from .._ensembles.variance_bound import Magic, VarianceBound
from .._observables import PauliSum, Projector, as_observable
from .._support import checks
from .._support.limits import MAX_TRANSFER_BOND, NotApplicable, TooLargeError, first_that_fits
from .._support.runtime import Execution
from .._support.types import Assumption, EnsembleName
from ..noise import Depolarizing
from ..states._state import State, form_of
from . import chain_engine, closed_engine, dense_engine, direct_engine
from .magic import magic_of
from .problem import VarianceProblem

if TYPE_CHECKING:
    from concurrent.futures import Executor

Engine: TypeAlias = Literal["closed_form", "chain", "dense"]

# Up to this size a chain takes a fraction of a second.
_QUICK_TRANSFER_BOND = 400
_ADVICE = (
    "Use the bounds of crmcore.bounds or crmcore.plan, which hold at any size, or the sample "
    "variance of a simulated estimate's per_circuit values."
)


def _routes(problem: VarianceProblem) -> Iterator[tuple[Engine, Callable[[], Variances]]]:
    """From the cheapest on."""
    if (law := problem.ensemble.pauli_law) is not None:
        yield "closed_form", lambda: direct_engine.listed_errors(problem, law)
        if problem.n <= problem.ensemble.quick_table_qubits:
            yield "dense", lambda: direct_engine.from_tables(problem, law)
        yield "chain", lambda: direct_engine.from_chains(problem, law)
        yield "dense", lambda: direct_engine.from_tables(problem, law)
        return
    if isinstance(problem.observable, PauliSum):
        yield "closed_form", lambda: closed_engine.pauli_sum(problem)
    elif problem.is_design:
        yield "closed_form", lambda: closed_engine.depolarizing(problem)
        if problem.n > problem.ensemble.quick_table_qubits:
            yield "closed_form", lambda: closed_engine.listed_errors(problem, largest_core=4)
    if problem.n <= 12:
        yield "closed_form", lambda: closed_engine.stabilizer_target(problem)
    if problem.n <= problem.ensemble.quick_table_qubits:
        yield "dense", lambda: dense_engine.solve(problem)
    for limit in (_QUICK_TRANSFER_BOND, MAX_TRANSFER_BOND):
        yield "chain", partial(_unframed_chain, problem, limit)
        yield "chain", partial(chain_engine.solve, problem, limit)
        if limit == _QUICK_TRANSFER_BOND:
            yield "closed_form", lambda: closed_engine.stabilizer_target(problem)
            yield "closed_form", lambda: closed_engine.listed_errors(problem, largest_core=11)
            yield "dense", lambda: dense_engine.solve(problem)


def _unframed_chain(problem: VarianceProblem, limit: int) -> Variances:
    return chain_engine.solve(chain_engine.unframed(problem), limit)


def solve(problem: VarianceProblem, engine: str = "auto") -> Variance:
    def attempt(name: Engine, route: Callable[[], Variances]) -> Variance:
        single_shot, thrifty, crm = (max(float(value), 0.0) for value in route())
        return Variance(single_shot, thrifty, crm, name)

    attempts = (
        partial(attempt, name, route)
        for name, route in _routes(problem)
        if engine in ("auto", name)
    )
    return first_that_fits(attempts, "an exact variance", _ADVICE)


class KnownTarget(NamedTuple):
    """Answers an ensemble's questions about a target; see `TargetFacts`."""

    state: State
    ensemble: Ensemble
    execution: Execution

    @property
    def num_qubits(self) -> int:
        return self.state.num_qubits

    def magic(self) -> Magic:
        return magic_of(form_of(self.state), self.execution)

    def core_qubits(self) -> int:
        try:
            return 0 if self.magic().is_stabilizer else self.state.core_qubits
        except TooLargeError:
            return self.num_qubits

    def quick_star(self) -> float | None:
        target, ensemble, execution = self
        problem = VarianceProblem(Projector(target), target, None, ensemble, execution)
        if self.num_qubits <= ensemble.quick_table_qubits:
            return solve(problem).thrifty
        try:
            return chain_engine.solve(problem, _QUICK_TRANSFER_BOND).thrifty
        except (NotApplicable, TooLargeError):
            return None

    def depolarized(self, strength: float) -> Variance:
        target, ensemble, execution = self
        noisy = target.with_noise(Depolarizing(strength))
        return solve(VarianceProblem(Projector(target), noisy, None, ensemble, execution))


def variance_bound(
    target: State, ensemble: Ensemble, assume: Assumption, execution: Execution
) -> VarianceBound:
    return ensemble.variance_bound(KnownTarget(target, ensemble, execution), assume)


def variance(
    observable: Any,
    state: State,
    *,
    prior: State | None = None,
    ensemble: EnsembleName = "clifford",
    engine: Engine | Literal["auto"] = "auto",
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Variance:
    """The exact variances of estimating an observable on a state.

    For fidelity estimation, pass the target both as the observable and as the prior.

    Args:
        observable: Anything that `Observable` lists.
        state: The measured state.
        prior: The state that CRM subtracts, or None.
        ensemble: One of the names that `sample_settings` takes.
        engine: "closed_form", "chain" or "dense"; by default the cheapest that applies.
        threads, progress, executor: How to run the work; see `estimate`.
    Returns: The three variances, in the observable's units squared.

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
    problem = VarianceProblem(
        as_observable(observable, n, "the state"),
        state,
        prior,
        ensemble_named(ensemble, observable if isinstance(observable, State) else None),
        Execution.of(threads, progress, executor),
    )
    return solve(
        problem, checks.choice(engine, "engine", ("auto", "closed_form", "chain", "dense"))
    )
