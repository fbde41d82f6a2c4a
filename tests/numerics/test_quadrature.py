import math

import numpy as np
import pytest

from simval.numerics.quadrature import fitted_mesh, integral


@pytest.mark.parametrize(
    ("survival", "high", "area"),
    [
        (lambda x: np.exp(-x / 1e-30), math.inf, 1e-30),
        (lambda x: np.exp(-(x**0.2)), math.inf, 120),
        (lambda x: (1 + x) ** -1.5, math.inf, 2),
        (lambda x: np.sqrt(1 - x), 1, 2 / 3),
        (lambda x: np.minimum(1 - x / 2, 0.9), 2, 0.99),
    ],
    ids=["tiny", "pole", "power", "root", "unannounced corner"],
)
def test_areas_against_theory(survival, high, area):
    with np.errstate(all="ignore"):
        mesh = fitted_mesh(survival, 0.0, high, np.empty(0))
    assert integral(survival, mesh, 0, high) == pytest.approx(area, rel=1e-12, abs=0)
