import math

import numpy as np
import pytest

from simval.numerics.search import first_reaching, first_true


@pytest.mark.parametrize("count", [0, 1, 5, 400])
def test_both_searches_land_on_the_exact_float(count):
    levels = np.geomspace(5e-324, 1e308, count)
    assert (first_true(lambda x: x >= levels, 0, math.inf, count) == levels).all()
    assert (first_reaching(lambda x: x, levels, 0, math.inf) == levels).all()


def test_jumps_and_ends():
    levels = np.array([-1, 2, 2.5, 99])
    assert first_reaching(np.floor, levels, 0.5, 7).tolist() == [0.5, 2, 3, 7]
    assert first_true(lambda x: np.floor(x) >= levels, 0.5, 7, 4).tolist() == [0.5, 2, 3, 7]
