"""Cores in two halves. Ratios are on one thread; rows with a peak memory use all processors."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import peers
from harness import Ratio, Reach, best_time, duration, timed
from reach import run

import crmcore as crm


def _experiment(
    target: crm.State, shots: int, noise: float = 0.05, circuits: int = 1
) -> list[crm.Record]:
    settings = crm.sample_settings(target.num_qubits, circuits, seed=1)
    return list(
        crm.simulate(target.with_noise(crm.noise.Depolarizing(noise)), settings, shots, seed=2)
    )


def against_quizx() -> Iterator[Ratio]:
    for n, goal in ((36, 50_000), (44, 5000)):
        setting = crm.sample_settings(n, 1, seed=1)[0]
        outcomes = np.random.default_rng(n).integers(0, 2, (100_000, n), np.uint8)
        ours, found = best_time(
            lambda n=n, given=(setting, outcomes): crm.probabilities(
                crm.states.magic_cluster(n), *given, threads=1
            )
        )
        circuit = setting.to_stim(False)
        rounds = [timed(partial(peers.quizx_probability, circuit, s)) for s in outcomes[:3]]
        np.testing.assert_allclose(found[:3], [value for _, value in rounds], rtol=1e-9)
        work = f"each of 10⁵ probabilities, {n}-qubit magic cluster state, with set-up"
        yield Ratio(work, "QuiZX", ours / len(outcomes), median(t for t, _ in rounds), goal)


def one_circuit() -> Iterator[Reach]:
    split, whole = run("one_circuit", 28, 10**6), run("one_circuit", 28, 10**6, False)
    ratio = whole.seconds / split.seconds
    yield Reach(
        "28 qubits, one circuit of 10⁶ shots, simulated and estimated",
        f"{split}; {ratio:.0f}× faster than with the whole table ({whole})",
        "10× and 300 MB",
        ratio >= 10 and split.peak < 3e8,
    )
    plan = crm.plan(crm.states.magic_cluster(36), 0.05, assume="depolarizing", circuit_overhead=1e9)
    assert plan.circuits == 1
    cost = run("one_circuit", 36, plan.shots)
    work = f"36 qubits, ε = 0.05 ± 25 % from one circuit of {plan.shots:,} shots, end to end"
    yield Reach(work, str(cost), "1 GB", cost.peak < 1e9)


def many_qubits() -> Iterator[Reach]:
    cost = run("large_estimate", 48, 10_000)
    yield Reach(
        "48 qubits, 10⁴ shots, estimated with the prior", str(cost), "6 GB", cost.peak < 6e9
    )
    times = [run("per_shot", 48, table).seconds for table in (28, 26, 24)]
    growth = (times[2] / times[0]) ** (1 / 4)
    yield Reach(
        "one more shot at 48 qubits, with a table of 28, 26 or 24 of them",
        f"{', '.join(map(duration, times))}: {growth:.2f}× for each qubit",
        "2× for each qubit, within a tenth",
        1.8 <= growth <= 2.2,
    )


def one_vector() -> Iterator[Ratio]:
    target = crm.states.haar(22, seed=1)
    amplitudes = target.to_vector(endian="big")
    copy, _ = best_time(partial(np.copyto, amplitudes.copy(), amplitudes))
    good, bad = (_experiment(target, 10_000, noise, 8) for noise in (0.05, 0.9))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ours, _ = best_time(partial(crm.estimate_fidelity, good, target, threads=1))
        worse, result = best_time(partial(crm.estimate_fidelity, bad, target, threads=1))
    assert result.infidelity > 0.8
    work = "each of 8 circuits of 10⁴ shots, random 22-qubit vector"
    yield Ratio(work, "copying the vector into a ready array", ours / 8, copy, 1 / 3.3)
    yield Ratio("the same with data that fit badly", "good data", worse / 8, ours / 8, 1 / 1.2)


def _scaling(work: str, call: Callable[..., Any]) -> Ratio:
    rounds = [[timed(partial(call, threads=t)) for t in (1, 2)] for _ in range(5)]
    rounds.sort(key=lambda pair: pair[0][0] / pair[1][0])
    (one, expected), (two, found) = rounds[len(rounds) // 2]
    assert np.array_equal(found, expected)
    return Ratio(f"{work}, on 2 threads", "1 thread", two, one, 1.7)


def split_threads() -> Iterator[Ratio]:
    target, setting = crm.states.magic_cluster(36), crm.sample_settings(36, 1, seed=1)[0]
    outcomes = _experiment(target, 100_000)[0].outcomes
    yield _scaling(
        "10⁵ probabilities, 36 qubits", partial(crm.probabilities, target, setting, outcomes)
    )
    yield _scaling(
        "10⁵ shots, 36 qubits",
        lambda threads: crm.simulate(target, [setting], 100_000, seed=1, threads=threads)[0].packed,
    )
    pairs = crm.State.product([crm.states.haar(2, seed=seed) for seed in range(14)])
    for name, state in (("slices", pairs), ("listing", crm.states.magic_cluster(42))):
        basis = crm.sample_settings(state.num_qubits, 1, seed=1)[0]
        work = f"collision probability by {name}, {state.num_qubits} qubits"
        yield _scaling(work, partial(crm.collision_probability, state, basis))


ALL = (against_quizx, one_circuit, many_qubits, one_vector, split_threads)
