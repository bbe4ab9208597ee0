"""What an ensemble, and the encoding of its settings, must provide.

Nothing here has a default that could give a wrong number. A capability that a class lacks is None,
or raises NotApplicable.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._algebra import tables
from .._algebra.formulas import Traces
from .._algebra.gates import Layer
from .._algebra.paulis import Paulis
from .._algebra.relabelling import Relabelling
from .._algebra.sizes import CircuitSizes
from .._algebra.vectors import Mixture
from .._interop import qiskit_export
from .._intervals.analysis import MethodName
from .._intervals.overshoot import ValueRange
from .._support.limits import MAX_QUBITS, MAX_TABLE_QUBITS, NotApplicable
from .._support.types import Array, Assumption, Frozen, Seed
from ..states._state import State
from .pauli_law import PauliLaw
from .variance_bound import TargetFacts, VarianceBound

# Arrays that are processed together stay under this size.
BATCH_BYTES = 1 << 25


class SettingArray(NamedTuple):
    """Many settings in one array, whose first axis runs over the settings."""

    encoding: Encoding
    num_qubits: int
    data: Array

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def ensemble(self) -> Ensemble:
        return self.encoding.ensemble

    def take(self, rows: slice) -> SettingArray:
        return self._replace(data=self.data[rows])


class _Comparable(Frozen):
    """Equal if the class and the attributes are, also after a trip to another process."""

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, _Comparable)
            and type(self) is type(other)
            and self.__getstate__() == other.__getstate__()
        )

    def __hash__(self) -> int:
        return hash(type(self))


class Encoding(_Comparable, ABC):
    """One way to hold a setting as an array. docs/formats.md has each layout.

    The engines read canonical encodings, which are those that an ensemble draws. Any other
    encoding turns itself into one, with a map of each circuit's outcomes.
    """

    kind: str  # its name in files
    ensemble: Ensemble
    dtype: Any = np.uint64
    is_stabilizer = False  # a Clifford circuit; if canonical, it has `bases`
    is_local = False  # one-qubit gates alone; if canonical, it has `local_matrices`
    is_ragged = False  # Settings differ in length; an array pads its rows with zeros.
    is_synthesised = False  # whoever runs it chooses the gates
    target: State | None = None  # the one state that its records can be compared with, if any

    @abstractmethod
    def shape(self, n: int) -> tuple[int, ...]:
        """Of one setting."""

    @abstractmethod
    def check(self, settings: SettingArray) -> None:
        """Raises ValueError unless data of the right shape, read from a file, are valid."""

    @abstractmethod
    def layers(self, setting: Array, n: int) -> list[Layer]:
        """The gates of one setting."""

    @abstractmethod
    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        """One setting's unitary times each big-endian row."""

    def parameters(self) -> dict[str, Any]:
        """What a file holds besides the kind: states, devices, encodings and plain values."""
        return {}

    def restored(self, parameters: dict[str, Any]) -> Encoding:
        """The encoding of this kind with those parameters, which come from a file."""
        return self

    def nbytes(self, n: int) -> int:
        return int(math.prod(self.shape(n)) * np.dtype(self.dtype).itemsize)

    def single(self, setting: Array, n: int) -> tuple[Encoding, Array]:
        """A row of an array as a setting of its own, which has no padding."""
        return self, setting

    def stack(self, settings: Sequence[Array]) -> Array:
        """Single settings as the rows of an array."""
        return self.join([s[None] for s in settings]) if self.is_ragged else np.array(settings)

    def join(self, parts: Sequence[Array]) -> Array:
        """The data of several arrays, end to end."""
        if not self.is_ragged:
            return np.concatenate(parts)
        starts = np.cumsum([0, *map(len, parts)]).tolist()
        data = np.zeros((starts[-1], max((part.shape[1] for part in parts), default=0)), self.dtype)
        for part, start in zip(parts, starts, strict=False):
            data[start : start + len(part), : part.shape[1]] = part
        return data

    def is_control(self, settings: SettingArray) -> Array:
        """Which circuits run on a known state, and not on the preparation."""
        return np.zeros(settings.size, bool)

    def start(self, setting: Array, n: int) -> list[Layer] | None:
        """The gates that prepare a control's state; None for any other circuit."""
        return None

    def to_qiskit(self, setting: Array, n: int) -> Any:
        return qiskit_export.circuit_of_layers(self.layers(setting, n), n)

    def two_qubit_gates(self, settings: SettingArray) -> int:
        """In all the circuits together."""
        circuits = (self.layers(setting, settings.num_qubits) for setting in settings.data)
        return sum(len(g.targets) for gates in circuits for g in gates if g.targets.shape[1] == 2)

    def circuit_sizes(self, settings: SettingArray) -> CircuitSizes:
        """Unless a circuit is compiled, a transpiler will order and route its entangling gates."""
        if self.is_local:
            return CircuitSizes(0, 0, True)
        gates = None if self.is_synthesised else self.two_qubit_gates(settings)
        return CircuitSizes(gates, 0 if gates == 0 else None, gates == 0)

    def describe(self, setting: Array, n: int) -> str:
        return f"{self.ensemble.name}, {n} qubits"

    def executed(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        """Canonical settings with the same outcome law as the circuits that really run."""
        return settings, []

    def scored(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        """The canonical settings whose weights an estimate gives to the outcomes."""
        return self.executed(settings)

    def bases(self, settings: SettingArray) -> Array:
        """Packed canonical stabilizer bases."""
        raise NotApplicable("the settings are not stabilizer bases")

    def local_matrices(self, settings: SettingArray) -> Array:
        """(settings, n, 2, 2)"""
        raise NotApplicable("the settings are not local")

    def axes(self, settings: SettingArray) -> Array:
        """(settings, n, 3): the axis of the Bloch sphere that each qubit is measured along."""
        return tables.bloch_vectors(self.local_matrices(settings))

    def diagonals(self, settings: SettingArray, operator: Mixture, threads: int) -> Array:
        """<s| U M U† |s> for each setting U and big-endian outcome s."""
        weights, vectors = operator
        if self.is_stabilizer:
            return _core.basis_distributions(self.bases(settings), vectors, weights, threads)
        return _core.local_distributions(self.local_matrices(settings), vectors, weights, threads)

    def term_means(
        self, settings: SettingArray, terms: Paulis, shots: Any, threads: int
    ) -> tuple[Array, Array, Array]:
        """Where each term's entries start; the circuits that measure it; and its means there."""
        return _core.term_means(terms, self.bases(settings), False, shots, threads)


class Ensemble(_Comparable, ABC):
    """A distribution of settings. O and τ are traceless operators, and g(P) = tr(OP) tr(τP)."""

    name: str
    is_design = False  # a unitary 3-design on all qubits
    is_uniform = True  # all settings are equally likely
    # The ensemble whose settings fit this one's encoding too, and are counted by `tally`.
    lookalike: Ensemble | None = None
    default_method: MethodName = "fixed"
    max_qubits = MAX_QUBITS
    table_qubits = MAX_TABLE_QUBITS  # the most for variances from tables of all Paulis
    quick_table_qubits = 7  # up to which those take milliseconds

    # V*(O, τ) in one of three ways: from (n, ‖Ξ‖²/d, Ξ̃·Ξ/d, tr τO), from traces of products, or
    # for a local ensemble as a sum of squares; see `LocalEnsemble`.
    star_from_spectra: Callable[[int, float, float, float], float] | None = None
    star_from_traces: Callable[[int, Traces], float] | None = None
    features: Array | None = None

    @property
    @abstractmethod
    def encoding(self) -> Encoding:
        """Of the settings that `draw` returns."""

    @abstractmethod
    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        """Each setting depends on the seed and its index alone, in every release."""

    @abstractmethod
    def count(self, n: int) -> float:
        """How many different settings there are, or a lower bound if that is above 2**56."""

    @abstractmethod
    def invert_channel(self, diagonals: Array, n: int) -> Array:
        """Each outcome's estimate of a traceless observable, from the observable's diagonals."""

    @abstractmethod
    def variance_bound(self, target: TargetFacts, assume: Assumption) -> VarianceBound:
        """Raises ValueError where none is proven."""

    @property
    def pauli_law(self) -> PauliLaw | None:
        """For an ensemble that draws one Pauli of its target for each circuit."""
        return None

    def for_target(self, target: State | None) -> Ensemble:
        """Most ensembles are the same for every target."""
        return self

    def chances(self, settings: SettingArray) -> Array:
        """The probability with which each of these canonical settings is drawn."""
        return np.full(settings.size, 1 / self.count(settings.num_qubits))

    def tally(self, settings: SettingArray) -> Any:
        """For `objection`: counts with a known law, which add up over canonical settings."""
        return 0

    def objection(self, n: int, circuits: int, tally: Any, chance: float) -> str | None:
        """Why such settings are no random draw. A random draw gets one with at most that chance."""
        return None

    def ideal_variance(self, target: TargetFacts) -> float | None:
        """At least the variance of the target's own scores, if that is quickly known."""
        return None

    def shot_range(self, ideal: Array, target: TargetFacts) -> tuple[Array, Array] | None:
        """How far a shot's deficit can lie above 0 and below 0, given each circuit's own score."""
        return None

    def value_range(self, target: TargetFacts, is_matched: bool) -> ValueRange | None:
        """The range of a circuit's value that its infidelity allows, if a useful one is proven.

        `is_matched` says that each candidate is tested with its own depolarized prior.
        """
        return None

    def paper_variance(self, target: TargetFacts, epsilon: float, assume: str) -> float | None:
        """The bound on V*(O, Δ) of the paper's theorem for this case, if it has one."""
        return None

    def star_of_target(self, n: int, m2: Callable[[], float]) -> float:
        """V*(O, sigma) for the projector O on a target sigma with the entropy M₂."""
        raise NotApplicable("the ensemble has no closed form for projectors")

    def star_from_tables(self, o: Array, tau: Array, n: int, norm: float, threads: int) -> float:
        """V*(O, τ) from tr(PO) and tr(Pτ) for all Paulis, and from tr(O²)."""
        raise NotApplicable("the ensemble has no dense variance")

    def term_gains(self, terms: Paulis) -> Array:
        """For each Pauli, one over the chance that a circuit measures it."""
        raise NotApplicable("the ensemble measures no Paulis")

    def pair_gains(self, terms: Paulis) -> Array:
        """The chance that a circuit measures two Paulis, over their two single chances."""
        raise NotApplicable(
            "the closed form for Pauli observables needs settings that measure them"
        )
