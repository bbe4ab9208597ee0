"""One record for each distinct setting."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._settings.setting import Setting
from .batch import RecordBatch
from .record import Record, merged_record


def _pooled(records: Sequence[Record]) -> Record:
    if len(records) == 1:
        return records[0]
    packed = np.concatenate([record.packed for record in records])
    counts = np.concatenate([record.counts for record in records])
    return merged_record(records[0].setting, packed, counts, records[0]._endian)


def merged(batches: Iterable[RecordBatch]) -> tuple[list[Record], list[int]]:
    """The records in the order in which their settings first occur, and those first places."""
    groups: dict[Setting, list[tuple[int, Record, Record]]] = {}
    place = 0
    for batch in batches:
        encoding = batch.settings.encoding
        if not encoding.ensemble.is_uniform:
            raise ValueError(
                f"{encoding.ensemble.name} settings are not equally likely, so merging their "
                "repeats would bias the estimate; make one record of each draw"
            )
        # Different Cliffords of the user's own can measure one basis, with other labels.
        canonical = batch.scored() if encoding.is_synthesised else batch
        for given, plain in zip(batch.records(), canonical.records(), strict=True):
            groups.setdefault(plain.setting, []).append((place, given, plain))
            place += 1
    records, firsts = [], []
    for group in groups.values():
        places, given_records, plain_records = zip(*group, strict=True)
        is_alike = all(record.setting == given_records[0].setting for record in given_records)
        records.append(_pooled(given_records if is_alike else plain_records))
        firsts.append(places[0])
    return records, firsts
