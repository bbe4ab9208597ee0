"""What the readers of count files have in common: naming circuits, and collecting their rows."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._support.limits import reserve
from .._support.types import Array, Endian

_NAME = re.compile(
    r"(?:.*[/\\])?(?:circuit[-_ ]?)?([0-9]{1,18})(?:[.,]0+)?(?:\.[a-z][a-z0-9]*|\.01)*",
    re.IGNORECASE,
)
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+?[0-9]{1,2}")  # as spreadsheets write numbers


class Rows(NamedTuple):
    packed: Array
    counts: Array

    @staticmethod
    def join(parts: list[Rows]) -> Rows:
        return parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the place in front of an error. In a file, a wrong type is a bad value, too."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if type(error).__module__.startswith("crmcore") else ValueError
        raise kind(f"{place}: {error}") from None
    except TypeError as error:
        raise ValueError(f"{place}: {error}") from None


def is_circuit_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name.strip()[-300:]))


def _is_repeated(rows: Rows, spellings: Array) -> bool:
    packed, counts = rows
    if counts.max() > 1:
        order = np.argsort(spellings)
        twins = np.flatnonzero(spellings[order[1:]] == spellings[order[:-1]])
        return bool((packed[order[twins]] == packed[order[twins + 1]]).all(axis=1).any())
    # Rows that are single shots may repeat, but not the whole list, if chance cannot explain that.
    half = len(counts) // 2
    if not np.array_equal(spellings[:half], spellings[half:]):
        return False
    distinct = len(np.unique(spellings))
    return half * math.log2(distinct) >= 30 or (distinct == half >= 3 and packed.size >= 16)


class Tally:
    def __init__(self, circuits: int, n: int, endian: Endian) -> None:
        self.circuits, self.n, self.endian = circuits, n, endian
        self.rows: dict[int, Rows] = {}
        self._held, self._next_check = 0, 1 << 25

    def index(self, name: object) -> int:
        """The circuit that a number, "12", "circuit_0012" or "circuits/circuit_0012.qasm" names."""
        text = str(name).strip()[-300:]
        if _SCIENTIFIC.fullmatch(text):
            text = format(Decimal(text), "f")
        match = _NAME.fullmatch(text)
        if not match:
            raise ValueError(f"{name!r:.60} is not the number or the file name of a circuit")
        if int(match[1]) >= self.circuits:
            raise ValueError(
                f"there are results for circuit {int(match[1])}, "
                f"but the experiment has only the circuits 0 to {self.circuits - 1}"
            )
        return int(match[1])

    def add(self, index: int, rows: Rows) -> None:
        if index in self.rows:
            raise ValueError(f"circuit {index} is listed twice")
        self.rows[index] = rows

    def add_table(self, index: int, rows: Rows, spellings: Array) -> None:
        """For formats with one row per outcome. `spellings` hashes the text of each outcome."""
        if _is_repeated(rows, spellings):
            raise ValueError(f"circuit {index} is listed twice: an outcome has two rows")
        self.add(index, rows)

    def grow(self, size: int) -> None:
        """Stops a file that outgrows the memory while there is room to say so."""
        self._held += size
        if self._held >= self._next_check:
            self._next_check = self._held + self._held // 4
            reserve(self._held + 1, "reading more of the counts")
