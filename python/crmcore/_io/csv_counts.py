"""Counts in CSV, as programs write it and as spreadsheets leave it."""

from __future__ import annotations

import csv
import itertools
import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._interop.readout import Readout
from .._interop.result_readers import KNOWN_LAYOUTS
from .._support import keys
from .._support.types import Array
from .tally import Found, Tally, check_rows, located

_COLUMNS = (
    {"circuit", "circuitindex", "circuitid", "setting", "file"},
    {"outcome", "bitstring", "bits"},
    {"count", "counts"},
)
_ELSE = (set[str](), {"measurementoutcome", "state", "result"}, {"frequency", "occurrences"})
_TITLE_LINES = 50


class _Layout(NamedTuple):
    delimiter: str
    columns: tuple[int, ...]  # of the circuit, the outcome and the count
    width: int
    has_circuits: bool  # If not, the count stands in for that column, and is not read as one.


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(str(error)) from None
    # Spreadsheets mark text as ="0110" or '0110.
    return [re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", field.strip()) for field in fields]


def _header(line: str) -> _Layout | None:
    for delimiter in ",;\t|":
        names = [re.sub(r"[^a-z]", "", name.lower()) for name in _fields(line, delimiter)]
        circuit, outcome, count = (
            [i for i, name in enumerate(names) if name in usual]
            or [i for i, name in enumerate(names) if name in other]
            for usual, other in zip(_COLUMNS, _ELSE, strict=True)
        )
        if outcome and count:
            if max(map(len, (circuit, outcome, count))) > 1:
                raise ValueError(
                    "the header has two columns for the circuit, the outcome or the count"
                )
            columns = (circuit or count)[0], outcome[0], count[0]
            return _Layout(delimiter, columns, len(names), bool(circuit))
    return None


def _find_header(chunks: Iterator[bytes]) -> tuple[_Layout, int, bytes]:
    """The layout, the number of the first line below the header, and the rest of its chunk."""
    chunk = b""
    for number in range(1, _TITLE_LINES + 1):
        line, _, chunk = (chunk or next(chunks, b"")).partition(b"\n")
        with located(f"line {number}"):
            if layout := _header(line.decode()[:10_000]):
                return layout, number + 1, chunk
    raise ValueError(
        "found neither JSON nor a CSV header with the columns circuit, outcome and count, or the "
        f"last two alone; {KNOWN_LAYOUTS}"
    )


class _Reader:
    def __init__(self, layout: _Layout, tally: Tally, blank: Readout) -> None:
        self._layout, self._tally, self._blank = layout, tally, blank
        self._parts: dict[int, list[tuple[Array, Array, Array]]] = {}
        self._indices: dict[bytes, int] = {}

    def _index(self, name: bytes, line: int) -> int:
        if not self._layout.has_circuits:
            return 0
        if name not in self._indices:
            with located(f"line {line}"):
                self._indices[name] = self._tally.index(name.decode())
        return self._indices[name]

    def _store(self, circuits: Array, *columns: Array) -> None:
        order = np.argsort(circuits, kind="stable")
        starts = np.flatnonzero(np.diff(circuits[order], prepend=-1)).tolist()
        packed, counts, spellings = (column[order] for column in columns)
        for rows in map(slice, starts, [*starts[1:], None]):
            part = packed[rows], counts[rows], spellings[rows]
            self._parts.setdefault(int(circuits[order[rows.start]]), []).append(part)
        self._tally.grow(sum(column.nbytes for column in columns) + 400 * len(starts))

    def feed(self, chunk: bytes, first_line: int) -> None:
        blank, (delimiter, columns, width, _) = self._blank, self._layout
        entries, places, spellings, names, others = _core.scan_csv_lines(
            chunk, delimiter, columns, width, blank.width, blank.spelling == "little"
        )
        indices = np.array([self._index(name, first_line + line) for line, name in names], np.int64)
        self._store(indices[places], *entries, spellings)
        rows = [
            row
            for line, text in others
            if (row := self._odd_line(text.decode(), first_line + line))
        ]
        if rows:
            circuits, outcomes, counts, hashes = zip(*rows, strict=True)
            packed = keys.pack_bit_strings(outcomes, blank.width)
            self._store(
                np.array(circuits), packed, np.array(counts, np.int64), np.array(hashes, np.uint32)
            )

    def _odd_line(self, line: str, number: int) -> tuple[int, str, int, int] | None:
        tally, (delimiter, columns, width, has_circuits) = self._tally, self._layout
        with located(f"line {number}"):
            fields = _fields(line, delimiter)
            if (
                not any(fields)
                or line.startswith("# ")
                or ("count" in line.lower() and _header(line) == self._layout)
            ):
                return None
            if len(fields) <= max(columns) or any(fields[width:]):
                raise ValueError(
                    f"the header has {width} columns, but this row has {len(fields)}: {line!r:.60}"
                )
            name, key, count = (fields[column] for column in columns)
            outcome = keys.key_bits(key, self._blank.width, self._blank.spelling)
            return (
                tally.index(name) if has_circuits else 0,
                outcome,
                keys.count_value(count, key),
                zlib.crc32(key.encode()),
            )

    def finish(self) -> Iterator[Found]:
        while self._parts:
            number, parts = self._parts.popitem()
            index = number if self._layout.has_circuits else None
            packed, counts, spellings = map(np.concatenate, zip(*parts, strict=True))
            readout = self._blank._replace(packed=packed, counts=counts)
            check_rows(index, readout, spellings)
            yield Found(index, readout)


def _first_outcome(chunk: bytes, layout: _Layout) -> str | None:
    for line in chunk.split(b"\n", _TITLE_LINES)[:-1]:
        fields = _fields(line.decode(), layout.delimiter)[layout.columns[1] :]
        if fields and keys.groups(fields[0]):
            return fields[0]
    return None


def read_csv(chunks: Iterator[bytes], tally: Tally) -> list[Found]:
    layout, line, rest = _find_header(chunks)
    rest = rest or next(chunks, b"")
    first = _first_outcome(rest, layout) if tally.expected.may_be_wider else None
    reader = _Reader(layout, tally, tally.expected.readout(first))
    for chunk in itertools.chain([rest], chunks):
        reader.feed(chunk, line)
        line += chunk.count(b"\n")
    return list(reader.finish())
