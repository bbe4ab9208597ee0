"""Uniform Cliffords: drawn as canonical stabilizer bases, or given as tableaus."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._algebra import formulas, invariants, tableaus
from .._algebra.gates import Layer
from .._algebra.invariants import need
from .._algebra.paulis import Paulis
from .._algebra.relabelling import Relabelling
from .._interop import stim_export
from .._intervals.overshoot import ValueRange
from .._support import bits
from .._support.bits import inverse_dimension
from .._support.limits import reserve
from .._support.types import Array, Assumption, Seed
from .base import Encoding, SettingArray
from .design import Design
from .ranges import CoreRange, StabilizerRange
from .variance_bound import TargetFacts, VarianceBound

# A computed M₂ is trusted to this much.
_MAGIC_SLACK = 1e-11
# The range of a circuit doubles with each qubit of the core, and is of no use beyond this.
_MAX_RANGED_CORE = 16


class Clifford(Design):
    name = "clifford"
    star_from_spectra = staticmethod(formulas.clifford_star)

    @property
    def encoding(self) -> Encoding:
        return Bases()

    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        return _core.sample_bases(n, seed, indices, threads)

    def count(self, n: int) -> float:
        return math.prod(2.0**m + 1 for m in range(1, min(n, 40) + 1))

    def tally(self, settings: SettingArray) -> int:
        return _core.two_qubit_gates(settings.data, settings.num_qubits)

    def objection(self, n: int, circuits: int, tally: int, chance: float) -> str | None:
        """Chernoff's bound on the gates. A pivot has one to each later qubit with chance 1/2."""
        later = np.arange(n)
        idle = np.ldexp(0.5, -later) / (1 + np.ldexp(0.5, -later))  # the chance of no pivot
        mean = float((1 - idle) @ later) / 2
        if abs(tally - circuits * mean) <= math.sqrt(circuits * n * (n - 1)):
            return None  # This saves time, and can only make alarms rarer.
        tilts = np.copysign(np.geomspace(1e-8, 30, 100), tally - circuits * mean)
        per_pair = np.logaddexp(0, tilts)[:, None] - math.log(2)
        rows = np.logaddexp(np.log(idle + 1e-300), np.log1p(-idle) + later * per_pair)
        if (circuits * rows.sum(axis=1) - tilts * tally).min() > math.log(chance / 2):
            return None
        return (
            f"the settings are not uniformly random Cliffords: their canonical circuits have "
            f"{tally / circuits:.4g} two-qubit gates on average, not {mean:.4g}. Draw them with "
            "sample_settings; for local ones use Setting.from_paulis"
        )

    def variance_bound(self, target: TargetFacts, assume: Assumption) -> VarianceBound:
        n = target.num_qubits
        u = inverse_dimension(n)
        magic = target.magic()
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
        return VarianceBound(
            linear, quadratic, ideal, ideal_low, constant, 4 * u / (1 + 2 * u), 1, matched
        )

    def value_range(self, target: TargetFacts, is_matched: bool) -> ValueRange | None:
        n, core = target.num_qubits, target.core_qubits()
        if is_matched:
            return StabilizerRange(n) if target.magic().is_stabilizer else None
        if core > _MAX_RANGED_CORE:
            return None
        return CoreRange(n, core, self.variance_bound(target, "any").constant)

    def paper_variance(self, target: TargetFacts, epsilon: float, assume: str) -> float:
        if assume == "pauli":
            return 4 * epsilon**2
        if assume == "depolarizing":
            return math.pow(2, 1 - target.magic().low) * epsilon**2
        return math.pow(2, 2 - target.magic().low / 2) * (2 * epsilon)

    def star_of_target(self, n: int, m2: Callable[[], float]) -> float:
        return formulas.clifford_star_of_target(n, m2())

    def star_from_tables(self, o: Array, tau: Array, n: int, norm: float, threads: int) -> float:
        g = o * tau
        g /= 1 << n
        twisted = float(g @ _core.commutation_transform(g, threads))
        return formulas.clifford_star(n, float(g @ g) * (1 << n), twisted, float(g.sum()))

    def term_gains(self, terms: Paulis) -> Array:
        return np.full(terms.size, bits.scaled(1, terms.num_qubits) + 1)

    def pair_gains(self, terms: Paulis) -> Array:
        u = inverse_dimension(terms.num_qubits)
        gains = (1.0 - terms.anticommutes(terms)) * 2 * (1 + u) / (1 + 2 * u)
        np.fill_diagonal(gains, self.term_gains(terms))
        return gains


class Bases(Encoding):
    """The packed canonical form."""

    kind = "basis"
    ensemble = Clifford()
    is_stabilizer = True

    def shape(self, n: int) -> tuple[int, ...]:
        return n + 1, bits.word_count(n)

    def check(self, settings: SettingArray) -> None:
        """Row i may have bits from i on, and only if qubit i is a pivot."""
        _, n, data = settings
        allowed = np.bitwise_or.accumulate(Paulis.single(n, np.arange(n), 1).x[::-1])[::-1]
        need(invariants.has_clean_padding(data, n), "canonical form")
        need(not (data[:, :n] & ~allowed).any(), "canonical form")
        need((data[:, :n].any(axis=2) <= bits.unpack(data[:, n], n)).all(), "canonical form")

    def layers(self, setting: Array, n: int) -> list[Layer]:
        reserve(30 * n * n, f"the circuit of a setting on {n} qubits")
        rows = bits.unpack(setting, n).astype(bool)
        pivots, pairs = rows[n], np.argwhere(np.triu(rows[:n], 1))
        found = {
            "cx": pairs[~pivots[pairs[:, 1]]],
            "cz": pairs[pivots[pairs[:, 1]]],
            "sdg": np.argwhere(rows.diagonal()),
            "h": np.argwhere(pivots),
        }
        return [Layer(name, targets) for name, targets in found.items() if len(targets)]

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        circuit = tableaus.inverse(Paulis(*_core.basis_preparation(setting, n)))
        return _core.apply_clifford(circuit, vectors)

    def two_qubit_gates(self, settings: SettingArray) -> int:
        return _core.two_qubit_gates(settings.data, settings.num_qubits)

    def describe(self, setting: Array, n: int) -> str:
        gates = _core.two_qubit_gates(setting[None], n)
        return f"{super().describe(setting, n)}, {gates} two-qubit gates"

    def bases(self, settings: SettingArray) -> Array:
        return settings.data


class Tableaus(Encoding):
    """A user's own Clifford: the X bits, Z bits and sign of each image."""

    kind = "tableau"
    ensemble = Clifford()
    is_stabilizer = is_synthesised = True

    @staticmethod
    def pack(clifford: Paulis) -> Array:
        return np.hstack([clifford.x, clifford.z, clifford.negative[:, None].astype(np.uint64)])

    @staticmethod
    def unpack(setting: Array, n: int) -> Paulis:
        words = bits.word_count(n)
        return Paulis(n, setting[:, :words], setting[:, words:-1], setting[:, -1] != 0)

    def shape(self, n: int) -> tuple[int, ...]:
        return 2 * n, 2 * bits.word_count(n) + 1

    def check(self, settings: SettingArray) -> None:
        for setting in settings.data:
            invariants.check_clifford(
                self.unpack(setting, settings.num_qubits), settings.num_qubits
            )

    def layers(self, setting: Array, n: int) -> list[Layer]:
        return stim_export.clifford_layers(self.unpack(setting, n))

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        return _core.apply_clifford(self.unpack(setting, n), vectors)

    def executed(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        _, n, data = settings
        maps = [Relabelling.of(self.unpack(setting, n)) for setting in data]
        return SettingArray(Bases(), n, np.stack([m.basis for m in maps])), maps
