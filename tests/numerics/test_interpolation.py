"""Local polynomials and bisected tables, against the functions that they stand for."""

import numpy as np
import pytest

from simval.numerics.interpolation import bisected, cubic, lagrange_matrix


def test_polynomials_of_their_degree_are_reproduced():
    uneven, even, points = np.linspace(0, 1, 12) ** 2, np.linspace(0, 1, 12), np.linspace(0, 1, 50)
    assert lagrange_matrix(uneven, points, 6) @ (uneven - 0.3) ** 5 == pytest.approx(
        (points - 0.3) ** 5
    )
    assert cubic(even, (even - 0.3) ** 3, points) == pytest.approx((points - 0.3) ** 3)


@pytest.mark.parametrize("function", [np.exp, lambda x: np.exp(x) + np.abs(x - 0.37)])
def test_the_errors_of_chords_cover_the_true_ones(function):
    nodes, values, errors = bisected(function, np.linspace(0, 1, 5), lambda x, y: 1e-6 * y, 10_000)
    x = np.linspace(0, 1, 100_001)
    missed = np.abs(np.interp(x, nodes, values) - function(x))
    assert (missed <= np.interp(x, nodes, errors)).all()
    assert errors.max() < 4e-6
