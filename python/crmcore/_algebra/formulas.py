"""Variances of unitary designs from a few traces. Written in u = 1/d, so they hold at any n.

O and τ are traceless throughout: rho enters as rho − 1/d.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.bits import inverse_dimension, scaled
from .._support.types import Array


@dataclass(frozen=True)
class Variance:
    """The variances that decide what an experiment costs.

    Attributes:
        engine: Which of the engines of `variance` computed them.

    >>> crm.Variance(single_shot=2.0, thrifty=1.0, crm=0.25).at(shots=4)
    0.5
    """

    single_shot: float
    """V(O, rho), of one shot of one circuit."""
    thrifty: float
    """V*(O, rho), between circuits, without a prior."""
    crm: float
    """V*(O, Δ), between circuits, with the prior. Without one it equals `thrifty`."""
    engine: str = ""

    def at(self, shots: float) -> float:
        """The variance of one circuit's estimate.

        Args:
            shots: R, the shots per circuit; may be infinite.
        Returns: V_R = crm + (single_shot − thrifty)/R.

        >>> crm.Variance(single_shot=2.0, thrifty=1.0, crm=0.25).at(np.inf)
        0.25
        """
        if shots == float("inf"):
            return self.crm
        if self.single_shot == float("inf"):
            return self.single_shot
        return self.crm + max(self.single_shot - self.thrifty, 0) / checks.real(shots, "shots", 1)

    def __repr__(self) -> str:
        names = ("single_shot", "thrifty", "crm")
        return f"Variance({', '.join(f'{name}={getattr(self, name):.6g}' for name in names)})"


class Variances(NamedTuple):
    single_shot: float
    thrifty: float
    crm: float


class Traces(NamedTuple):
    """With s = 2**shift, which keeps them finite where tr(O²) is about d."""

    mean: float  # tr(τO)
    norms: float  # tr(τ²) tr(O²) / s
    squares: float  # tr(τ²O²)
    alternating: float  # tr(τOτO)
    shift: int = 0


def design_single_shot(n: int, norm: float, weighted: float, mean: float) -> float:
    """V(O, rho) of a 3-design, from tr(O²), tr(τO²) and tr(τO)."""
    u = inverse_dimension(n)
    return (1 + u) * norm + 2 * weighted * (1 + u) / (1 + 2 * u) - mean**2


def projector_single_shot(n: int, infidelity: float) -> float:
    u = inverse_dimension(n)
    return (2 - 2 * u + 4 * u * infidelity) / (1 + 2 * u) - infidelity**2


def clifford_star(n: int, plain: float, twisted: float, mean: float) -> float:
    """V*(O, τ) from ‖Ξ‖²/d, Ξ̃·Ξ/d and tr(τO)."""
    u = inverse_dimension(n)
    return ((1 + u) * (plain + twisted) - u * mean**2) / (1 + 2 * u)


def haar_star(n: int, traces: Traces) -> float:
    u = inverse_dimension(n)
    mean, norms, squares, alternating, shift = traces
    rest = (1 + 3 * u + 4 * u * u) * mean**2 + 2 * (1 + u) * ((1 + u) * squares - u * alternating)
    return (u * rest / (1 + 2 * u) + (1 + u) * scaled(norms, shift - n)) / (1 + 3 * u)


def clifford_star_of_target(n: int, m2: float) -> float:
    """V*(O, sigma) for the projector O on sigma."""
    u = inverse_dimension(n)
    return max(0.0, (2 ** (1 - m2) * (1 + u) - 4 * u) / (1 + 2 * u))


def haar_star_of_target(n: int) -> float:
    u = inverse_dimension(n)
    return 4 * u * (1 - u) / ((1 + 2 * u) * (1 + 3 * u))


def clifford_shot_noise_of_target(n: int, m2: float) -> float:
    """V(O, sigma) − V*(O, sigma), which is exactly zero for a stabilizer state."""
    u = inverse_dimension(n)
    return -2 * (1 + u) * math.expm1(-m2 * math.log(2)) / (1 + 2 * u)


def design_traces(
    core: Array, gram: Array, once: Array, twice: Array, norm: float, d: int
) -> tuple[Traces, float]:
    """The traces of τ = V core V† − tr/d, and tr(τO²), from V†V, V†OV and V†O²V."""
    plain, linear, quadratic = core @ gram, core @ once, core @ twice
    shift, weighted = np.trace(plain).real / d, np.trace(quadratic).real
    correction = shift**2 * norm - 2 * shift * weighted

    def trace(a: Array, b: Array) -> float:
        return float(np.einsum("ab,ba->", a, b).real)

    norms = (trace(plain, plain) - shift**2 * d) * norm
    squares, alternating = trace(plain, quadratic) + correction, trace(linear, linear) + correction
    return Traces(np.trace(linear).real, norms, squares, alternating), weighted - shift * norm
