"""What the variance engines are asked."""

from __future__ import annotations

from typing import NamedTuple

from .._observables import Observable
from .._support.runtime import Run
from .._support.types import Ensemble
from ..states._state import State


class Problem(NamedTuple):
    """An engine raises TooLargeError where it does not apply."""

    observable: Observable
    state: State
    prior: State | None
    ensemble: Ensemble
    run: Run

    @property
    def n(self) -> int:
        return self.state.num_qubits

    @property
    def is_design(self) -> bool:
        return self.ensemble in ("clifford", "haar")
