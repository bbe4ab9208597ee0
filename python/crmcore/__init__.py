"""Fidelity estimation with common randomized measurements, with rigorous intervals.

>>> target = crm.states.ghz(20)
>>> plan = crm.plan(target, infidelity=0.02)
>>> settings = crm.sample_settings(20, plan.circuits, seed=1)
>>> lab = target.with_noise(crm.noise.LocalDepolarizing(1e-3))
>>> result = crm.estimate_fidelity(crm.simulate(lab, settings, plan.shots, seed=2), target)
>>> result.certify(max_infidelity=0.03, delta=0.01).passed
True
"""

import importlib as _importlib
import typing as _typing

from . import bounds, noise, reference, states
from ._algebra.formulas import Variance
from ._devices.device import Device
from ._estimation.certificate import Certificate
from ._estimation.diagnostics import DataWarning
from ._estimation.estimate import estimate, estimate_fidelity
from ._estimation.fidelity_result import FidelityEstimate
from ._estimation.results import Estimate
from ._intervals.cost import circuit_cost
from ._intervals.search import InconsistentDataError
from ._io.container import FileFormatError
from ._io.counts import read_counts, write_counts
from ._io.files import load, save
from ._io.run_folder import write_run
from ._observables import Observable
from ._outcomes.probabilities import collision_probability, probabilities
from ._outcomes.simulate import simulate
from ._planning.experiment import Experiment, design
from ._planning.plan import Plan, plan
from ._records.record import Record
from ._records.sequences import Records
from ._settings.sequences import Settings, random_clifford, sample_settings
from ._settings.setting import Setting
from ._support.limits import TooLargeError
from ._support.runtime import build_info
from ._variance.characteristic import (
    cross_characteristic,
    pauli_spectrum,
    twisted_cross_characteristic,
)
from ._variance.magic import sre
from ._variance.overlaps import expectation, fidelity, infidelity
from ._variance.variance import variance
from .states._state import State

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import testing as testing

    __version__: str

__all__ = [
    "Certificate",
    "DataWarning",
    "Device",
    "Estimate",
    "Experiment",
    "FidelityEstimate",
    "FileFormatError",
    "InconsistentDataError",
    "Observable",
    "Plan",
    "Record",
    "Records",
    "Setting",
    "Settings",
    "State",
    "TooLargeError",
    "Variance",
    "bounds",
    "build_info",
    "circuit_cost",
    "collision_probability",
    "cross_characteristic",
    "design",
    "estimate",
    "estimate_fidelity",
    "expectation",
    "fidelity",
    "infidelity",
    "load",
    "noise",
    "pauli_spectrum",
    "plan",
    "probabilities",
    "random_clifford",
    "read_counts",
    "reference",
    "sample_settings",
    "save",
    "simulate",
    "sre",
    "states",
    "twisted_cross_characteristic",
    "variance",
    "write_counts",
    "write_run",
]


def __getattr__(name: str) -> object:
    # These two modules need optional dependencies, so they load on first use.
    if name in ("plot", "testing"):
        return _importlib.import_module(f".{name}", __name__)
    if name == "__version__":
        return build_info()["version"]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
