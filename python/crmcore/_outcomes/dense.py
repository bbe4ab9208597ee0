"""All 2**n outcome probabilities, for arrays of canonical settings."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._ensembles.base import SettingArray
from .._support import bits
from .._support.limits import MAX_CORE_QUBITS, at_most, reserve
from .._support.types import Array
from ..states._state import State, form_of, mixture_of, noise_of
from .syndromes import convolve

# Up to this size, a noisy state is cheaper as the eigenvectors of its density matrix.
_MIXED_QUBITS = 5


def dense_capacity(n: int) -> int:
    """How many settings have 32 MB of probabilities."""
    return max(1, (1 << 22) >> n)


def reserve_distributions(n: int, count: int = 1) -> None:
    at_most(n, MAX_CORE_QUBITS, "qubits in a table of all outcomes")
    reserve(48 * count << n, f"a table of all outcomes of {n} qubits")


def distributions(state: State, settings: SettingArray, threads: int) -> Array:
    n, noise, encoding = state.num_qubits, noise_of(state), settings.encoding
    reserve_distributions(n, settings.size)
    if noise.has_errors and encoding.is_stabilizer and n > _MIXED_QUBITS:
        tables = encoding.diagonals(settings, form_of(state).mixture, threads)
        groups = noise.groups(n)
        for table, basis in zip(tables, encoding.bases(settings), strict=True):
            table[:] = convolve(
                table, bits.to_indices(_core.basis_flips(basis, groups.errors), n), groups
            )
    else:
        tables = np.maximum(encoding.diagonals(settings, mixture_of(state), threads), 0)
    if noise.depolarizing:
        tables = (1 - noise.depolarizing) * tables + noise.depolarizing / (1 << n)
    return tables
