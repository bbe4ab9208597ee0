"""All 2**n outcome probabilities, for blocks of canonical settings."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._settings.block import Block, is_stabilizer
from .._support import bits
from .._support.limits import MAX_CORE_QUBITS, at_most, reserve
from .._support.types import Array
from ..states._body import Mixture
from ..states._state import State
from .syndromes import convolve

# Up to this size, a noisy state is cheaper as the eigenvectors of its density matrix.
_MIXED_QUBITS = 5


def dense_capacity(n: int) -> int:
    """How many settings have 32 MB of probabilities."""
    return max(1, (1 << 22) >> n)


def reserve_distributions(n: int, count: int = 1) -> None:
    at_most(n, MAX_CORE_QUBITS, "qubits in a table of all outcomes")
    reserve(48 * count << n, f"a table of all outcomes of {n} qubits")


def diagonals(mixture: Mixture, block: Block, threads: int) -> Array:
    """<s| U M U† |s> for each setting U and big-endian outcome s."""
    weights, vectors = mixture
    if is_stabilizer(block.kind):
        return _core.basis_distributions(block.bases(), vectors, weights, threads)
    if block.kind == "local":
        return _core.local_distributions(block.data, vectors, weights, threads)
    return np.asarray(np.abs(block.data @ vectors.T) ** 2 @ weights)


def distributions(state: State, block: Block, threads: int) -> Array:
    n, noise = state.num_qubits, state._noise
    reserve_distributions(n, block.size)
    if noise.has_errors and is_stabilizer(block.kind) and n > _MIXED_QUBITS:
        tables = diagonals(state._body.mixture, block, threads)
        groups = noise.groups(n)
        for table, basis in zip(tables, block.bases(), strict=True):
            table[:] = convolve(
                table, bits.to_indices(_core.basis_flips(basis, groups.errors), n), groups
            )
    else:
        tables = np.maximum(diagonals(state._mixture, block, threads), 0)
    if noise.depolarizing:
        tables = (1 - noise.depolarizing) * tables + noise.depolarizing / (1 << n)
    return tables


def invert_channel(tables: Array, block: Block) -> Array:
    """Each outcome's estimate of a traceless observable, from the observable's diagonals."""
    n = block.num_qubits
    if block.ensemble in ("clifford", "haar"):
        return np.asarray(((1 << n) + 1) * tables)
    # The matrix [[2, -1], [-1, 2]] on each qubit is diagonal in the Walsh basis.
    gains = np.ones(1)
    for _ in range(n):
        gains = np.concatenate([gains, 3 * gains]) / 2
    return _core.walsh(_core.walsh(tables) * gains)
