"""Kernels load whole vectors, and must still read nothing past an array. Here that would crash."""

import ctypes
import mmap
import sys

import numpy as np
import pytest

import crmcore as crm
from crmcore import _core
from crmcore._support import bits

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")

ROOM = 1 << 20


@pytest.fixture(scope="module")
def at_the_end():
    """Copies an array of bytes to just before a page that cannot be read."""
    memory = np.frombuffer(mmap.mmap(-1, ROOM + mmap.PAGESIZE), np.uint8)
    guard = ctypes.c_void_p(memory.ctypes.data + ROOM)
    assert ctypes.CDLL(None).mprotect(guard, ctypes.c_size_t(mmap.PAGESIZE), 0) == 0

    def place(array):
        view = memory[ROOM - array.size : ROOM].reshape(array.shape)
        view[:] = array
        return view

    return place


@pytest.mark.parametrize("k", [1, 12])
def test_shots(at_the_end, k):
    rng = np.random.default_rng(k)
    for n in range(8, 300, 8):
        frame = _core.Frame(_core.sample_clifford(n, (n, 0)), min(k, n))
        law = frame.law(crm.sample_settings(n, 1, seed=1)[0]._data)
        table = rng.random(2 ** min(k, n))
        shots = rng.integers(0, 256, (1050, n // 8), np.uint8)
        expected = law.look_up(table, shots)
        for rows in (*range(1, 50), *range(1020, 1050)):
            assert np.array_equal(law.look_up(table, at_the_end(shots[:rows])), expected[:rows])


def test_packing(at_the_end):
    rng = np.random.default_rng(1)
    for n in (1, 3, 8, 63, 64, 65, 100, 20_000):
        for rows in (1, 2, *(2**14 // n + extra for extra in (1, 2, 9, 70) if n < 200)):
            shots = rng.integers(0, 2, (rows, n), np.uint8)
            assert np.array_equal(bits.pack_digits(at_the_end(shots), "", 2)[0], bits.pack(shots))
