"""Towers on continuous claims, against closed forms and integrals."""

import math

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss
from simval.exact import Bounds
from simval.exact.solution import solvers_of
from tests.exact.references import one_line

TOWER = [
    ExcessOfLoss(name="a", priority=1, attachment=1, limit=1, aggregate_deductible=0.5,
                 aggregate_limit=1),
    ExcessOfLoss(name="b", priority=1, attachment=2, limit=2, reinstatements=[], share=0.8137),
    ExcessOfLoss(name="c", priority=1, attachment=4.5, limit=1.5, aggregate_limit=2),
    ExcessOfLoss(name="d", priority=1, attachment=6, limit=3, reinstatements=[], share=0.5),
]  # fmt: skip


def two_claims(view, amounts):
    """P(view > x) for two exponential claims of mean 3. The view rises with the second claim."""
    first = stats.expon(scale=3).ppf((np.arange(100_000) + 0.5) / 100_000)

    def total(second):
        paid = [sum(np.clip(x - t.attachment, 0, t.limit) for x in (first, second)) for t in TOWER]
        ceded = sum(
            t.share * np.clip(own - t.annual_terms[0], 0, t.annual_terms[1])
            for t, own in zip(TOWER, paid, strict=True)
        )
        return ceded if view == "ceded" else first + second - ceded

    chances = []
    for x in amounts:
        low = np.zeros_like(first)
        for step in 128 / 2.0 ** np.arange(1, 25):
            low += step * (total(low + step) <= x)
        chances.append(np.exp(-low / 3).mean())
    return np.array(chances)


@pytest.mark.parametrize(("view", "amounts"), [("net", [1.7, 3.3, 9]), ("ceded", [0.3, 3.1, 5.9])])
@pytest.mark.slow
def test_two_claims_against_an_integral(view, amounts):
    solution = simval.solve(one_line(simval.FixedCount(value=2), simval.Exponential(mean=3), TOWER))
    amounts = np.array(amounts, float)
    # The midpoint rule errs by up to half a cell at each jump of its integrand.
    truth, reference_error = two_claims(view, amounts), 1e-5
    found, errors = solution[view]._with_error("sf", amounts)
    assert solution[view].route.method == "chain"
    assert np.all(np.abs(found - truth) <= errors + reference_error)
    assert np.all(errors <= 1e-4 * truth)
    bounds = Bounds(solvers_of(solution)[view], 1 << 16)
    low, high = bounds.of("sf", amounts)
    assert bounds.proven
    assert np.all((low - reference_error <= truth) & (truth <= high + reference_error))
    assert np.all(high - low < 5e-3 * truth)


@pytest.mark.parametrize("limit", [1e4, 1e9])
def test_an_annual_limit_far_past_the_claims(limit):
    """The net is 210 if there is one claim, and it passes the attachment and the deductible."""
    size = simval.Lognormal(mean=100, cv=1)
    xl = ExcessOfLoss(name="xl", attachment=150, aggregate_deductible=60, aggregate_limit=limit)
    solution = simval.solve(one_line(simval.Poisson(mean=2), size, [xl]), tolerance=1e-3)
    truth = 2 * math.exp(-2) * size.sf(210)
    assert solution["net"].pmf(210) == pytest.approx(truth, rel=1e-3)
    assert abs(solution["net"].pmf(210) - truth) <= solution.error("net", "pmf", 210)


def test_a_tower_that_hardly_ever_pays_meets_the_tolerance():
    """Only the lower layer can pay, so the total ceded is that treaty's own view."""
    layers = [TOWER[0].replace(aggregate_deductible=4.5), TOWER[3].replace(attachment=500)]
    model = one_line(simval.Poisson(mean=0.3), simval.Exponential(mean=2), layers)
    solution, amounts = simval.solve(model, tolerance=1e-3), [0, 0.2, 0.7]
    assert solution["ceded"].route.method == "chain"
    assert solution["ceded"].sf(0) < 1e-6
    np.testing.assert_allclose(solution["ceded"].sf(amounts), solution["a"].sf(amounts), rtol=2e-3)


def test_a_busy_layer_is_always_exhausted():
    """Its states leave the chain early, and the net is the gross less the annual limit."""
    layers = [
        ExcessOfLoss(name="low", priority=1, attachment=0.2, limit=0.3, reinstatements=[1.0]),
        ExcessOfLoss(name="high", priority=1, attachment=0.5, limit=0.5, reinstatements=[]),
    ]
    count = simval.Binomial(trials=80, probability=0.9)
    solution = simval.solve(one_line(count, simval.Exponential(mean=1), layers), tolerance=1e-3)
    amounts, n = np.array([55.0, 72, 100]), np.arange(1, 81)
    truth = stats.gamma.sf(amounts[:, None] + 1.1, n) @ count.pmf(n)
    found, errors = solution["net"]._with_error("sf", amounts)
    assert np.all(np.abs(found - truth) <= errors)
    assert np.all(errors <= 1e-3 * truth)


def test_a_discrete_size_factor_is_a_mixture():
    def net(scale, **more):
        line = simval.Line(
            name="x", count=simval.Poisson(mean=1), size=simval.Exponential(mean=3 * scale), **more
        )
        factors = (
            {"f": simval.Discrete(values=[0.5, 2], probabilities=[0.75, 0.25])} if more else {}
        )
        model = simval.Model(lines=[line], treaties=TOWER[:2], factors=factors)
        return simval.solve(model, tolerance=1e-3)["net"]._with_error("sf", [0.7, 3.3, 9])

    found, errors = net(1, size_factor="f")
    truth, its_errors = 0.75 * np.array(net(0.5)) + 0.25 * np.array(net(2))
    assert np.all(np.abs(found - truth) <= errors + its_errors)


def test_a_second_method_checks_the_chain():
    model = one_line(simval.Poisson(mean=1), simval.Exponential(mean=3), TOWER[:2])
    ((first, second, *_),) = solvers_of(simval.solve(model, tolerance=3e-3))["ceded"].comparisons()
    amounts = np.array([0.3, 1.1, 2.2])
    assert (first.info.route.method, second.info.route.method) == ("chain", "joint fft+chain")
    allowed = first.error(amounts) + second.error(amounts)
    assert np.all(np.abs(first.sf(amounts) - second.sf(amounts)) <= allowed)
    assert np.all(allowed < 0.02 * first.sf(amounts))


def test_a_tail_with_no_variance_keeps_its_tvar():
    """Far out, the net is the gross less at most the layer's annual limit."""
    xl = ExcessOfLoss(name="xl", attachment=0, limit=100, aggregate_deductible=100,
                      reinstatements=[1.0, 1.0])  # fmt: skip
    model = one_line(simval.Poisson(mean=0.5), simval.Pareto(shape=1.2, scale=100), [xl])
    solution = simval.solve(model)
    net, gross = (solution[view].tvar(0.999) for view in ("net", "gross"))
    assert gross - 300 < net < gross
    assert solution.error("net", "tvar", 0.999) < 1e-4 * net
