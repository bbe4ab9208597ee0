"""Cost against the stabilizer Rényi entropy M₂: Fig. S5."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from costs import DIMENSION, QUBITS, Point
from drawing import Curve, Figure, Panel

import crmcore as crm

_STRENGTH = 0.01
_SHOT_FACTORS = {"R = d/ε²": DIMENSION, "R = 10/ε²": 10}


def _fitted(
    targets: Sequence[crm.State], samples: list[list[Point]], factor: float
) -> tuple[list[float], list[float], float, float]:
    """The mean cost of each target, the fit a 2**−M₂ − b at each, and a and b."""
    means = [float(np.mean([p.circuits(p.shots(factor)) for p in points])) for points in samples]
    weights = np.array([2 ** -crm.sre(target) for target in targets])
    a, offset = np.polyfit(weights, means, 1).tolist()
    return means, (a * weights + offset).tolist(), a, -offset


def entropy_fit(quick: bool) -> Figure:
    channels = [
        crm.noise.random_pauli_channel(QUBITS, _STRENGTH, seed=seed)
        for seed in range(1 if quick else 50)
    ]
    ks = [0, 3, 7] if quick else list(range(QUBITS + 1))
    turns = np.linspace(0, 0.25, 2 if quick else 6).tolist()
    # M₂ is even about θ = π/4, so larger angles add nothing.
    sweeps = {"θ = π/4": [crm.states.magic(QUBITS, k) for k in ks]} | {
        f"k = {k}": [crm.states.magic(QUBITS, k, math.pi * turn) for turn in turns]
        for k in (1, 4, 7)
    }
    # The paper's 50 channels for the fit that it prints, and 10 for the others.
    draws = {name: channels if name == "θ = π/4" else channels[:10] for name in sweeps}
    samples = {
        name: [[Point.of(target, channel) for channel in draws[name]] for target in targets]
        for name, targets in sweeps.items()
    }
    panels, results = [], {}
    for rule, factor in _SHOT_FACTORS.items():
        by_k: list[Curve] = []
        by_angle: list[Curve] = []
        for (name, targets), color in zip(sweeps.items(), ("C2", "C0", "C1", "C3"), strict=True):
            means, fit, a, b = _fitted(targets, samples[name], factor)
            results |= {f"{rule}, {name}, a": a, f"{rule}, {name}, b": b}
            curves, x = (by_angle, turns) if name.startswith("k") else (by_k, ks)
            curves += [Curve("", x, fit, color), Curve(name, x, means, color, "o")]
        printed = [11538.21 * 2 ** -crm.sre(target) - 94.87 for target in sweeps["θ = π/4"]]
        by_k.append(Curve("the paper's fit", ks, printed, style="--"))
        panels += [
            Panel(rule, curves, xlabel, xscale="linear", yscale="linear")
            for curves, xlabel in ((by_k, "magic qubits k"), (by_angle, "θ/π"))
        ]
    title = "Fig. S5: Pauli channels on $S_{7,k}(θ)$; solid lines fit $a\\,2^{-M_2} - b$"
    return Figure(title, panels, results, columns=2)
