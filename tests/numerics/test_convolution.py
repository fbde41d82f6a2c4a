"""Convolutions against numpy's, which is direct too."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simval.numerics.convolution import (
    SHORTEST_BLOCKED,
    convolution_power,
    convolve,
    mixed_powers,
    padded,
)
from simval.numerics.work import Budget, TooMuchWork


@pytest.mark.parametrize("size", [1, 50, SHORTEST_BLOCKED + 1, 4096])
@pytest.mark.parametrize("points", [3, 4500, 10_000])
@pytest.mark.parametrize("offset", [0, 333])
def test_relative_accuracy_with_either_kernel(size, points, offset):
    rng = np.random.default_rng(size)
    first = np.pad(rng.random(size) * np.geomspace(1, 1e-100, size), (offset, 5))
    second = np.pad(rng.random(size + 64) * np.geomspace(1, 1e-150, size + 64), (2 * offset, 0))
    expected = padded(np.convolve(first, second), points)
    assert_allclose(convolve(first, second, points, Budget()), expected, rtol=1e-13)


@pytest.mark.parametrize("copies", [0, 1, 2, 77])
def test_powers_of_a_coin_are_binomial(copies):
    power = convolution_power(np.array([0.25, 0.75]), copies, 90, Budget())
    assert_allclose(power, stats.binom.pmf(np.arange(90), copies, 0.75), rtol=1e-12)


def test_mixed_powers_jump_over_gaps():
    weights = np.bincount([1, 2, 9, 16, 17], [0.1, 0.2, 0.3, 0.25, 0.15])
    expected = stats.binom.pmf(np.arange(20)[:, None], np.arange(18), 0.75) @ weights
    total = mixed_powers(weights, np.array([0.25, 0.75]), 20, Budget())
    assert_allclose(total, expected, rtol=1e-12)


def test_the_budget_is_spent_before_the_work():
    masses = np.ones(1 << 21)
    with pytest.raises(TooMuchWork):
        convolve(masses, masses, masses.size, Budget(1e9))
