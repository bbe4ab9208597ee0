"""The reverse of a plan: how wide an interval a given number of circuits buys."""

from __future__ import annotations

import math
from typing import Any

from ..states._state import State
from .plan import plan


def expected_rtol(target: State, infidelity: float, circuits: int, **options: Any) -> float:
    """The least `rtol`, to 1 %, whose plan with these options takes at most that many circuits.

    The search ends at 1/infidelity, where the interval is all of [0, 1].
    """
    low, high = 1e-6, 1 / infidelity
    while high > 1.01 * low:
        rtol = options["rtol"] = math.sqrt(low * high)
        sizes = plan(target, infidelity, **options)
        if sizes.circuits <= circuits and sizes.is_feasible:
            high = rtol
        else:
            low = rtol
    return high


def expected_on_device(
    target: State, infidelity: float, circuits: int, **options: Any
) -> tuple[float, float | None]:
    """The calibrated estimate's standard error, and the upper end of its interval if it has one."""
    sizes = plan(target, infidelity, **options)
    stderr = math.sqrt(sizes.variance / circuits)
    if sizes.options[0].proves != "calibrated":
        return stderr, None
    return stderr, min((1 + expected_rtol(target, infidelity, circuits, **options)) * infidelity, 1)
