"""The estimate of one observable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from .._intervals.analysis import METHODS, MethodName
from .._intervals.any_mean import sequential_mean_interval
from .._intervals.fixed import mean_interval
from .._support import checks
from .._support.data_warning import warn
from .._support.types import Array, EnsembleName, Frozen, read_only
from .alarms import FailedCheck
from .observable_scorers import ObservableValues
from .stream import RunSummary

OVERFLOW = "a circuit's estimate overflows a double; were the settings drawn at random?"


class Estimate(Frozen):
    """The mean over circuits, which are the independent unit of every error bar.

    Attributes:
        value: The estimate, in the observable's units.

    >>> settings = crm.sample_settings(2, 2000, ensemble="pauli", seed=1)
    >>> result = crm.estimate(crm.simulate(crm.states.ghz(2), settings, 1, seed=2), "XX")
    >>> low, high = result.interval(0.01, variance_bound=9)
    >>> low < 1 < high
    True
    """

    value: float
    stderr: float
    """The sample standard error; NaN for one circuit. Per-circuit values have heavy tails, so
    this is a guide and no certificate."""
    _columns: tuple[ObservableValues, ...]
    _constant: float
    _summary: RunSummary

    def __init__(self) -> None:
        raise TypeError("an Estimate comes from estimate or estimate_fidelity")

    def _fill(
        self, columns: Sequence[ObservableValues], constant: float, summary: RunSummary
    ) -> None:
        count = len(summary.shots)
        values = (
            columns[0].values if len(columns) == 1 else np.concatenate([c.values for c in columns])
        )
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(values.sum()) / count
            centred = values - mean
            squares = (
                float(np.einsum("i,i->", centred, centred)) + (count - len(values)) * mean * mean
            )
        if not math.isfinite(squares):
            raise ValueError(OVERFLOW)
        stderr = math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan
        self._set(value=constant + mean, stderr=stderr)
        self._set(_columns=tuple(columns), _constant=constant, _summary=summary)

    @property
    def circuits(self) -> int:
        """The number of circuits."""
        return len(self._summary.shots)

    @property
    def total_shots(self) -> int:
        """The shots of all circuits together."""
        return sum(self._summary.shots.tolist())

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._summary.num_qubits

    @property
    def ensemble(self) -> EnsembleName:
        """The name of the ensemble, such as "clifford"."""
        return cast(EnsembleName, self._summary.ensemble.name)

    @cached_property
    def per_circuit(self) -> Array:
        """Each circuit's own unbiased estimate."""
        result = np.full(self.circuits, self._constant)
        start = 0
        for size, values, circuits in self._columns:
            result[start : start + size][slice(None) if circuits is None else circuits] += values
            start += size
        return read_only(result)

    def median_of_means(self, groups: int) -> float:
        """The median of the means of consecutive groups of circuits, as even in size as can be.

        Args:
            groups: How many groups, at most one per circuit.
        Returns: An estimate that a few outliers cannot move.

        >>> settings = crm.sample_settings(2, 900, ensemble="pauli", seed=1)
        >>> result = crm.estimate(crm.simulate(crm.states.ghz(2), settings, 1, seed=2), "ZZ")
        >>> round(result.median_of_means(3))
        1
        """
        parts = np.array_split(self.per_circuit, checks.integer(groups, "groups", 1, self.circuits))
        return float(np.median([part.mean() for part in parts]))

    def interval(
        self,
        delta: float = 0.01,
        *,
        variance_bound: float | None = None,
        method: MethodName | None = None,
    ) -> tuple[float, float]:
        """An interval that holds the true value with probability at least 1 − delta.

        Args:
            delta: The probability that the interval misses, between 0 and 1.
            variance_bound: A bound on the variance of one circuit's estimate, or with unequal shots
                on the mean of those variances. It must not come from these data. `crmcore.variance`
                and `crmcore.bounds` give such bounds.
            method: As in `FidelityEstimate.infidelity_interval`. A sequential interval needs the
                same `variance_bound` at every look.
        Returns: (low, high), in the observable's units.

        >>> settings = crm.sample_settings(2, 900, ensemble="pauli", seed=1)
        >>> result = crm.estimate(crm.simulate(crm.states.ghz(2), settings, 1, seed=2), "ZZ")
        >>> low, high = result.interval(variance_bound=9)
        >>> 0.5 < low < 1 < high < 1.5
        True
        """
        delta = checks.positive(delta, "delta", below=1)
        if variance_bound is None:
            raise ValueError(
                "a rigorous interval needs a proven variance_bound, for example from "
                "crmcore.variance(...).at(shots) or crmcore.bounds; the sample variance is none"
            )
        method = self._method(method)
        for objection in self._objections(method):
            warn(f"the interval is not to be trusted: {objection.reason}")
        find = mean_interval if method == "fixed" else sequential_mean_interval
        return find(self.per_circuit, checks.real(variance_bound, "variance_bound", 0), delta)

    def _method(self, method: MethodName | None) -> MethodName:
        if method is not None:
            return checks.choice(method, "method", METHODS)
        analysis = self._summary.analysis
        return self._summary.ensemble.default_method if analysis is None else analysis.method

    def _objections(self, method: MethodName) -> tuple[FailedCheck, ...]:
        objection = self._summary.analysis and self._summary.analysis.objection(method)
        return (FailedCheck(objection),) if objection else ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON.

        Returns: A dict that `json.dump` accepts.

        >>> settings = crm.sample_settings(2, 900, ensemble="pauli", seed=1)
        >>> result = crm.estimate(crm.simulate(crm.states.ghz(2), settings, 1, seed=2), "ZZ")
        >>> result.to_dict()["circuits"]
        900
        """
        return {
            "value": self.value,
            "stderr": None if math.isnan(self.stderr) else self.stderr,
            "circuits": self.circuits,
            "total_shots": self.total_shots,
            "num_qubits": self.num_qubits,
            "ensemble": self.ensemble,
        }

    def _spread(self) -> str:
        error = "" if math.isnan(self.stderr) else f" ± {self.stderr:.2g}"
        return f"{error} from {self.circuits} circuit{'s' * (self.circuits != 1)}"

    def __repr__(self) -> str:
        return f"<Estimate: {self.value:.6g}{self._spread()}>"


def make_estimate(
    columns: Sequence[ObservableValues], constant: float, summary: RunSummary
) -> Estimate:
    result = Estimate.__new__(Estimate)
    result._fill(columns, constant, summary)
    return result
