import numpy as np

from simval.numerics.interpolant import fitted


def test_it_follows_a_pole_a_kink_and_a_tail_to_a_relative_error():
    def function(x):
        return np.exp(-(x**0.3)) / np.maximum(x, 7.3)

    fit = fitted(function, lambda _, values: 1e-9 * values, np.array([0.0, 1e6]))
    x = np.geomspace(1e-40, 1e6, 100_001)
    np.testing.assert_allclose(fit.interpolant(x), function(x), rtol=1e-8)
    assert fit.interpolant.edges.size < 600
    x = np.array([0.5, 3.0])
    slopes = -0.3 * x**-0.7 * function(x)
    np.testing.assert_allclose(fit.interpolant.derivative()(x), slopes, rtol=1e-5)
