"""Cliffords as `Paulis` with 2n rows: the images of each X_q, then of each Z_q."""

from __future__ import annotations

import numpy as np
import stim

from .. import _core
from .._support import bits, checks
from .._support.limits import reserve
from .._support.types import Array
from .paulis import Paulis
from .synthesis import to_gates as to_gates


def reserve_tableaus(n: int) -> None:
    """Work on a tableau holds about six copies of its n**2 / 2 bytes."""
    reserve(3 * n * n, f"a tableau on {n} qubits")


def permutation(qubits: Array) -> Paulis:
    """The Clifford that moves qubit q to qubits[q]."""
    reserve_tableaus(len(qubits))
    return Paulis(*_core.permutation(qubits))


def identity(n: int) -> Paulis:
    return permutation(np.arange(n))


def push(clifford: Paulis | None, paulis: Paulis) -> Paulis:
    """C P C† for each row. On a tableau, this is the composition: `paulis`, then `clifford`."""
    return paulis if clifford is None else Paulis(*_core.push(clifford, paulis))


def pull(clifford: Paulis | None, paulis: Paulis) -> Paulis:
    """C† P C for each row."""
    return paulis if clifford is None else Paulis(*_core.pull(clifford, paulis))


def inverse(clifford: Paulis) -> Paulis:
    return Paulis(*_core.invert(clifford))


def z_images(clifford: Paulis) -> Paulis:
    return clifford.take(slice(clifford.num_qubits, None))


def is_valid(clifford: Paulis) -> bool:
    """Whether the rows commute as the X_q and Z_q do."""
    n = clifford.num_qubits
    if clifford.size != 2 * n:
        return False
    expected = Paulis.single(2 * n, np.roll(np.arange(2 * n), n), 1).x
    return np.array_equal(_core.anticommutations(clifford, clifford), expected)


def preparing(basis: Array, signs: Array, n: int) -> Paulis:
    """A Clifford that takes |0...0> to the state of a packed basis with the outcome `signs`."""
    clifford = Paulis(*_core.basis_preparation(basis, n))
    clifford.negative[n:] ^= signs[:n].astype(bool)
    return clifford


def from_stim(tableau: stim.Tableau) -> Paulis:
    n = checks.qubit_count(len(tableau))
    reserve_tableaus(n)
    x2x, x2z, z2x, z2z, x_signs, z_signs = tableau.to_numpy(bit_packed=True)
    negative = np.concatenate([bits.unpack(x_signs, n), bits.unpack(z_signs, n)]).astype(bool)
    x, z = np.concatenate([x2x, z2x]), np.concatenate([x2z, z2z])
    return Paulis(n, bits.to_words(x), bits.to_words(z), negative)


def to_stim(clifford: Paulis) -> stim.Tableau:
    n = clifford.num_qubits
    x, z = bits.to_bytes(clifford.x, n), bits.to_bytes(clifford.z, n)
    return stim.Tableau.from_numpy(
        x2x=x[:n],
        x2z=z[:n],
        z2x=x[n:],
        z2z=z[n:],
        x_signs=bits.pack(clifford.negative[:n]),
        z_signs=bits.pack(clifford.negative[n:]),
    )
