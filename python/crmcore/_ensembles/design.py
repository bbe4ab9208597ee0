"""What all unitary 3-designs share."""

from __future__ import annotations

import numpy as np

from .._support.types import Array
from .base import Ensemble


class Design(Ensemble):
    is_design = True

    def invert_channel(self, diagonals: Array, n: int) -> Array:
        return np.asarray(((1 << n) + 1) * diagonals)
