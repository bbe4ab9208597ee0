"""Counts, shots and probabilities that do not say how their bits are ordered."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._support import checks, keys
from .._support.types import Array, Endian
from .entries import Entries
from .readout import Readout


class Expected(NamedTuple):
    """What the user and the experiment say about results."""

    width: int  # the bits of an outcome, unless it may be wider and shows that it is
    may_be_wider: bool = False
    endian: Endian | None = None
    shots: Any = None  # as the user or the file states them
    planned_shots: int | None = None
    is_width_known: bool = True  # for outcomes that do not show it

    def stating(self, endian: Endian, width: object = None) -> Expected:
        """With what a layout says of itself in the user's place."""
        if width is None:
            return self._replace(endian=endian)
        return self._replace(endian=endian, width=bit_count(width), may_be_wider=False)

    def order(self, advice: str = "") -> Endian:
        return checks.endian(self.endian, advice)

    def readout(self, first_key: object) -> Readout:
        """All that outcomes spelled like this one say, and no rows yet."""
        order, groups = self.order(), keys.groups(first_key) if self.may_be_wider else []
        last = groups[0 if order == "little" else -1] if len(groups) > 1 else 0
        nothing, width = np.zeros(0), checks.qubit_count(max(sum(groups), self.width))
        return Readout(nothing, None, width, spelling=order, needed_endian=True, last_group=last)


def bit_count(value: object) -> int:
    return checks.qubit_count(keys.whole_number(value, "the stated number of bits"))


def as_stated(readout: Readout) -> Readout:
    return readout._replace(needed_endian=False)


def read_keys(names: Sequence[Any], counts: Array | None, expected: Expected) -> Readout:
    """One row per key. Without counts, each is one shot."""
    blank = expected.readout(names[0] if len(names) else None)
    return blank._replace(packed=keys.pack_keys(names, blank.width, blank.spelling), counts=counts)


def read_counts(entries: Entries, expected: Expected) -> Readout:
    has_fractions = any(type(value) is not int for _, value in entries.pairs)
    if expected.shots is not None and has_fractions and are_probabilities(entries):
        return read_probabilities(entries.items(), expected)
    if entries.packed:
        expected = expected._replace(width=max(expected.width, entries.width))
    blank = expected.readout(entries.pairs[0][0] if entries.pairs else None)
    packed, counts = entries.rows(blank.width, blank.spelling)
    return blank._replace(packed=packed, counts=counts)


def as_number(value: Any) -> float:
    try:
        return float(value) if isinstance(value, (numbers.Real, Decimal, str)) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def are_probabilities(entries: Entries) -> bool:
    """Whether the values add up to about 1. Counts that do so are one shot."""
    total = sum(float(rows.counts.sum(dtype=float)) for rows in entries.packed)
    return abs(total + sum(as_number(value) for _, value in entries.pairs) - 1) < 0.01


def read_probabilities(pairs: Sequence[tuple[Any, Any]], expected: Expected) -> Readout:
    """They are counts in disguise only if the shots are known and the products are whole."""
    is_planned = expected.shots is None
    if is_planned and expected.planned_shots is None:
        raise ValueError(
            "the results are probabilities, and the number of shots is not known; pass shots= "
            "(or --shots)"
        )
    shots = keys.whole_number(expected.planned_shots if is_planned else expected.shots, "shots")
    products = np.array([as_number(value) for _, value in pairs]) * shots
    counts = np.rint(np.nan_to_num(products, nan=-1, posinf=-1, neginf=-1))
    # Vendors print as few as six digits.
    is_whole = (abs(products - counts) <= min(1e-6 * shots, 0.01)) & (counts >= 0)
    if not is_whole.all() or counts.sum() != shots:
        key, value = pairs[int(is_whole.argmin())] if pairs else ("", "")
        fault = "they do not add up to 1" if is_whole.all() else f"{key!s:.40} has {value!s:.30}"
        raise ValueError(
            f"the probabilities are not whole counts of {shots} shots ({fault}), so they have "
            "been mitigated or computed, or the number of shots is another; pass raw counts"
        )
    readout = read_keys([key for key, _ in pairs], counts.astype(np.int64), expected)
    return readout._replace(has_planned_shots=is_planned)
