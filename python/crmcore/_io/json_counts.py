"""Counts in JSON and JSON Lines.

A dictionary of ten million keys would take gigabytes, so the structure is walked here, the native
scanner packs runs of plain entries as they pass, and `json` decodes the remaining scalars.
"""

from __future__ import annotations

import contextlib
import json
import re
import zlib
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support import keys
from .._support.limits import MAX_DEPTH, MAX_LINE, at_most
from .tally import Rows, Tally, is_circuit_name, located

_SPACE = re.compile(rb"[ \t\r\n]*")
_SCALAR = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\w]+')
_COUNT_FIELDS = (
    "counts",
    "measurementcounts",
    "measurement_counts",
    "results",
    "circuits",
    "memory",
    "data",
)
_NAME_FIELDS = ("circuit", "index", "file", "name")
# A Python object in a list or a pair, with its share of the container.
_OBJECT_BYTES = 160


class _Object(NamedTuple):
    scanned: list[Rows]
    pairs: list[tuple[str, Any]]  # Unlike a dictionary, this keeps repeated keys.

    def field(self, names: tuple[str, ...]) -> Any:
        found = [
            (names.index(key.lower()), value) for key, value in self.pairs if key.lower() in names
        ]
        if len({rank for rank, _ in found}) < len(found):
            raise ValueError("a field is listed twice in one object")
        return min(found, key=lambda pair: pair[0])[1] if found else None

    def rows(self, tally: Tally) -> Rows:
        names, values = [key for key, _ in self.pairs], [value for _, value in self.pairs]
        own = Rows(keys.pack_keys(names, tally.n, tally.endian), keys.pack_counts(values, names))
        return Rows.join([*self.scanned, own])


class _Parser:
    def __init__(self, chunks: Iterator[bytes], tally: Tally) -> None:
        self._chunks, self._tally = chunks, tally
        self._buffer, self._at, self._lines_before = b"", 0, 0

    def _refill(self) -> bool:
        chunk = next(self._chunks, b"")
        if chunk:
            at_most(len(self._buffer) - self._at, MAX_LINE, "or more bytes in one JSON value")
            self._lines_before += self._buffer.count(b"\n", 0, self._at)
            self._buffer, self._at = self._buffer[self._at :] + chunk, 0
        return bool(chunk)

    def _error(self, expected: str) -> ValueError:
        line = self._lines_before + self._buffer.count(b"\n", 0, self._at) + 1
        found = self._buffer[self._at : self._at + 20].decode(errors="replace")
        seen = f"found {found!r}" if found else "but the file ends; is it truncated?"
        return ValueError(f"line {line}: invalid JSON: expected {expected}, {seen}")

    def peek(self) -> bytes:
        while True:
            self._at = _SPACE.match(self._buffer, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._buffer) or not self._refill():
                return self._buffer[self._at : self._at + 1]

    def _take(self, options: bytes) -> bytes:
        if not (found := self.peek()) or found not in options:
            raise self._error(" or ".join(f"'{chr(option)}'" for option in options))
        self._at += 1
        return found

    def _scalar(self) -> Any:
        self.peek()
        while True:
            match = _SCALAR.match(self._buffer, self._at)
            is_open = match.end() == len(self._buffer) if match else self.peek() == b'"'
            if not (is_open and self._refill()):
                break
        try:
            value = json.loads(match[0] if match else b"", parse_float=Decimal)
        except (ValueError, ArithmeticError):
            raise self._error("a value") from None
        self._at += len(match[0]) if match else 0
        self._tally.grow(_OBJECT_BYTES + (len(value) if isinstance(value, str) else 0))
        return value

    def value(self, depth: int = 0) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in JSON")
        if self.peek() == b"{":
            return self._object(depth)
        if self.peek() != b"[":
            return self._scalar()
        self._take(b"[")
        items: list[Any] = []
        self._tally.grow(_OBJECT_BYTES)
        if self.peek() == b"]":
            self._take(b"]")
            return items
        while True:
            items.append(self.value(depth + 1))
            if self._take(b",]") == b"]":
                return items

    def _object(self, depth: int) -> _Object:
        self._take(b"{")
        tally, result = self._tally, _Object([], [])
        tally.grow(_OBJECT_BYTES)
        if self.peek() == b"}":
            self._take(b"}")
            return result
        while True:
            self._at, (packed, counts) = _core.scan_json_entries(
                self._buffer, self._at, tally.n, tally.endian == "little"
            )
            if len(counts):
                result.scanned.append(Rows(packed.copy(), counts.copy()))  # without spare capacity
                tally.grow(packed.nbytes + counts.nbytes)
            if self.peek() != b'"':
                raise self._error("a key in double quotes")
            key = self._scalar()
            self._take(b":")
            result.pairs.append((key, self.value(depth + 1)))
            if self._take(b",}") == b"}":
                break
        if len(result.pairs) > 64:  # Pack them now if they are counts; else the error comes later.
            with contextlib.suppress(ValueError, TypeError):
                return _Object([result.rows(tally)], [])
        return result


def _is_nested(value: Any) -> bool:
    return isinstance(value, (list, _Object))


def _is_shots(items: list[Any]) -> bool:
    """Whether a list holds one circuit's outcomes, as strings or lists of bits."""
    first = items[0] if items else ""
    return isinstance(first, str) or (
        isinstance(first, list) and bool(first) and type(first[0]) is int
    )


class _Interpreter:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._position = 0
        self._styles: set[bool] = set()  # whether circuits are named
        self._table: dict[int, list[tuple[str, Any]]] = {}  # from objects that are rows

    def collection(self, value: Any, name: object = None) -> None:
        """One circuit's results, or any number of circuits."""
        if isinstance(value, list) and name is None and not _is_shots(value):
            for item in value:
                self.collection(item)
        elif isinstance(value, _Object) and (inner := value.field(_COUNT_FIELDS)) is not None:
            own = value.field(_NAME_FIELDS[:3])
            label = value.field(_NAME_FIELDS[3:])
            if (
                own is None
                and name is None
                and isinstance(label, str)
                and is_circuit_name(label)
                and "circuit_" in label
            ):
                own = label
            if None not in (own, name) and self._tally.index(own) != self._tally.index(name):
                raise ValueError(f"the entry for circuit {name} says that it is circuit {own}")
            self.collection(inner, name if own is None else own)
        elif isinstance(value, _Object) and (outcome := value.field(("outcome",))) is not None:
            index = self._tally.index(value.field(_NAME_FIELDS) if name is None else name)
            self._table.setdefault(index, []).append((outcome, value.field(("count",))))
        elif (
            isinstance(value, _Object)
            and name is None
            and any(_is_nested(v) for _, v in value.pairs)
        ):
            if value.scanned:
                raise ValueError("an object mixes counts with circuits")
            for key, item in value.pairs:
                self.collection(item, key)
        else:
            self._circuit(value, name)

    def _circuit(self, value: Any, name: object) -> None:
        tally = self._tally
        self._styles.add(name is not None)
        if len(self._styles) > 1:
            raise ValueError("some results name their circuit and others do not")
        index = tally.index(self._position if name is None else name)
        self._position += 1
        with located(f"circuit {index}"):
            if isinstance(value, list):
                rows = Rows(
                    keys.pack_keys(value, tally.n, tally.endian), np.ones(len(value), np.int64)
                )
            elif isinstance(value, _Object):
                rows = value.rows(tally)
            else:
                raise ValueError(f"expected a mapping of outcomes to counts, not {value!r:.40}")
        tally.add(index, rows)

    @property
    def by_position(self) -> bool:
        return False in self._styles

    def finish(self) -> None:
        for index, pairs in self._table.items():
            with located(f"circuit {index}"):
                rows = _Object([], pairs).rows(self._tally)
            spellings = np.array([zlib.crc32(repr(key).encode()) for key, _ in pairs])
            self._tally.add_table(index, rows, spellings)


def read_json(chunks: Iterator[bytes], tally: Tally, name: object = None) -> bool:
    """Reads one value, or one per line. Returns whether circuits went by position."""
    parser, interpreter = _Parser(chunks, tally), _Interpreter(tally)
    while parser.peek():
        interpreter.collection(parser.value(), name)
    interpreter.finish()
    return interpreter.by_position
