"""Walsh-Hadamard transforms against NumPy, at the sizes where the kernels change course."""

import numpy as np
import pytest

from crmcore import _core


def walsh(values):
    for _ in range(len(values).bit_length() - 1):
        low, high = values.reshape(2, -1)
        values = np.stack([low + high, low - high], axis=1).ravel()
    return values


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 7, 11, 12, 16, 17, 19, 23])
def test_transform(k):
    values = np.random.default_rng(k).integers(-9, 10, 2**k).astype(float)
    assert np.array_equal(_core.walsh(values[None])[0], walsh(values))


@pytest.mark.parametrize("n", [6, 7, 8, 12, 13, 14, 15, 17, 18])
def test_fourth_powers_of_the_paulis_with_one_mask(n):
    rng = np.random.default_rng(n)
    vector = rng.normal(size=2**n) + 1j * rng.normal(size=2**n)
    for x in (7, 8, int(rng.integers(9, 2**n)), 2**n - 1):
        expected = (np.abs(walsh(vector[np.arange(2**n) ^ x].conj() * vector)) ** 4).sum()
        found = _core.monomial_sums(vector[None], [[(0, 0, 1)]], [(0, 0, 0, 0)], x, x + 1, 1)
        assert found.item() == pytest.approx(expected, rel=1e-12)
