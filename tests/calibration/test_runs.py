"""Experiments with controls, from the design to the certificate."""

import json
import pickle

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import crmcore as crm
from crmcore._algebra.paulis import parse
from crmcore._devices.damping import group_damping
from crmcore._settings.setting import layers_of

ENSEMBLES = ["direct", "clifford"]
MAGIC = crm.states.magic(4, 2).evolve(crm.random_clifford(4, seed=1))
LINE = crm.Device.line(4, gate_error=[0.01, 0.03, 0.02], readout_error=[0.01, 0.05, 0.02, 0.03])


def small(ensemble, circuits=6, **options):
    options = {"device": LINE, "seed": 1, "shots": 50, **options}
    return crm.design(MAGIC, 0.1, ensemble=ensemble, circuits=circuits, **options)


def texts(experiment):
    return [repr(record.setting) for record in experiment.simulate(MAGIC, seed=1, shots=1)], [
        record.setting.to_qasm() for record in experiment.simulate(MAGIC, seed=1, shots=1)
    ]


@pytest.fixture(scope="module")
def ghz_run():
    """Shots from stim. The state has one error of probability 0.1; a 1 is misread more than a 0."""
    preparation = stim.Circuit("H 0\nCX 0 1 1 2 2 3 3 4 4 5\nX 5\nZ_ERROR(0.1) 2")
    target = crm.State.from_circuit(preparation.without_noise())
    experiment = crm.design(target, 0.1, device=crm.Device.line(6), seed=1, circuits=400, shots=300)
    rng, results = np.random.default_rng(1), []
    for seed, circuit in enumerate(experiment.to_stim(preparation)):
        shots = circuit.compile_sampler(seed=seed).sample(experiment.shots)
        results.append(shots ^ (rng.random(shots.shape) < np.where(shots, 0.04, 0.01)))
    return experiment, results


def test_the_readout_is_calibrated_away_without_a_table(ghz_run):
    experiment, results = ghz_run
    result = crm.estimate_fidelity(experiment.records(results), experiment.target)
    assert abs(result.infidelity - 0.1) < 4 * result.stderr < 0.03
    assert result.raw.infidelity > 0.25 and result.raw.raw is result.raw
    assert (result.circuits, result.total_shots) == (400, 240_000)
    low, high = result.infidelity_interval()
    assert low < 0.1 < high < 0.2
    assert result.infidelity_interval(method="fixed") == (low, high)
    assert pickle.loads(pickle.dumps(result)).certify(0.2) == result.certify(0.2)


def test_the_certificate_names_what_it_assumes(ghz_run):
    experiment, results = ghz_run
    result = crm.estimate_fidelity(experiment.records(results), experiment.target)
    certificate = result.certify(0.2)
    assert certificate.passed and not result.raw.certify(0.2).passed
    assert all(word in str(certificate) for word in ("same for the state", "twirl", "reset_error"))
    fields = json.loads(certificate.to_json())
    assert (fields["includes_measurement_errors"], fields["controls"]) == (False, 400)
    assert fields["raw_infidelity"] == result.raw.infidelity
    assert result.certify(0.13).more_circuits > 100


def spoil(results, experiment, controls):
    flags = [record.setting.is_control for record in experiment.records(results)]
    places = np.flatnonzero(np.equal(flags, controls))[100:105].tolist()
    rng = np.random.default_rng(0)
    dead = {place: rng.random(results[0].shape) < 0.5 for place in places}
    return [dead.get(place, shots) for place, shots in enumerate(results)], places


@pytest.mark.parametrize("controls", [True, False])
def test_dead_circuits_are_named_and_fail_the_certificate(controls):
    target, device = crm.states.ghz(6), crm.Device.line(6, readout_error=0.002)
    experiment = crm.design(target, 0.1, device=device, ensemble="direct", seed=1, circuits=150)
    results = [record.outcomes for record in experiment.simulate(target, seed=2, shots=500)]
    results, places = spoil(results, experiment, controls)
    with pytest.warns(crm.DataWarning):
        certificate = crm.estimate_fidelity(experiment.records(results), target).certify(0.9)
    assert certificate.passed is False and list(certificate.suspect_circuits) == places


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda results: [shots[:, ::-1] for shots in results], "bit order reversed"),
        (lambda results: results[2:] + results[:2], "no signal"),
    ],
)
def test_results_in_the_wrong_order_fail_a_check(ghz_run, change, reason):
    experiment, results = ghz_run
    with pytest.warns(crm.DataWarning) as caught:
        result = crm.estimate_fidelity(experiment.records(change(results)), experiment.target)
        assert not result.certify(1)
    assert any(reason in str(warning.message) for warning in caught)


def test_repeated_circuits_fail_a_check_until_they_are_merged(ghz_run):
    experiment, results = ghz_run
    records = experiment.records(results)
    with pytest.warns(crm.DataWarning):
        assert not crm.estimate_fidelity(records + records, experiment.target).certify(0.2)
    with pytest.raises(ValueError, match="read twice"):
        (records + records).merged()
    early, late = (experiment.records([r[i::2] for r in results]) for i in (0, 1))
    assert list((early + late).merged()) == list(records)
    assert crm.estimate_fidelity((early + late).merged(), experiment.target).certify(0.2)


def test_pairs_find_each_other_in_a_stream_with_gaps(ghz_run):
    experiment, results = ghz_run
    records = list(experiment.records(results))
    lone = crm.estimate_fidelity(iter(records[:40] + records[41:]), experiment.target)
    whole = crm.estimate_fidelity(records[:40] + records[42:], experiment.target)
    assert lone.circuits == 399
    assert (
        abs(lone.infidelity - whole.infidelity) < whole.stderr / 50
    )  # The weights differ a little.
    plain = crm.estimate_fidelity(
        [r for r in records if not r.setting.is_control], experiment.target
    )
    assert plain.raw is plain and plain.infidelity > 0.25


def test_controls_run_next_to_their_settings_in_random_order(ghz_run):
    experiment, results = ghz_run
    flags = np.reshape([r.setting.is_control for r in experiment.records(results)], (-1, 2))
    assert (flags.sum(axis=1) == 1).all() and abs(flags[:, 0].mean() - 0.5) < 0.1


@pytest.mark.slow
def test_a_reset_error_flatters_the_estimate_and_the_interval_allows_for_it():
    target, device = crm.states.ghz(4), crm.Device.line(4, reset_error=0.03)
    experiment = crm.design(target, 0.3, device=device, ensemble="direct", seed=1, circuits=500)
    lab = target.with_noise(crm.noise.PauliChannel({"Z0": 0.3}))
    result = crm.estimate_fidelity(experiment.simulate(lab, seed=2, shots=300), target)
    low, high = result.infidelity_interval()
    assert result.infidelity < 0.2 and low < 0.3 < high < 0.45


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ensemble", "compiles"), [("direct", False), ("clifford", False), ("clifford", True)]
)
def test_a_dry_run_finds_the_truth_and_the_plan_foresees_it(ensemble, compiles):
    drawn = crm.sample_settings(4, 200, ensemble=ensemble, target=MAGIC, seed=1)
    drawn = drawn.compile(LINE, target=MAGIC) if compiles else drawn
    lab = MAGIC.with_noise(crm.noise.LocalDepolarizing(0.02))
    records = crm.Experiment(MAGIC, drawn, 2000, device=LINE).simulate(lab, seed=2)
    result, truth = crm.estimate_fidelity(records, MAGIC), crm.infidelity(lab, MAGIC)
    assert abs(result.infidelity - truth) < 4 * result.stderr < 0.25 * truth
    if compiles or ensemble == "direct":
        plan = crm.plan(MAGIC, truth, device=LINE, ensemble=ensemble, shots=2000)
        assert 1 / 1.5 < plan.raw_bias / (result.raw.infidelity - truth) < 1.5
        assert 1 / 1.5 < np.sqrt(plan.variance / 200) / result.stderr < 1.5


def test_clifford_settings_certify_the_raw_figure():
    result = crm.estimate_fidelity(small("clifford", 60).simulate(MAGIC, seed=1), MAGIC)
    certificate = result.certify(0.9)
    assert certificate.interval == result.raw.infidelity_interval()
    assert (certificate.is_calibrated, certificate.infidelity) == (False, result.raw.infidelity)
    assert certificate.calibrated_infidelity == result.infidelity
    assert "not certified" in str(certificate)
    with pytest.raises(ValueError, match="no interval is proven"):
        result.infidelity_interval()


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans())
def test_the_predicted_damping_is_that_of_stims_error_model(seed, compiles):
    setting = crm.sample_settings(4, 1, seed=seed)[0]
    setting = setting.compile(LINE) if compiles else setting
    errors = np.random.default_rng(seed).uniform(0.01, 0.1, 6)
    device = crm.Device.all_to_all(4, gate_error=errors, readout_error=LINE.readout_error)
    ideal = setting.to_stim(measure=False)
    noisy = ideal.inverse()
    for gate in ideal:
        for group in gate.target_groups():
            noisy.append(gate.name, group)
            if len(group) == 2:
                noisy.append(
                    "DEPOLARIZE2", group, 1.25 * device.error_of(*(t.value for t in group))
                )
    for q in range(4):
        noisy += stim.Circuit(f"M({LINE.readout_error[q]}) {q}\nDETECTOR rec[-1]")
    expected = np.ones(16)
    for error in (item for item in noisy.detector_error_model() if item.type == "error"):
        odd = sum(np.arange(16) >> target.val for target in error.targets_copy()) % 2
        expected *= 1 - 2 * error.args_copy()[0] * odd
    measured = [stim.PauliString("_" * q + "Z" + "_" * (3 - q)).before(ideal) for q in range(4)]
    assert group_damping(device, layers_of(setting), parse(measured)[0]) == pytest.approx(expected)


@pytest.mark.parametrize("ensemble", ENSEMBLES)
def test_files_and_extensions_keep_every_circuit(ensemble, tmp_path):
    experiment = small(ensemble, method="sequential")
    crm.write_run(tmp_path, experiment)
    loaded = crm.load(tmp_path)
    assert (loaded.device, list(loaded.settings)) == (LINE, list(experiment.settings))
    assert texts(loaded) == texts(experiment) == texts(pickle.loads(pickle.dumps(experiment)))
    assert texts(loaded.extended(3)) == texts(small(ensemble, 9))
    records = experiment.simulate(MAGIC, seed=1)
    crm.write_counts(tmp_path / "counts.json", records, endian="little")
    crm.save(tmp_path / "records.crm", records)
    counted = crm.read_counts(tmp_path / "counts.json", loaded, endian="little")
    found = [crm.estimate_fidelity(r, MAGIC) for r in (counted, crm.load(tmp_path / "records.crm"))]
    assert found[0].raw.infidelity == pytest.approx(found[1].raw.infidelity)
    assert found[0].infidelity == pytest.approx(found[1].infidelity)
    assert found[1].certify().data_hash == crm.estimate_fidelity(records, MAGIC).certify().data_hash
    files = [path.read_text() for path in sorted((tmp_path / "circuits").iterdir())]
    for text, record in zip(files, records, strict=True):
        assert ("\nbarrier" in text) == ("a control" in text) == record.setting.is_control


def test_post_selection_spares_the_controls():
    heralded = stim.Circuit("H 0 2\nCX 0 1\nM 2\nCX rec[-1] 1")
    target = crm.states.ghz(2)
    experiment = crm.design(target, 0.1, device=crm.Device.line(2), seed=1, circuits=30)
    circuits = experiment.to_stim(stim.Circuit("X 1") + heralded, qubits=[0, 1])
    results = [circuit.compile_sampler(seed=i).sample(2) for i, circuit in enumerate(circuits)]
    records = experiment.records(results, postselect={0: 1})
    result = crm.estimate_fidelity(records, target)
    assert (result.infidelity, 2 * result.circuits) == (0, len(records))
    assert result.certify().postselection.dropped


def test_a_preparation_that_needs_routing_gets_a_warning(tmp_path):
    experiment = crm.design(crm.states.ghz(3), 0.1, device=crm.Device.line(3), circuits=1)
    star, chain = (stim.Circuit(f"H 0\nCX 0 1 {source} 2") for source in (0, 1))
    crm.write_run(tmp_path / "chain", experiment, preparation=chain)
    with pytest.warns(crm.DataWarning, match="qubits 0 and 2"):
        crm.write_run(tmp_path / "star", experiment, preparation=star)
    circuit = pytest.importorskip("qiskit").QuantumCircuit(4)
    circuit.cx([3, 0, 0], [0, 2, 1])
    circuit.barrier()
    experiment.to_qiskit(circuit, qubits=[3, 0, 2])
    with pytest.warns(crm.DataWarning, match="qubits 0 and 2"):
        experiment.to_qiskit(circuit, qubits=[0, 3, 2])


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["swap", "permutation", "matrix", "inner", "none"])
def test_the_warning_comes_if_the_transpiler_relabels_the_state(kind, recwarn):
    """With uneven readout errors, the controls of other qubits can pass a bad state."""
    qiskit = pytest.importorskip("qiskit")
    library, inner = qiskit.circuit.library, qiskit.QuantumCircuit(3)
    inner.swap(1, 2)
    circuit = qiskit.QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.barrier()
    gate, qubits = {
        "swap": (library.SwapGate(), [1, 2]),
        "permutation": (library.PermutationGate([1, 0]), [1, 2]),
        "matrix": (library.UnitaryGate(library.SwapGate().to_matrix()), [1, 2]),
        "inner": (inner.to_gate(), [0, 1, 2]),
        "none": (library.CZGate(), [1, 2]),
    }[kind]
    circuit.append(gate, qubits)
    device = crm.Device.all_to_all(3)
    experiment = crm.design(crm.State.from_circuit(circuit), 0.1, device=device, circuits=1, seed=1)
    pair = experiment.to_qiskit(circuit)
    options = {"coupling_map": [[0, 1], [1, 2], [0, 2]], "basis_gates": ["cz", "rz", "sx", "x"]}
    options |= {"initial_layout": [0, 1, 2], "num_processes": 1}

    def is_relabelled(**more):
        first, second = qiskit.transpile(pair, **options, **more)
        return first.layout.final_index_layout() != second.layout.final_index_layout()

    assert any("swaps" in str(warning.message) for warning in recwarn) == is_relabelled()
    assert not is_relabelled(routing_method="none")
    if kind in ("swap", "none"):
        assert is_relabelled() == (kind == "swap")


def test_a_swap_in_a_file_gets_the_warning_too(tmp_path):
    experiment = crm.design(crm.states.ghz(2), 0.1, device=crm.Device.line(2), circuits=1)
    with pytest.warns(crm.DataWarning, match="swaps"):
        crm.write_run(tmp_path, experiment, preparation=stim.Circuit("H 0\nCX 0 1\nSWAP 0 1"))


@pytest.mark.parametrize("ensemble", ENSEMBLES)
def test_register_orders_the_bits_of_controls_too(ensemble):
    experiment, order = small(ensemble), [2, 0, 3, 1]
    records = list(experiment.simulate(MAGIC, seed=1))
    shuffled = [record.outcomes[:, np.argsort(order)] for record in records]
    assert list(experiment.records(shuffled, register=order)) == records


def test_an_estimate_that_loses_its_calibration_says_so():
    experiment = crm.design(crm.states.zero(1), 0.1, device=crm.Device.line(1), circuits=3, seed=1)
    results = [r.outcomes ^ 1 for r in experiment.simulate(experiment.target, seed=1, shots=1)]
    with pytest.warns(crm.DataWarning, match="not calibrated"):
        result = crm.estimate_fidelity(experiment.records(results), experiment.target)
    assert result.raw is result


def test_a_raw_interval_does_not_blame_the_state():
    records = small("clifford", 300, shots=200).simulate(MAGIC, seed=1)
    certificate = crm.estimate_fidelity(records, MAGIC).certify(0.01)
    assert certificate.interval[0] > 0.01 and "measurement alone" in certificate.notes[0]


def test_a_dry_run_of_an_extension_repeats_the_earlier_shots():
    experiment = small("direct")
    before, after = (e.simulate(MAGIC, seed=1) for e in (experiment, experiment.extended(3)))
    assert list(after[: len(before)]) == list(before)


def test_what_is_refused():
    records = small("clifford").simulate(MAGIC, seed=1)
    other = small("clifford", device=crm.Device.line(4), seed=2).simulate(MAGIC, seed=1)
    twirled = [record.setting for record in records]
    for message, action in {
        "serve no other target": lambda: crm.estimate_fidelity(records, crm.states.ghz(4)),
        "two different devices": lambda: crm.estimate_fidelity(records + other, MAGIC),
        "all the records are controls": lambda: crm.estimate_fidelity(
            [record for record in records if record.setting.is_control], MAGIC
        ),
        "already have twirls": lambda: crm.Experiment(MAGIC, twirled, 5),
        "Experiment.simulate": lambda: list(crm.simulate(MAGIC, twirled, 5)),
        "direct and Clifford": lambda: small("pauli"),
        "qubits": lambda: small("direct", device=crm.Device.line(5)),
    }.items():
        with pytest.raises(ValueError, match=message):
            action()
