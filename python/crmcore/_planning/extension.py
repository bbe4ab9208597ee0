"""More settings for an experiment."""

from __future__ import annotations

from .._settings.sequences import SettingSequence
from .._support import checks


def extended_settings(settings: SettingSequence, circuits: int) -> SettingSequence:
    """These settings, and then the next ones that their seed draws."""
    count = len(settings) + checks.integer(circuits, "circuits", 1, 2**61)
    if settings.seed is not None:
        longer = settings.redrawn(count)
        if all(old == new for old, new in zip(settings, longer, strict=False)):
            return longer
    raise ValueError(
        "only settings that are the first draws of a seed can be extended, and these were chosen, "
        "sliced, or compiled and then saved. Draw more with a new seed, and join the two runs with "
        "records + records"
    )
