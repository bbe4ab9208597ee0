"""Sizes, times and peak memory, on all processors."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import Reach, duration


class Cost(NamedTuple):
    seconds: float
    peak: int

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.peak / 1e6:,.0f} MB"


def run(*call: object) -> Cost:
    command = [sys.executable, str(Path(__file__).with_name("jobs.py")), json.dumps(call)]
    return Cost(*json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def certification() -> Iterator[Reach]:
    seconds = run("demo").seconds
    yield Reach("the demo, with start-up", duration(seconds), "10 s", seconds < 10)
    cost = run("stream")
    yield Reach(
        "10⁹ shots, n = 100, simulated and streamed into an estimate",
        str(cost),
        "500 MB",
        cost.peak < 5e8,
    )


def large_stabilizer() -> Iterator[Reach]:
    half, full = run("stabilizer", 5000), run("stabilizer", 10_000)
    time, memory = full.seconds / half.seconds, full.peak / half.peak
    measured = f"{full}; {time:.1f}× the time and {memory:.1f}× the memory of n = 5000"
    work = "random stabilizer target, n = 10,000, 12 circuits of 1000 shots, given the target"
    yield Reach(work, measured, "8× and 4×", time <= 8 and memory <= 4)


def variances() -> Iterator[Reach]:
    small, large = run("coherent", 14), run("coherent", 16)
    growth = large.seconds / small.seconds
    yield Reach(
        "M₂ and Clifford variances, 16-qubit vector, coherent noise",
        f"{large}; {growth:.1f}× the time of 14 qubits",
        "200 MB, and growth within a quarter of n·4ⁿ, which gives 18.3×",
        large.peak < 2e8 and growth <= 1.25 * 18.3,
    )
    cost = run("pauli_ensemble")
    yield Reach(
        "Pauli ensemble, three variances, 12-qubit vector", str(cost), "60 s", cost.seconds < 60
    )
    short, long = run("chains", 200).seconds, run("chains", 800).seconds
    work = "variances in three ensembles, GHZ or magic cluster state, three kinds of noise, n = 200"
    yield Reach(
        work, f"{duration(short)}; n = 800 takes {long / short:.1f}× that", "2 s", short < 2
    )
    seconds = run("framed").seconds
    work = "Clifford variances, T states behind a Clifford, depolarizing or 100 errors, n = 2000"
    yield Reach(work, duration(seconds), "10 s", seconds < 10)


def files() -> Iterator[Reach]:
    for suffix in ("json", "csv"):
        costs = []
        for circuits in (100, 1000):
            with tempfile.TemporaryDirectory() as folder:
                run("write_counts", f"{folder}/counts.{suffix}", circuits)
                costs.append(run("read_counts", f"{folder}/counts.{suffix}", circuits))
        small, large = costs
        measured = f"{large}; {large.seconds / small.seconds:.1f}× the time of 10⁶"
        work = f"read 10⁷ outcomes of 50 bits in 1000 circuits, {suffix.upper()}"
        yield Reach(work, measured, "10 s, 1 GB", large.seconds < 10 and large.peak < 1e9)


def behaviour() -> Iterator[Reach]:
    wait = run("interrupts").seconds
    yield Reach(
        "longest wait for Ctrl-C, over the first 4 s of eight long calls",
        duration(wait),
        "1 s",
        wait < 1,
    )
    gain = run("fitted_gain").seconds
    work = "fitted prior: 50-qubit cluster state, local noise 0.001, 100 runs of 50 × 10⁵ shots"
    yield Reach(work, f"{gain:.0f}× lower mean squared error", "20×", gain >= 20)


ALL = (certification, large_stabilizer, variances, files, behaviour)
