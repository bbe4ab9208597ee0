"""The part of an analysis that must be chosen before the data, and that travels with them."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

from .._support import checks
from .._support.types import ASSUMPTIONS, Assumption

MethodName: TypeAlias = Literal["fixed", "sequential"]
METHODS: tuple[MethodName, ...] = ("fixed", "sequential")
DEFAULT_RTOL, _DEFAULT_DELTA = 0.25, 0.01


class Analysis(NamedTuple):
    """What an experiment says of its interval. Its settings and their records carry this."""

    method: MethodName
    circuits: int  # as designed; for the fixed method, before any extension
    # The sequential test is at its best for this infidelity, within this relative half-width.
    infidelity: float | None = None
    rtol: float = DEFAULT_RTOL
    delta: float = _DEFAULT_DELTA
    assume: Assumption = "any"

    @staticmethod
    def restored(fields: Any) -> Analysis | None:
        """From a file, which has none if it is old or holds no experiment's data."""
        return None if fields is None else Analysis.checked(**fields)

    @staticmethod
    def checked(
        method: Any,
        circuits: Any,
        infidelity: Any,
        rtol: Any,
        delta: Any = _DEFAULT_DELTA,
        assume: Any = "any",
    ) -> Analysis:
        return Analysis(
            checks.choice(method, "method", METHODS),
            checks.integer(circuits, "circuits", 1),
            None if infidelity is None else checks.real(infidelity, "infidelity", 1e-30, 1),
            checks.positive(rtol, "rtol"),
            checks.positive(delta, "delta", below=1),
            checks.choice(assume, "assume", ASSUMPTIONS),
        )

    def objection(self, method: MethodName) -> str | None:
        """Why an interval by that method proves nothing about this run."""
        if method == self.method:
            return None
        return (
            f'the experiment was designed with method="{self.method}", and a method that is chosen '
            f'after the data voids the guarantee. For method="{method}", design a new experiment'
        )

    def departures(self, delta: float, assume: Assumption, is_undecided: bool) -> list[str]:
        """An interval takes its own δ and assumption, and it is easy to forget the experiment's."""
        found = []
        if delta == _DEFAULT_DELTA != self.delta and (is_undecided or delta > self.delta):
            found.append(
                f"the experiment was designed for delta={self.delta:g}, but this interval is for "
                f"delta={delta:g}; pass delta=experiment.delta"
            )
        if is_undecided and assume == "any" != self.assume:
            found.append(
                f'the experiment was sized for assume="{self.assume}", but this interval allows '
                "for any noise, which takes more circuits; pass assume=experiment.assume"
            )
        return found

    def warnings(self, circuits: int) -> list[str]:
        if self.method == "sequential" or circuits <= self.circuits:
            return []
        return [
            f"a fixed test was planned for {self.circuits:,} circuits, but there are {circuits:,}. "
            "Its interval holds only if the others were added without a look at any result; to "
            'look and then run more, design with method="sequential"'
        ]


def check_sequel(first: Analysis | None, later: Analysis | None) -> None:
    """Records take the analysis of the first, which must not overrule a later one's method."""
    is_sequential = first is not None and first.method == "sequential"
    if later is not None and (later.method == "sequential") != is_sequential:
        start = "no experiment" if first is None else f'one with method="{first.method}"'
        raise ValueError(
            f'records of an experiment with method="{later.method}" cannot go with a run that '
            f"comes from {start}, since neither method holds for the two together. Estimate each "
            "run alone"
        )
