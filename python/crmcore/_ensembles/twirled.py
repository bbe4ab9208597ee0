"""Settings behind a random Pauli, each with a control that runs on a known product state."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._algebra import invariants
from .._algebra.gates import Layer
from .._algebra.invariants import need
from .._algebra.paulis import Paulis
from .._algebra.relabelling import Relabelling
from .._algebra.sizes import CircuitSizes
from .._devices.device import Device
from .._support import bits, checks
from .._support.types import Array
from ..states._state import State, require_pure
from .base import Encoding, SettingArray

_BIT_ROWS = 6


class TwirledParts(NamedTuple):
    """The fields of some twirled circuits. A setting and its control share the probe."""

    inner: SettingArray
    twirls: Paulis  # applied before the inner circuit
    flips: Array  # the outcome bits that the twirl flips
    probes: Paulis  # a control starts in the product of the +1 eigenstates of these letters
    masks: Array  # the outcome bits whose parity measures the probe, sign included
    is_control: Array
    tags: Array  # random numbers, by which a setting and its control find each other


def _one_qubit_layers(found: dict[str, Array]) -> list[Layer]:
    return [Layer(name, np.argwhere(where)) for name, where in found.items() if where.any()]


def twirl_layers(letters: Array) -> list[Layer]:
    return _one_qubit_layers({name: letters == code for code, name in enumerate("xyz", 1)})


def eigenstate_layers(letters: Array) -> list[Layer]:
    return _one_qubit_layers({"h": (letters == 1) | (letters == 2), "s": letters == 2})


def _own_words(n: int) -> int:
    return 1 + _BIT_ROWS * bits.word_count(n)


class Twirled(Encoding):
    """One word of flags, six rows of n bits, and the words of the inner setting."""

    kind = "twirled"
    is_stabilizer = True
    inner: Encoding
    device: Device
    target: State  # the probes are drawn for it

    @staticmethod
    def around(inner: Encoding, device: Device, target: State) -> Twirled:
        encoding = Twirled()
        encoding._set(inner=inner, device=device, target=target)
        encoding._set(ensemble=inner.ensemble, is_ragged=inner.is_ragged)
        encoding._set(is_local=inner.is_local)
        return encoding

    def parameters(self) -> dict[str, Any]:
        own = {"target": self.target} if self.inner.target is None else {}
        return {"inner": self.inner, "device": self.device, **own}

    def restored(self, parameters: dict[str, Any]) -> Encoding:
        inner, device = parameters["inner"], checks.instance(parameters["device"], Device, "device")
        need(inner.is_stabilizer and not isinstance(inner, Twirled), "twirls")
        target = require_pure(inner.target or parameters["target"], "the target")
        need(target.num_qubits == device.num_qubits, "twirls")
        return self.around(inner, device, target)

    def shape(self, n: int) -> tuple[int, ...]:
        return (-1 if self.is_ragged else _own_words(n) + math.prod(self.inner.shape(n)),)

    def nbytes(self, n: int) -> int:
        return 8 * _own_words(n) + self.inner.nbytes(n)

    def single(self, setting: Array, n: int) -> tuple[Encoding, Array]:
        if not self.is_ragged:
            return self, setting
        # One word of padding stays, since the inner row may have shrunk to a plainer encoding.
        own, inner = np.split(setting, [_own_words(n)])
        padding = np.zeros(1, np.uint64)
        return self, np.concatenate([own, self.inner.single(inner, n)[1].ravel(), padding])

    def pack(self, parts: TwirledParts) -> SettingArray:
        inner, twirls, flips, probes, masks, is_control, tags = parts
        flags = tags << np.uint64(2) | (2 * probes.negative + is_control).astype(np.uint64)
        rows = twirls.x, twirls.z, flips, probes.x, probes.z, masks
        data = np.hstack([flags[:, None], *rows, inner.data.reshape(inner.size, -1)])
        return SettingArray(self, inner.num_qubits, data)

    def unpack(self, settings: SettingArray) -> TwirledParts:
        _, n, data = settings
        split, flags = _own_words(n), data[:, 0]
        inner = np.ascontiguousarray(data[:, split:]).reshape(len(data), *self.inner.shape(n))
        rows = data[:, 1:split].reshape(len(data), _BIT_ROWS, -1).transpose(1, 0, 2).copy()
        return TwirledParts(
            SettingArray(self.inner, n, inner),
            Paulis(n, rows[0], rows[1], np.zeros(len(data), bool)),
            rows[2],
            Paulis(n, rows[3], rows[4], flags & np.uint64(2) != 0),
            rows[5],
            self.is_control(settings),
            flags >> np.uint64(2),
        )

    def _unpack_one(self, setting: Array, n: int) -> TwirledParts:
        return self.unpack(SettingArray(self, n, setting[None]))

    def check(self, settings: SettingArray) -> None:
        n = settings.num_qubits
        need(self.device.num_qubits == n and settings.data.shape[1] > _own_words(n), "twirls")
        parts = self.unpack(settings)
        self.inner.check(parts.inner)
        rows = *parts.twirls[1:3], parts.flips, *parts.probes[1:3], parts.masks
        need(all(invariants.has_clean_padding(row, n) for row in rows), "twirls")

    def is_control(self, settings: SettingArray) -> Array:
        return np.asarray(settings.data[:, 0] & np.uint64(1) != 0)

    def start(self, setting: Array, n: int) -> list[Layer] | None:
        parts = self._unpack_one(setting, n)
        return eigenstate_layers(parts.probes.codes()[0]) if parts.is_control[0] else None

    def layers(self, setting: Array, n: int) -> list[Layer]:
        parts = self._unpack_one(setting, n)
        return twirl_layers(parts.twirls.codes()[0]) + self.inner.layers(parts.inner.data[0], n)

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        parts = self._unpack_one(setting, n)
        twirled = [_core.apply_pauli_sum(parts.twirls, np.ones(1), vector) for vector in vectors]
        return self.inner.apply(parts.inner.data[0], n, np.array(twirled))

    def two_qubit_gates(self, settings: SettingArray) -> int:
        return self.inner.two_qubit_gates(self.unpack(settings).inner)

    def circuit_sizes(self, settings: SettingArray) -> CircuitSizes:
        return self.inner.circuit_sizes(self.unpack(settings).inner)

    def describe(self, setting: Array, n: int) -> str:
        parts = self._unpack_one(setting, n)
        role = "control" if parts.is_control[0] else "twirled"
        return f"{role}, {self.inner.describe(parts.inner.data[0], n)}"

    def executed(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        raise ValueError(
            "these settings have twirls and controls; Experiment.simulate runs them, and "
            "Experiment.settings holds the plain ones"
        )
