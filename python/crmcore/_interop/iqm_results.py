"""IQM's results: shots under each measurement key, or counts with a list of the keys."""

from __future__ import annotations

from .._support import checks
from . import plain_results
from .entries import Entries
from .measurement_keys import read_keys
from .plain_results import Expected
from .readout import Readout, consecutive, saved_numbers


def is_shots(entries: Entries) -> bool:
    return bool(entries.pairs) and all(
        isinstance(shots, list) and shots and isinstance(shots[0], list)
        for _, shots in entries.pairs
    )


def read_shots(entries: Entries, expected: Expected) -> Readout:
    parts = {
        key: Readout.of_bits(saved_numbers(shots, f"{key:.40}"))
        for key, shots in entries.named().items()
    }
    return read_keys(Readout.of_registers(parts, "unknown", "big"))


def is_counts(entries: Entries) -> bool:
    return entries.get("measurementkeys") is not None


def read_counts(entries: Entries, expected: Expected) -> Readout:
    names = checks.instance(entries.get("measurementkeys"), list, "measurement_keys")
    counts = Entries.of(entries.get("counts"), "counts")
    readout = plain_results.read_counts(counts, Expected(1, may_be_wider=True, endian="big"))
    if len(names) not in (1, readout.width) or len(set(map(str, names))) < len(names):
        raise ValueError(
            f"the counts do not say which of {readout.width} bits belong to which of "
            f"{len(names)} measurement keys; save the measurements instead"
        )
    registers = consecutive((str(name), readout.width // len(names)) for name in names)
    readout = readout._replace(registers=registers, order="unknown" if names[1:] else "stated")
    return read_keys(plain_results.as_stated(readout))
