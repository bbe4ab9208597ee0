"""An experiment: all that is fixed before the first shot."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import stim

from .._interop.selection import BitsLike, Selection
from .._intervals.analysis import DEFAULT_RTOL, Analysis, MethodName
from .._records.sequences import Records, read_results
from .._settings.sequences import Settings, SettingSequence, as_settings, planned, sample_settings
from .._settings.setting import Setting
from .._support import checks, report
from .._support.data_warning import warn
from .._support.types import ASSUMPTIONS, Assumption, Endian, EnsembleName, Frozen
from .._variance.bound_target import served
from ..states._state import State, require_pure
from .extension import extended_settings
from .fronts import QiskitFront, StimFront, check_stim_can_run, joined
from .plan import plan
from .preparation import Preparation


class Experiment(Frozen):
    """A target, its settings and the planned analysis. `save` it, or `write_run` it with circuits.

    Args:
        target: The pure state that you mean to prepare.
        settings: One setting per circuit.
        shots: Per circuit.
        delta: The probability that the interval misses, between 0 and 1.
        assume: What is known of the noise: "any", "pauli" or "depolarizing".
        name: A label for the circuit files and the certificate.
        method: "fixed", or "sequential" to look at the results and then stop or run more. By
            default "fixed", but "sequential" for direct settings. The records carry it to
            `certify`.
        infidelity, rtol: As in `plan`. A sequential test is at its best for that precision, and
            valid for any.

    >>> crm.Experiment(crm.states.ghz(5), crm.sample_settings(5, 100, seed=1), shots=200)
    <Experiment: 100 circuits of 200 shots, 5 qubits>
    """

    target: State
    settings: Settings
    shots: int
    delta: float
    assume: Assumption
    name: str

    def __init__(
        self,
        target: State,
        settings: Iterable[Setting],
        shots: int,
        *,
        delta: float = 0.01,
        assume: Assumption = "any",
        name: str = "",
        method: MethodName | None = None,
        infidelity: float | None = None,
        rtol: float = DEFAULT_RTOL,
    ) -> None:
        sequence = as_settings(settings)
        n = require_pure(target, "the target").num_qubits
        checks.same_qubits(sequence.num_qubits, n, "each setting", "the target")
        served(target, sequence.encoding, 1)
        if not len(sequence):
            raise ValueError("there are no settings")
        method = sequence.encoding.ensemble.default_method if method is None else method
        analysis = Analysis.checked(method, len(sequence), infidelity, rtol)
        self._set(
            target=target,
            settings=planned(sequence.take(slice(None)), analysis),
            shots=checks.integer(shots, "shots", 1),
            delta=checks.positive(delta, "delta", below=1),
            assume=checks.choice(assume, "assume", ASSUMPTIONS),
            name=checks.instance(name, str, "name"),
        )

    @property
    def method(self) -> MethodName:
        """The interval's method, "fixed" or "sequential"."""
        return planned_analysis(self).method

    def extended(self, circuits: int) -> Experiment:
        """The same experiment with more circuits.

        Only a sequential experiment may be extended after a look at its results. A fixed one gets
        a warning, here and in its certificate.

        Args:
            circuits: How many settings to add. They follow the present ones, which stay the same.
        Returns: The longer experiment.

        >>> first = crm.design(crm.states.ghz(5), 0.01, seed=1, circuits=40, method="sequential")
        >>> both = first.extended(20)
        >>> len(both.settings), both.settings[39] == first.settings[39]
        (60, True)
        """
        analysis = planned_analysis(self)
        settings = extended_settings(as_settings(self.settings), circuits)
        for warning in analysis.warnings(len(settings)):
            warn(warning)
        return with_settings(self, planned(settings, analysis))

    def to_qiskit(
        self, preparation: Any = None, *, qubits: Iterable[int] | None = None
    ) -> list[Any]:
        """All circuits in the order to run them: the preparation, a barrier, and the measurement.

        The preparation stays as it is, but for its final measurements of the target's qubits. Our
        bits are the last register: `c`, or `crm` if the preparation has bits of its own.

        Args:
            preparation: A circuit of Qiskit, stim, Cirq, pytket or Braket, or the `Path` of a
                circuit file. By default, a circuit that is made for the target.
            qubits: The target's qubit q is the preparation's `qubits[q]`. Needed if the
                preparation has ancillas or measures in the middle.

        Returns: A list of `QuantumCircuit`s.

        >>> import qiskit
        >>> bell = qiskit.QuantumCircuit(2)
        >>> _ = bell.h(0), bell.cx(0, 1), bell.measure_all()
        >>> experiment = crm.design(crm.State.from_circuit(bell), 0.1, seed=1, circuits=5)
        >>> [circuit.count_ops()["measure"] for circuit in experiment.to_qiskit(bell)]
        [2, 2, 2, 2, 2]
        """
        front = QiskitFront(self._preparation(preparation, qubits))
        return list(joined(front, circuits_of(self)))

    def to_stim(
        self, preparation: Any = None, *, qubits: Iterable[int] | None = None
    ) -> list[stim.Circuit]:
        """All circuits in the order to run them: the preparation, a TICK, and the measurement.

        The preparation's own results come first in the record, and the target's n are the last.

        Args:
            preparation, qubits: As in `to_qiskit`. A stim circuit may have noise.

        Returns: A list of stim circuits.

        >>> experiment = crm.design(crm.states.ghz(2), 0.1, seed=1, circuits=5)
        >>> heralded = stim.Circuit("RX 0 2\\nCX 0 1 2 1\\nM 1")
        >>> experiment.to_stim(heralded, qubits=[0, 2])[0].num_measurements
        3
        """
        check_stim_can_run(circuits_of(self))
        return list(joined(StimFront(self._preparation(preparation, qubits)), circuits_of(self)))

    def _preparation(self, source: Any, qubits: Iterable[int] | None) -> Preparation:
        return Preparation(
            self.target if source is None else source, self.target.num_qubits, qubits
        )

    def records(
        self,
        results: Any,
        *,
        endian: Endian | None = None,
        register: BitsLike | None = None,
        postselect: Mapping[Any, Any] | None = None,
    ) -> Records:
        """Pair the circuits with their results.

        Args:
            results: One result per circuit, in the order of `to_qiskit`, in any form that
                `Records.from_results` takes. For files, use `read_counts`.
            endian: "little" or "big". Only plain mappings and bit strings need it.
            register: The register that holds the outcome, or a list of registers or of bit
                positions. Only results with further bits need it.
            postselect: The values that the preparation's own registers must have, as in
                {"flag": "00"}. Other shots are dropped.

        Returns:
            One record for each circuit in which a shot survives.

        >>> experiment = crm.design(crm.states.zero(2), 0.1, seed=1, circuits=2)
        >>> results = [{"01 0": 7, "11 1": 3}, {"00 0": 9, "00 1": 1}]
        >>> records = experiment.records(results, endian="little", postselect={"flag": "0"})
        >>> [record.shots for record in records]
        [7, 9]
        """
        selection = Selection.of(register, postselect)
        return read_results(circuits_of(self), results, endian, selection, self.shots)

    def __repr__(self) -> str:
        name = f" {report.printable(self.name)}" if self.name else ""
        size = f"{len(self.settings)} circuits of {self.shots} shots"
        return f"<Experiment{name}: {size}, {self.target.num_qubits} qubits>"


def circuits_of(experiment: Experiment) -> SettingSequence:
    """Every circuit of the experiment, in the order to run them."""
    return as_settings(experiment.settings)


def planned_analysis(experiment: Experiment) -> Analysis:
    analysis = as_settings(experiment.settings).analysis
    assert analysis is not None
    return analysis


def with_settings(experiment: Experiment, settings: SettingSequence) -> Experiment:
    """The settings must suit the target, and carry their analysis."""
    result = copy.copy(experiment)
    result._set(settings=settings)
    return result


def design(
    target: State,
    infidelity: float,
    *,
    seed: int | None = None,
    circuits: int | None = None,
    name: str = "",
    delta: float = 0.01,
    assume: Assumption = "any",
    ensemble: EnsembleName = "clifford",
    **options: Any,
) -> Experiment:
    """Plan an experiment and draw its settings.

    Args:
        target, infidelity, delta, assume, ensemble: As in `plan`.
        seed: A whole number that fixes the draw; by default a fresh one.
        circuits: A number of settings in place of the planned one. Fewer widen the interval.
        name: A label for the circuit files and the certificate.
        **options: Passed on to `plan`, such as `method`, `rtol` and `shots`.
    Returns: The experiment.

    >>> crm.design(crm.states.ghz(20), 0.01, seed=1, circuits=300, shots=1000)
    <Experiment: 300 circuits of 1000 shots, 20 qubits>
    """
    assume = checks.choice(assume, "assume", ASSUMPTIONS)
    sizes = plan(target, infidelity, delta=delta, assume=assume, ensemble=ensemble, **options)
    count = sizes.circuits if circuits is None else checks.integer(circuits, "circuits", 1)
    settings = sample_settings(
        target.num_qubits, count, ensemble=ensemble, target=target, seed=seed
    )
    return Experiment(
        target,
        settings,
        sizes.shots,
        delta=delta,
        assume=assume,
        name=name,
        method=sizes.method,
        infidelity=sizes.infidelity,
        rtol=sizes.rtol,
    )
