"""The ways to reach a precision on one device, and what each costs in machine time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from .._calibration.cost import ExpectedPairs
from .._calibration.twirling import calibration_for
from .._devices.device import Device
from .._settings.sequences import as_settings, sample_settings
from .._support import report
from .._support.limits import TooLargeError
from .._support.types import EnsembleName
from ..states._state import State

# Unless the user says otherwise, changing the circuit takes as long as so many shots.
OVERHEAD = 1000
# A proven bound is preferred to an estimate that is up to so many times quicker.
_WORTH_OF_A_PROOF = 50
# More shots than this, a month's worth at 4 kHz, are out of reach. So are more settings.
_MOST_SHOTS, _MOST_SETTINGS = 1e10, 1e6
# A standard error from fewer settings would itself be too uncertain.
_FEWEST_SETTINGS = 100
_SHOTS = np.unique(np.round(10 ** np.arange(1, 7.01, 0.2), -1)).astype(int).tolist()
_PROOFS = {"calibrated": "calibrated bound", "raw": "raw bound", None: "estimate only"}


@dataclass(frozen=True)
class DeviceOption:
    """One way to run on the device."""

    ensemble: EnsembleName
    proves: Literal["calibrated", "raw"] | None  # which infidelity's interval has the precision
    circuits: int
    shots: int
    variance: float
    two_qubit_gates: float
    raw_bias: float
    floor: float  # the doubt that no number of circuits removes
    machine_time: float  # in shots

    @property
    def is_in_reach(self) -> bool:
        return self.machine_time <= _MOST_SHOTS and self.circuits <= _MOST_SETTINGS


class Request(NamedTuple):
    """The arguments of `plan` that a device needs."""

    target: State
    device: Device
    infidelity: float
    error: float  # the precision that is asked for
    delta: float
    shots: int | None
    shot_budget: int | None
    overhead: float
    threads: int

    def time(self, circuits: float, shots: int) -> float:
        """In shots. Every setting has a control."""
        return 2 * circuits * (self.overhead + shots)

    def split(self, circuits: Callable[[int], float]) -> tuple[int, int]:
        """The numbers of settings and shots, given the settings that each number of shots needs."""
        sizes = [
            (math.ceil(min(circuits(shots), 1e100)), shots)
            for shots in (_SHOTS if self.shots is None else [self.shots])
        ]
        if self.shot_budget is not None:
            affordable = [size for size in sizes if 2 * math.prod(size) <= self.shot_budget]
            return min(affordable) if affordable else min(sizes, key=math.prod)
        # The least time is flat in the shots, and more of them shrink the standard error.
        quickest = min(self.time(*size) for size in sizes)
        close = (size for size in sizes if self.time(*size) <= 1.25 * quickest)
        return min(close, key=lambda size: (size[0], -size[1]))


def _size_of_bound(request: Request, pairs: ExpectedPairs) -> tuple[int, int, float]:
    """Where the precision is out of reach, the plan adds it to the floor of the interval."""
    floor = pairs.floor()
    upper_end = request.infidelity + request.error + (floor if floor > 0.9 * request.error else 0)
    return *request.split(lambda shots: pairs.settings(shots, upper_end, request.delta)), floor


def _options(
    request: Request, name: EnsembleName, raw_size: Callable[[float], tuple[int, int]]
) -> Iterator[DeviceOption]:
    target, device, infidelity, error = request[:4]
    drawn = sample_settings(target.num_qubits, 512, ensemble=name, target=target, seed=0)
    calibration = calibration_for(
        target, as_settings(drawn).encoding.ensemble, device, request.threads
    )
    sample = drawn[: calibration.forecast_size].compile(
        device, target=target, threads=request.threads
    )
    settings = as_settings(sample).array(request.threads)
    forecast = calibration.forecast(settings, infidelity)
    gates = settings.encoding.two_qubit_gates(settings) / settings.size

    def option(
        proves: Literal["calibrated", "raw"] | None, *size: int, floor: float
    ) -> DeviceOption:
        circuits, shots = size
        variance, time = forecast.variance(shots), request.time(circuits, shots)
        return DeviceOption(
            name, proves, circuits, shots, variance, gates, forecast.raw_bias, floor, time
        )

    if (pairs := calibration.expected_pairs(settings, infidelity)) is not None:
        circuits, shots, floor = _size_of_bound(request, pairs)
        yield option("calibrated", circuits, shots, floor=floor)
        return
    if forecast.raw_bias < error / 2:
        yield option("raw", *raw_size(error - forecast.raw_bias), floor=forecast.raw_bias)
    ratio = (NormalDist().inv_cdf(request.delta / 2) / error) ** 2
    size = request.split(lambda shots: max(ratio * forecast.variance(shots), _FEWEST_SETTINGS))
    # A control's Pauli acts on three qubits in four, and a failed reset reverses its sign.
    yield option(None, *size, floor=min(1.5 * float(device.reset_error.sum()), 1))


def options_for(
    request: Request,
    ensemble: EnsembleName | None,
    raw_size: Callable[[EnsembleName, float], tuple[int, int]],
) -> tuple[tuple[DeviceOption, ...], tuple[str, ...]]:
    """The options, the best first, and why any ensemble has none.

    `raw_size` sizes the interval without controls for a given error.
    """
    names: tuple[EnsembleName, ...] = ("direct", "clifford") if ensemble is None else (ensemble,)
    options: list[DeviceOption] = []
    refusals = []
    for name in names:
        try:
            options += _options(request, name, partial(raw_size, name))
        except TooLargeError as refusal:
            refusals.append(f"{name} settings: {refusal}")
    if not options:
        raise TooLargeError("; ".join(refusals))
    if (budget := request.shot_budget) is not None:
        totals = [2 * option.circuits * option.shots for option in options]
        options = [option for option, total in zip(options, totals, strict=True) if total <= budget]
        if not options:
            raise ValueError(
                "shot_budget is too small: this precision takes at least "
                f"{report.count(min(totals))} shots on this device"
            )

    def cost(option: DeviceOption) -> tuple[bool, float]:
        factor = 1 if option.proves else _WORTH_OF_A_PROOF
        return not option.is_in_reach, option.machine_time * factor

    return tuple(sorted(options, key=cost)), tuple(refusals)


def obstacle(best: DeviceOption, error: float, refusals: tuple[str, ...]) -> str | None:
    """Why even the best option misses the precision, if it does."""
    if not best.is_in_reach:
        reason = "it would take too long, since the errors damp the signal or the goal is too fine"
    elif best.floor > 0.9 * error:
        reason = (
            "its reset_error and one_qubit_error leave a doubt of about "
            f"{best.floor:.2g}, however long the run"
        )
    else:
        return None
    return f"no method can reach this precision on this device: {reason}" + "".join(
        f". Left out are {refusal}" for refusal in refusals
    )


def table_of(options: tuple[DeviceOption, ...]) -> list[list[str]]:
    rows = [["", "two-qubit gates", "raw bias", "settings", "shots each", "machine time"]]
    for option in options:
        name = f"{option.ensemble}, {_PROOFS[option.proves]}"
        sizes = option.circuits, option.shots, math.ceil(option.machine_time)
        cost = map(report.count, sizes) if option.is_in_reach else ("", "", "out of reach")
        rows.append([name, f"{option.two_qubit_gates:,.1f}", f"{option.raw_bias:.2g}", *cost])
    return rows


def notes_on(best: DeviceOption, error: float, refusals: tuple[str, ...]) -> Iterator[str]:
    if (reason := obstacle(best, error, refusals)) is not None:
        yield f"Warning: {reason}."
    else:
        yield from (f"Left out are {refusal}." for refusal in refusals)
    if not best.is_in_reach:
        return
    stderr = math.sqrt(best.variance / best.circuits)
    yield (
        f"Choice: {best.ensemble} settings, each with a control. Expect a standard error of about "
        f"{stderr:.2g}."
    )
    if best.proves is None:
        yield "The calibrated figure will be an estimate; the certificate will bound the raw one."
    yield "Machine time is in shots, with the controls and the changes of circuit."
