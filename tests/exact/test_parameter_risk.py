"""Uncertain sizes, shared factors and uncertain probabilities, against sums over the count."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import simval
from simval import Grid, Line, Model, QuotaShare, StopLoss, Terms
from simval.distributions.counts import FixedCount, Poisson
from simval.distributions.signed import Normal
from simval.distributions.sizes import (
    Beta,
    Discrete,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Pareto,
    Uniform,
)
from simval.exact.solvers.registry import Solvers

LEVELS = np.array([0.01, 0.5, 0.9, 0.99, 0.9999])
TOLERANCE = 1e-4


@pytest.fixture(autouse=True)
def no_accuracy_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", simval.AccuracyWarning)
        yield


@pytest.fixture(autouse=True)
def quick_bounds(monkeypatch):
    monkeypatch.setattr("simval.exact.solution._BOUND_POINTS", 1 << 16)


def solved(treaties=(), factor=None, **keys):
    factors = {} if factor is None else {"f": factor}
    return simval.solve(Model(lines=[Line(name="a", **keys)], factors=factors, treaties=treaties))


def over_counts(count, given_count):
    """x -> the sum over n >= 1 of P(N = n) given_count(x, n)."""
    counts = np.arange(max(count.ppf(1e-15), 1), count.isf(1e-15) + 10)
    masses = count.pmf(counts)
    return lambda amounts: np.array([masses @ given_count(x, counts) for x in amounts])


def gauss(low, high, nodes=60):
    """Values and weights for a uniform parameter."""
    points, weights = special.roots_legendre(nodes)
    return low + (high - low) * (1 + points) / 2, weights / 2


def assert_tail(solution, truth, view="gross", bounds=False):
    total = solution[view]
    amounts = total.quantile(1 - total.sf(0) * (1 - LEVELS))
    expected = truth(amounts)
    assert total.sf(amounts) == pytest.approx(expected, rel=TOLERANCE)
    if bounds:
        low, high = solution.bounds(view, "sf", amounts)
        assert (low <= expected).all()
        assert (expected <= high).all()
        assert (high - low < 0.1 * expected).all()


@pytest.mark.parametrize("policies", [1, 1_000_000])
def test_a_shared_gamma_rate_gives_beta_prime_sums(policies):
    size = Exponential(rate=Gamma(shape=4.5, rate=100))
    solution = solved(
        count=Poisson(mean=0.2), size=size, policies=policies, parameter_risk="homogeneous"
    )
    claims = 0.2 * policies
    truth = over_counts(stats.poisson(claims), lambda x, n: stats.betaprime.sf(x / 100, n, 4.5))
    assert_tail(solution, truth, bounds=policies == 1)
    first, second, third = (stats.invgamma(4.5, scale=100).moment(k) for k in (1, 2, 3))
    split = (2 * claims * second, claims**2 * (second - first**2))
    assert solution.variance_split() == pytest.approx(split, rel=1e-9)
    mean, cube = claims * first, third * (claims**3 + 6 * claims**2 + 6 * claims)
    skewness = (cube - 3 * mean * sum(split) - mean**3) / sum(split) ** 1.5
    assert solution["gross"].skewness() == pytest.approx(skewness, rel=1e-9)


@pytest.mark.parametrize("claims", [3, 10_000])
@pytest.mark.parametrize(
    ("factor", "reference"),
    [
        (Gamma(shape=4, scale=0.25), stats.gamma(4, scale=0.25)),
        (Uniform(low=0.8, high=1.2), stats.uniform(0.8, 0.4)),
    ],
)
def test_a_size_factor_smooths_fixed_claims(claims, factor, reference):
    solution = solved(
        count=Poisson(mean=claims), size=Fixed(value=7), size_factor="f", factor=factor
    )
    truth = over_counts(stats.poisson(claims), lambda x, n: reference.sf(x / (7 * n)))
    assert_tail(solution, truth, bounds=True)
    assert solution["gross"].pmf([0, 7]) == pytest.approx([math.exp(-claims), 0], rel=1e-12)


def test_a_heavy_factor_keeps_its_far_premium_and_has_no_variance():
    factor = Pareto(shape=1.3, scale=1)
    solution = solved(count=Poisson(mean=3), size=Fixed(value=7), size_factor="f", factor=factor)
    truth = over_counts(stats.poisson(3), lambda d, n: 7 * n * (1 + d / (7 * n)) ** -0.3 / 0.3)
    retentions = np.array([0, 50, 5000, 1e5])
    assert solution["gross"].stop_loss(retentions) == pytest.approx(truth(retentions), rel=1e-5)
    low, high = solution.bounds("gross", "stop_loss", retentions)
    assert (low <= truth(retentions)).all()
    assert (truth(retentions) <= high).all()
    assert solution["gross"].variance() == math.inf
    assert math.isnan(solution["gross"].skewness())
    assert solution.variance_split() == (math.inf, math.inf)


def test_an_uncertain_log_mean_is_a_scale_through_proportional_terms():
    solution = solved(
        count=FixedCount(value=1),
        size=Lognormal(mu=Normal(mean=-1, sd=0.6), sigma=0.8),
        parameter_risk="homogeneous",
        terms=Terms(inflation=0.25, coinsurance=0.8),
        treaties=[QuotaShare(name="share", share=0.25)],
    )
    assert_tail(solution, stats.lognorm(1, scale=0.75 / math.e).sf, "net")


def test_a_factor_and_a_scale_parameter_multiply():
    solution = solved(
        count=FixedCount(value=1),
        size=Lognormal(mu=Normal(mean=0, sd=0.48), sigma=0.8),
        parameter_risk="homogeneous",
        size_factor="f",
        factor=Lognormal(mu=0, sigma=0.36),
    )
    assert_tail(solution, stats.lognorm(1).sf)
    for quantity, at, expected in [
        ("quantile", 0.99, stats.lognorm(1).ppf(0.99)),
        ("stop_loss", 1, math.exp(0.5) * stats.norm.cdf(1) - 0.5),
    ]:
        low, high = solution.bounds("gross", quantity, at)
        assert 0.9 * expected < low <= expected <= high < 1.1 * expected


@pytest.mark.slow
def test_a_deductible_is_not_scaled_with_the_claims():
    means, weights = gauss(50, 150)
    solution = solved(
        count=Poisson(mean=4),
        size=Exponential(mean=Uniform(low=50, high=150)),
        parameter_risk="homogeneous",
        terms=Terms(deductible=80),
    )
    # Payments are exponential again, and fewer.
    given = [
        over_counts(
            stats.poisson(4 * math.exp(-80 / m)), lambda x, n, m=m: stats.gamma.sf(x / m, n)
        )
        for m in means
    ]
    assert_tail(solution, lambda x: weights @ [sf(x) for sf in given], bounds=True)
    paid = 4 * means * np.exp(-80 / means)
    split = (weights @ (2 * means * paid), weights @ paid**2 - (weights @ paid) ** 2)
    assert solution.variance_split() == pytest.approx(split, rel=1e-8)


@pytest.mark.slow
def test_the_jump_that_a_franchise_makes_in_every_scenario_is_kept():
    shapes, weights = gauss(1, 3)
    solution = solved(
        count=FixedCount(value=1),
        size=Gamma(shape=Uniform(low=1, high=3), scale=50),
        parameter_risk="homogeneous",
        terms=Terms(deductible=51.7, franchise=True, max_covered_loss=350),
    )
    amounts = np.array([51.69, 51.71, 200, 349.99])
    expected = stats.gamma.sf(np.maximum(amounts, 51.7)[:, None] / 50, shapes) @ weights
    assert solution["gross"].sf(amounts) == pytest.approx(expected, rel=TOLERANCE)
    assert solution["gross"].pmf(350) == pytest.approx(stats.gamma.sf(7, shapes) @ weights)


def test_heterogeneous_sizes_are_drawn_for_each_policy():
    size = Fixed(value=Discrete(values=[1, 3], probabilities=[0.75, 0.25]))
    keys = {"count": Poisson(mean=2), "size": size, "policies": 6}
    amounts, large = np.arange(90), np.arange(7)
    expected = np.zeros(90)
    for policies, weight in zip(large, stats.binom.pmf(large, 6, 0.25), strict=True):
        ones = stats.poisson.pmf(amounts, 2 * (6 - policies))
        expected += weight * np.convolve(ones, stats.poisson.pmf(amounts / 3, 2 * policies))[:90]
    each, shared = (solved(**keys, parameter_risk=x) for x in ("heterogeneous", "homogeneous"))
    assert each["gross"].pmf(amounts) == pytest.approx(expected, rel=1e-9)
    assert each.variance_split() == pytest.approx((36, 6 * 3))
    assert shared.variance_split() == pytest.approx((36, 36 * 3))


def test_a_continuous_heterogeneous_shape_adds_up_over_policies():
    solution = solved(
        count=FixedCount(value=2),
        size=Gamma(shape=Uniform(low=3, high=4), scale=1),
        policies=2,
        parameter_risk="heterogeneous",
    )
    shapes, weights = gauss(3, 4, 20)
    sums, pairs = 2 * np.add.outer(shapes, shapes).ravel(), np.outer(weights, weights).ravel()
    assert_tail(solution, lambda x: stats.gamma.sf(x[:, None], sums) @ pairs)


def two_lines(factor, **keys):
    lines = [
        Line(name=name, count=Poisson(mean=mean), size=Exponential(mean=10), **keys)
        for name, mean in (("a", 2), ("b", 3))
    ]
    return simval.solve(Model(lines=lines, factors={"f": factor}))


def test_lines_share_one_draw_of_a_count_factor():
    solution = two_lines(Gamma(shape=4, rate=4), count_factor="f")
    truth = over_counts(stats.nbinom(4, 4 / 9), lambda x, n: stats.gamma.sf(x / 10, n))
    assert_tail(solution, truth)
    assert solution.variance_split() == pytest.approx((1000, 50**2 / 4))
    amounts = np.array([0, 20, 200])
    expected = -np.expm1(-4 * np.log1p(1.25 * np.exp(-amounts / 10)))
    assert solution.largest_claim_sf(amounts) == pytest.approx(expected, rel=1e-9)


def test_lines_share_one_draw_of_a_size_factor():
    solution = two_lines(Uniform(low=0.5, high=1.5), size_factor="f")
    scales, weights = gauss(5, 15)
    for view, claims in (("gross", 5), ("b", 3)):
        truth = over_counts(
            stats.poisson(claims), lambda x, n: stats.gamma.sf(x / scales, n[:, None]) @ weights
        )
        assert_tail(solution, truth, view)
    amounts = np.array([0, 20, 200])
    expected = -np.expm1(-5 * np.exp(-amounts[:, None] / scales)) @ weights
    assert solution.largest_claim_sf(amounts) == pytest.approx(expected, rel=1e-7)


def test_one_factor_on_both_counts_and_sizes_is_not_a_mere_scale():
    solution = solved(
        count=Poisson(mean=5),
        size=Exponential(mean=10),
        count_factor="f",
        size_factor="f",
        factor=Uniform(low=0.5, high=1.5),
    )
    factors, weights = gauss(0.5, 1.5, 30)
    given = [
        over_counts(stats.poisson(5 * f), lambda x, n, f=f: stats.gamma.sf(x / (10 * f), n))
        for f in factors
    ]
    assert_tail(solution, lambda x: weights @ [sf(x) for sf in given])


@pytest.mark.parametrize(
    ("risk", "reference"),
    [("homogeneous", stats.betabinom(40, 2, 6)), ("heterogeneous", stats.binom(40, 0.25))],
)
def test_an_uncertain_claim_probability(risk, reference):
    solution = solved(claim_probability=Beta(a=2, b=6), amount=5, policies=40, parameter_risk=risk)
    claims = np.arange(41)
    assert solution["gross"].pmf(5 * claims) == pytest.approx(reference.pmf(claims), rel=1e-9)
    process = 25 * 40 * (0.25 - stats.beta(2, 6).moment(2))
    assert solution.variance_split() == pytest.approx((process, 25 * reference.var() - process))


@pytest.mark.parametrize(
    ("size", "existing"),
    [
        # Each scenario has the next moment, and its average just diverges.
        (Exponential(rate=Gamma(shape=1, rate=1)), 0),
        (Exponential(rate=Gamma(shape=2, rate=1)), 1),
        (Exponential(mean=Pareto(shape=3, scale=1)), 2),
        (Pareto(shape=Uniform(low=2, high=4), scale=1), 1),
        # The divergence is further out than any rule reaches.
        (Lognormal(mu=0, sigma=Lognormal(mu=-0.5, sigma=0.05)), 0),
        # These come near to diverging, and do not.
        (Pareto(shape=Gamma(shape=2, scale=1).shifted(2), scale=1), 2),
        (Exponential(mean=Lognormal(mu=0, sigma=2.5)), 3),
    ],
)
def test_a_moment_that_only_the_parameter_lacks_is_infinite(size, existing):
    line = Line(
        name="a", count=Poisson(mean=2), size=size, policies=2, parameter_risk="heterogeneous"
    )
    cumulants = Solvers(Model(lines=[line]), Grid())["gross"].cumulants
    assert np.isfinite(cumulants[:existing]).all()
    assert np.isposinf(cumulants[existing:]).all()


def test_a_limit_restores_the_moments_that_the_parameter_lacks():
    line = Line(
        name="a",
        count=FixedCount(value=1),
        size=Pareto(shape=Uniform(low=1, high=2), scale=1),
        parameter_risk="homogeneous",
        terms=Terms(limit=9),
    )
    shapes, weights = gauss(1, 2)
    mean = Solvers(Model(lines=[line]), Grid())["gross"].cumulants.mean
    assert mean == pytest.approx(weights @ ((1 - 10 ** (1 - shapes)) / (shapes - 1)), rel=1e-8)


def test_an_unlimited_stop_loss_lacks_the_moments_that_the_scale_lacks():
    solution = solved(
        count=Poisson(mean=2),
        size=Exponential(rate=Gamma(shape=2, rate=1)),
        parameter_risk="homogeneous",
        treaties=[StopLoss(name="cover", attachment=5)],
    )
    assert solution["gross"].mean() == pytest.approx(2)
    assert solution["gross"].variance() == solution["cover"].variance() == math.inf


def test_every_premium_is_infinite_if_the_parameter_makes_the_mean_so():
    size = Pareto(shape=Uniform(low=1, high=4), scale=1)
    line = Line(name="a", count=Poisson(mean=0.1), size=size, parameter_risk="homogeneous")
    total = simval.solve(Model(lines=[line]), tolerance=0.01)["gross"]
    assert total.stop_loss(10) == total.tvar(0.99) == math.inf


def test_scenarios_beside_a_line_that_always_pays():
    lines = [
        Line(
            name="a",
            count=FixedCount(value=1),
            size=Gamma(shape=Uniform(low=2, high=3), scale=30),
            parameter_risk="homogeneous",
        ),
        Line(name="b", count=FixedCount(value=2), size=Exponential(mean=30).shifted(100)),
    ]
    shapes, weights = gauss(4, 5)
    gross = Solvers(Model(lines=lines), Grid(tolerance=1e-3))["gross"].curve
    amounts = np.array([250.0, 400, 700])
    expected = stats.gamma.sf((amounts[:, None] - 200) / 30, shapes) @ weights
    assert gross.sf(amounts) == pytest.approx(expected, rel=1e-3)
    assert gross.stop_loss(np.array([200.0])) == pytest.approx(135)


def test_the_error_beside_a_pole_is_not_understated():
    total = solved(count=Poisson(mean=0.001), size=Gamma(shape=0.2, scale=1))["gross"]
    amounts = np.geomspace(1e-20, 1e-6, 15)
    truth = over_counts(stats.poisson(0.001), lambda x, n: stats.gamma.sf(x, 0.2 * n))
    values, errors = total._with_error("sf", amounts)
    assert (np.abs(values - truth(amounts)) <= errors).all()


def test_a_mixed_transform_is_as_accurate_as_the_fft_assumes():
    count = Poisson(mean=Pareto(shape=3.5, scale=3)).homogeneous(1)
    u = 0.9 * np.exp(1j * np.linspace(0.01, 3.1, 40)) - 1
    expected = [complex(3.5 * mpmath.exp(-3 * w) * mpmath.expint(4.5, -3 * w)) for w in u]
    assert np.abs(np.exp(count.log_pgf(u)) - expected).max() < 2e-14


@pytest.mark.parametrize("small", [1e-17, 1e-90])
def test_a_tiny_size_factor_leaves_claims_above_zero(small):
    factor = simval.Discrete(values=[1, small], probabilities=[0.75, 0.25])
    line = simval.Line(
        name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=2), size_factor="prices"
    )
    model = simval.Model(factors={"prices": factor}, lines=[line])
    assert simval.solve(model)["gross"].pmf(0) == pytest.approx(math.exp(-2))
