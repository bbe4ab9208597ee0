"""An experiment: all that is fixed before the first shot."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

import stim

from .._calibration.twirling import with_controls, without_controls
from .._devices.device import Device
from .._ensembles.twirled import Twirled
from .._interop.selection import BitsLike, Selection
from .._intervals.analysis import DEFAULT_RTOL, Analysis, MethodName
from .._outcomes.device_simulation import DeviceSimulation
from .._outcomes.simulate import Simulation
from .._records.sequences import Records, read_results
from .._settings.sequences import Settings, SettingSequence, as_settings, planned, sample_settings
from .._settings.setting import Setting
from .._support import checks, report
from .._support.data_warning import warn
from .._support.types import ASSUMPTIONS, Assumption, Endian, EnsembleName, Frozen
from .._variance.bound_target import served
from ..states._state import State, require_pure
from .extension import extended_circuits, extended_settings
from .fronts import QiskitFront, StimFront, check_stim_can_run, joined
from .plan import obstacle_of, plan
from .preparation import Preparation

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Experiment(Frozen):
    """A target, its settings and the planned analysis. `save` it, or `write_run` it with circuits.

    Args:
        target: The pure state that you mean to prepare.
        settings: One setting per circuit.
        shots: Per circuit.
        delta: The probability that the interval misses, between 0 and 1.
        assume: What is known of the noise: "any", "pauli" or "depolarizing". The command uses
            these two by itself; in Python, pass them to `certify`.
        name: A label for the circuit files and the certificate.
        method: "fixed", or "sequential" to look at the results and then stop or run more. Another
            experiment's settings keep their method by default. Otherwise it is "fixed", but
            "sequential" for direct settings. The records carry it to `certify`.
        infidelity, rtol: As in `plan`. A sequential test is at its best for that precision, and
            valid for any.
        device: Adds a twirl and a control to each direct or Clifford setting, so that the estimate
            leaves out the measurement's errors. The settings run as given; `design` compiles them.
        seed: Fixes the twirls and controls. By default that of the settings, or a fresh one.

    >>> crm.Experiment(crm.states.ghz(5), crm.sample_settings(5, 100, seed=1), shots=200)
    <Experiment: 100 circuits of 200 shots, 5 qubits>
    """

    target: State
    settings: Settings
    shots: int
    delta: float
    assume: Assumption
    name: str
    _circuits: SettingSequence  # the settings, with their twirls and controls if they have any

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
        device: Device | None = None,
        seed: int | None = None,
    ) -> None:
        sequence = as_settings(settings)
        n = require_pure(target, "the target").num_qubits
        checks.same_qubits(sequence.num_qubits, n, "each setting", "the target")
        served(target, sequence.encoding, 1)
        if not len(sequence):
            raise ValueError("there are no settings")
        if isinstance(sequence.encoding, Twirled):
            raise ValueError("these settings already have twirls; pass an experiment's `settings`")
        if method is None:
            earlier = sequence.analysis
            method = earlier.method if earlier else sequence.encoding.ensemble.default_method
        analysis = Analysis.checked(method, len(sequence), infidelity, rtol, delta, assume)
        self._set(
            target=target,
            settings=planned(sequence.take(slice(None)), analysis),
            shots=checks.integer(shots, "shots", 1),
            delta=analysis.delta,
            assume=analysis.assume,
            name=checks.instance(name, str, "name"),
        )
        circuits = as_settings(self.settings)
        if device is not None:
            device = checks.instance(device, Device, "device")
            seed = checks.seed(sequence.seed if seed is None else seed)
            circuits = planned(with_controls(circuits, target, device, seed), analysis)
        self._set(_circuits=circuits)

    @property
    def device(self) -> Device | None:
        """The device that the controls were made for, or None if there are no controls."""
        encoding = self._circuits.encoding
        return encoding.device if isinstance(encoding, Twirled) else None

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
        extend = extended_settings if self.device is None else extended_circuits
        drawn = extend(self._circuits, circuits)
        if self.method == "sequential":
            analysis = analysis._replace(circuits=len(self.settings) + int(circuits))
        longer = with_circuits(self, planned(drawn, analysis))
        for warning in analysis.warnings(len(longer.settings)):
            warn(warning)
        return longer

    def simulate(
        self,
        state: State,
        *,
        seed: int | None = None,
        shots: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        executor: Executor | None = None,
    ) -> Records:
        """A dry run of all circuits, with the errors of the experiment's device if it has one.

        The measurement's gates are followed by depolarizing errors, and its readout flips bits
        evenly. The controls also get the device's `reset_error`.

        Args:
            state: What the preparation makes, usually the target with noise. It gets no further
                errors from the device.
            seed: A whole number that fixes the shots for one version of stim; by default fresh.
            shots: Per circuit; by default the experiment's.
            threads, progress, executor: How to run the work; see `estimate`.
        Returns: One record per circuit, as `records` would give them.

        >>> target, device = crm.states.ghz(12), crm.Device.line(12, readout_error=0.02)
        >>> experiment = crm.design(target, 0.1, device=device, seed=1, circuits=200, shots=500)
        >>> records = experiment.simulate(target.with_noise(crm.noise.Depolarizing(0.1)), seed=2)
        >>> result = crm.estimate_fidelity(records, target)
        >>> round(result.infidelity, 1), round(result.raw.infidelity, 1)
        (0.1, 0.4)
        """
        kind = Simulation if self.device is None else DeviceSimulation
        shots = self.shots if shots is None else shots
        return kind.of(state, self._circuits, shots, seed, threads, progress, executor)

    def to_qiskit(
        self, preparation: Any = None, *, qubits: Iterable[int] | None = None
    ) -> list[Any]:
        """All circuits in the order to run them: the preparation, a barrier, and the measurement.

        On a device, circuits 2i and 2i + 1 are setting i and its control, in either order. A
        control has a product state in the preparation's place.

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
        prepared = self._preparation(preparation, qubits)
        prepared.warn_unless_fits(self.device)
        return list(joined(QiskitFront(prepared), circuits_of(self)))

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
                `Records.from_results` takes. For files, use `read_counts`. The results of a
                sequential experiment may end before its circuits do.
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
        return read_results(
            circuits_of(self), results, endian, selection, self.shots, self.method == "sequential"
        )

    def __repr__(self) -> str:
        name = f" {report.printable(self.name)}" if self.name else ""
        size = f"{len(self.settings)} circuits of {self.shots} shots"
        size += "" if self.device is None else ", each with a control"
        return f"<Experiment{name}: {size}, {self.target.num_qubits} qubits>"


def circuits_of(experiment: Experiment) -> SettingSequence:
    """Every circuit of the experiment, in the order to run them."""
    return experiment._circuits


def planned_analysis(experiment: Experiment) -> Analysis:
    analysis = as_settings(experiment.settings).analysis
    assert analysis is not None
    return analysis


def with_circuits(experiment: Experiment, circuits: SettingSequence) -> Experiment:
    """The circuits must suit the target, and carry their analysis."""
    result = copy.copy(experiment)
    result._set(settings=without_controls(circuits), _circuits=circuits)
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
    ensemble: EnsembleName | None = None,
    device: Device | None = None,
    **options: Any,
) -> Experiment:
    """Plan an experiment and draw its settings.

    Args:
        target, infidelity, delta, assume, ensemble: As in `plan`.
        device: Chooses the ensemble for it, compiles the settings, and adds twirls and controls.
        seed: A whole number that fixes the draw; by default a fresh one.
        circuits: A number of settings in place of the planned one. Fewer widen the interval.
            Controls are not counted.
        name: A label for the circuit files and the certificate.
        **options: Passed on to `plan`, such as `method`, `rtol` and `shots`.
    Returns: The experiment.

    >>> crm.design(crm.states.ghz(20), 0.01, seed=1, circuits=300, shots=1000)
    <Experiment: 300 circuits of 1000 shots, 20 qubits>
    """
    assume = checks.choice(assume, "assume", ASSUMPTIONS)
    options |= {"delta": delta, "assume": assume, "ensemble": ensemble, "device": device}
    sizes = plan(target, infidelity, **options)
    reason = obstacle_of(sizes)
    if reason and circuits is None:
        if not sizes.options[0].is_in_reach:
            raise ValueError(f"{reason}. Ask for less with rtol, or give circuits and shots")
        warn(reason)
    if ensemble is None and sizes.options and sizes.options[0].proves is None:
        warn(
            "the plan chose Clifford settings, whose calibrated infidelity is an estimate: the "
            'certificate will bound the raw one. Pass ensemble="clifford" to accept that, or see '
            'what ensemble="direct" costs with plan'
        )
    count = sizes.circuits if circuits is None else checks.integer(circuits, "circuits", 1)
    chosen = cast(EnsembleName, sizes.ensemble)
    settings = sample_settings(target.num_qubits, count, ensemble=chosen, target=target, seed=seed)
    if device is not None:
        settings = settings.compile(device, target=target, threads=options.get("threads"))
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
        device=device,
    )
