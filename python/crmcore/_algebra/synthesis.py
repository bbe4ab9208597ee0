"""Circuits for large Cliffords, from the native code."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from .. import _core
from .._support.limits import reserve
from .._support.types import Array
from .paulis import Paulis

# stim's name of a gate, and one row of qubits for each time that it is applied.
Gates: TypeAlias = tuple[str, Array]

# By their places in the native enum Gate.
_NAMES = {0: "H", 1: "S", 3: "X", 4: "Z", 8: "CX", 9: "CZ"}


def to_gates(clifford: Paulis) -> Iterator[Gates]:
    """A circuit for the Clifford, of n²/4 two-qubit gates for large n."""
    n = clifford.num_qubits
    reserve(12 * n * n, f"the circuit of a Clifford on {n} qubits")
    rows = _core.synthesize(clifford)
    for run in np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1):
        name = _NAMES[run[0, 0]]
        yield name, run[:, 1 : 1 + len(name)]
