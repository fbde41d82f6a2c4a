"""Each approximation against its own formula, and its refusals."""

import numpy as np
import pytest
from scipy import integrate, stats

import simval
from tests.exact.references import gross

TOTAL = gross(simval.Poisson(mean=8), simval.Exponential(mean=1))
MEAN, SD, SKEWNESS = 8, 4, 0.75
SCORE = stats.norm.ppf(0.99)
SIGMA = np.sqrt(np.log(1.25))


@pytest.mark.parametrize(
    ("name", "quantile"),
    [
        ("normal", MEAN + SD * SCORE),
        ("normal_power", MEAN + SD * (SCORE + SKEWNESS * (SCORE**2 - 1) / 6)),
        ("translated_gamma", stats.pearson3.ppf(0.99, SKEWNESS, MEAN, SD)),
        ("lognormal", MEAN * np.exp(SIGMA * SCORE - SIGMA**2 / 2)),
    ],
)
def test_quantile_probability_and_premium_fit_each_other(name, quantile):
    fitted = TOTAL.approximation(name)
    assert fitted.quantile(0.99) == pytest.approx(quantile)
    assert fitted.sf(quantile) == pytest.approx(0.01)
    assert fitted.stop_loss(10) == pytest.approx(integrate.quad(fitted.sf, 10, 400)[0], rel=1e-7)


def test_refusals_name_what_is_missing():
    with pytest.raises(simval.ModelError, match="lattice"):
        TOTAL.approximation("normal_corrected")
    with pytest.raises(simval.ModelError, match="finite variance"):
        gross(simval.Poisson(mean=2), simval.Pareto(shape=1.5, scale=1)).approximation("normal")
