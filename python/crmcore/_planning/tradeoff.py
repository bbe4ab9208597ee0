"""How a given precision is split between circuits and shots."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._intervals.cost import circuit_cost, whole_circuits
from .._intervals.fixed import method_for
from .._intervals.method import log_term
from .._support import report

# By default a plan takes a quarter more circuits than unlimited shots would need.
_EXTRA_CIRCUITS = 1.25
# It also takes up to this many times ln(2/δ) circuits, since fewer would cost many shots.
_FEWEST_CIRCUITS = 10


@dataclass(frozen=True)
class Tradeoff:
    """Circuits against shots, for the variance between + within/R."""

    between: float
    within: float
    error: float
    delta: float

    def circuits(self, shots: float) -> int:
        return circuit_cost(self.between + self.within / shots, self.error, self.delta)

    def shots(self, circuits: int) -> int | None:
        """The fewest shots with which that many circuits suffice."""
        allowed = method_for(circuits, self.delta).ratio(circuits)
        room = allowed * self.error**2 - self.between
        return whole_circuits(self.within / room * (1 + 1e-12)) if room > 0 else None

    def candidates(self) -> list[tuple[int, int]]:
        """Pairs (circuits, shots) along the whole trade-off."""
        fewest, most = self.circuits(math.inf), self.circuits(1)
        steps = np.geomspace(1, float(most - fewest + 1), 3000).tolist()
        shots = {self.shots(fewest - 1 + int(step)) or 1 for step in steps} | {1}
        return [(self.circuits(count), count) for count in shots]

    @property
    def few_circuits(self) -> float:
        return _FEWEST_CIRCUITS * log_term(self.delta)

    def balanced(self) -> int:
        circuits = max(_EXTRA_CIRCUITS * self.circuits(math.inf), self.few_circuits)
        return self.shots(math.ceil(circuits)) or 1

    def within_budget(self, budget: int) -> int:
        options = self.candidates()
        affordable = [option for option in options if math.prod(option) <= budget]
        if not affordable:
            least = report.count(min(map(math.prod, options)))
            raise ValueError(
                f"shot_budget is too small: this precision takes at least {least} shots"
            )
        return min(affordable)[1]

    def cheapest(self, overhead: float) -> int:
        options = self.candidates()
        return min((count * (overhead + shots), count, shots) for count, shots in options)[2]
