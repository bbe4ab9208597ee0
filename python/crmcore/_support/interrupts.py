"""Keeps Ctrl-C working during long calls into NumPy.

Python handles a signal only on the main thread, between two calls. So work on large arrays runs on
another thread while the main one waits. After Ctrl-C, that thread ends with its current call.
"""

from __future__ import annotations

import _thread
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

# From these sizes on, one call can take long, such as finding the eigenvectors of a matrix.
LARGE_BYTES = 1 << 22
LARGE_QUBITS = 10

_THREAD_NAME = "crmcore"


class _Job(Generic[T]):
    """The main thread handles only bare threads and locks. Starting a Thread, freeing one, and
    waiting for an Event all run Python code that can swallow a KeyboardInterrupt."""

    result: T

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._settings = work, contextvars.copy_context()  # such as NumPy's errstate
        self._guard = threading.Lock()  # of the next two
        self._thread_id: int | None = None  # while the work runs
        self._is_abandoned = False
        self.error: BaseException | None = None
        self.pending = threading.Lock()
        self.pending.acquire()

    def run(self) -> None:
        try:
            with self._guard:
                if self._is_abandoned:
                    return
                self._thread_id = threading.get_ident()
            self.result = self._settings.run(self._work)
        except BaseException as error:
            self.error = None if self._is_abandoned else error
        finally:
            with self._guard:
                self._thread_id = None
            self.pending.release()

    def abandon(self) -> None:
        """Raises SystemExit in the thread, which ends a thread without a word."""
        with self._guard:
            self._is_abandoned = True
            if self._thread_id is not None:
                raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
                raise_in(ctypes.c_ulong(self._thread_id), ctypes.py_object(SystemExit))

    def start(self) -> bool:
        """False if the system grants no more threads."""
        try:
            _thread.start_new_thread(self._launch, ())
        except RuntimeError:
            return False
        return True

    def _launch(self) -> None:
        """Executors and progress bars expect to run on a proper Thread."""
        try:
            threading.Thread(target=self.run, name=_THREAD_NAME, daemon=True).start()
        except RuntimeError:
            self.run()


@atexit.register
def _await_abandoned_work() -> None:
    """BLAS frees its memory at a normal exit. An exit by Ctrl-C skips that, and need not wait."""
    by_ctrl_c = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME and thread.is_alive():
            thread.join(0.5 if by_ctrl_c else None)


def interruptibly(work: Callable[[], T], is_long: bool = True) -> T:
    """`work` must not advance a user's iterator, which may be bound to its thread."""
    if not is_long or threading.get_ident() != threading.main_thread().ident:
        return work()
    job = _Job(work)
    try:
        if not job.start():
            return work()
        while not job.pending.acquire(timeout=0.1):  # On Windows, a wait ignores Ctrl-C.
            pass
    except BaseException:
        job.abandon()
        raise
    if job.error is None:
        return job.result
    try:
        raise job.error
    finally:
        job.error = None  # Its traceback refers to the job, and holds large arrays.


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
