"""What one qubit contributes to a variance, as small tables over I, X, Y, Z."""

from __future__ import annotations

import numpy as np

from .paulis import MATRICES

_UNIT = np.eye(4)
_AXES = np.concatenate([_UNIT[1:], -_UNIT[1:]])  # ±X, ±Y and ±Z


# In the local ensembles, a shot's mean square is Σ SHOT[r, p, q] rho[r] o[p] o[q].
SHOT = np.einsum("ar,ap,aq->rpq", _UNIT[0] + _AXES, *[_UNIT[0] + 3 * _AXES] * 2) / 24

# tr(P_r A B) = Σ PRODUCT[r, p, q] tr(P_p A) tr(P_q B).
PRODUCT = np.einsum("rab,pbc,qca->rpq", MATRICES, MATRICES, MATRICES) / 4
# tr(A B) = Σ TRACE[p, q] tr(P_p A) tr(P_q B).
TRACE = _UNIT / 2
