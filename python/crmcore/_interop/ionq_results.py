"""IonQ's results: a probability for each outcome, which is a decimal number."""

from __future__ import annotations

import re

from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .readout import Readout

_DECIMAL = re.compile(r"0|[1-9][0-9]{0,300}")
_JOB_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


def is_histogram(entries: Entries, expected: Expected) -> bool:
    """A bit string has as many digits as there are bits, and a decimal number has fewer."""
    names = [key for key, _ in entries.pairs]
    digits = max(expected.width - 1, 1)
    return (
        bool(names)
        and all(isinstance(k, str) and len(k) <= digits and _DECIMAL.fullmatch(k) for k in names)
        and not (entries.packed and expected.width > 1)
        and (plain_results.are_probabilities(entries) or _has_fractions(entries))
        and not _is_one_shot(entries, expected)
    )


def _has_fractions(entries: Entries) -> bool:
    return not all(plain_results.as_number(value).is_integer() for _, value in entries.pairs)


def _is_one_shot(entries: Entries, expected: Expected) -> bool:
    """{"1": 1} can be a count as well, and that reading claims less."""
    is_possible = 1 in (expected.width, expected.planned_shots)
    return is_possible and any(plain_results.as_number(p) == 1 for _, p in entries.items())


def read_histogram(entries: Entries, expected: Expected) -> Readout:
    expected.order('IonQ\'s own files are "little"')
    return plain_results.read_probabilities([(int(k), p) for k, p in entries.items()], expected)


def is_batch(entries: Entries) -> bool:
    """A job of several circuits lists them in order, each under an identifier of its own."""
    return all(_JOB_ID.fullmatch(str(key)) for key, _ in entries.pairs)
