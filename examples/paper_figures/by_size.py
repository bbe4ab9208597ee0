"""The three ensembles against the size of the problem: Figs. 3 and S8 to S11."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from costs import DELTA, ENSEMBLES, RTOL, Ensemble, Point, depolarizing_noise
from drawing import Curve, Figure, Panel

import crmcore as crm

_MARKERS = {"pauli": "s", "clifford": "o", "haar": "^"}
_COLORS = {"pauli": "C0", "clifford": "C1", "haar": "C2"}
_ISING_TITLE = "Ising ground state, ε = 0.01, R = $10^5$"


def _curve(ensemble: Ensemble, x: list[int], y: list[int]) -> Curve:
    return Curve(ENSEMBLES[ensemble], x, y, _COLORS[ensemble], _MARKERS[ensemble] + "-")


def _limit(x: list[int], y: list[int]) -> Curve:
    """The 4-design without shot noise, which is what the paper's text describes."""
    return Curve("4-design, R = ∞", x, y, _COLORS["haar"], "^:", hollow=True)


def _ends(curves: list[Curve], variable: str) -> dict[str, float]:
    return {f"{c.label}, {variable} = {c.x[i]}": c.y[i] for c in curves for i in (0, -1)}


def _measured(cost: Callable[[float, float, float], int]) -> Curve:
    """From the variances that `examples/one_circuit.py --points` found in simulated runs."""
    points = json.loads(Path(__file__).with_name("fig3_measured.json").read_text())
    costs = [cost(point["relative_variance"], RTOL, DELTA) for point in points]
    return Curve("Clifford, measured", [point["qubits"] for point in points], costs, style="x")


def magic_cluster(quick: bool) -> Figure:
    sizes, shots = [2, 4, 10, 14, 40] if quick else list(range(2, 41)), 2e10
    lemma, best = [], []
    for ensemble in ENSEMBLES:
        points = [
            Point.of(crm.states.magic_cluster(n), depolarizing_noise(n, 1e-3), ensemble)
            for n in sizes
        ]
        lemma.append(_curve(ensemble, sizes, [point.circuits(shots) for point in points]))
        fewer = [crm.circuit_cost(v.at(shots), RTOL * loss, DELTA) for loss, v in points]
        best.append(_curve(ensemble, sizes, fewer))
    lemma_points, best_points = _measured(crm.bounds.mean_cost), _measured(crm.circuit_cost)
    groups = math.ceil(2 * math.log(2 / DELTA))
    floor = Curve(f"{groups} groups of a\nmedian of means", [2, 40], [groups] * 2, style=":")
    panels = [
        Panel(
            "the paper's cost (Lemma 1)", [*lemma, lemma_points, floor], "qubits n", xscale="linear"
        ),
        Panel(
            "crmcore's cost (Catoni or Chebyshev)",
            [*best, best_points],
            "qubits n",
            xscale="linear",
        ),
    ]
    title = "Fig. 3: depolarized magic cluster states, ε = 0.001, R = $2 × 10^{10}$"
    return Figure(title, panels, _ends(lemma, "n"))


def ghz(quick: bool) -> Figure:
    sizes, noise = list(range(2, 15, 6 if quick else 1)), crm.noise.PauliChannel({"Z0": 0.01})
    points = {e: [Point.of(crm.states.ghz(n), noise, e) for n in sizes] for e in ENSEMBLES}
    curves = [_curve(e, sizes, [point.circuits(20_000) for point in points[e]]) for e in ENSEMBLES]
    curves.append(_limit(sizes, [point.circuits(math.inf) for point in points["haar"]]))
    panel = Panel("ε = 0.01, R = 20000", curves, "qubits n", xscale="linear")
    return Figure("Fig. S8: GHZ states with a phase flip", [panel], _ends(curves, "n"))


def pauli_weight(quick: bool) -> Figure:
    """Seven points, which `quick` keeps."""
    prior, weights = crm.states.ghz(14), list(range(2, 15, 2))
    lab = prior.with_noise(crm.noise.PauliChannel({"X0": 0.5}))
    labels = [("Z" * weight).ljust(14, "I") for weight in weights]

    def costs(ensemble: Ensemble, shots: float) -> list[int]:
        variances = (crm.variance(label, lab, prior=prior, ensemble=ensemble) for label in labels)
        return [crm.bounds.mean_cost(variance.at(shots), 0.01, DELTA) for variance in variances]

    curves = [_curve(ensemble, weights, costs(ensemble, 100)) for ensemble in ENSEMBLES]
    curves.append(_limit(weights, costs("haar", math.inf)))
    panel = Panel("error 0.01, R = 100", curves, "weight w", xscale="linear")
    return Figure("Fig. S9: Z strings on a 14-qubit GHZ state", [panel], _ends(curves, "w"))


@cache
def _ising_cost(n: int, h: float, ensemble: Ensemble) -> int:
    target = crm.states.tfim_ground(n, h)
    return Point.of(target, depolarizing_noise(n, 0.01), ensemble).circuits(100_000)


def ising_size(quick: bool) -> Figure:
    sizes = list(range(2, 6 if quick else 11))
    curves = [
        Curve(
            f"{name}, h = {h:g}",
            sizes,
            [_ising_cost(n, h, ensemble) for n in sizes],
            _COLORS[ensemble],
            _MARKERS[ensemble] + line,
            hollow=h != 1,
        )
        for ensemble, name in ENSEMBLES.items()
        for h, line in ((0.5, ":"), (1.0, "-"), (2.0, "--"))
    ]
    panel = Panel("", curves, "qubits n", xscale="linear")
    return Figure(f"Fig. S10: {_ISING_TITLE}", [panel])


def ising_field(quick: bool) -> Figure:
    fields = [0.2, 1.0, 4.0] if quick else (np.arange(1, 21) / 5).tolist()
    ensembles: tuple[Ensemble, ...] = ("pauli", "clifford")
    panels, results = [], {}
    for ensemble in ensembles:
        curves = []
        for index, n in enumerate((4, 6) if quick else (4, 6, 8, 10)):
            costs = [_ising_cost(n, h, ensemble) for h in fields]
            curves.append(Curve(f"n = {n}", fields, costs, f"C{index}", "o-"))
            results[f"cheapest h, {ENSEMBLES[ensemble]}, n = {n}"] = fields[np.argmin(costs)]
        panels.append(
            Panel(ENSEMBLES[ensemble], curves, "field h", xscale="linear", yscale="linear")
        )
    return Figure(f"Fig. S11: {_ISING_TITLE}", panels, results)
