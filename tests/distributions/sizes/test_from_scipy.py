"""The scipy family against scipy itself, in the body of each law, where scipy is sound."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simval import distributions as d
from simval.distributions.sizes.scipy_catalogue import CORNERS, EQUIVALENTS, TAILS, TOO_SLOW
from simval.errors import ModelError
from simval.model import Line, Terms
from tests.distributions.sizes import checks


@pytest.mark.parametrize("name", EQUIVALENTS)
def test_equivalents_are_scipy_s_laws(name):
    distribution = getattr(stats, name)
    shapes = [3] if name == "erlang" else [2.3, 1.4, 0.8][: distribution.numargs]
    frozen = distribution(*shapes, loc=4, scale=3)
    law = d.Scipy.from_frozen(frozen)
    x = law.quantile([0.05, 0.5, 0.95])
    assert_allclose([law.cdf(x), law.pdf(x)], [frozen.cdf(x), frozen.pdf(x)], rtol=1e-7)


def test_the_catalogue_names_only_scipy_s_distributions():
    assert all(hasattr(stats, name) for name in (*EQUIVALENTS, *TAILS, *CORNERS, *TOO_SLOW))


@pytest.mark.parametrize(
    "frozen",
    [
        stats.triang(0.3, loc=1000, scale=500),
        stats.truncnorm(-2, math.inf, loc=200, scale=100),
        stats.loguniform(1, 1e9),
        stats.gompertz(0.001, scale=10),
        stats.pareto(2.5, loc=-10, scale=10),
        stats.gengamma(2, -1.7),
        stats.binom(10, 0.3, loc=2),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_other_distributions(frozen):
    law = d.Scipy.from_frozen(frozen)
    x = frozen.ppf([0.01, 0.3, 0.6, 0.99])
    assert_allclose(law.cdf(x), frozen.cdf(x), rtol=1e-10)
    assert law.mean() == pytest.approx(frozen.mean(), rel=1e-9)
    checks.draws_follow_cdf(law)


@pytest.mark.parametrize(
    ("name", "keywords", "index"),
    [
        ("levy", {}, 0.5),
        ("halfcauchy", {}, 1),
        ("foldcauchy", {"c": 2}, 1),
        ("alpha", {"a": 3.5}, 1),
        ("f", {"dfn": 5, "dfd": 4}, 2),
        ("genextreme", {"c": -0.5, "loc": 2}, 2),
        ("dpareto_lognorm", {"u": 1, "s": 0.5, "a": 2.5, "b": 2}, 2.5),
        ("rel_breitwigner", {"rho": 2}, 3),
    ],
)
def test_power_tails_have_their_index_and_no_moment_there(name, keywords, index):
    law = d.Scipy(name=name, **keywords)
    assert law.tail_index == index
    assert law.moment(index) == law.cumulants[math.ceil(index) - 1] == math.inf
    x = law.isf(1e-60)
    assert law.sf(x) / law.sf(10 * x) == pytest.approx(10**index, rel=1e-9)


def test_a_frozen_distribution_passes_wherever_a_size_does():
    frozen, law = stats.gamma(2, scale=100), d.Scipy(name="gamma", a=2, scale=100)
    assert Line(name="book", count=d.Poisson(mean=1), size=frozen).size == law
    assert d.Mixture(weights=[1], components=[frozen]).components == (law,)
    assert Terms(deductible=50).per_loss(frozen).mean() == pytest.approx(250 * math.exp(-0.5))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"name": "norm", "loc": 100}, "negative"),
        ({"name": "expon", "loc": -0.001}, "negative"),
        ({"name": "genextreme", "c": 0.2, "loc": 100}, "negative"),
        ({"name": "gama", "a": 1}, "Did you mean 'gamma'"),
        ({"name": "describe"}, "unknown scipy.stats distribution"),
        ({"name": "rv_continuous"}, "unknown scipy.stats distribution"),
        ({"name": "gamma.rvs"}, "unknown scipy.stats distribution"),
        ({"name": "gamma"}, "needs a"),
        ({"name": "gamma", "a": -1}, "does not allow"),
        ({"name": "gamma", "a": 1, "scale": 0}, "does not allow"),
        ({"name": "gamma", "a": "2"}, "a: must be a finite number"),
        ({"name": "gamma", "a": 1, "self": 2}, "unknown scipy.stats.gamma keyword"),
        ({"name": "poisson", "mu": 1, "scale": 2}, "keyword 'scale'"),
        ({"name": "zipf", "a": 2.5}, "tail"),
        ({"name": "kstwo", "n": 10}, "too long"),
        ({"a": 1}, "takes name"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(ModelError, match=message):
        d.Scipy(**keywords)


def test_a_home_made_distribution_is_not_taken_for_scipy_s_of_that_name():
    class Other(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * np.exp(-2 * x)

    with pytest.raises(ModelError, match="own distributions"):
        d.Scipy.from_frozen(Other(a=0, name="expon")())
