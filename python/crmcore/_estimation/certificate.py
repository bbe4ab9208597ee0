"""The statement that an experiment supports."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from .._records.postselection import Postselection
from .._support import report

_ASSUMPTIONS = {
    "any": "none about the noise",
    "pauli": "the noise is a Pauli channel on the target",
    "depolarizing": "the noise is global depolarizing",
}
_INCLUDED = "Errors of the measurement circuits and of the readout are included in this infidelity."
_LEFT_OUT = "Errors of the measurement circuits and of the readout are left out by calibration."
_CALIBRATION = (
    "Calibration assumes that those errors are the same for the state and for its controls.",
    "So each control must run next to its setting, and be read on the same physical qubits.",
    "It assumes that the twirl's Pauli gates add no error that depends on which one was drawn.",
)
_RANDOM = "Settings are taken as random and independent, and the state as unaffected by them."
_CHOSEN = "The bases are taken as chosen before the run, and the state as unaffected by them."


def _outward(value: float, rounding: str) -> str:
    return f"{float(Context(prec=4, rounding=rounding).create_decimal(value)):.4g}"


def _steadiness(drift: float) -> str:
    if drift == 1:
        return "drift 1: every circuit measures the same state"
    if drift == math.inf:
        return "none assumed: the interval is for the run's average"
    return f"drift {drift:g}: no circuit's state is over {drift:g} times as bad as the average"


@dataclass(frozen=True)
class Certificate:
    """A rigorous statement about the infidelity, with all that a referee needs to check it.

    Print it for text, show it in a notebook for a table, or call `to_json`. It is true in a
    condition exactly if `passed` is.

    Attributes:
        max_infidelity: The threshold, or None if none was given.
        infidelity, interval: The estimate, and the (low, high) that holds the true value.
        delta: The probability that such an interval misses.
        assume, method: The assumption on the noise, and the test that gave the interval.
        label, target: Your name for the run, and a description of the target.
        num_qubits, ensemble, prior: As in the estimate.
        circuits, missing_circuits: How many circuits were used, and how many had no results.
        total_shots, shots_range: The shots in all, and the (fewest, most) of one circuit.
        data_hash: The SHA-256 of the settings and outcomes, in hexadecimal.
        versions: The version of each package that took part.
        raw_infidelity: The estimate without calibration.
        calibrated_stderr: The standard error of `calibrated_infidelity`.

    >>> target = crm.states.ghz(30)
    >>> records = crm.simulate(target, crm.sample_settings(30, 300, seed=1), 1000, seed=2)
    >>> crm.estimate_fidelity(records, target).certify(0.001, delta=0.01).passed
    True
    """

    passed: bool | None
    """Whether the interval lies at or below `max_infidelity`; None without that threshold. Always
    False if a check failed, or if circuits are suspect and the estimate exceeds the threshold."""
    max_infidelity: float | None
    infidelity: float
    interval: tuple[float, float]
    delta: float
    assume: str
    method: str
    label: str
    target: str
    num_qubits: int
    ensemble: str
    prior: str
    circuits: int
    total_shots: int
    shots_range: tuple[int, int]
    two_qubit_gates: float | None
    """The mean per circuit, as exported; None for the user's own circuits."""
    data_hash: str
    versions: dict[str, str]
    missing_circuits: int = 0
    warnings: tuple[str, ...] = ()
    """The `DataWarning`s of the estimate. Each puts the statement in doubt."""
    drift: float = 1.0
    """No circuit's state is taken to be more than this many times as bad as the run's average.
    JSON has null for no limit."""
    failed_checks: tuple[str, ...] = ()
    """Why the data contradict the hypotheses of the interval, which then certifies nothing."""
    suspect_circuits: tuple[int, ...] = ()
    """The circuits that a check or a warning points at, by their numbers in the experiment."""
    is_sequential: bool = False
    """Whether the interval holds after every circuit at once, so that the run may go on."""
    more_circuits: int | None = None
    """About how many more circuits would decide, if a sequential test is inconclusive."""
    postselection: Postselection | None = None
    """As `Records.postselection`. The statement is then about the state given that condition."""
    has_fixed_bases: bool = False
    """Whether the settings were chosen, not drawn, as `fixed=True` says."""
    is_calibrated: bool = False
    """Whether `infidelity` and `interval` leave out the errors of the measurement."""
    controls: int = 0
    """The circuits that ran on known states. The next three fields are None without them."""
    raw_infidelity: float | None = None
    calibrated_infidelity: float | None = None
    """Only an estimate, unless `is_calibrated`."""
    calibrated_stderr: float | None = None
    reset_error: float = 0.0
    """The largest of the device's bounds on a qubit's reset error, which calibration assumes."""
    one_qubit_error: float = 0.0
    """Likewise for the average infidelity of a one-qubit gate."""
    two_qubit_depth: float | None = None
    """The mean number of layers of two-qubit gates; None unless the circuits are compiled."""
    is_routed: bool = False
    """Whether the counts are final: the circuits were compiled for a device, or need no coupler."""
    designed_circuits: int | None = None
    """How many settings the records' experiment was designed with, if they come from one."""

    @property
    def kept_share(self) -> float:
        """The share of the shots that post-selection kept; 1 without it."""
        chosen = self.postselection
        return chosen.kept_shots / chosen.total_shots if chosen else 1.0

    @property
    def infidelity_bound(self) -> float:
        """The upper end of the interval."""
        return self.interval[1]

    @property
    def notes(self) -> tuple[str, ...]:
        """What the statement takes for granted, as sentences."""
        diagnostics = [f"Warning: {warning}." for warning in self.warnings]
        if self.missing_circuits:
            diagnostics.append(
                f"Warning: {self.missing_circuits} planned circuits are missing. "
                "If their loss depended on the circuit, the estimate is biased."
            )
        settings = _CHOSEN if self.has_fixed_bases else _RANDOM
        return (*self._explanations(), *self._scope(), settings, *diagnostics)

    def _scope(self) -> Iterator[str]:
        yield _LEFT_OUT if self.is_calibrated else _INCLUDED
        if not self.controls:
            return
        if not self.is_calibrated:
            yield "The calibrated figure leaves them out. Only direct settings can certify it."
        yield from _CALIBRATION
        yield (
            "It assumes that each qubit's reset and one-qubit gates are as good as the device's "
            f"table says. The largest reset_error there is {self.reset_error:.3g}, and the largest "
            f"one_qubit_error {self.one_qubit_error:.3g}. Worse ones flatter the state."
        )

    def _advice(self, threshold: float) -> str:
        if self.has_fixed_bases:
            return "Run again with more shots, and judge that run alone."
        if not self.is_sequential:
            return (
                "A fixed test may not be topped up after a look at its result. Design a new "
                'experiment with a new seed, a larger one or one with method="sequential", and '
                "judge it alone."
            )
        if self.more_circuits is None:
            return "The estimate is too near the threshold to say how many circuits would decide."
        more = f"about {report.count(self.more_circuits)} more circuits like these would"
        if self.infidelity <= threshold:
            return f"The state is likely to pass: {more} certify it."
        return f"The state is unlikely to pass: {more} prove that it is too bad."

    def _early_stop(self) -> Iterator[str]:
        dropped = len(self.postselection.dropped) if self.postselection else 0
        run = self.circuits + (self.missing_circuits + dropped) // (2 if self.controls else 1)
        if run >= (designed := self.designed_circuits or 0):
            return
        share = f"{report.count(run)} of the experiment's {report.count(designed)} settings"
        if self.is_sequential:
            yield f"There are results for {share}. They must be the first, with none set aside."
        else:
            yield (
                f"Warning: there are results for only {share}. A fixed test holds only if they "
                "were chosen without a look at any result."
            )

    def _explanations(self) -> Iterator[str]:
        if self.failed_checks:
            yield "The data failed a check, so the interval may be wrong. See the warnings below."
        elif self.passed is False and self.interval[1] <= (self.max_infidelity or 0):
            yield "The suspect circuits lift the estimate above the threshold."
        elif self.passed is False and self.max_infidelity is not None:
            if self.interval[0] > self.max_infidelity and self.controls and not self.is_calibrated:
                yield (
                    "The whole interval lies above the threshold, so this run will not pass. That "
                    "may be the fault of the measurement alone: see the calibrated estimate."
                )
            elif self.interval[0] > self.max_infidelity:
                yield "The whole interval lies above the threshold, so the state will not pass."
            else:
                yield f"The data are inconclusive. {self._advice(self.max_infidelity)}"
        if self.is_sequential:
            yield "The interval holds after every circuit at once, whenever the run was stopped."
            yield "It does not hold if earlier circuits were given more shots after a look."
        yield from self._early_stop()
        if self.infidelity > self.interval[1] and not self.failed_checks:
            yield (
                "The estimate is a plain mean, which a few circuits can lift above the interval. "
                "If the device may have had bad moments, allow for drift."
            )
        if self.postselection:
            yield "The statement is about the state in the shots that post-selection kept."
            if dropped := len(self.postselection.dropped):
                yield f"{dropped} circuits are left out for want of such a shot, without bias."
        if self.infidelity < 0:
            cause = "has statistical errors" if self.is_calibrated else "is unbiased"
            yield f"The estimate {cause}, so it can fall below 0. The interval cannot."
        if self.infidelity > (1 - 0.5**self.num_qubits) / 2:
            yield (
                "So large an infidelity also comes from results paired with the wrong circuits, a "
                "target in the wrong bit order, a preparation that ends in measurements, or a "
                "herald that was not post-selected."
            )

    def __bool__(self) -> bool:
        return bool(self.passed)

    def __hash__(self) -> int:
        return hash((self.data_hash, self.interval))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as JSON holds them.

        Returns: A dict that `json.dump` accepts.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> crm.estimate_fidelity(records, target).certify(0.01).to_dict()["passed"]
        True
        """
        fields = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        fields["drift"] = self.drift if self.drift < math.inf else None
        if chosen := self.postselection:
            fields["postselection"] = {**chosen._asdict(), "dropped": list(chosen.dropped)}
        fields["kept_share"] = self.kept_share
        derived = {"infidelity_bound": self.infidelity_bound, "fidelity": 1 - self.infidelity}
        derived["includes_measurement_errors"] = not self.is_calibrated
        return {**fields, **derived, "notes": list(self.notes)}

    def to_json(self) -> str:
        """`to_dict` as text.

        Returns: A JSON object.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> print(crm.estimate_fidelity(records, target).certify(0.01).to_json())
        {
          "passed": true,
        ...
        """
        return json.dumps(self.to_dict(), indent=2)

    def _figures(self, interval: str) -> list[tuple[str, str]]:
        if not self.controls:
            return [("infidelity", f"{self.infidelity:.4g}"), ("interval", interval)]
        error = "" if self.calibrated_stderr is None else f" ± {self.calibrated_stderr:.2g}"
        calibrated = f"{self.calibrated_infidelity:.4g}{error}"
        raw = f"{self.raw_infidelity:.4g}, with the errors of the measurement"
        if self.is_calibrated:
            return [
                ("infidelity", f"{calibrated}, calibrated"),
                ("interval", interval),
                ("raw", raw),
            ]
        return [
            ("infidelity", raw),
            ("interval", interval),
            ("calibrated", f"{calibrated}, an estimate that is not certified"),
        ]

    def _gates(self) -> str:
        if self.two_qubit_gates is None:
            return "as synthesised by the user"
        text = f"{self.two_qubit_gates:,.1f} per circuit"
        if not self.two_qubit_gates:
            return text
        if self.two_qubit_depth is None:
            return f"{text} before routing; compile the settings to know what runs"
        where = "on the device's couplers" if self.is_routed else "if all qubits are coupled"
        return f"{text} at depth {self.two_qubit_depth:,.1f}, {where}"

    def _report(self) -> tuple[str, list[tuple[str, str]], tuple[str, ...]]:
        low, high = map(_outward, self.interval, (ROUND_FLOOR, ROUND_CEILING))
        each = " to ".join(map(report.count, dict.fromkeys(self.shots_range)))
        controls = f", and {report.count(self.controls)} controls" if self.controls else ""
        scope = " of the state; those of calibration are below" if self.is_calibrated else ""
        drawn = f"{self.ensemble} ensemble, prior {self.prior}"
        settings = "chosen Pauli bases" if self.has_fixed_bases else drawn
        rows = [
            ("target", f"{self.target}, {self.num_qubits} qubits"),
            *self._figures(f"[{low}, {high}]"),
            ("confidence", f"{100 * (1 - self.delta):.12g} % (delta = {self.delta:g})"),
            ("assumption", f"{self.assume}: {_ASSUMPTIONS[self.assume]}{scope}"),
            ("steadiness", _steadiness(self.drift)),
            ("method", f"{settings}, {self.method}"),
            ("circuits", report.count(self.circuits) + controls),
            ("shots", f"{report.count(self.total_shots)} ({each} per circuit)"),
            ("two-qubit gates", self._gates()),
            ("data hash", self.data_hash),
            ("versions", ", ".join(f"{name} {number}" for name, number in self.versions.items())),
        ]
        if chosen := self.postselection:
            kept = f"kept {report.count(chosen.kept_shots)} of {report.count(chosen.total_shots)}"
            share = f"{100 * self.kept_share:.3g} %"
            rows.insert(-3, ("post-selection", f"{chosen.condition} {kept} shots ({share})"))
        if self.failed_checks:
            rows.insert(0, ("verdict", "NOT PASSED: not certified, since the data failed a check"))
        elif self.passed is not None:
            verdict = "PASSED: certified" if self.passed else "NOT PASSED: the data do not certify"
            rows.insert(0, ("verdict", f"{verdict} infidelity <= {self.max_infidelity:.12g}"))
        return "Fidelity certificate" + (f": {self.label}" if self.label else ""), rows, self.notes

    def __str__(self) -> str:
        return report.as_text(*self._report())

    def _repr_html_(self) -> str:
        return report.as_html(*self._report())

    def __repr__(self) -> str:
        verdict = {None: "", True: "passed, ", False: "not passed, "}[self.passed]
        if self.failed_checks:
            return f"<Certificate: not passed, since {self.failed_checks[0]}>"
        bound = _outward(self.infidelity_bound, ROUND_CEILING)
        return f"<Certificate: {verdict}infidelity <= {bound}, delta {self.delta:g}>"
