"""Arrays as bytes, and their hashes. Pieces keep our loops over large arrays interruptible."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import numpy as np

from .types import Array

_PIECE = 1 << 24


def pieces(array: Array) -> Iterator[memoryview]:
    """Views of the array's bytes, which are writable if it is contiguous and writable."""
    flat = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    return (flat[start : start + _PIECE].data for start in range(0, len(flat), _PIECE))


def update(digest: hashlib._Hash, array: Array) -> None:
    for piece in pieces(array):
        digest.update(piece)
