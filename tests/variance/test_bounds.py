"""The paper's inequalities and closed forms, and the bounds behind the intervals."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SIGMAS

import crmcore as crm
from crmcore import bounds, reference, testing
from crmcore._ensembles.registry import ENSEMBLES as FAMILIES
from crmcore._support.runtime import Execution
from crmcore._variance.variance import variance_bound

SLACK = 1e-10
SMALL = st.integers(1, 3)


def norms(delta):
    eigenvalues = np.linalg.eigvalsh(delta)
    return np.abs(eigenvalues).sum() ** 2, eigenvalues @ eigenvalues


def ordered(*values):
    return all(a <= b + SLACK * max(1, abs(b)) for a, b in itertools.pairwise(values))


@given(SMALL, st.data())
def test_inequalities_for_any_observable_and_prior(n, data):
    (observable, matrix), d = data.draw(testing.observables(n)), 2**n
    (state, rho), (prior, tau) = data.draw(testing.states(n)), data.draw(testing.states(n))
    traceless = matrix - np.trace(matrix) / d * np.eye(d)
    size, (trace2, two2) = norms(traceless)[1], norms(rho - tau)
    epsilon = min(1, crm.infidelity(state, prior) + 1e-7)  # Uhlmann's formula takes square roots.
    clifford, haar = (
        crm.variance(observable, state, prior=prior, ensemble=e) for e in ("clifford", "haar")
    )
    assert ordered(2 * two2, trace2, bounds.trace_norm2_range(epsilon)[1])
    assert ordered(clifford.at(3), bounds.design_variance(clifford.crm, 3, size))
    assert ordered(clifford.single_shot, 2 * size)
    low, high = bounds.haar_variance_range(n, two2, size)
    assert ordered(low, haar.crm, high, 8 * epsilon * size / d)
    plain = crm.cross_characteristic(state, observable, minus=prior)
    twisted = crm.twisted_cross_characteristic(state, observable, minus=prior)
    assert ordered(twisted @ plain, twisted @ twisted, plain @ plain, twisted @ twisted)
    assert ordered(
        clifford.crm,
        2 * plain @ plain / d,
        bounds.clifford_variance(trace2, size),
        8 * epsilon * size,
    )
    fourth = np.sqrt((reference.pauli_spectrum(traceless) ** 4).sum())
    assert ordered(plain @ plain, math.sqrt(d * trace2 * two2) * fourth)


@settings(max_examples=2 * settings.default.max_examples)
@given(SMALL, st.booleans(), st.data())
def test_inequalities_for_the_fidelity(n, is_pauli, data):
    case = data.draw(testing.pure_states(n))
    target, (state, rho) = case.value, data.draw(testing.noisy(case, coherent=not is_pauli))
    epsilon, m2 = crm.infidelity(state, target), crm.sre(target)
    trace2, two2 = norms(rho - reference.density_matrix(case.dense))
    for (low, high), value in (
        (bounds.deviation_norm2_range(n, epsilon), two2),
        (bounds.trace_norm2_range(epsilon), trace2),
        (bounds.trace_norm2_from_deviation(n, two2), trace2),
    ):
        assert ordered(low, value, high)
    cross = (crm.cross_characteristic(state, target, minus=target) ** 2).sum() / 2**n
    assert ordered(
        cross, bounds.cross_norm2(epsilon, m2, deviation_norm2=two2, pauli_noise=is_pauli)
    )
    clifford, haar = (
        crm.variance(target, state, prior=target, ensemble=e) for e in ("clifford", "haar")
    )
    assert ordered(
        clifford.crm, bounds.clifford_fidelity_variance(epsilon, m2, deviation_norm2=two2)
    )
    assert ordered(clifford.single_shot, 2 - epsilon**2)
    if epsilon > 1e-6:
        cost, haar_cost = (bounds.mean_cost(v.at(1000), epsilon / 4) for v in (clifford, haar))
        assert cost <= bounds.design_cost(clifford.crm, epsilon, 1000)
        assert cost <= bounds.clifford_cost(epsilon, 1000, m2, deviation_norm2=two2)
        assert haar_cost <= bounds.haar_cost(n, epsilon, 1000, deviation_norm2=two2)
        assert not is_pauli or cost <= bounds.pauli_noise_cost(epsilon, 1000)


@pytest.mark.parametrize("assume", ["any", "pauli", "depolarizing"])
@pytest.mark.parametrize("ensemble", ["clifford", "haar"])
@given(SMALL, st.data())
def test_the_model_bounds_the_true_variance(assume, ensemble, n, data):
    case = data.draw(testing.pure_states(n))
    target = case.value
    if assume == "depolarizing":
        state = target.with_noise(crm.noise.Depolarizing(data.draw(st.floats(0, 1))))
    else:
        near = testing.noisy(case, coherent=assume == "any")
        state = data.draw(near | testing.states(n) if assume == "any" else near).value
    epsilon = crm.infidelity(state, target)
    exact, model = (
        crm.variance(target, state, prior=target, ensemble=ensemble),
        variance_bound(target, FAMILIES[ensemble], assume, Execution(1)),
    )
    assert ordered(exact.crm, model.between(epsilon))
    assert ordered(exact.single_shot - exact.thrifty, model.within(epsilon, epsilon))
    low, high = epsilon / 2, (1 + epsilon) / 2
    assert ordered(model.within(high, low), model.within(epsilon, epsilon), model.within(low, high))
    if (strength := epsilon / (1 - 2.0**-n)) <= 1 and model.matched < math.inf:
        matched = target.with_noise(crm.noise.Depolarizing(strength))
        assert ordered(
            crm.variance(target, state, prior=matched, ensemble=ensemble).crm,
            model.matched * epsilon**2,
        )


@given(SMALL.flatmap(testing.pure_states), st.floats(0, 1))
def test_depolarizing_closed_forms(case, p):
    target, n, m2 = case.value, case.value.num_qubits, reference.sre(case.dense)
    state, epsilon = target.with_noise(crm.noise.Depolarizing(p)), p * (1 - 2.0**-n)
    exact = crm.variance(target, state, prior=target, engine="dense")
    closed = bounds.depolarizing_variance(n, p, max(m2, 0))
    assert dataclasses.astuple(closed)[:3] == pytest.approx(
        dataclasses.astuple(exact)[:3], abs=1e-10
    )
    if p > 1e-3:
        assert bounds.mean_cost(exact.at(50), epsilon / 4) <= bounds.depolarizing_cost(
            epsilon, 50, max(m2, 0)
        )
    local, model = (
        crm.variance(target, state, prior=target, ensemble="pauli"),
        variance_bound(target, FAMILIES["pauli"], "depolarizing", Execution(1)),
    )
    assert model.between(epsilon) + model.within(epsilon, epsilon) / 7 == pytest.approx(
        local.at(7), abs=1e-7
    )


@pytest.mark.parametrize(("ensemble", "size"), [("clifford", 3), ("pauli", 2)])
@given(testing.states(3), testing.states(3))
def test_pauli_observable_closed_forms(ensemble, size, state, prior):
    means = [crm.expectation(case.value, "XIY") for case in (state, prior)]
    exact = crm.variance("XIY", state.value, prior=prior.value, ensemble=ensemble, engine="dense")
    closed = bounds.pauli_observable_variance(size, *means, ensemble=ensemble)
    assert dataclasses.astuple(closed)[:3] == pytest.approx(
        dataclasses.astuple(exact)[:3], abs=1e-10
    )


@given(testing.states(2), testing.states(2))
def test_two_design_averages(state, prior):
    # A variance is quadratic in the observable, so the 15 Paulis stand for all rotations of one.
    labels = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    mean = np.mean(
        [dataclasses.astuple(crm.variance(p, state.value, prior=prior.value))[:3] for p in labels],
        axis=0,
    )
    closed = bounds.two_design_average(
        2, norms(state.dense)[1], norms(state.dense - prior.dense)[1], 4
    )
    assert dataclasses.astuple(closed)[:3] == pytest.approx(mean, abs=1e-10)


def test_averages_over_haar_targets():
    errors, samples = {"XI": 0.1, "YZ": 0.2}, []
    for seed in range(1000):
        target = crm.states.haar(2, seed=seed)
        state = target.with_noise(crm.noise.PauliChannel(errors))
        trace2, two2 = norms(
            state.to_density_matrix(endian="big") - target.to_density_matrix(endian="big")
        )
        cross = (crm.cross_characteristic(state, target, minus=target) ** 2).sum()
        samples.append((crm.infidelity(state, target), two2, cross, trace2))
    means, spreads = (
        np.mean(samples, axis=0),
        SIGMAS * np.std(samples, axis=0) / np.sqrt(len(samples)),
    )
    epsilon, two2, cross = expected = bounds.pauli_noise_averages(2, 0.3, 0.05)
    assert (np.abs(means[:3] - expected) < spreads[:3]).all()
    assert ordered(4 / 3 * epsilon**2, two2, 2.5 * epsilon**2)
    assert ordered(2 * epsilon**2, cross, 30 / 7 * epsilon**2)
    assert ordered(4 * epsilon**2, means[3] - spreads[3], means[3] + spreads[3], 8 * epsilon**2)


def test_circuit_costs():
    level = math.log(200)
    assert crm.circuit_cost(2, 0.1, 0.01, method="median_of_means") == math.ceil(68 * 200 * level)
    assert crm.circuit_cost(2, 0.1, 0.01) == math.ceil(2 * level * 201)
    assert (
        crm.circuit_cost(0.0045, 0.5, 0.01)
        == crm.circuit_cost(0.0045, 0.5, 0.01, method="chebyshev")
        == 2
    )
    assert crm.circuit_cost(0, 0.1, 0.01) == 1
    with pytest.raises(ValueError, match="catoni"):
        crm.circuit_cost(1, 0.1, 0.01, method="mean")
