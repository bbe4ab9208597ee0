"""The limits of the library, and the check of free memory that precedes large allocations."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

MAX_QUBITS = 32_768
MAX_CORE_QUBITS = 32
MAX_MATRIX_QUBITS = 12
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
MAX_STIM_TARGETS = 10_000_000
MAX_CIRCUIT_BYTES = 1 << 25
MAX_HEADER_BYTES = 1 << 26
MAX_INFLATED_BYTES = 1 << 28
MAX_LINE = 1 << 24
MAX_DEPTH = 64

# Asking the system costs about 0.1 ms, so small requests are granted unseen.
_UNCHECKED_BYTES = 1 << 25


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
    if size <= _UNCHECKED_BYTES:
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


def free_memory(root: Path = Path("/")) -> int:
    """The least room that the machine, the container and the process's own limits leave."""
    caps = [1 << 46, *_machine_room(root), *_container_room(root), *_process_room(root)]
    if text := os.environ.get("CRMCORE_MAX_MEMORY"):
        try:
            caps.append(int(float(text)))
        except (ValueError, OverflowError):
            raise ValueError(
                f"CRMCORE_MAX_MEMORY must be a number of bytes, not {text!r}"
            ) from None
    return min(caps)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _field(text: str, name: str) -> int:
    match = re.search(rf"^{name}:?\s+(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else 0


def _machine_room(root: Path) -> Iterator[int]:
    if available := _field(_read(root / "proc/meminfo"), "MemAvailable"):
        yield 1024 * available
    elif sys.platform != "win32":
        with contextlib.suppress(ValueError, OSError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _container_room(root: Path) -> Iterator[int]:
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            mount, limit, usage, cache = "", "memory.max", "memory.current", "inactive_file"
        elif "memory" in controllers.split(","):
            mount, limit, usage = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes"
            cache = "total_inactive_file"
        else:
            continue
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            if (cap := _read(folder / limit).strip()).isdigit():
                used = int(_read(folder / usage) or 0)
                yield int(cap) - used + _field(_read(folder / "memory.stat"), cache)


def _process_room(root: Path) -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        status = _read(root / "proc/self/status")
        for kind, name in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield cap - 1024 * _field(status, name)
