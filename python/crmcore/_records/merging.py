"""One record for each distinct setting."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._intervals.analysis import Analysis
from .._settings.setting import Setting
from .._support.types import Array
from .batch import RecordBatch
from .copies import copied_records
from .record import Record, merged_record


def _pooled(records: Sequence[Record]) -> Record:
    if len(records) == 1:
        return records[0]
    packed = np.concatenate([record.packed for record in records])
    counts = np.concatenate([record.counts for record in records])
    return merged_record(records[0].setting, packed, counts, records[0]._endian)


def _refuse_copies(numbered: Sequence[tuple[int, Record]]) -> None:
    """Each record comes with the first place of its group."""
    groups, ordered = zip(*numbered, strict=True)
    if len({record.num_qubits for record in ordered}) > 1:
        return
    packed = [record.packed for record in ordered]
    counts = np.concatenate([record.counts for record in ordered])
    lengths = np.array([*map(len, packed)])
    if reason := copied_records(np.array(groups), lengths, np.concatenate(packed), counts):
        raise ValueError(reason)


def merged(
    batches: Iterable[RecordBatch], draws: Array | None, analysis: Analysis | None
) -> tuple[list[Record], list[int]]:
    """The records in the order in which their settings first occur, and those first places.

    If the records join several runs, `draws` has the number of each within its own run.
    """
    groups: dict[Setting | int, list[tuple[int, Record, Record]]] = {}
    numbered: list[tuple[int, Record]] = []
    for batch in batches:
        encoding = batch.settings.encoding
        # Different Cliffords of the user's own can measure one basis, with other labels.
        canonical = batch.scored() if encoding.is_synthesised else batch
        for given, plain in zip(batch.records(analysis), canonical.records(analysis), strict=True):
            place = len(numbered)
            if encoding.ensemble.is_uniform:
                group = groups.setdefault(plain.setting, [])
            else:  # A setting that was drawn twice must count twice.
                group = [] if draws is None else groups.setdefault(int(draws[place]), [])
                if draws is None or (group and group[0][1].setting != given.setting):
                    raise ValueError(
                        f"{encoding.ensemble.name} settings are not equally likely, so only runs "
                        "of the same list of settings, joined with +, can be merged without bias"
                    )
            group.append((place, given, plain))
            numbered.append((group[0][0], plain))
    if len(groups) < len(numbered):
        _refuse_copies(numbered)
    records, firsts = [], []
    for group in groups.values():
        places, given_records, plain_records = zip(*group, strict=True)
        is_alike = all(record.setting == given_records[0].setting for record in given_records)
        records.append(_pooled(given_records if is_alike else plain_records))
        firsts.append(places[0])
    return records, firsts
