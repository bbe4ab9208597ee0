"""GF(2) matrices and Pauli algebra against NumPy and stim, at awkward sizes."""

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm
from crmcore import _core, testing
from crmcore._algebra import paulis, tableaus
from crmcore._support import bits

SIZES = st.sampled_from([1, 2, 7, 63, 64, 65, 127, 128, 129, 255, 257, 513, 600])


def rank(matrix):
    basis = {}
    for row in matrix:
        value = int.from_bytes(np.packbits(row).tobytes(), "big")
        while value and value.bit_length() in basis:
            value ^= basis[value.bit_length()]
        if value:
            basis[value.bit_length()] = value
    return len(basis)


def draw_matrix(seed, rows, columns, density):
    return (np.random.default_rng(seed).random((rows, columns)) < density).astype(np.uint8)


@given(testing.seeds(), SIZES, SIZES, SIZES, st.sampled_from([0.01, 0.5]))
def test_product_and_transpose(seed, rows, inner, columns, density):
    a, b = draw_matrix(seed, rows, inner, density), draw_matrix(seed + 1, inner, columns, 0.5)
    product = _core.gf2_product(bits.pack_words(a), bits.pack_words(b), columns)
    assert np.array_equal(bits.unpack(product, columns), a.astype(float) @ b % 2)
    assert np.array_equal(bits.unpack(_core.gf2_transpose(bits.pack_words(a), inner), rows), a.T)


@given(testing.seeds(), st.just(0) | SIZES, SIZES, st.sampled_from([0.003, 0.5]))
def test_null_space(seed, rows, columns, density):
    a = draw_matrix(seed, rows, columns, density)
    basis = bits.unpack(_core.gf2_null_space(bits.pack_words(a), columns), columns)
    assert len(basis) == rank(basis) == columns - rank(a)
    assert not (a.astype(float) @ basis.T % 2).any()


@given(testing.seeds(), SIZES)
def test_inverse(seed, n):
    a = draw_matrix(seed, n, n, 0.5)
    if rank(a) < n:
        with pytest.raises(ValueError, match="singular"):
            _core.gf2_inverse(bits.pack_words(a))
    else:
        inverse = bits.unpack(_core.gf2_inverse(bits.pack_words(a)), n)
        assert np.array_equal(a.astype(float) @ inverse % 2, np.eye(n))


@pytest.mark.parametrize("n", [1, 2, 5, 63, 64, 65, 129, 260])
@pytest.mark.parametrize("count", [3, 40])
def test_conjugation_agrees_with_stim(n, count):
    tableau = crm.random_clifford(n, seed=n)
    codes = np.random.default_rng(n).integers(0, 4, (count, n))
    strings = [stim.PauliString(row.tolist()) * (-1) ** i for i, row in enumerate(codes)]
    ours = paulis.parse(strings)[0]
    for conjugate, theirs in ((tableaus.push, tableau), (tableaus.pull, tableau.inverse())):
        expected = paulis.parse(map(theirs, strings))[0]
        actual = conjugate(tableaus.from_stim(tableau), ours)
        assert actual.labels() == expected.labels()
        assert np.array_equal(actual.negative, expected.negative)


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 7, 11, 12, 16, 17, 19, 23])
def test_walsh_transform(k):
    values = np.random.default_rng(k).integers(-9, 10, 2**k).astype(float)
    expected = values
    for _ in range(k):
        low, high = expected.reshape(2, -1)
        expected = np.stack([low + high, low - high], axis=1).ravel()
    assert np.array_equal(_core.walsh(values[None])[0], expected)


def test_the_generator_is_numpys_philox():
    ours = _core.sample_uniforms((5, 6), np.array([77], np.uint64), 3, 1, 50).ravel()
    theirs = np.random.Generator(np.random.Philox(counter=[0, 3, 77, 6], key=[5, 6])).random(50)
    assert np.array_equal(ours, theirs)
