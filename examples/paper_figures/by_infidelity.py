"""Cost against infidelity, with shots that grow as 1/ε²: Figs. 2, 4, 5, S3 and S4."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
from costs import (
    DIMENSION,
    ENSEMBLES,
    QUBITS,
    Ensemble,
    Point,
    depolarizing_noise,
    exponent,
    strengths,
)
from drawing import Curve, Figure, Panel

import crmcore as crm

Axes = Literal["sphere", "xy"]
Channels = Sequence[crm.noise.Channel]

_COLORS = {0: "C7", 1: "C0", 3: "C4", 4: "C1", 5: "C2", 7: "C3"}


def _rotations(axes: Axes, quick: bool) -> Channels:
    return [
        crm.noise.random_local_rotation(QUBITS, strength, axes=axes, seed=seed)
        for seed, strength in enumerate(strengths(quick))
    ]


def pauli_channels(quick: bool) -> Channels:
    return [
        crm.noise.random_pauli_channel(QUBITS, strength, seed=seed)
        for seed, strength in enumerate(strengths(quick))
    ]


def _curve(label: str, points: list[Point], factor: float, color: str, thrifty: bool) -> Curve:
    x = [point.infidelity for point in points]
    y = [point.circuits(point.shots(factor), thrifty=thrifty) for point in points]
    return Curve(label, x, y, color, "^" if thrifty else "o", hollow=thrifty)


def _thrifty_and_crm(label: str, points: list[Point], factor: float, color: str) -> list[Curve]:
    return [
        _curve(f"{name}, {label}", points, factor, color, thrifty=name == "THR")
        for name in ("THR", "CRM")
    ]


def _clifford_curves(channels: Channels, ks: Iterable[int]) -> list[Curve]:
    curves = []
    for k in ks:
        target = crm.states.magic(QUBITS, k)
        points = [Point.of(target, channel) for channel in channels]
        curves += _thrifty_and_crm(f"k = {k}", points, 10, _COLORS[k])
    return curves


def _guided(title: str, curves: list[Curve], scale: int, power: int) -> Panel:
    """With the caption's lines, scale/ε**power and scale/ε²."""
    x = [min(min(curve.x) for curve in curves), max(max(curve.x) for curve in curves)]
    guides = [
        Curve(f"c{('', '/ε', '/ε²')[p]}", x, [scale / e**p for e in x], style=style)
        for p, style in ((power, "-"), (2, "--"))
    ]
    return Panel(f"{title}, c = {scale}", curves + guides)


def _exponents(panels: list[Panel]) -> dict[str, float]:
    return {
        f"exponent of ε, {panel.title.partition(', c =')[0]}, {c.label}": exponent(c.x, c.y)
        for panel in panels
        for c in panel.curves
        if c.style in ("o", "^")
    }


def _limiting_exponent(k: int, axes: Axes, seed: int) -> float:
    """Of CRM's cost as one draw of rotations shrinks, free of the scatter between draws."""
    target = crm.states.magic(QUBITS, k)
    points = [
        Point.of(target, crm.noise.random_local_rotation(QUBITS, strength, axes=axes, seed=seed))
        for strength in (1e-6, 1e-5)
    ]
    curve = _curve("", points, 10, "k", thrifty=False)
    return exponent(curve.x, curve.y)


def random_noise(quick: bool) -> Figure:
    ks = (0, 1, 4, 7)
    panels = [
        _guided(title, _clifford_curves(channels, ks), scale, 0)
        for title, channels, scale in (
            ("rotations, axes on the sphere", _rotations("sphere", quick), 8000),
            ("rotations, axes in the XY plane", _rotations("xy", quick), 8000),
            ("Pauli channels", pauli_channels(quick), 5000),
        )
    ]
    results = _exponents(panels)
    for axes in get_args(Axes):
        for k in ks:
            limits = [_limiting_exponent(k, axes, seed) for seed in range(1 if quick else 25)]
            results[f"median exponent of one draw, {axes}, CRM, k = {k}"] = float(np.median(limits))
    return Figure("Fig. 2: random noise on $S_{7,k}$, R = 10/ε²", panels, results)


def against_four_design(quick: bool) -> Figure:
    series: list[tuple[Ensemble, int, str]] = [
        ("clifford", 1, "C0"),
        ("clifford", 7, "C3"),
        ("haar", 1, "C2"),
        ("haar", 7, "C1"),
    ]
    panels = []
    for title, channels in (
        ("rotations, axes on the sphere", _rotations("sphere", quick)),
        ("rotations, axes in the XY plane", _rotations("xy", quick)),
        ("Pauli channels", pauli_channels(quick)),
    ):
        curves = []
        for ensemble, k, color in series:
            target = crm.states.magic(QUBITS, k)
            points = [Point.of(target, channel, ensemble) for channel in channels]
            curves += _thrifty_and_crm(f"{ENSEMBLES[ensemble]}, k = {k}", points, DIMENSION, color)
        panels.append(Panel(title, curves))
    title = "Fig. 4: Cliffords and a 4-design on $S_{7,k}$, R = d/ε²"
    return Figure(title, panels, _exponents(panels))


def _lopsided_state(alpha: float, seed: int) -> crm.State:
    """α|φ₀>|0> + √(1 − α²)|φ₁>|1>, with Haar-random φ₀ and φ₁."""
    branches = [
        weight * crm.states.haar(QUBITS - 1, seed=2 * seed + bit).to_vector(endian="big")
        for bit, weight in enumerate((alpha, math.sqrt(1 - alpha**2)))
    ]
    return crm.State.from_vector(np.column_stack(branches).ravel(), endian="big")


def dephased_qubit(quick: bool) -> Figure:
    alphas = np.exp(np.random.default_rng(0).uniform(-5, 0, 4 if quick else 60))
    targets = [_lopsided_state(alpha, seed) for seed, alpha in enumerate(alphas)]
    # Z acts on the qubit that α weights. On any other, ε is near 1/2 whatever α is.
    noise = crm.noise.PauliChannel({f"Z{QUBITS - 1}": 0.5})
    series: dict[Ensemble, str] = {"clifford": "C1", "haar": "C2"}
    curves = []
    for ensemble, color in series.items():
        points = [Point.of(target, noise, ensemble) for target in targets]
        curves.append(_curve(f"CRM, {ENSEMBLES[ensemble]}", points, DIMENSION, color, False))
    panels = [Panel("one qubit fully dephased", curves)]
    return Figure("Fig. 5: random 7-qubit targets, R = d/ε²", panels, _exponents(panels))


def depolarizing(quick: bool) -> Figure:
    channels = [depolarizing_noise(QUBITS, infidelity) for infidelity in strengths(quick)]
    panels = [Panel("depolarizing noise", _clifford_curves(channels, (0, 1, 3, 5, 7)))]
    return Figure("Fig. S3: $S_{7,k}$, R = 10/ε²", panels, _exponents(panels))


def collective_rotation(quick: bool) -> Figure:
    # The infidelity is of the order of n θ².
    channels = [crm.noise.collective_rotation(math.sqrt(s / QUBITS)) for s in strengths(quick)]
    panels = [_guided("collective rotation", _clifford_curves(channels, (1, 4, 7)), 6000, 1)]
    return Figure("Fig. S4: $S_{7,k}$, R = 10/ε²", panels, _exponents(panels))
