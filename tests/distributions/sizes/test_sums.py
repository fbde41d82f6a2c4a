"""Sums against the convolutions that have closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from simval import distributions as d
from simval.errors import ModelError


@pytest.mark.parametrize(
    ("parts", "total"),
    [
        (
            [d.InverseGamma(shape=0.5, scale=1), d.InverseGamma(shape=0.5, scale=4)],
            d.InverseGamma(shape=0.5, scale=9),
        ),
        (
            [d.InverseGaussian(mean=1, beta=2), d.InverseGaussian(mean=30, beta=2)],
            d.InverseGaussian(mean=31, beta=2),
        ),
        (
            [d.NoncentralChiSquared(df=0.4, noncentrality=3), d.Gamma(shape=0.1, scale=2)],
            d.NoncentralChiSquared(df=0.6, noncentrality=3),
        ),
    ],
    ids=["levy", "inverse_gaussian", "noncentral"],
)
def test_stable_families_in_both_tails(parts, total):
    law, tails = d.Sum(components=parts), np.array([0.4, 1e-5, 1e-25, 1e-70])
    assert_allclose(law.sf(total.isf(tails)), tails, rtol=1e-10)
    assert_allclose(law.cdf(total.quantile(tails)), tails, rtol=1e-10)
    assert_allclose(law.pdf(total.isf(tails)), total.pdf(total.isf(tails)), rtol=1e-8)
    assert law.head.terms[0][1] == pytest.approx(total.head.terms[0][1])


def test_three_uniforms_are_irwin_hall():
    law = d.Sum(components=[d.Uniform(low=10, high=11)] * 3)
    x = np.array([0.001, 0.5, 1, 1.5])
    expected = (x**3 - 3 * np.maximum(x - 1, 0) ** 3) / 6
    assert_allclose([law.cdf(30 + x), law.sf(33 - x)], [expected, expected], rtol=1e-9)


def test_lognormal_plus_pareto_against_mpmath():
    law = d.Sum(components=[d.Lognormal(mu=0, sigma=1), d.Pareto(shape=2, scale=3)])
    for x in (0.5, 20, 1e5):

        def integrand(t, x=x):
            return mp.npdf(t) * (1 + (x - mp.exp(t)) / 3) ** -2

        cuts = [-12, -4, *(math.log(x) + np.array([-0.5, -1e-2, -1e-4, 0]))]
        expected = mp.quad(integrand, cuts) + mp.ncdf(-mp.log(x))
        assert law.sf(x) == pytest.approx(float(expected), rel=1e-10, abs=0)


def test_a_remote_shift_costs_no_digits():
    parts = [d.Exponential(mean=1).shifted(2**40), d.Exponential(mean=2), d.Fixed(value=8)]
    law = d.Sum(components=parts)
    assert law.sf(2**40 + 11) == pytest.approx(2 * math.exp(-1.5) - math.exp(-3), rel=1e-11)
    assert law.variance() == 5


def test_many_atoms_and_a_density_with_a_pole():
    """An unsettled piece of the quadrature once hid the error in the others."""
    values, smooth = np.arange(5.0, 75, 6), d.Weibull(shape=0.6, scale=48)
    law, x = d.Sum(components=[smooth, d.Empirical(values=values)]), np.array([5.1, 30, 900, 1e5])
    assert_allclose(law.sf(x), smooth.sf(x[:, None] - values).mean(axis=1), rtol=1e-11)
    assert law.moment(1) == pytest.approx(smooth.mean() + values.mean(), rel=1e-10)


def test_atoms_add_up_and_a_zero_weight_drops_its_component():
    coin = d.Discrete(values=[0.1, 0.2], probabilities=[0.5, 0.5])
    law = d.Sum(components=[coin, coin, d.Pareto(shape=0.5, scale=1)], weights=[1, 1, 0])
    assert_allclose(law.pmf([0.2, 0.3, 0.4]), [0.25, 0.5, 0.25])
    assert law.mean() == pytest.approx(0.3)


def test_too_many_amounts_are_refused():
    many = d.Empirical(values=np.sqrt(np.arange(3000.0)))
    with pytest.raises(ModelError, match="coarser unit"):
        d.Sum(components=[many, many]).cdf(1)
