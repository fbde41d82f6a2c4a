"""Every public figure has an error that covers the truth, and warns if it misses the tolerance."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import simval
from simval import ModelError
from simval.exact.derived.largest import largest_claim_with_error
from simval.numerics.propagation import WithError, propagated
from tests.exact.references import GammaSums
from tests.validation.books import PRICED, book, layer

GAMMA = simval.Gamma(shape=2, scale=1)


def with_size_factor(size, factor, treaties=()):
    line = simval.Line(name="book", count=simval.Poisson(mean=2), size=size, size_factor="f")
    return simval.Model(lines=[line], factors={"f": factor}, treaties=treaties)


def test_errors_add_up_through_a_function():
    product = propagated(lambda a, b: a * b, [WithError(2.0, 0.1), WithError(5.0, 0.2)])
    assert product == pytest.approx((10, 0.9))
    assert propagated(math.sqrt, [WithError(0.0, 4.0)]) == (0, 2)
    assert math.isnan(propagated(abs, [WithError(math.nan, math.nan)]).error)


def test_an_error_has_the_shape_of_its_figure_and_covers_the_truth():
    solution, amounts = simval.solve(book(GAMMA)), np.array([[1.0, 6.0], [12.0, 30.0]])
    truth = GammaSums(stats.poisson(3), 2).sf(amounts.ravel()).reshape(2, 2)
    errors = solution.error("gross", "sf", amounts)
    assert (np.abs(solution["gross"].sf(amounts) - truth) <= errors).all()
    assert ((errors > 0) & (errors <= 1e-4 * truth)).all()
    assert 0 < solution.error("gross", "sd") < 1e-9
    assert isinstance(solution.error("gross", "tvar", 0.99), float)


def test_no_figure_is_free_of_rounding():
    solution = simval.solve(book(GAMMA, 1, [layer(60, 5, loading=0.1)], loading=0.1))
    for quantity in ("mean", "premium", "chance_of_loss"):
        assert solution.error("layer", quantity) >= 0.99e-10 * solution.evaluate("layer", quantity)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("gros", "mean"), "Did you mean 'gross'"),
        (("net", "covarience"), "Did you mean 'covariance'"),
        (("net", "quantile"), "needs a level"),
        (("net", "covariance", 1), "takes no argument"),
        (("gross", "covariance"), "belongs to net and ceded"),
        (("gross", "attaches"), "unknown treaty 'gross'"),
        (("net", "tvar", 99), "between 0 and 1"),
    ],
)
def test_bad_questions_are_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        simval.solve(PRICED).error(*arguments)


def test_the_covariance_under_three_reinstated_layers_is_within_its_error():
    size = simval.SinglePareto(shape=1.3, minimum=3e6)
    layers = [
        layer(low, width, reinstatements=[1], priority=1).replace(name=f"from {low:g}")
        for low, width in ((1e7, 1e7), (2e7, 2e7), (4e7, 3e7))
    ]
    solution = simval.solve(book(size, 1.2, layers, terms=simval.Terms(limit=3e8)))
    error = solution.error("net", "covariance")
    assert abs(solution.covariance() - 1.359448e14) <= error < 1e-4 * 1.359448e14


def test_a_treatys_figures_under_a_continuous_factor_are_integrated_to_their_errors():
    factor, reference = simval.Gamma(shape=4, scale=0.25), stats.gamma(4, scale=0.25)
    model = with_size_factor(simval.Exponential(mean=1), factor, [layer(2, 3)])
    smooth = simval.solve(model, tolerance=0.05)
    payments = 2 * integrate.quad(lambda f: reference.pdf(f) * math.exp(-2 / f), 0, 50)[0]
    assert smooth.treaty("layer").payments == pytest.approx(payments, rel=1e-8)


def test_a_step_in_a_factor_is_within_the_error_of_its_integral():
    """A fixed claim passes 2 just when the factor does, which no rule resolves."""
    model = with_size_factor(simval.Fixed(value=1), simval.Gamma(shape=4, scale=0.25))
    (found,), (error,) = largest_claim_with_error(model, np.array([2.0]))
    truth = stats.gamma.sf(2, 4, scale=0.25) * (1 - math.exp(-2))
    assert 1e-4 * truth < abs(found - truth) <= error < 0.2 * truth


def test_a_generating_function_under_a_factor_is_within_its_error():
    solution = simval.solve(with_size_factor(GAMMA, simval.Uniform(low=0.5, high=1.5)))
    truth = integrate.quad(lambda f: math.exp(2 * ((1 - 0.4 * f) ** -2 - 1)), 0.5, 1.5)[0]
    error = solution.error("gross", "mgf", 0.4)
    assert abs(solution["gross"].mgf(0.4) - truth) <= error < 1e-8 * truth


@pytest.mark.slow
def test_bounds_hold_the_published_figure():
    line = simval.Line(
        name="fire",
        count=simval.Poisson(mean=25),
        size=simval.Lognormal(mean=40_000, cv=2),
        terms=simval.Terms(deductible=1000, limit=1e6),
    )
    result = simval.validate(simval.Model(lines=[line], treaties=[layer(2.5e5, 7.5e5)]), years=1000)
    figures = result.figures.drop_nulls("bound_low")
    assert figures["exact"].is_between(figures["bound_low"], figures["bound_high"]).all()
    assert figures["proven"].all()
    low, high = result.solution.bounds("layer", "tvar", [0.5, 0.9])
    found = result.solution["layer"].tvar([0.5, 0.9])
    assert ((low <= found) & (found <= high)).all()


def test_bounds_that_rest_on_an_estimate_are_not_called_proven(monkeypatch):
    monkeypatch.setattr(simval.exact.solution, "_BOUND_POINTS", 1 << 13)
    plain = simval.solve(PRICED)
    assert plain.bounds("layer", "quantile", 0.9).proven
    assert plain.bounds("gross", "sd").proven
    assert plain.bounds("gross", "premium").proven
    for quantity in ("mean", "premium", "chance_of_loss"):
        assert not plain.bounds("layer", quantity).proven
    size = simval.Gamma(shape=simval.Uniform(low=1.5, high=2.5), scale=1)
    scenarios = simval.solve(book(size, parameter_risk="homogeneous"), tolerance=0.05)
    bounds = scenarios.bounds("gross", "sf", 5.0)
    assert not bounds.proven
    assert pickle.loads(pickle.dumps(plain.bounds("gross", "sd"))).proven
    assert bounds == (bounds[0], bounds[1])
