"""Azure Quantum's histograms. The order of their bits depends on who wrote the program."""

from __future__ import annotations

from typing import Any

from .._support import keys
from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .readout import Readout, saved_numbers


def is_histogram(entries: Entries) -> bool:
    return isinstance(entries.get("histogram"), list) and entries.get("counts") is None


def _key(outcome: Any) -> Any:
    """Several registers come as {"Item1": [...], "Item2": [...]}."""
    if isinstance(outcome, list):
        return saved_numbers(outcome, "Outcome").tolist()
    if not isinstance(outcome, (Entries, dict)):
        return outcome
    entries = Entries.of(outcome, "Outcome")
    items = [entries.get(f"item{place + 1}") for place in range(len(entries.pairs))]
    if None in items:
        raise ValueError(f"the outcome {entries!r} is not a tuple of registers; did a shot fail?")
    return " ".join("".join(map(str, saved_numbers(item, "Outcome").ravel())) for item in items)


def read_histogram(entries: Entries, expected: Expected) -> Readout:
    expected.order('Azure\'s lists are "big", but "little" if the job came from Qiskit')
    histogram = entries.get("histogram")
    if histogram and isinstance(histogram[0], str):  # The first version: outcome, probability, ...
        pairs = list(zip(histogram[::2], histogram[1::2], strict=False))
        return plain_results.read_probabilities(pairs, expected)
    rows = [Entries.of(row, "an entry of the histogram") for row in histogram]
    names = [_key(row.get("outcome")) for row in rows]
    counts = keys.pack_counts([row.get("count") for row in rows], names)
    return plain_results.read_keys(names, counts, expected)
