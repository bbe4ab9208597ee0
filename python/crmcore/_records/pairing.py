"""Results become records: each gets its setting, and post-selection drops shots."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from .._interop.readout import NO_SHOTS, Readout
from .._interop.selection import Selection
from .._settings.setting import Setting
from .postselection import Postselection
from .record import Record, record_of


class _PlannedShots:
    """Probabilities from a tenth of the planned shots give whole counts too, all ending in 0."""

    def __init__(self) -> None:
        self._factor = self._free_counts = 0

    def add(self, readout: Readout) -> None:
        if readout.has_planned_shots and readout.counts is not None:
            self._factor = math.gcd(self._factor, *readout.counts.tolist())
            self._free_counts += int(np.count_nonzero(readout.counts)) - 1

    def check(self) -> None:
        if self._factor > 1 and self._free_counts * math.log2(self._factor) > 30:
            raise ValueError(
                f"at the planned number of shots, every count is a multiple of {self._factor}, so "
                "the probabilities come from fewer shots, or are exact; pass shots= (or --shots)"
            )


def paired(
    settings: Iterable[Setting],
    readout_of: Callable[[int], Readout | None],
    selection: Selection,
) -> tuple[list[Record], Postselection | None]:
    """The records of the circuits that have a result, and a shot that survives.

    A herald is read before the setting acts, so which circuits lose all their shots does not
    depend on their settings, and leaving them out biases nothing.
    """
    records: dict[int, Record] = {}
    dropped, kept, total, planned = [], 0, 0, _PlannedShots()
    for index, setting in enumerate(settings):
        try:
            if (readout := readout_of(index)) is None:
                continue
            planned.add(readout)
            chosen = selection.apply(readout, setting.num_qubits, setting.is_control)
            if selection.conditions and not setting.is_control:
                if not readout.shots:
                    raise ValueError(NO_SHOTS)
                kept, total = kept + chosen.shots, total + readout.shots
                if not chosen.shots:
                    dropped.append(index)
                    continue
            records[index] = record_of(setting, chosen)
        except (ValueError, TypeError) as error:
            raise type(error)(f"circuit {index}: {error}") from None
    planned.check()
    if not selection.conditions:
        return list(records.values()), None
    if not kept:
        raise ValueError(f"none of the {total} shots has {selection.condition}")
    # Circuits 2i and 2i + 1 are a setting and its control, which is of no use alone.
    lone = [i ^ 1 for i in dropped if i ^ 1 in records and records[i ^ 1].setting.is_control]
    for index in lone:
        del records[index]
    dropped += lone
    return list(records.values()), Postselection(
        selection.condition, kept, total, tuple(sorted(dropped))
    )
