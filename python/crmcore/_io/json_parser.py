"""A JSON parser for results.

A dictionary of ten million keys would take gigabytes, so the structure is walked here, the native
scanner packs runs of counts as they pass, and `json` decodes runs of shots and the other scalars.
"""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from .. import _core
from .._interop.entries import Entries, Rows
from .._support import keys
from .._support.limits import MAX_DEPTH, MAX_LINE, MAX_QUBITS, at_most
from .tally import Tally

_SPACE = re.compile(rb"[ \t\r\n]*")
_SCALAR = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\w]+')
_SHOTS = re.compile(rb'(?:\s*(?:[0-9]+|"[\w ]*"|\[[0-9,"\s]*\])\s*,){1,4096}')
_DECODER = json.JSONDecoder(parse_float=Decimal)
# A Python object in a list or a pair, with its share of the container.
_OBJECT_BYTES = 160


class Parser:
    def __init__(self, chunks: Iterator[bytes], tally: Tally) -> None:
        self._chunks, self._tally = chunks, tally
        self._buffer, self._at, self._lines_before = b"", 0, 0
        self._is_faulty = False

    def values(self) -> Iterator[Any]:
        """One value, or one per line."""
        while self._peek():
            yield self._value(0)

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

    def _peek(self) -> bytes:
        while True:
            self._at = _SPACE.match(self._buffer, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._buffer) or not self._refill():
                return self._buffer[self._at : self._at + 1]

    def _take(self, options: bytes) -> bytes:
        if not (found := self._peek()) or found not in options:
            raise self._error(" or ".join(f"'{chr(option)}'" for option in options))
        self._at += 1
        return found

    def _scalar(self) -> Any:
        self._peek()
        while True:
            match = _SCALAR.match(self._buffer, self._at)
            is_open = match.end() == len(self._buffer) if match else self._peek() == b'"'
            if not (is_open and self._refill()):
                break
        try:
            value = _DECODER.decode(match[0].decode() if match else "")
        except (ValueError, ArithmeticError):
            raise self._error("a value") from None
        self._at += len(match[0]) if match else 0
        self._tally.grow(_OBJECT_BYTES + (len(value) if isinstance(value, str) else 0))
        return value

    def _value(self, depth: int) -> Any:
        at_most(depth, MAX_DEPTH, "levels of nesting in JSON")
        if self._peek() == b"{":
            return self._object(depth)
        if self._peek() != b"[":
            return self._scalar()
        self._take(b"[")
        items: list[Any] = []
        self._tally.grow(_OBJECT_BYTES)
        if self._peek() == b"]":
            self._take(b"]")
            return items
        while True:
            while run := self._shots():
                items += run
            items.append(self._value(depth + 1))
            if self._take(b",]") == b"]":
                return items

    def _shots(self) -> list[Any]:
        """Items that are plain numbers, strings or lists of numbers, up to a comma."""
        if self._is_faulty or not (match := _SHOTS.match(self._buffer, self._at)):
            return []
        try:
            items: list[Any] = json.loads(b"[%b]" % match[0][:-1])
        except ValueError:
            self._is_faulty = True  # Going on item by item finds the line.
            return []
        self._at = match.end()
        self._tally.grow(64 * len(items) + 8 * match[0].count(b",") + len(match[0]))
        return items

    def _object(self, depth: int) -> Entries:
        self._take(b"{")
        tally, expected = self._tally, self._tally.expected
        result = Entries([], expected.width, expected.endian or "big")
        tally.grow(_OBJECT_BYTES)
        if self._peek() == b"}":
            self._take(b"}")
            return result
        while True:
            self._at, (packed, counts) = _core.scan_json_entries(
                self._buffer, self._at, result.width, result.endian == "little"
            )
            if len(counts):
                result.packed.append(Rows(packed.copy(), counts.copy()))  # without spare capacity
                tally.grow(packed.nbytes + counts.nbytes)
            if self._peek() != b'"':
                raise self._error("a key in double quotes")
            key = self._scalar()
            if expected.may_be_wider and not (result.pairs or result.packed):
                result.width = min(max(result.width, sum(keys.groups(key))), MAX_QUBITS)
            self._take(b":")
            result.pairs.append((key, self._value(depth + 1)))
            if self._take(b",}") == b"}":
                break
        if len(result.pairs) > 64:  # Pack them now if they are counts; else the error comes later.
            with contextlib.suppress(ValueError, TypeError):
                rest = Entries(result.pairs[1:]).rows(result.width, result.endian)
                result.packed, result.pairs = [*result.packed, rest], result.pairs[:1]
        return result
