"""What the variance engines are asked."""

from __future__ import annotations

from typing import NamedTuple

from .._ensembles.base import Ensemble
from .._observables import Operator
from .._support.runtime import Execution
from ..states._state import State


class VarianceProblem(NamedTuple):
    """An engine raises NotApplicable for what it does not cover."""

    observable: Operator
    state: State
    prior: State | None
    ensemble: Ensemble
    execution: Execution

    @property
    def n(self) -> int:
        return self.state.num_qubits

    @property
    def is_design(self) -> bool:
        return self.ensemble.is_design
