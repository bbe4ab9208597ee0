"""Noise channels, for `State.with_noise`."""

from ._channels import (
    Channel,
    Depolarizing,
    LocalDepolarizing,
    LocalPauli,
    LocalUnitary,
    PauliChannel,
)
from ._models import collective_rotation, random_local_rotation, random_pauli_channel

__all__ = [
    "Channel",
    "Depolarizing",
    "LocalDepolarizing",
    "LocalPauli",
    "LocalUnitary",
    "PauliChannel",
    "collective_rotation",
    "random_local_rotation",
    "random_pauli_channel",
]
