"""Elementary functions against mpmath."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from simval.numerics.special import binomial_mass, log1p, log_add, log_mixture, poisson_mass, times


@pytest.mark.parametrize("u", [1e-20 - 3e-20j, -0.4 + 0.1j, -1 + 1e-12j, -2 + 0j, 1e200 + 1e200j])
def test_complex_log1p(u):
    with mpmath.workdps(60):
        expected = complex(mpmath.log(1 + mpmath.mpc(u)))
    assert_allclose(log1p(np.array([u])), [expected], rtol=1e-15)


def test_logarithms_of_zero():
    assert log1p(np.array([-1.0, -2.0])).tolist() == [-math.inf, -math.inf]
    assert np.exp(3 * log1p(np.array([-1 + 0j]))) == 0


def test_log_add_of_huge_complex_numbers():
    total = log_add(np.array([2000 + 1j]), np.array([2000 + 1j]))
    assert_allclose(total, [2000 + math.log(2) + 1j], rtol=1e-15)


def test_log_mixture_near_zero_and_far_from_it():
    x = np.array([1e-30, -5000, 5000, -math.inf, math.inf])
    expected = [1.75e-30, math.log(0.25) - 5000, math.log(0.75) + 10_000, -math.inf, math.inf]
    mixture = log_mixture(np.array([0.25, 0.75]), lambda i, t: times(i + 1, t), x)
    assert_allclose(mixture, expected, rtol=1e-15)


@pytest.mark.parametrize(("n", "mean"), [(1, 1e-200), (14, 9), (15, 30), (1e12 + 5e6, 1e12)])
def test_poisson_mass(n, mean):
    with mpmath.workdps(60):
        expected = mpmath.exp(n * mpmath.log(mean) - mean - mpmath.loggamma(n + 1))
    assert_allclose(poisson_mass(np.array([n], float), mean), [float(expected)], rtol=1e-13)


@pytest.mark.parametrize(("x", "y"), [(1, 1e-12), (3, 0.5), (20, 70), (1e9, 3e9 + 1e5)])
def test_binomial_mass(x, y):
    with mpmath.workdps(60):
        expected = mpmath.binomial(mpmath.mpf(x) + y, x) * mpmath.mpf(0.25) ** x
        expected *= mpmath.mpf(0.75) ** y
    assert_allclose(binomial_mass(np.array([x], float), y, 0.25, 0.75), [float(expected)], 1e-13)
