"""X, Y or Z on each qubit, uniformly and independently."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._algebra import tables
from .._algebra.gates import Layer
from .._algebra.invariants import need
from .._algebra.paulis import Paulis
from .._support import bits
from .._support.limits import (
    MAX_TABLE_QUBITS,
)
from .._support.types import Array, Seed
from .base import Encoding, Ensemble, SettingArray
from .local import LocalEncoding, LocalEnsemble, pair

_HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
# By Pauli code; each turns that Pauli into Z.
_ROTATIONS = np.array([np.eye(2), _HADAMARD, _HADAMARD * [1, -1j], np.eye(2)])


class Pauli(LocalEnsemble):
    name = "pauli"
    features = np.array([pair(0, 0) + 3 * pair(b, b) for b in (1, 2, 3)]) / math.sqrt(12)
    table_qubits = MAX_TABLE_QUBITS
    quick_table_qubits = 7

    @property
    def encoding(self) -> Encoding:
        return PauliBases()

    def draw(self, n: int, seed: Seed, indices: Array, threads: int) -> Array:
        return _core.sample_pauli_bases(n, seed, indices, threads)

    def count(self, n: int) -> float:
        return 3.0 ** min(n, 40)

    def star_from_tables(self, o: Array, tau: Array, n: int, norm: float, threads: int) -> float:
        g = o * tau
        g /= 1 << n
        return _core.basis_moment(tables.padded(g), threads) - float(g.sum()) ** 2

    def term_gains(self, terms: Paulis) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(3.0 ** np.count_nonzero(terms.codes(), axis=1))

    def pair_gains(self, terms: Paulis) -> Array:
        codes = terms.codes()
        letters = [(codes == code).astype(float) for code in (1, 2, 3)]
        equal, both = sum(x @ x.T for x in letters), sum(letters) @ np.transpose(sum(letters))
        with np.errstate(over="ignore"):
            return np.where(equal == both, 3.0**equal, 0)


class PauliBases(LocalEncoding):
    """The X bits and the Z bits of the Pauli that is measured on each qubit."""

    kind = "pauli"
    ensemble: Ensemble = Pauli()
    is_stabilizer = True

    @staticmethod
    def paulis(settings: SettingArray) -> Paulis:
        _, n, data = settings
        return Paulis(n, data[:, 0], data[:, 1], np.zeros(len(data), bool))

    def shape(self, n: int) -> tuple[int, ...]:
        return 2, bits.word_count(n)

    def check(self, settings: SettingArray) -> None:
        _, n, data = settings
        need(
            ((data[:, 0] | data[:, 1]) == bits.pack_words(np.ones(n, bool))).all(), "Pauli settings"
        )

    def layers(self, setting: Array, n: int) -> list[Layer]:
        x, z = bits.unpack(setting, n)
        found = {"sdg": np.argwhere(x & z), "h": np.argwhere(x)}
        return [Layer(name, targets) for name, targets in found.items() if len(targets)]

    def describe(self, setting: Array, n: int) -> str:
        if n > 40:
            return super().describe(setting, n)
        return (
            f"{self.ensemble.name} {self.paulis(SettingArray(self, n, setting[None])).labels()[0]}"
        )

    def bases(self, settings: SettingArray) -> Array:
        _, n, data = settings
        x, z = data[:, :1], data[:, 1:]
        return np.concatenate([x & z & Paulis.single(n, np.arange(n), 1).x, x], axis=1)

    def local_matrices(self, settings: SettingArray) -> Array:
        return np.asarray(_ROTATIONS[self.paulis(settings).codes()])

    def axes(self, settings: SettingArray) -> Array:
        return np.asarray(np.eye(4)[:, 1:][self.paulis(settings).codes()])

    def term_means(
        self, settings: SettingArray, terms: Paulis, shots: Any, threads: int
    ) -> tuple[Array, Array, Array]:
        return _core.term_means(terms, settings.data, True, shots, threads)
