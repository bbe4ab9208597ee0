"""The account of the shots that post-selection dropped."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from .._support import checks


class Postselection(NamedTuple):
    """What post-selection did to a run. Controls are not counted in the shots."""

    condition: str
    kept_shots: int
    total_shots: int
    dropped: tuple[int, ...] = ()  # the circuits left out because no shot survived

    @staticmethod
    def restored(fields: dict[str, Any] | None) -> Postselection | None:
        """From a file."""
        if fields is None:
            return None
        total = checks.integer(fields["total_shots"], "the number of shots", 1)
        return Postselection(
            checks.instance(fields["condition"], str, "the condition"),
            checks.integer(fields["kept_shots"], "the number of shots kept", 1, total),
            total,
            tuple(checks.integer(index, "a dropped circuit") for index in fields["dropped"]),
        )


def joined(selections: Iterable[tuple[int, Postselection]]) -> Postselection | None:
    """Of several runs, each with the number of its first circuit. Slices of one run count once."""
    if not (runs := list(dict.fromkeys(selections))):
        return None
    conditions, kept, total, _ = zip(*(selection for _, selection in runs), strict=True)
    dropped = tuple(start + i for start, selection in runs for i in selection.dropped)
    return Postselection("; ".join(dict.fromkeys(conditions)), sum(kept), sum(total), dropped)


def of_marks(marks: Iterable[Postselection | None]) -> Postselection | None:
    """For records that were taken out of their runs."""
    return joined((0, mark) for mark in marks if mark)
