"""A JSON object or a mapping, as the readers of results see it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support import bits, keys
from .._support.types import Array, Endian


class Rows(NamedTuple):
    packed: Array
    counts: Array

    @staticmethod
    def join(parts: list[Rows]) -> Rows:
        return parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))


def is_nested(value: Any) -> bool:
    return isinstance(value, (list, Entries, Mapping))


class Entries:
    """Pairs of a key and a value. Unlike a dictionary, this keeps repeated keys.

    A parser may hand over runs of `outcome: count` already packed, at `width` bits in the order
    `endian`, so that ten million of them need no Python objects.
    """

    def __init__(self, pairs: list[tuple[Any, Any]], width: int = 0, endian: Endian = "big"):
        self.pairs, self.width, self.endian = pairs, width, endian
        self.packed: list[Rows] = []

    @staticmethod
    def of(value: Any, name: str) -> Entries:
        if isinstance(value, Mapping):
            return Entries(list(value.items()))
        if not isinstance(value, Entries):
            raise ValueError(f"{name} must be a mapping, not {value!r:.40}")
        return value

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r:.20}: ..." for key, _ in self.pairs[:3]) + "}"

    @cached_property
    def _fields(self) -> dict[str, list[Any]]:
        fields: dict[str, list[Any]] = {}
        for key, value in self.pairs:
            if isinstance(key, str) and not key[:1].isdigit():
                fields.setdefault(re.sub(r"[-_\s]", "", key.lower()), []).append(value)
        return fields

    def get(self, *names: str) -> Any:
        """The first of these fields that is not null. Letter case and underscores do not count."""
        for name in names:
            values = self._fields.get(name, [None])
            if len(values) > 1:
                raise ValueError(f"the field {name} is listed twice in one object")
            if values[0] is not None:
                return values[0]
        return None

    def inside(self, *names: str) -> Entries:
        """The object in a field; empty if there is none."""
        value = self.get(*names)
        return Entries.of(value if isinstance(value, (Entries, Mapping)) else {}, names[0])

    def named(self) -> dict[str, Any]:
        """For objects whose keys are the user's own names."""
        result = {str(key): value for key, value in self.pairs}
        if len(result) < len(self.pairs):
            raise ValueError("a register is listed twice")
        return result

    def items(self) -> list[tuple[Any, Any]]:
        """All pairs, with the packed ones as bit strings again."""
        items: list[tuple[Any, Any]] = []
        for packed, counts in self.packed:
            names = keys.bit_strings(packed, self.width, self.endian)
            items += zip(names, counts.tolist(), strict=True)
        return items + self.pairs

    def rows(self, width: int, endian: Endian) -> Rows:
        """All pairs as outcomes and counts. Packed numbers may be widened, never cut."""
        names, values = [key for key, _ in self.pairs], [value for _, value in self.pairs]
        own = Rows(keys.pack_keys(names, width, endian), keys.pack_counts(values, names))
        if not self.packed or (width, endian) == (self.width, self.endian):
            return Rows.join([*self.packed, own])
        if width < self.width:
            raise ValueError(f"the outcomes have {width} bits, but {self.width} are needed")
        packed, counts = Rows.join(self.packed)
        lowest_first = packed if self.endian == "little" else bits.reverse(packed, self.width)
        padded = np.pad(lowest_first, ((0, 0), (0, bits.byte_count(width) - packed.shape[1])))
        ordered = padded if endian == "little" else bits.reverse(padded, width)
        return Rows.join([Rows(ordered, counts), own])
