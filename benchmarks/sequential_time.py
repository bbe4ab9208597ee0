"""How long a sequential interval takes to compute. docs/sequential.md has the results."""

from collections.abc import Iterator
from functools import partial

from harness import Ratio, best_time

import crmcore as crm

MAGIC = crm.states.magic(20, 3)


def interval_time() -> Iterator[Ratio]:
    lab = MAGIC.with_noise(crm.noise.Depolarizing(0.01))
    settings = crm.sample_settings(20, 100_000, seed=1)
    for name, shots in (("equal", [100]), ("unequal", [100, 10, 30, 300])):
        step = len(shots)
        parts = [crm.simulate(lab, settings[i::step], r, seed=2) for i, r in enumerate(shots)]
        result = crm.estimate_fidelity(sum(parts[1:], parts[0]), MAGIC)
        ours, fixed = (
            best_time(partial(result.infidelity_interval, method=method))[0]
            for method in ("sequential", "fixed")
        )
        yield Ratio(f"interval from 100,000 circuits, {name} shots", "fixed test", ours, fixed, 0.5)


ALL = (interval_time,)
