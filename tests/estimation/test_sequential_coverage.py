"""The sequential interval holds at all times: exactly on small systems, and in simulated runs."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import ALPHA, whole_ensemble

import crmcore as crm
from crmcore import reference
from crmcore._ensembles.ranges import check_law
from crmcore._intervals.analysis import Analysis
from crmcore._intervals.anytime import sequential_test
from crmcore._intervals.drifting import drift_bets
from crmcore._intervals.strategy import EDGES, piece_of

pytestmark = pytest.mark.filterwarnings("ignore::crmcore.DataWarning")

GHZ, MAGIC = crm.states.ghz(3), crm.states.magic(3, 1)
ANALYSIS = Analysis("sequential", 1)


def evidence_and_test(records, target, delta, assume="any", drift=1, prior="target"):
    result = crm.estimate_fidelity(records, target, prior=prior)
    evidence = result._evidence(assume, drift, "sequential")
    return evidence, result._test(evidence, delta, "sequential")


def strategy_for(target, ensemble="clifford", prior="target"):
    settings = crm.sample_settings(target.num_qubits, 1, ensemble=ensemble, target=target, seed=1)
    records = crm.simulate(target, settings, 1, seed=1)
    return evidence_and_test(records, target, 0.01, prior=prior)[1].strategy


def laws(state):
    """(bases, outcomes), for all stabilizer bases of three qubits."""
    return np.array([reference.probabilities(state, u) for u in whole_ensemble("clifford", 3)[1]])


def core_forgotten(psi):
    """The mixed state that has only the stabilizers of psi."""
    paulis = [reference.pauli_matrix("".join(p)) for p in itertools.product("IXYZ", repeat=3)]
    return sum(p * np.trunc((psi.conj() @ p @ psi).real * (1 + 1e-9)) for p in paulis) / 8


def bad_states(target, epsilon, observables):
    """Single errors, and the rotations that move each observable the most, in both senses."""
    psi = target.to_vector(endian="big")
    for label in ("XII", "IZI", "YYX"):
        if (harm := 1 - abs(psi.conj() @ reference.pauli_matrix(label) @ psi) ** 2) > epsilon:
            yield reference.pauli_channel(psi, {label: epsilon / harm})
    for observable in observables:
        away = observable @ psi - psi * (psi.conj() @ observable @ psi)
        if (norm := np.linalg.norm(away)) > 1e-9:
            for sense in (-1, 1):
                yield math.sqrt(1 - epsilon) * psi + sense * math.sqrt(epsilon) * away / norm


def assert_fair(strategy, epsilon, shots, residuals, chances):
    """No bet gains on average, and no overshoot exceeds its bound. Returns the tightest one."""
    at, tightest = np.array([epsilon]), 0
    levels = np.geomspace(epsilon / 10, 20, 60)[None]
    for side in (-1, 1):
        for ladder in strategy.ladders:
            bets = ladder(side, piece_of(at), shots)
            mean = chances @ bets.factor(-side * residuals[:, None] * bets.rates)
            price = strategy.log_price(bets, side, at, at, 1 / shots, shots)
            assert (np.log(mean) <= price + 1e-10).all()
        if strategy.value_range is None:
            continue
        exact = chances @ np.maximum(side * residuals[:, None] - levels, 0)
        bound = strategy.value_range.excess(side, at[:, None], at[:, None], shots, levels)
        assert (exact <= bound + 1e-12).all()
        tightest = max(tightest, (exact / np.maximum(bound, 1e-12)).max())
    return tightest


@pytest.mark.heavy
@pytest.mark.parametrize("epsilon", [1e-3, 0.2])
@pytest.mark.parametrize("target", [GHZ, MAGIC], ids=["stabilizer", "magic"])
def test_no_bet_wins_on_average_over_all_cliffords(target, epsilon):
    strategy, ideal = strategy_for(target), laws(target.to_vector(endian="big"))
    means = 9 * (ideal**2).sum(axis=1, keepdims=True)
    slopes = 1 + (means - 2) * 8 / 7 if target is GHZ else 1
    per_shot = means - 9 * ideal - slopes * epsilon
    unitaries = whole_ensemble("clifford", 3)[1]
    widest = np.argsort((ideal * per_shot**2).sum(axis=1))[-2:]
    observables = [unitaries[i].conj().T * ideal[i] @ unitaries[i] for i in widest]
    tightest = 0
    for state in bad_states(target, epsilon, observables):
        law = laws(state)
        pairs = (per_shot[:, None] + per_shot[..., None]) / 2, law[:, None] * law[..., None]
        unlimited = (per_shot * law).sum(axis=1), np.ones(len(law))
        for shots, (values, chances) in ((1, (per_shot, law)), (2, pairs), (10**14, unlimited)):
            chances = chances.ravel() / len(law)
            tightest = max(tightest, assert_fair(strategy, epsilon, shots, values.ravel(), chances))
    assert tightest > (0.5 if target is GHZ else 0.1)


@pytest.mark.heavy
@pytest.mark.parametrize("epsilon", [1e-3, 0.2])
@pytest.mark.parametrize("target", [GHZ, MAGIC], ids=["stabilizer", "magic"])
def test_no_bet_wins_on_average_over_all_direct_settings(target, epsilon):
    psi, labels = target.to_vector(endian="big"), itertools.product("IXYZ", repeat=3)
    paulis = np.array([reference.pauli_matrix("".join(label)) for label in labels][1:])
    ideal = (psi.conj() @ paulis @ psi).real
    paulis, ideal = (paulis * np.sign(ideal)[:, None, None])[abs(ideal) > 1e-9], abs(ideal)
    ideal = ideal[ideal > 1e-9, None]
    strategy, scale, tightest = strategy_for(target, "direct"), ideal.sum() / 8, 0
    for state in bad_states(target, epsilon, paulis[np.argsort(ideal[:, 0])[:1]]):
        rho = state if state.ndim == 2 else np.outer(state, state.conj())
        odd = np.clip(1 - np.einsum("pij,ji->p", paulis, rho).real[:, None], 0, 2) / 2
        for shots in (1, 30, 3000, 10**14):
            shares, law = odd, 1.0
            if shots < 10**14:
                shares = np.arange(shots + 1) / shots
                law = stats.binom.pmf(np.arange(shots + 1), shots, odd)
            residuals, chances = (
                scale * (ideal - 1 + 2 * shares) - epsilon,
                law * ideal / ideal.sum(),
            )
            residuals, chances = residuals[chances > 1e-16], chances[chances > 1e-16]
            assert chances @ residuals == pytest.approx(0, abs=1e-11)
            tightest = max(tightest, assert_fair(strategy, epsilon, shots, residuals, chances))
    assert tightest > 0.1


@pytest.mark.heavy
@pytest.mark.parametrize("epsilon", [1e-3, 0.2])
def test_the_range_holds_if_each_clifford_meets_its_own_worst_state(epsilon):
    """That is the rotation which moves its score the most, to first order."""
    psi, at = MAGIC.to_vector(endian="big"), np.array([epsilon])
    unitaries, ideal = whole_ensemble("clifford", 3)[1], laws(psi)
    checks = np.rint(np.log2(8 / np.count_nonzero(laws(core_forgotten(psi)) > 1e-9, axis=1)))
    amplitudes, mean = unitaries @ psi, (ideal**2).sum(axis=1, keepdims=True)
    away = amplitudes * (ideal - mean)
    moves = np.linalg.norm(away, axis=1) > 1e-9
    away = away[moves] / np.linalg.norm(away[moves], axis=1, keepdims=True)
    for side in (-1, 1):
        turned = math.sqrt(1 - epsilon) * amplitudes[moves] - side * math.sqrt(epsilon) * away
        z = np.zeros(len(ideal))
        z[moves] = side * (9 * (abs(turned) ** 2 * (mean - ideal)[moves]).sum(axis=1) - epsilon)
        strata = strategy_for(MAGIC).value_range.strata(side, at, at)
        for m in range(3):
            y = np.maximum(z[checks == m] - strata.shift[m], 0)
            assert y.max() <= strata.reach[m]
            assert (y**2).mean() <= strata.mean_square[m]


@pytest.mark.heavy
@pytest.mark.parametrize("prior", [None, GHZ.with_noise(crm.noise.Depolarizing(0.5))])
def test_no_bet_wins_on_average_with_another_prior(prior):
    psi, epsilon = GHZ.to_vector(endian="big"), 1e-3
    ideal, law = laws(psi), laws(reference.pauli_channel(psi, {"XII": epsilon}))
    means = 9 * (ideal**2).sum(axis=1)
    residuals = (
        means - 9 * (ideal * law).sum(axis=1) - (0.5 if prior else 1) * (means - 2) - epsilon
    )
    chances = np.full(len(law), 1 / len(law))
    assert_fair(strategy_for(GHZ, prior=prior), epsilon, 10**14, residuals, chances)


@pytest.mark.parametrize("shots", [30, 1000, 50_000])
def test_no_bet_wins_on_a_large_stabilizer_state_with_a_single_error(shots):
    epsilon, failures, sizes = 1e-3, np.arange(min(shots, 200) + 1), 2.0 ** np.arange(12)[:, None]
    law = stats.binom.pmf(failures, shots, epsilon) * (1 - 1 / sizes) + (failures == 0) / sizes
    residuals = sizes * failures / shots - (sizes - 1) * epsilon
    chances = (check_law(50, 0)[:, None] * law).ravel()
    assert chances @ residuals.ravel() == pytest.approx(0, abs=1e-15)
    assert_fair(strategy_for(crm.states.ghz(50)), epsilon, shots, residuals.ravel(), chances)


@pytest.mark.parametrize("core", [0, 1, 2])
def test_the_law_of_the_checks(core):
    blank = np.kron(np.eye(2**core) / 2**core, np.diag(np.eye(2 ** (3 - core))[0]))
    checks = np.rint(np.log2(8 * laws(blank).max(axis=1))).astype(int)
    np.testing.assert_allclose(np.bincount(checks) / len(checks), check_law(3, core))
    if core:  # The target's shot noise is 4^m times something that does not depend on m.
        factors = [[math.cos(0.4), math.sin(0.4) * np.exp(0.3j)]] * core + [[1, 0]] * (3 - core)
        ideal = laws(reference.kron(map(np.array, factors)).ravel())
        noise = ((ideal**3).sum(axis=1) - (ideal**2).sum(axis=1) ** 2) / 4.0**checks
        means = np.bincount(checks, noise) / np.bincount(checks)
        np.testing.assert_allclose(means, means[0])


def misses(strategy, truth, residuals, pattern):
    """The runs (rows) whose capital ever reaches 2/δ. Circuit i has pattern[i % len] shots."""
    at, missed = np.array([truth]), np.zeros(len(residuals), bool)
    for side in (-1, 1):
        capital = 0
        for ladder in strategy.ladders:
            steps = np.zeros((*residuals.shape, len(ladder(side, piece_of(at), 1).weights)))
            for place, shots in enumerate(pattern):
                nominal = pattern[0] * 2.0 ** round(math.log2(shots / pattern[0]))
                bets, rows = ladder(side, piece_of(at), nominal), slice(place, None, len(pattern))
                steps[:, rows] = np.log(bets.factor(-side * bets.rates * residuals[:, rows, None]))
                steps[:, rows] -= strategy.log_price(bets, side, at, at, 1 / shots, shots)
            capital = capital + np.exp(np.minimum(steps.cumsum(axis=1), 50)) @ bets.weights
        missed |= (capital >= 2 / strategy.delta).any(axis=1)
    return missed.sum()


SCENES = {
    "single error": (crm.states.ghz(8), crm.noise.PauliChannel({"Z0": 0.02}), "any", "clifford"),
    "coherent": (MAGIC, crm.noise.collective_rotation(0.2), "any", "clifford"),
    "rare large values": (GHZ, crm.noise.PauliChannel({"X0": 0.002}), "any", "clifford"),
    "exact variance": (MAGIC, crm.noise.Depolarizing(0.3), "depolarizing", "pauli"),
    "haar": (GHZ, crm.noise.collective_rotation(0.2), "any", "haar"),
}


@pytest.mark.slow
@pytest.mark.parametrize("pattern", [[2], [300], [200, 1, 20]], ids=str)
@pytest.mark.parametrize("scene", SCENES)
def test_coverage_with_a_look_after_every_circuit(scene, pattern):
    target, channel, assume, ensemble = SCENES[scene]
    lab, runs, length, delta = target.with_noise(channel), 200, 120, 0.5
    truth, residuals = crm.infidelity(lab, target), np.zeros((runs, length))
    for place, shots in enumerate(pattern):
        count = runs * length // len(pattern)
        settings = crm.sample_settings(target.num_qubits, count, ensemble=ensemble, seed=place)
        records = crm.simulate(lab, settings, shots, seed=9)
        evidence, test = evidence_and_test(records, target, delta, assume)
        part = evidence.values - evidence.slopes * truth
        residuals[:, place :: len(pattern)] = part.reshape(runs, -1)
    allowed = stats.binom.isf(ALPHA, runs, delta)
    assert misses(test.strategy, truth, residuals, pattern) <= allowed
    if scene in ("single error", "exact variance") and pattern == [300]:
        # The test has power: it fails if the values spread three times as far as they may.
        assert misses(test.strategy, truth, 3 * residuals, pattern) > allowed


@pytest.mark.heavy
@pytest.mark.parametrize("guess", [None, 0.1])
def test_no_bet_wins_on_average_under_drift(guess):
    """One qubit in |0⟩ with bit flips, in all three bases, with one shot for each circuit."""
    target, flips = crm.states.ghz(1), np.array([0.02, 0.25, 0.03])
    records = crm.simulate(target, crm.sample_settings(1, 3, seed=1), 1, seed=1)
    evidence, at = evidence_and_test(records, target, 0.01, drift=2.5)[0], flips.mean(keepdims=True)
    total = 0
    for failed in map(np.array, itertools.product((0, 1), repeat=3)):
        seen = replace(evidence, values=3.0 * failed)
        test = sequential_test(seen, None, 0.01, Analysis("sequential", 3, guess))
        logs = np.array([test.ladders()[0](side, at, at)[1] for side in (-1, 1)])
        total = total + np.prod(np.where(failed, flips / 3, 1 - flips / 3)) * np.exp(logs)
    assert 0.99 < total.max() <= 1 + 1e-12


def looks(drift):
    """The test of a run's first circuits, as a function of their rows. Shots vary widely."""
    settings, lab = crm.sample_settings(3, 90, seed=1), GHZ.with_noise(crm.noise.Depolarizing(0.05))
    shots = np.concatenate([[1000], [720] * 14, [1400] * 15, [9] * 30, [10**5] * 30])
    records = crm.simulate(lab, settings, 1000, seed=2)
    evidence, test = evidence_and_test(records, GHZ, 0.01, drift=drift)

    def of(rows):
        slopes = np.broadcast_to(evidence.slopes, 90)[rows]
        part = replace(evidence, values=evidence.values[rows], slopes=slopes, shots=shots[rows])
        return part, sequential_test(part, test.strategy.value_range, 0.01, ANALYSIS)

    return of


@pytest.mark.parametrize("drift", [1, 4])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_cell_is_credited_with_no_more_than_any_candidate_in_it(side, drift):
    """The plain sum knows only the first circuit's shots when it places a bet."""
    look = looks(drift)
    strategy = look(slice(1))[1].strategy
    for count, piece in itertools.product((30, 90), (60, 75, 90)):
        (evidence, test), cell = look(slice(count)), EDGES[piece : piece + 2]
        credited = np.concatenate([part(side, cell[:1], cell[1:])[1][0] for part in test.ladders()])
        for at in np.linspace(*cell, 3)[:, None]:
            if drift == 1:
                plain = steady_logs(strategy, side, piece, at, evidence)
            else:
                bets, centres = drift_bets(strategy, side, 1000, None)
                gains = np.log(
                    bets.factor(bets.rates * side * (centres - evidence.values[:, None]))
                )
                mean = bets.rates[0] * side * (centres - at)
                square = mean**2 + bets.rates[0] ** 2 * evidence.variance(at[0], at[0])
                plain = gains.sum(axis=0) - count * np.log1p(mean + square / 3)
            assert (credited <= plain + 1e-9).all()


def steady_logs(strategy, side, piece, at, evidence):
    logs = []
    for ladder in strategy.ladders:
        total = 0
        for shots in np.unique(evidence.shots):
            bets = ladder(side, np.array([piece]), 1000 * 2.0 ** round(math.log2(shots / 1000)))
            residuals = (evidence.slopes * at - evidence.values)[evidence.shots == shots, None]
            price = strategy.log_price(bets, side, at, at, 1 / shots, shots)
            total += (np.log(bets.factor(side * bets.rates * residuals)) - price).sum(axis=0)
        logs.append(total)
    return np.concatenate(logs)


@pytest.mark.slow
def test_coverage_of_the_running_average_under_drift():
    """All the error is in every tenth circuit. Without drift= the upper end is often too low."""
    target, runs, length, delta = crm.states.ghz(8), 100, 400, 0.2
    lab = target.with_noise(crm.noise.PauliChannel({"Z0": 0.1}))
    bad = crm.simulate(lab, crm.sample_settings(8, runs * length // 10, seed=1), 1000, seed=2)
    deficits = -crm.estimate_fidelity(bad, target)._columns[0].values.reshape(runs, -1)
    counts = {}
    for drift in (1.01, 10):
        evidence = evidence_and_test(bad[:1], target, delta, drift=drift)[0]
        counts[drift] = 0
        for row in deficits:
            values = np.kron(row, np.eye(10)[0])
            for count in (10, 20, 40, 70, 100, 150, 200, 300, 400):
                seen = replace(evidence, values=values[:count], shots=np.full(count, 1000))
                test = sequential_test(seen, None, delta, Analysis("sequential", 1, 0.01))
                if any(test.rejects(side, *[np.array([0.01])] * 2) for side in (-1, 1)):
                    counts[drift] += 1
                    break
    assert counts[10] <= stats.binom.isf(ALPHA, runs, delta) < counts[1.01]
