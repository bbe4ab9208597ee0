"""Some settings are made for one target, and their records say nothing about anything else."""

from __future__ import annotations

import contextlib

from .._ensembles.base import Encoding
from .._support.limits import TooLargeError
from ..states._state import State, form_of, title_of
from .overlaps import overlap

# One state that was built in two ways differs from itself by less than this infidelity.
_SAME = 1e-12


def served(observable: object, encoding: Encoding, threads: int) -> State | None:
    """The target that these settings were made for, if any. `observable` must be that state."""
    target = encoding.target
    if target is None:
        return None
    if isinstance(observable, State) and observable.num_qubits == target.num_qubits:
        if form_of(observable).same(form_of(target)):
            return observable
        with contextlib.suppress(TooLargeError):
            if observable.is_pure and overlap(observable, target, threads)[1] < _SAME:
                return target
    raise ValueError(
        f"these settings were made for the target {title_of(target)}, so their records serve no "
        "other target or observable. Pass that state, for example as experiment.target"
    )
