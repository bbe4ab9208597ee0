"""Drawing direct settings, on one thread."""

from collections.abc import Iterator
from functools import partial

import stim
from harness import Ratio, best_time

import crmcore as crm


def drawing() -> Iterator[Ratio]:
    n, count = 1000, 10_000
    target = crm.states.magic(n, 10).evolve(crm.random_clifford(n, seed=1))
    ours, settings = best_time(
        lambda: list(crm.sample_settings(n, count, ensemble="direct", target=target, seed=1))
    )
    assert len(set(settings)) == count
    theirs, _ = best_time(partial(stim.Tableau.random, n))
    work = "draw 10,000 direct settings: 1,000 qubits, 10 T states behind a random frame"
    yield Ratio(work, "one stim `Tableau.random`", ours, theirs, 1)


ALL = (drawing,)
