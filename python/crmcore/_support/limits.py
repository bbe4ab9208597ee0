"""The limits of the library, and the check of free memory that precedes large allocations."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from .machine import free_memory

T = TypeVar("T")

MAX_QUBITS = 32_768
MAX_CORE_QUBITS = 32
MAX_SPLIT_QUBITS = 56
MAX_SLICED_QUBITS = 40
MAX_MATRIX_QUBITS = 12
MAX_FACTOR_QUBITS = 12
MAX_HAAR_QUBITS = 10
MAX_TABLE_QUBITS = 14
MAX_SUM_QUBITS = 20
MAX_LOCAL_HAAR_TABLE_QUBITS = 6
MAX_SYNDROME_BITS = 26
MAX_PAIRED_TERMS = 2048
MAX_MPS_BOND = 1024
MAX_ESTIMATE_BOND = 32
MAX_TRANSFER_BOND = 4096
MAX_RANK = 256
MAX_TFIM_QUBITS = 24
MAX_FULL_CHANNEL_QUBITS = 10
MAX_PREPARED_QUBITS = 10
MAX_EVOLUTION_NORM = 10_000
MAX_STIM_TARGETS = 10_000_000
MAX_CIRCUIT_BYTES = 1 << 25
MAX_HEADER_BYTES = 1 << 26
MAX_INFLATED_BYTES = 1 << 28
MAX_FIXED_TERMS = 1 << 24
MAX_LINE = 1 << 24
MAX_DEPTH = 64

# Asking the system costs about 0.1 ms, so small requests are granted unseen.
UNCHECKED_BYTES = 1 << 25


class TooLargeError(ValueError):
    """A job is past one of the stated limits, or past the free memory."""


class NotApplicable(Exception):
    """An engine or an ensemble does not cover the case. `first_that_fits` tries the next one."""


def capability(value: T | None, what: str) -> T:
    """Declines if an ensemble lacks `what`."""
    if value is None:
        raise NotApplicable(f"the ensemble has no {what}")
    return value


def at_most(value: int, limit: int, what: str) -> None:
    """Refuse a size past its limit. `what` completes 'N ...', as in 'qubits in a state'."""
    if value > limit:
        raise TooLargeError(f"{value} {what}: the limit is {limit}")


def reserve(size: int, what: str) -> None:
    """Refuse to go on if `size` more bytes would not fit into memory."""
    if size <= UNCHECKED_BYTES:
        return
    free = free_memory()
    if size > free:
        needed = f"{size / 1e9:.3g} GB" if size < 1 << 80 else f"2**{size.bit_length() - 1} bytes"
        raise TooLargeError(f"{what} needs {needed}, and {max(free, 0) / 1e9:.3g} GB are free")


def first_that_fits(attempts: Iterable[Callable[[], T]], what: str, advice: str = "") -> T:
    """The result of the first attempt that applies and is not too large."""
    reasons = []
    for attempt in attempts:
        try:
            return attempt()
        except (NotApplicable, TooLargeError) as error:
            reasons.append(str(error))
    raise TooLargeError(
        f"{what} is out of reach ({'; '.join(dict.fromkeys(reasons))}). {advice}".rstrip()
    )
