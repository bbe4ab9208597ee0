"""What one qubit contributes to a variance, as small tables over I, X, Y, Z."""

from __future__ import annotations

import math

import numpy as np

from .._algebra.paulis import MATRICES
from .._support.types import Array

_UNIT = np.eye(4)
_AXES = np.concatenate([_UNIT[1:], -_UNIT[1:]])  # ±X, ±Y and ±Z


def _pair(p: int, q: int) -> Array:
    return np.outer(_UNIT[p], _UNIT[q])


def _local_haar_features() -> Array:
    """3 n nᵀ splits into the identity and a spin-2 part, which are uncorrelated over the sphere."""
    spin_two = [
        *((_pair(p, q) + _pair(q, p)) / math.sqrt(2) for p, q in ((1, 2), (1, 3), (2, 3))),
        (_pair(1, 1) - _pair(2, 2)) / math.sqrt(2),
        (_pair(1, 1) + _pair(2, 2) - 2 * _pair(3, 3)) / math.sqrt(6),
    ]
    return np.array([_UNIT, *(math.sqrt(6 / 5) * part for part in spin_two)]) / 2


# The mean square of a circuit's estimate is the sum over j of (Σ features[j, p, q] o[p] τ[q])²,
# with one j, p and q per qubit, o = tr(P O) and τ = tr(P τ).
FEATURES = {
    "pauli": np.array([_pair(0, 0) + 3 * _pair(b, b) for b in (1, 2, 3)]) / math.sqrt(12),
    "local_haar": _local_haar_features(),
}

# In both local ensembles, a shot's mean square is Σ SHOT[r, p, q] rho[r] o[p] o[q].
SHOT = np.einsum("ar,ap,aq->rpq", _UNIT[0] + _AXES, *[_UNIT[0] + 3 * _AXES] * 2) / 24

# tr(P_r A B) = Σ PRODUCT[r, p, q] tr(P_p A) tr(P_q B).
PRODUCT = np.einsum("rab,pbc,qca->rpq", MATRICES, MATRICES, MATRICES) / 4
# tr(A B) = Σ TRACE[p, q] tr(P_p A) tr(P_q B).
TRACE = _UNIT / 2
