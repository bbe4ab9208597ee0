"""Variances of unitary designs from a few traces. Written in u = 1/d, so they hold at any n.

O and τ are traceless throughout: rho enters as rho − 1/d.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._support.bits import inverse_dimension, scaled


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
