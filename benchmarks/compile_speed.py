"""The time to compile a setting, on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gate_counts import qiskit_router
from harness import Ratio, Reach, best_time, duration, timed

import crmcore as crm


def _compile(settings: crm.Settings, device: crm.Device) -> list[crm.Setting]:
    return list(settings.compile(device, threads=1))


def against_qiskit() -> Iterator[Ratio]:
    settings = crm.sample_settings(20, 20, seed=1)
    circuits, router = [s.to_qiskit() for s in settings], qiskit_router(crm.Device.line(20))
    theirs, _ = best_time(lambda: [router.run(circuit) for circuit in circuits])
    for name, device in (
        ("a line", crm.Device.line(20)),
        ("all-to-all", crm.Device.all_to_all(20)),
    ):
        ours, _ = best_time(partial(_compile, settings, device))
        work = f"compile a setting for {name}, n = 20"
        yield Ratio(work, "Qiskit level 3, to a line", ours / 20, theirs / 20, 10)


def growth() -> Iterator[Reach]:
    sizes = (50, 100, 200, 400)
    for name, make in (("a line", crm.Device.line), ("all-to-all", crm.Device.all_to_all)):
        works = [partial(_compile, crm.sample_settings(n, 1, seed=1), make(n)) for n in sizes]
        times = [timed(work)[0] for work in works]
        power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
        yield Reach(
            f"compile a setting for {name}, n = {', '.join(map(str, sizes))}",
            ", ".join(map(duration, times)),
            "no steeper than n⁴",
            power <= 4,
        )


ALL = (against_qiskit, growth)
