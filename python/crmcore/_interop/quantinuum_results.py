"""Quantinuum's results: for each register, one bit string per shot."""

from __future__ import annotations

from typing import Any

from .._support import keys
from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .readout import Readout


def _registers(entries: Entries) -> dict[str, list[Any]]:
    return {name: value for name, value in entries.named().items() if isinstance(value, list)}


def is_saved(entries: Entries) -> bool:
    lists = [value for _, value in entries.pairs if isinstance(value, list)]
    return bool(lists) and all(shots and isinstance(shots[0], str) for shots in lists)


def read_saved(entries: Entries, expected: Expected) -> Readout:
    order = expected.order('Quantinuum\'s own files are "little"')
    parts = {}
    for name, shots in _registers(entries).items():
        width = sum(keys.groups(shots[0])) or expected.width
        parts[name] = plain_results.read_keys(shots, None, expected.stating(order, width))
    return Readout.of_registers(parts, "unknown", order)
