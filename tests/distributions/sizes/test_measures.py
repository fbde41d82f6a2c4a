"""Moments, generating functions and risk measures where the easy formula fails."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from simval import distributions as d
from simval.errors import ModelError
from simval.model import Terms

DIE = d.Discrete(values=[0, 1, 2, 5], probabilities=[0.1, 0.4, 0.3, 0.2])


def generic(law):
    """The same law without its closed forms."""
    return d.Truncated(base=law, low=0)


@pytest.mark.parametrize(
    ("law", "orders"),
    [
        (d.Gamma(shape=0.5, scale=3), [-0.499, 0.3, 60]),
        (d.Pareto(shape=2.001, scale=3), [-0.9, 0.5, 2]),
        (d.Lognormal(mu=-40, sigma=5), [-3, 8]),
        (d.Weibull(shape=0.3, scale=2), [-0.2, 10]),
        (d.Loggamma(shape=3, rate=1.01), [-2, 1]),
        (d.Pareto(shape=0.505, scale=1).power(0.5), [1]),
    ],
)
def test_quadrature_of_moments_against_closed_forms(law, orders):
    for order in orders:
        assert generic(law).moment(order) == pytest.approx(law.moment(order), rel=1e-7, abs=0)
    assert generic(law).mean() == pytest.approx(law.mean(), rel=1e-7, abs=0)


def test_moments_that_do_not_exist_are_infinite():
    assert d.Gamma(shape=2, scale=1).moment(-2) == DIE.moment(-0.1) == math.inf
    assert d.Uniform(low=0, high=2).moment(-1) == math.inf
    assert d.Uniform(low=0, high=4).moment(-0.5) == pytest.approx(1)
    levy = d.Scipy(name="levy")
    assert levy.mean() == levy.stop_loss(1e9) == levy.tvar(0.5) == levy.mean_excess(3) == math.inf


@pytest.mark.parametrize("shape", [2, 30, 2000])
def test_weibull_cumulants_against_mpmath(shape):
    with mp.workdps(40):
        first, second, third = (mp.gamma(1 + mp.mpf(k) / shape) for k in (1, 2, 3))
        expected = [first, second - first**2, third - 3 * first * second + 2 * first**3]
    assert_allclose(d.Weibull(shape=shape, scale=1).cumulants, np.array(expected, float), rtol=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        d.Gamma(shape=0.3, scale=2),
        d.InverseGaussian(mean=3, beta=1),
        d.NoncentralChiSquared(df=3, noncentrality=2),
    ],
)
def test_quadrature_of_the_mgf_against_closed_forms(law):
    t = np.array([-1e4, -1, -1e-13, 1e-13, 0.2, 0.499])
    assert_allclose(generic(law).log_mgf(t), law.log_mgf(t), rtol=1e-9)
    assert law.log_mgf(0.5001) == generic(law).log_mgf(0.5001) == math.inf


def test_mgf_whose_mass_lies_beyond_underflow():
    # Rayleigh: 1 + t sqrt(pi) / 2 exp(t^2 / 4) (1 + erf(t / 2)).
    assert d.Weibull(shape=2, scale=1).log_mgf(400) == pytest.approx(
        400**2 / 4 + math.log(400 * math.sqrt(math.pi)), rel=1e-12
    )
    assert d.Uniform(low=1, high=3).log_mgf(1e4) == pytest.approx(3e4 - math.log(2e4), rel=1e-12)
    assert math.isnan(d.Scipy(name="poisson", mu=3).log_mgf(10))


def test_mgf_at_the_edge_of_its_domain():
    assert d.Exponential(mean=2).mgf(0.5) == math.inf
    inverse_gaussian = d.InverseGaussian(mean=3, beta=2)
    same = d.GeneralizedInverseGaussian(mu=3, beta=2, index=-0.5)
    for law in (inverse_gaussian, same):
        assert law.log_mgf(0.25) == pytest.approx(1.5)
    assert inverse_gaussian.shifted(4).log_mgf(0.25) == pytest.approx(2.5)
    assert DIE.mgf([-math.inf, math.inf]).tolist() == [pytest.approx(0.1), math.inf]


def test_generalized_inverse_gaussian_laplace_transform_of_willmot_3_2():
    mu, beta, index, s = 4, 2, 200.5, 0.3
    root = mp.sqrt(1 + 2 * beta * s)
    expected = mp.besselk(index, mu / beta * root) / mp.besselk(index, mu / beta) / root**index
    law = d.GeneralizedInverseGaussian(mu=mu, beta=beta, index=index)
    assert law.log_mgf(-s) == pytest.approx(float(mp.log(expected)), rel=1e-11)


def test_pgf_is_the_polynomial_of_whole_amounts():
    z = np.array([-2, -0.5, 0, 0.5, 1, 3])
    assert_allclose(DIE.pgf(z), 0.1 + 0.4 * z + 0.3 * z**2 + 0.2 * z**5)
    with pytest.raises(ModelError, match="whole numbers"):
        d.Exponential(mean=1).pgf(-0.5)


def test_tvar_and_cte_differ_at_an_atom():
    assert DIE.quantile([0.1, 0.5, 0.8, 0.81]).tolist() == [0, 1, 2, 5]
    assert_allclose(DIE.tvar([0, 0.6, 0.9, 1]), [2, 3.5, 5, 5])
    assert_allclose(DIE.cte([0.6, 0.9]), [5, 5])


def test_hazard_and_mean_excess_beyond_underflow():
    law, x = d.Gamma(shape=2, scale=1), np.array([10, 600, 5000.0])
    assert_allclose(law.hazard(x), x / (1 + x), rtol=1e-10)
    assert_allclose(law.mean_excess(x), (2 + x) / (1 + x), rtol=1e-10)
    assert d.Pareto(shape=5, scale=1).mean_excess(1e80) == pytest.approx(2.5e79, rel=1e-10)
    assert np.isnan([DIE.mean_excess(5), d.Uniform(low=0, high=1).hazard(2)]).all()


def test_limited_moments_against_theory():
    law = d.Pareto(shape=1, scale=1)
    assert law.limited_mean(1e200) == pytest.approx(math.log(1e200), rel=1e-12)
    assert law.limited_moment(9, 2) == pytest.approx(2 * (9 - math.log(10)), rel=1e-11)
    assert (law.limited_moment(0, 2), law.limited_moment(math.inf, 1)) == (0, math.inf)


def test_spread_keeps_its_digits_in_fine_cells_far_from_zero():
    law, edges = d.Exponential(mean=1e3), 1e3 + np.arange(50) * 2.0**-12
    masses = law.sf(edges[:-1]) * -np.expm1(-(2.0**-12) / 1e3)
    assert_allclose(law.cell_averages(edges).spread, masses / 6, rtol=1e-7)


@pytest.mark.parametrize("basis", [Terms.per_loss, Terms.per_payment])
def test_nothing_lies_above_a_limit(basis):
    """The atom and the end of the density are rounded differently for some of these."""
    for cap in np.linspace(2.1, 3.9, 19):
        terms = Terms(inflation=-0.2, deductible=0.357, max_covered_loss=cap, coinsurance=0.8)
        payment = basis(terms, d.Exponential(mean=1))
        top = payment.atoms.values[-1]
        assert (payment.support[1], payment.isf(1e-40), payment.sf(top)) == (top, top, 0)


def test_noncentral_density_where_scipy_s_bessel_function_fails():
    for df, shift, x in [(3000, 1e-3, 3000), (3000, 50, 3100), (3, 1e8, 4e10)]:
        order = mp.mpf(df) / 2 - 1
        bessel = mp.besseli(order, mp.sqrt(mp.mpf(shift) * x))
        expected = (
            mp.log(bessel / 2) - (mp.mpf(x) + shift) / 2 + order / 2 * mp.log(x / mp.mpf(shift))
        )
        with np.errstate(all="ignore"):
            value = d.NoncentralChiSquared(df=df, noncentrality=shift).log_density(
                np.array([x], float)
            )
        assert value[0] == pytest.approx(float(expected), rel=1e-11)
