"""The examples on claim sizes in the Loss models course notes and the aggregate-loss slides."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from simval import distributions as d

X = np.array([0.1, 0.7, 2.0, 9.0, 40.0])
# The slides' Example 3.1: a claim with chance 0.2, exponential with rate 0.5.
POLICY = d.Mixture(weights=[0.8, 0.2], components=[d.Fixed(value=0), d.Exponential(rate=0.5)])


def test_notes_1_an_atom_at_zero_and_a_density():
    assert POLICY.pmf(0) == pytest.approx(0.8)
    assert_allclose(POLICY.cdf(X), 0.8 + 0.2 * -np.expm1(-X / 2))
    # The notes add the atom's mass to E[X^n]; an atom at zero adds nothing.
    assert POLICY.moment(3) == pytest.approx(0.2 * 6 * 2**3)
    assert POLICY.mgf(0.1) == pytest.approx(0.8 + 0.2 / (1 - 0.2))
    assert POLICY.pgf(0.5) == pytest.approx(0.8 + 0.2 / (1 - 2 * math.log(0.5)))


def test_notes_3_1_and_3_2_pareto_var_mean_excess_and_tvar():
    alpha, theta, p = 2.5, 150, np.array([0.5, 0.9, 0.999])
    law = d.Pareto(shape=alpha, scale=theta)
    assert_allclose(law.quantile(p), theta * ((1 - p) ** (-1 / alpha) - 1), rtol=1e-12)
    assert_allclose(law.mean_excess(X), (X + theta) / (alpha - 1), rtol=1e-12)
    expected = theta * alpha * (1 - p) ** (-1 / alpha) / (alpha - 1) - theta
    assert_allclose([law.tvar(p), law.cte(p)], [expected, expected], rtol=1e-12)


def test_notes_4_2_1_scaling_an_exponential():
    assert_allclose(d.Exponential(mean=4).scaled(3).pdf(X), np.exp(-X / 12) / 12)
    assert_allclose(d.Exponential(rate=4).scaled(3).pdf(X), 4 / 3 * np.exp(-4 / 3 * X))


def test_notes_4_2_2_a_power_of_an_exponential_is_weibull():
    theta, tau = 5.0, 1.7
    law, weibull = (
        d.Exponential(mean=theta).power(1 / tau),
        d.Weibull(shape=tau, scale=theta ** (1 / tau)),
    )
    assert_allclose([law.sf(X), law.pdf(X)], [weibull.sf(X), weibull.pdf(X)], rtol=1e-11)
    assert law.tail_ratio(weibull) == pytest.approx(1)


def test_notes_4_2_2_inverse_and_inverse_transformed():
    base = d.Gamma(shape=3, scale=2)
    for tau in (-1, -2.5):
        law = base.power(1 / tau)
        assert_allclose(law.cdf(X), base.sf(X**tau), rtol=1e-11)
        assert_allclose(law.pdf(X), -tau * X ** (tau - 1) * base.pdf(X**tau), rtol=1e-11)
        assert law.tail_index == -3 * tau


def test_notes_4_2_3_the_exponential_of_a_normal_is_lognormal():
    # A size cannot be negative, so the normal is cut 12 deviations below its mean.
    law = d.Exponentiated(base=stats.truncnorm(-12, math.inf, loc=6, scale=0.5))
    lognormal, x = d.Lognormal(mu=6, sigma=0.5), 400 * X
    assert_allclose([law.sf(x), law.pdf(x)], [lognormal.sf(x), lognormal.pdf(x)], rtol=1e-9)
    assert_allclose(lognormal.cdf(x), special.ndtr((np.log(x) - 6) / 0.5))
    assert_allclose(law.cumulants, lognormal.cumulants, rtol=1e-9)


def test_notes_4_2_4_equal_mixture_of_three_exponentials():
    law = d.Mixture(weights=[1 / 3] * 3, components=[d.Exponential(mean=i) for i in (1, 2, 3)])
    assert_allclose(law.pdf(X), sum(np.exp(-X / i) / i for i in (1, 2, 3)) / 3)
    assert_allclose(law.sf(X), sum(np.exp(-X / i) for i in (1, 2, 3)) / 3)
    assert law.mean() == pytest.approx(2)


def test_notes_4_2_4_exponential_over_gamma_is_pareto():
    mixing, pareto = d.Gamma(shape=3.5, rate=10), d.Pareto(shape=3.5, scale=10)
    law = d.ContinuousMixture(conditional="exponential", parameter="rate", mixing=mixing)
    x = np.append(X, [1e9, 1e70])
    assert_allclose([law.sf(x), law.pdf(x)], [pareto.sf(x), pareto.pdf(x)], rtol=1e-10)
    assert_allclose(law.cumulants, pareto.cumulants, rtol=1e-10)
    assert (law.moment(3.5), law.tail_ratio(pareto)) == (math.inf, pytest.approx(1))


def test_notes_4_2_4_erlang_mixture_cdf_and_laplace_transform():
    weights, theta = np.array([0.2, 0.5, 0.3]), 2.0
    law = d.ErlangMixture(weights=weights, scale=theta)
    tails = np.cumsum(weights[::-1])[::-1]
    assert_allclose(law.sf(X), stats.poisson.pmf(np.arange(3), X[:, None] / theta) @ tails)
    assert_allclose(law.mgf(-X), (1 + theta * X[:, None]) ** -np.arange(1, 4.0) @ weights)


def test_notes_4_2_4_a_sum_of_two_exponentials_is_an_erlang_mixture():
    law = d.Sum(components=[d.Exponential(mean=5), d.Exponential(mean=2)])
    mixture = law.gamma_mixture()
    assert mixture.scale == 2
    assert mixture.shapes[:3].tolist() == [2, 3, 4]
    assert_allclose(mixture.weights, 0.4 * 0.6 ** (mixture.shapes - 2), rtol=1e-12)
    assert_allclose(law.sf(X), (5 * np.exp(-X / 5) - 2 * np.exp(-X / 2)) / 3, rtol=1e-11)


def test_notes_4_2_4_erlangs_on_several_scales_are_a_mixture_on_the_least():
    p, k, theta = np.array([0.5, 0.3, 0.2]), np.array([2, 1, 4]), np.array([6, 3, 1.5])
    erlangs = [d.Gamma(shape=shape, scale=scale) for shape, scale in zip(k, theta, strict=True)]
    mixture = d.Mixture(weights=p, components=erlangs).gamma_mixture()
    assert mixture.scale == 1.5
    transform = (1 + 1.5 * X[:, None]) ** -mixture.shapes @ mixture.weights
    assert_allclose(transform, (1 + theta * X[:, None]) ** -k @ p, rtol=1e-13)


def test_notes_4_3_2_pareto_is_heavier_than_gamma():
    pareto, gamma = d.Pareto(shape=30, scale=1), d.Gamma(shape=50, scale=1000)
    assert (pareto.tail_ratio(gamma), gamma.tail_ratio(pareto)) == (math.inf, 0)
    assert (pareto.has_moment(29.9), pareto.has_moment(30), gamma.has_moment(500)) == (
        True,
        False,
        True,
    )
    assert pareto.mgf(1e-9) == math.inf


def test_notes_4_3_2_pareto_hazard_falls_and_the_exponential_is_constant():
    pareto, exponential = d.Pareto(shape=3, scale=7), d.Exponential(mean=7)
    assert_allclose(pareto.hazard(X), 3 / (X + 7))
    assert (pareto.hazard_trend(), pareto.mean_excess_trend()) == ("falling", "rising")
    assert exponential.hazard_trend() == exponential.mean_excess_trend() == "constant"


@pytest.mark.parametrize(
    ("tau", "trends"), [(2, ("rising", "falling")), (0.5, ("falling", "rising"))]
)
def test_notes_4_3_2_weibull_hazard(tau, trends):
    law = d.Weibull(shape=tau, scale=3)
    assert_allclose(law.hazard(X), tau * X ** (tau - 1) / 3**tau, rtol=1e-11)
    assert (law.hazard_trend(), law.mean_excess_trend()) == trends


def test_notes_5_2_4_the_lindley_density_is_a_mixture_of_two_erlangs():
    rate = 1.5
    law = d.ErlangMixture(weights=[rate / (rate + 1), 1 / (rate + 1)], scale=1 / rate)
    assert_allclose(law.pdf(X), rate**2 / (rate + 1) * (X + 1) * np.exp(-rate * X))


def test_notes_6_3_2_pareto_rounded_to_a_span():
    masses = np.diff(d.Pareto(shape=4, scale=10).cdf([0, 1.25, 3.75, 6.25]))
    assert_allclose(masses, [0.3757, 0.34453, 0.13635], atol=1e-5)


def test_slides_example_3_1_mean_and_variance_of_a_policy():
    assert (POLICY.mean(), POLICY.variance()) == pytest.approx((0.4, 1.44))


def test_slides_table_3_1_rounded_policy():
    masses = np.diff(POLICY.cdf([-1, *np.arange(0.5, 10), math.inf]))
    printed = [
        0.8442,
        0.0613,
        0.0372,
        0.0225,
        0.0137,
        0.0083,
        0.005,
        0.0031,
        0.0019,
        0.0011,
        0.0017,
    ]
    assert_allclose(masses, printed, atol=5e-5)


def test_slides_3_11_convolution_of_two_policies():
    law = d.Sum(components=[POLICY, POLICY])
    assert law.pmf(0) == pytest.approx(0.64)
    assert_allclose(law.sf(X), np.exp(-X / 2) * (0.32 + 0.04 * (1 + X / 2)), rtol=1e-11)
