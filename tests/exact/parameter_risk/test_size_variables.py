"""Size factors and parameters under terms and layers, against sums that use nothing of simval's."""

import numpy as np
import pytest
from scipy import stats

import simval
from simval import Discrete, Exponential, Gamma, Line, Lognormal, Model, Poisson, Terms
from simval.exact.accuracy import allowed_error
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.solution import with_error
from tests.exact.parameter_risk import references

pytestmark = pytest.mark.filterwarnings("error::simval.AccuracyWarning")

LEVELS = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999])
AMOUNTS, CHANCES = np.array([31.7, 88.1, 143.9]), np.array([0.6, 0.3, 0.1])


def inflated(cv, treaties=(), factors=None, tolerance=None, **keys):
    factors = {"inflation": Lognormal(mean=1, cv=cv), **(factors or {})}
    line = Line(name="a", size_factor="inflation", **keys)
    return simval.solve(
        Model(lines=[line], factors=factors, treaties=treaties), tolerance=tolerance
    )


def assert_within_errors(solution, truth, view="gross", tolerance=1e-4):
    """Estimates cover the true errors, meet the tolerance, and are not far too large."""
    curve = solution[view]._curve
    amounts = curve.inverse((1 - LEVELS) * curve.sf(np.zeros(1)), upper=True) * (1 + 1e-7)
    values, errors = with_error(solution, view, "sf", amounts)
    expected = truth(amounts)
    assert (np.abs(values - expected) <= errors).all()
    assert (errors <= allowed_error(expected, solution[view].sf(0), tolerance)).all()
    assert np.median(errors / np.abs(values - expected)) < 50
    return amounts, expected


@pytest.mark.parametrize("claims", [3, pytest.param(5000, marks=pytest.mark.slow)])
def test_a_factor_under_a_deductible(claims):
    size, terms = Exponential(mean=100), Terms(deductible=80)
    solution = inflated(0.08, count=Poisson(mean=claims), size=size, terms=terms)
    factors, weights = references.quadrature(references.lognormal(0.08), 401)
    assert_within_errors(
        solution, lambda x: references.exponential_excess(x, claims, 100 * factors, weights, 80)
    )


@pytest.mark.slow
def test_the_far_lower_tail_of_a_large_book_is_not_lost_between_scenarios():
    size, terms = Exponential(mean=100), Terms(deductible=80)
    solution = inflated(0.09, count=Poisson(mean=1500), size=size, terms=terms)
    factors, weights = references.quadrature(references.lognormal(0.09), 401)
    amounts = np.linspace(20e3, 36e3, 33)
    expected = 1 - references.exponential_excess(amounts, 1500, 100 * factors, weights, 80)
    values, errors = with_error(solution, "gross", "cdf", amounts)
    assert expected[0] < 1e-8 < 1e-4 < expected[-1]
    assert (np.abs(values - expected) <= errors).all()


@pytest.mark.slow
def test_a_threshold_that_moves_with_the_factor_under_a_reinstated_layer():
    """Up to the attachment, the net is no claim or one whole claim."""
    layer = simval.ExcessOfLoss(name="xl", attachment=125, limit=100, reinstatements=[1])
    size = simval.SinglePareto(shape=3, minimum=100)
    line = Line(name="a", count=Poisson(mean=1), size=size, size_factor="f")
    model = Model(lines=[line], factors={"f": Lognormal(mean=1, cv=0.02)}, treaties=[layer])
    solution, amounts = simval.solve(model, tolerance=1e-3), np.linspace(96.0, 124.0, 15)
    factors, weights = references.quadrature(references.lognormal(0.02), 20_001)
    expected = (1 + weights @ stats.pareto.cdf(amounts / factors[:, None] / 100, 3)) / np.e
    values, errors = with_error(solution, "net", "cdf", amounts)
    assert (np.abs(values - expected) <= errors).all()
    assert (errors < 1e-3 * expected).all()
    low, high = solution.bounds("net", "cdf", amounts)
    assert ((low <= expected) & (expected <= high) & (high - low < 0.02)).all()


@pytest.mark.parametrize("franchise", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_fixed_amounts_that_cross_a_deductible_and_a_limit(franchise):
    """A gamma count factor makes the numbers of each amount negative multinomial."""
    solution = inflated(
        0.1, count=Poisson(mean=0.8), size=Discrete(values=AMOUNTS, probabilities=CHANCES),
        terms=Terms(deductible=30, limit=110.3, franchise=franchise),
        count_factor="cycle", factors={"cycle": Gamma(shape=25, rate=25)},
    )  # fmt: skip

    def chance(years):
        claims = years.sum(axis=1)
        return stats.nbinom.pmf(claims, 25, 25 / 25.8) * stats.multinomial.pmf(
            years, claims, CHANCES
        )

    def total(years, losses):
        paid = np.where(losses > 30, losses - 30 * (not franchise), 0.0)
        return (years * np.minimum(paid, 110.3)).sum(axis=1)

    def truth(x):
        law = references.lognormal(0.1)
        return references.fixed_amounts(x, AMOUNTS, chance, total, law, [15, 12, 9])

    assert_within_errors(solution, truth)
    atom = -np.diff(truth(110.3 * np.array([1 - 1e-9, 1 + 1e-9])))[0]
    assert solution["gross"].pmf(110.3) == pytest.approx(atom, rel=1e-4)


@pytest.mark.slow
def test_many_fixed_claims_are_filtered_and_enclosed():
    size, terms = Discrete(values=AMOUNTS, probabilities=CHANCES), Terms(deductible=30)
    solution = inflated(0.05, count=Poisson(mean=25), size=size, terms=terms, tolerance=1e-3)

    def truth(x):
        return references.fixed_amounts(
            x, AMOUNTS, lambda years: stats.poisson.pmf(years, 25 * CHANCES).prod(axis=1),
            lambda years, losses: (years * np.maximum(losses - 30, 0)).sum(axis=1),
            references.lognormal(0.05), [55, 38, 23],
        )  # fmt: skip

    amounts, expected = assert_within_errors(solution, truth, tolerance=1e-3)
    low, high = solution.bounds("gross", "sf", amounts)
    assert ((low <= expected) & (expected <= high) & (high - low < 0.2 * expected)).all()


@pytest.mark.slow
def test_a_fixed_amount_reaches_a_layer_as_often_as_the_factor_takes_it_there():
    layer = simval.ExcessOfLoss(name="xl", attachment=105, limit=10)
    solution = inflated(0.1, [layer], count=Poisson(mean=0.01), size=simval.Fixed(value=100))
    figures, law = solution.treaty("xl"), references.lognormal(0.1)
    assert figures.payments == pytest.approx(0.01 * law.sf(1.05), rel=1e-9)
    assert figures.total_loss == pytest.approx(-np.expm1(-0.01) * law.sf(1.15), rel=1e-9)


def test_a_rule_that_is_cut_integrates_across_a_bend():
    factor, cut = Lognormal(mu=0, sigma=1), 0.6
    expected = stats.norm.pdf(cut) - cut * stats.norm.sf(cut)
    for cuts, least, most in (((), 1e-5, 1e-3), ((cut,), 0.0, 1e-7)):
        values, weights = QuadratureRule(0.1, cuts=cuts).nodes(factor)
        assert least <= abs(weights @ np.maximum(np.log(values) - cut, 0) - expected) < most


def test_a_layer_that_a_fixed_amount_never_reaches_pays_nothing():
    line = Line(name="a", count=Poisson(mean=2), size=simval.Fixed(value=100), size_factor="f")
    layer = simval.ExcessOfLoss(name="xl", attachment=500, limit=10)
    model = Model(lines=[line], factors={"f": simval.Uniform(low=0.9, high=1.1)}, treaties=[layer])
    assert simval.solve(model)["xl"].pmf(0) == 1
