"""Sequences of settings, held in arrays or drawn on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar, cast, overload

import numpy as np
import stim

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._devices.device import Device
from .._ensembles.base import Encoding, SettingArray
from .._ensembles.clifford import Bases, Tableaus
from .._ensembles.compiled import CompiledBases, Compiler
from .._ensembles.local_haar import LocalUnitaries
from .._ensembles.pauli import PauliBases
from .._ensembles.registry import ensemble_named
from .._intervals.analysis import Analysis
from .._support import bits, checks
from .._support.limits import at_most, reserve
from .._support.runtime import Execution
from .._support.types import Array, EnsembleName, Frozen, read_only
from ..states._state import State, require_pure
from .setting import Setting, local_unitaries, make_setting, parts_of

# Iteration draws this many bytes of settings at a time.
_ITERATION_BYTES = 1 << 21
# A sequence keeps about this many bytes of the settings that it has compiled.
_COMPILED_BYTES = 1 << 28


S = TypeVar("S", bound=Iterable[Any])
F = TypeVar("F", bound=Frozen)


def item_at(take: Callable[[slice], S], index: Any, length: int, what: str) -> S | Any:
    """Indexing, for a sequence that knows only how to slice itself."""
    if isinstance(index, slice):
        return take(index)
    place = checks.integer(index, "an index", -(2**63))
    if not -length <= place < length:
        raise IndexError(f"index {place} is out of range for {length} {what}")
    return next(iter(take(slice(place % length, place % length + 1))))


class Settings(Frozen, Sequence[Setting]):
    """An immutable sequence of settings, without one Python object for each.

    Attributes:
        num_qubits: Of every setting.

    >>> crm.Settings.from_paulis([[0, 2, 1], [2, 2, 0]])[0]
    <Setting: pauli XZY>
    """

    num_qubits: int
    seed: int | None = None
    """The seed that drew the settings, if `sample_settings` did."""

    def __init__(self) -> None:
        raise TypeError("make Settings with sample_settings or one of the from_ methods")

    @staticmethod
    def from_paulis(recipes: Any) -> Settings:
        """Pauli settings from labels, or from numbers as in PennyLane.

        Args:
            recipes: Labels such as "XZY", with qubit 0 leftmost, or an array (circuits, n) of
                0 (X), 1 (Y) and 2 (Z).

        Returns:
            One setting per label or row.

        >>> crm.Settings.from_paulis(["XZY", "ZZZ"])[0]
        <Setting: pauli XZY>
        >>> crm.Settings.from_paulis(np.zeros((1000, 4), int))
        <Settings: 1000 pauli circuits on 4 qubits>
        """
        array = checks.numeric(_as_recipes(recipes), "recipes")
        if array.ndim != 2:
            raise ValueError(f"recipes must have shape (circuits, n), not {array.shape}")
        n = checks.qubit_count(array.shape[1])
        is_y, is_z = bits.pack_digits(array, "recipes", 3, whole_words=True).view(np.uint64)
        everything = bits.pack_words(np.ones(n, bool))
        return StoredSettings(
            SettingArray(PauliBases(), n, np.stack([is_z ^ everything, is_y | is_z], axis=1))
        )

    @staticmethod
    def from_local_unitaries(matrices: Any) -> Settings:
        """Wrap your own draws from the local Haar ensemble.

        Args:
            matrices: One unitary per circuit and qubit, shape (circuits, n, 2, 2).
        Returns: The settings.

        >>> crm.Settings.from_local_unitaries(np.tile(np.eye(2), (10, 4, 1, 1)))
        <Settings: 10 local_haar circuits on 4 qubits>
        """
        array = local_unitaries(matrices, "(circuits, n, 2, 2)")
        return StoredSettings(SettingArray(LocalUnitaries(), array.shape[1], array))

    def compile(
        self,
        device: Device | None = None,
        *,
        target: State | None = None,
        threads: int | None = None,
    ) -> Settings:
        """`Setting.compile` for each setting, when it is first needed.

        Args:
            device, target: As in `Setting.compile`.
            threads: By default one for each processor. The circuits do not depend on it.

        Returns: The compiled settings, in the same order.

        >>> settings, line = crm.sample_settings(8, 1000, seed=1), crm.Device.line(8)
        >>> settings.compile(line)[5] == settings[5].compile(line)
        True
        """
        source, count = as_settings(self), Execution.of(threads).threads
        compiler = Compiler.of(source.encoding, self.num_qubits, device, target)
        return (
            self
            if compiler is None
            else planned(CompiledSettings(source, compiler, count, {}), source.analysis)
        )

    @property
    def ensemble(self) -> EnsembleName:
        """The name of the ensemble, such as "clifford"."""
        return cast(EnsembleName, as_settings(self).encoding.ensemble.name)

    def __len__(self) -> int:
        return len(as_settings(self).streams)

    @overload
    def __getitem__(self, index: int) -> Setting: ...
    @overload
    def __getitem__(self, index: slice) -> Settings: ...
    def __getitem__(self, index: int | slice) -> Setting | Settings:
        source = as_settings(self)
        return item_at(
            lambda rows: planned(source.take(rows), source.analysis), index, len(self), "settings"
        )

    def __iter__(self) -> Iterator[Setting]:
        source = as_settings(self)
        for encoding, n, data in source.arrays(_ITERATION_BYTES):
            for row in data:
                yield make_setting(encoding, n, row, source.analysis)

    def __repr__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"<Settings: {len(self)} {self.ensemble} circuits on {self.num_qubits} qubits{seed}>"


class SettingSequence(Settings):
    """What the rest of the library asks of settings. Every `Settings` is one."""

    encoding: Encoding
    analysis: Analysis | None = None  # of the experiment that the settings belong to
    streams: range  # for each setting, the random stream of its simulated shots; slices keep theirs

    def array(self, threads: int = 1) -> SettingArray:
        """All the settings at once; slice first."""
        raise NotImplementedError

    def take(self, rows: slice) -> SettingSequence:
        raise NotImplementedError

    def redrawn(self, count: int) -> SettingSequence:
        """So many settings, made as these were, if they are the first that their seed draws."""
        assert self.seed is not None
        encoding = self.encoding.ensemble.encoding
        return SampledSettings(encoding, self.num_qubits, self.seed, range(count), 1)

    def arrays(self, budget: int, threads: int = 1) -> Iterator[SettingArray]:
        step = max(1, budget // self.encoding.nbytes(self.num_qubits))
        for start in range(0, len(self), step):
            yield self.take(slice(start, start + step)).array(threads)


def planned(fresh: F, analysis: Analysis | None) -> F:
    """Marks settings or records that nobody else holds yet as an experiment's."""
    fresh._set(analysis=analysis)
    return fresh


def as_array(indices: range) -> Array:
    steps = np.arange(len(indices), dtype=np.int64)
    return (indices.start + indices.step * steps).astype(np.uint64)


class SampledSettings(SettingSequence):
    seed: int
    _threads: int

    def __init__(self, encoding: Encoding, n: int, seed: int, indices: range, threads: int) -> None:
        self._set(encoding=encoding, num_qubits=n, seed=seed, streams=indices, _threads=threads)

    def array(self, threads: int = 1) -> SettingArray:
        n, encoding = self.num_qubits, self.encoding
        reserve(len(self) * encoding.nbytes(n), "the settings")
        seed, indices = checks.seed_words(self.seed), as_array(self.streams)
        data = encoding.ensemble.draw(n, seed, indices, max(threads, self._threads))
        return SettingArray(encoding, n, read_only(data.reshape(-1, *encoding.shape(n))))

    def take(self, rows: slice) -> SettingSequence:
        indices = self.streams[rows]
        return SampledSettings(self.encoding, self.num_qubits, self.seed, indices, self._threads)


class StoredSettings(SettingSequence):
    _data: Array

    def __init__(
        self, settings: SettingArray, streams: range | None = None, seed: int | None = None
    ) -> None:
        self._set(encoding=settings.encoding, num_qubits=settings.num_qubits, _data=settings.data)
        self._set(streams=range(settings.size) if streams is None else streams, seed=seed)

    def array(self, threads: int = 1) -> SettingArray:
        return SettingArray(self.encoding, self.num_qubits, self._data)

    def take(self, rows: slice) -> SettingSequence:
        return StoredSettings(self.array().take(rows), self.streams[rows], self.seed)


class CompiledSettings(SettingSequence):
    _source: SettingSequence
    _compiler: Compiler
    _threads: int
    _known: dict[int, Array]  # by stream; shared with the slices

    def __init__(
        self, source: SettingSequence, compiler: Compiler, threads: int, known: dict[int, Array]
    ) -> None:
        self._set(_source=source, _compiler=compiler, _threads=threads, _known=known)
        self._set(encoding=compiler.encoding, num_qubits=source.num_qubits)
        self._set(seed=source.seed, streams=source.streams)

    def array(self, threads: int = 1) -> SettingArray:
        n = self.num_qubits
        rows = {stream: self._known[stream] for stream in self.streams if stream in self._known}
        places = [place for place, stream in enumerate(self.streams) if stream not in rows]
        if places:
            source = self._source.array(threads)
            fresh = self._compiler.rows(source._replace(data=source.data[places]), self._threads)
            rows.update(zip((self.streams[place] for place in places), fresh, strict=True))
            if len(self._known) * self.encoding.nbytes(n) < _COMPILED_BYTES:
                self._known.update(rows)
        data = self.encoding.stack([rows[stream] for stream in self.streams])
        return SettingArray(self.encoding, n, read_only(data))

    def take(self, rows: slice) -> SettingSequence:
        return CompiledSettings(self._source.take(rows), self._compiler, self._threads, self._known)

    def redrawn(self, count: int) -> SettingSequence:
        return CompiledSettings(self._source.redrawn(count), self._compiler, self._threads, {})

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the circuits themselves, since another release may find shorter ones."""
        return StoredSettings, (self.array(), self.streams, self.seed), {"analysis": self.analysis}


def as_settings(value: Setting | Iterable[Setting]) -> SettingSequence:
    if isinstance(value, SettingSequence):
        return value
    if not isinstance(value, (Setting, Iterable)):
        raise TypeError(f"settings must be a sequence of Setting, not {type(value).__name__}")
    items = [value] if isinstance(value, Setting) else list(value)
    if not items:
        raise ValueError("there are no settings")
    for place, item in enumerate(items):
        checks.instance(item, Setting, f"setting {place}")
        checks.same_qubits(item.num_qubits, items[0].num_qubits, f"setting {place}", "setting 0")
        if item.ensemble != items[0].ensemble:
            raise ValueError(
                f"setting {place} is of the {item.ensemble} ensemble, "
                f"but setting 0 is of the {items[0].ensemble} ensemble"
            )
    return planned(_stacked(items), items[0]._analysis)


def _stacked(items: list[Setting]) -> StoredSettings:
    encodings = {item._encoding for item in items}
    for encoding in encodings:
        if isinstance(encoding, CompiledBases) and encodings <= {encoding, Bases()}:
            rows = encoding.stack([item._data.ravel() for item in items])
            return StoredSettings(SettingArray(encoding, items[0].num_qubits, rows))
    if len(encodings) > 1:  # Cliffords of several origins
        if any(encoding.target is not None for encoding in encodings):
            raise ValueError("settings that serve one target cannot be mixed with others")
        own = Tableaus()
        items = [
            s if s._encoding == own else Setting.from_clifford(s.to_stim(False)) for s in items
        ]
    encoding, n, first = parts_of(items[0])
    reserve(len(items) * first.nbytes, "the settings")
    return StoredSettings(SettingArray(encoding, n, encoding.stack([s._data for s in items])))


def sample_settings(
    n: int,
    count: int,
    *,
    ensemble: EnsembleName = "clifford",
    target: State | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> Settings:
    """Draw random settings, lazily.

    Setting i depends on the seed and i alone, on every platform and in every release. Without a
    seed, a fresh one is drawn and kept as `.seed`.

    Args:
        n: The number of qubits.
        count: The number of settings.
        ensemble: "clifford", "direct", "pauli", "haar" or "local_haar".
        target: The pure state that direct settings are drawn for. Other ensembles ignore it.
        seed: An integer from 0 to 2**128 − 1.
        threads: How many threads draw.
    Returns: A sequence that draws each setting when it is needed.

    >>> settings = crm.sample_settings(20, 1000, seed=1)
    >>> settings[7] == crm.sample_settings(20, 8, seed=1)[-1]
    True
    """
    n, count = checks.qubit_count(n), checks.integer(count, "count", 0, 2**62)
    if target is not None:
        checks.same_qubits(
            require_pure(target, "target").num_qubits, n, "the target", "each setting"
        )
    family = ensemble_named(ensemble, target)
    at_most(n, family.max_qubits, f"qubits in a {family.name} setting")
    threads = Execution.of(threads).threads
    return SampledSettings(family.encoding, n, checks.seed(seed), range(count), threads)


def random_clifford(n: int, *, seed: int | None = None) -> stim.Tableau:
    """A uniformly random Clifford. The same seed always gives the same one.

    Args:
        n: The number of qubits.
        seed: A whole number that fixes the draw; by default a fresh one.
    Returns: Its tableau.

    >>> crm.random_clifford(4, seed=1) == crm.random_clifford(4, seed=1)
    True
    """
    n = checks.qubit_count(n)
    tableaus.reserve_tableaus(n)
    return tableaus.to_stim(Paulis(*_core.sample_clifford(n, checks.seed_words(checks.seed(seed)))))


def _as_recipes(value: Any) -> Any:
    """Labels, or rows of letters, as numbers. Anything else is left as it is."""
    if isinstance(value, str):
        raise TypeError("recipes must be a list of labels; for one, use Setting.from_paulis")
    rows = list(value) if isinstance(value, Iterator) else value
    if not isinstance(rows, (list, tuple, np.ndarray)) or np.asarray(rows[:1]).dtype.kind != "U":
        return rows
    labels = ["".join(row) for row in rows]
    for place, label in enumerate(labels):
        if len(label) != len(labels[0]) or label.strip("XYZ"):
            raise ValueError(
                f"label {place} must be X, Y or Z on each of {len(labels[0])} qubits, "
                f"not {label!r:.60}"
            )
    return np.frombuffer("".join(labels).encode(), np.uint8).reshape(len(labels), -1) - ord("X")
