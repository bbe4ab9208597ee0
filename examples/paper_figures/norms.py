"""Norms of Δ = rho − target against the infidelity, for Haar-random targets: Figs. S1 and S2."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from drawing import Curve, Figure, Panel
from scipy.spatial.transform import Rotation

import crmcore as crm

Model = Callable[[int, np.random.Generator], crm.noise.Channel]

_ROUNDING = 1e-9
_GRID = np.linspace(0, 1, 51).tolist()


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))


def _single_error(n: int, rng: np.random.Generator) -> crm.noise.Channel:
    return crm.noise.random_pauli_channel(n, rng.random(), errors=1, seed=_seed(rng))


def _pauli(n: int, rng: np.random.Generator) -> crm.noise.Channel:
    return crm.noise.random_pauli_channel(n, rng.random(), seed=_seed(rng))


def _coherent(n: int, rng: np.random.Generator) -> crm.noise.Channel:
    """A rotation of each qubit, with a uniform axis and a uniform angle."""
    axes = rng.normal(size=(n, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    x, y, z, w = Rotation.from_rotvec(axes * rng.uniform(0, 2 * math.pi, (n, 1))).as_quat().T
    matrices = np.array([[w - 1j * z, -y - 1j * x], [y - 1j * x, w + 1j * z]])
    return crm.noise.LocalUnitary(matrices.transpose(2, 0, 1))


def _samples(n: int, model: Model, quick: bool) -> Iterator[tuple[crm.State, crm.State, float]]:
    """Targets, their noisy states and the infidelities."""
    rng = np.random.default_rng(n)
    for _ in range(20 if quick else 2000):
        target = crm.states.haar(n, seed=_seed(rng))
        lab = target.with_noise(model(n, rng))
        yield target, lab, crm.infidelity(lab, target)


def _outside(value: float, low: float, high: float) -> bool:
    return not low - _ROUNDING <= value <= high + _ROUNDING


def _bounds(name: str, ranges: list[tuple[float, float]], color: str) -> list[Curve]:
    lower, upper = zip(*ranges, strict=True)
    return [
        Curve(f"{name}, upper bound", _GRID, upper, color),
        Curve(f"{name}, lower bound", _GRID, lower, color, "--"),
    ]


def deviation(quick: bool) -> Figure:
    models = {"single Pauli error": _single_error, "Pauli channel": _pauli, "coherent": _coherent}
    panels, violations = [], 0
    for n in (1, 4):
        for name, model in models.items():
            x, trace, frobenius = [], [], []
            for target, lab, loss in _samples(n, model, quick):
                delta = lab.to_density_matrix(endian="big") - target.to_density_matrix(endian="big")
                eigenvalues = np.linalg.eigvalsh(delta)
                x.append(loss)
                trace.append(float(np.abs(eigenvalues).sum() ** 2))
                frobenius.append(float(eigenvalues @ eigenvalues))
                violations += _outside(trace[-1], *crm.bounds.trace_norm2_range(loss))
                violations += _outside(frobenius[-1], *crm.bounds.deviation_norm2_range(n, loss))
            curves = [
                Curve("$‖Δ‖_1^2$", x, trace, "C1", "o"),
                Curve("$‖Δ‖_2^2$", x, frobenius, "C0", "o"),
                *_bounds("$‖Δ‖_1^2$", [crm.bounds.trace_norm2_range(e) for e in _GRID], "r"),
                *_bounds("$‖Δ‖_2^2$", [crm.bounds.deviation_norm2_range(n, e) for e in _GRID], "k"),
            ]
            panels.append(
                Panel(f"{name}, n = {n}", curves, "ε", "squared norm", "linear", "linear")
            )
    return Figure("Fig. S1: norms of Δ", panels, {"points outside their bounds": violations})


def cross_characteristic(quick: bool) -> Figure:
    panels, results, violations = [], {}, 0
    for n in (1, 2, 3, 4):
        curves = []
        for name, model, color in (("coherent", _coherent, "C0"), ("Pauli channel", _pauli, "C2")):
            x, y = [], []
            for target, lab, loss in _samples(n, model, quick):
                # Δ is traceless, so the projector stands for O = target − 1/d.
                table = crm.cross_characteristic(lab, target, minus=target)
                x.append(loss)
                y.append(float(table @ table) / 2**n)
                violations += _outside(y[-1], 0, 2 * loss ** (2 if model is _pauli else 1))
            curves.append(Curve(name, x, y, color, "o"))
            if model is _coherent:
                above = np.greater(y, 2 * np.square(x))
                results[f"share of coherent points above 2ε², n = {n}"] = float(above.mean())
        curves.append(Curve("2ε", _GRID, [2 * e for e in _GRID], "r"))
        curves.append(Curve("2ε²", _GRID, [2 * e**2 for e in _GRID], "r", "--"))
        panels.append(Panel(f"n = {n}", curves, "ε", "$‖Ξ_{Δ,O}‖_2^2/d$", "linear", "linear"))
    results["points outside their bounds"] = violations
    return Figure("Fig. S2: the cross characteristic function", panels, results, columns=2)
