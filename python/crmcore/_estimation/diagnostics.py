"""The hint that all results may be in the other bit order."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._records.batch import RecordBatch
from .._support.data_warning import DataWarning as DataWarning
from .._support.data_warning import warn as warn
from .._support.types import Array, Endian
from .fidelity_scorer import CircuitScores


def reversed_bits(
    scores: CircuitScores, sample: Sequence[RecordBatch], score: Callable[[RecordBatch], Array]
) -> list[str]:
    """`sample` holds the first records, and `score` gives their deficits."""
    deficits, others = scores.deficit, scores.in_reverse
    if not sample or deficits.mean() < 0.1:
        return []
    is_small = sample[0].num_qubits < 10  # Small circuits often fit better in reverse by chance.
    if is_small and len(deficits) < 8:
        return []
    if len(others) != len(deficits):  # Costly circuits were scored in reverse on the way.
        if sample[0].size >= 16:  # A glance at a few shots clears most data that are merely noisy.
            losses = score(sample[0].thinned(circuits=16, rows=128).reversed()) - deficits[:16]
            if losses.mean() > 0.1 + losses.std() / 2:  # two standard errors
                return []
        others = np.concatenate([score(batch.reversed()) for batch in sample])
    gains = deficits[: len(others)] - others
    margin = (3 if is_small else 2) * gains.std() / math.sqrt(len(gains))
    if not gains.mean() > max(0.1, margin, abs(others.mean())):
        return []
    return [reversed_message(others.mean(), deficits.mean(), sample[0].endian)]


def reversed_message(better: float, infidelity: float, endian: Endian | None) -> str:
    other = "big" if endian == "little" else "little"
    advice = f'endian="{other}" (or --endian {other})' if endian else "the other endian"
    return (
        f"the data fit the target far better with the bit order reversed (infidelity {better:.2g} "
        f"against {infidelity:.2g}); you probably need {advice}"
    )
