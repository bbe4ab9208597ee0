"""Every ensemble by its name, and every encoding by its kind."""

from __future__ import annotations

from .._support import checks
from .base import Encoding, Ensemble
from .clifford import Bases, Clifford, Tableaus
from .haar import Haar, Unitaries
from .local_haar import LocalHaar, LocalUnitaries
from .pauli import Pauli, PauliBases

ENSEMBLES: dict[str, Ensemble] = {e.name: e for e in (Clifford(), Pauli(), Haar(), LocalHaar())}
ENCODINGS: dict[str, Encoding] = {
    e.kind: e for e in (Bases(), Tableaus(), PauliBases(), LocalUnitaries(), Unitaries())
}


def ensemble_named(name: object) -> Ensemble:
    return ENSEMBLES[checks.choice(name, "ensemble", list(ENSEMBLES))]
