"""What the readers of count files have in common: naming circuits, and collecting their rows."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._interop.plain_results import Expected
from .._interop.readout import Readout
from .._support import bits
from .._support.checks import EndianRequiredError
from .._support.limits import reserve
from .._support.types import Array

_NAME = re.compile(
    r"(?:.*[/\\])?(?:circuit[-_ ]?)?([0-9]{1,18})(?:[.,]0+)?(?:\.[a-z][a-z0-9]*|\.01)*",
    re.IGNORECASE,
)
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+?[0-9]{1,2}")  # as spreadsheets write numbers


class Found(NamedTuple):
    circuit: int | None  # its number, if the file names it
    readout: Readout


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the place in front of an error. In a file, a wrong type is a bad value, too."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if type(error).__module__.startswith("crmcore") else ValueError
        raise kind(f"{place}: {error}") from None
    except TypeError as error:
        other = EndianRequiredError if isinstance(error, EndianRequiredError) else ValueError
        raise other(f"{place}: {error}") from None


def circuit_number(name: object) -> int | None:
    """The circuit that a number, "12", "circuit_0012" or "circuits/circuit_0012.qasm" names."""
    text = str(name).strip()[-300:]
    if _SCIENTIFIC.fullmatch(text):
        text = format(Decimal(text), "f")
    return int(match[1]) if (match := _NAME.fullmatch(text)) else None


def is_circuit_name(name: str) -> bool:
    return circuit_number(name) is not None


def _is_repeated(packed: Array, counts: Array | None, spellings: Array) -> bool:
    if counts is not None and counts.max() > 1:
        order = np.argsort(spellings)
        twins = np.flatnonzero(spellings[order[1:]] == spellings[order[:-1]])
        return bool((packed[order[twins]] == packed[order[twins + 1]]).all(axis=1).any())
    # Rows that are single shots may repeat, but not the whole list, if chance cannot explain that.
    half = len(packed) // 2
    if not np.array_equal(spellings[:half], spellings[half:]):
        return False
    distinct = len(np.unique(spellings))
    return half * math.log2(distinct) >= 30 or (distinct == half >= 3 and packed.size >= 16)


def check_rows(index: int | None, readout: Readout, spellings: Array) -> None:
    """For formats with one row per outcome. `spellings` hashes the text of each outcome."""
    if _is_repeated(readout.packed, readout.counts, spellings):
        which = "the circuit" if index is None else f"circuit {index}"
        raise ValueError(f"{which} is listed twice: an outcome has two rows")


class Tally:
    def __init__(self, circuits: int, expected: Expected) -> None:
        self.circuits, self.expected = circuits, expected
        self.readouts: dict[int, Readout] = {}
        self.by_position = False
        self.file_index: int | None = None  # the circuit that the current file is named after
        self._kept, self._held, self._next_check = 0, 0, 1 << 25

    def index(self, name: object) -> int:
        number = circuit_number(name)
        if number is None:
            raise ValueError(f"{name!r:.60} is not the number or the file name of a circuit")
        if number >= self.circuits:
            raise ValueError(
                f"there are results for circuit {number}, "
                f"but the experiment has only the circuits 0 to {self.circuits - 1}"
            )
        return number

    def place(self, index: int | None, earlier: int) -> str:
        """What to call a circuit, after `earlier` others in its file."""
        if index is None and not earlier:
            index = self.file_index
        return f"circuit {len(self.readouts) + earlier if index is None else index}"

    def add(self, index: int | None, readout: Readout) -> None:
        """Circuits without a name go by position."""
        if self.readouts and self.by_position != (index is None):
            raise ValueError("some results name their circuit and others do not")
        self.by_position = index is None
        index = self.index(len(self.readouts)) if index is None else index
        if index in self.readouts:
            raise ValueError(f"circuit {index} is listed twice")
        self.readouts[index] = readout
        self._kept += len(readout.packed) * (bits.byte_count(readout.width) + 8)
        self._held = self._kept  # A file has been read, and what else it held is free again.
        self.grow(0)

    def take(self, index: int) -> Readout | None:
        """With counts even for lists of shots, so that the record is sorted and merged."""
        readout = self.readouts.pop(index, None)
        if readout is None or readout.counts is not None:
            return readout
        return readout._replace(counts=np.ones(len(readout.packed), np.int64))

    def grow(self, size: int) -> None:
        """Stops a file that outgrows the memory while there is room to say so."""
        self._held += size
        if self._held >= self._next_check:
            self._next_check = self._held + self._held // 4
            reserve(self._held + 1, "reading more of the counts")
