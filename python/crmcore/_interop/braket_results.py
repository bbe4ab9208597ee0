"""Amazon Braket's results. Each says which qubit every bit belongs to."""

from __future__ import annotations

from typing import Any

from .._support import checks, keys
from .._support.types import is_from
from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .readout import Readout, saved_numbers


def is_saved(entries: Entries) -> bool:
    return entries.get("measuredqubits") is not None


def read_saved(entries: Entries, expected: Expected) -> Readout:
    listed = checks.instance(entries.get("measuredqubits"), list, "measuredQubits")
    qubits = [keys.whole_number(qubit, "a measured qubit") for qubit in listed]
    expected = expected.stating("big", len(qubits))
    # The SDK makes up shots and counts from probabilities by rounding, which hides mitigation.
    is_made_up = entries.get("measurementprobabilitiescopiedfromdevice") is True
    if not is_made_up and len(shots := _or(entries.get("measurements"), [])):
        readout = Readout.of_bits(saved_numbers(shots, "measurements"))
    elif not is_made_up and (counts := entries.get("measurementcounts", "counts")) is not None:
        readout = plain_results.read_counts(Entries.of(counts, "measurementCounts"), expected)
    elif (found := entries.get("measurementprobabilities")) is not None:
        stated = _or(entries.inside("taskmetadata").get("shots"), expected.shots)
        pairs = Entries.of(found, "measurementProbabilities").items()
        readout = plain_results.read_probabilities(pairs, expected._replace(shots=stated))
    else:
        raise ValueError("Braket's result holds no measurements; did it run with shots=0?")
    return plain_results.as_stated(readout).by_qubit(qubits)


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value


def is_object(data: Any) -> bool:
    return is_from(data, "braket", "GateModelQuantumTaskResult")


def read_object(data: Any, expected: Expected) -> Readout:
    fields = {**vars(data), "task_metadata": {"shots": data.task_metadata.shots}}
    fields["measured_qubits"] = list(data.measured_qubits or [0])
    return read_saved(Entries.of(fields, "a result"), expected)
