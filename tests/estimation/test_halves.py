"""Cores in two halves, at sizes where the whole state vector can check them."""

import contextlib
import math
import multiprocessing
import pickle
import runpy
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import crmcore as crm
from crmcore._outcomes import routes
from crmcore._outcomes.halves import Halves
from crmcore._settings.setting import array_of
from crmcore.states._forms import Framed
from crmcore.states._state import form_of, make_state

T = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)


@contextlib.contextmanager
def split_at(choice):
    """Splits every product, at the cut that `choice` picks among all that are possible."""

    def pick(found):
        found = list(found)
        whole = max(route.tables for route in found if route.tables)
        splits = [r for r in found if r.tables != whole or r.memory != 16 << whole[0]] or found
        return splits[choice % len(splits)]

    with mock.patch.object(routes, "WHOLE_QUBITS", 0), mock.patch.object(routes, "cheapest", pick):
        yield


def lopsided(sizes):
    """In place of `halving_order`, this lets the bottom half be as small as one factor."""
    return list(range(len(sizes))), sizes[-1]


def vector(qubits, rng):
    entries = rng.normal(size=(1 << qubits, 2)) @ [1, 1j]
    entries[1:] *= rng.random(len(entries) - 1) < 0.9  # Zeros must never be drawn.
    return entries / np.linalg.norm(entries)


def t_like(rng):
    """A state with one Pauli of mean zero, which can be any of the three."""
    gate = crm.random_clifford(1, seed=int(rng.integers(99))).to_unitary_matrix(endian="big")
    exact = np.round(gate / np.abs(gate).max()).astype(complex)
    state = exact @ [1, np.exp(1j * rng.random())]
    return state / np.linalg.norm(state)


def sparse_clifford(n, gates, rng):
    circuit = stim.Circuit(f"I {n - 1}")
    for name in rng.choice(["H", "S", "CX", "CZ", "X"], gates):
        circuit.append(name, rng.permutation(n)[: 2 if name[0] == "C" else 1].tolist())
    return circuit.to_tableau()


def product_state(blocks, spare, frame):
    n = sum(len(block).bit_length() - 1 for block in blocks) + spare
    return make_state(Framed(n, None, blocks)).evolve(frame(n))


@st.composite
def experiments(draw, smallest=2, largest=11):
    """Few gates leave many non-pivots, parity checks, and dependent columns between the halves."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = draw(
        st.one_of(
            st.lists(st.integers(1, 4), min_size=2, max_size=6),
            st.integers(smallest, largest).map(lambda k: [1] * k),
        ).filter(lambda sizes: smallest <= sum(sizes) <= largest)
    )
    blocks = [t_like(rng) if q == 1 and rng.random() < 0.8 else vector(q, rng) for q in sizes]
    frame_gates, setting_gates = draw(st.tuples(*[st.sampled_from([0, 4, 12, 40, 300])] * 2))
    state = product_state(
        blocks, draw(st.integers(0, 2)), lambda n: sparse_clifford(n, frame_gates, rng)
    )
    return state, sparse_clifford(state.num_qubits, setting_gates, rng)


def all_outcomes(n):
    return (np.arange(1 << n)[:, None] >> np.arange(n - 1, -1, -1)) & 1


def by_gates(state, setting):
    """The law from the state vector and the setting's circuit, gate by gate."""
    n = state.num_qubits
    tensor = state.to_vector(endian="big").reshape((2,) * n)
    for instruction in setting.to_stim(False):
        gate = stim.gate_data(instruction.name).unitary_matrix.astype(complex)
        gate = np.round(gate / np.abs(gate).max())  # stim's are in single precision
        gate /= np.linalg.norm(gate[0])
        for group in instruction.target_groups():
            qubits = [target.value for target in reversed(group)]
            front = np.moveaxis(tensor, qubits, range(len(qubits)))
            front = (gate @ front.reshape(len(gate), -1)).reshape(front.shape)
            tensor = np.moveaxis(front, range(len(qubits)), qubits)
    return np.abs(tensor.ravel()) ** 2


def fits(outcomes, law):
    """A chi-squared test at level 1e-6, with the rare outcomes pooled."""
    n = outcomes.shape[1]
    counts = np.bincount(outcomes @ (1 << np.arange(n - 1, -1, -1)), minlength=1 << n)
    assert not counts[law < 1e-25].any()
    expected = law * len(outcomes)
    bins = np.searchsorted(np.arange(1, len(outcomes) // 40) * 40, expected.cumsum() - expected)
    counts, expected = np.bincount(bins, counts), np.bincount(bins, expected)
    kept = expected > 20
    statistic = ((counts - expected)[kept] ** 2 / expected[kept]).sum()
    return statistic < stats.chi2.isf(1e-6, max(kept.sum(), 1))


@given(experiments(), st.integers(0, 9), st.sampled_from([1, 40]))
def test_probabilities_agree_with_the_whole_table(experiment, cut, copies):
    state, clifford = experiment
    setting, outcomes = crm.Setting.from_clifford(clifford), all_outcomes(state.num_qubits)
    whole = crm.probabilities(state, setting, outcomes)
    np.testing.assert_allclose(whole, by_gates(state, setting), atol=1e-13, rtol=0)
    # Many copies of an outcome go through slices, and few outcomes through single amplitudes.
    rows = np.r_[np.tile(np.arange(len(whole)), copies // 5), np.arange(0, len(whole), 7)]
    with split_at(cut):
        found = crm.probabilities(state, setting, outcomes[rows])
        collision = crm.collision_probability(state, setting)
    np.testing.assert_allclose(found, whole[rows], atol=1e-12 * whole.max(), rtol=0)
    assert collision == pytest.approx(whole @ whole, rel=1e-12)


@given(experiments(largest=18), st.integers(0, 9))
def test_slices_and_the_listing_agree_with_the_whole_table(experiment, cut):
    state, clifford = experiment
    setting = array_of(crm.Setting.from_clifford(clifford))
    setting = setting.encoding.executed(setting)[0]
    basis = setting.encoding.bases(setting)[0]
    form, k = form_of(state).framed, state.core_qubits
    expected = form.native.law(basis).table(form.core_factors, 1)[1]
    with split_at(cut):
        halves = Halves(form)
    law, bottoms = halves._ordered.native.law(basis), halves.routes.bottoms
    split = halves._split(bottoms[cut % len(bottoms)], k)
    assert law.split_collision(split, 2) == pytest.approx(expected, rel=1e-12)
    if halves._weights is not None:
        assert law.listed_collision(halves._weights, 2) == pytest.approx(expected, rel=1e-12)


@given(experiments(largest=8))
def test_shots_have_the_exact_law_wherever_the_core_is_cut(experiment):
    state, clifford = experiment
    setting, shots = crm.Setting.from_clifford(clifford), []
    for cut in range(3):
        with split_at(cut):
            shots.append(crm.simulate(state, [setting], 4000, seed=1)[0].outcomes)
    assert fits(shots[0], by_gates(state, setting))
    assert all(np.array_equal(shots[0], other) for other in shots)


@given(experiments(smallest=9, largest=12))
def test_a_top_half_in_rows(experiment):
    """The bottom half is one factor, and the top half has rows of about six qubits."""
    state, clifford = experiment
    setting, outcomes = crm.Setting.from_clifford(clifford), all_outcomes(state.num_qubits)
    law, shots = by_gates(state, setting), []

    for row_qubits in (6, 12):
        with (
            split_at(0),
            mock.patch.object(routes, "halving_order", lopsided),
            mock.patch("crmcore._outcomes.halves._ROW_QUBITS", row_qubits),
        ):
            for step in (1, len(law) // 7):  # slices, and single amplitudes
                found = crm.probabilities(state, setting, outcomes[::step])
                np.testing.assert_allclose(found, law[::step], atol=1e-12 * law.max(), rtol=0)
            shots.append(crm.simulate(state, [setting], 300, seed=1)[0].outcomes)
    np.testing.assert_array_equal(*shots)


@given(st.integers(0, 2**32), st.sampled_from([12, 40, 300, None]), st.integers(0, 99))
def test_folds_agree_with_the_whole_table(seed, gates, choice):
    """Sparse circuits leave a qubit of the top half without a Hadamard, or columns dependent."""
    rng = np.random.default_rng(seed)
    blocks = [vector(q, rng) for q in rng.permutation([1] * 10 + [2, 2, 3])]
    state = product_state(blocks, 1, lambda n: stim.Tableau(n))
    clifford = (
        crm.random_clifford(18, seed=seed) if gates is None else sparse_clifford(18, gates, rng)
    )
    start = stim.Circuit("I 17" if seed % 3 == 0 else f"H {' '.join(map(str, range(18)))}")
    setting = crm.Setting.from_clifford(clifford.then(start.to_tableau()))
    outcomes = crm.simulate(state, [setting], 500, seed=1)[0].outcomes

    def a_fold(found):
        found = list(found)
        folds = [route for route in found if route.folded_row] or found
        return folds[choice % len(folds)]

    expected = crm.probabilities(state, setting, outcomes)
    with mock.patch.multiple(routes, WHOLE_QUBITS=0, halving_order=lopsided, cheapest=a_fold):
        assert Halves(form_of(state).framed).routes.for_shots(500, False).folded_row
        found = [crm.probabilities(state, setting, outcomes, threads=t) for t in (1, 3)]
    np.testing.assert_allclose(found[0], expected, atol=1e-12 * expected.max(), rtol=0)
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize(
    "noise",
    [
        crm.noise.Depolarizing(0.2),
        crm.noise.LocalDepolarizing(0.03),
        crm.noise.PauliChannel({"X0*Z5": 0.2, "Y11": 0.1}),
    ],
    ids=repr,
)
def test_shots_under_pauli_noise(noise):
    target, setting = crm.states.magic_cluster(14), crm.sample_settings(14, 1, seed=3)[0]
    lab, outcomes = target.with_noise(noise), all_outcomes(14)
    with split_at(2):
        shots = crm.simulate(lab, [setting], 200_000, seed=4)[0].outcomes
    assert fits(shots, crm.probabilities(lab, setting, outcomes))
    assert not fits(shots, crm.probabilities(target, setting, outcomes))


@given(experiments(), st.integers(0, 9), st.sampled_from(["target", "fitted", None]))
@pytest.mark.filterwarnings("ignore::crmcore.DataWarning")
def test_estimates_agree_with_the_whole_table(experiment, cut, prior):
    target, n = experiment[0], experiment[0].num_qubits
    lab = target.with_noise(crm.noise.Depolarizing(0.3))
    records = list(crm.simulate(lab, crm.sample_settings(n, 3, seed=cut), 300, seed=1))
    records[1] = crm.Record.from_counts(
        records[1].setting, records[1].to_counts(endian="big"), endian="big"
    )
    expected = crm.estimate_fidelity(records, target, prior=prior).per_circuit
    with split_at(cut):
        found = crm.estimate_fidelity(records, target, prior=prior).per_circuit
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.fixture(scope="module")
def run():
    """A core that is split without being told, with factors that must change their order."""
    rng = np.random.default_rng(1)
    blocks = [vector(3, rng), vector(9, rng), *[T] * 8, vector(2, rng)]
    target = product_state(blocks, 48, lambda n: crm.random_clifford(n, seed=1))
    lab = target.with_noise(crm.noise.Depolarizing(0.05))
    return target, lab, crm.sample_settings(70, 2, seed=2)


@pytest.mark.heavy
def test_threads_executors_and_memory_change_nothing(run, monkeypatch):
    target, lab, settings = run

    def result(**how):
        records = list(crm.simulate(lab, settings, 20_000, seed=3, **how))
        estimate = crm.estimate_fidelity(records, pickle.loads(pickle.dumps(target)), **how)
        return np.array([record.packed for record in records]), estimate.per_circuit

    shots, values = result(threads=1)
    assert abs(1 - values.mean() - 0.05) < 4 * math.sqrt(2 / 40_000)
    with ThreadPoolExecutor(2) as executor:
        for how in ({"threads": 2}, {"threads": 3}, {"executor": executor}):
            assert all(map(np.array_equal, result(**how), (shots, values)))
    monkeypatch.setattr(routes, "UNCHECKED_BYTES", 0)
    monkeypatch.setenv("CRMCORE_MAX_MEMORY", "1")
    tight_shots, tight_values = result(threads=1)
    assert np.array_equal(tight_shots, shots)
    np.testing.assert_allclose(tight_values, values, atol=1e-12)


@pytest.mark.slow
def test_other_processes_give_the_same_result(run):
    target, lab, settings = run
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        values = [
            crm.estimate_fidelity(crm.simulate(lab, settings, 999, seed=3), target, **how).value
            for how in ({}, {"executor": executor})
        ]
    assert values[0] == values[1]


def test_the_route_follows_the_shots_and_the_memory(monkeypatch):
    def table(k, shots):
        return routes.Routes([1] * k, [3] * k).for_shots(shots, True).tables[0]

    monkeypatch.setattr(routes, "free_memory", lambda: 64e9)
    assert table(20, 1) == 20
    assert table(36, 1) == 18
    assert table(36, 10**4) < table(36, 10**6) < 28
    assert 22 == table(44, 1) < table(44, 100) < table(44, 10**6) < 28
    assert table(24, 10**9) == 24
    roomy = table(44, 10**6)
    monkeypatch.setattr(routes, "free_memory", lambda: 3e8)
    assert table(44, 10**6) == 23 < roomy
    assert routes.Routes([22]).for_shots(1, True).tables == (22,)


def test_factors_are_ordered_into_even_halves():
    assert routes.Routes([10, 20, 10]).bottoms == [20, 30]
    assert routes.Routes([15, 15, *[1] * 6]).bottoms == [18, 19, 20, 21]
    with pytest.raises(crm.TooLargeError, match="38 qubits in the larger half"):
        routes.Routes([38, 1])
    with pytest.raises(crm.TooLargeError, match=r"57 qubits .* the limit is 56"):
        crm.simulate(crm.states.magic_cluster(57), crm.sample_settings(57, 1), 1)


def test_pauli_bases_on_a_large_core():
    target = crm.states.magic(40, 34).evolve(crm.random_clifford(40, seed=1))
    setting = crm.Setting.from_paulis("XYZZ" * 10)
    outcomes = crm.simulate(target, [setting], 400, seed=1)[0].outcomes
    mean = crm.probabilities(target, setting, outcomes).mean()
    # Each term has a standard deviation of about 0.7 times the mean at most.
    assert mean == pytest.approx(crm.collision_probability(target, setting), rel=0.15)


def test_listed_errors_past_the_table_of_syndromes():
    target, setting = crm.states.magic_cluster(28), crm.sample_settings(28, 1, seed=1)[0]
    lab = target.with_noise(crm.noise.PauliChannel({"Z3": 0.25}))
    outcomes = crm.simulate(lab, [setting], 50, seed=2)[0].outcomes
    ideal, flipped = (
        crm.probabilities(state, setting, outcomes)
        for state in (target, target.evolve(stim.Circuit("Z 3")))
    )
    found = crm.probabilities(lab, setting, outcomes)
    np.testing.assert_allclose(found, 0.75 * ideal + 0.25 * flipped, rtol=1e-11)


@pytest.mark.parametrize("is_split", [False, True])
def test_reversed_bits_are_found_without_a_second_transform(is_split):
    target = crm.states.magic_cluster(24) if is_split else crm.states.haar(18, seed=1)
    setting = crm.sample_settings(target.num_qubits, 1, seed=1)[0]
    outcomes = crm.simulate(target, [setting], 4000, seed=2)[0].outcomes
    scorer = "crmcore._estimation.fidelity_scorer.FramedScorer.__call__"
    original = crm._estimation.fidelity_scorer.FramedScorer.__call__
    with mock.patch(scorer, autospec=True, side_effect=original) as spy:
        with pytest.warns(crm.DataWarning, match="bit order reversed"):
            crm.estimate_fidelity([crm.Record(setting, outcomes[:, ::-1])], target)
        noisy = crm.estimate_fidelity([crm.Record(setting, outcomes ^ 1)], target)
    assert noisy.infidelity > 0.5
    assert spy.call_count == 2


@pytest.fixture(scope="module")
def pairs():
    """41 qubits whose factors are not T-like."""
    rng = np.random.default_rng(2)
    return product_state([vector(2, rng)] * 20 + [T], 0, lambda n: crm.random_clifford(n, seed=1))


@pytest.mark.heavy
def test_no_prior_serves_where_the_collision_probability_is_out_of_reach(pairs):
    setting = crm.sample_settings(41, 1, seed=1)[0]
    records = list(crm.simulate(pairs, [setting], 30, seed=2))
    with pytest.raises(crm.TooLargeError, match=r"prior=None.* variance of up to \d"):
        crm.estimate_fidelity(records, pairs)
    with pytest.raises(crm.TooLargeError, match="the limit is 40"):
        crm.collision_probability(pairs, setting)
    found = crm.estimate_fidelity(records, pairs, prior=None)
    mean = crm.probabilities(pairs, setting, records[0].outcomes).mean()
    assert found.fidelity == pytest.approx((2**41 + 1) * mean - 1, abs=1e-12)
    assert not found.certify().failed_checks
    pytest.importorskip("matplotlib")
    labels = crm.plot.convergence(found).get_legend_handles_labels()[1]
    assert "thrifty" in labels
    assert "CRM" not in labels


@pytest.mark.slow
@pytest.mark.parametrize(("n", "shots", "checked"), [(36, 20_000, 3), (44, 30, 1)])
def test_probabilities_agree_with_quizx(n, shots, checked):
    pytest.importorskip("quizx")
    peers = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "peers.py"))
    target, setting = crm.states.magic_cluster(n), crm.sample_settings(n, 1, seed=n)[0]
    outcomes = crm.simulate(target, [setting], shots, seed=1)[0].outcomes
    found = crm.probabilities(target, setting, outcomes)
    expected = [peers["quizx_probability"](setting.to_stim(False), s) for s in outcomes[:checked]]
    np.testing.assert_allclose(found[:checked], expected, rtol=1e-12)
    # The mean probability of a shot is the collision probability, with a spread of 0.7 times that.
    collision = crm.collision_probability(target, setting)
    assert found.mean() == pytest.approx(collision, rel=3 / math.sqrt(shots))


def test_a_plan_knows_what_the_analysis_takes(pairs):
    small, large = (
        crm.plan(crm.states.magic_cluster(n), 0.05, assume="depolarizing", circuit_overhead=1e9)
        for n in (10, 36)
    )
    assert "analysis" not in str(small)
    assert small.analysis_bytes < 1e8 < large.analysis_bytes < 1e9
    assert (large.circuits, large.prior) == (1, "target")
    assert "The analysis will take about" in str(large)
    assert large.to_dict()["analysis_seconds"] == large.analysis_seconds > 0.1

    for target in (crm.states.magic_cluster(57), crm.states.w(33)):
        hopeless = crm.plan(target, 0.05)
        assert hopeless.analysis_seconds is hopeless.analysis_bytes is None
        assert "The analysis is out of reach" in str(hopeless)
    assert crm.plan(crm.states.magic_cluster(56), 0.05).prior == "target"
    local = crm.plan(crm.states.w(33), 0.05, ensemble="pauli", assume="depolarizing")
    assert local.analysis_seconds > 0


@pytest.mark.parametrize("method", ["fixed", "sequential"])
def test_a_plan_allows_for_the_missing_prior(pairs, method):
    options = {"assume": "depolarizing", "shots": 10**12, "method": method}
    plan = crm.plan(pairs, 1e-4, **options)
    assert plan.prior is None
    assert "prior=None" in str(plan)
    assert plan.variance >= crm.variance(pairs, pairs).thrifty
    with mock.patch.object(routes, "MAX_SLICED_QUBITS", 41):
        assert 10 * crm.plan(pairs, 1e-4, **options).circuits < plan.circuits
