import math

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SIGMAS, all_outcomes, random_stabilizer

import crmcore as crm
from crmcore import reference, testing
from crmcore._outcomes.probabilities import _Routes
from crmcore._settings.setting import array_of
from crmcore._support import bits

ENSEMBLES = st.sampled_from(["clifford", "pauli", "haar", "local_haar"])


def assert_law(state, setting, expected):
    actual = crm.probabilities(state, setting, all_outcomes(state.num_qubits))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12)
    assert crm.collision_probability(state, setting) == pytest.approx(
        expected @ expected, abs=1e-12
    )


@settings(max_examples=4 * settings.default.max_examples)
@given(st.integers(1, 7), st.data())
def test_frames_and_cores_of_every_size(n, data):
    state, vector = data.draw(testing.pure_states(n))
    setting, unitary = data.draw(testing.settings(n))
    assert_law(state, setting, reference.probabilities(vector, unitary))


@settings(max_examples=3 * settings.default.max_examples)
@given(st.integers(1, 4), ENSEMBLES, st.data())
def test_any_state_in_any_ensemble(n, ensemble, data):
    state, rho = data.draw(testing.states(n))
    setting, unitary = data.draw(testing.settings(n, ensemble))
    assert_law(state, setting, reference.probabilities(rho, unitary))


@given(st.integers(5, 6), st.sampled_from(["pauli", "local_haar"]), st.data())
def test_the_routes_of_large_states(n, ensemble, data):
    state, rho = data.draw(
        st.one_of(testing.mps_states(n), testing.pure_states(n, 2)).flatmap(testing.noisy)
    )
    setting, unitary = data.draw(testing.settings(n, ensemble))
    p, expected = state._noise.depolarizing, reference.probabilities(rho, unitary)
    routes = _Routes(state, array_of(setting), bits.pack(all_outcomes(n)), 1)
    chosen = [routes.chain, routes.dense]
    if ensemble == "pauli" and state._form.is_pure and len(state._noise.local) < 2:
        chosen += [routes.framed] + ([] if state._noise.local else [routes.error_by_error])
    for route in chosen:
        np.testing.assert_allclose((1 - p) * np.ldexp(*route()) + p / 2**n, expected, atol=1e-12)


def apply_gates(vector, circuit, n):
    """Gate by gate, for vectors too long for the reference's matrices."""
    tensor = vector.reshape((2,) * n).copy()

    def part(*qubits):
        return tuple(slice(1, 2) if q in qubits else slice(None) for q in range(n))

    for instruction in circuit:
        for group in instruction.target_groups():
            qubits = [target.value for target in group]
            if instruction.name == "CX":
                tensor[part(qubits[0])] = np.flip(tensor[part(qubits[0])], qubits[1]).copy()
            elif instruction.name == "H":
                zero, one = np.moveaxis(tensor, qubits[0], 0)
                tensor = np.stack([zero + one, zero - one], qubits[0]) / np.sqrt(2)
            else:
                tensor[part(*qubits)] *= {"CZ": -1, "S_DAG": -1j, "I": 1}[instruction.name]
    return tensor.ravel()


@pytest.mark.parametrize("n", [9, 11, 15, 16, 17])
@pytest.mark.parametrize("is_product", [False, True])
def test_cores_that_outgrow_the_cache(n, is_product):
    factors = [crm.states.haar(size, seed=size) for size in ([2, n - 7, 5] if is_product else [n])]
    state = crm.State.product(factors)
    vector = reference.kron(factor.to_vector(endian="big") for factor in factors)
    indices = np.random.default_rng(n).integers(0, 2**n, 3000)
    outcomes = indices[:, None] >> np.arange(n)[::-1] & 1
    # A sparse circuit's canonical form has non-pivots all over the index.
    sparse = stim.Circuit(
        f"CX 0 1 0 {n - 2} 2 4 2 8 3 {n - 1}\nCZ 0 3\nS_DAG 2\nH 0 2 3 5\nI {n - 1}"
    )
    sampled = list(crm.sample_settings(n, 3, seed=n))
    for setting, circuit in [(s, s.to_stim(False)) for s in sampled] + [
        (crm.Setting.from_clifford(sparse), sparse)
    ]:
        expected = np.abs(apply_gates(vector, circuit, n)) ** 2
        actual = crm.probabilities(state, setting, outcomes, threads=2)
        np.testing.assert_allclose(actual * 2**n, expected[indices] * 2**n, atol=1e-10)
        assert crm.collision_probability(state, setting) == pytest.approx(
            expected @ expected, rel=1e-12
        )


@pytest.mark.heavy
def test_a_core_that_takes_two_passes_across_blocks():
    n = 23
    setting = crm.sample_settings(n, 1, seed=4)[0]
    undo = setting.to_stim(measure=False).to_tableau().inverse()
    angles = np.linspace(0.2, 1.3, n)
    state = crm.State.product([[np.cos(a), np.sin(a)] for a in angles]).evolve(undo)
    dense = crm.State.from_vector(state.to_vector(endian="big"), endian="big")
    outcomes = np.random.default_rng(1).integers(0, 2, (200, n))
    expected = np.where(outcomes, np.sin(angles), np.cos(angles)).prod(axis=1) ** 2
    np.testing.assert_allclose(crm.probabilities(dense, setting, outcomes), expected, rtol=1e-7)


def stim_shot(preparation, setting):
    return (preparation + setting.to_stim()).compile_sampler(seed=1).sample(1)[0]


def stim_log_probabilities(preparation, setting, outcomes):
    simulator = stim.TableauSimulator()
    simulator.do(preparation + setting.to_stim(measure=False))
    # Eliminating X and Y leaves the stabilizers of Z alone, which are the parity checks.
    rows = simulator.canonical_stabilizers()
    n = setting.num_qubits
    for q in range(n):
        having = [row for row in rows if row[q] in (1, 2)]
        rows = [row for row in rows if row[q] not in (1, 2)] + [
            row * having[0] for row in having[1:]
        ]
    passes = [all(r.sign == (-1) ** int(s[r.to_numpy()[1]].sum()) for r in rows) for s in outcomes]
    return np.where(passes, (len(rows) - n) * math.log(2), -math.inf)


@pytest.mark.parametrize("n", [63, 64, 65, 127, 128, 129])
@pytest.mark.parametrize("ensemble", ["clifford", "pauli"])
def test_word_boundaries_agree_with_stim(n, ensemble):
    ghz = stim.Circuit("H 0\nCX " + " ".join(f"0 {q}" for q in range(1, n)))
    first, second = (s.to_stim(measure=False) for s in crm.sample_settings(n, 2, seed=0))
    scrambled = first + second
    for preparation in (scrambled, ghz, stim.Circuit(f"I {n - 1}")):
        state = crm.State.from_circuit(preparation)
        for setting in crm.sample_settings(n, 2, ensemble=ensemble, seed=n):
            outcomes = np.tile(stim_shot(preparation, setting), (3, 1))
            outcomes[1:, -1] ^= True
            outcomes[2, 0] ^= True
            expected = stim_log_probabilities(preparation, setting, outcomes)
            assert crm.probabilities(state, setting, outcomes, log=True) == pytest.approx(expected)


@pytest.mark.heavy
def test_2000_qubits():
    n = 2000
    setting = crm.sample_settings(n, 1, seed=2)[0]
    ghz = stim.Circuit("H 0\nCX " + " ".join(f"0 {q}" for q in range(1, n)))
    outcome = stim_shot(ghz, setting)
    (expected,) = stim_log_probabilities(ghz, setting, [outcome])
    assert expected < -1300
    assert crm.probabilities(crm.states.ghz(n), setting, outcome, log=True) == pytest.approx(
        expected
    )
    assert crm.collision_probability(crm.states.ghz(n), setting, log=True) == pytest.approx(
        expected
    )
    noisy = crm.states.ghz(n).with_noise(crm.noise.Depolarizing(1))
    assert crm.probabilities(noisy, setting, outcome, log=True) == pytest.approx(-n * math.log(2))

    # Measuring in the frame's own basis leaves the core's law, and 1997 checks.
    own = crm.Setting.from_clifford(ghz.inverse())
    state = crm.State.product([[0.6, 0.8]] * 3 + [crm.states.zero(n - 3)]).evolve(ghz)
    outcomes = np.zeros((2, n), int)
    outcomes[:, 1], outcomes[1, -1] = 1, 1
    assert crm.probabilities(state, own, outcomes) == pytest.approx([0.36 * 0.64 * 0.36, 0])


def test_local_noise_at_large_n_matches_stim_shots():
    n, shots = 100, 20000
    tableau = crm.random_clifford(n, seed=1)
    state = random_stabilizer(n, 1).with_noise(crm.noise.LocalDepolarizing(0.004))
    setting = next(
        s
        for s in crm.sample_settings(n, 50, seed=1)
        if crm.collision_probability(random_stabilizer(n, 1), s) > 3 * 2.0**-n
    )
    circuit = tableau.to_circuit("graph_state")
    circuit.append("DEPOLARIZE1", range(n), 0.004)
    outcomes = (circuit + setting.to_stim()).compile_sampler(seed=1).sample(shots)
    values = crm.probabilities(state, setting, outcomes) * 2.0**n
    expected = crm.collision_probability(state, setting) * 2.0**n
    assert abs(values.mean() - expected) < SIGMAS * values.std() / np.sqrt(shots)


def test_an_unlikely_outcome_whose_branch_starts_far_behind():
    lab = crm.states.ghz(300).with_noise(crm.noise.LocalPauli(1e-3, 0, 0))
    outcome = np.repeat([0, 1], [110, 190])
    found = crm.probabilities(
        lab, crm.Setting.from_paulis("Z" * 300), [outcome, outcome[::-1]], log=True
    )
    assert found == pytest.approx(math.log(0.5) + 110 * math.log(1e-3) + 190 * math.log(0.999))
