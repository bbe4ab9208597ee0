import functools
import itertools
import json
import pickle

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SIGMAS, cluster, exact_record, frequencies, random_stabilizer, whole_ensemble

import crmcore as crm
from crmcore import reference, testing
from crmcore._estimation import fidelity_scorer
from crmcore._records.batch import RecordBatch

pytestmark = pytest.mark.filterwarnings("ignore::crmcore.DataWarning")

NO_PRIOR = testing.Case(None, None)
ENSEMBLES = ["clifford", "pauli", "haar", "local_haar"]


@pytest.mark.parametrize("ensemble", ["clifford", "pauli"])
@given(st.integers(1, 3), st.data())
def test_the_mean_over_all_settings_is_exact(ensemble, n, data):
    state, rho = data.draw(testing.states(n))
    prior = data.draw(testing.states(n) | st.just(NO_PRIOR)).value
    cases = data.draw(st.lists(testing.observables(n), min_size=1, max_size=3))
    records = [
        exact_record(s, reference.probabilities(rho, u))
        for s, u in zip(*whole_ensemble(ensemble, n), strict=True)
    ]
    results = crm.estimate(iter(records), [case.value for case in cases], prior=prior)
    for (observable, matrix), result in zip(cases, results, strict=True):
        assert result.value == pytest.approx(np.trace(matrix @ rho).real, abs=1e-12)
        expected = crm.variance(observable, state, prior=prior, ensemble=ensemble).crm
        assert result.per_circuit.var() == pytest.approx(expected, abs=1e-10)


@given(st.integers(1, 3), st.sampled_from(["target", None]), st.data())
def test_the_mean_over_all_sampled_bases_is_the_fidelity(n, prior, data):
    (target, vector), (_, rho) = data.draw(testing.pure_states(n)), data.draw(testing.states(n))
    records = [exact_record(s, reference.probabilities(rho, u)) for s, u in sampled_bases(n)]
    result = crm.estimate_fidelity(records, target, prior=prior)
    assert result.fidelity == pytest.approx(reference.fidelity(vector, rho), abs=1e-12)
    assert result.infidelity == pytest.approx(1 - result.fidelity, abs=1e-15)


@functools.cache
def sampled_bases(n):
    bases = dict.fromkeys(crm.sample_settings(n, 3000, seed=1))
    return [(s, reference.circuit_unitary(str(s.to_stim(False)), n)) for s in bases]


@pytest.mark.parametrize("ensemble", ENSEMBLES)
@given(st.integers(1, 4), st.data())
def test_each_circuit_matches_the_definition(ensemble, n, data):
    observable, matrix = data.draw(testing.observables(n))
    prior, tau = data.draw(testing.states(n) | st.just(NO_PRIOR))
    cases = data.draw(st.lists(testing.settings(n, ensemble), min_size=1, max_size=3))
    rng = np.random.default_rng(n)
    records = [
        crm.Record(s, rng.integers(0, 2, (4 + i, n)), rng.integers(1, 9, 4 + i) if i % 2 else None)
        for i, (s, _) in enumerate(cases)
    ]
    local = ensemble in ("pauli", "local_haar")
    expected = [
        reference.circuit_estimate(matrix, u, frequencies(r), tau, local=local)
        for (_, u), r in zip(cases, records, strict=True)
    ]
    result = crm.estimate(records, observable, prior=prior)
    assert result.per_circuit == pytest.approx(expected, abs=1e-10)
    if len(cases) > 1:
        assert result.stderr == pytest.approx(
            np.std(expected, ddof=1) / np.sqrt(len(cases)), abs=1e-10
        )


@settings(max_examples=2 * settings.default.max_examples)
@given(st.integers(1, 6), st.sampled_from(["clifford", "pauli", "local_haar"]), st.data())
def test_the_scorers_of_large_states_match_the_dense_one(n, ensemble, data):
    states = testing.pure_states(n) if ensemble == "clifford" else testing.mps_states(n, 3)
    target = data.draw(states)
    prior = data.draw(
        testing.noisy(data.draw(states | st.just(target)), coherent=ensemble != "clifford")
    ).value
    records = crm.simulate(prior, crm.sample_settings(n, 4, ensemble=ensemble, seed=n), 9, seed=1)
    batch = RecordBatch.of_records(list(records))
    large = fidelity_scorer.FramedScorer if ensemble == "clifford" else fidelity_scorer._Chain
    actual, expected = (
        kind(target.value, prior)(batch, 1)[:3] for kind in (large, fidelity_scorer._Dense)
    )
    np.testing.assert_allclose(actual, expected, atol=1e-10)


@pytest.mark.parametrize("n", [63, 65, 130, 300, 600])
@pytest.mark.parametrize(("k", "shots"), [(0, 3), (0, 2500), (9, 7), (9, 2500)])
def test_scores_are_the_stated_formula_at_any_size(n, k, shots):
    target = crm.states.magic(n, k).evolve(crm.random_clifford(n, seed=1))
    lab = target.with_noise(crm.noise.Depolarizing(0.3))
    records = list(crm.simulate(lab, crm.sample_settings(n, 4, seed=2), shots, seed=3))
    # A trace of noise sends probabilities through a route that shares no loop over shots.
    nearly = target.with_noise(crm.noise.PauliChannel({"X0": 1e-300}))
    expected = [
        crm.collision_probability(nearly, r.setting)
        - crm.probabilities(nearly, r.setting, r.outcomes).mean()
        for r in records
    ]
    assert 1 - crm.estimate_fidelity(records, target).per_circuit == pytest.approx(
        np.multiply(expected, 2.0**n), abs=1e-10
    )


def test_2000_qubits_with_a_core():
    target, count = crm.states.magic(2000, 8), 40
    lab = target.with_noise(crm.noise.Depolarizing(0.2))
    result = crm.estimate_fidelity(
        crm.simulate(lab, crm.sample_settings(2000, count, seed=1), 2000, seed=2), target
    )
    assert abs(result.infidelity - 0.2) < SIGMAS * np.sqrt(
        crm.variance(target, lab, prior=target).at(2000) / count
    )


@pytest.mark.parametrize("ensemble", ["pauli", "local_haar"])
def test_an_mps_target_at_large_n(ensemble):
    target, count, shots = crm.states.w(24), 200, 100
    lab = target.with_noise(crm.noise.LocalDepolarizing(0.01))
    records = crm.simulate(
        lab, crm.sample_settings(24, count, ensemble=ensemble, seed=1), shots, seed=2
    )
    spread = np.sqrt(crm.variance(target, lab, prior=lab, ensemble=ensemble).at(shots) / count)
    assert (
        abs(crm.estimate_fidelity(records, target, prior=lab).fidelity - crm.fidelity(lab, target))
        < SIGMAS * spread
    )


@pytest.mark.parametrize("ensemble", ["pauli", "local_haar"])
def test_pauli_observables_at_large_n(ensemble):
    state, count = cluster(300), 1500
    lab = state.with_noise(crm.noise.LocalDepolarizing(0.03))
    energy = {f"Z{q - 1}*X{q}*Z{q + 1}": 1.0 for q in (5, 63, 64, 298)}
    records = crm.simulate(
        lab, crm.sample_settings(300, count, ensemble=ensemble, seed=1), 2, seed=2
    )
    spread = np.sqrt(crm.variance(energy, lab, prior=state, ensemble=ensemble).at(2) / count)
    assert abs(crm.estimate(records, energy, prior=state).value - 4 * 0.96**3) < SIGMAS * spread


def test_a_heavy_term_with_a_prior_in_local_haar_settings():
    n = 7
    state = crm.states.w(n).with_noise(crm.noise.LocalPauli(0.1, 0, 0.02))
    records = list(
        crm.simulate(state, crm.sample_settings(n, 3, ensemble="local_haar", seed=1), 5, seed=2)
    )
    matrix = crm.Observable.from_matrix(reference.pauli_matrix("XXZZZZZ"), endian="big")
    by_label, by_matrix = crm.estimate(records, ["XXZZZZZ", matrix], prior=state)
    assert by_label.per_circuit == pytest.approx(by_matrix.per_circuit)


def test_a_fitted_prior_is_unbiased():
    target = crm.states.magic(1, 1)
    rho = reference.pauli_channel(target.to_vector(endian="big"), {"X": 0.3})
    records = [exact_record(s, reference.probabilities(rho, u)) for s, u in sampled_bases(1)]
    values = [
        crm.estimate_fidelity(runs, target, prior="fitted").fidelity
        for runs in itertools.product(records, repeat=3)
    ]
    assert np.mean(values) == pytest.approx(
        reference.fidelity(target.to_vector(endian="big"), rho), abs=1e-12
    )


@pytest.mark.heavy
@pytest.mark.slow
def test_a_fitted_prior_lowers_the_error_twenty_times():
    target = cluster(50)
    lab = target.with_noise(crm.noise.LocalDepolarizing(2e-3))
    errors = []
    for seed in range(40):
        records = list(crm.simulate(lab, crm.sample_settings(50, 40, seed=seed), 20000, seed=seed))
        errors.append(
            [
                crm.estimate_fidelity(records, target, prior=p).infidelity
                for p in ("target", "fitted")
            ]
        )
    pure, fitted = ((np.array(errors) - crm.infidelity(lab, target)) ** 2).mean(axis=0)
    assert pure > 20 * fitted


def test_results_are_plain_and_immutable():
    target = crm.states.magic(5, 2)
    records = crm.simulate(
        target.with_noise(crm.noise.Depolarizing(0.1)),
        crm.sample_settings(5, 9, seed=1),
        20,
        seed=2,
    )
    result = crm.estimate_fidelity(records, target)
    groups = result.per_circuit.reshape(3, 3).mean(axis=1)
    assert result.median_of_means(3) == pytest.approx(sorted(groups)[1])
    assert json.loads(json.dumps(result.to_dict()))["total_shots"] == 180
    assert pickle.loads(pickle.dumps(result)).certify(0.5) == result.certify(0.5)
    with pytest.raises(AttributeError):
        result.value = 1
    with pytest.raises(ValueError, match="read-only"):
        result.per_circuit[0] = 1
    with pytest.raises(ValueError, match="groups"):
        result.median_of_means(10)


def test_records_that_do_not_belong_together():
    def records(n, ensemble):
        return list(
            crm.simulate(
                crm.states.ghz(n), crm.sample_settings(n, 2, ensemble=ensemble, seed=1), 3, seed=1
            )
        )

    target = crm.states.ghz(3)
    for data, error, message in (
        (records(3, "clifford") + records(3, "pauli"), ValueError, "mix ensembles.*record 2"),
        (
            records(3, "clifford") + records(4, "clifford"),
            ValueError,
            "4 qubits follow 3 qubits, at record 2",
        ),
        (records(4, "clifford"), ValueError, "3 qubits, but each record has 4"),
        ([], ValueError, "no records"),
        ([{"000": 1}], TypeError, "record 0 must be a Record"),
        (records(3, "clifford")[0], TypeError, "iterable"),
    ):
        with pytest.raises(error, match=message):
            crm.estimate_fidelity(data, target)
    with pytest.raises(ValueError, match="must be pure"):
        crm.estimate_fidelity(
            records(3, "clifford"), target.with_noise(crm.noise.Depolarizing(0.1))
        )


def test_settings_that_were_not_random_are_noticed():
    zero = crm.states.zero(1100)
    same = crm.Setting.from_clifford(stim.Tableau(1100))
    with pytest.raises(ValueError, match="overflows"):
        crm.estimate_fidelity([crm.Record(same, np.ones((1, 1100)))], zero)
    local = [
        crm.Setting.from_clifford(s.to_stim(False))
        for s in crm.sample_settings(5, 20, ensemble="pauli", seed=1)
    ]
    with pytest.warns(crm.DataWarning, match="from_paulis"):
        crm.estimate_fidelity(crm.simulate(crm.states.ghz(5), local, 5, seed=1), crm.states.ghz(5))


def test_a_term_that_no_circuit_measured_is_reported():
    state = random_stabilizer(40, seed=1)
    with pytest.warns(crm.DataWarning, match="no circuit measured 1 of") as caught:
        crm.estimate(crm.simulate(state, crm.sample_settings(40, 10, seed=1), 5, seed=1), "Z0")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("ensemble", "n"), [("clifford", 20), ("clifford", 3), ("pauli", 8), ("haar", 1)]
)
def test_repeated_settings_are_noticed(ensemble, n):
    target = crm.states.ghz(n)
    records = list(
        crm.simulate(target, crm.sample_settings(n, 1000, ensemble=ensemble, seed=1), 2, seed=1)
    )
    assert crm.estimate_fidelity(records, target).certify(assume="depolarizing").warnings == ()
    with pytest.warns(crm.DataWarning, match="repeat an earlier setting"):
        result = crm.estimate_fidelity(records[:20] * 5, target)
    assert "Warning: 8" in str(result.certify(assume="depolarizing"))
