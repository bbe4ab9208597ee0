"""What all ensembles share that measure each qubit along an independent axis."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._algebra.gates import Layer
from .._support.bits import inverse_dimension
from .._support.limits import MAX_LOCAL_HAAR_TABLE_QUBITS, capability, reserve
from .._support.types import Array, Assumption
from .base import Encoding, Ensemble, SettingArray
from .variance_bound import TargetFacts, VarianceBound


def pair(p: int, q: int) -> Array:
    """The 4 x 4 table that picks Pauli p of the observable and Pauli q of the state."""
    return np.outer(np.eye(4)[p], np.eye(4)[q])


class LocalEnsemble(Ensemble):
    """The axes must average as the whole sphere does, up to their second moments.

    The mean square of a circuit's estimate is the sum over j of (Σ features[j, p, q] o[p] τ[q])²,
    with one j, p and q per qubit, o = tr(P O) and τ = tr(P τ).
    """

    table_qubits = MAX_LOCAL_HAAR_TABLE_QUBITS
    quick_table_qubits = 4

    def invert_channel(self, diagonals: Array, n: int) -> Array:
        """The matrix [[2, -1], [-1, 2]] on each qubit is diagonal in the Walsh basis."""
        gains = np.ones(1)
        for _ in range(n):
            gains = np.concatenate([gains, 3 * gains]) / 2
        return _core.walsh(_core.walsh(diagonals) * gains)

    def variance_bound(self, target: TargetFacts, assume: Assumption) -> VarianceBound:
        """Exact under depolarizing noise, where every moment is a polynomial in its strength."""
        if assume != "depolarizing":
            raise ValueError(
                f"crmcore has no proven variance bound for the {self.name} ensemble under "
                f'assume="{assume}". Use the Clifford ensemble, or assume="depolarizing"; or name '
                "the noise: plan takes a channel as assume=, and Estimate.interval takes a "
                "variance_bound. For Pauli bases that you chose, estimate with fixed=True"
            )
        reach = 1 - inverse_dimension(target.num_qubits)
        pure, mixed = target.depolarized(0), target.depolarized(1)
        slack = 1 + 1e-9
        ideal, second_moment = pure.thrifty * slack, pure.thrifty + reach**2
        constant = pure.single_shot * slack - pure.thrifty
        slope = (mixed.single_shot - pure.single_shot - reach**2 + 2 * second_moment) / reach
        return VarianceBound(
            math.inf, ideal / reach**2, ideal, 0, constant, slope, second_moment / reach**2, 0
        )

    def ideal_variance(self, target: TargetFacts) -> float | None:
        star = target.quick_star()
        return None if star is None else star * (1 + 1e-9)

    def star_from_tables(self, o: Array, tau: Array, n: int, norm: float, threads: int) -> float:
        features = capability(self.features, "dense variance").reshape(-1, 16)
        reserve(24 << 4 * n, f"a dense {self.name} variance")
        # Pair up the digits of both tables, and turn each pair into its features.
        order = np.arange(2 * n).reshape(2, n).T.ravel()
        table = np.outer(o, tau).reshape((4,) * (2 * n)).transpose(order)
        for _ in range(n):
            table = table.reshape(16, -1).T @ features.T
        return float((table**2).sum()) - float((o * tau / (1 << n)).sum()) ** 2


class LocalEncoding(Encoding):
    """Everything follows from `local_matrices`."""

    is_local = True

    def _matrices(self, setting: Array, n: int) -> Array:
        return np.asarray(self.local_matrices(SettingArray(self, n, setting[None]))[0])

    def layers(self, setting: Array, n: int) -> list[Layer]:
        matrices = self._matrices(setting, n)
        return [Layer("u3", np.array([[q]]), _euler(u)) for q, u in enumerate(matrices)]

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        return _core.apply_local(self._matrices(setting, n), vectors)

    def two_qubit_gates(self, settings: SettingArray) -> int:
        return 0


def _euler(matrix: Array) -> tuple[float, float, float]:
    lower, corner = matrix[1] / np.sqrt(np.linalg.det(matrix))
    theta = 2 * np.arctan2(abs(lower), abs(corner))
    total, difference = np.angle(corner), np.angle(lower)
    return float(theta), float(total + difference), float(total - difference)
