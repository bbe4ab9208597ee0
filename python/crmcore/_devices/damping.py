"""How far a device's table of errors expects a measurement to shrink each Pauli's expectation."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .. import _core
from .._algebra.gates import Layer
from .._algebra.paulis import Paulis
from .._support import bits
from .._support.types import Array
from .device import Device

# No single error is taken to shrink an expectation further, so that logarithms stay finite.
_LEAST_FACTOR = 0.05


def _log_factors(losses: Array) -> Array:
    return np.asarray(np.log(np.maximum(1 - losses, _LEAST_FACTOR)))


def product_over(members: Array, errors: Array) -> Array:
    """For each row of 0 and 1, the damping by flips of its members with these probabilities."""
    return np.asarray(np.exp(members @ _log_factors(2 * errors)))


def pair_errors(device: Device, pairs: Array) -> Array:
    """The error of a gate on each pair of qubits. A pair that is no coupler gets the mean."""
    if not len(device.edges):
        return np.zeros(len(pairs))
    place_values = np.array([device.num_qubits, 1])
    known, wanted = device.edges @ place_values, np.sort(pairs, axis=1) @ place_values
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    errors = device.gate_error
    return np.asarray(np.where(known[places] == wanted, errors[places], errors.mean()))


def _propagate(layers: Iterable[Layer], paulis: Paulis) -> tuple[Array, Array]:
    """Carries the Paulis through the circuit. A column is an integer with one bit for each Pauli.

    Returns a row (a, b, x_a, z_a, x_b, z_b) for each two-qubit gate, and the final Z columns.
    """
    place_values = 1 << np.arange(paulis.size, dtype=np.int64)
    x, z = ((place_values @ bits.unpack(part, paulis.num_qubits)).tolist() for part in paulis[1:3])
    gates = []
    for name, targets, _ in layers:
        for a, b in targets[:, (0, -1)].tolist():
            if name == "h":
                x[a], z[a] = z[a], x[a]
            elif name in ("s", "sdg"):
                z[a] ^= x[a]
            elif name == "cz":
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            elif name == "cx":
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            if a != b:
                gates.append((a, b, x[a], z[a], x[b], z[b]))
    return np.array(gates, np.int64).reshape(-1, 6), np.array(z, np.int64)


def group_damping(device: Device, layers: Iterable[Layer], paulis: Paulis) -> Array:
    """The damping of each product of the Paulis that a Clifford circuit measures.

    Bit j of an index says whether Pauli j is a factor. An error damps the products that act on
    its qubits, and those that do not form a subspace, so the logarithm is a sparse Walsh series.
    """
    gates, read = _propagate(layers, paulis)
    spans = np.zeros((len(gates), 1), np.int64)
    for column in gates[:, 2:].T:
        spans = np.hstack([spans, spans ^ column[:, None]])
    of_gates = _log_factors(4 / 3 * pair_errors(device, gates[:, :2]))
    of_readout = _log_factors(2 * device.readout_error)
    size = 1 << paulis.size
    series = np.bincount(read, -of_readout / 2, size)
    series += np.bincount(spans.ravel(), np.repeat(-of_gates / 16, 16), size)
    series[0] += of_gates.sum() + of_readout.sum() / 2
    return np.asarray(np.exp(_core.walsh(series[None])[0]))


def starting_expectations(device: Device, letters: Array) -> tuple[Array, Array]:
    """The expected and the least expectation of Paulis, given as codes, in their controls."""
    turned = (letters == 1) | (letters == 2)
    # A gate of average infidelity e spoils no state with a chance above 3e, which decay attains.
    spoilt = (letters != 0) @ device.reset_error + turned @ (3 * device.one_qubit_error)
    return product_over(turned, device.one_qubit_error), np.maximum(1 - 2 * spoilt, 0)
