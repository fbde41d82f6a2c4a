import numpy as np
import pytest

from simval import distributions as laws
from simval.simulation.rare.cells import OutOfReach, payment_cells

LAWS = [
    laws.Lognormal(mu=0, sigma=2),
    laws.Gamma(shape=0.05, scale=100),
    laws.Pareto(shape=0.7, scale=3),
    laws.Beta(a=0.5, b=0.5, low=0, high=9),
    laws.PiecewiseLinear(values=[0, 2, 2, 10], cdf=[0, 0.3, 0.5, 1]),
    laws.Mixture(
        weights=[0.999, 0.001], components=[laws.Exponential(mean=2), laws.Fixed(value=3)]
    ),
]


def cells_of(law, pay):
    with np.errstate(all="ignore"):
        return payment_cells(law, pay, 1e-18)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize(("attachment", "limit"), [(0, 1000), (1, 5), (4.499, 0.002)])
def test_cells_keep_a_layers_mean_and_do_not_overlap(law, attachment, limit):
    cells = cells_of(law, lambda x: np.clip(x - attachment, 0, limit))
    mean = law.limited_mean(attachment + limit) - law.limited_mean(attachment)
    assert cells.mass @ cells.mean == pytest.approx(mean, rel=1e-6)
    assert cells.mass.sum() == pytest.approx(law.sf(attachment), rel=1e-6)
    assert ((cells.low + cells.width)[:-1] <= cells.low[1:] * (1 + 1e-12)).all()


def test_a_payment_that_falls_is_refused():
    with pytest.raises(OutOfReach, match="larger loss"):
        cells_of(LAWS[0], lambda x: np.abs(x - 5))
