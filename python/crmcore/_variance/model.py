"""Proven bounds on the variance of one circuit's estimate, as functions of the infidelity.

docs/mathematics.md derives them. The bound is v(ε) = b(ε) + s(ε)/R.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from .._observables import Projector
from .._support.bits import inverse_dimension
from .._support.runtime import Run
from .._support.types import Assumption, Ensemble
from ..noise import Depolarizing
from ..states._state import State
from . import formulas
from .magic import magic_of
from .problem import Problem
from .variance import solve

# A computed M₂ is trusted to this much.
_MAGIC_SLACK = 1e-11


@dataclass(frozen=True)
class Model:
    """b(ε) = min(linear ε, quadratic ε²); s(ε) = constant + slope ε − curvature ε² + gain(b)."""

    linear: float
    quadratic: float
    ideal: float  # at least V*(O, sigma)
    ideal_low: float  # at most V*(O, sigma); zero switches the gain off
    constant: float
    slope: float
    curvature: float
    # At least V*(O, Δ)/ε² for a prior that is the target depolarized to the true infidelity.
    matched: float = math.inf

    def between(self, infidelity: float) -> float:
        """b(ε), which increases."""
        if infidelity == 0:
            return 0.0
        return min(self.linear * infidelity, self.quadratic * infidelity**2)

    def within(self, low: float, high: float) -> float:
        """At least s(ε) on [low, high]. With the ends exchanged, at most s(ε)."""
        reach = min(self.between(high), self.ideal_low)
        gain = 2 * math.sqrt(self.ideal_low * reach) - reach
        tilt = self.slope * (high if self.slope >= 0 else low)
        return max(0.0, self.constant + tilt - self.curvature * low**2 + gain)


def _clifford(target: State, assume: Assumption, run: Run) -> Model:
    n = target.num_qubits
    u = inverse_dimension(n)
    magic = magic_of(target._body, run)
    slack = 0 if magic.is_stabilizer else _MAGIC_SLACK
    low = max(0.0, magic.low - slack)
    ideal = formulas.clifford_star_of_target(n, low)
    quadratic, matched = (3.0, 1.0) if magic.is_stabilizer else (math.inf, math.inf)
    if assume != "any":
        quadratic = min(quadratic, 4)
    if assume == "depolarizing":
        quadratic, matched = min(quadratic, ideal / (1 - u) ** 2), 0
    if magic.is_exact:
        ideal_low = formulas.clifford_star_of_target(n, magic.low + slack)
        constant = formulas.clifford_shot_noise_of_target(n, magic.low + slack)
        constant = min(constant, formulas.projector_single_shot(n, 0))
    else:
        ideal_low, constant = 0.0, formulas.projector_single_shot(n, 0)
    linear = min(4, 2 ** ((5 - low) / 2))
    return Model(linear, quadratic, ideal, ideal_low, constant, 4 * u / (1 + 2 * u), 1, matched)


def _haar(target: State, assume: Assumption, run: Run) -> Model:
    n = target.num_qubits
    u = inverse_dimension(n)
    ideal = formulas.haar_star_of_target(n)
    per_norm = 4 * u * (1 - u)  # Theorem 1, per ‖Δ‖₂²
    quadratic, matched = math.inf, math.inf
    if assume == "depolarizing":
        quadratic, matched = ideal / (1 - u) ** 2, 0
    elif assume == "pauli" and magic_of(target._body, run).is_stabilizer:
        quadratic = 2 * per_norm  # Then rho commutes with sigma, so ‖Δ‖₂² <= 2 ε².
    constant = formulas.projector_single_shot(n, 0) - ideal
    return Model(2 * per_norm, quadratic, ideal, ideal, constant, 4 * u / (1 + 2 * u), 1, matched)


def _local(target: State, ensemble: Ensemble, run: Run) -> Model:
    """Exact under depolarizing noise, where every moment is a polynomial in its strength."""
    reach = 1 - inverse_dimension(target.num_qubits)
    pure, mixed = (
        solve(Problem(Projector(target), state, None, ensemble, run))
        for state in (target, target.with_noise(Depolarizing(1)))
    )
    slack = 1 + 1e-9
    ideal, second_moment = pure.thrifty * slack, pure.thrifty + reach**2
    constant = pure.single_shot * slack - pure.thrifty
    slope = (mixed.single_shot - pure.single_shot - reach**2 + 2 * second_moment) / reach
    return Model(math.inf, ideal / reach**2, ideal, 0, constant, slope, second_moment / reach**2, 0)


def model_of(target: State, ensemble: Ensemble, assume: Assumption, run: Run) -> Model:
    if ensemble == "clifford":
        return _clifford(target, assume, run)
    if ensemble == "haar":
        return _haar(target, assume, run)
    if assume != "depolarizing":
        raise ValueError(
            f"crmcore has no proven variance bound for the {ensemble} ensemble under "
            f'assume="{assume}". Use the Clifford ensemble, or assume="depolarizing"; or name the '
            "noise: plan takes a channel as assume=, and Estimate.interval takes a variance_bound"
        )
    return _local(target, ensemble, run)
