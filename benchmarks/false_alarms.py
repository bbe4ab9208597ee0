"""How often honest data fail a check, and how often drift makes an interval end too low.

These are counts, not timings. docs/checks.md has the results.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import crmcore as crm

SMALL = [
    crm.states.zero(1),
    crm.states.ghz(2),
    crm.states.ghz(3),
    crm.states.magic(2, 1),
    crm.states.haar(3, seed=1),
    crm.states.w(4),
]
LARGE = [crm.states.ghz(20), crm.states.magic(12, 3), crm.states.haar(7, seed=1)]
TARGETS = {
    "clifford": SMALL + LARGE,
    "direct": SMALL + LARGE,
    "haar": SMALL,
    "pauli": SMALL,
    "local_haar": SMALL,
}
# Messages that are no false alarm, by a phrase that only they have.
KINDS = {
    "never saw": "too few local settings",
    "bit order reversed": "bit-order hints",
    "unlike the rest": "suspects named",
    "If you chose them": "hints to pass `fixed=True`",
}


def pick(random: np.random.Generator, options: list[Any]) -> Any:
    return options[random.integers(len(options))]


def noise(random: np.random.Generator, n: int, ensemble: str) -> tuple[Any, str]:
    """A channel, and an assumption that it meets."""
    p = pick(random, [0, 1e-3, 0.03, 0.3, 1])
    options = [(crm.noise.Depolarizing(p), "depolarizing")]
    if ensemble in ("clifford", "direct", "haar"):
        single = crm.noise.PauliChannel({pick(random, ["X0", "Z0"]): p})
        options += [(single, "pauli"), (single, "any"), (crm.noise.Depolarizing(p), "any")]
        if n <= 7:
            options.append((crm.noise.collective_rotation(p**0.5), "any"))
    return pick(random, options)


def honest_run(random: np.random.Generator, ensemble: str) -> set[str]:
    """What one random experiment that meets all hypotheses is warned of."""
    target = pick(random, TARGETS[ensemble])
    n, seed = target.num_qubits, int(random.integers(2**62))
    channel, assume = noise(random, n, ensemble)
    count = pick(random, [1, 3, 10, 30, 100, 300, 1000])
    bound = {"target": target} if ensemble == "direct" else {}
    settings = crm.sample_settings(n, count, ensemble=ensemble, seed=seed, **bound)
    # The first tenth may have other shots than the rest, or all of the error.
    cut, drifts = max(1, count // 10), random.random() < 0.25
    first, rest = (pick(random, [1, 10, 1000]) for _ in range(2))
    lab = target.with_noise(channel)
    records = crm.simulate(lab, settings[:cut], first, seed=seed)
    if count > cut:
        records += crm.simulate(target if drifts else lab, settings[cut:], rest, seed=seed)
    priors = ["target", "fitted", None, target.with_noise(crm.noise.Depolarizing(0.1))]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", crm.DataWarning)
        result = crm.estimate_fidelity(list(records), target, prior=pick(random, priors), threads=1)
        try:
            result.infidelity_interval(
                assume=assume, drift=count / cut if drifts else 1, method="fixed"
            )
        except crm.InconsistentDataError as error:
            caught += [error] if "check failed" in str(error) else []
    texts = [str(getattr(warning, "message", warning)) for warning in caught]
    return {next((KINDS[k] for k in KINDS if k in text), "false alarms") for text in texts}


class Counts(NamedTuple):
    head: tuple[str, ...]
    values: tuple[object, ...]
    goal: str
    is_met: bool

    def cells(self) -> list[str]:
        return [f"{value:,}" if isinstance(value, int) else str(value) for value in self.values]


def honest(runs: int = 10_000) -> Iterator[Counts]:
    random = np.random.default_rng(1)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for _ in range(runs):
        ensemble = pick(random, ["clifford", *TARGETS])
        counts[ensemble].update(["honest runs", *honest_run(random, ensemble)])
    columns = ["honest runs", "false alarms", *KINDS.values()]
    for ensemble in TARGETS:
        values = [counts[ensemble][column] for column in columns]
        is_met = 1000 * values[1] <= values[0]
        yield Counts(("ensemble", *columns), (ensemble, *values), "1 in 1,000", is_met)


def drifting(runs: int = 400) -> Iterator[Counts]:
    """A planned run on GHZ(20), with all of its infidelity 0.001 in a tenth of the circuits."""
    target = crm.states.ghz(20)
    bad, plan = target.with_noise(crm.noise.PauliChannel({"Z0": 0.01})), crm.plan(target, 1e-3)
    too_low, failed, ends = Counter(), Counter(), defaultdict(list)
    for seed in range(runs):
        settings = crm.sample_settings(20, 1000, seed=seed)
        records = crm.simulate(bad, settings[:100], plan.shots, seed=seed)
        records += crm.simulate(target, settings[100:], plan.shots, seed=seed)
        result = crm.estimate_fidelity(records, target, threads=1)
        for drift in (1, 10, np.inf):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", crm.DataWarning)
                certificate = result.certify(drift=drift)
            too_low[drift] += certificate.infidelity_bound < 1e-3
            failed[drift] += bool(certificate.failed_checks)
            ends[drift].append(certificate.infidelity_bound)
    head = ("`drift`", "runs", "upper end too low", "failed a check", "median upper end")
    for drift, found in ends.items():
        values = (drift, runs, too_low[drift], failed[drift], f"{np.median(found):.2g}")
        yield Counts(head, values, "δ/2", drift == 1 or too_low[drift] <= 0.005 * runs)


ALL = (honest, drifting)
