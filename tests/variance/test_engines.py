"""Every engine against brute force, and against the others."""

import contextlib
import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SIGMAS, cluster, random_stabilizer, whole_ensemble

import crmcore as crm
from crmcore import reference, testing
from crmcore._ensembles.registry import ENSEMBLES as FAMILIES
from crmcore._observables import as_observable
from crmcore._support.limits import NotApplicable
from crmcore._support.runtime import Execution
from crmcore._variance import chain_engine, closed_engine, dense_engine
from crmcore._variance.problem import VarianceProblem
from crmcore._variance.variance import _routes, _unframed_chain

ENSEMBLES = ["clifford", "pauli", "haar"]
NO_PRIOR = testing.Case(None, None)


def numbers(variance):
    return dataclasses.astuple(variance)[:3]


def brute_force(observable, rho, prior, ensemble):
    if ensemble == "haar":
        return reference.haar_variances(observable, rho, prior)
    unitaries = whole_ensemble(ensemble, len(rho).bit_length() - 1)[1]
    return reference.ensemble_variances(
        observable, rho, prior, unitaries, local=ensemble == "pauli"
    )


def every_answer(observable, state, prior, ensemble):
    problem = VarianceProblem(
        as_observable(observable, state.num_qubits, ""),
        state,
        prior,
        FAMILIES[ensemble],
        Execution(1),
    )
    routes = list(_routes(problem))
    if problem.is_design:
        routes.append(("streamed", lambda: dense_engine.from_vectors(problem)))
    answers = []
    for name, route in routes:
        with contextlib.suppress(NotApplicable, crm.TooLargeError):
            answers.append((name, route()))
    return answers


def assert_all_right(observable, state, prior, ensemble):
    expected = brute_force(observable.dense, state.dense, prior.dense, ensemble)
    answers = every_answer(observable.value, state.value, prior.value, ensemble)
    for name, answer in answers:
        assert answer == pytest.approx(expected, abs=1e-10), name
    chosen = crm.variance(observable.value, state.value, prior=prior.value, ensemble=ensemble)
    assert numbers(chosen) == pytest.approx(expected, abs=1e-10)
    return {name for name, _ in answers}


@pytest.mark.parametrize("ensemble", ENSEMBLES)
@given(st.integers(1, 3), st.data())
def test_any_observable_state_and_prior(ensemble, n, data):
    observable, state = data.draw(testing.observables(n)), data.draw(testing.states(n))
    prior = data.draw(st.one_of(testing.states(n), st.just(NO_PRIOR), testing.noisy(state, most=1)))
    assert "dense" in assert_all_right(observable, state, prior, ensemble)


@pytest.mark.parametrize("ensemble", ENSEMBLES)
@settings(max_examples=2 * settings.default.max_examples)
@given(st.integers(1, 3), st.data())
def test_a_noisy_target(ensemble, n, data):
    target = data.draw(
        st.one_of(testing.pure_states(n), testing.pure_states(n, 0), testing.mps_states(n))
    )
    state = data.draw(testing.noisy(target))
    prior = data.draw(st.one_of(testing.noisy(target, most=1), st.just(NO_PRIOR)))
    assert {"dense", "chain"} <= assert_all_right(target, state, prior, ensemble)


def test_no_route_always_declines():
    """The tests above pass over a route that declines, so each must answer for one of these."""
    ghz, magic = crm.states.ghz(3), crm.states.magic(3, 2).evolve(crm.random_clifford(3, seed=1))
    listed, white = crm.noise.PauliChannel({"Z0": 0.1, "X1": 0.2}), crm.noise.Depolarizing(0.1)

    def dense(state):
        return state.to_density_matrix(endian="big")

    zzx = reference.pauli_matrix("ZZX")
    for route, observable, target, channel in (
        (closed_engine.pauli_sum, "ZZX", magic, listed),
        (closed_engine.depolarizing, magic, magic, white),
        (closed_engine.stabilizer_target, ghz, ghz, listed),
        (lambda problem: closed_engine.listed_errors(problem, 4), magic, magic, listed),
        (lambda problem: chain_engine.solve(problem, 4096), ghz, ghz, listed),
        (lambda problem: _unframed_chain(problem, 4096), magic, magic, listed),
        (dense_engine.from_vectors, magic, magic, listed),
    ):
        state = target.with_noise(channel)
        matrix = zzx if isinstance(observable, str) else dense(observable)
        expected = brute_force(matrix, dense(state), dense(target), "clifford")
        observable = as_observable(observable, 3, "")
        problem = VarianceProblem(observable, state, target, FAMILIES["clifford"], Execution(1))
        assert route(problem) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("ensemble", [*ENSEMBLES, "local_haar"])
@pytest.mark.parametrize(
    "channel",
    [
        crm.noise.LocalPauli(0.01, 0.02, 0.03),
        crm.noise.PauliChannel({"X0*Y4": 0.1, "Z2": 0.05}),
        crm.noise.collective_rotation(0.1),
    ],
)
def test_engines_agree_past_brute_force(ensemble, channel):
    n = 5 if ensemble == "local_haar" else 9
    for target in (crm.states.w(n), crm.states.magic_cluster(n), cluster(n)):
        lab = target.with_noise(channel).with_noise(crm.noise.Depolarizing(0.02))
        chain, dense = (
            crm.variance(target, lab, prior=target, ensemble=ensemble, engine=e)
            for e in ("chain", "dense")
        )
        assert numbers(chain) == pytest.approx(numbers(dense), rel=1e-10)


def test_a_frame_changes_nothing_at_2000_qubits():
    n = 2000
    plain = crm.states.magic(n, 6)
    channel = crm.noise.PauliChannel({"X1999": 0.01, "Z1998*Y0": 0.02, "X0": 0.03, "Z5": 0.01})
    small = crm.states.magic(60, 6)
    small_channel = crm.noise.PauliChannel({"X59": 0.01, "Z58*Y0": 0.02, "X0": 0.03, "Z5": 0.01})
    expected = numbers(
        crm.variance(small, small.with_noise(small_channel), prior=small, engine="closed_form")
    )
    frame = crm.random_clifford(n, seed=1)
    target, lab = plain.evolve(frame), plain.with_noise(channel).evolve(frame)
    assert numbers(crm.variance(target, lab, prior=target, engine="chain")) == pytest.approx(
        expected, rel=1e-10
    )


def test_ghz_at_200_qubits():
    n, p = 200, 0.01
    target = crm.states.ghz(n)
    lab = target.with_noise(crm.noise.PauliChannel({"Z0": p}))
    clifford, pauli, haar = (
        crm.variance(target, lab, prior=target, ensemble=e, engine="chain").crm for e in ENSEMBLES
    )
    assert clifford == pytest.approx(3 * p**2)
    # Only the 2**(n − 1) bases of X and Y that hold a stabilizer see the error.
    assert pauli == pytest.approx(p**2 * (2 * 1.5**n - 1))
    assert haar * 2.0**n == pytest.approx(5 * p**2)


@pytest.mark.parametrize("engine", ["closed_form", "chain", "dense"])
@pytest.mark.parametrize("n", [3, 10])
def test_six_digits_at_tiny_infidelities_of_a_stabilizer_target(engine, n):
    target, epsilon, d = crm.states.ghz(n), 1e-9, 2**n
    angle = np.arcsin(np.sqrt(epsilon))
    rotations = [np.diag(np.exp([-1j * angle, 1j * angle]))] + [np.eye(2)] * (n - 1)
    for channel in (
        crm.noise.PauliChannel({"Z0": epsilon}),
        crm.noise.LocalPauli(0, 0, [epsilon] + [0] * (n - 1)),
        crm.noise.LocalUnitary(rotations),
    ):
        actual = crm.variance(target, target.with_noise(channel), prior=target, engine=engine).crm
        assert actual == pytest.approx((3 * (d + 1) - 1) * epsilon**2 / (d + 2), rel=1e-6, abs=0)


@pytest.mark.parametrize("ensemble", ENSEMBLES)
@pytest.mark.parametrize("engine", ["chain", "dense"])
@pytest.mark.parametrize("n", [3, 9])
def test_six_digits_at_tiny_infidelities_of_a_magic_target(ensemble, engine, n):
    target = crm.states.magic_cluster(n)

    def crm_variance(channel):
        return crm.variance(
            target, target.with_noise(channel), prior=target, ensemble=ensemble, engine=engine
        ).crm

    # Δ is proportional to p for a single error. A rotation about Z by 2a gives
    # Δ = sin²a A + sin a cos a B, so V* is a quadratic form that three larger angles determine.
    weak, strong = (crm_variance(crm.noise.PauliChannel({"X1": p})) for p in (1e-9, 0.1))
    assert weak == pytest.approx(strong * 1e-16, rel=1e-6, abs=0)

    def rotation(a):
        return crm.noise.LocalUnitary([np.diag(np.exp([-1j * a, 1j * a]))] + [np.eye(2)] * (n - 1))

    def monomials(a):
        return np.sin(a) ** 2 * np.array([np.sin(a) ** 2, np.sin(a) * np.cos(a), np.cos(a) ** 2])

    angles, tiny = (0.3, -0.5, 0.9), np.sqrt(1e-9)
    form = np.linalg.solve(
        [monomials(a) for a in angles], [crm_variance(rotation(a)) for a in angles]
    )
    assert crm_variance(rotation(tiny)) == pytest.approx(form @ monomials(tiny), rel=1e-6, abs=0)


@pytest.mark.parametrize("ensemble", [*ENSEMBLES, "local_haar"])
@pytest.mark.parametrize("shots", [1, 30])
def test_simulated_circuits_have_this_variance(ensemble, shots):
    target, count = crm.states.haar(3, seed=1), 10000
    lab = target.with_noise(crm.noise.collective_rotation(0.3)).with_noise(
        crm.noise.LocalPauli(0.02, 0, 0.05)
    )
    records = crm.simulate(
        lab, crm.sample_settings(3, count, ensemble=ensemble, seed=1), shots, seed=2
    )
    matrix = crm.Observable.from_matrix(np.diag(np.arange(8.0)) + np.eye(8)[::-1], endian="big")
    observables = [target, {"XYI": 1, "ZIZ": -0.5, "XIZ": 2}, matrix]
    for prior in (None, target, target.with_noise(crm.noise.LocalDepolarizing(0.1))):
        for observable, result in zip(
            observables, crm.estimate(records, observables, prior=prior), strict=True
        ):
            expected = crm.variance(observable, lab, prior=prior, ensemble=ensemble).at(shots)
            errors = result.per_circuit - crm.expectation(lab, observable)
            assert abs(errors.mean()) < SIGMAS * np.sqrt(expected / count)
            assert abs((errors**2).mean() - expected) < SIGMAS * (errors**2).std() / np.sqrt(count)


def test_the_maximally_mixed_state_has_no_variance_between_circuits():
    mixed = crm.states.zero(2).with_noise(crm.noise.Depolarizing(1))
    assert crm.variance("XZ", mixed, ensemble="haar").thrifty == pytest.approx(0, abs=1e-15)


def test_where_no_engine_applies_the_error_says_what_to_use():
    target = random_stabilizer(100, seed=1)
    with pytest.raises(crm.TooLargeError, match=r"bond dimension.*crmcore\.bounds"):
        crm.variance(target, target.with_noise(crm.noise.LocalDepolarizing(0.01)), prior=target)


def test_six_digits_under_a_rotation_of_a_thousand_qubits():
    n, epsilon = 1000, 1e-9
    angle, target = np.arcsin(np.sqrt(epsilon)) / n, crm.states.ghz(n)
    lab = target.with_noise(crm.noise.LocalUnitary(np.diag(np.exp([-1j * angle, 1j * angle]))))
    assert crm.variance(target, lab, prior=target).crm == pytest.approx(
        3 * epsilon**2, rel=1e-7, abs=0
    )
