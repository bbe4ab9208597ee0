"""What all unitary 3-designs share."""

from __future__ import annotations

import numpy as np

from .._support.bits import inverse_dimension
from .._support.types import Array
from .base import Ensemble
from .variance_bound import TargetFacts


class Design(Ensemble):
    is_design = True

    def invert_channel(self, diagonals: Array, n: int) -> Array:
        return np.asarray(((1 << n) + 1) * diagonals)

    def ideal_variance(self, target: TargetFacts) -> float:
        """Magic lowers it, but can take seconds to compute."""
        return self.star_of_target(target.num_qubits, lambda: 0.0)

    def shot_range(self, ideal: Array, target: TargetFacts) -> tuple[Array, Array]:
        """With c = d ΣP², a law on a share 2**-m of all outcomes has 2**m <= c.

        Behind a frame it also has at most 2**k values, so that (d P)² <= 2**(k + m) c.
        """
        n, above = target.num_qubits, ideal + 2
        core = target.core_qubits() if self.encoding.is_stabilizer else n
        collision = above / (1 + inverse_dimension(n))
        parities = np.minimum(np.floor(np.log2(collision) + 1e-9) + core, n)
        peak = np.exp2(np.minimum(parities - np.log2(collision), 200) / 2)  # in units of c
        return above, above * np.maximum(peak - 1, 0)
