"""A circuit that makes given amplitudes of |0...0>, from uniformly controlled rotations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._support.types import Array
from .gates import Layer


def _parity_change(mask: int, target: int) -> list[Layer]:
    pairs = [[target - 1 - bit, target] for bit in range(target) if mask >> bit & 1]
    return [Layer("cx", np.array(pairs))] if pairs else []


def _multiplexed(name: str, angles: Array, target: int) -> Iterator[Layer]:
    """Rotates the target by angles[x], where x is the big-endian value of the qubits before it.

    CX gates walk through the parities of x in Gray's order, and each flips the sense of the
    rotations that follow. So the rotations' angles are the Walsh transform of the wanted ones.
    """
    turns = angles.reshape((2,) * target)
    for axis in range(target):
        low, high = np.split(turns, 2, axis)
        turns = np.concatenate([low + high, low - high], axis) / 2
    parity = 0
    for step in range(turns.size):
        code = step ^ step >> 1
        if abs(turn := float(turns.flat[code])) > 1e-15:
            yield from _parity_change(parity ^ code, target)
            yield Layer(name, np.array([[target]]), (turn,))
            parity = code
    yield from _parity_change(parity, target)


def amplitude_layers(vector: Array) -> list[Layer]:
    """For a big-endian vector, up to a global phase. It takes up to 2**(n + 1) CX gates."""
    n = len(vector).bit_length() - 1
    sizes, phases = np.abs(vector), np.angle(vector)
    layers: list[Layer] = []
    for target in reversed(range(n)):
        layers[:0] = [
            *_multiplexed("ry", 2 * np.arctan2(sizes[1::2], sizes[::2]), target),
            *_multiplexed("rz", phases[1::2] - phases[::2], target),
        ]
        sizes, phases = np.hypot(sizes[::2], sizes[1::2]), (phases[::2] + phases[1::2]) / 2
    return layers
