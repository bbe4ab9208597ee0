"""Threads, progress bars and executors."""

from __future__ import annotations

import contextlib
import importlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from .. import _core
from . import checks
from .machine import usable_processors

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

T = TypeVar("T")
R = TypeVar("R")

_MAX_THREADS = 1024
_DEFAULT_IN_FLIGHT = 32


def _from_environment(name: str, default: int) -> int:
    text = os.environ.get(name, "")
    if text and not (text.isdecimal() and int(text) > 0):
        raise ValueError(f"{name} must be a positive integer, not {text!r}")
    return int(text) if text else default


def default_threads() -> int:
    return min(_from_environment("CRMCORE_THREADS", usable_processors()), _MAX_THREADS)


@dataclass(frozen=True)
class Execution:
    """How a heavy call runs. No choice here changes a result."""

    threads: int
    progress: bool = False
    executor: Executor | None = None

    @staticmethod
    def of(
        threads: int | None = None, progress: bool = False, executor: Executor | None = None
    ) -> Execution:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
        if threads is None:
            # An executor already keeps the processors busy.
            threads = default_threads() if executor is None else 1
        threads = min(checks.integer(threads, "threads", 1), _MAX_THREADS)
        return Execution(threads, checks.instance(progress, bool, "progress"), executor)

    def __reduce__(self) -> tuple[type[Execution], tuple[int]]:
        return Execution, (self.threads,)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in order, with a bounded number of tasks in flight."""
        if self.executor is None:
            yield from map(function, items)
            return
        limit = _from_environment("CRMCORE_IN_FLIGHT", _DEFAULT_IN_FLIGHT)
        pending: deque[Future[R]] = deque()
        try:
            for item in items:
                pending.append(self.executor.submit(function, item))
                if len(pending) >= limit:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    @contextlib.contextmanager
    def bar(self, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
        """Yields a function that advances a progress bar, which shows after half a second."""
        if not self.progress:
            yield lambda _: None
            return
        from tqdm.auto import tqdm

        with tqdm(total=total, unit=f" {unit}", delay=0.5, leave=False) as bar:
            yield bar.update


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}: install crmcore's [{extra}] extra") from error


@cache
def version(package: str = "crmcore") -> str:
    from importlib import metadata

    return metadata.version(package)


def build_info() -> dict[str, object]:
    """How crmcore was built, and how it runs here.

    Returns: The version, the compiler, the instruction sets and the default number of threads.

    >>> info = crm.build_info()
    >>> info["isa"] in info["supported_isas"]
    True
    """
    return {
        "version": version(),
        "compiler": _core.COMPILER,
        "isa": _core.TIER,
        "supported_isas": list(_core.SUPPORTED_TIERS),
        "threads": default_threads(),
    }
