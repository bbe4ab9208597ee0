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
    inverse = tableaus.inverse(tableaus.from_stim(tableau))
    assert inverse.equals(tableaus.from_stim(tableau.inverse()))


@given(testing.seeds(), st.integers(1, 20) | st.sampled_from([63, 64, 65, 130, 300]), st.booleans())
def test_tableaus_built_from_gates(seed, n, is_sparse):
    tableau = crm.random_clifford(1 if is_sparse else n, seed=seed)
    while len(tableau) < n:  # In a product of small ones, the X part has a low rank.
        tableau += crm.random_clifford(min(2, n - len(tableau)), seed=seed + len(tableau))
    text = "\n".join(
        f"{name} {' '.join(map(str, qubits.ravel()))}"
        for name, qubits in tableaus.to_gates(tableaus.from_stim(tableau))
    )
    assert stim.Circuit(text).to_tableau() == tableau


@given(
    testing.seeds(),
    st.sampled_from([0, 1, 9, 2100]),
    SIZES,
    st.sampled_from(["u1", "i2", ">i4", "i8", "f4"]),
    st.booleans(),
)
def test_packing(seed, rows, columns, dtype, whole_words):
    digits = np.random.default_rng(seed).integers(0, 3, (rows, columns)).astype(dtype)
    planes = bits.pack_digits(digits, "digits", 3, whole_words)
    for plane, digit in zip(planes, (1, 2), strict=True):
        expected = np.packbits(digits == digit, axis=1, bitorder="little")
        assert np.array_equal(plane[:, : expected.shape[1]], expected)
        assert not plane[:, expected.shape[1] :].any()
    if rows:
        row, column = seed % rows, seed % columns
        digits[row, column] = 4 if dtype == "u1" else 256
        with pytest.raises(ValueError, match=f"row {row}, column {column} "):
            bits.pack_digits(digits, "digits", 3, whole_words)


@given(testing.seeds(), SIZES)
def test_reversal(seed, n):
    shots = draw_matrix(seed, 3, n, 0.5)
    assert np.array_equal(bits.reverse(bits.pack(shots), n), bits.pack(shots[:, ::-1]))


@given(testing.seeds(), st.integers(1, 70) | SIZES, st.integers(0, 13), st.integers(0, 70))
def test_labels_are_parities(seed, n, k, rows):
    k = min(k, n)
    basis = crm.sample_settings(n, 1, seed=seed)[0]._data
    law = _core.Frame(_core.sample_clifford(n, (seed, 0)), k).law(basis)
    shots = draw_matrix(seed, rows, n, 0.5)
    parities = (shots.astype(int) @ bits.unpack(law.masks, n).T + law.offsets) % 2
    expected = (1 + parities[:, :k] @ 2 ** np.arange(k)) * ~parities[:, k:].any(axis=1)
    assert np.array_equal(law.look_up(1.0 + np.arange(2**k), bits.pack(shots)), expected)


def test_the_generator_is_numpys_philox():
    ours = _core.sample_uniforms((5, 6), np.array([77], np.uint64), 3, 1, 50).ravel()
    theirs = np.random.Generator(np.random.Philox(counter=[0, 3, 77, 6], key=[5, 6])).random(50)
    assert np.array_equal(ours, theirs)
