"""The noise models of the paper."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from .._algebra.paulis import MATRICES, Paulis
from .._support import bits, checks
from .._support.limits import MAX_FULL_CHANNEL_QUBITS, at_most
from ._channels import LocalUnitary, PauliChannel


def _random_errors(count: int, n: int, rng: np.random.Generator) -> Paulis:
    codes = np.zeros((count, n), np.uint8)
    while (trivial := ~codes.any(axis=1)).any():
        codes[trivial] = rng.integers(0, 4, (trivial.sum(), n), np.uint8)
    return Paulis.from_codes(codes)


def random_pauli_channel(
    n: int, strength: float, *, errors: int | None = None, seed: int | None = None
) -> PauliChannel:
    """Pauli errors with uniformly random weights.

    Args:
        n: The number of qubits.
        strength: The total probability of an error.
        errors: How many errors to draw; by default all 4**n − 1 occur. The paper's single-error
            channel has 1.
        seed: A whole number that fixes the draw; by default a fresh one.
    Returns: The channel.

    >>> crm.noise.random_pauli_channel(3, 0.01, seed=1)
    <PauliChannel: 63 errors, total 0.01>
    """
    n = checks.qubit_count(n)
    strength = checks.probability(strength, "strength")
    rng = np.random.default_rng(checks.seed(seed))
    if errors is None:
        at_most(n, MAX_FULL_CHANNEL_QUBITS, "qubits in a channel of all Paulis (pass errors=)")
        paulis = Paulis.from_codes(np.indices((4,) * n, np.uint8).reshape(n, -1).T[1:])
    else:
        count = checks.integer(errors, "errors", 1)
        at_most(count * n, 1 << 28, "errors times qubits")
        paulis = _random_errors(count, n, rng)
    weights = 1 - rng.random(paulis.size)
    return PauliChannel._from_arrays(paulis, weights * strength / weights.sum())


def random_local_rotation(
    n: int, infidelity: float, *, axes: Literal["sphere", "xy"] = "sphere", seed: int | None = None
) -> LocalUnitary:
    """A random rotation of each qubit.

    The qubits' values of cos²(θ/2) are uniform, then raised to a common power that gives their
    product the right value.

    Args:
        n: The number of qubits.
        infidelity: The average gate infidelity of all the rotations together.
        axes: Uniform on the Bloch "sphere", or on its equator, "xy".
        seed: A whole number that fixes the draw; by default a fresh one.
    Returns: The channel.

    >>> crm.noise.random_local_rotation(7, 0.01, seed=1)
    <LocalUnitary on 7 qubits>
    """
    n = checks.qubit_count(n)
    stretch = 1 + bits.inverse_dimension(n)
    loss = stretch * checks.real(infidelity, "infidelity", 0, 1 / stretch)
    rng = np.random.default_rng(checks.seed(seed))
    directions = rng.normal(size=(n, 3))
    if checks.choice(axes, "axes", ("sphere", "xy")) == "xy":
        directions[:, 2] = 0
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shares = rng.exponential(size=n)
    log_cosines = shares / shares.sum() * (math.log1p(-loss) if loss < 1 else -math.inf)
    cosines, sines = np.exp(log_cosines / 2), np.sqrt(-np.expm1(log_cosines))
    parts = np.column_stack([cosines, -1j * sines[:, None] * directions])
    return LocalUnitary(np.tensordot(parts, MATRICES, 1))


def collective_rotation(theta: float) -> LocalUnitary:
    """[[e^(−iθ) cos(θ/2), −sin(θ/2)], [sin(θ/2), e^(iθ) cos(θ/2)]] on every qubit.

    Args:
        theta: θ, in radians.
    Returns: The channel.

    >>> crm.noise.collective_rotation(0.01)
    <LocalUnitary on every qubit>
    """
    theta = checks.real(theta, "theta")
    diagonal, sine = np.exp(1j * theta) * math.cos(theta / 2), math.sin(theta / 2)
    return LocalUnitary([[diagonal.conjugate(), -sine], [sine, diagonal]])
