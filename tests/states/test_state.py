import contextlib
import pickle

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_ray, cluster, random_stabilizer

import crmcore as crm
from crmcore import reference, testing
from crmcore._algebra import mps
from crmcore._support.limits import NotApplicable
from crmcore._variance.overlaps import _Routes

SMALL = st.integers(1, 4)


@given(st.integers(1, 6).flatmap(testing.pure_states))
def test_vector_of_a_framed_state(case):
    assert_same_ray(case.value.to_vector(endian="big"), case.dense)
    assert_same_ray(mps.to_vector(case.value._form.mps(64)), case.dense)


@given(SMALL.flatmap(testing.states), st.data())
def test_noise_and_cliffords_in_any_order(case, data):
    n = case.value.num_qubits
    circuit = data.draw(testing.clifford_circuits(n))
    unitary = reference.circuit_unitary(circuit, n)
    moved = testing.Case(
        case.value.evolve(stim.Circuit(circuit)), unitary @ case.dense @ unitary.conj().T
    )
    state, rho = data.draw(testing.noisy(moved))
    np.testing.assert_allclose(state.to_density_matrix(endian="big"), rho, atol=1e-12)
    np.testing.assert_allclose(crm.pauli_spectrum(state), reference.pauli_spectrum(rho), atol=1e-12)
    assert pickle.loads(pickle.dumps(state)) == state


@given(st.lists(st.integers(1, 2).flatmap(testing.states), min_size=1, max_size=3))
def test_product(cases):
    state = crm.State.product([case.value for case in cases])
    expected = reference.kron(case.dense for case in cases)
    np.testing.assert_allclose(state.to_density_matrix(endian="big"), expected, atol=1e-12)


@given(SMALL.flatmap(lambda n: st.tuples(testing.states(n), testing.observables(n))))
def test_expectation(cases):
    state, observable = cases
    expected = np.trace(state.dense @ observable.dense).real
    assert crm.expectation(state.value, observable.value) == pytest.approx(expected, abs=1e-12)


@given(SMALL.flatmap(lambda n: st.tuples(testing.states(n), testing.states(n))))
def test_fidelity_of_any_two_states(cases):
    # The reference takes square roots of eigenvalues that are zero up to 1e-16.
    expected = reference.fidelity(cases[0].dense, cases[1].dense)
    assert crm.fidelity(cases[0].value, cases[1].value) == pytest.approx(expected, abs=1e-6)


def answering_routes(state, target, expected):
    """Checks each route to the fidelity that does not decline, and returns their names."""
    names = set()
    for route in _Routes(state, target, 1):
        with contextlib.suppress(NotApplicable, crm.TooLargeError):
            assert route() == pytest.approx((expected, 1 - expected), abs=1e-12)
            names.add(route.__name__.replace("<lambda>", "chain"))
    return names


@given(SMALL.flatmap(testing.pure_states), st.booleans(), st.data())
def test_every_route_to_the_fidelity(target, is_related, data):
    start = target if is_related else data.draw(testing.pure_states(target.value.num_qubits))
    state, rho = data.draw(testing.noisy(start))
    expected = reference.fidelity(target.dense, rho)
    assert crm.infidelity(state, target.value) == pytest.approx(1 - expected, abs=1e-12)
    if state._noise.depolarizing == 0:
        assert "table" in answering_routes(state, target.value, expected)


def test_each_route_to_the_fidelity_answers_where_it_should():
    ghz, flipped = crm.states.ghz(4), crm.noise.PauliChannel({"Z0": 0.25})
    routes = answering_routes(ghz.with_noise(flipped), ghz, 0.75)
    assert routes == {"listed_errors", "table", "vectors", "chain", "syndromes", "stabilizer_basis"}
    frame = crm.random_clifford(4, seed=1)
    first, second = (crm.states.magic(4, 1, theta).evolve(frame) for theta in (0.3, 0.9))
    assert "shared_frame" in answering_routes(first, second, np.cos(0.3) ** 2)
    assert {name for name in vars(_Routes) if name[0] != "_"} == routes | {"shared_frame"}


def test_fidelity_at_large_sizes():
    target = random_stabilizer(300, seed=1)
    rotated = crm.states.zero(300).with_noise(crm.noise.LocalUnitary([[0.8, -0.6], [0.6, 0.8]]))
    assert crm.fidelity(rotated, crm.states.zero(300)) == pytest.approx(0.64**300)
    assert crm.fidelity(crm.states.ghz(300), crm.states.zero(300)) == pytest.approx(0.5)
    assert crm.fidelity(target.with_noise(crm.noise.PauliChannel({"X5": 0.25})), target) == 0.75
    assert crm.fidelity(
        crm.states.w(80), crm.states.zero(80).evolve(stim.Circuit("X 3"))
    ) == pytest.approx(1 / 80)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_named_states(n):
    basis, line = np.eye(2**n), " ".join(f"{q} {q + 1}" for q in range(n - 1))
    t_state, plus = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2), np.ones(2) / np.sqrt(2)
    entangle = reference.circuit_unitary(f"CZ {line}", n)
    for state, vector in (
        (crm.states.zero(n), basis[0]),
        (crm.states.ghz(n), (basis[0] + basis[-1]) / np.sqrt(2)),
        (crm.states.w(n), sum(basis[1 << q] for q in range(n)) / np.sqrt(n)),
        (cluster(n), entangle @ reference.kron([plus] * n)),
        (crm.states.magic(n, 1), reference.kron([np.eye(2 ** (n - 1))[0], t_state])),
        (crm.states.magic_cluster(n), entangle @ reference.kron([t_state] * n)),
    ):
        assert_same_ray(state.to_vector(endian="big"), vector)
        assert_same_ray(mps.to_vector(state._form.mps(2)), vector)


@pytest.mark.parametrize(("n", "h"), [(1, 1.0), (2, 0.5), (5, -1.5), (8, 1.0), (8, 0.6)])
def test_ising_ground_state(n, h):
    def term(letter, q):
        return reference.pauli_matrix("I" * q + letter + "I" * (n - 1 - q))

    matrix = -sum(term("Z", q) @ term("Z", (q + 1) % n) + h * term("X", q) for q in range(n))
    vector = crm.states.tfim_ground(n, h).to_vector(endian="big")
    assert_same_ray(vector, np.linalg.eigh(matrix)[1][:, 0], atol=1e-10)


@pytest.mark.parametrize("n", [1, 3, 64, 130])
def test_stabilizers_with_redundant_ones(n):
    generators = crm.random_clifford(n, seed=n).to_stabilizers()
    state = crm.State.from_stabilizers([*generators[::-1], generators[0] * generators[-1]])
    assert [crm.expectation(state, g) for g in generators] == [1] * n


def test_vectors_as_users_hold_them():
    vector = crm.states.haar(5, seed=1).to_vector(endian="big")
    little = vector.reshape((2,) * 5).T.ravel()
    for given_vector, endian, atol in (
        (little, "little", 1e-15),
        (vector[:, None] * 1j, "big", 1e-15),
        (vector.tolist(), "big", 1e-15),
        (np.repeat(vector, 2)[::2], "big", 1e-15),
        (vector.astype(np.complex64), "big", 1e-7),
    ):
        result = crm.State.from_vector(given_vector, endian=endian).to_vector(endian="little")
        assert_same_ray(result, little, atol)
        assert np.linalg.norm(result) == pytest.approx(1, abs=1e-15)
    assert crm.expectation(crm.State.from_vector([0.6, 0.8], endian="big"), "X") == pytest.approx(
        0.96
    )


def test_states_do_not_share_memory_with_the_caller():
    vector = np.array([1, 0], complex)
    state = crm.State.from_vector(vector, endian="big")
    vector[:] = 0, 1
    state.to_vector(endian="little")[:] = 0, 1
    assert crm.expectation(state, "Z") == 1
    with pytest.raises(AttributeError, match="immutable"):
        state._name = "other"


def test_the_papers_random_channels():
    assert sum(crm.noise.random_pauli_channel(2, 0.3, seed=1).errors.values()) == pytest.approx(0.3)
    assert len(crm.noise.random_pauli_channel(2, 0.3, seed=1).errors) == 15
    assert len(crm.noise.random_pauli_channel(500, 0.3, errors=7, seed=1).errors) == 7
    for infidelity in (1e-6, 0.8):
        matrices = crm.noise.random_local_rotation(3, infidelity, axes="xy", seed=2).matrices
        mean_fidelity = (8 + abs(np.trace(reference.kron(matrices))) ** 2) / 72
        assert 1 - mean_fidelity == pytest.approx(infidelity)
        assert np.allclose(matrices[:, 0, 0].imag, 0)
    assert crm.noise.collective_rotation(0.2).matrices[0] == pytest.approx(
        [np.exp(-0.2j) * np.cos(0.1), -np.sin(0.1)]
    )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: crm.State.from_vector([1, 0]), TypeError, "endian= is required"),
        (lambda: crm.State.from_vector([1, 0], endian="left"), ValueError, "little"),
        (lambda: crm.State.from_vector([1, 1], endian="big"), ValueError, "not normalised"),
        (lambda: crm.State.from_vector([np.nan, 1], endian="big"), ValueError, "NaN"),
        (lambda: crm.State.from_vector([1, 0, 0], endian="big"), ValueError, "dimension 3"),
        (lambda: crm.State.from_vector(np.eye(2), endian="big"), ValueError, "row or column"),
        (lambda: crm.State.from_vector("10", endian="big"), TypeError, "numbers"),
        (
            lambda: crm.State.from_density_matrix(np.diag([2, -1]), endian="big"),
            ValueError,
            "positive",
        ),
        (lambda: crm.State.from_density_matrix(np.eye(2), endian="big"), ValueError, "trace"),
        (
            lambda: crm.State.from_density_matrix([[1, 1], [0, 0]], endian="big"),
            ValueError,
            "Hermitian",
        ),
        (lambda: crm.State.from_stabilizers(["XI", "ZI"]), ValueError, "0 and 1 anticommute"),
        (lambda: crm.State.from_stabilizers(["ZZ"]), ValueError, "do not fix one state"),
        (lambda: crm.State.from_stabilizers([]), ValueError, "do not fix one state"),
        (lambda: crm.State.from_stabilizers(["Z", "-Z"]), ValueError, "fix no state"),
        (lambda: crm.State.from_stabilizers(["Z", "ZZ"]), ValueError, "differ in length"),
        (lambda: crm.State.from_mps([np.ones((1, 2, 1))]), ValueError, "norm is 1.41"),
        (lambda: crm.State.from_mps([np.ones((1, 2, 2))] * 2), ValueError, "tensor 1"),
        (lambda: crm.State.product([[1, 0, 0, 0]]), ValueError, "factor 0"),
        (lambda: crm.states.ghz(0), ValueError, "at least 1"),
        (lambda: crm.states.ghz(2.0), TypeError, "integer"),
        (lambda: crm.states.magic(3, 4), ValueError, "at most 3"),
        (lambda: crm.states.graph(3, [(0, 1), (1, 0)]), ValueError, "twice"),
        (lambda: crm.states.graph(3, [(0, 3)]), ValueError, "at most 2"),
        (lambda: crm.noise.Depolarizing(1.5), ValueError, "between 0 and 1"),
        (lambda: crm.noise.LocalPauli(0.5, 0.5, 0.5), ValueError, "at most 1"),
        (lambda: crm.noise.PauliChannel({"X": 0.7, "Z": 0.7}), ValueError, "more than 1"),
        (lambda: crm.noise.PauliChannel({"Q": 0.1}), ValueError, "not a Pauli label"),
        (lambda: crm.noise.LocalUnitary(np.ones((2, 2))), ValueError, "not unitary"),
        (
            lambda: crm.states.ghz(3).with_noise(crm.noise.PauliChannel({"ZI": 0.1})),
            ValueError,
            "2 qubits",
        ),
        (
            lambda: crm.states.ghz(3).with_noise(crm.noise.PauliChannel({"Z3": 0.1})),
            ValueError,
            "4 qubits",
        ),
        (lambda: crm.states.ghz(3).evolve(stim.Tableau(2)), ValueError, "2 qubits"),
        (
            lambda: (
                crm.states.ghz(1).with_noise(crm.noise.Depolarizing(0.1)).to_vector(endian="big")
            ),
            ValueError,
            "pure",
        ),
        (lambda: crm.expectation(crm.states.ghz(1), {"X": 1j}), ValueError, "not Hermitian"),
        (lambda: crm.expectation(crm.states.ghz(1), np.eye(2)), TypeError, "from_matrix"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
