"""How many circuits the sequential test takes.

These are counts, not timings. docs/sequential.md has the results.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

import crmcore as crm
from crmcore._estimation.fidelity_result import from_first

DELTA = 0.01
CLUSTER = crm.states.graph(50, [(q, q + 1) for q in range(49)])
MAGIC = crm.states.magic(20, 3)
NOISES: dict[str, Callable[[float], Any]] = {
    "local depolarizing": crm.noise.LocalDepolarizing,
    "a single error": lambda p: crm.noise.PauliChannel({"Z0": p}),
    "global depolarizing": crm.noise.Depolarizing,
    "coherent": crm.noise.collective_rotation,
}


class Scene(NamedTuple):
    name: str
    target: crm.State
    ensemble: Any
    noise: str
    infidelity: float
    shots: int
    assume: Any = "any"

    def lab(self) -> crm.State:
        """The noise's strength is bisected until it gives the infidelity."""
        low, high = 0.0, 0.5
        for _ in range(30):
            lab = self.target.with_noise(NOISES[self.noise](middle := (low + high) / 2))
            is_weak = crm.infidelity(lab, self.target) < self.infidelity
            low, high = (middle, high) if is_weak else (low, middle)
        return lab

    def plan(self, method: Literal["fixed", "sequential"], rtol: float = 0.25) -> crm.Plan:
        options = {"ensemble": self.ensemble, "shots": self.shots, "assume": self.assume}
        return crm.plan(self.target, self.infidelity, method=method, rtol=rtol, **options)

    def runs(self, count: int, circuits: int) -> list[crm.FidelityEstimate]:
        lab, target = self.lab(), self.target
        draw = partial(crm.sample_settings, target.num_qubits, circuits, ensemble=self.ensemble)
        records = (
            crm.simulate(lab, draw(target=target, seed=seed), self.shots, seed=seed)
            for seed in range(count)
        )
        return [crm.estimate_fidelity(part, target) for part in records]

    def cells(self) -> list[str]:
        return [
            f"{self.name}, {self.ensemble}",
            self.noise,
            f"{self.infidelity:g}",
            f"{self.shots:,}",
        ]


def passes(result: crm.FidelityEstimate, count: int, limit: float, assume: Any) -> bool:
    """To save time, first see whether the threshold itself is rejected."""
    part, at = from_first(result, count, thrifty=False), np.array([limit])
    test: Any = part._test(part._evidence(assume, 1, "sequential"), DELTA, "sequential")
    return test.rejects(1, at, at)[0] and bool(
        part.certify(limit, DELTA, assume=assume, method="sequential")
    )


def median_stop(runs: list[crm.FidelityEstimate], limit: float, assume: Any) -> float:
    """With a look at every 2 % more circuits, from an eighth of the run on."""
    most = runs[0].circuits
    looks = np.unique(np.ceil(most / 1.02 ** np.arange(106)).astype(int)).tolist()
    return statistics.median(
        next((n for n in looks if passes(run, n, limit, assume)), math.inf) for run in runs
    )


class Stop(NamedTuple):
    scene: Scene
    runs: int
    median: float
    most: int

    head = ("target, settings", "noise", "ε", "shots", "fixed plan", "median", "runs")

    @property
    def goal(self) -> str:
        return f"at most {self.most:,}"

    @property
    def is_met(self) -> bool:
        return self.median <= self.most

    def cells(self) -> list[str]:
        sizes = self.scene.plan("fixed").circuits, self.median, self.runs
        return [*self.scene.cells(), *(f"{size:,.0f}" for size in sizes)]


def circuits_to_certify() -> Iterator[Stop]:
    cluster, magic = ("50-qubit cluster", CLUSTER), ("`magic(20, 3)`", MAGIC)
    for scene, count, most in (
        (Scene(*cluster, "clifford", "local depolarizing", 1e-3, 50_000), 61, 80),
        (Scene(*cluster, "direct", "local depolarizing", 1e-3, 50_000), 61, 65),
        (Scene(*cluster, "clifford", "a single error", 1e-3, 50_000), 61, 250),
        (Scene(*cluster, "direct", "a single error", 1e-3, 50_000), 61, 250),
        (Scene(*magic, "direct", "local depolarizing", 1e-2, 10_000), 31, 1600),
        (Scene(*magic, "clifford", "local depolarizing", 1e-2, 10_000), 9, 10_000),
    ):
        runs = scene.runs(count, most * 5 // 4)
        yield Stop(scene, count, median_stop(runs, 1.25 * scene.infidelity, "any"), most)


class Comparison(NamedTuple):
    scene: Scene
    margin: float
    fixed: int
    median: float

    head = ("target, settings", "noise", "ε", "shots", "threshold", "fixed", "sequential", "ratio")
    goal = "a ratio of at most 1.3"

    @property
    def is_met(self) -> bool:
        return self.median <= 1.3 * self.fixed

    def cells(self) -> list[str]:
        sizes = f"{self.fixed:,}", f"{self.median:,.0f}", f"{self.median / self.fixed:.2f}"
        return [*self.scene.cells(), f"{1 + self.margin:g} ε", *sizes]


def fewest_fixed(runs: list[crm.FidelityEstimate], limit: float, assume: Any) -> int:
    """The circuits with which the fixed test rejects the threshold in half of the runs."""

    def suffice(count: int) -> bool:
        parts = (from_first(run, count, thrifty=False) for run in runs)
        tests = (part._evidence(assume, 1).test(DELTA) for part in parts)
        return 2 * sum(test.rejects(limit, limit) for test in tests) > len(runs)

    step = max(1, runs[0].circuits // 64)
    counts = range(step, runs[0].circuits, step)
    return counts[bisect_left(counts, True, key=suffice)]


def hard_cases() -> Iterator[Comparison]:
    """Where the variance bound is nearly exact, so that there is little to adapt to."""
    small = "`magic(4, 2)`", crm.states.magic(4, 2)
    shot_noise = Scene(*small, "clifford", "coherent", 0.3, 1)
    for scene, margin in (
        (shot_noise, 0.25),
        (shot_noise, 1),
        (Scene(*small, "direct", "coherent", 0.3, 1), 0.25),
        (Scene(*small, "pauli", "global depolarizing", 0.2, 30, "depolarizing"), 0.25),
        (Scene(*small, "pauli", "global depolarizing", 0.2, 30, "depolarizing"), 0.05),
        (Scene("`ghz(8)`", crm.states.ghz(8), "direct", "a single error", 0.2, 300), 0.1),
    ):
        runs = scene.runs(61, 2 * scene.plan("fixed", margin).circuits)
        limit = (1 + margin) * scene.infidelity
        sizes = fewest_fixed(runs, limit, scene.assume), median_stop(runs, limit, scene.assume)
        yield Comparison(scene, margin, *sizes)


ALL = (circuits_to_certify, hard_cases)
