"""The registry of readers. Each takes one circuit's result, and is chosen by its content."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import (
    azure_results,
    braket_results,
    cirq_results,
    ibm_results,
    ionq_results,
    iqm_results,
    plain_results,
    pytket_results,
    qiskit_results,
    quantinuum_results,
)
from .entries import Entries, is_nested
from .plain_results import Expected
from .readout import Readout


class Reader(NamedTuple):
    title: str
    matches: Callable[[Any], bool]
    read: Callable[[Any, Expected], Readout]
    has_own_keys: bool = False  # Its keys are the user's names, so no field marks the layout.


LAYOUTS = (
    Reader("Qiskit", qiskit_results.is_saved, qiskit_results.read_saved),
    Reader("IBM", ibm_results.is_encoded, ibm_results.read_encoded),
    Reader("IBM", ibm_results.is_samples, ibm_results.read_samples, True),
    Reader("Braket", braket_results.is_saved, braket_results.read_saved),
    Reader("pytket", pytket_results.is_saved, pytket_results.read_saved),
    Reader("IQM", iqm_results.is_counts, iqm_results.read_counts),
    Reader("IQM", iqm_results.is_shots, iqm_results.read_shots, True),
    Reader("Azure", azure_results.is_histogram, azure_results.read_histogram),
    Reader("Quantinuum", quantinuum_results.is_saved, quantinuum_results.read_saved, True),
)
OBJECTS = (
    Reader("Qiskit", qiskit_results.is_object, qiskit_results.read_object),
    Reader("Cirq", cirq_results.is_object, cirq_results.read_object),
    Reader("Braket", braket_results.is_object, braket_results.read_object),
    Reader("pytket", pytket_results.is_object, pytket_results.read_object),
)
KNOWN_LAYOUTS = (
    "the known layouts are counts or shots in JSON, JSON Lines or CSV, a printed Counter, stim's "
    f"01 and b8, and the JSON of {', '.join(dict.fromkeys(r.title for r in LAYOUTS))} and IonQ"
)


def layout_of(entries: Entries, may_have_own_keys: bool = True) -> Reader | None:
    allowed = (reader for reader in LAYOUTS if may_have_own_keys or not reader.has_own_keys)
    return next((reader for reader in allowed if reader.matches(entries)), None)


def read_circuit(value: Any, expected: Expected) -> Readout:
    """From an SDK's object, a saved layout, a mapping of counts, a list of keys, or an array."""
    if not isinstance(value, (Entries, list, np.ndarray)):
        for reader in OBJECTS:
            if reader.matches(value):
                return reader.read(value, expected)
    if isinstance(value, (Entries, Mapping)):
        entries = Entries.of(value, "a result")
        if any(is_nested(item) for _, item in entries.pairs) and (layout := layout_of(entries)):
            return layout.read(entries, expected)
        if ionq_results.is_histogram(entries, expected):
            return ionq_results.read_histogram(entries, expected)
        return plain_results.read_counts(entries, expected)
    if isinstance(_first(value), str):
        return plain_results.read_keys([str(key) for key in value], None, expected)
    return Readout.of_bits(value)


def _first(value: Any) -> Any:
    is_sequence = isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim)
    return value[0] if is_sequence and len(value) else None


def _circuits_of_job(value: Any) -> Any:
    """The results of a job or a batch, which this waits for; None for anything else."""
    if callable(getattr(value, "result", None)):
        return [value.result()]
    if callable(getattr(value, "results", None)):
        return value.results()
    return qiskit_results.split_job(value)


def _is_result(value: Any) -> bool:
    is_job = hasattr(value, "result") or hasattr(value, "results")
    return is_job or isinstance(value, Mapping) or any(reader.matches(value) for reader in OBJECTS)


def circuits_in(results: Any, is_top: bool = True) -> Iterator[Any]:
    """One item per circuit, out of jobs, their results and lists of either."""
    items = _circuits_of_job(results)
    has_axis = bool(getattr(results, "shape", None))
    if items is None and is_top and (has_axis or not _is_result(results)):
        items = results
    if items is None and isinstance(results, (list, tuple)) and _is_result(_first(results)):
        items = results
    if items is None:
        yield results
    for item in () if items is None else items:
        yield from circuits_in(item, False)
