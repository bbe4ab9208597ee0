"""Estimates from records."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from .._algebra import tables
from .._ensembles.base import Encoding
from .._observables import Matrix, Operator, PauliSum, Projector, as_observable
from .._records.batch import RecordBatch
from .._records.record import Record
from .._support import checks
from .._support.runtime import Execution
from .._support.types import Array
from .._variance.bound_target import served
from .._variance.overlaps import expectation, overlap
from .._variance.variance import KnownTarget
from ..states._state import State, form_of, noise_of, require_pure
from . import diagnostics
from .calibrated_result import calibrated, has_signal
from .control_checks import check_controls
from .fidelity_result import FidelityEstimate, Prior
from .fidelity_scorer import CircuitScores, fidelity_scorer
from .fixed_result import fixed_estimates
from .ideal_scores import check_ideal_scores
from .observable_scorers import MatrixScorer, PauliScorer
from .results import OVERFLOW, Estimate, make_estimate
from .stream import RunSummary, Scorer, ScoringPass

if TYPE_CHECKING:
    from concurrent.futures import Executor


def _prior_for(target: State, prior: State | str | None, threads: int) -> Prior:
    if prior is None:
        return Prior("none", 1.0)
    if isinstance(prior, str):
        names: tuple[Literal["target", "fitted"], ...] = ("target", "fitted")
        return Prior(checks.choice(prior, "a named prior", names))
    if form_of(prior).same(form_of(target)) and not noise_of(prior).has_errors:
        return Prior(
            "custom" if noise_of(prior).depolarizing else "target", noise_of(prior).depolarizing
        )
    return Prior("custom", state=prior, fidelity=overlap(prior, target, threads)[0])


class _Estimation:
    """Any number of observables in one pass."""

    def __init__(
        self, observables: Sequence[Any], prior: State | str | None, execution: Execution
    ) -> None:
        self._given, self._prior, self._execution = observables, prior, execution
        self._state = prior if isinstance(prior, State) else None
        self._observables: list[Operator] = []
        self._priors: dict[int, Prior] = {}
        self._pass = ScoringPass(self._make_scorers, self._check_served, execution)

    def _check_served(self, encoding: Encoding) -> None:
        for given in self._given:
            served(given, encoding, self._execution.threads)

    def _make_scorers(self, encoding: Encoding, n: int) -> list[Scorer]:
        """One for each projector and matrix, in order, then one for all Pauli sums."""
        if self._state is not None:
            checks.same_qubits(self._state.num_qubits, n, "the prior", "each record")
        scorers: list[Scorer] = []
        ensemble = encoding.ensemble
        for place, given in enumerate(self._given):
            if isinstance(given, State):
                checks.same_qubits(given.num_qubits, n, "the target", "each record")
            given = served(given, encoding, self._execution.threads) or given
            observable = as_observable(given, n, "each record")
            if isinstance(observable, PauliSum) and not (
                encoding.is_stabilizer or encoding.is_local
            ):
                traceless = tables.to_matrix(observable.table(1))
                observable = Matrix(traceless + observable.constant * np.eye(1 << n))
            self._observables.append(observable)
            if isinstance(observable, Projector):
                prior = self._priors[place] = _prior_for(
                    observable.state, self._prior, self._execution.threads
                )
                is_thrifty = prior.name == "none"
                scorers.append(fidelity_scorer(observable.state, prior.state, ensemble, is_thrifty))
            elif isinstance(observable, Matrix):
                scorers.append(MatrixScorer(observable, self._state))
        if sums := [o for o in self._observables if isinstance(o, PauliSum)]:
            scorers.append(PauliScorer(sums, self._state, ensemble, self._execution.threads))
        return scorers

    def run(self, records: Iterable[Record]) -> list[Any]:
        try:
            scores, summary = self._pass.run(records)
            return self._results(scores, summary)
        finally:
            del self._pass  # It refers back to this object, and holds records.

    def _results(self, scores: list[tuple[Any, ...]], summary: RunSummary) -> list[Any]:
        for warning in summary.warnings:
            diagnostics.warn(warning)
        last = self._pass.scorers[-1]
        sums = iter(
            self._pauli_results(last, scores[-1], summary) if isinstance(last, PauliScorer) else []
        )
        others = zip(self._pass.scorers, scores, strict=True)
        results: list[Estimate] = []
        for place, observable in enumerate(self._observables):
            if isinstance(observable, PauliSum):
                results.append(next(sums))
                continue
            scorer, parts = next(others)
            if isinstance(observable, Projector):
                results.append(self._fidelity(observable.state, place, scorer, parts, summary))
                continue
            assert isinstance(observable, Matrix)
            prior = self._state
            known = observable.constant if prior is None else expectation(prior, observable)
            results.append(make_estimate(parts, known, summary))
        return results

    def _fidelity(
        self, target: State, place: int, scorer: Scorer, parts: tuple[Any, ...], summary: RunSummary
    ) -> FidelityEstimate:
        scores = CircuitScores(*map(np.concatenate, zip(*parts, strict=True)))
        if not all(np.isfinite(part).all() for part in scores):
            raise ValueError(OVERFLOW)

        def deficits(batch: RecordBatch) -> Array:
            return np.asarray(scorer(batch.scored(), self._execution.threads).deficit)

        known = KnownTarget(target, summary.ensemble, Execution(self._execution.threads))
        failed, found = ([], []) if summary.failed else check_ideal_scores(scores.ideal, known)
        found += diagnostics.reversed_bits(scores, self._pass.sample, deficits)
        controls = self._pass.controls
        paired = None if controls is None else controls.pairs()
        if controls and paired:
            failed += check_controls(controls, *paired)
            if not failed and not has_signal(paired[0], controls.calibration):
                found.append(
                    "the controls leave nothing to divide by, so the estimate is not calibrated. "
                    "They are too few, or too damped, or out of order"
                )
        earlier, summary = len(summary.warnings), summary.with_findings(failed, found)
        for warning in summary.warnings[earlier:]:
            diagnostics.warn(warning)
        raw = FidelityEstimate._of(target, self._priors[place], scores, summary, self._execution)
        return calibrated(raw, paired[0], controls.calibration) if controls and paired else raw

    def _pauli_results(
        self, scorer: PauliScorer, parts: tuple[Any, ...], summary: RunSummary
    ) -> list[Estimate]:
        unseen = np.flatnonzero(sum(seen for _, seen in parts) == 0)
        if len(unseen):
            example = scorer.terms.take(unseen[:1]).labels()[0]
            diagnostics.warn(
                f"no circuit measured {len(unseen)} of the Pauli terms, such as {example:.60}; the "
                "data say nothing about them, and the standard error does not show it",
            )
        sums = (o for o in self._observables if isinstance(o, PauliSum))
        known = scorer.weights * scorer.prior_means
        return [
            make_estimate(
                [columns[i] for columns, _ in parts], o.constant + math.fsum(known[rows]), summary
            )
            for i, (o, rows) in enumerate(zip(sums, scorer.slices(), strict=True))
        ]


def _estimates(
    records: Iterable[Record],
    observables: Sequence[Any],
    prior: State | str | None,
    fixed: bool,
    execution: Execution,
) -> list[Any]:
    if checks.instance(fixed, bool, "fixed"):
        return fixed_estimates(records, observables, execution)
    return _Estimation(observables, prior, execution).run(records)


@overload
def estimate(  # type: ignore[overload-overlap]
    records: Iterable[Record],
    observable: list[Any] | tuple[Any, ...],
    *,
    prior: State | None = None,
    fixed: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> list[Estimate]: ...
@overload
def estimate(
    records: Iterable[Record],
    observable: object,
    *,
    prior: State | None = None,
    fixed: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Estimate: ...
def estimate(
    records: Iterable[Record],
    observable: object,
    *,
    prior: State | None = None,
    fixed: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Estimate | list[Estimate]:
    """Estimate tr(O rho) for one observable, or for a list of them in one pass.

    Any prior leaves the estimate unbiased, and one close to the measured state shrinks its
    variance. Without a prior this is thrifty estimation, and with one shot per circuit standard
    shadow estimation. `records` is read once.

    Args:
        records: The settings and their shots.
        observable: Anything that `Observable` lists, or a list of such.
        prior: A model of the measured state.
        fixed: Whether the settings are Pauli bases that were chosen, not drawn. The error is then
            shot noise alone, and the prior plays no part.
        threads: How many threads to use; by default one per processor.
        progress: Whether to show a progress bar.
        executor: A pool of processes to spread the circuits over.

    Returns: An estimate, or a list of them.

    >>> state = crm.states.ghz(60)
    >>> settings = crm.sample_settings(60, 200, ensemble="pauli", seed=1)
    >>> records = crm.simulate(state, settings, 10, seed=2)
    >>> [e.value for e in crm.estimate(records, ["Z0*Z59", {"Z1*Z2": -2}], prior=state)]
    [1.0, -2.0]
    """
    if prior is not None:
        checks.instance(prior, State, "prior")
    observables = list(observable) if isinstance(observable, (list, tuple)) else [observable]
    if not observables:
        raise ValueError("the list of observables is empty")
    execution = Execution.of(threads, progress, executor)
    results: list[Estimate] = _estimates(records, observables, prior, fixed, execution)
    return results if isinstance(observable, (list, tuple)) else results[0]


def estimate_fidelity(
    records: Iterable[Record],
    target: State,
    *,
    prior: State | Literal["target", "fitted"] | None = "target",
    fixed: bool = False,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> FidelityEstimate:
    """Estimate the fidelity to a pure target. `records` is read once.

    `prior` is "target" (CRM), None (thrifty), any state, or "fitted": for each circuit, the target
    under depolarizing noise whose strength is fitted to all the other circuits. All are unbiased.
    The result includes the errors of the measurement circuits and of the readout, unless the
    records have controls. It is then calibrated, and the prior applies to its `raw` estimate.

    Args:
        records: The settings and their shots.
        target: The pure state to compare with.
        prior: A model of the measured state, as above.
        fixed: Whether the settings are Pauli bases that were chosen, not drawn. The error is then
            shot noise alone, and the prior plays no part.
        threads: How many threads to use; by default one per processor.
        progress: Whether to show a progress bar.
        executor: A pool of processes to spread the circuits over.

    Returns: The estimate, which gives intervals and certificates.

    >>> target = crm.states.ghz(100)
    >>> lab = target.with_noise(crm.noise.PauliChannel({"X0": 0.1}))
    >>> records = crm.simulate(lab, crm.sample_settings(100, 4000, seed=1), 100, seed=2)
    >>> round(crm.estimate_fidelity(records, target).infidelity, 1)
    0.1
    """
    require_pure(target, "the target")
    if not (prior is None or isinstance(prior, (State, str))):
        raise TypeError(
            f'prior must be "target", "fitted", None or a State, not {type(prior).__name__}'
        )
    execution = Execution.of(threads, progress, executor)
    result: FidelityEstimate = _estimates(records, [target], prior, fixed, execution)[0]
    return result
