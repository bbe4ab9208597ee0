"""Sequences of settings, held in arrays or drawn on demand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
import stim

from .. import _core
from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.limits import MAX_HAAR_QUBITS, at_most, reserve
from .._support.runtime import Run
from .._support.types import ENSEMBLES, Array, Ensemble, Frozen, read_only
from .block import ENSEMBLE_OF, Block, Kind, shape_of, size_of
from .setting import Setting, local_unitaries, make_setting

_KIND_OF: dict[Ensemble, Kind] = {
    "clifford": "basis",
    "pauli": "pauli",
    "local_haar": "local",
    "haar": "unitary",
}
_SAMPLERS = {
    "basis": _core.sample_bases,
    "pauli": _core.sample_pauli_bases,
    "local": _core.sample_local_haar,
    "unitary": _core.sample_haar,
}
# Iteration draws this many bytes of settings at a time.
_ITERATION_BYTES = 1 << 21


def position(index: Any, length: int, what: str) -> int:
    place = checks.integer(index, "an index", -(2**63))
    if not -length <= place < length:
        raise IndexError(f"index {place} is out of range for {length} {what}")
    return place % length


class Settings(Frozen, Sequence[Setting]):
    """An immutable sequence of settings, without one Python object for each.

    >>> crm.Settings.from_paulis([[0, 2, 1], [2, 2, 0]])[0]
    <Setting: pauli XZY>
    """

    num_qubits: int
    seed: int | None = None
    """The seed that drew the settings, if `sample_settings` did."""
    _kind: Kind

    def __init__(self) -> None:
        raise TypeError("make Settings with sample_settings or one of the from_ methods")

    @staticmethod
    def from_paulis(recipes: Any) -> Settings:
        """Pauli settings from a (circuits, n) array of 0 (X), 1 (Y) and 2 (Z), as in PennyLane.

        >>> crm.Settings.from_paulis(np.zeros((1000, 4), int))
        <Settings: 1000 pauli circuits on 4 qubits>
        """
        array = checks.numeric(recipes, "recipes")
        if array.ndim != 2:
            raise ValueError(f"recipes must have shape (circuits, n), not {array.shape}")
        n = checks.qubit_count(array.shape[1])
        is_y, is_z = bits.pack_digits(array, "recipes", 3, whole_words=True).view(np.uint64)
        everything = bits.pack_words(np.ones(n, bool))
        return Stored(Block("pauli", n, np.stack([is_z ^ everything, is_y | is_z], axis=1)))

    @staticmethod
    def from_local_unitaries(matrices: Any) -> Settings:
        """Local Haar settings from an array of shape (circuits, n, 2, 2).

        >>> crm.Settings.from_local_unitaries(np.tile(np.eye(2), (10, 4, 1, 1)))
        <Settings: 10 local_haar circuits on 4 qubits>
        """
        array = local_unitaries(matrices, "(circuits, n, 2, 2)")
        return Stored(Block("local", array.shape[1], array))

    @property
    def ensemble(self) -> Ensemble:
        return ENSEMBLE_OF[self._kind]

    def _block(self, threads: int = 1) -> Block:
        """All the settings at once; slice first."""
        raise NotImplementedError

    def _slice(self, rows: slice) -> Settings:
        raise NotImplementedError

    def _streams(self) -> range:
        """For each setting, the random stream of its simulated shots. Slices keep theirs."""
        raise NotImplementedError

    def _blocks(self, budget: int, threads: int = 1) -> Iterator[Block]:
        step = max(1, budget // size_of(self._kind, self.num_qubits))
        for start in range(0, len(self), step):
            yield self._slice(slice(start, start + step))._block(threads)

    def __len__(self) -> int:
        return len(self._streams())

    @overload
    def __getitem__(self, index: int) -> Setting: ...
    @overload
    def __getitem__(self, index: slice) -> Settings: ...
    def __getitem__(self, index: int | slice) -> Setting | Settings:
        if isinstance(index, slice):
            return self._slice(index)
        place = position(index, len(self), "settings")
        kind, n, data = self._slice(slice(place, place + 1))._block()
        return make_setting(kind, n, data[0])

    def __iter__(self) -> Iterator[Setting]:
        for kind, n, data in self._blocks(_ITERATION_BYTES):
            for row in data:
                yield make_setting(kind, n, row)

    def __repr__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"<Settings: {len(self)} {self.ensemble} circuits on {self.num_qubits} qubits{seed}>"


def as_array(indices: range) -> Array:
    steps = np.arange(len(indices), dtype=np.int64)
    return (indices.start + indices.step * steps).astype(np.uint64)


class Sampled(Settings):
    seed: int
    _indices: range
    _threads: int

    def __init__(self, kind: Kind, n: int, seed: int, indices: range, threads: int) -> None:
        self._set(_kind=kind, num_qubits=n, seed=seed, _indices=indices, _threads=threads)

    def _block(self, threads: int = 1) -> Block:
        n = self.num_qubits
        reserve(len(self) * size_of(self._kind, n), "the settings")
        seed, indices = checks.seed_words(self.seed), as_array(self._indices)
        data = _SAMPLERS[self._kind](n, seed, indices, max(threads, self._threads))
        return Block(self._kind, n, read_only(data.reshape(-1, *shape_of(self._kind, n))))

    def _slice(self, rows: slice) -> Settings:
        return Sampled(self._kind, self.num_qubits, self.seed, self._indices[rows], self._threads)

    def _streams(self) -> range:
        return self._indices


class Stored(Settings):
    _data: Array
    _indices: range

    def __init__(self, block: Block, indices: range | None = None) -> None:
        self._set(_kind=block.kind, num_qubits=block.num_qubits, _data=block.data)
        self._set(_indices=range(block.size) if indices is None else indices)

    def _block(self, threads: int = 1) -> Block:
        return Block(self._kind, self.num_qubits, self._data)

    def _slice(self, rows: slice) -> Settings:
        return Stored(self._block().take(rows), self._indices[rows])

    def _streams(self) -> range:
        return self._indices


def as_settings(value: Setting | Iterable[Setting]) -> Settings:
    if isinstance(value, Settings):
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
    if len({item._kind for item in items}) > 1:  # sampled Cliffords among the user's own
        items = [
            s if s._kind == "tableau" else Setting.from_clifford(s.to_stim(False)) for s in items
        ]
    reserve(len(items) * items[0]._data.nbytes, "the settings")
    return Stored(Block(items[0]._kind, items[0].num_qubits, np.stack([s._data for s in items])))


def sample_settings(
    n: int,
    count: int,
    *,
    ensemble: Ensemble = "clifford",
    seed: int | None = None,
    threads: int = 1,
) -> Settings:
    """Draw `count` uniform settings on n qubits, lazily.

    Setting i depends on the seed and i alone, on every platform and in every release. Without a
    seed, a fresh one is drawn and kept as `.seed`.

    >>> settings = crm.sample_settings(20, 1000, seed=1)
    >>> settings[7] == crm.sample_settings(20, 8, seed=1)[-1]
    True
    """
    n, count = checks.qubit_count(n), checks.integer(count, "count", 0, 2**62)
    kind = _KIND_OF[checks.choice(ensemble, "ensemble", ENSEMBLES)]
    if kind == "unitary":
        at_most(n, MAX_HAAR_QUBITS, "qubits in a global Haar unitary")
    return Sampled(kind, n, checks.seed(seed), range(count), Run.of(threads).threads)


def random_clifford(n: int, *, seed: int | None = None) -> stim.Tableau:
    """A uniformly random Clifford. The same seed always gives the same one.

    >>> crm.random_clifford(4, seed=1) == crm.random_clifford(4, seed=1)
    True
    """
    n = checks.qubit_count(n)
    tableaus.reserve_tableaus(n)
    return tableaus.to_stim(Paulis(*_core.sample_clifford(n, checks.seed_words(checks.seed(seed)))))
