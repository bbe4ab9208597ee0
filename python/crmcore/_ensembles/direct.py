"""Direct settings: Paulis of the target, drawn by importance and measured qubit by qubit."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._algebra.invariants import has_clean_padding, need
from .._algebra.relabelling import Relabelling
from .._intervals.overshoot import ValueRange
from .._support import bits, checks
from .._support.limits import NotApplicable
from .._support.types import Array, Assumption, Seed
from ..states._state import State, form_of, require_pure
from .base import Encoding, Ensemble, SettingArray
from .pauli import PauliBases
from .pauli_law import PauliLaw, anticommuting
from .ranges import DirectRange
from .variance_bound import TargetFacts, VarianceBound

# Sums over the Paulis of a core are trusted to this much.
_SLACK = 1e-11


class Direct(Ensemble):
    """A circuit that measures P gives D sign(σ_P) (σ_P − its mean parity), whose mean is ε."""

    name = "direct"
    is_uniform = False
    default_method = "sequential"
    target: State

    def for_target(self, target: State | None) -> Direct:
        if target is None:
            raise ValueError("direct settings are drawn for one pure target, and none was given")
        ensemble = Direct()
        ensemble._set(target=require_pure(target, "the target"))
        _ = ensemble.pauli_law  # or TooLargeError
        return ensemble

    @cached_property
    def pauli_law(self) -> PauliLaw:
        return PauliLaw(form_of(self.target).framed)

    @property
    def encoding(self) -> Encoding:
        return TargetPaulis(self)

    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        return self.pauli_law.draw(seed, indices, threads)

    def count(self, n: int) -> float:
        return 2.0 ** min(n, 60) - 1

    def chances(self, settings: SettingArray) -> Array:
        sizes = np.abs(self.pauli_law.target.expectations(PauliBases.paulis(settings), 1))
        return np.ldexp(sizes / self.pauli_law.norm, -settings.num_qubits)

    def tally(self, settings: SettingArray) -> Array:
        return anticommuting(settings.data[:, 0], settings.data[:, 1], settings.num_qubits)

    def objection(self, n: int, circuits: int, tally: Array, chance: float) -> str | None:
        """Hoeffding's bound on how many settings each error on one qubit would flip."""
        expected = circuits * self.pauli_law.flip_chances
        gaps = np.abs(tally - expected)
        if gaps.max() <= math.sqrt(circuits * math.log(6 * n / chance) / 2):
            return None
        letter, qubit = divmod(int(gaps.argmax()), n)
        return (
            f"the settings are not a random draw from the direct ensemble: {tally[letter, qubit]} "
            f"of {circuits} would see the error {'XYZ'[letter]}{qubit}, not about "
            f"{expected[letter, qubit]:.0f}. Draw them with sample_settings, and run them all"
        )

    def invert_channel(self, diagonals: Array, n: int) -> Array:
        raise NotApplicable("direct settings serve their target alone")

    def star_of_target(self, n: int, m2: Callable[[], float]) -> float:
        law = self.pauli_law
        return max(law.norm * law.cubes - (1 - bits.inverse_dimension(n)) ** 2, 0.0)

    def ideal_variance(self, target: TargetFacts) -> float:
        return self.star_of_target(target.num_qubits, float) + _SLACK * self.pauli_law.norm

    def shot_range(self, ideal: Array, target: TargetFacts) -> tuple[Array, Array]:
        """A shot's deficit is D (|σ_P| ± 1)."""
        norm, own = self.pauli_law.norm, ideal + 1 - bits.inverse_dimension(target.num_qubits)
        return norm + own, np.maximum(norm - own, 0)

    def value_range(self, target: TargetFacts, is_matched: bool) -> ValueRange:
        return DirectRange(self.pauli_law.norm * (1 + _SLACK), target.magic().is_stabilizer)

    def variance_bound(self, target: TargetFacts, assume: Assumption) -> VarianceBound:
        law, reach = self.pauli_law, 1 - bits.inverse_dimension(target.num_qubits)
        if target.magic().is_stabilizer:
            return VarianceBound(2, 0.0 if assume == "depolarizing" else 1, 0, 0, 0, 2 * reach, 1)
        norm, star = law.norm * (1 + _SLACK), self.star_of_target(target.num_qubits, float)
        ideal, ideal_low = self.ideal_variance(target), max(star - _SLACK * norm, 0.0)
        quadratic = math.inf
        if assume != "any" and (gap := 1 - law.largest**2 - _SLACK) > 0:
            quadratic = 2 * norm / gap - 1
        if assume == "depolarizing":
            quadratic = min(quadratic, ideal / reach**2)
        constant = norm**2 - reach**2 - ideal_low
        return VarianceBound(2 * norm, quadratic, ideal, ideal_low, constant, 2 * reach, 1)


class TargetPaulis(PauliBases):
    """The X bits and the Z bits of the drawn Pauli. Where it is the identity, Z is measured."""

    kind = "direct"
    ensemble: Direct

    def __init__(self, ensemble: Direct) -> None:
        self._set(ensemble=ensemble, target=getattr(ensemble, "target", None))

    def parameters(self) -> dict[str, Any]:
        return {"target": self.target}

    def restored(self, parameters: dict[str, Any]) -> Encoding:
        return Direct().for_target(checks.instance(parameters["target"], State, "target")).encoding

    def check(self, settings: SettingArray) -> None:
        _, n, data = settings
        need(n == self.ensemble.target.num_qubits and has_clean_padding(data, n), "direct settings")
        means = self.ensemble.pauli_law.target.expectations(self.paulis(settings), 1)
        need(data.any(axis=(1, 2)).all() and means.all(), "direct settings")

    def executed(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        _, n, data = settings
        x, z = data[:, 0], data[:, 1] | ~data[:, 0] & bits.pack_words(np.ones(n, bool))
        return SettingArray(PauliBases(), n, np.stack([x, z], axis=1)), []

    def scored(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        return settings, []
