"""Haar-random unitaries on all qubits, which stand for any 4-design."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._algebra import formulas, invariants, tables
from .._algebra.gates import Layer
from .._algebra.vectors import Mixture
from .._interop import qiskit_export
from .._support.bits import inverse_dimension
from .._support.limits import (
    MAX_HAAR_QUBITS,
    MAX_MATRIX_QUBITS,
)
from .._support.types import Array, Assumption, Seed
from .base import Encoding, SettingArray
from .clifford import Clifford
from .design import Design
from .lookalikes import count_stabilizer_rows, too_many_cliffords
from .variance_bound import TargetFacts, VarianceBound


class Haar(Design):
    name = "haar"
    lookalike = Clifford()
    max_qubits = MAX_HAAR_QUBITS
    table_qubits = MAX_MATRIX_QUBITS
    star_from_traces = staticmethod(formulas.haar_star)

    @property
    def encoding(self) -> Encoding:
        return Unitaries()

    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        return _core.sample_haar(n, seed, indices, threads)

    def count(self, n: int) -> float:
        return math.inf

    def tally(self, settings: SettingArray) -> int:
        return count_stabilizer_rows(settings.data[:, 0])

    def objection(self, n: int, circuits: int, tally: int, chance: float) -> str | None:
        return too_many_cliffords(circuits, tally, chance, "Setting.from_clifford")

    def variance_bound(self, target: TargetFacts, assume: Assumption) -> VarianceBound:
        n = target.num_qubits
        u = inverse_dimension(n)
        ideal = formulas.haar_star_of_target(n)
        per_norm = 4 * u * (1 - u)  # Theorem 1, per ‖Δ‖₂²
        quadratic, matched = math.inf, math.inf
        if assume == "depolarizing":
            quadratic, matched = ideal / (1 - u) ** 2, 0
        elif assume == "pauli" and target.magic().is_stabilizer:
            quadratic = 2 * per_norm  # Then rho commutes with sigma, so ‖Δ‖₂² <= 2 ε².
        constant = formulas.projector_single_shot(n, 0) - ideal
        return VarianceBound(
            2 * per_norm, quadratic, ideal, ideal, constant, 4 * u / (1 + 2 * u), 1, matched
        )

    def paper_variance(self, target: TargetFacts, epsilon: float, assume: str) -> float:
        u = inverse_dimension(target.num_qubits)
        return 4 * (epsilon**2 / (1 - u) if assume == "depolarizing" else 2 * epsilon) * u

    def star_of_target(self, n: int, m2: Callable[[], float]) -> float:
        return formulas.haar_star_of_target(n)

    def star_from_tables(self, o: Array, tau: Array, n: int, norm: float, threads: int) -> float:
        return formulas.haar_star(n, tables.design_traces(o, tau, n, norm)[0])


class Unitaries(Encoding):
    """A big-endian matrix."""

    kind = "unitary"
    ensemble = Haar()
    dtype = complex
    is_synthesised = True

    def shape(self, n: int) -> tuple[int, ...]:
        return 1 << n, 1 << n

    def check(self, settings: SettingArray) -> None:
        invariants.check_unitaries(settings.data)

    def layers(self, setting: Array, n: int) -> list[Layer]:
        return list(qiskit_export.qiskit_layers(self.to_qiskit(setting, n)))

    def to_qiskit(self, setting: Array, n: int) -> Any:
        return qiskit_export.circuit_of_matrix(setting, n)

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        return np.asarray(vectors @ setting.T)

    def diagonals(self, settings: SettingArray, operator: Mixture, threads: int) -> Array:
        return np.asarray(np.abs(settings.data @ operator.vectors.T) ** 2 @ operator.weights)
