import hashlib
import pickle
from collections import Counter

import numpy as np
import pytest
from support import SIGMAS, assert_fits

import crmcore as crm
from crmcore import reference


def measured_paulis(text, n):
    row = reference.circuit_unitary(text, n)[0].conj()
    return (np.abs(reference.pauli_spectrum(row)) > 0.5).tobytes()


def test_all_135_bases_are_equally_likely():
    counts = Counter(crm.sample_settings(3, 135 * 200, seed=1))
    found = {measured_paulis(str(setting.to_stim(measure=False)), 3) for setting in counts}
    assert len(counts) == 135
    assert found == {measured_paulis(text, 3) for text in reference.stabilizer_bases(3)}
    assert_fits(list(counts.values()), np.full(135, 1 / 135))


@pytest.mark.heavy
def test_all_11520_cliffords_are_equally_likely():
    # With 24 draws for each, one is missed with probability 4e-7.
    counts = Counter(str(crm.random_clifford(2, seed=seed)) for seed in range(11520 * 24))
    assert len(counts) == 11520
    assert_fits(list(counts.values()), np.full(11520, 1 / 11520))


def test_pauli_bases_are_equally_likely():
    counts = Counter(crm.sample_settings(3, 27 * 200, ensemble="pauli", seed=1))
    assert len(counts) == 27
    assert_fits(list(counts.values()), np.full(27, 1 / 27))


def test_large_settings_have_the_right_rank_and_gate_count():
    n, count = 70, 4000
    settings = crm.sample_settings(n, count, seed=1)
    zero = crm.states.zero(n)
    checks = [round(n + crm.collision_probability(zero, s, log=True) / np.log(2)) for s in settings]
    ratios = np.cumprod([1, *(1 / (2**m - 1) for m in range(1, 12))])
    assert_fits(np.bincount(checks, minlength=12), ratios / ratios.sum())
    pairs = n * (n - 1) / 2
    # Each pair has a gate with probability 1/2, unless its first qubit is no pivot.
    expected = sum((m - 1) / 2 * 2**m / (2**m + 1) for m in range(1, n + 1))
    gates = np.mean([s.two_qubit_gates for s in settings])
    assert abs(gates - expected) < SIGMAS * np.sqrt((pairs / 4 + 2) / count)


@pytest.mark.parametrize(("ensemble", "n"), [("haar", 2), ("local_haar", 1)])
def test_haar_moments(ensemble, n):
    count, d = 20000, 2**n
    unitaries = (
        crm.sample_settings(n, count, ensemble=ensemble, seed=1).array().data.reshape(-1, d, d)
    )
    assert np.allclose(unitaries @ unitaries.conj().swapaxes(1, 2), np.eye(d), atol=1e-14)
    # |U_ij|² is Beta(1, d − 1); |tr U|² has mean 1 and variance 1.
    uniform = 1 - (1 - np.abs(unitaries) ** 2) ** (d - 1)
    for entry in uniform.reshape(count, -1).T:
        assert_fits(np.bincount((10 * entry).astype(int)), np.full(10, 0.1))
    traces = np.abs(np.trace(unitaries, axis1=1, axis2=2)) ** 2
    assert abs(traces.mean() - 1) < SIGMAS / np.sqrt(count)


# A seed keeps its settings in every release, on every platform and instruction set.
PINNED = {
    ("clifford", 3): "426c7cc15d965bfd",
    ("clifford", 130): "2295b036bd41e5a2",
    ("pauli", 70): "503ddc109caa06ac",
    ("local_haar", 5): "d3ce5441b8194513",
    ("haar", 3): "0b4f839a70082c79",
}


@pytest.mark.parametrize(("ensemble", "n"), PINNED)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_keeps_its_settings(ensemble, n, threads):
    settings = crm.sample_settings(n, 600, ensemble=ensemble, seed=2**70 + 5, threads=threads)
    assert hashlib.sha256(settings.array().data).hexdigest()[:16] == PINNED[ensemble, n]


def test_a_seed_keeps_its_circuits_and_cliffords():
    assert (
        str(crm.sample_settings(5, 1, seed=1)[0].to_stim())
        == "CZ 0 1 0 2 0 3 2 3 2 4 3 4\nS_DAG 0 1 3 4\nH 0 1 2 3 4\nM 0 1 2 3 4"
    )
    text = str(crm.random_clifford(70, seed=1))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "0cd995962900e34a"


def test_settings_are_a_lazy_sequence():
    settings = crm.sample_settings(9, 10**15, seed=3)
    assert len(settings) == 10**15
    assert (
        list(settings[:6])
        == [settings[i] for i in range(6)]
        == list(crm.sample_settings(9, 6, seed=3))
    )
    assert list(settings[5::-2]) == [settings[5], settings[3], settings[1]]
    assert settings[-1] == pickle.loads(pickle.dumps(settings))[10**15 - 1] != settings[0]
    assert list(settings[:0]) == []
    with pytest.raises(IndexError):
        settings[10**15]
    fresh = crm.sample_settings(9, 2)
    assert list(fresh) == list(crm.sample_settings(9, 2, seed=fresh.seed))
