"""Bits in rows. Packed, qubit q is at position q % 8 of byte q // 8, as in stim."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from . import checks
from .limits import reserve
from .types import Array, Endian


def byte_count(bits: int) -> int:
    return (bits + 7) // 8


def word_count(bits: int) -> int:
    return (bits + 63) // 64


def inverse_dimension(n: int) -> float:
    """1/d, which underflows harmlessly where d would overflow."""
    return math.ldexp(1.0, -n)


def scaled(value: float, exponent: int) -> float:
    """value * 2**exponent, infinite on overflow."""
    try:
        return math.ldexp(value, exponent)
    except OverflowError:
        return math.copysign(math.inf, value)


def to_words(packed: Array) -> Array:
    """Packed bytes, padded to rows of 64-bit words."""
    words = np.zeros((*packed.shape[:-1], (packed.shape[-1] + 7) // 8), np.uint64)
    words.view(np.uint8)[..., : packed.shape[-1]] = packed
    return words


def to_bytes(words: Array, bits: int) -> Array:
    return np.ascontiguousarray(np.ascontiguousarray(words).view(np.uint8)[..., : byte_count(bits)])


def pack(bits: Array) -> Array:
    return np.packbits(bits, axis=-1, bitorder="little")


def pack_words(bits: Array) -> Array:
    return to_words(pack(bits))


def unpack(packed: Array, bits: int) -> Array:
    """Bytes or words as one 0 or 1 per bit."""
    as_bytes = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=bits, bitorder="little")


def check_padding(packed: Array, n: int) -> None:
    if n % 8 and packed[:, -1].max(initial=0) >> n % 8:
        row = (packed[:, -1] >> n % 8).argmax()
        raise ValueError(
            f"row {row} of packed has bits past qubit {n - 1}; are its bytes in another order?"
        )


def reverse(packed: Array, bits: int) -> Array:
    return pack(np.unpackbits(packed[..., ::-1].copy(), axis=-1, bitorder="big")[..., -bits:])


def to_indices(packed: Array, bits: int) -> Array:
    """The big-endian index of each row, for at most 62 bits."""
    return np.asarray(unpack(packed, bits) @ (1 << np.arange(bits - 1, -1, -1, dtype=np.int64)))


def from_integers(values: Array, bits: int, endian: Endian) -> Array:
    """Packed rows from non-negative integers that fit `bits`, and 64."""
    unpacked = unpack(values.astype(np.uint64).reshape(-1, 1), bits)
    return pack(unpacked if endian == "little" else unpacked[:, ::-1])


def reorder(array: Array, endian: Endian) -> Array:
    """A vector or square matrix, from big-endian order to `endian` or back."""
    if endian == "big":
        return array
    n = array.shape[0].bit_length() - 1
    if array.ndim == 1:
        # Two half reversals and a transposition, which is kinder to the cache than n axes.
        rows, columns = _reversal(n // 2), _reversal(n - n // 2)
        return np.asarray(array.reshape(len(rows), -1)[rows].T[columns].reshape(-1))
    order = _reversal(n)
    return np.ascontiguousarray(array[np.ix_(order, order)])


def _reversal(bits: int) -> Array:
    return np.arange(1 << bits).reshape((2,) * bits).T.reshape(-1)


def pack_digits(value: Any, name: str, base: int, whole_words: bool = False) -> Array:
    """The bit planes of a (rows, qubits) array of integers below `base`, which is 2 or 3."""
    array = native = checks.numeric(value, name)
    reserve(array.size // 4 + (0 if array.flags.c_contiguous else array.nbytes), name)
    if array.dtype.kind in "fc" or not (array.flags.c_contiguous and array.dtype.isnative):
        native = _as_integers(array, name, base)
    planes, seen = _core.pack(native.view(f"u{native.itemsize}"), base - 1, whole_words)
    if seen >> (base - 1) or (base == 3 and (planes[0] & planes[1]).any()):
        raise _bad_digit(array, name, base)
    return planes


def _as_integers(array: Array, name: str, base: int) -> Array:
    if array.dtype.kind in "fc":
        if not np.isin(array, range(base)).all():
            raise _bad_digit(array, name, base)
        array = array.real.astype(np.uint8)
    return np.ascontiguousarray(array, array.dtype.newbyteorder("="))


def _bad_digit(array: Array, name: str, base: int) -> ValueError:
    values = array.view(np.uint8) if array.dtype == bool else array
    row, column = np.argwhere(~np.isin(values, range(base)))[0]
    rule = "0 or 1" if base == 2 else "0 (X), 1 (Y) or 2 (Z)"
    hint = ""
    if base == 2 and np.isin(values, (-1, 1)).all():
        hint = "; these look like ±1 eigenvalues, which (1 - values) // 2 turns into bits"
    return ValueError(
        f"{name} must be {rule}, but row {row}, column {column} is {values[row, column]}{hint}"
    )
