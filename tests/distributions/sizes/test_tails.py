"""Stated tails against the survival functions, and the comparisons made from them."""

import math

import numpy as np
import pytest
from scipy import stats

from simval import distributions as d
from simval.errors import ModelError

GAMMA, PARETO = d.Gamma(shape=2.5, scale=3), d.Pareto(shape=2, scale=10)
LOGNORMAL, UNIT = d.Lognormal(mu=1, sigma=2), d.Uniform(low=0, high=1)


def drawn(conditional, parameter, mixing, **fixed):
    return d.ContinuousMixture(conditional=conditional, parameter=parameter, mixing=mixing, **fixed)


def stated(tail, x):
    logs = math.log(x), math.log(math.log(x))
    return sum(c * x**p * logs[0] ** q * logs[1] ** r for (p, q, r), c in tail.terms)


EXACT = [
    GAMMA,
    PARETO,
    LOGNORMAL,
    d.Weibull(shape=0.7, scale=3),
    d.SinglePareto(shape=1.5, minimum=7),
    d.GeneralizedPareto(shape=0.4, scale=3, location=2),
    d.GeneralizedPareto(shape=0, scale=3, location=2),
    d.Beta(a=2, b=3, high=5),
    d.InverseGaussian(mean=2, beta=3),
    d.GeneralizedInverseGaussian(mu=4, beta=3, index=-1.3),
    d.NoncentralChiSquared(df=3, noncentrality=0.2),
    d.TransformedBeta(alpha=2, gamma=1.5, tau=0.7, scale=9),
    d.TransformedGamma(alpha=2, tau=1.5, scale=9),
    d.InverseTransformedGamma(alpha=2, tau=1.5, scale=9),
    d.Loggamma(shape=2.5, rate=3),
    d.Weibull(shape=2, scale=3).shifted(1).scaled(4),
    LOGNORMAL.scaled(0.25).power(-0.5),
    d.Truncated(base=GAMMA, low=9),
    d.Mixture(weights=[0.3, 0.7], components=[PARETO, PARETO.scaled(2)]),
    d.Sum(components=[GAMMA, d.Exponential(mean=1)]),
    d.Scipy(name="genexpon", a=1, b=2, c=3),
    d.Scipy(name="exponweib", a=3, c=0.7),
    d.Scipy(name="genextreme", c=-0.5, loc=2),
    d.Scipy(name="loglaplace", c=3),
]


@pytest.mark.parametrize("law", EXACT, ids=lambda law: repr(law)[:40])
def test_stated_tails_are_the_limits_of_the_formulas(law):
    # What a formula omits falls like 1 / |log P|: here, to a few thousandths.
    level = 1e-250
    if law.support[1] == math.inf:
        assert law.tail.exact
        assert stated(law.tail, law.isf(level)) == pytest.approx(math.log(level), abs=0.02)
    if law.head and law.head.exact and law.support[0] == 0 and law.cdf(1e-250) < 1e-100:
        level = max(level, law.cdf(1e-250))
        assert stated(law.head, 1 / law.quantile(level)) == pytest.approx(math.log(level), abs=0.02)


@pytest.mark.parametrize(
    "law",
    [
        d.Sum(components=[d.Weibull(shape=2, scale=1), d.Weibull(shape=2, scale=2)]),
        drawn("exponential", "mean", d.Exponential(mean=3)),
        drawn("gamma", "shape", d.Exponential(mean=2), scale=3),
        drawn("lognormal", "mean", LOGNORMAL, cv=3),
        drawn("weibull", "scale", UNIT, shape=2),
        d.Scipy(name="fatiguelife", c=2),
        d.Scipy(name="powerlognorm", c=2, s=3),
        d.Scipy(name="kstwobign"),
        d.Scipy(name="kappa4", h=0.5, k=-0.3, loc=5),
        d.Scipy(name="nbinom", n=2, p=0.3),
        d.Scipy(name="logser", p=0.6),
    ],
    ids=lambda law: repr(law)[:50],
)
def test_first_terms_give_the_order_of_the_tail(law):
    assert stated(law.tail, law.isf(1e-250)) == pytest.approx(math.log(1e-250), rel=0.04)


@pytest.mark.parametrize(
    ("first", "second", "ratio"),
    [
        (PARETO, d.Pareto(shape=2, scale=5), 4),
        (PARETO, d.Loglogistic(shape=2, scale=10), 1),
        (PARETO, d.Loggamma(shape=2, rate=2), 0),
        (d.Pareto(shape=200, scale=1), LOGNORMAL, math.inf),
        (d.Lognormal(mu=-50, sigma=0.01), d.Weibull(shape=0.01, scale=1e9), math.inf),
        (GAMMA, d.Gamma(shape=2.6, scale=3), 0),
        (GAMMA.shifted(6), GAMMA, math.exp(2)),
        (d.Sum(components=[PARETO, PARETO, LOGNORMAL]), PARETO, 2),
        (d.Sum(components=[GAMMA, d.Exponential(mean=1)]), GAMMA, 1.5),
        (d.Exponential(rate=2).exponentiated(), PARETO, 0.01),
        (UNIT, d.Scipy(name="gompertz", c=1), 0),
        (UNIT, d.Uniform(low=0, high=2), 0),
        (UNIT, d.Uniform(low=0.5, high=1), 0.5),
        (d.Fixed(value=1), UNIT, math.inf),
        (GAMMA, stats.gamma(2.5, scale=3), 1),
    ],
)
def test_limiting_ratio_against_theory(first, second, ratio):
    assert first.tail_ratio(second) == pytest.approx(ratio)


def test_a_ratio_that_the_known_terms_do_not_settle_is_refused():
    with pytest.raises(ModelError, match="too alike"):
        d.Scipy(name="fatiguelife", c=1).tail_ratio(d.Exponential(mean=2))


@pytest.mark.parametrize(
    ("law", "hazard", "mean_excess"),
    [
        (GAMMA, "rising", "falling"),
        (d.Gamma(shape=0.9, scale=1), "falling", "rising"),
        (UNIT, "rising", "falling"),
        (d.Lognormal(mu=0, sigma=1), "neither", "neither"),
        # The hazard turns only where the survival function has long underflowed.
        (d.Lognormal(mu=0, sigma=0.01), "neither", "neither"),
        (d.SinglePareto(shape=3, minimum=5), "falling", "rising"),
        (
            d.Mixture(weights=[0.5, 0.5], components=[d.Exponential(mean=m) for m in (1, 5)]),
            "falling",
            "rising",
        ),
    ],
)
def test_trends_against_theory(law, hazard, mean_excess):
    assert (law.hazard_trend(), law.mean_excess_trend()) == (hazard, mean_excess)


def test_trends_without_a_meaning_are_refused():
    with pytest.raises(ModelError, match="atoms"):
        d.Discrete(values=[1, 2], probabilities=[0.5, 0.5]).hazard_trend()
    with pytest.raises(ModelError, match="infinite"):
        d.Pareto(shape=1, scale=1).mean_excess_trend()


def test_an_index_that_is_whole_but_for_rounding_has_no_moment():
    assert 0.1 * 3 * 10 > 3
    law = d.Burr(alpha=0.1 * 3, gamma=10, scale=1)
    assert np.isinf([law.moment(3), law.cumulants.third]).all()
