"""All classical bits of one circuit's shots: what every reader of results returns."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._support import bits, checks
from .._support.limits import reserve
from .._support.types import Array, Endian

NO_SHOTS = "the circuit has no shots"
UNMEASURED = -1

# Whether the source says how its registers line up. A sampler's are presumed to be as declared.
Order: TypeAlias = Literal["stated", "presumed", "unknown"]


class Readout(NamedTuple):
    packed: Array  # rows of `width` bits, packed as by stim
    counts: Array | None  # per row; None where each row is one shot
    width: int
    registers: Mapping[str, Sequence[int]] = {}  # the columns of each, from its bit 0 on
    order: Order = "stated"
    spelling: Endian = "big"  # how the source's library writes the value of a register
    needed_endian: bool = False  # whether `spelling` came from the user
    qubits: Sequence[int] = ()  # each column's qubit, where the source numbers qubits, not bits
    last_group: int = 0  # the size of the last register, where only spaces in the keys show it
    has_planned_shots: bool = False  # whether the counts are probabilities times planned shots

    @staticmethod
    def of_bits(rows: Any, counts: Array | None = None) -> Readout:
        """From a 0/1 array (rows, bits)."""
        array = checks.numeric(rows, "outcomes")
        if array.size == 0:
            raise ValueError(NO_SHOTS)
        if array.ndim != 2:
            raise ValueError(f"outcomes must have shape (shots, bits), not {array.shape}")
        return Readout(bits.pack_digits(array, "outcomes", 2)[0], counts, array.shape[1])

    @staticmethod
    def of_registers(parts: Mapping[str, Readout], order: Order, spelling: Endian) -> Readout:
        """From each register's shots, side by side."""
        if not parts:
            raise ValueError("the result holds no measured bits")
        if len({len(part.packed) for part in parts.values()}) > 1:
            shots = ", ".join(f"{name!s:.40} {len(part.packed)}" for name, part in parts.items())
            raise ValueError(f"the registers differ in their numbers of shots: {shots:.200}")
        whole = next(iter(parts.values()))
        if len(parts) > 1:
            width = sum(part.width for part in parts.values())
            reserve(2 * len(whole.packed) * width, "joining the registers")
            columns = np.hstack([bits.unpack(part.packed, part.width) for part in parts.values()])
            whole = whole._replace(packed=bits.pack(columns), width=width)
        return whole._replace(
            registers=consecutive((name, part.width) for name, part in parts.items()),
            order=order if len(parts) > 1 else "stated",
            spelling=spelling,
        )

    @property
    def shots(self) -> int:
        return len(self.packed) if self.counts is None else sum(self.counts.tolist())

    def columns(self, places: Sequence[int]) -> Array:
        """The rows, cut down to the given columns and packed again."""
        if list(places) == list(range(self.width)):
            return self.packed
        reserve(2 * len(self.packed) * self.width, "selecting bits")
        return np.ascontiguousarray(bits.pack(bits.unpack(self.packed, self.width)[:, places]))

    def by_qubit(self, qubits: Sequence[int]) -> Readout:
        """Given each column's qubit, the same bits in the order of their qubits."""
        if len(qubits) != self.width or len(set(qubits)) != self.width:
            raise ValueError(
                f"the outcomes have {self.width} bits, but the measured qubits are {qubits!s:.80}"
            )
        ascending = sorted(range(self.width), key=qubits.__getitem__)
        return self._replace(packed=self.columns(ascending), qubits=sorted(qubits))


def consecutive(sizes: Iterable[tuple[str, int]]) -> dict[str, Sequence[int]]:
    """The columns of registers that follow each other."""
    pairs = list(sizes)
    ends = itertools.accumulate(size for _, size in pairs)
    return {name: range(end - size, end) for (name, size), end in zip(pairs, ends, strict=True)}


def indexed(pieces: Mapping[int, Sequence[int]], size: int = 0) -> list[int]:
    """The columns of a register, from those of its numbered pieces, with a mark if any lack."""
    columns = [column for index in sorted(pieces) for column in pieces[index]]
    return columns + [UNMEASURED] * (len(pieces) < max(size, max(pieces) + 1))


def saved_numbers(value: Any, name: str) -> Array:
    """An array of whole numbers. Some writers spell them as text, or with a point."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biu":
            return array
        array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(f"{name} must be rows of numbers, all of one length") from None
    if not ((abs(array) < 2**31) & (array == np.floor(array))).all():
        raise ValueError(f"{name} must hold small whole numbers, and no null")
    return array.astype(np.int64)
