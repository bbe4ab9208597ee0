import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_stabilizer

import crmcore as crm
from crmcore import reference, testing


@given(st.integers(1, 5), st.sampled_from([0, 0.5, 1, 2, 3, 2.5]), st.data())
def test_sre(n, alpha, data):
    state, dense = data.draw(
        st.one_of(testing.pure_states(n), testing.mps_states(n), testing.states(min(n, 3)))
    )
    assert crm.sre(state, alpha) == pytest.approx(reference.sre(dense, alpha), abs=1e-9)


@pytest.mark.parametrize("n", [3, 8, 12, 300])
def test_sre_of_w_states(n):
    assert crm.sre(crm.states.w(n)) == pytest.approx(math.log2(n**3 / (7 * n - 6)), rel=1e-11)


@pytest.mark.parametrize(
    ("n", "k", "theta"), [(7, 3, 0.3), (2000, 1500, math.pi / 4), (5, 5, math.pi / 2)]
)
def test_sre_of_magic_states(n, k, theta):
    expected = -k * math.log2((7 + math.cos(4 * theta)) / 8)
    assert crm.sre(crm.states.magic(n, k, theta)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("alpha", [1, 2, 3])
def test_sre_of_a_long_vector_ignores_its_frame(alpha):
    state = crm.State.product([crm.states.haar(4, seed=1), crm.states.w(7)])
    expected = reference.sre(crm.states.haar(4, seed=1).to_vector(endian="big"), alpha) + crm.sre(
        crm.states.w(7), alpha
    )
    dense = crm.State.from_vector(
        state.evolve(crm.random_clifford(11, seed=1)).to_vector(endian="big"), endian="big"
    )
    assert (
        crm.sre(dense, alpha, threads=1)
        == crm.sre(dense, alpha, threads=3)
        == pytest.approx(expected, abs=1e-10)
    )
    assert crm.sre(random_stabilizer(100, 1), alpha) == 0


def test_sre_of_an_mps_of_higher_order():
    dense = crm.State.from_vector(crm.states.w(11).to_vector(endian="big"), endian="big")
    assert crm.sre(crm.states.w(11), 3) == pytest.approx(crm.sre(dense, 3), rel=1e-11)


@given(st.integers(1, 3), st.data())
def test_characteristic_functions(n, data):
    (state, rho), (prior, tau) = data.draw(testing.states(n)), data.draw(testing.states(n))
    observable, matrix = data.draw(testing.observables(n))
    spectrum = reference.pauli_spectrum(matrix)
    np.testing.assert_allclose(crm.pauli_spectrum(observable), spectrum, atol=1e-12)
    for minus, dense in ((None, rho), (prior, rho - tau)):
        plain = crm.cross_characteristic(state, observable, minus=minus)
        twisted = crm.twisted_cross_characteristic(state, observable, minus=minus)
        np.testing.assert_allclose(plain, reference.pauli_spectrum(dense) * spectrum, atol=1e-12)
        np.testing.assert_allclose(
            twisted, reference.twisted_cross_characteristic(dense, matrix), atol=1e-12
        )


def test_the_order_of_a_spectrum():
    assert np.flatnonzero(crm.pauli_spectrum("XZ")).tolist() == [1 * 4 + 3]
    assert np.flatnonzero(crm.pauli_spectrum("XZ", endian="little")).tolist() == [3 * 4 + 1]


@pytest.mark.parametrize("alpha", [1 - 1e-16, 1 + 1e-15, 1 + 1e-12, 1 - 2e-7])
def test_sre_is_continuous_at_order_one(alpha):
    assert crm.sre(crm.states.magic(5, 5), alpha) == pytest.approx(2.5, abs=1e-6)
