"""Signs that data are not what an estimate takes them for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from .._ensembles.base import Ensemble, SettingArray
from .._records.batch import RecordBatch
from .._support.data_warning import DataWarning as DataWarning
from .._support.data_warning import warn as warn
from .._support.types import Array


@lru_cache(maxsize=4)
def _multipliers(count: int) -> Array:
    return np.asarray(np.random.default_rng(0).integers(0, 2**64, count, np.uint64) | np.uint64(1))


def setting_hashes(settings: SettingArray) -> Array:
    words = np.ascontiguousarray(settings.data).reshape(settings.size, -1).view(np.uint64)
    words = words[:, :64]  # These tell random settings apart, at any size.
    return np.asarray((words ^ words >> np.uint64(32)) @ _multipliers(words.shape[1]))


def repeated_settings(hashes: Array, ensemble: Ensemble, n: int) -> list[str]:
    count = len(hashes)
    ordered = np.sort(hashes)
    repeats = int(np.count_nonzero(ordered[1:] == ordered[:-1]))
    possible = min(ensemble.count(n), 2.0**56)  # Hashes collide, too.
    distinct = -possible * math.expm1(count * math.log1p(-1 / possible))
    expected = max(count - distinct, 0)
    if repeats <= expected + 7 * math.sqrt(min(expected, distinct)) + 5 * (expected > 1e-6) + 1e-3:
        return []
    return [
        f"{repeats} of {count} records repeat an earlier setting, which chance does not explain. "
        "Error bars need independent settings: merge the shots of each setting into one record"
    ]


def unentangled_settings(gates: int, circuits: int, ensemble: Ensemble, n: int) -> list[str]:
    """Three in five bases are products for n = 2, and ever fewer beyond."""
    if (
        not (ensemble.is_design and ensemble.encoding.is_stabilizer)
        or gates
        or circuits * (n - 1) < 40
    ):
        return []
    return ["no Clifford setting entangles any qubits; for local ones use Setting.from_paulis"]


def reversed_bits(
    deficits: Array, sample: Sequence[RecordBatch], score: Callable[[RecordBatch], Array]
) -> list[str]:
    """`sample` holds the first records, and `score` gives their deficits."""
    if not sample or deficits.mean() < 0.1:
        return []
    # A glance at a few shots clears most data that are merely noisy.
    glance = score(sample[0].thinned(circuits=16, rows=128).reversed())
    losses = glance - deficits[: len(glance)]
    if len(losses) == 16 and losses.mean() > 0.1 + losses.std() / 2:  # two standard errors
        return []
    others = np.concatenate([score(batch.reversed()) for batch in sample])
    gains = deficits[: len(others)] - others
    if not gains.mean() > max(0.1, 2 * gains.std() / math.sqrt(len(gains)), abs(others.mean())):
        return []
    advice = {"little": 'endian="big"', "big": 'endian="little"', None: "the other endian"}
    return [
        "the data fit the target far better with the bit order reversed (infidelity "
        f"{others.mean():.2g} against {deficits.mean():.2g}); "
        f"you probably need {advice[sample[0].endian]}"
    ]
