"""More settings for an experiment."""

from __future__ import annotations

import numpy as np

from .._calibration.twirling import with_controls, without_controls
from .._ensembles.twirled import Twirled
from .._settings.sequences import SettingSequence, StoredSettings, as_settings
from .._support import checks

_NOT_EXTENSIBLE = (
    "only settings that are the first draws of a seed can be extended, and these were chosen, "
    "sliced, or compiled and then saved. Draw more with a new seed, and join the two runs with "
    "records + records"
)


def extended_settings(settings: SettingSequence, circuits: int) -> SettingSequence:
    """These settings, and then the next ones that their seed draws."""
    count = len(settings) + checks.integer(circuits, "circuits", 1, 2**61)
    if settings.seed is not None:
        longer = settings.redrawn(count)
        if all(old == new for old, new in zip(settings, longer, strict=False)):
            return longer
    raise ValueError(_NOT_EXTENSIBLE)


def extended_circuits(circuits: SettingSequence, more: int) -> SettingSequence:
    """Twirled circuits as they are, and then the next settings with their controls."""
    encoding, settings = circuits.encoding, without_controls(circuits)
    assert isinstance(encoding, Twirled)
    count = len(settings)
    if settings.seed is None:
        raise ValueError(_NOT_EXTENSIBLE)
    drawn = settings.redrawn(count + checks.integer(more, "circuits", 1, 2**61))
    present, _ = encoding.inner.scored(settings.array())
    if not np.array_equal(present.data, drawn.take(slice(count)).array().data):
        raise ValueError(_NOT_EXTENSIBLE)
    fresh = drawn.take(slice(count, None))
    if fresh.encoding != encoding.inner:
        fresh = as_settings(fresh.compile(encoding.device, target=encoding.inner.target))
    added = with_controls(fresh, encoding.target, encoding.device, settings.seed).array()
    data = encoding.join([circuits.array().data, added.data])
    return StoredSettings(added._replace(data=data), seed=settings.seed)
