"""How many circuits an error bar takes."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

from .._support import checks
from .._support.limits import TooLargeError

Method: TypeAlias = Literal["best", "catoni", "chebyshev", "median_of_means"]


def log_term(delta: float) -> float:
    """L = ln(2/δ)."""
    return math.log(2) - math.log(delta)


def prefers_chebyshev(circuits: int, delta: float) -> bool:
    """Whether Chebyshev's interval is the narrower. The data have no say in this."""
    twice = 2 * log_term(delta)
    return circuits - twice <= twice * circuits * delta


def whole_circuits(count: float) -> int:
    if not math.isfinite(count):
        raise TooLargeError("the number of circuits overflows a double")
    return max(1, math.ceil(count))


def circuit_cost(variance: float, error: float, delta: float, *, method: Method = "best") -> int:
    """The circuits that give a mean within `error`, with probability at least 1 − delta.

    `variance` is that of one circuit's estimate. With x = variance/error² and L = ln(2/delta),
    "median_of_means" is the paper's 68 x L, "catoni" is 2 L (1 + x), "chebyshev" is x/delta, and
    "best" is the lesser of the last two, which is what crmcore's intervals use.

    >>> [crm.circuit_cost(1.0, 0.1, 0.01, method=m) for m in ("median_of_means", "best")]
    [36029, 1071]
    """
    ratio = checks.real(variance, "variance", 0) / checks.positive(error, "error") / error
    level = log_term(checks.positive(delta, "delta", below=1))
    costs = {
        "catoni": 2 * level * (1 + ratio),
        "chebyshev": ratio / delta,
        "median_of_means": 68 * ratio * level,
    }
    costs["best"] = min(costs["catoni"], costs["chebyshev"])
    return whole_circuits(costs[checks.choice(method, "method", sorted(costs))])
