"""An independent Haar-random unitary on each qubit."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._algebra import invariants
from .._support.types import Array, Seed
from .base import Encoding, SettingArray
from .local import LocalEncoding, LocalEnsemble, pair
from .lookalikes import count_stabilizer_rows, too_many_cliffords
from .pauli import Pauli


def _features() -> Array:
    """3 n nᵀ splits into the identity and a spin-2 part, which are uncorrelated over the sphere."""
    spin_two = [
        *((pair(p, q) + pair(q, p)) / math.sqrt(2) for p, q in ((1, 2), (1, 3), (2, 3))),
        (pair(1, 1) - pair(2, 2)) / math.sqrt(2),
        (pair(1, 1) + pair(2, 2) - 2 * pair(3, 3)) / math.sqrt(6),
    ]
    return np.array([np.eye(4), *(math.sqrt(6 / 5) * part for part in spin_two)]) / 2


class LocalHaar(LocalEnsemble):
    name = "local_haar"
    lookalike = Pauli()
    features = _features()

    @property
    def encoding(self) -> Encoding:
        return LocalUnitaries()

    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        return _core.sample_local_haar(n, seed, indices, threads)

    def count(self, n: int) -> float:
        return math.inf

    def tally(self, settings: SettingArray) -> int:
        return count_stabilizer_rows(settings.data[:, 0, 0])

    def objection(self, n: int, circuits: int, tally: int, chance: float) -> str | None:
        return too_many_cliffords(circuits, tally, chance, "Setting.from_paulis")


class LocalUnitaries(LocalEncoding):
    kind = "local"
    ensemble = LocalHaar()
    dtype = complex

    def shape(self, n: int) -> tuple[int, ...]:
        return n, 2, 2

    def check(self, settings: SettingArray) -> None:
        invariants.check_unitaries(settings.data)

    def local_matrices(self, settings: SettingArray) -> Array:
        return settings.data
