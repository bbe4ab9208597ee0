"""The paper's circuit cost, from crmcore's exact variances."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

import crmcore as crm

Ensemble = Literal["clifford", "haar", "pauli"]

RTOL = 0.25
DELTA = 0.01
QUBITS = 7
DIMENSION = 2**QUBITS
ENSEMBLES: dict[Ensemble, str] = {"pauli": "Pauli", "clifford": "Clifford", "haar": "4-design"}


class Point(NamedTuple):
    """One noisy state, measured against its target."""

    infidelity: float
    variance: crm.Variance

    @classmethod
    def of(
        cls, target: crm.State, noise: crm.noise.Channel, ensemble: Ensemble = "clifford"
    ) -> Point:
        lab = target.with_noise(noise)
        variance = crm.variance(target, lab, prior=target, ensemble=ensemble)
        return cls(crm.infidelity(lab, target), variance)

    def shots(self, factor: float) -> int:
        """R = ⌈factor/ε²⌉."""
        return math.ceil(factor / self.infidelity**2)

    def circuits(self, shots: float, *, thrifty: bool = False) -> int:
        """Lemma 1 for the error RTOL · ε. Thrifty estimation is CRM without the prior."""
        variance = self.variance
        if thrifty:
            variance = dataclasses.replace(variance, crm=variance.thrifty)
        return crm.bounds.mean_cost(variance.at(shots), RTOL * self.infidelity, DELTA)


def depolarizing_noise(n: int, infidelity: float) -> crm.noise.Depolarizing:
    return crm.noise.Depolarizing(infidelity / (1 - 2.0**-n))


def strengths(quick: bool) -> list[float]:
    """The noise strengths of a sweep over the infidelity."""
    return np.geomspace(1e-5, 1e-2, 2 if quick else 25).tolist()


def exponent(x: Sequence[float], y: Sequence[float]) -> float:
    """The least-squares s in y ∝ x**s."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
