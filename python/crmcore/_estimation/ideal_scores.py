"""Checks of the settings by the scores that the target itself would get from them.

These have mean zero and a known variance in every ensemble, whatever the noise is.
"""

from __future__ import annotations

import math

import numpy as np

from .._intervals.fixed import method_for
from .._support.types import Array
from .._variance.variance import KnownTarget
from .alarms import SHARE, FailedCheck, divergence, exceeds_one

# The settings have missed a part of the target if they give it less of its score than this.
_ENOUGH = 0.75
_FEWEST = 10  # Nobody takes the error bar of fewer circuits at its word.
_VARIANCE_FLOOR = 1e-12  # covers the rounding of the scores


def _not_random(scores: Array, variance: float, target: KnownTarget) -> list[FailedCheck]:
    mean, squares = float(scores.mean()), scores**2
    # Below three standard errors the test is skipped, which can only make alarms rarer.
    if abs(mean) > 3 * math.sqrt(variance / len(scores)) and any(
        method_for(len(scores), SHARE).rejects(side, variance, variance)
        for side in (scores, -scores)
    ):
        sign = f"a fidelity of {1 + mean:.3g} without a prior, not 1"
    elif exceeds_one(squares / variance, SHARE / 2):
        sign = f"scores of variance {squares.mean():.3g}, not at most {variance:.3g}"
    else:
        return []
    reason = (
        f"the settings are not a random draw from the {target.ensemble.name} ensemble: they would "
        f"give the target itself {sign}. Draw them with sample_settings"
    )
    if target.ensemble.encoding.is_local and target.ensemble.encoding.is_stabilizer:
        reason += "; for bases that you chose, pass fixed=True"
    return [FailedCheck(reason)]


def check_shots(scores: Array, shots: Array) -> list[FailedCheck]:
    """If shots ignore the settings, the circuits with many of them are a random sample of all."""
    is_high, has_many = scores > scores.mean(), shots > shots.mean()
    if any(marks.all() or not marks.any() for marks in (is_high, has_many)):
        return []
    exponent = max(
        np.count_nonzero(rows) * float(divergence(is_high[rows].mean(), is_high.mean()))
        for rows in (has_many, ~has_many)
    )
    if exponent <= math.log(4 / SHARE):  # half a share, for two sides
        return []
    reason = (
        "the numbers of shots depend on the settings. The interval relies more on circuits with "
        "more shots, so it is biased. Give all circuits the same number of shots"
    )
    return [FailedCheck(reason)]


def check_ideal_scores(scores: Array, target: KnownTarget) -> tuple[list[FailedCheck], list[str]]:
    """The failed checks, and the warnings that leave an interval valid."""
    count, is_design = len(scores), target.ensemble.is_design
    scores = np.minimum(scores, 1e100)
    seen, error = 1 + float(scores.mean()), float(scores.std()) / math.sqrt(count)
    if not is_design and abs(seen - 1) <= 3 * error <= 0.3:
        return [], []  # Local settings that look fine do not wait for an exact variance.
    variance = target.ensemble.ideal_variance(target)
    if variance is not None:
        variance = max(variance, _VARIANCE_FLOOR)
        if failed := _not_random(scores, variance, target):
            return failed, []
    if target.ensemble.features is None:  # Only local ensembles lack an interval for any noise.
        return [], []
    unseen = (
        f"the {count} settings never saw a part of the target, so the estimate and its standard "
        "error say nothing about errors there. Use far more settings, or the Clifford ensemble"
    )
    if variance is None:
        is_missed = seen + 4 * error < _ENOUGH
    elif count < variance:  # a fact about the size of the run, which no lucky draw mends
        return [FailedCheck(unseen)], []
    else:  # Weighted by their share of the target, settings have a mean score of V*.
        is_missed = seen < _ENOUGH and scores.max() < variance
    return [], [unseen] if is_missed and count >= _FEWEST else []
