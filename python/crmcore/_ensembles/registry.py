"""Every ensemble by its name, and every encoding by its kind."""

from __future__ import annotations

from .._support import checks
from ..states._state import State
from .base import Encoding, Ensemble
from .clifford import Bases, Clifford, Tableaus
from .compiled import CompiledBases
from .direct import Direct
from .haar import Haar, Unitaries
from .local_haar import LocalHaar, LocalUnitaries
from .pauli import Pauli, PauliBases
from .twirled import Twirled

ENSEMBLES: dict[str, Ensemble] = {
    e.name: e for e in (Clifford(), Pauli(), Haar(), LocalHaar(), Direct())
}
ENCODINGS: dict[str, Encoding] = {
    e.kind: e
    for e in (
        Bases(),
        Tableaus(),
        PauliBases(),
        LocalUnitaries(),
        Unitaries(),
        CompiledBases(),
        Direct().encoding,
        Twirled(),
    )
}


def ensemble_named(name: object, target: State | None = None) -> Ensemble:
    return ENSEMBLES[checks.choice(name, "ensemble", list(ENSEMBLES))].for_target(target)
