"""pytket's `BackendResult`, as an object and as `to_dict` saves it. It names every bit."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import bits, checks, keys
from .._support.types import Array, is_from
from .entries import Entries
from .plain_results import Expected, bit_count
from .readout import Readout, indexed, saved_numbers


def _with_names(readout: Readout, names: list[Any]) -> Readout:
    """`names` holds a register and a list of indices for each column."""
    if len(names) != readout.width:
        raise ValueError(f"the outcomes have {readout.width} bits, but {len(names)} are named")
    pieces: dict[str, dict[int, list[int]]] = {}
    for column, name in enumerate(names):
        match name:
            case [str(register), [number]]:
                index = keys.whole_number(number, "the index of a bit")
                if pieces.setdefault(register, {}).setdefault(index, [column]) != [column]:
                    raise ValueError(f"the bit {register:.40}[{index}] is listed twice")
            case _:
                raise ValueError(f'{name!r:.60} does not name a bit, as ["c", [0]] does')
    if len(pieces) > 1:
        registers = {register: indexed(columns) for register, columns in pieces.items()}
        return readout._replace(registers=registers, order="unknown")
    ((register, columns),) = pieces.items()
    ascending = {index: [place] for place, index in enumerate(sorted(columns))}
    packed = readout.columns([columns[index][0] for index in ascending])
    return readout._replace(packed=packed, registers={register: indexed(ascending)})


def _unpacked(outcomes: list[Entries]) -> Array:
    """From `OutcomeArray`s, whose bytes hold their first bit highest."""
    width = bit_count(outcomes[0].get("width"))
    rows = [row for o in outcomes for row in checks.instance(o.get("array"), list, "array")]
    array = saved_numbers(rows, "array")
    is_bytes = array.dtype.kind == "i" and not (array >> 8).any()
    if not is_bytes or array.shape[1:] != (bits.byte_count(width),):
        raise ValueError(f"array must hold {bits.byte_count(width)} bytes for each outcome")
    return np.unpackbits(array.astype(np.uint8), axis=1, count=width)


def is_saved(entries: Entries) -> bool:
    has_shots = entries.inside("shots").get("array") is not None
    return isinstance(entries.get("bits"), list) and (
        has_shots or isinstance(entries.get("counts"), list)
    )


def read_saved(entries: Entries, expected: Expected) -> Readout:
    if rows := [Entries.of(row, "a count") for row in entries.get("counts") or []]:
        outcomes = _unpacked([row.inside("outcome") for row in rows])
        if len(outcomes) != len(rows):
            raise ValueError("each count must have one outcome")
        counts = keys.pack_counts([row.get("count") for row in rows], range(len(rows)))
        readout = Readout.of_bits(outcomes, counts)
    else:
        readout = Readout.of_bits(_unpacked([entries.inside("shots")]))
    return _with_names(readout, entries.get("bits"))


def is_object(data: Any) -> bool:
    return is_from(data, "pytket", "BackendResult")


def read_object(data: Any, expected: Expected) -> Readout:
    if not data.contains_measured_results:
        raise ValueError("pytket's result holds no measurements")
    names = data.get_bitlist()
    counts = data.get_counts(names)  # Unlike `to_dict`, this applies a post-processing circuit.
    readout = Readout.of_bits(list(counts), keys.pack_counts(list(counts.values()), list(counts)))
    return _with_names(readout, [bit.to_list() for bit in names])
