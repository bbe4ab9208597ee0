"""The estimate of a run with controls, which leaves out the errors of the measurement."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._calibration.base import Calibration
from .._calibration.readings import Pairs
from .._intervals.analysis import MethodName
from .._intervals.calibrated import CalibratedTest, ParityPairs
from .._intervals.search import InconsistentDataError
from .._support import checks
from .._support.types import Array, Assumption
from .alarms import FailedCheck
from .certificate import Certificate
from .control_checks import check_stretches
from .fidelity_result import FidelityEstimate
from .observable_scorers import ObservableValues

# Where readout errors are unequal, one twirl can meet twice their mean. The checks of the raw
# results allow for that as they do for drift.
_TWIRL_DRIFT = 2


class CalibratedEstimate(FidelityEstimate):
    """Its `per_circuit` values are those of the estimate's first-order expansion."""

    _raw: FidelityEstimate
    _pairs: Pairs
    _calibration: Calibration

    @property
    def raw(self) -> FidelityEstimate:
        return self._raw

    @property
    def total_shots(self) -> int:
        return self._raw.total_shots + sum(self._pairs.shots.tolist())

    def interval(
        self,
        delta: float = 0.01,
        *,
        variance_bound: float | None = None,
        method: MethodName | None = None,
    ) -> NoReturn:
        raise ValueError(
            "a calibrated estimate is a ratio, so no variance bound proves an interval for it; "
            "use infidelity_interval, or raw.interval"
        )

    def _calibrated_test(self, delta: float, drift: float) -> CalibratedTest | None:
        ideal, score, parity, weights, _, least_start, *_ = self._pairs
        parities = ParityPairs(ideal, score, parity, weights, least_start)
        return self._calibration.test(parities, checks.positive(delta, "delta", below=1), drift)

    def _hints(self, drift: float) -> Sequence[FailedCheck]:
        return self._raw._hints(drift)

    def _checked_interval(
        self, delta: float, assume: Assumption, drift: float, method: MethodName | None
    ) -> tuple[tuple[float, float], tuple[FailedCheck, ...], Any]:
        """One test serves both methods and every assumption, so only their spelling is checked."""
        self._method(method)
        if (test := self._calibrated_test(delta, self._raw._evidence(assume, drift).drift)) is None:
            raise ValueError(
                "no interval is proven for the calibrated infidelity of Clifford settings. "
                "raw.infidelity_interval() includes the measurement's errors; direct settings "
                "give an interval without them"
            )
        evidence = self._raw._evidence("any", _TWIRL_DRIFT * drift)
        failed = self._raw._failed_checks(evidence, evidence.test(delta).hull())
        if not failed and drift == 1:
            failed = check_stretches(self._pairs)
        if (interval := test.hull()) is None:
            raise InconsistentDataError(
                f"the data contradict the assumptions of calibration at delta={delta:g}: no "
                f"infidelity in [0, 1] fits the estimate {self.infidelity:.4g}. Check that the "
                "controls ran as written, and that the device's reset_error is not too small"
                + "".join(f". A check failed too: {check.reason}" for check in failed)
            )
        self._warn_of(failed, drift)
        return interval, failed, test

    def certify(
        self, max_infidelity: float | None = None, delta: float = 0.01, **options: Any
    ) -> Certificate:
        device = self._calibration.device
        fields: dict[str, Any] = {
            "raw_infidelity": self._raw.infidelity,
            "calibrated_infidelity": self.infidelity,
            "calibrated_stderr": self.to_dict()["stderr"],
            "controls": self.circuits,
            "reset_error": float(device.reset_error.max()),
            "one_qubit_error": float(device.one_qubit_error.max()),
            "total_shots": self.total_shots,
        }
        if (test := self._calibrated_test(delta, options.get("drift", 1))) is None:
            return dataclasses.replace(
                self._raw.certify(max_infidelity, delta, **options), **fields
            )
        found = super().certify(max_infidelity, delta, **options)
        (low, high), limit = found.interval, found.max_infidelity
        if limit is not None and low <= limit < high and not found.failed_checks:
            fields["more_circuits"] = test.more_pairs(limit)
        fields |= {"is_calibrated": True, "is_sequential": True, "assume": "any"}
        fields |= self._raw._summary.sizes.certificate_fields(self._raw.circuits)
        return dataclasses.replace(found, method="betting on calibrated parities", **fields)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "raw": self._raw.to_dict()}

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, calibrated; raw {self._raw.infidelity:.4g}>"


def _terms(pairs: Pairs, calibration: Calibration) -> tuple[Array, Array]:
    """Each pair's share of the estimate's numerator, and of its denominator."""
    parities = pairs.parity / pairs.expected_start
    ideal, score, signal = calibration.terms(pairs.ideal, pairs.score, pairs.weights)
    return ideal * parities - score, signal * parities


def has_signal(pairs: Pairs, calibration: Calibration) -> bool:
    return bool(_terms(pairs, calibration)[1].sum() > 0)


def calibrated(raw: FidelityEstimate, pairs: Pairs, calibration: Calibration) -> FidelityEstimate:
    """The raw estimate itself, if the controls leave nothing to divide by."""
    if not has_signal(pairs, calibration):
        return raw
    deficits, signal = _terms(pairs, calibration)
    infidelity = float(deficits.sum() / signal.sum())
    errors = infidelity + (deficits - infidelity * signal) / signal.mean()
    result = CalibratedEstimate.__new__(CalibratedEstimate)
    summary = raw._summary._replace(shots=pairs.shots)
    if summary.analysis is not None:  # The calibrated test gains nothing from an assumption.
        summary = summary._replace(analysis=summary.analysis._replace(assume="any"))
    result._fill([ObservableValues(len(errors), -errors)], 1.0, summary)
    result._set(infidelity=infidelity, _target=raw._target, _prior=raw._prior)
    result._set(_raw=raw, _pairs=pairs, _calibration=calibration)
    return result


def calibrated_steps(
    result: CalibratedEstimate, counts: Sequence[int], delta: float, drift: float
) -> tuple[list[float], list[tuple[float, float] | None]]:
    """The estimate and its unchecked interval, if any, from the first pairs alone. For plots."""
    estimates, intervals = [], []
    for count in counts:
        step = calibrated(result.raw, result._pairs.first(count), result._calibration)
        test = step._calibrated_test(delta, drift) if isinstance(step, CalibratedEstimate) else None
        estimates.append(np.nan if step is result.raw else step.infidelity)
        intervals.append(None if test is None else test.hull())
    return estimates, intervals
