"""Affine maps between the outcomes of a circuit and those of a canonical basis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._support import bits
from .._support.types import Array
from . import tableaus
from .paulis import Paulis


class Relabelling(NamedTuple):
    """A Clifford measures a canonical basis, whose outcome is matrix · s + offset."""

    basis: Array
    matrix: Array
    offset: Array

    @staticmethod
    def of(clifford: Paulis) -> Relabelling:
        n = clifford.num_qubits
        measured = tableaus.pull(clifford, Paulis.single(n, np.arange(n), 3))
        basis, matrix, signs = _core.canonicalize(measured)
        return Relabelling(basis, matrix, bits.pack(signs))

    def to_canonical(self, packed: Array) -> Array:
        return np.asarray(_transform(self.matrix, packed) ^ self.offset)

    def from_canonical(self, packed: Array) -> Array:
        return _transform(_core.gf2_inverse(self.matrix), packed ^ self.offset)


def _transform(matrix: Array, packed: Array) -> Array:
    n = len(matrix)
    return bits.to_bytes(
        _core.gf2_product(bits.to_words(packed), _core.gf2_transpose(matrix, n), n), n
    )
