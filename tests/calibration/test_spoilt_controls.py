"""Controls that read worse than they should flatter the state."""

import math

import numpy as np
import pytest
import stim

import crmcore as crm
from crmcore._calibration.readings import Pairs
from crmcore._devices.damping import starting_expectations
from crmcore._estimation import control_checks

TARGET, SHOTS = crm.states.ghz(4), 200
PREPARATION = stim.Circuit("H 0\nCX 0 1 1 2 2 3\nX_ERROR(0.1) 0")  # The infidelity is 0.1.


@pytest.fixture(scope="module")
def experiment():
    device = crm.Device.line(4)
    return crm.design(TARGET, 0.1, device=device, ensemble="direct", seed=1, circuits=400)


def run(circuits):
    return [circuit.compile_sampler(seed=i).sample(SHOTS) for i, circuit in enumerate(circuits)]


def certify(experiment, results, threshold):
    return crm.estimate_fidelity(experiment.records(results), TARGET).certify(threshold)


def misread(experiment, rate, *, controls_only):
    """An honest run, but for a spell of bad readout in its second half."""
    results, rng = run(experiment.to_stim(PREPARATION)), np.random.default_rng(0)
    for place, record in enumerate(experiment.records(results)):
        if place >= 400 and (record.setting.is_control or not controls_only):
            results[place] = results[place] ^ (rng.random((SHOTS, 4)) < rate)
    return results


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 600])
def test_controls_behind_the_preparation_fail_a_check(experiment, first):
    """Their parities look healthy, since the target gives each of them a parity of 1."""
    lab = PREPARATION.without_noise() + stim.Circuit("X_ERROR(0.05) 0\nZ_ERROR(0.1) 0")
    behind = [lab + circuit for circuit in experiment.to_stim(stim.Circuit("I 0 1 2 3"))]
    results = run(experiment.to_stim(lab)[:first] + behind[first:])
    with pytest.warns(crm.DataWarning):
        certificate = certify(experiment, results, 0.13)
    assert first or certificate.interval[1] < 0.13  # The infidelity is 0.145.
    assert not certificate and "preparation ran in front" in certificate.failed_checks[0]


@pytest.mark.slow
def test_a_bad_spell_of_the_controls_alone_fails_a_check(experiment):
    with pytest.warns(crm.DataWarning):
        certificate = certify(experiment, misread(experiment, 0.03, controls_only=True), 0.09)
    assert certificate.interval[1] < 0.09 and certificate.passed is False
    assert "bad spell" in certificate.failed_checks[0]
    assert min(certificate.suspect_circuits) > 250


@pytest.mark.slow
def test_a_bad_spell_of_all_circuits_is_calibrated_away(experiment):
    certificate = certify(experiment, misread(experiment, 0.03, controls_only=False), 0.2)
    assert certificate.passed and certificate.interval[0] < 0.1 < certificate.interval[1]


@pytest.mark.parametrize("shots", [1, 1000, np.repeat([5, 5000], [100, 900])])
def test_steady_pairs_have_no_suspect_stretch(monkeypatch, shots):
    """Even with a share of 0.1, for which 20 alarms in 200 runs would be within the bound."""
    monkeypatch.setattr(control_checks, "SHARE", 0.1)
    rng, ones, alarms = np.random.default_rng(1), np.ones(1000), 0
    for _ in range(200):
        means = 0.8 * rng.choice([1, 0.98], 1000), 0.8 * ones
        score, parity = (2 * rng.binomial(shots, (1 + mean) / 2) / shots - 1 for mean in means)
        pairs = Pairs(ones, score, parity, ones, ones, ones, ones, np.arange(1000))
        alarms += len(control_checks.check_stretches(pairs))
    assert alarms <= 20


def test_a_control_may_be_spoilt_by_decay():
    """Decay of the very state that the gate prepares is the worst error of its size."""
    decay = 0.01
    average_infidelity = 0.5 - (2 * math.sqrt(1 - decay) + 1 - decay) / 6
    device = crm.Device.line(1, one_qubit_error=average_infidelity)
    _, least = starting_expectations(device, np.array([[1]]))
    assert 1 - 2.01 * decay < least[0] <= 1 - 2 * decay


def test_the_certificate_gives_the_tables_that_it_trusts():
    device = crm.Device.line(4, reset_error=[0.002, 0, 0, 0], one_qubit_error=0.0003)
    small = crm.design(TARGET, 0.1, device=device, ensemble="direct", seed=1, circuits=20)
    text = str(crm.estimate_fidelity(small.simulate(TARGET, seed=1, shots=50), TARGET).certify())
    for words in ("each qubit's", "there is 0.002", "one_qubit_error 0.0003", "physical qubits"):
        assert words in text
