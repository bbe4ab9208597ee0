"""Results in JSON and JSON Lines: finding each circuit's, inside whatever wraps them."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._interop import ionq_results, plain_results
from .._interop.entries import Entries, is_nested
from .._interop.plain_results import Expected
from .._interop.result_readers import KNOWN_LAYOUTS, layout_of, read_circuit
from .._interop.selection import OWN_REGISTER, PLAIN_REGISTER
from .json_parser import Parser
from .tally import Found, Tally, check_rows, is_circuit_name, located

# Fields that wrap results. The first that is present is taken.
_WRAPPERS = (
    *("counts", "measurementcounts", "results", "circuits", "memory", "data", "measurements"),
    *("pubresults", "result", "histogram", "probabilities"),
)
_NAME_FIELDS = ("circuit", "index", "file")


def _is_shots(items: list[Any]) -> bool:
    """Whether a list holds one circuit's outcomes, as strings or lists of bits."""
    first = items[0] if items else ""
    return isinstance(first, str) or (
        isinstance(first, list) and bool(first) and type(first[0]) is int
    )


def _unknown(value: Any) -> ValueError:
    return ValueError(
        f"expected a mapping of outcomes to counts, not {value!r:.70}; {KNOWN_LAYOUTS}"
    )


class _Interpreter:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.found: list[Found] = []
        self._table: dict[int | None, list[tuple[Any, Any]]] = {}  # from objects that are rows

    def collect(self, value: Any, name: object, expected: Expected) -> None:
        """One circuit's results, or any number of circuits."""
        if isinstance(value, Entries):
            self._object(value, name, expected)
        elif isinstance(value, list) and not _is_shots(value):
            for item in value:
                self.collect(item, name, expected)
        else:
            self._circuit(value, name, expected)

    def _own_name(self, entries: Entries, name: object) -> object:
        own, label = entries.get(*_NAME_FIELDS), entries.get("name")
        is_file = isinstance(label, str) and is_circuit_name(label) and "circuit_" in label
        if own is None and name is None and is_file:
            return label
        if None not in (own, name) and self._tally.index(own) != self._tally.index(name):
            raise ValueError(f"the entry for circuit {name} says that it is circuit {own}")
        return name if own is None else own

    def _object(self, entries: Entries, name: object, expected: Expected) -> None:
        nested = [key for key, value in entries.pairs if is_nested(value)]
        wrappers = (*_WRAPPERS, "value") if entries.get("type") else _WRAPPERS
        inner = next(filter(is_nested, map(entries.get, wrappers)), None) if nested else None
        if (shots := entries.get("shots")) is not None and not is_nested(shots):
            expected = expected._replace(shots=shots)
        by_circuit = any(map(is_circuit_name, nested))
        has_registers = OWN_REGISTER in nested or PLAIN_REGISTER in nested
        if inner is None and (outcome := entries.get("outcome")) is not None:
            own = entries.get(*_NAME_FIELDS, "name") if name is None else name
            index = None if own is None else self._tally.index(own)
            self._table.setdefault(index, []).append((outcome, entries.get("count")))
        elif nested and (
            layout := layout_of(entries, has_registers or (inner is None and not by_circuit))
        ):
            self._circuit(entries, self._own_name(entries, name), expected, layout.read)
        elif inner is not None:
            self.collect(inner, self._own_name(entries, name), expected)
        elif not nested:
            self._circuit(entries, name, expected)
        elif entries.packed:
            raise ValueError("an object mixes counts with circuits")
        elif ionq_results.is_batch(entries):
            self.collect([item for _, item in entries.pairs], name, expected)
        elif name is None and by_circuit:
            for key, item in entries.pairs:
                self.collect(item, key, expected)
        else:
            raise ValueError(
                f"{nested[0]!r:.60} is not the number or the file name of a circuit, nor a field "
                f"of a known layout; {KNOWN_LAYOUTS}"
            )

    def _circuit(self, value: Any, name: object, expected: Expected, read: Any = None) -> None:
        index = None if name is None else self._tally.index(name)
        with located(self._tally.place(index, len(self.found))):
            if isinstance(value, list):
                readout = plain_results.read_keys(value, None, expected)
            elif not isinstance(value, Entries) or not (read or _may_be_counts(value)):
                raise _unknown(value)
            else:
                readout = (read or read_circuit)(value, expected)
        self.found.append(Found(index, readout))

    def finish(self) -> list[Found]:
        for index, pairs in self._table.items():
            with located(self._tally.place(index, len(self.found))):
                readout = plain_results.read_counts(Entries(pairs), self._tally.expected)
            check_rows(index, readout, np.array([zlib.crc32(repr(k).encode()) for k, _ in pairs]))
            self.found.append(Found(index, readout))
        return self.found


def _may_be_counts(entries: Entries) -> bool:
    """Every spelling of an outcome has a digit before any letter."""
    return (
        bool(entries.packed)
        or not entries.pairs
        or not all(k[:1].isalpha() for k, _ in entries.pairs)
    )


def read_json(chunks: Iterator[bytes], tally: Tally) -> list[Found]:
    interpreter = _Interpreter(tally)
    for value in Parser(chunks, tally).values():
        interpreter.collect(value, None, tally.expected)
    return interpreter.finish()
