import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SIGMAS, assert_fits, frequencies, random_stabilizer

import crmcore as crm
from crmcore import reference, testing
from crmcore._outcomes import samplers
from crmcore._settings.setting import array_of

ENSEMBLES = st.sampled_from(["clifford", "pauli", "haar", "local_haar"])


@given(st.integers(1, 4), ENSEMBLES, st.sampled_from([4000, 10**9]), st.data())
def test_shots_follow_the_law(n, ensemble, shots, data):
    state, rho = data.draw(testing.states(n))
    setting, unitary = data.draw(testing.settings(n, ensemble))
    (record,) = crm.simulate(state, [setting], shots, seed=1)
    assert record.shots == shots
    assert_fits(frequencies(record) * shots, reference.probabilities(rho, unitary))


@given(st.integers(1, 7), st.sampled_from(["_Framed", "_Chain", "_Table"]), st.data())
def test_every_sampler_over_several_chunks(n, name, data):
    start = data.draw(st.one_of(testing.pure_states(n), testing.mps_states(n, 3)))
    state, rho = data.draw(testing.noisy(start, coherent=False))
    ensemble = "local_haar" if name == "_Chain" else "clifford"
    setting = crm.sample_settings(n, 1, ensemble=ensemble, seed=data.draw(testing.seeds()))[0]
    sampler = getattr(samplers, name)(state, 10000, (1, 0))
    (record,) = sampler.sample(array_of(setting), np.zeros(1, np.uint64), 1).records()
    assert_fits(
        frequencies(record) * 10000, reference.probabilities(rho, setting.to_unitary(endian="big"))
    )


@pytest.mark.parametrize("n", [63, 64, 65, 200, 520])
@pytest.mark.parametrize("ensemble", ["clifford", "pauli"])
def test_ideal_shots_are_possible_and_otherwise_uniform(n, ensemble):
    for state in (random_stabilizer(n, n), crm.states.ghz(n), crm.states.magic(n, 3)):
        for record in crm.simulate(
            state, crm.sample_settings(n, 3, ensemble=ensemble, seed=n), 700, seed=1
        ):
            assert np.isfinite(
                crm.probabilities(state, record.setting, record.outcomes, log=True)
            ).all()
            assert len(np.unique(record.packed, axis=0)) > 690


def test_local_noise_flips_each_qubit_at_its_own_rate():
    n, shots = 130, 20000
    rates = np.linspace(0, 1, n)
    state = crm.states.zero(n).with_noise(crm.noise.LocalPauli(rates / 2, rates / 2, 0))
    means = crm.simulate(state, [crm.Setting.from_paulis("Z" * n)], shots, seed=1)[0].outcomes.mean(
        axis=0
    )
    assert (np.abs(means - rates) <= (SIGMAS + 1) * np.sqrt(rates * (1 - rates) / shots)).all()


@pytest.mark.parametrize(
    ("state", "ensemble", "shots"),
    [
        (crm.states.magic(70, 5), "clifford", 9000),
        (crm.states.haar(17, seed=1), "clifford", 50),
        (crm.states.ghz(3), "clifford", 10**6),
        (crm.states.w(30), "local_haar", 20),
        (crm.states.haar(2, seed=1), "haar", 20),
    ],
)
def test_the_same_shots_however_they_are_read(state, ensemble, shots):
    lab = state.with_noise(crm.noise.LocalDepolarizing(0.01))
    settings = crm.sample_settings(state.num_qubits, 5, ensemble=ensemble, seed=1)
    records = crm.simulate(lab, settings, shots, seed=1)
    first = list(records)
    assert len(records) == len(set(first)) == 5
    assert first == list(records) == [records[i] for i in range(5)]
    assert first == list(pickle.loads(pickle.dumps(records)))
    assert first[2:] == list(crm.simulate(lab, settings[2:], shots, seed=1))
    for threads in (1, 3):
        assert first == list(crm.simulate(lab, list(settings), shots, seed=1, threads=threads))
    assert first != list(crm.simulate(lab, settings, shots, seed=2))


def test_one_seed_for_settings_and_shots_does_not_bias():
    target = crm.states.magic(3, 2)
    lab = target.with_noise(crm.noise.Depolarizing(0.4))
    count = 20000
    result = crm.estimate_fidelity(
        crm.simulate(lab, crm.sample_settings(3, count, seed=7), 1, seed=7), target
    )
    spread = np.sqrt(crm.variance(target, lab, prior=target).at(1) / count)
    assert abs(result.infidelity - 0.35) < SIGMAS * spread
