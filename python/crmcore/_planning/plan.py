"""How many circuits and shots an experiment needs."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from .. import bounds
from .._algebra import formulas
from .._algebra.formulas import Variance
from .._devices.device import Device
from .._ensembles.base import Ensemble
from .._ensembles.registry import ensemble_named
from .._intervals.analysis import METHODS, MethodName
from .._intervals.cost import whole_circuits
from .._observables import Projector
from .._support import checks, report
from .._support.runtime import Execution
from .._support.types import ASSUMPTIONS, Assumption, EnsembleName
from .._variance.overlaps import overlap
from .._variance.problem import VarianceProblem
from .._variance.variance import KnownTarget, solve, variance_bound
from ..noise import Channel
from ..states._state import State, require_pure
from . import on_device
from .analysis_cost import AnalysisCost, needs_thrifty
from .forecast import Forecast
from .tradeoff import Tradeoff

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True)
class Plan:
    """The size of an experiment. Print it to see the paper's costs beside it.

    Attributes:
        circuits: How many settings to draw. For the sequential method this is the typical number,
            which suffices in about half of all runs if the noise is incoherent.
        num_qubits: The target's.
        infidelity, rtol, delta, assume, ensemble, method: What `plan` planned for.

    >>> print(crm.plan(crm.states.ghz(20), 1e-3, assume="pauli"))
    Plan: 20 qubits, infidelity 0.001 ± 25 %, confidence 99 %, clifford ensemble, pauli noise
                             circuits  shots each      total shots
      crmcore                   1,008       5,119        5,159,952
      paper, CRM               24,212  10,000,000  242,120,000,000
      paper, thrifty   11,529,099,862  10,000,000         1.15e+17
      paper, standard  11,529,099,862           1   11,529,099,862
    """

    circuits: int
    shots: int
    """Per circuit."""
    variance: float
    """Of one circuit's estimate: exact for a concrete channel, and otherwise a bound that holds
    within (1 ± rtol) of the infidelity. With a device, a forecast for the calibrated estimate."""
    num_qubits: int
    infidelity: float
    rtol: float
    delta: float
    assume: str
    ensemble: str
    paper_shots: int
    """The paper's shots per circuit, ⌈10/ε²⌉."""
    paper_circuits: int
    """CRM by the paper's theorems, with `paper_shots`."""
    thrifty_circuits: int
    """Thrifty estimation by the paper's Lemma 1, with `paper_shots`."""
    standard_circuits: int
    """Standard shadows by the paper's Lemma 1, with one shot each."""
    method: MethodName = "fixed"
    worst_case_circuits: int | None = None
    """For the sequential method, the circuits to expect under the worst noise that is allowed."""
    options: tuple[on_device.DeviceOption, ...] = ()
    """With a device, the ways to run that were compared, the chosen one first. Each has an
    `ensemble`, `circuits`, `shots`, `two_qubit_gates`, `raw_bias` and `machine_time` in shots."""
    prior: Literal["target"] | None = "target"
    """What to pass to `estimate_fidelity`: None if the target is too large to be the prior."""
    _cost: AnalysisCost = field(default=AnalysisCost(None, None, ()), repr=False, compare=False)
    _refusals: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def analysis_seconds(self) -> float | None:
        """A forecast for `estimate_fidelity` on one processor, or None if it is out of reach."""
        return self._cost.seconds

    @property
    def analysis_bytes(self) -> int | None:
        """The memory that it will use, given what is free on this machine, or None likewise."""
        return self._cost.memory

    @property
    def total_shots(self) -> int:
        """`circuits` times `shots`, and as much again for the controls on a device."""
        return self.circuits * self.shots * (2 if self.options else 1)

    @property
    def stderr(self) -> float:
        """The standard error that `variance` gives."""
        return math.sqrt(self.variance / self.circuits)

    @property
    def raw_bias(self) -> float:
        """What the device's measurement is expected to add to the raw infidelity."""
        return self.options[0].raw_bias if self.options else 0.0

    @property
    def is_feasible(self) -> bool:
        """False if no method can reach the precision on the device. The printed plan says why."""
        return obstacle_of(self) is None

    @property
    def _error(self) -> float:
        return self.rtol * self.infidelity

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON.

        Returns: A dict that `json.dump` accepts.

        >>> crm.plan(crm.states.ghz(20), 0.01, shots=500).to_dict()["shots"]
        500
        """
        derived = "total_shots", "raw_bias", "is_feasible", "analysis_seconds", "analysis_bytes"
        fields = {name: value for name, value in asdict(self).items() if name[0] != "_"}
        fields["options"] = list(map(asdict, self.options))
        return fields | {name: getattr(self, name) for name in derived}

    def _report(self) -> tuple[str, list[list[str]], list[str]]:
        noise = f"{self.assume} noise" if self.assume in ASSUMPTIONS else self.assume
        title = (
            f"Plan: {self.num_qubits} qubits, infidelity {self.infidelity:.4g} "
            f"± {100 * self.rtol:g} %, confidence {100 * (1 - self.delta):.12g} %, "
        )
        if self.options:
            notes = list(on_device.notes_on(self.options[0], self._error, self._refusals))
            notes += self._cost.notes if self.options[0].is_in_reach else ()
            return f"{title}on a device", on_device.table_of(self.options), notes
        rows = [["", "circuits", "shots each", "total shots"]]
        own = [("crmcore", self.circuits, self.shots)]
        if self.worst_case_circuits is not None:
            own = [
                ("sequential, typical", self.circuits, self.shots),
                ("sequential, worst case", self.worst_case_circuits, self.shots),
            ]
        for name, circuits, shots in (
            *own,
            ("paper, CRM", self.paper_circuits, self.paper_shots),
            ("paper, thrifty", self.thrifty_circuits, self.paper_shots),
            ("paper, standard", self.standard_circuits, 1),
        ):
            rows.append([name, *map(report.count, (circuits, shots, circuits * shots))])
        return f"{title}{self.ensemble} ensemble, {noise}", rows, list(self._cost.notes)

    def __str__(self) -> str:
        return report.as_text(*self._report(), numeric=True)

    def _repr_html_(self) -> str:
        return report.as_html(*self._report())

    def __repr__(self) -> str:
        size = f"{report.count(self.circuits)} circuits of {report.count(self.shots)} shots"
        if self.worst_case_circuits is None:
            return f"<Plan: {size}>"
        return f"<Plan: typically {size}, at worst {report.count(self.worst_case_circuits)}>"


def obstacle_of(sizes: Plan) -> str | None:
    """Why no method reaches the precision on the plan's device, if none does."""
    if not sizes.options:
        return None
    return on_device.obstacle(sizes.options[0], sizes._error, sizes._refusals)


def _assumed(
    target: State,
    infidelity: float,
    rtol: float,
    ensemble: Ensemble,
    assume: Assumption,
    execution: Execution,
) -> tuple[float, float, Variance]:
    """b and s for the plan, and the variances that the paper's theorems would use."""
    model, n = variance_bound(target, ensemble, assume, execution), target.num_qubits
    low, high = max(0.0, (1 - rtol) * infidelity), min(1.0, (1 + rtol) * infidelity)
    edges = np.linspace(low, high, 33).tolist()
    within = max(map(model.within, edges, edges[1:]))
    crm = model.between(infidelity)
    single = (
        model.ideal + model.constant + (model.slope - model.curvature * infidelity) * infidelity
    )
    if ensemble.is_design:
        single = formulas.projector_single_shot(n, infidelity)
    thrifty = min(single, (math.sqrt(model.ideal) + math.sqrt(crm)) ** 2)
    if assume == "depolarizing":
        thrifty = (math.sqrt(model.ideal) - math.sqrt(crm)) ** 2
        single = thrifty + model.within(infidelity, infidelity)
    return model.between(high), within, Variance(single, thrifty, crm)


def _on_device(
    request: on_device.Request,
    ensemble: EnsembleName | None,
    rtol: float,
    assume: Assumption | Channel,
    method: MethodName | None,
) -> Plan:
    target, _, infidelity = request[:3]
    split = {"shots": request.shots} if request.shots else {"circuit_overhead": request.overhead}
    common: dict[str, Any] = {"delta": request.delta, "assume": assume, "threads": request.threads}

    def raw_size(name: EnsembleName, error: float) -> tuple[int, int]:
        options = common | split | {"ensemble": name, "method": method}
        found = plan(target, infidelity, rtol=error / infidelity, **options)
        return found.circuits, found.shots

    options, refusals = on_device.options_for(request, ensemble, raw_size)
    best = options[0]
    family = ensemble_named(best.ensemble, target)
    method = family.default_method if method is None else method
    return replace(
        plan(target, infidelity, rtol=rtol, ensemble=best.ensemble, method="fixed", **common),
        circuits=best.circuits,
        shots=best.shots,
        variance=best.variance,
        method=checks.choice(method, "method", METHODS),
        options=options,
        _refusals=refusals,
        _cost=AnalysisCost.of(target, family, 2 * best.circuits, best.shots),
    )


def plan(
    target: State,
    infidelity: float | None = None,
    *,
    rtol: float = 0.25,
    delta: float = 0.01,
    assume: Assumption | Channel = "any",
    ensemble: EnsembleName | None = None,
    device: Device | None = None,
    method: MethodName | None = None,
    shots: int | None = None,
    shot_budget: int | None = None,
    circuit_overhead: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Plan:
    """Size an experiment so that its interval spans about (1 ± rtol) times the infidelity.

    Args:
        target: The pure state that you mean to prepare.
        infidelity: Your guess, in (0, 1]; under a channel, by default the channel's. A wrong guess
            changes the width of `infidelity_interval`, never its validity.
        rtol: The interval's half-width, as a fraction of the infidelity.
        delta: The probability that the interval misses, between 0 and 1.
        assume: What is known of the noise: "any", "pauli", "depolarizing", or a channel. With a
            channel, `plan.variance` holds for exactly that noise and strength, and
            `Estimate.interval(variance_bound=plan.variance)` is not valid for any other.
        ensemble: One of the names that `sample_settings` takes. By default "clifford"; with a
            device, the quicker of that and "direct", where a proof is worth 50 times the time.
        device: Plans for its couplers and errors, with a control for each setting. Changing the
            circuit is then taken to cost 1,000 shots, unless `circuit_overhead` says otherwise.
        method: "fixed", or "sequential" to stop as soon as (1 + rtol) times the infidelity is
            certified. By default "fixed", but "sequential" for direct settings.
        shots: Per circuit. Give at most one of this and the next two. By default the plan takes a
            quarter more circuits than unlimited shots would need, or if sequential twice as many.
        shot_budget: The shots in all, which are spent to save circuits.
        circuit_overhead: The time to change the circuit, in shots. The total time is minimised.
        threads, progress, executor: How to run the work; see `estimate`.
    Returns: The circuits and shots.

    >>> crm.plan(crm.states.ghz(20), 0.01, circuit_overhead=1000)
    <Plan: 1,095 circuits of 355 shots>
    """
    require_pure(target, "the target")
    rtol, delta = checks.positive(rtol, "rtol"), checks.positive(delta, "delta", below=1)
    family = ensemble_named("clifford" if ensemble is None else ensemble, target)
    execution = Execution.of(threads, progress, executor)
    if sum(value is not None for value in (shots, shot_budget, circuit_overhead)) > 1:
        raise ValueError("give at most one of shots, shot_budget and circuit_overhead")
    if isinstance(assume, Channel) and infidelity is None:
        infidelity = overlap(target.with_noise(assume), target, execution.threads)[1]
    epsilon = checks.real(checks.positive(infidelity, "infidelity"), "infidelity", 1e-30, 1)

    if device is not None:
        request = on_device.Request(
            target,
            checks.instance(device, Device, "device"),
            epsilon,
            rtol * epsilon,
            delta,
            None if shots is None else checks.integer(shots, "shots", 1),
            None if shot_budget is None else checks.integer(shot_budget, "shot_budget", 1),
            on_device.OVERHEAD
            if circuit_overhead is None
            else checks.real(circuit_overhead, "circuit_overhead", 0),
            execution.threads,
        )
        return _on_device(request, ensemble, rtol, assume, method)

    if method is None:
        method = "fixed" if isinstance(assume, Channel) else family.default_method
    if checks.choice(method, "method", METHODS) == "sequential" and isinstance(assume, Channel):
        raise ValueError(
            'method="sequential" adapts to the noise by itself; give assume="any", "pauli" or '
            '"depolarizing" in place of a channel'
        )

    if isinstance(assume, Channel):
        exact = solve(
            VarianceProblem(Projector(target), target.with_noise(assume), target, family, execution)
        )
        name, between, within = repr(assume), exact.crm, exact.at(1) - exact.crm
    else:
        name = checks.choice(assume, "assume", ASSUMPTIONS)
        between, within, exact = _assumed(target, epsilon, rtol, family, assume, execution)
    known, distance = KnownTarget(target, family, execution), 0.0
    if is_thrifty := needs_thrifty(target, family):
        distance = math.sqrt(family.variance_bound(known, "any").ideal)
        is_exact = isinstance(assume, Channel)
        between = exact.thrifty if is_exact else (math.sqrt(between) + distance) ** 2
    whole_circuits(between + within)
    tradeoff = Tradeoff(between, within, rtol * epsilon, delta)
    if method == "sequential":
        tradeoff = Forecast.of(tradeoff, known, cast(Assumption, name), epsilon, distance)
    if shot_budget is not None:
        shots = tradeoff.within_budget(checks.integer(shot_budget, "shot_budget", 1))
    elif circuit_overhead is not None:
        shots = tradeoff.cheapest(checks.real(circuit_overhead, "circuit_overhead", 0))
    shots = tradeoff.balanced() if shots is None else checks.integer(shots, "shots", 1)

    paper_shots = math.ceil(10 / epsilon**2 * (1 - 1e-15))
    theorem = family.paper_variance(known, epsilon, name) if name in ASSUMPTIONS else None
    paper = (
        exact.at(paper_shots) if theorem is None else bounds.design_variance(theorem, paper_shots)
    )
    thrifty = Variance(exact.single_shot, exact.thrifty, exact.thrifty)
    circuits = tradeoff.circuits(shots)
    return Plan(
        circuits=circuits,
        shots=shots,
        variance=between + within / shots,
        num_qubits=target.num_qubits,
        infidelity=epsilon,
        rtol=rtol,
        delta=delta,
        assume=name,
        ensemble=family.name,
        paper_shots=paper_shots,
        paper_circuits=bounds.mean_cost(paper, tradeoff.error, delta),
        thrifty_circuits=bounds.mean_cost(thrifty.at(paper_shots), tradeoff.error, delta),
        standard_circuits=bounds.mean_cost(exact.single_shot, tradeoff.error, delta),
        method=method,
        worst_case_circuits=tradeoff.worst_case(shots) if isinstance(tradeoff, Forecast) else None,
        prior=None if is_thrifty else "target",
        _cost=AnalysisCost.of(target, family, circuits, shots),
    )
