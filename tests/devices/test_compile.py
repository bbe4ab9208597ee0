import itertools
import pickle
import warnings

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import all_outcomes, assert_fits, assert_same_ray, cluster, exact_record, frequencies

import crmcore as crm
from crmcore import reference, testing
from crmcore._io import container


@st.composite
def devices(draw, n):
    """A tree with any further edges, in any direction and with unequal errors."""
    order = draw(st.permutations(range(n)))
    edges = [(order[draw(st.integers(0, q - 1))], order[q]) for q in range(1, n)]
    edges += [pair for pair in itertools.combinations(order[::-1], 2) if draw(st.booleans())][
        : draw(st.sampled_from([0, 2, 99]))
    ]
    errors = [draw(st.sampled_from([0, 0.001, 0.1])) for _ in edges]
    return crm.Device(n, edges, gate_error=errors)


def grid(rows, columns):
    n = rows * columns
    edges = [(q, q + 1) for q in range(n) if (q + 1) % columns]
    return crm.Device(n, edges + [(q, q + columns) for q in range(n - columns)])


def pairs_of(setting):
    gates = [gate for gate in setting.to_stim(False) if stim.gate_data(gate.name).is_two_qubit_gate]
    return np.reshape([t.value for gate in gates for t in gate.targets_copy()], (-1, 2)).tolist()


def depth_of(setting):
    layers = np.zeros(setting.num_qubits)
    for pair in pairs_of(setting):
        layers[pair] = layers[pair].max() + 1
    return layers.max()


def deficits(records, target):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", crm.DataWarning)  # These few shots are no fair sample.
        return 1 - crm.estimate_fidelity(records, target).per_circuit


@given(st.data(), st.integers(1, 6), st.booleans())
def test_a_compiled_circuit_gives_its_settings_estimate(data, n, is_bound):
    target, state = data.draw(testing.pure_states(n)), data.draw(testing.states(n))
    device = data.draw(st.none() | devices(n))
    drawn = crm.sample_settings(n, 2, seed=data.draw(testing.seeds()))
    for setting in [*drawn, data.draw(testing.settings(n)).value]:
        compiled = setting.compile(device, target=target.value if is_bound else None)
        original, short = (
            reference.circuit_unitary(str(s.to_stim(False)), n) for s in (setting, compiled)
        )
        law = reference.probabilities(state.dense, short)
        projector = reference.density_matrix(target.dense)
        weights = reference.shot_estimates(projector, original)
        expected = weights @ reference.probabilities(projector, original)
        expected -= weights @ reference.probabilities(state.dense, original)
        assert deficits([exact_record(compiled, law)], target.value) == pytest.approx(
            [expected], abs=1e-12, rel=0
        )
        ours = crm.probabilities(state.value, compiled, all_outcomes(n))
        np.testing.assert_allclose(ours, law, atol=1e-12)
        assert_same_ray(compiled.to_unitary(endian="big"), short)
        assert compiled.two_qubit_gates == len(pairs_of(compiled))
        assert device is None or all(p in device.couplers.tolist() for p in pairs_of(compiled))


@given(st.data(), st.integers(1, 4))
def test_without_a_target_any_observable_keeps_its_estimate(data, n):
    observable, state = data.draw(testing.observables(n)), data.draw(testing.states(n))
    setting = crm.sample_settings(n, 1, seed=data.draw(testing.seeds()))[0]
    values = []
    for each in (setting, setting.compile(data.draw(devices(n)))):
        law = reference.probabilities(
            state.dense, reference.circuit_unitary(str(each.to_stim(False)), n)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", crm.DataWarning)  # One circuit misses most terms.
            values.append(crm.estimate([exact_record(each, law)], observable.value).value)
    assert values[1] == pytest.approx(values[0], abs=1e-11)


@pytest.mark.slow
@given(st.data(), st.integers(2, 8), st.sampled_from(["cx", "cz", "ecr"]), st.integers(0, 3))
def test_qiskit_adds_no_two_qubit_gate(data, n, gate, level):
    qiskit = pytest.importorskip("qiskit")
    device = data.draw(devices(n))
    compiled = crm.sample_settings(n, 1, seed=data.draw(testing.seeds()))[0].compile(device)
    routed = qiskit.transpile(
        compiled.to_qiskit(),
        coupling_map=device.couplers.tolist(),
        basis_gates=[gate, "rz", "sx", "x"],
        initial_layout=list(device.qubits),
        optimization_level=level,
        seed_transpiler=1,
    )
    assert routed.num_nonlocal_gates() <= compiled.two_qubit_gates


@pytest.mark.slow
@pytest.mark.parametrize("is_bound", [False, True])
@pytest.mark.parametrize("device", [None, crm.Device.line(100), grid(10, 10)], ids=str)
def test_at_100_qubits_through_stim(device, is_bound):
    """An error fails a check in every shot or in none, so the estimates are exact."""
    frame = crm.random_clifford(100, seed=1)
    target, preparation = crm.State.from_circuit(frame), frame.to_circuit("graph_state")
    settings = crm.sample_settings(100, 12 if is_bound else 2, seed=2)
    compiled = settings.compile(device, target=target if is_bound else None)
    seen = []
    for error in ("", "X 3", "Y 70", "Z 99\nX 0"):
        front = preparation + stim.Circuit(error)
        plain, short = (
            [crm.Record(s, (front + s.to_stim()).compile_sampler(seed=3).sample(8)) for s in each]
            for each in (settings, compiled)
        )
        seen += list(deficits(plain, target))
        np.testing.assert_allclose(deficits(short, target), seen[-len(settings) :], atol=1e-12)
    assert max(seen) > 1


@pytest.mark.heavy
def test_at_100_qubits_the_paulis_that_a_magic_target_needs_are_read_with_their_signs():
    """Stabilizer states behind the target's frame tell the core's labels apart."""
    frame = crm.random_clifford(100, seed=1)
    target = crm.states.magic(100, 10).evolve(frame)
    for setting in crm.sample_settings(100, 2, seed=2):
        # An eigenstate of the setting scores the same in every shot of either circuit.
        compiled = setting.compile(crm.Device.line(100), target=target)
        ideal = crm.simulate(target, [setting], 4, seed=3)[0].outcomes
        for outcome in ideal:
            front = stim.Circuit(f"X {' '.join(map(str, np.flatnonzero(outcome)))}")
            front += setting.to_stim(False).inverse()
            shots = (front + compiled.to_stim()).compile_sampler(seed=4).sample(8)
            expected = deficits([crm.Record(setting, [outcome])], target)
            assert deficits([crm.Record(compiled, shots)], target) == pytest.approx(
                expected, abs=1e-12
            )


@pytest.mark.parametrize(
    ("device", "gates", "depth"),
    [(None, 40, 16), (crm.Device.line(20), 112, 30), (grid(4, 5), 72, 40)],
    ids=str,
)
def test_circuits_are_short(device, gates, depth):
    target = crm.states.zero(20)
    records = crm.simulate(target, crm.sample_settings(20, 50, seed=1).compile(device), 1, seed=2)
    certificate = crm.estimate_fidelity(records, target).certify()
    assert certificate.two_qubit_gates <= gates
    assert np.mean([depth_of(record.setting) for record in records]) <= depth


def test_a_target_shortens_the_circuits():
    target = crm.states.magic(40, 4).evolve(crm.random_clifford(40, seed=1))
    compiled = crm.sample_settings(40, 10, seed=2).compile(target=target)
    assert max(setting.two_qubit_gates for setting in compiled) < 60  # of about 390


@pytest.mark.parametrize(
    "edges",
    [[(q, (q + 1) % 9) for q in range(9)], grid(3, 3).edges, crm.Device.all_to_all(9).edges],
)
def test_a_bad_coupler_is_avoided(edges):
    settings, bad = crm.sample_settings(9, 20, seed=1), list(edges[4])
    uses = []
    for error in (0.003, 0.2):
        errors = [error if list(edge) == bad else 0.003 for edge in edges]
        compiled = settings.compile(crm.Device(9, edges, gate_error=errors))
        uses.append(sum(pairs_of(setting).count(bad) for setting in compiled))
    assert uses[0] > 0 == uses[1]


def test_a_sparse_circuit_on_the_couplers_does_not_grow():
    device = grid(5, 5)
    text = f"CZ {' '.join(map(str, device.edges.ravel()))}\nH {' '.join(map(str, range(25)))}"
    assert crm.Setting.from_clifford(stim.Circuit(text)).compile(device).two_qubit_gates <= 40


@pytest.mark.parametrize("n", [2, 7])
@pytest.mark.parametrize("is_bound", [False, True])
def test_every_route_gives_the_same_settings_records_and_hash(n, is_bound, tmp_path):
    """On two qubits most bases need no gate, and stay as they are."""
    target = crm.states.magic(n, 1).evolve(crm.random_clifford(n, seed=1))
    options = {"device": crm.Device.line(n), "target": target if is_bound else None}
    settings = crm.sample_settings(n, 30, seed=2)
    compiled = settings.compile(**options, threads=3)
    singles = [setting.compile(**options) for setting in settings]
    crm.save(tmp_path / "settings.crm", compiled)
    for same in (
        settings.compile(**options, threads=1),
        settings.compile().compile(**options),
        crm.load(tmp_path / "settings.crm"),
        pickle.loads(pickle.dumps(compiled)),
        pickle.loads(pickle.dumps(singles)),
        [compiled[i] for i in range(30)],
    ):
        assert list(same) == singles
        assert list(same[20:3:-4]) == singles[20:3:-4]
        assert list(map(hash, same)) == list(map(hash, singles))
    assert compiled.seed == 2
    assert len(pickle.loads(pickle.dumps(compiled[:0]))) == 0

    records = crm.simulate(target.with_noise(crm.noise.Depolarizing(0.1)), compiled, 9, seed=3)
    crm.save(tmp_path / "records.crm", iter(records))
    counts = [record.to_counts(endian="big") for record in records]
    experiment = crm.Experiment(target, singles, 9)
    crm.save(tmp_path / "experiment.crm", experiment)
    expected = crm.estimate_fidelity(records, target).certify().to_dict()
    for same in (
        list(records),
        iter(records),
        crm.load(tmp_path / "records.crm"),
        crm.Records.from_arrays(singles, [record.outcomes for record in records]),
    ):
        assert crm.estimate_fidelity(same, target).certify().to_dict() == expected
    counted = crm.load(tmp_path / "experiment.crm").records(counts, endian="big")
    np.testing.assert_allclose(deficits(counted, target), deficits(records, target), atol=1e-12)


def test_long_sequences_are_compiled_on_demand():
    settings = crm.sample_settings(8, 2**50, seed=1)
    assert settings.compile()[-1] == settings[-1].compile()


def test_simulated_shots_are_those_of_the_short_circuit():
    target = crm.states.magic(5, 2).evolve(crm.random_clifford(5, seed=1))
    state = crm.states.haar(5, seed=2)
    compiled = crm.sample_settings(5, 2, seed=3).compile(crm.Device.line(5), target=target)
    for record in crm.simulate(state, compiled, 20_000, seed=4):
        unitary = reference.circuit_unitary(str(record.setting.to_stim(False)), 5)
        law = reference.probabilities(state.to_vector(endian="big"), unitary)
        assert_fits(frequencies(record) * record.shots, law)


def test_every_export_is_the_same_circuit():
    qasm2, quantum_info = map(pytest.importorskip, ("qiskit.qasm2", "qiskit.quantum_info"))
    setting = crm.sample_settings(5, 1, seed=1)[0].compile(crm.Device.line(5))
    for circuit in (setting.to_qiskit(False), qasm2.loads(setting.to_qasm(measure=False))):
        matrix = quantum_info.Operator(circuit).data
        assert_same_ray(matrix, setting.to_unitary(endian="little"))


def test_settings_without_an_entangling_gate_stay_as_they_are():
    device = crm.Device.line(3)
    for ensemble in ("pauli", "local_haar"):
        settings = crm.sample_settings(3, 4, ensemble=ensemble, seed=1)
        assert settings.compile(device, target=cluster(3)) is settings
        assert settings[0].compile(device) == settings[0]
    product = next(s for s in crm.sample_settings(3, 50, seed=1) if not s.two_qubit_gates)
    assert product.compile(device, target=cluster(3)) == product


def test_bound_records_refuse_any_other_question(tmp_path):
    target = cluster(6)
    bound = crm.simulate(target, crm.sample_settings(6, 9, seed=1).compile(target=target), 5)
    plain = list(crm.simulate(target, crm.sample_settings(6, 9, seed=2), 5))
    crm.save(tmp_path / "bound.crm", bound)
    for records in (bound, plain + list(bound), crm.load(tmp_path / "bound.crm")):
        assert crm.estimate_fidelity(records, cluster(6)).infidelity == 0
        with pytest.raises(ValueError, match="target"):
            crm.estimate_fidelity(records, crm.states.ghz(6))
        with pytest.raises(ValueError, match="target"):
            crm.estimate(records, "ZZIIII")


def test_bad_arguments_are_named():
    settings = crm.sample_settings(4, 3, seed=1)
    noisy = cluster(4).with_noise(crm.noise.Depolarizing(0.1))
    broken = crm.Device.line(4, gate_error=[0, 1, 0], qubits=[10, 11, 12, 13])
    for each in (settings, settings[0]):
        for options, error, message in [
            ({"device": broken}, ValueError, "disconnected.* from qubit 10 to 12, 13"),
            ({"device": crm.Device.line(5)}, ValueError, "the device has 5 qubits"),
            ({"device": cluster(4)}, TypeError, "device must be a Device"),
            ({"target": cluster(5)}, ValueError, "the target has 5 qubits"),
            ({"target": noisy}, ValueError, "pure"),
        ]:
            with pytest.raises(error, match=message):
                each.compile(**options)
    with pytest.raises(ValueError, match="only Clifford settings can be compiled"):
        crm.sample_settings(2, 1, ensemble="haar").compile()
    mixed = [crm.sample_settings(9, 1, seed=1)[0].compile(target=t) for t in (cluster(9), None)]
    with pytest.raises(ValueError, match="cannot be mixed"):
        crm.simulate(cluster(9), mixed, 1)


def test_a_file_whose_circuit_does_not_measure_its_basis_is_refused(tmp_path):
    """Each field of each word is changed in turn, under right checksums."""
    good, bad = tmp_path / "good.crm", tmp_path / "bad.crm"
    settings = crm.sample_settings(3, 1, seed=1).compile(crm.Device.line(3))
    assert settings[0].two_qubit_gates
    crm.save(good, settings)
    meta, (header, (data,), _) = container.read_frames(good)
    state, refused = crm.states.haar(3, seed=1), 0
    for word, place in itertools.product(range(data.shape[1]), (0, 1, 2, 16, 17, 32, 33, 48, 62)):
        changed = data.copy()
        changed[0, word] ^= np.uint64(1 << place)
        with bad.open("wb") as file:
            writer = container.Writer(file)
            for frame in ((meta.header,), (header, [changed]), ({"type": "end"},)):
                writer.frame(*frame)
        try:
            loaded = crm.load(bad)[0]
        except crm.FileFormatError:
            refused += 1
            continue
        # A change that is accepted, such as one of a phase before Z is measured, is harmless.
        records = [
            exact_record(s, crm.probabilities(state, s, all_outcomes(3)))
            for s in (loaded, settings[0])
        ]
        assert np.ptp(deficits(records, crm.states.haar(3, seed=2))) < 1e-12
    assert refused > 8 * data.shape[1]


def test_the_certificate_counts_what_runs():
    target, settings = cluster(8), crm.sample_settings(8, 20, seed=1)

    def certify(*parts):
        records = [record for part in parts for record in crm.simulate(target, part, 1, seed=2)]
        return crm.estimate_fidelity(records, target).certify()

    compiled = settings.compile(crm.Device.line(8))
    depths = [depth_of(setting) for setting in compiled]
    routed = certify(compiled)
    assert routed.two_qubit_gates == np.mean([len(pairs_of(s)) for s in compiled])
    assert (routed.two_qubit_depth, routed.is_routed) == (np.mean(depths), True)
    assert "on the device's couplers" in str(routed)
    assert "if all qubits are coupled" in str(certify(settings.compile()))
    for unrouted in (certify(settings), certify(compiled[:10], settings[10:])):
        assert (unrouted.two_qubit_depth, unrouted.is_routed) == (None, False)
        assert "before routing" in str(unrouted)
    local = certify(crm.sample_settings(8, 20, ensemble="direct", target=target, seed=1))
    assert (local.two_qubit_gates, local.two_qubit_depth, local.is_routed) == (0, 0, True)
