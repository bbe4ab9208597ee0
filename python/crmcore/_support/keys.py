"""Outcomes and counts as people and other libraries spell them."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from . import bits
from .limits import reserve
from .types import Array, Endian

_BINARY = re.compile(r"[01]+")
_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]+|0[bB][01]+")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_LISTED = re.compile(r"[\[(][-+0-9,\s]*[\])]")
_MAX_COUNT = 2**63 - 1
WIDER = 'if the preparation measures too, pass register= (or --register), such as "crm"'


def _shown(value: object) -> str:
    text = repr(value) if not isinstance(value, int) or abs(value) < 2**200 else hex(value)
    return text if len(text) <= 60 else f"{text[:40]}...{text[-12:]}"


def _from_digits(digits: Sequence[Any], key: object, n: int) -> str:
    if not all(isinstance(digit, (numbers.Real, np.bool_)) for digit in digits):
        raise ValueError(f"outcome {_shown(key)} is not a sequence of bits")
    if any(digit == -1 for digit in digits):
        raise ValueError(
            f"outcome {_shown(key)} holds ±1 values, not bits: map +1 to 0 and −1 to 1"
        )
    if any(digit not in (0, 1) for digit in digits):
        raise ValueError(f"outcome {_shown(key)} holds values other than 0 and 1")
    return _of_width("".join("1" if digit else "0" for digit in digits), key, n)


def _of_width(text: str, key: object, n: int) -> str:
    if len(text) != n:
        hint = ""
        if len(text) < n and isinstance(key, str) and (text == "0" or text[:1] == "1"):
            hint = "; if a spreadsheet dropped leading zeros, export the column as text"
        elif len(text) == 2 * n and " " in str(key):
            hint = "; measure_all() adds a second register, which must be left out"
        elif len(text) > n:
            hint = f"; {WIDER}"
        raise ValueError(
            f"outcome {_shown(key)} has {len(text)} bits, but the setting has {n} qubits{hint}"
        )
    return text


def _from_integer(value: int, key: object, n: int) -> str:
    if value < 0:
        raise ValueError(f"outcome {_shown(key)} is negative; ±1 values are not bits")
    if value >> n:
        raise ValueError(
            f"outcome {_shown(key)} needs {value.bit_length()} bits, but the setting has {n} qubits"
        )
    return format(value, f"0{n}b")


def key_bits(key: object, n: int, endian: Endian) -> str:
    """One character per qubit, qubit 0 first."""
    if isinstance(key, (tuple, list)) or (isinstance(key, np.ndarray) and key.ndim == 1):
        text = _from_digits(list(key), key, n)
    elif isinstance(key, numbers.Integral):
        text = _from_integer(int(key), key, n)
    elif isinstance(key, str):
        text = "".join(key.split())
        if _BINARY.fullmatch(text):
            text = _of_width(text, key, n)
        elif _PREFIXED.fullmatch(text):
            text = _from_integer(int(text, 0), key, n)
        elif _LISTED.fullmatch(key.strip()):
            text = _from_digits([int(d[:9]) for d in re.findall(r"-?[0-9]+", key)], key, n)
        else:
            raise ValueError(f"outcome {_shown(key)} {_why_not_bits(text)}")
    elif isinstance(key, numbers.Real):
        raise ValueError(f"outcome {_shown(key)} {_why_not_bits(str(float(key)))}")
    else:
        raise TypeError(
            f"an outcome must be a string, an integer or a tuple, not {type(key).__name__}"
        )
    return text if endian == "big" else text[::-1]


def groups(key: object) -> list[int]:
    """The sizes of a key's groups of bits, from the left. A number shows none."""
    if isinstance(key, (tuple, list, np.ndarray)):
        return [len(key)]
    if isinstance(key, str) and _LISTED.fullmatch(key.strip()):
        return [len(re.findall(r"[0-9]+", key))]
    is_bits = isinstance(key, str) and _BINARY.fullmatch("".join(key.split()))
    return [len(group) for group in str(key).split()] if is_bits else []


def _why_not_bits(text: str) -> str:
    if "-1" in text and set(text) <= set("+-1,"):
        return "holds ±1 values, not bits: map +1 to 0 and −1 to 1"
    if text.isdecimal():
        return (
            "is not a bit string; write an integer outcome with 0x, since decimal text is ambiguous"
        )
    if _NUMBER.fullmatch(text.replace(",", ".")):
        return "looks like a bit string that a spreadsheet turned into a number; export it as text"
    return "is not a bit string"


def count_value(value: object, key: object) -> int:
    return whole_number(value, f"the count of outcome {_shown(key)}")


def whole_number(value: object, name: str) -> int:
    number: Any = value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        number = value.item()
    if isinstance(number, str):
        text = number.strip()
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            raise ValueError(f"{name} is {text!r}, which is ambiguous: drop the separator")
        text = re.sub(r",(?=[0-9]+$)", ".", text, count=1)
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{name} is {_shown(value)}, which is not a plain number")
        number = Decimal(text)
    elif isinstance(number, bool) or not isinstance(number, (numbers.Real, Decimal)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if number != number or abs(number) > _MAX_COUNT:
        raise ValueError(f"{name} is {_shown(value)}; it must be finite and below 2**63")
    if number < 0:
        raise ValueError(f"{name} is negative ({value}): pass raw counts, not quasi-counts")
    if number != int(number):
        raise ValueError(f"{name} is {value}: pass whole counts, not probabilities")
    return int(number)


def pack_bit_strings(texts: Iterable[str], n: int) -> Array:
    characters = np.frombuffer("".join(texts).encode(), np.uint8).reshape(-1, n)
    return bits.pack(characters & 1)


def bit_strings(packed: Array, n: int, endian: Endian) -> list[str]:
    text = (bits.unpack(packed, n)[:, :: 1 if endian == "big" else -1] + 48).tobytes().decode()
    return [text[start : start + n] for start in range(0, len(text), n)]


def pack_keys(keys: Sequence[Any], n: int, endian: Endian) -> Array:
    reserve(3 * len(keys) * n, "the outcomes as text")
    if all(type(key) is str and len(key) == n for key in keys):
        text = "".join(keys).encode("ascii", "replace")
        characters = np.frombuffer(text, np.uint8).reshape(-1, n)
        if ((characters | 1) == ord("1")).all():
            return bits.pack((characters if endian == "big" else characters[:, ::-1]) & 1)
    if all(type(key) is str for key in keys):  # Shots repeat, so each spelling is read once.
        known = {key: key_bits(key, n, endian) for key in dict.fromkeys(keys)}
        return pack_bit_strings(map(known.__getitem__, keys), n)
    return pack_bit_strings([key_bits(key, n, endian) for key in keys], n)


def pack_counts(values: Sequence[Any], keys: Sequence[Any]) -> Array:
    if not all(type(value) is int and 0 <= value <= _MAX_COUNT for value in values):
        values = [count_value(value, key) for value, key in zip(values, keys, strict=True)]
    return np.array(values, np.int64)
