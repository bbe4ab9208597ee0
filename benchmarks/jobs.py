"""Large jobs. Each runs in a process of its own, checks its answer and returns its seconds."""

import itertools
import json
import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import stim
from harness import timed

import crmcore as crm
from crmcore._outcomes import routes

ENSEMBLES = ("clifford", "pauli", "haar")


def certify(target: crm.State, circuits: int, shots: int) -> float:
    def work() -> tuple[float, float]:
        lab = target.with_noise(crm.noise.Depolarizing(0.05))
        settings = crm.sample_settings(target.num_qubits, circuits, seed=1)
        result = crm.estimate_fidelity(crm.simulate(lab, settings, shots, seed=2), target)
        return result.infidelity_interval(0.05, assume="depolarizing")

    seconds, (low, high) = timed(work)
    assert low <= 0.05 <= high
    return seconds


def stream() -> float:
    return certify(crm.states.ghz(100), 1000, 10**6)


def one_circuit(n: int, shots: int, may_split: bool = True) -> float:
    with mock.patch.object(routes, "WHOLE_QUBITS", routes.WHOLE_QUBITS if may_split else n):
        return certify(crm.states.magic_cluster(n), 1, shots)


def _random_record(n: int, shots: int) -> crm.Record:
    """Of the maximally mixed state. The time of an estimate does not depend on the state."""
    outcomes = np.random.default_rng(1).integers(0, 2, (shots, n), np.uint8)
    return crm.Record(crm.sample_settings(n, 1, seed=1)[0], outcomes)


def large_estimate(n: int, shots: int) -> float:
    records, target = [_random_record(n, shots)], crm.states.magic_cluster(n)
    seconds, result = timed(lambda: crm.estimate_fidelity(records, target))
    assert abs(result.fidelity) < 5 / math.sqrt(shots)
    return seconds


def per_shot(n: int, table: int) -> float:
    """What one more shot costs, with a table of so many qubits."""
    state, shots = crm.states.magic_cluster(n), 2 ** (32 - n + table)

    def seconds(record: crm.Record) -> float:
        return timed(lambda: crm.probabilities(state, record.setting, record.outcomes))[0]

    def forced(options: list[routes.Route]) -> routes.Route:
        return next(route for route in options if route.tables == (table,))

    with mock.patch.object(routes, "cheapest", forced):
        few, many = (seconds(_random_record(n, count)) for count in (shots, 9 * shots))
    return (many - few) / (8 * shots)


def stabilizer(n: int) -> float:
    return certify(crm.State.from_circuit(crm.random_clifford(n, seed=9)), 12, 1000)


def coherent(n: int) -> float:
    target = crm.states.haar(n, seed=1)
    lab = target.with_noise(crm.noise.random_local_rotation(n, 0.01, seed=2))
    seconds, (m2, variance) = timed(
        lambda: (crm.sre(target), crm.variance(target, lab, prior=target))
    )
    assert abs(m2 - (n - 2)) < 0.01
    assert (
        0 < variance.crm <= crm.bounds.clifford_fidelity_variance(crm.infidelity(lab, target), m2)
    )
    return seconds


def pauli_ensemble() -> float:
    target = crm.states.haar(12, seed=1)
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    seconds, variance = timed(lambda: crm.variance(target, lab, prior=target, ensemble="pauli"))
    assert (
        math.isclose(variance.thrifty, 81 * variance.crm)
        and variance.single_shot > variance.thrifty
    )
    return seconds


def chains(n: int) -> float:
    """The slowest pair of state and noise, for all three ensembles together."""
    channels = (
        crm.noise.Depolarizing(0.01),
        crm.noise.LocalDepolarizing(1e-4),
        crm.noise.PauliChannel({"Z0": 0.01}),
    )

    def work(target: crm.State, channel: crm.noise.Channel) -> None:
        for ensemble in ENSEMBLES:
            variance = crm.variance(
                target, target.with_noise(channel), prior=target, ensemble=ensemble
            )
            assert 0 < variance.crm < variance.thrifty

    targets = (crm.states.ghz(n), crm.states.magic_cluster(n))
    return max(
        timed(lambda pair=pair: work(*pair))[0] for pair in itertools.product(targets, channels)
    )


def framed() -> float:
    """The slowest of k = 10 and 2000, under depolarizing noise and 100 errors."""
    n, frame = 2000, crm.random_clifford(2000, seed=1)

    def work(k: int, channel: crm.noise.Channel) -> None:
        target = crm.states.magic(n, k).evolve(frame)
        assert crm.variance(target, target.with_noise(channel), prior=target).crm <= 4e-4

    channels = (
        crm.noise.Depolarizing(0.01),
        crm.noise.random_pauli_channel(n, 0.01, errors=100, seed=1),
    )
    return max(
        timed(lambda pair=pair: work(*pair))[0] for pair in itertools.product((10, n), channels)
    )


def write_counts(path: str, circuits: int) -> float:
    records = crm.simulate(
        crm.states.ghz(50), crm.sample_settings(50, circuits, seed=1), 10**4, seed=2
    )
    return timed(lambda: crm.write_counts(path, records, endian="little"))[0]


def read_counts(path: str, circuits: int) -> float:
    seconds, records = timed(
        lambda: crm.read_counts(path, crm.sample_settings(50, circuits, seed=1), endian="little")
    )
    assert sum(len(record.packed) for record in records) == circuits * 10**4
    assert crm.estimate_fidelity(records, crm.states.ghz(50)).infidelity == 0
    return seconds


def _longest_wait(call: Callable[[], Any], seconds: float = 4) -> float:
    """The longest that a signal waits during the call, which Ctrl-C ends after `seconds`."""
    seen = [time.perf_counter()]

    def note(*_: object) -> None:
        seen.append(time.perf_counter())
        if seen[-1] - seen[0] > seconds:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        call()
    except KeyboardInterrupt:
        return float(np.diff([*seen, time.perf_counter()]).max())
    raise AssertionError("the call ended before the interrupt")


def interrupts() -> float:
    vector, small = crm.states.haar(18, seed=1), crm.states.haar(13, seed=1)
    ghz, chain, large = crm.states.ghz(10_000), crm.states.w(30_000), crm.states.magic_cluster(50)
    deep = stim.Circuit("REPEAT 3000000 {\nH 0\nCX 0 1\n}")
    calls = (
        lambda: crm.sre(vector),
        lambda: crm.variance(small, small, ensemble="pauli"),
        lambda: crm.variance(chain, chain, ensemble="pauli"),
        lambda: list(crm.simulate(large, crm.sample_settings(50, 99, seed=1), 1, seed=1)),
        lambda: crm.estimate_fidelity(crm.simulate(ghz, crm.sample_settings(10_000, 999), 9), ghz),
        lambda: crm.simulate(crm.states.ghz(40), crm.sample_settings(40, 1), 10**9)[0],
        lambda: list(crm.sample_settings(10, 99, ensemble="haar")),
        lambda: crm.State.from_circuit(deep),
    )
    return max(map(_longest_wait, calls))


def fitted_gain() -> float:
    """Not seconds, but the ratio of mean squared errors."""
    target = crm.states.graph(50, [(q, q + 1) for q in range(49)])
    lab = target.with_noise(crm.noise.LocalDepolarizing(1e-3))
    errors = []
    for seed in range(100):
        records = list(crm.simulate(lab, crm.sample_settings(50, 50, seed=seed), 10**5, seed=seed))
        errors.append(
            [
                crm.estimate_fidelity(records, target, prior=p).infidelity
                for p in ("target", "fitted")
            ]
        )
    pure, fitted = ((np.array(errors) - crm.infidelity(lab, target)) ** 2).mean(axis=0)
    return float(pure / fitted)


def demo() -> float:
    command = [sys.executable, Path(__file__).parents[1] / "examples" / "demo.py"]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    value = globals()[name](*arguments)
    status = Path("/proc/self/status").read_text()
    print(json.dumps([value, int(status.split("VmHWM:")[1].split()[0]) * 1024]))
