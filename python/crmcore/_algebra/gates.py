"""Circuits as plain data, between the settings and the other libraries."""

from __future__ import annotations

from typing import NamedTuple

from .._support.types import Array


class Layer(NamedTuple):
    """One gate of qelib1.inc, applied to each row of `targets` in turn."""

    name: str
    targets: Array  # (applications, 1 or 2)
    angles: tuple[float, ...] = ()
