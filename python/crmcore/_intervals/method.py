"""What a test for a fixed number of circuits must know."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .._support.types import Array


def log_term(delta: float) -> float:
    """L = ln(2/δ)."""
    return math.log(2) - math.log(delta)


@dataclass(frozen=True)
class IntervalMethod(ABC):
    """A two-sided test of the mean of independent values whose mean variance is bounded."""

    name: ClassVar[str]
    delta: float

    @abstractmethod
    def rejects(self, residuals: Array, least: float, most: float) -> bool:
        """Whether the residuals lie too far above 0, for every variance bound in [least, most]."""

    @abstractmethod
    def lower_end(self, values: Array, variance: float) -> float:
        """Every smaller mean is rejected."""

    @abstractmethod
    def circuits(self, ratio: float) -> float:
        """The cost of an error bar, where `ratio` is the variance over the squared error."""

    @abstractmethod
    def ratio(self, circuits: int) -> float:
        """The inverse of `circuits`."""
