"""Keeps Ctrl-C working during long calls into NumPy.

Python handles a signal only on the main thread, between two calls. So work on large arrays runs on
another thread while the main one waits. After Ctrl-C, that thread ends with its current call.
"""

from __future__ import annotations

import atexit
import contextvars
import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

# From these sizes on, one call can take long: the eigenvectors of such a matrix take half a second.
LARGE_BYTES = 1 << 22
LARGE_QUBITS = 9


class _Worker(threading.Thread, Generic[T]):
    result: T

    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__(name="crmcore", daemon=True)
        self._work, self._settings = work, contextvars.copy_context()  # such as NumPy's errstate
        self.error: BaseException | None = None
        self.done = threading.Event()

    def run(self) -> None:
        try:
            self.result = self._settings.run(self._work)
        except BaseException as error:
            self.error = error
        finally:
            del self._work
            self.done.set()

    def abandon(self) -> None:
        """Raises SystemExit in the thread, which ends a thread without a word."""
        if self.ident is not None and not self.done.is_set():
            raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in(ctypes.c_ulong(self.ident), ctypes.py_object(SystemExit))


@atexit.register
def _await_workers() -> None:
    """BLAS frees its memory at a normal exit. An exit by Ctrl-C skips that, and need not wait."""
    by_ctrl_c = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    for thread in threading.enumerate():
        if isinstance(thread, _Worker):
            thread.join(0.5 if by_ctrl_c else None)


def interruptibly(work: Callable[[], T], is_long: bool = True) -> T:
    """`work` must not advance a user's iterator, which may be bound to its thread."""
    if not is_long or threading.current_thread() is not threading.main_thread():
        return work()
    worker = _Worker(work)
    try:
        try:
            worker.start()
        except RuntimeError:  # The system grants no more threads.
            return work()
        while not worker.done.wait(0.1):  # On Windows, a wait without a timeout ignores Ctrl-C.
            pass
        worker.join()
    except BaseException:
        worker.abandon()
        raise
    if worker.error is None:
        return worker.result
    try:
        raise worker.error
    finally:
        worker.error = None  # Its traceback refers to the worker, and holds large arrays.


def _is_large(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.nbytes >= LARGE_BYTES
    qubits = getattr(value, "num_qubits", 0)
    return isinstance(qubits, int) and qubits >= LARGE_QUBITS


def interruptible(function: Callable[P, T]) -> Callable[P, T]:
    """Runs interruptibly if an argument is a large array, or may stand for one by its qubits."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        is_long = any(map(_is_large, (*args, *kwargs.values())))
        return interruptibly(lambda: function(*args, **kwargs), is_long)

    return wrapper
