"""How the shots per circuit change the cost: Figs. S6 and S7."""

from __future__ import annotations

import numpy as np
from by_infidelity import pauli_channels
from costs import QUBITS, Point
from drawing import Curve, Figure, Panel

import crmcore as crm

_METHODS = {"THR": True, "CRM": False}


def fixed_shots(quick: bool) -> Figure:
    panels, channels = [], pauli_channels(quick)
    for k in (0, 7):
        target = crm.states.magic(QUBITS, k)
        points = [Point.of(target, channel) for channel in channels]
        curves = [
            Curve(
                f"{name}, R = $10^{power}$",
                [point.infidelity for point in points],
                [point.circuits(10**power, thrifty=thrifty) for point in points],
                f"C{index}",
                "^" if thrifty else "o-",
                hollow=thrifty,
            )
            for name, thrifty in _METHODS.items()
            for index, power in enumerate((1, 4, 7))
        ]
        panels.append(Panel(f"k = {k}", curves))
    return Figure("Fig. S6: Pauli channels on $S_{7,k}$, fixed R", panels)


def fixed_infidelity(quick: bool) -> Figure:
    shots = np.unique(np.geomspace(1, 1e8, 5 if quick else 65).round()).tolist()
    curves, results = [], {}
    for index, k in enumerate((0, 1, 3, 7)):
        target = crm.states.magic(QUBITS, k)
        # At a fixed seed the infidelity is proportional to the channel's strength.
        full = target.with_noise(crm.noise.random_pauli_channel(QUBITS, 1.0, seed=k))
        strength = 0.01 / crm.infidelity(full, target)
        point = Point.of(target, crm.noise.random_pauli_channel(QUBITS, strength, seed=k))
        for name, thrifty in _METHODS.items():
            y = [point.circuits(count, thrifty=thrifty) for count in shots]
            curves.append(
                Curve(f"{name}, k = {k}", shots, y, f"C{index}", "--" if thrifty else "-")
            )
        results[f"CRM/(THR ε²) at R = 1e8, k = {k}"] = (
            curves[-1].y[-1] / curves[-2].y[-1] / point.infidelity**2
        )
    panel = Panel("ε = 0.01", curves, "shots per circuit R")
    return Figure("Fig. S7: a Pauli channel on $S_{7,k}$", [panel], results)
