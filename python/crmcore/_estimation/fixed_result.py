"""`fixed=True`: the estimates that chosen Pauli bases give, and their certificate."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from .._ensembles.base import Encoding
from .._ensembles.pauli import Pauli, PauliBases
from .._intervals.analysis import MethodName
from .._intervals.search import InconsistentDataError
from .._observables import Operator, Projector, as_observable
from .._records.batch import RecordBatch
from .._records.record import Record
from .._support import checks
from .._support.data_warning import warn
from .._support.runtime import Execution
from .._support.types import ASSUMPTIONS, Assumption
from .alarms import FailedCheck
from .certificate import Certificate
from .diagnostics import reversed_message
from .fidelity_result import FidelityEstimate, Prior
from .fixed_bases import BasisData, FixedValue, fixed_value, pauli_terms
from .results import Estimate
from .stream import RunSummary, Scorer, ScoringPass


class FixedEstimate(Estimate):
    """Its `stderr` is shot noise alone, and its `interval` needs no variance bound."""

    _fixed: FixedValue

    def __init__(self, fixed: FixedValue, summary: RunSummary) -> None:
        self._set(value=fixed.value, stderr=fixed.noise.stderr, _fixed=fixed, _summary=summary)

    def __getattr__(self, name: str) -> NoReturn:
        if name in ("_constant", "_columns", "_scores"):  # behind `per_circuit` and the plots
            raise ValueError("with fixed=True, only all the circuits together give an estimate")
        raise AttributeError(f"an estimate has no attribute {name!r}")

    def interval(
        self,
        delta: float = 0.01,
        *,
        variance_bound: float | None = None,
        method: MethodName | None = None,
    ) -> tuple[float, float]:
        if self._method(method) != "fixed":
            raise ValueError(
                "fixed=True needs the number of shots to be fixed beforehand, so it does not go "
                'with method="sequential"'
            )
        if variance_bound is not None:
            raise ValueError("with fixed=True the interval needs no variance_bound; leave it out")
        return self._fixed.interval(checks.positive(delta, "delta", below=1))


class FixedFidelityEstimate(FixedEstimate, FidelityEstimate):
    def __init__(self, fixed: FixedValue, summary: RunSummary, target: Projector) -> None:
        super().__init__(fixed, summary)
        self._set(infidelity=1 - fixed.value, _target=target.state, _prior=Prior("none", 1.0))

    def _checked_interval(
        self, delta: float, assume: Assumption, drift: float, method: MethodName | None
    ) -> tuple[tuple[float, float], tuple[FailedCheck, ...], Any]:
        checks.choice(assume, "assume", ASSUMPTIONS)
        if drift != 1:
            raise ValueError(
                "fixed=True cannot allow for drift: each basis would see another state. Run the "
                "bases interleaved, or draw them at random"
            )
        low, high = self.interval(delta, method=method)
        if low > 1 or high < 0:
            raise InconsistentDataError(
                f"no infidelity in [0, 1] fits the estimate {self.infidelity:.4g} at delta="
                f"{delta:g}. Check that the state was steady, the bit order, and that each result "
                "belongs to its setting"
            )
        self._warn_of(self._summary.failed, drift)
        failed = self._summary.failed + self._objections("fixed")
        return (max(1 - high, 0.0), min(1 - low, 1.0)), failed, None

    def _hints(self, drift: float) -> tuple[FailedCheck, ...]:
        return ()

    def certify(self, *args: Any, **options: Any) -> Certificate:
        certificate = super().certify(*args, **options)
        return dataclasses.replace(
            certificate, has_fixed_bases=True, method="a bound on the shot noise"
        )


class _Collector:
    """A scorer that keeps the shots, since no Pauli's share is known before the last basis."""

    capacity = 1 << 14

    def __call__(self, batch: RecordBatch, threads: int) -> RecordBatch:
        return batch


def _check_bases(encoding: Encoding) -> None:
    if encoding != PauliBases():
        raise ValueError(
            "fixed=True takes plain Pauli bases, as Settings.from_paulis makes them, and these "
            f"are {encoding.ensemble.name} settings of the kind {encoding.kind!r}"
        )


def _scorers(encoding: Encoding, n: int) -> list[Scorer]:
    _check_bases(encoding)
    return [_Collector()]


def _estimate(data: BasisData, operator: Operator, summary: RunSummary, threads: int) -> Estimate:
    terms = pauli_terms(operator, threads)
    fixed = fixed_value(data, *terms, operator.constant)
    if not isinstance(operator, Projector):
        return FixedEstimate(fixed, summary)
    if fixed.value < 0.9:
        other = fixed_value(data.reversed(), *terms, operator.constant)
        noise = math.hypot(fixed.noise.stderr, other.noise.stderr)
        if other.value - fixed.value > max(0.1, 4 * noise, abs(1 - other.value)):
            warn(message := reversed_message(1 - other.value, 1 - fixed.value, None))
            summary = summary.with_findings([], [message])
    return FixedFidelityEstimate(fixed, summary, operator)


def fixed_estimates(
    records: Iterable[Record], observables: Sequence[Any], execution: Execution
) -> list[Any]:
    (batches,), summary = ScoringPass(_scorers, _check_bases, execution).run(records)
    # The pass has checked the settings as if they were random, which nothing here assumes.
    summary = summary._replace(ensemble=Pauli(), failed=(), warnings=())
    data = BasisData.of(batches)
    if data.copies:
        warn(data.copies)
        summary = summary.with_findings([FailedCheck(data.copies)])
    operators = [as_observable(given, summary.num_qubits, "each record") for given in observables]
    return [_estimate(data, operator, summary, execution.threads) for operator in operators]
