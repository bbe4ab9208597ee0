"""The estimate of a fidelity, its interval and its certificate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._ensembles.variance_bound import VarianceBound
from .._intervals.analysis import Analysis, MethodName
from .._intervals.anytime import sequential_test
from .._intervals.evidence import Evidence
from .._intervals.fixed import InfidelityTest, method_for
from .._intervals.search import InconsistentDataError
from .._intervals.sequential import SequentialTest
from .._observables import Projector
from .._support import bits, checks
from .._support.data_warning import warn
from .._support.runtime import Execution, version
from .._support.types import ASSUMPTIONS, Array, Assumption
from .._variance.problem import VarianceProblem
from .._variance.variance import KnownTarget, solve, variance_bound
from ..states._state import State, title_of
from .alarms import FailedCheck
from .blanks import Blanks
from .certificate import Certificate
from .fidelity_scorer import CircuitScores
from .ideal_scores import check_shots
from .observable_scorers import ObservableValues
from .results import Estimate
from .steadiness import Steadiness
from .stream import RunSummary


class Prior(NamedTuple):
    """The target depolarized with some strength, or else a `state` with the given fidelity."""

    name: Literal["target", "none", "fitted", "custom"]
    strength: float = 0.0
    state: State | None = None
    fidelity: float = 1.0


def _fitted_strengths(scores: CircuitScores, n: int) -> Array:
    """For each circuit, the least-squares strength of depolarizing noise in all the others."""
    signal = scores.ideal + 1 - bits.inverse_dimension(n)  # the mean deficit, per unit of strength

    def over_others(values: Array) -> Array:
        before = np.cumsum(np.concatenate([[0], values[:-1]]))
        return np.asarray(before + np.cumsum(np.concatenate([[0], values[:0:-1]]))[::-1])

    norms = over_others(signal**2)
    return np.asarray(
        np.clip(over_others(signal * scores.deficit) / np.maximum(norms, 1e-20), 0, 1)
    )


class FidelityEstimate(Estimate):
    """An estimate whose `value` is the fidelity, and whose variance has proven bounds.

    >>> target = crm.states.magic(40, 4)
    >>> lab = target.with_noise(crm.noise.Depolarizing(0.02))
    >>> records = crm.simulate(lab, crm.sample_settings(40, 500, seed=1), 5000, seed=2)
    >>> low, high = crm.estimate_fidelity(records, target).infidelity_interval(0.01, assume="pauli")
    >>> low < 0.02 < high
    True
    """

    infidelity: float
    """Like any unbiased estimate, it can fall outside [0, 1]."""
    _target: State
    _prior: Prior
    _scores: CircuitScores
    _execution: Execution

    @classmethod
    def _of(
        cls,
        target: State,
        prior: Prior,
        scores: CircuitScores,
        summary: RunSummary,
        execution: Execution,
    ) -> FidelityEstimate:
        if prior.state is not None:
            errors = scores.deficit + (scores.of_prior - prior.fidelity - scores.ideal)
        elif prior.name == "fitted":
            errors = scores.deficit - _fitted_strengths(scores, target.num_qubits) * scores.ideal
        else:
            errors = scores.deficit - prior.strength * scores.ideal
        result = cls.__new__(cls)
        result._fill([ObservableValues(len(errors), -errors)], 1.0, summary)
        result._set(infidelity=float(errors.mean()), _target=target, _prior=prior, _scores=scores)
        result._set(_execution=Execution(execution.threads))
        return result

    @property
    def fidelity(self) -> float:
        """1 − `infidelity`."""
        return self.value

    @property
    def raw(self) -> FidelityEstimate:
        """The estimate with the errors of the measurement; this one, if there are no controls."""
        return self

    def interval(
        self,
        delta: float = 0.01,
        *,
        variance_bound: float | None = None,
        method: MethodName | None = None,
    ) -> tuple[float, float]:
        """As `Estimate.interval`, for the fidelity. `infidelity_interval` needs no bound.

        Args:
            delta, variance_bound, method: As in `Estimate.interval`.
        Returns: (low, high) of the fidelity.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> low, high = crm.estimate_fidelity(records, target).interval(variance_bound=0.01)
        >>> round(low, 2), round(high, 2)
        (0.98, 1.02)
        """
        if self._prior.name == "fitted":
            raise ValueError(
                "a fitted prior makes the circuits' values dependent, so no variance bound proves "
                "an interval for them; use infidelity_interval"
            )
        return super().interval(delta, variance_bound=variance_bound, method=method)

    def _prior_distance(self, bound: VarianceBound) -> float:
        """At least √V*(O, target − prior)."""
        if self._prior.state is None:
            return self._prior.strength * math.sqrt(bound.ideal)
        problem = VarianceProblem(
            Projector(self._target),
            self._target,
            self._prior.state,
            self._summary.ensemble,
            self._execution,
        )
        return math.sqrt(solve(problem).crm) * (1 + 1e-6)

    def _evidence(self, assume: Assumption, drift: float, method: MethodName = "fixed") -> Evidence:
        assume = checks.choice(assume, "assume", ASSUMPTIONS)
        drift = math.inf if drift == math.inf else checks.real(drift, "drift", 1)
        ensemble, shots = self._summary.ensemble, self._summary.shots
        bound = variance_bound(self._target, ensemble, assume, self._execution)
        deficits = self._scores.deficit
        may_match = self._prior.name == "fitted"
        if method == "sequential":
            may_match = self._prior.name in ("target", "fitted") and drift == 1
        if may_match and ensemble.is_design and bound.matched < math.inf:
            # Each candidate is tested with its own depolarized prior, so nothing is fitted.
            reach = 1 - bits.inverse_dimension(self.num_qubits)
            slopes = np.maximum(1 + self._scores.ideal / reach, 0)
            spread = math.sqrt(bound.ideal) / reach
            return Evidence(deficits, slopes, shots, bound, slope_spread=spread, drift=drift)
        ceiling = 2.0 if self._prior.name == "none" and ensemble.is_design else math.inf
        errors = deficits if self._prior.name == "fitted" else -self._columns[0].values
        distance = self._prior_distance(bound)
        return Evidence(errors, 1.0, shots, bound, distance, ceiling, drift=drift)

    def _test(
        self, evidence: Evidence, delta: float, method: MethodName
    ) -> InfidelityTest | SequentialTest:
        delta, ensemble = checks.positive(delta, "delta", below=1), self._summary.ensemble
        if method == "fixed":
            return evidence.test(delta)
        value_range = None
        if self._prior.name in ("target", "fitted"):  # Other priors shift each circuit's value.
            target = KnownTarget(self._target, ensemble, self._execution)
            value_range = ensemble.value_range(target, evidence.slope_spread is not None)
        analysis = self._summary.analysis or Analysis(method, self.circuits)
        return sequential_test(evidence, value_range, delta, analysis)

    def _hints(self, drift: float) -> Sequence[FailedCheck]:
        return self._blanks().hints(drift)

    def _failed_checks(
        self, evidence: Evidence, interval: tuple[float, float] | None
    ) -> tuple[FailedCheck, ...]:
        """Those of the settings, or else those of the results, which rely on sound settings."""
        summary = self._summary
        if failed := summary.failed or check_shots(self._scores.ideal, summary.shots):
            return tuple(failed)
        target = KnownTarget(self._target, summary.ensemble, self._execution)
        shot_range = summary.ensemble.shot_range(self._scores.ideal, target)
        return tuple(Steadiness(evidence, self._blanks(), shot_range).failed(interval))

    def _blanks(self) -> Blanks:
        summary, scores = self._summary, self._scores
        signals = scores.ideal + 1 - bits.inverse_dimension(self.num_qubits)
        numbers = np.arange(self.circuits) if summary.numbers is None else summary.numbers
        return Blanks(scores.deficit, signals, summary.shots, numbers)

    def _warn_of(self, failed: Sequence[FailedCheck], drift: float) -> None:
        for check in failed:
            warn(f"the interval is not to be trusted: {check.reason}")
        for hint in () if failed else self._hints(drift):
            warn(hint.reason)

    def _checked_interval(
        self, delta: float, assume: Assumption, drift: float, method: MethodName | None
    ) -> tuple[tuple[float, float], tuple[FailedCheck, ...], InfidelityTest | SequentialTest]:
        method = self._method(method)
        evidence = self._evidence(assume, drift, method)
        test = self._test(evidence, delta, method)
        interval = test.hull()
        failed = self._failed_checks(evidence, interval) + self._objections(method)
        if interval is None and failed and method == "sequential":
            interval = 0.0, 1.0  # A burst can leave no candidate, and the check says why.
        if interval is None:
            raise InconsistentDataError(
                f'the data contradict assume="{assume}" at delta={delta:g}: no infidelity in '
                f"[0, 1] fits the estimate {self.infidelity:.4g}. Check the assumption, the bit "
                "order, and that each result belongs to its setting"
                + "".join(f". A check failed too: {check.reason}" for check in failed)
            )
        self._warn_of(failed, drift)
        return interval, failed, test

    def infidelity_interval(
        self,
        delta: float = 0.01,
        *,
        assume: Assumption = "any",
        drift: float = 1,
        method: MethodName | None = None,
    ) -> tuple[float, float]:
        """(low, high), which holds the true infidelity with probability at least 1 − delta.

        With controls, the interval is for the calibrated infidelity, under any `assume` and
        `method`. Calibrated Clifford settings have none, and raise ValueError; `raw` has one.

        Choose all the arguments before you see the data, and for the fixed method the number of
        circuits too. If the data fail a check of the interval's hypotheses, a `DataWarning` gives
        the reason.

        Args:
            delta: The probability with which the interval may miss.
            assume: "any", "pauli" (a Pauli channel on the target) or "depolarizing".
            drift: No circuit's state is more than this many times as bad as the run's average,
                which the interval is then about. 1 is a steady run; `math.inf` assumes nothing.
            method: "fixed", or "sequential" for an interval that holds after every circuit at
                once. By default that of the records' experiment, and another fails a check.
                Without an experiment it is "fixed", but "sequential" for direct settings.

        Returns:
            The two ends, within [0, 1].

        Raises:
            InconsistentDataError: If no infidelity fits the data.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> low, high = crm.estimate_fidelity(records, target).infidelity_interval()
        >>> low, round(high, 3)
        (0.0, 0.002)
        """
        interval = self._checked_interval(delta, assume, drift, method)[0]
        self._departures(delta, assume, False)
        return interval

    def _departures(self, delta: float, assume: Assumption, is_undecided: bool) -> list[str]:
        analysis = self._summary.analysis
        found = analysis.departures(delta, assume, is_undecided) if analysis else []
        for departure in found:
            warn(departure)
        return found

    def certify(
        self,
        max_infidelity: float | None = None,
        delta: float = 0.01,
        *,
        assume: Assumption = "any",
        drift: float = 1,
        method: MethodName | None = None,
        label: str = "",
    ) -> Certificate:
        """A certificate. It passes if the interval ends at or below `max_infidelity`.

        It never passes if the data fail a check of the interval's hypotheses. With controls it
        bounds the calibrated infidelity for direct settings, and the raw one for Clifford settings.

        Args:
            max_infidelity: The threshold, or None to state the interval alone.
            delta: The probability with which the interval may miss.
            assume: "any", "pauli" (a Pauli channel on the target) or "depolarizing".
            drift: As in `infidelity_interval`.
            method: As in `infidelity_interval`.
            label: A title for the certificate.

        Returns:
            The verdict, the interval, and all that they rest on.

        Raises:
            InconsistentDataError: If no infidelity fits the data.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> crm.estimate_fidelity(records, target).certify(0.01)
        <Certificate: passed, infidelity <= 0.00..., delta 0.01>
        """
        limit = (
            None if max_infidelity is None else checks.probability(max_infidelity, "max_infidelity")
        )
        interval, failed, test = self._checked_interval(delta, assume, drift, method)
        more, name = None, method_for(self.circuits, delta).name
        is_undecided = limit is not None and not failed and interval[0] <= limit < interval[1]
        if isinstance(test, SequentialTest):
            name = test.name
            if limit is not None and is_undecided:
                more = test.more_circuits(1 if self.infidelity <= limit else -1, limit)
        found = failed or self._hints(drift)
        # The test can discard suspect circuits that lift the plain mean above the threshold.
        is_refused = failed or (found and limit is not None and self.infidelity > limit)
        reasons = [finding.reason for finding in found]
        reasons += self._departures(delta, assume, is_undecided)
        shots, analysis = self._summary.shots, self._summary.analysis
        return Certificate(
            passed=False if is_refused else None if limit is None else interval[1] <= limit,
            max_infidelity=limit,
            infidelity=self.infidelity,
            interval=interval,
            delta=float(delta),
            assume=assume,
            method=name,
            label=checks.instance(label, str, "label"),
            target=title_of(self._target),
            num_qubits=self.num_qubits,
            ensemble=self.ensemble,
            prior=self._prior.name,
            circuits=self.circuits,
            total_shots=self.total_shots,
            shots_range=(int(shots.min()), int(shots.max())),
            **self._summary.sizes.certificate_fields(self.circuits),
            data_hash=str(self._summary.data_hash),
            versions={name: version(name) for name in ("crmcore", "numpy", "stim")},
            missing_circuits=self._summary.missing_circuits,
            warnings=tuple(dict.fromkeys((*reasons, *self._summary.warnings))),
            drift=float(drift),
            failed_checks=tuple(check.reason for check in failed),
            suspect_circuits=tuple(sorted({c for finding in found for c in finding.circuits})),
            is_sequential=isinstance(test, SequentialTest),
            more_circuits=more,
            postselection=self._summary.postselection,
            designed_circuits=analysis.circuits if analysis else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON.

        Returns: A dict that `json.dump` accepts.

        >>> target = crm.states.ghz(9)
        >>> records = crm.simulate(target, crm.sample_settings(9, 300, seed=1), 100, seed=2)
        >>> crm.estimate_fidelity(records, target).to_dict()["fidelity"]
        1.0
        """
        extra = {
            "fidelity": self.fidelity,
            "infidelity": self.infidelity,
            "prior": self._prior.name,
            "failed_checks": [check.reason for check in self._summary.failed],
        }
        return {**super().to_dict(), **extra}

    def __repr__(self) -> str:
        doubt = "; its settings failed a check" if self._summary.failed else ""
        return f"<FidelityEstimate: infidelity {self.infidelity:.4g}{self._spread()}{doubt}>"


def has_crm(result: FidelityEstimate) -> bool:
    """False if an estimate without a prior left out the target's own scores."""
    return result._prior.name != "none" or bool(result._scores.ideal.any())


def from_first(result: FidelityEstimate, circuits: int, *, thrifty: bool) -> FidelityEstimate:
    """The estimate from the first circuits alone, with a prior or without one. For plots."""
    prior = Prior("target") if result._prior.name == "none" else result._prior
    scores = CircuitScores(*(part[:circuits] for part in result._scores))
    summary = result._summary._replace(shots=result._summary.shots[:circuits])
    prior = Prior("none", 1.0) if thrifty else prior
    return result._of(result._target, prior, scores, summary, result._execution)


def unchecked_interval(
    result: FidelityEstimate,
    delta: float,
    assume: Assumption,
    drift: float,
    method: MethodName | None,
) -> tuple[float, float] | None:
    """The interval without the checks of the data, or None if it is empty. For plots."""
    method = result._method(method)
    return result._test(result._evidence(assume, drift, method), delta, method).hull()
