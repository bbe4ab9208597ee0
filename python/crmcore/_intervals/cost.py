"""How many circuits an error bar takes."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

from .._support import checks
from .._support.limits import TooLargeError
from .catoni import Catoni
from .chebyshev import Chebyshev
from .method import log_term

Method: TypeAlias = Literal["best", "catoni", "chebyshev", "median_of_means"]


def whole_circuits(count: float) -> int:
    if not math.isfinite(count):
        raise TooLargeError("the number of circuits overflows a double")
    return max(1, math.ceil(count))


def circuit_cost(variance: float, error: float, delta: float, *, method: Method = "best") -> int:
    """The circuits that give a mean within `error`, with probability at least 1 − delta.

    Args:
        variance: The variance of one circuit's estimate.
        error, delta: The absolute error allowed, and the probability of a larger one.
        method: With x = variance/error² and L = ln(2/delta), "median_of_means" is the paper's 68 x
            L, "catoni" is 2 L (1 + x), "chebyshev" is x/delta, and "best" is the lesser of the last
            two, which is what a plan takes.
    Returns: The number of circuits.

    >>> [crm.circuit_cost(1.0, 0.1, 0.01, method=m) for m in ("median_of_means", "best")]
    [36029, 1071]
    """
    ratio = checks.real(variance, "variance", 0) / checks.positive(error, "error") / error
    delta = checks.positive(delta, "delta", below=1)
    costs = {
        "catoni": Catoni(delta).circuits(ratio),
        "chebyshev": Chebyshev(delta).circuits(ratio),
        "median_of_means": 68 * ratio * log_term(delta),
    }
    costs["best"] = min(costs["catoni"], costs["chebyshev"])
    return whole_circuits(costs[checks.choice(method, "method", sorted(costs))])
