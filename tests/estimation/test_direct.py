"""Direct settings, against the definitions in dense matrices."""

import hashlib
import itertools
import pickle

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ALPHA, SIGMAS, assert_fits, cluster, exact_record

import crmcore as crm
from crmcore import reference, testing
from crmcore._ensembles.pauli import PauliBases
from crmcore._ensembles.registry import ensemble_named
from crmcore._settings.setting import array_of, make_setting
from crmcore._support.runtime import Execution
from crmcore._variance.variance import variance_bound

NO_PRIOR = testing.Case(None, None)


def draw(target, count, seed=1):
    return crm.sample_settings(
        target.num_qubits, count, ensemble="direct", target=target, seed=seed
    )


def means_of(vector):
    n = len(vector).bit_length() - 1
    labels = ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)][1:]
    return {p: np.vdot(vector, reference.pauli_matrix(p) @ vector).real for p in labels}


def every_setting(target, vector):
    """The settings, and the chance of each."""
    encoding = ensemble_named("direct", target).encoding
    means = {p: abs(mean) for p, mean in means_of(vector).items() if abs(mean) > 1e-14}
    rows = [[[sum((c in on) << q for q, c in enumerate(p))] for on in ("XY", "YZ")] for p in means]
    settings = [make_setting(encoding, target.num_qubits, np.array(r, np.uint64)) for r in rows]
    return settings, np.array([*means.values()]) / sum(means.values())


@pytest.mark.filterwarnings("ignore::crmcore.DataWarning")
@given(st.integers(1, 4), st.booleans(), st.data())
def test_the_mean_over_all_settings_and_the_variances_are_exact(n, is_related, data):
    case = data.draw(testing.pure_states(n) | testing.mps_states(n, 1))
    states = testing.noisy(case) if is_related else testing.states(n)
    (target, vector), (state, rho) = case, data.draw(states)
    prior = data.draw(st.sampled_from([case, NO_PRIOR]) | states).value
    settings, chances = every_setting(target, vector)
    unitaries = [reference.circuit_unitary(str(s.to_stim(False)), n) for s in settings]
    laws = [reference.probabilities(rho, unitary) for unitary in unitaries]
    records = [*map(exact_record, settings, laws)]
    values = crm.estimate_fidelity(records, target, prior=prior).per_circuit
    thrifty = crm.estimate_fidelity(records, target, prior=None).per_circuit
    fidelity = reference.fidelity(vector, rho)
    assert chances @ values == pytest.approx(fidelity, abs=1e-12)
    norm = sum(map(abs, means_of(vector).values())) / 2**n
    single = norm**2 - (fidelity - 2.0**-n) ** 2
    expected = single, *(chances @ (x - fidelity) ** 2 for x in (thrifty, values))
    answered = set()
    for engine in ("closed_form", "chain", "dense"):
        try:
            found = crm.variance(target, state, prior=prior, ensemble="direct", engine=engine)
        except crm.TooLargeError:
            continue
        assert (found.single_shot, found.thrifty, found.crm) == pytest.approx(expected, abs=1e-11)
        answered.add(engine)
    assert "dense" in answered


@pytest.mark.parametrize("engine", ["closed_form", "chain"])
@pytest.mark.parametrize("target", [cluster(5), crm.states.magic(5, 3)])
def test_the_engines_of_large_states_match_the_dense_one(target, engine):
    lab = target.with_noise(crm.noise.LocalPauli(0.02, 0, 0.05)).with_noise(
        crm.noise.Depolarizing(0.1)
    )
    prior = target.with_noise(crm.noise.PauliChannel({"Z4": 0.1, "X0*Y3": 0.05}))
    found, dense = (
        crm.variance(target, lab, prior=prior, ensemble="direct", engine=e)
        for e in (engine, "dense")
    )
    assert (found.single_shot, found.thrifty, found.crm) == pytest.approx(
        (dense.single_shot, dense.thrifty, dense.crm), abs=1e-12
    )


@given(st.integers(1, 3).flatmap(testing.pure_states))
def test_paulis_are_drawn_by_importance(case):
    settings, chances = every_setting(*case)
    counts = dict.fromkeys(settings, 0)
    for setting in draw(case.value, 3000):
        counts[setting] += 1
    assert_fits([*counts.values()], chances)


@given(st.integers(1, 4).flatmap(testing.pure_states))
def test_the_chance_that_a_setting_sees_each_error(case):
    sizes = {p: abs(mean) for p, mean in means_of(case[1]).items()}
    expected = [
        [
            sum(s for p, s in sizes.items() if p[q] not in "I" + error)
            for q in range(len(min(sizes)))
        ]
        for error in "XYZ"
    ]
    found = ensemble_named("direct", case.value).pauli_law.flip_chances
    assert found * sum(sizes.values()) == pytest.approx(np.array(expected), abs=1e-12)


@given(st.integers(1, 4), st.sampled_from(["any", "pauli", "depolarizing"]), st.data())
def test_the_variance_bound_holds(n, assume, data):
    case = data.draw(testing.pure_states(n))
    target = case.value
    if assume == "depolarizing":
        state = target.with_noise(crm.noise.Depolarizing(data.draw(st.floats(0, 1))))
    else:
        state = data.draw(testing.noisy(case, coherent=assume == "any")).value
    epsilon = crm.infidelity(state, target)
    exact = crm.variance(target, state, prior=target, ensemble="direct")
    bound = variance_bound(target, ensemble_named("direct", target), assume, Execution(1))
    assert exact.crm <= bound.between(epsilon) + 1e-12
    assert exact.single_shot - exact.thrifty <= bound.within(epsilon, epsilon) + 1e-7


@pytest.mark.parametrize(
    ("target", "error", "assume", "expected"),
    [
        (cluster(60), "Z7", "any", 1),
        (crm.states.magic(60, 1), "X59", "pauli", (1 + 2**0.5) * 2**0.5 - 1),
    ],
)
def test_a_single_error_comes_near_the_bound(target, error, assume, expected):
    lab = target.with_noise(crm.noise.PauliChannel({error: 1e-9}))
    epsilon = crm.infidelity(lab, target)
    exact = crm.variance(target, lab, prior=target, ensemble="direct").crm
    bound = variance_bound(target, ensemble_named("direct", target), assume, Execution(1))
    assert exact == pytest.approx(expected * epsilon**2, rel=1e-5, abs=0)
    assert 0.6 * bound.between(epsilon) < exact <= bound.between(epsilon) * (1 + 1e-5)


def test_a_small_rotation_comes_near_the_bound_for_any_noise():
    target, lab = (
        crm.State.product([np.array([1, np.exp(1j * (np.pi / 4 + turn))]) / 2**0.5])
        for turn in (0, 1e-3)
    )
    exact = crm.variance(target, lab, prior=target, ensemble="direct").crm
    bound = variance_bound(target, ensemble_named("direct", target), "any", Execution(1))
    assert exact / bound.between(crm.infidelity(lab, target)) == pytest.approx(0.5**0.5, rel=1e-4)


@pytest.mark.heavy
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::crmcore.DataWarning")
@pytest.mark.parametrize(
    ("target", "channel"),
    [
        (cluster(4), crm.noise.PauliChannel({"Z0": 0.1})),
        (crm.states.magic(2, 2), crm.noise.collective_rotation(0.15)),
    ],
)
def test_coverage(target, channel):
    lab, delta, runs, circuits = target.with_noise(channel), 0.2, 400, 40
    truth, misses = crm.infidelity(lab, target), 0
    records = crm.simulate(lab, draw(target, runs * circuits), 300, seed=2)
    for start in range(0, len(records), circuits):
        result = crm.estimate_fidelity(records[start : start + circuits], target)
        low, high = result.infidelity_interval(delta)
        misses += not low <= truth <= high
        assert high < 0.6
    assert misses <= stats.binom.isf(ALPHA, runs, delta)


def test_shots_from_stim_at_70_qubits():
    frame = crm.random_clifford(70, seed=1)
    target, count, shots = crm.State.from_circuit(frame), 30, 200
    front = frame.to_circuit("graph_state") + stim.Circuit("X_ERROR(0.1) 5")
    settings = draw(target, count)
    records = [
        crm.Record(s, (front + s.to_stim()).compile_sampler(seed=i).sample(shots))
        for i, s in enumerate(settings)
    ]
    lab = target.with_noise(crm.noise.PauliChannel({"X5": 0.1}))
    spread = crm.variance(target, lab, prior=target, ensemble="direct").at(shots) / len(settings)
    assert abs(crm.estimate_fidelity(records, target).infidelity - 0.1) < SIGMAS * spread**0.5
    assert {s.two_qubit_gates for s in settings} == {0}


@pytest.mark.heavy
def test_a_planned_run_with_large_factors_survives_its_files(tmp_path):
    factors = [crm.states.haar(9, seed=1), crm.states.ghz(60), crm.states.magic(2, 1)]
    target = crm.State.product(factors).evolve(crm.random_clifford(71, seed=1))
    experiment = crm.design(target, 0.3, ensemble="direct", assume="depolarizing", seed=1)
    crm.save(tmp_path / "experiment.crm", experiment)
    loaded = crm.load(tmp_path / "experiment.crm")
    assert list(loaded.settings) == list(experiment.settings)
    lab = target.with_noise(crm.noise.Depolarizing(0.3))
    records = crm.simulate(lab, loaded.settings, loaded.shots, seed=2)
    crm.save(tmp_path / "records.crm", records)
    copies = records, crm.load(tmp_path / "records.crm"), pickle.loads(pickle.dumps(list(records)))
    (certificate,) = {
        crm.estimate_fidelity(copy, loaded.target).certify(0.45, assume="depolarizing")
        for copy in copies
    }
    assert certificate.passed and certificate.interval[0] < 0.3 < certificate.interval[1]
    assert (certificate.ensemble, certificate.two_qubit_gates) == ("direct", 0)


@pytest.mark.parametrize(
    ("target", "digest"),
    [
        (crm.states.ghz(70), "ee0860160b42f484"),
        (crm.states.magic_cluster(9), "bc55b047630b5b73"),
        (crm.states.w(5), "21b2634a417c233e"),
    ],
)
def test_a_seed_keeps_its_settings(target, digest):
    settings = draw(target, 50, seed=7)
    assert hashlib.sha256(settings.array().data).hexdigest()[:16] == digest
    assert settings[20] == draw(target, 21, seed=7)[-1]


def test_the_records_serve_their_target_alone():
    target = crm.states.ghz(3)
    settings = draw(target, 30)
    records = crm.simulate(target, settings, 10, seed=1)
    rebuilt = crm.State.from_vector(target.to_vector(endian="big"), endian="big")
    assert crm.estimate_fidelity(records, rebuilt).infidelity == 0
    other = list(crm.simulate(target, draw(crm.states.w(3), 5), 10, seed=1))
    for call, message in (
        (lambda: crm.estimate_fidelity(records, crm.states.w(3)), r"made for the target ghz\(3\)"),
        (lambda: crm.estimate(records, "ZZI"), "no other target or observable"),
        (lambda: crm.estimate(records, [target, "ZZI"]), "no other target or observable"),
        (lambda: crm.estimate_fidelity([*records, *other], target), "one target, at record 30"),
        (lambda: crm.Experiment(crm.states.w(3), settings, 5), "made for the target"),
        (lambda: crm.simulate(target, [settings[0], other[0].setting], 5), "cannot be mixed"),
        (lambda: crm.sample_settings(3, 5, ensemble="direct"), "one pure target"),
        (lambda: crm.variance("ZZI", target, ensemble="direct"), "one pure target"),
        (lambda: draw(crm.states.haar(13, seed=1), 5), "13 qubits in one factor"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_parities_are_simulated_where_whole_outcomes_are_out_of_reach():
    tilted = [[np.cos(0.01), np.sin(0.01)]] * 60
    target = crm.State.product(tilted).evolve(crm.random_clifford(60, seed=1))
    lab, settings = target.with_noise(crm.noise.PauliChannel({"X7": 0.2})), draw(target, 30)
    records = crm.simulate(lab, settings, 5000, seed=2)
    assert "parities only" in repr(records) and records[7] == list(records)[7]
    means = []
    for record in records:
        label = PauliBases.paulis(array_of(record.setting)).labels()[0]
        parities = (-1.0) ** record.outcomes[:, [letter != "I" for letter in label]].sum(axis=1)
        means.append(mean := crm.expectation(lab, label))
        assert abs(parities.mean() - mean) < SIGMAS * np.sqrt((1 - mean**2) / 5000) + 1e-12
    assert min(means) < -0.5 and max(means) > 0.5
    device = crm.Device.line(60, readout_error=0.002)
    experiment = crm.Experiment(target, settings, 50, device=device)
    assert len(list(experiment.simulate(lab, seed=1))) == 60
