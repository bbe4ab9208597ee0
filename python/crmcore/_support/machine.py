"""The memory and the processors that this process may use. `root` lets a test stand in for /."""

from __future__ import annotations

import contextlib
import math
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())  # The names of processes and groups are any bytes.
    except OSError:
        return ""


def _field(text: str, name: str) -> int:
    match = re.search(rf"^{name}:?\s+(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else 0


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's control groups, version 1 or 2, and of the groups above."""
    for controllers, group in re.findall(r"(?m)^\d+:(.*?):/(.*)", _read(root / "proc/self/cgroup")):
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            yield from (mount / level for level in (Path(group), *Path(group).parents))


def _machine_room(root: Path) -> Iterator[int]:
    if available := _field(_read(root / "proc/meminfo"), "MemAvailable"):
        yield 1024 * available
    elif sys.platform != "win32":
        with contextlib.suppress(ValueError, OSError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _container_room(root: Path) -> Iterator[int]:
    versions = ("max", "current", ""), ("limit_in_bytes", "usage_in_bytes", "total_")
    for group in _groups(root, "memory"):
        for limit, usage, prefix in versions:
            if (cap := _read(group / f"memory.{limit}").strip()).isdigit():
                used, kinds = (
                    int(_read(group / f"memory.{usage}") or 0),
                    _read(group / "memory.stat"),
                )
                # The kernel gives up cached files, recently used or not, before it refuses memory.
                cached = sum(_field(kinds, f"{prefix}{age}_file") for age in ("active", "inactive"))
                yield int(cap) - used + cached


def _process_room(root: Path) -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        status = _read(root / "proc/self/status")
        for kind, name in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield cap - 1024 * _field(status, name)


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


@cache
def _quotas(root: Path) -> list[int]:
    """Each group's share of processor time, in processors and rounded up."""
    texts = (
        _read(group / "cpu.max")
        or " ".join(_read(group / f"cpu.cfs_{part}_us") for part in ("quota", "period"))
        for group in _groups(root, "cpu")
    )
    limited = filter(None, (re.match(r"(\d+)\s+(\d+)", text) for text in texts))
    return [math.ceil(int(match[1]) / int(match[2])) for match in limited]


def usable_processors(root: Path = Path("/")) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *_quotas(root)])
