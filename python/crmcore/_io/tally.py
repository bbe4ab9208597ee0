"""What the readers of count files have in common: naming circuits, and collecting their rows."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support.limits import reserve
from .._support.types import Array, Endian

_NAME = re.compile(
    r"(?:.*[/\\])?(?:circuit[-_ ]?)?([0-9]{1,18})(?:[.,]0+)?(?:\.[a-z][a-z0-9]*|\.01)*",
    re.IGNORECASE,
)


class Rows(NamedTuple):
    packed: Array
    counts: Array

    @staticmethod
    def join(parts: list[Rows]) -> Rows:
        return parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the place in front of an error. In a file, a wrong type is a bad value like any other."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if type(error).__module__.startswith("crmcore") else ValueError
        raise kind(f"{place}: {error}") from None
    except TypeError as error:
        raise ValueError(f"{place}: {error}") from None


def is_circuit_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name.strip()[-300:]))


class Tally:
    def __init__(self, circuits: int, n: int, endian: Endian) -> None:
        self.circuits, self.n, self.endian = circuits, n, endian
        self.rows: dict[int, Rows] = {}
        self._held, self._next_check = 0, 1 << 25

    def index(self, name: object) -> int:
        """The circuit that a number, "12", "circuit_0012" or "circuits/circuit_0012.qasm" names."""
        match = None if isinstance(name, bool) else _NAME.fullmatch(str(name).strip()[-300:])
        if not match:
            raise ValueError(f"{name!r:.60} is not the number or the file name of a circuit")
        if int(match[1]) >= self.circuits:
            raise ValueError(
                f"there are results for circuit {int(match[1])}, but the experiment has only the circuits 0 to {self.circuits - 1}"
            )
        return int(match[1])

    def add(self, index: int, rows: Rows) -> None:
        if index in self.rows:
            raise ValueError(f"circuit {index} is listed twice")
        self.rows[index] = rows

    def grow(self, size: int) -> None:
        """Stops a file that outgrows the memory while there is room to say so."""
        self._held += size
        if self._held >= self._next_check:
            self._next_check = self._held + self._held // 4
            reserve(self._held + 1, "reading more of the counts")
