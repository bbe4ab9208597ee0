"""The check that settings were not used again, beyond what chance explains."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .._ensembles.base import Ensemble, SettingArray
from .._support.types import Array
from .alarms import SHARE, FailedCheck, exceeds_one, is_unlikely

# Different settings can have one hash, so no setting counts as rarer than this.
_LEAST_CHANCE = 2.0**-56
_CHANCE = SHARE / 3  # for each of the three tests
_STRETCHES = 8  # that are looked for again, from evenly spaced places


@lru_cache(maxsize=4)
def _multipliers(count: int) -> Array:
    return np.asarray(np.random.default_rng(0).integers(0, 2**64, count, np.uint64) | np.uint64(1))


def setting_hashes(settings: SettingArray) -> Array:
    words = np.ascontiguousarray(settings.data).reshape(settings.size, -1).view(np.uint64)
    if settings.ensemble.is_uniform:
        words = words[:, :64]  # These tell random settings apart, at any size.
    return np.asarray((words ^ words >> np.uint64(32)) @ _multipliers(words.shape[1]))


def _log_rising(start: float, count: int) -> float:
    """The logarithm of the product of 1 + k/start over k < count."""
    if start > 1e4 * count:  # where a difference of lgammas would lose its digits
        return count * (count - 1) / (2 * start)
    return math.lgamma(start + count) - math.lgamma(start) - count * math.log(start)


def _are_lumpy(kinds: Array, sizes: Array, total: int) -> bool:
    """Whether an urn that favours its earlier draws explains the settings' counts far better.

    Each kind is a count plus i times a chance, and `sizes` says how many settings are of it.
    """

    def log_ratio(urn: float) -> float:
        gains = [_log_rising(urn * kind.imag, int(kind.real)) for kind in kinds.tolist()]
        return float(np.dot(sizes, gains)) - _log_rising(urn, total)

    powers = range(-3, 2 + math.ceil(math.log(total, 4)))
    return is_unlikely([log_ratio(total * 4.0**power) for power in powers], _CHANCE)


def _come_again(hashes: Array, chances: Array) -> bool:
    """Whether a stretch comes again, forwards or backwards, for longer than chance allows."""
    count, surprises = len(hashes), -np.log(chances)
    totals, needed = np.cumsum(surprises), math.log(2 * _STRETCHES * count / _CHANCE)
    for start in {count * i // _STRETCHES for i in range(_STRETCHES)}:
        last = int(totals.searchsorted(totals[start] - surprises[start] + needed))
        if last >= count - 1:
            continue
        later = start + 1 + np.flatnonzero(hashes[start + 1 :] == hashes[start])
        rarest_first = np.argsort(chances[start : last + 1]).tolist()
        # A copy that runs backwards must not meet the stretch, or some places would match for free.
        forwards, backwards = later + (last - start) < count, later - (last - start) > last
        for step, copies in ((1, later[forwards]), (-1, later[backwards])):
            for place in rarest_first:
                copies = copies[hashes[copies + step * place] == hashes[start + place]]
                if not len(copies):
                    break
            else:
                return True
    return False


def repeated_settings(hashes: Array, chances: Array, ensemble: Ensemble) -> list[FailedCheck]:
    """`chances` has the probability with which the ensemble draws each of the settings."""
    ordered = np.sort(hashes)
    is_new = np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])
    if is_new.all():
        return []
    starts = np.flatnonzero(is_new)
    counts, chances = np.diff(starts), np.maximum(chances, _LEAST_CHANCE)
    if ensemble.is_uniform:
        counts, sizes = np.unique(counts[counts > 1], return_counts=True)
        kinds = counts + 1j * chances[0]
    else:
        kinds = counts + 1j * chances[np.argsort(hashes)[starts[:-1]]]
        kinds, sizes = np.unique(kinds[counts > 1], return_counts=True)
    if not (
        _are_lumpy(kinds, sizes, len(hashes))
        or exceeds_one((hashes[1:] == hashes[:-1]) / chances[:-1], _CHANCE)
        or _come_again(hashes, chances)
    ):
        return []
    repeats = len(hashes) + 1 - len(starts)
    reason = (
        f"{repeats} of {len(hashes)} records repeat an earlier setting, in a way that chance does "
        "not explain. Error bars need independent settings: if you ran some again, use "
        "Records.merged() (or --merge)"
    )
    return [FailedCheck(reason)]
