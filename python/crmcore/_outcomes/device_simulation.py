"""A simulated run with a device's errors, at any number of qubits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
import stim

from .. import _core
from .._algebra.gates import Layer
from .._devices.damping import pair_errors
from .._devices.device import Device
from .._ensembles.base import BATCH_BYTES
from .._ensembles.twirled import Twirled, TwirledParts, eigenstate_layers, twirl_layers
from .._interop import stim_export
from .._records.batch import BatchSource, Capacity, RecordBatch
from .._settings.sequences import as_array
from .._support import bits
from .._support.limits import reserve
from .._support.types import Array
from .simulate import Simulation

# The part of a circuit's random stream that seeds stim.
_FLIPS_PART = (1 << 62) + 1


def _listed(qubits: Array) -> str:
    return " ".join(map(str, qubits.ravel().tolist()))


def _errors(channel: str, probabilities: Array, targets: Array) -> Iterator[str]:
    for probability in np.unique(probabilities[probabilities > 0]).tolist():
        yield f"{channel}({probability!r}) {_listed(targets[probabilities == probability])}"


def _noisy_gates(device: Device, layers: Iterable[Layer]) -> Iterator[str]:
    """Each gate, then a depolarizing channel of its average infidelity. Phase gates are free."""
    for name, targets, _ in layers:
        gate = stim_export.STIM_NAMES[name]
        if targets.shape[1] == 2:
            chances = np.minimum(5 / 4 * pair_errors(device, targets), 15 / 16)
            for (a, b), chance in zip(targets.tolist(), chances.tolist(), strict=True):
                yield f"{gate} {a} {b}\nDEPOLARIZE2({chance!r}) {a} {b}"
            continue
        yield f"{gate} {_listed(targets)}"
        if name == "h":
            chances = np.minimum(3 / 2 * device.one_qubit_error[targets[:, 0]], 3 / 4)
            yield from _errors("DEPOLARIZE1", chances, targets)


def _noisy_circuit(device: Device, parts: TwirledParts, index: int) -> stim.Circuit:
    """A whole control; or for a setting, a circuit whose outcomes are the flips of its own."""
    encoding, n, data = parts.inner
    qubits, layers = np.arange(n), encoding.layers(data[index], n)
    row = slice(index, index + 1)
    if parts.is_control[index]:
        start = eigenstate_layers(parts.probes.take(row).codes()[0])
        lines = [*_errors("X_ERROR", device.reset_error, qubits), *_noisy_gates(device, start)]
        circuit = stim.Circuit("\n".join(lines))
    else:
        circuit = stim_export.stim_circuit(layers, n, measure=False).inverse()
    lines = [*_noisy_gates(device, twirl_layers(parts.twirls.take(row).codes()[0]) + layers)]
    lines += _errors("X_ERROR", device.readout_error, qubits)
    return circuit + stim.Circuit("\n".join([*lines, f"M {_listed(qubits)}"]))


class DeviceSimulation(Simulation):
    """The errors are Pauli errors in Clifford circuits, so they only flip the ideal outcomes."""

    def load(self, threads: int) -> RecordBatch:
        settings, streams = self._settings.array(threads), as_array(self._settings.streams)
        assert isinstance(settings.encoding, Twirled)
        parts, shots = settings.encoding.unpack(settings), self._sampler.shots
        seeds = _core.sample_uniforms(self._sampler.seed, streams, _FLIPS_PART, 1, 1).ravel()
        shape = settings.size, shots, bits.byte_count(settings.num_qubits)
        reserve(2 * math.prod(shape), f"records of {shots} shots")
        packed = np.empty(shape, np.uint8)
        for index, seed in enumerate(seeds):
            circuit = _noisy_circuit(settings.encoding.device, parts, index)
            sampler = circuit.compile_sampler(seed=int(seed * 2.0**53))
            packed[index] = sampler.sample(shots, bit_packed=True)
        if len(rows := np.flatnonzero(~parts.is_control)):
            inner = parts.inner._replace(data=parts.inner.data[rows])
            ideal, counts = self._run(inner, streams[rows], threads).flat()
            ideal = ideal if counts is None else ideal.repeat(counts, axis=0)
            packed[rows] ^= ideal.reshape(len(rows), shots, -1)
        return RecordBatch.of_array(settings, packed)

    def _slices(self, capacity: Capacity) -> Iterator[BatchSource]:
        shot_bytes = self._sampler.shots * bits.byte_count(self._settings.num_qubits)
        return super()._slices(lambda *shape: min(capacity(*shape), BATCH_BYTES // shot_bytes))
