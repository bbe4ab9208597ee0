"""What calibration must know about one family of settings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from .._algebra.paulis import Paulis
from .._devices.device import Device
from .._ensembles.base import Ensemble, SettingArray
from .._ensembles.twirled import TwirledParts
from .._intervals.calibrated import CalibratedTest, ParityPairs
from .._records.batch import RecordBatch
from .._support.types import Array
from ..states._state import State
from .cost import ExpectedPairs


class Forecast(NamedTuple):
    """What the device's table predicts, if the state's own errors are many and stochastic."""

    raw_bias: float
    between: float  # the variance of one pair's calibrated estimate, with unlimited shots
    within: float  # what a single shot of each circuit adds to that

    def variance(self, shots: int) -> float:
        return self.between + self.within / shots


# Many small errors shrink all the state's expectations about alike. Forecasts take the standard
# deviation of those losses to be this share of the infidelity.
LOSS_SPREAD = 0.25


class Calibration(ABC):
    """docs/calibration.md derives each estimate. An object serves one pass over a run."""

    def __init__(self, target: State, ensemble: Ensemble, device: Device, threads: int) -> None:
        self.target, self.ensemble, self.device, self.threads = target, ensemble, device, threads

    @abstractmethod
    def probes(self, settings: SettingArray, uniforms: Array) -> Paulis:
        """The Pauli whose damping each setting's control measures, from a uniform number each."""

    @abstractmethod
    def scores(self, batch: RecordBatch, parts: TwirledParts) -> tuple[Array, Array]:
        """The target's score and the shots', for settings whose twirls have been undone."""

    @abstractmethod
    def add_controls(self, batch: RecordBatch, parts: TwirledParts) -> None:
        """Takes the next controls, whose twirls have been undone."""

    @abstractmethod
    def weights(self) -> Array:
        """One over the expected damping of each control so far. Call it once, at the end."""

    @abstractmethod
    def terms(self, ideal: Array, score: Array, weights: Array) -> tuple[Array, Array, Array]:
        """(a, b, c) such that the infidelity is Σ (a z − b) / Σ c z, for controls' parities z."""

    @property
    @abstractmethod
    def forecast_size(self) -> int:
        """How many settings a forecast needs."""

    @abstractmethod
    def forecast(self, settings: SettingArray, infidelity: float) -> Forecast:
        """From a sample of settings."""

    def misread_qubits(self, chance: float) -> list[int]:
        """Those that the controls show to be misread in over a quarter of the shots.

        If there is none, the list is empty but for that chance.
        """
        return []

    def expected_pairs(self, settings: SettingArray, infidelity: float) -> ExpectedPairs | None:
        """For sizing the calibrated interval, where there is one."""
        return None

    def test(self, pairs: ParityPairs, delta: float, drift: float) -> CalibratedTest | None:
        """Of the calibrated infidelity, where one is proven."""
        return None
