"""Drawing the twirls and controls of an experiment."""

from __future__ import annotations

import numpy as np
import stim

from .. import _core
from .._algebra.invariants import need
from .._algebra.paulis import Paulis
from .._devices.device import Device
from .._ensembles.base import BATCH_BYTES, Ensemble, SettingArray
from .._ensembles.twirled import Twirled, TwirledParts
from .._interop import stim_export
from .._settings.sequences import SettingSequence, StoredSettings, as_array, planned
from .._support import bits, checks
from .._support.limits import reserve
from .._support.types import Array
from ..states._state import State
from .base import Calibration
from .clifford import CliffordCalibration
from .direct import DirectCalibration

# The part of a setting's random stream that twirls use. Simulated shots count theirs from 0.
_TWIRL_PART = 1 << 62


def calibration_for(target: State, ensemble: Ensemble, device: Device, threads: int) -> Calibration:
    checks.same_qubits(device.num_qubits, target.num_qubits, "the device", "the target")
    if ensemble.is_design and ensemble.encoding.is_stabilizer:
        return CliffordCalibration(target, ensemble, device, threads)
    if ensemble.pauli_law is not None:
        return DirectCalibration(target, ensemble, device, threads)
    raise ValueError(
        f"controls exist for direct and Clifford settings, not for the {ensemble.name} ensemble; "
        "leave out the device"
    )


def _carried(inner: SettingArray, paulis: Paulis, each: int) -> Paulis:
    """Each circuit's `each` consecutive Paulis, as they are at its end."""
    encoding, n, data = inner
    x, z = (bits.to_bytes(part, n) for part in (paulis.x, paulis.z))
    negative = np.zeros(paulis.size, bool)
    for index, setting in enumerate(data):
        circuit = stim_export.stim_circuit(encoding.layers(setting, n), n, measure=False)
        for row in range(each * index, each * (index + 1)):
            pauli = stim.PauliString.from_numpy(xs=x[row], zs=z[row], num_qubits=n).after(circuit)
            x[row], z[row] = pauli.to_numpy(bit_packed=True)
            negative[row] = pauli.sign == -1
    return Paulis(n, bits.to_words(x), bits.to_words(z), negative)


def _pairs(inner: SettingArray, uniforms: Array, calibration: Calibration) -> TwirledParts:
    """Per setting, the uniform numbers draw the probe, the order, the tag and two twirls."""
    n, count = inner.num_qubits, inner.size
    probes = calibration.probes(inner, uniforms[:, 0])
    letters = (4 * uniforms[:, 3:]).astype(np.uint8).reshape(count, 2, n)
    together = np.concatenate([probes.codes()[:, None], letters], axis=1).reshape(-1, n)
    carried = _carried(inner, Paulis.from_codes(together), 3)
    read, both = carried.take(slice(0, None, 3)), np.arange(count).repeat(2)
    control_first = uniforms[:, 1] < 0.5
    return TwirledParts(
        inner=inner._replace(data=inner.data[both]),
        twirls=Paulis.from_codes(letters.reshape(-1, n)),
        flips=np.delete(carried.x, slice(0, None, 3), axis=0),
        probes=probes._replace(negative=read.negative).take(both),
        masks=read.z[both],
        is_control=np.column_stack([control_first, ~control_first]).ravel(),
        tags=(uniforms[:, 2] * 2.0**53).astype(np.uint64)[both],
    )


def with_controls(
    settings: SettingSequence, target: State, device: Device, seed: int, threads: int = 1
) -> SettingSequence:
    """Circuits 2i and 2i + 1 are setting i, twirled, and its control, in random order.

    They depend on the seed and on that setting's stream alone.
    """
    encoding = Twirled.around(settings.encoding, device, settings.encoding.target or target)
    n = settings.num_qubits
    calibration = calibration_for(encoding.target, encoding.ensemble, device, threads)
    step, arrays = max(1, BATCH_BYTES // (64 * n + encoding.nbytes(n))), []
    for start in range(0, len(settings), step):
        some = settings.take(slice(start, start + step))
        uniforms = _core.sample_uniforms(
            checks.seed_words(seed), as_array(some.streams), _TWIRL_PART, 1, 2 * n + 3
        )
        arrays.append(encoding.pack(_pairs(some.array(threads), uniforms[:, 0], calibration)))
        reserve(2 * len(settings) * arrays[-1].data[0].nbytes, "the circuits and their controls")
    data = encoding.join([part.data for part in arrays])
    return StoredSettings(SettingArray(encoding, n, data), seed=settings.seed)


def without_controls(circuits: SettingSequence) -> SettingSequence:
    """The settings that `with_controls` was given. Settings without controls stay as they are."""
    if not isinstance(encoding := circuits.encoding, Twirled):
        return circuits
    parts = encoding.unpack(circuits.array())
    first, second = slice(0, None, 2), slice(1, None, 2)
    need(np.array_equal(parts.tags[first], parts.tags[second]), "pairs of circuits")
    need(np.array_equal(parts.is_control[first], ~parts.is_control[second]), "pairs of circuits")
    settings = parts.inner._replace(data=parts.inner.data[first].copy())
    return planned(StoredSettings(settings, seed=circuits.seed), circuits.analysis)
