"""Views that need a joint law, with continuous claims, against a plain transform in numpy."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss, QuotaShare, StopLoss
from simval.exact import SIMULATED_ONLY
from tests.exact.references import one_line

CAP, MEAN = 8, 1.5
SIZE, TERMS = simval.Gamma(shape=1.5, scale=2), simval.Terms(limit=CAP)
LAYER = ExcessOfLoss(
    name="xl", priority=1, attachment=2, limit=3, aggregate_deductible=1, aggregate_limit=6
)


def layer(amount, attachment, limit=math.inf):
    return np.clip(amount - attachment, 0, limit)


@cache
def joint_law(first, second, cells):
    """Amounts and masses of the year's sums in two layers of each claim; None is all the rest.

    A unit has this many cells. Claims go to their middles, so one claim alone never lands where
    a treaty bends.
    """
    step, points = 1 / cells, 80 * cells
    edges = np.arange(0, CAP + step / 2, step)
    claims = np.append(edges[1:] - step / 2, CAP)
    masses = -np.diff(stats.gamma.sf(edges, 1.5, scale=2), append=0)
    parts = [
        layer(claims, *first),
        layer(claims, *second) if second else claims - layer(claims, *first),
    ]
    one = np.zeros((points, points))
    np.add.at(one, tuple(np.rint(2 * part / step).astype(int) for part in parts), masses)
    amounts = np.arange(points) * step / 2
    return amounts[:, None], amounts, np.fft.irfft2(np.exp(MEAN * (np.fft.rfft2(one) - 1)))


def solved(*treaties):
    model = one_line(simval.Poisson(mean=MEAN), SIZE, treaties, terms=TERMS)
    return simval.solve(model, tolerance=2e-3)


def assert_same_premiums(solution, view, payoff, second=None):
    """`payoff` is the view's total, given the year's sums in LAYER and in `second`.

    The reference's error is of the order of its step squared, which extrapolation removes. What
    is left is at most 5e-5, from the kinks that fall between the cells' edges.
    """
    retentions, premiums = np.array([0, 0.7, 2, 4, 7]), []
    for cells in (10, 20):
        *sums, masses = joint_law((2, 3), second, cells)
        amounts = payoff(*sums).ravel()
        premiums.append(np.array([masses.ravel() @ layer(amounts, d) for d in retentions]))
    truth = (4 * premiums[1] - premiums[0]) / 3
    values, errors = solution[view]._with_error("stop_loss", retentions)
    np.testing.assert_allclose(values, truth, rtol=1e-4)
    assert (np.abs(values - truth) <= errors + 5e-5 * truth).all()
    low, high = solution.bounds(view, "stop_loss", retentions)
    assert np.all((low <= truth * (1 + 5e-5)) & (truth * (1 - 5e-5) <= high))


@pytest.mark.parametrize("share", [1, 0.6])
def test_the_net_after_a_layers_annual_terms(share):
    solution = solved(LAYER.replace(share=share))
    assert solution["net"].route.method == "chain"
    assert_same_premiums(solution, "net", lambda xl, kept: kept + xl - share * layer(xl, 1, 6))
    means = {view: solution[view].mean() for view in ("gross", "net", "xl")}
    assert means["net"] + means["xl"] == pytest.approx(means["gross"])


@pytest.mark.slow
def test_a_stop_loss_above_a_layer():
    solution = solved(LAYER, StopLoss(name="stop", priority=2, attachment=6, limit=9, share=0.9))

    def stopped(xl, kept):
        return 0.9 * layer(kept + xl - layer(xl, 1, 6), 6, 9)

    def ceded(xl, kept):
        return layer(xl, 1, 6) + stopped(xl, kept)

    assert_same_premiums(solution, "stop", stopped)
    assert_same_premiums(solution, "net", lambda xl, kept: xl + kept - ceded(xl, kept))
    assert_same_premiums(solution, "ceded", ceded)


def test_two_layers_of_one_claim_are_dependent():
    upper = ExcessOfLoss(name="top", priority=1, attachment=5, limit=3, reinstatements=[0])
    assert_same_premiums(
        solved(LAYER, upper), "ceded", lambda xl, top: layer(xl, 1, 6) + layer(top, 0, 6), (5, 3)
    )


def test_a_layer_from_the_ground_has_a_closed_form():
    """With an annual limit A on the whole of each claim, the net is the gross less A."""
    lines = [
        simval.Line(name=name, count=simval.Poisson(mean=2), size=simval.Exponential(mean=1))
        for name in "ab"
    ]
    treaty = ExcessOfLoss(name="xl", lines=["a"], attachment=0, aggregate_limit=1.7)
    net = simval.solve(simval.Model(lines=lines, treaties=[treaty]))["net"]
    counts = np.arange(1, 40)
    weights = stats.poisson.pmf(counts, 2)
    # What is left of n claims after A is a Poisson number fewer of them.
    left = [weights[k - 1 :] @ stats.poisson.pmf(counts[k - 1 :] - k, 1.7) for k in counts]
    together = np.convolve(np.append(1 - sum(left), left), np.append(math.exp(-2), weights))
    amounts = np.array([0, 0.5, 3, 8, 15])
    truth = stats.gamma.sf(amounts[:, None], np.arange(1, together.size)) @ together[1:]
    values, errors = net._with_error("sf", amounts)
    np.testing.assert_allclose(values, truth, rtol=1e-4)
    assert (np.abs(values - truth) <= errors).all()


def test_many_small_claims_keep_their_skewness_on_an_axis():
    """The layer always pays 5, so the total ceded is the stop loss moved by 5."""
    treaties = [
        ExcessOfLoss(name="xl", priority=1, lines=["rare"], attachment=0, aggregate_limit=5),
        StopLoss(name="stop", priority=1, lines=["busy"], attachment=2050),
    ]
    lines = [
        simval.Line(name="busy", count=simval.Poisson(mean=2000), size=simval.Exponential(mean=1)),
        simval.Line(name="rare", count=simval.FixedCount(value=1), size=simval.Fixed(value=9)),
    ]
    solution = simval.solve(simval.Model(lines=lines, treaties=treaties))
    amounts = np.array([1, 50, 150])
    found = solution["ceded"]._with_error("sf", amounts + 5)[0]
    np.testing.assert_allclose(found, solution["stop"].sf(amounts), rtol=2e-4)


def test_a_view_past_the_size_limit_has_its_mean_and_bounds_and_nothing_else():
    layers = [
        LAYER.replace(name=f"{i}", attachment=1 + i, limit=2, aggregate_deductible=0, share=0.4)
        for i in range(5)
    ]
    solution = solved(*layers, QuotaShare(name="quota", priority=2, share=0.25))
    net = solution["net"]
    assert net.route.method == SIMULATED_ONLY
    recoveries = sum(solution[f"{i}"].mean() for i in range(5))
    assert net.mean() == pytest.approx(0.75 * (solution["gross"].mean() - recoveries))
    with pytest.warns(simval.AccuracyWarning, match=SIMULATED_ONLY):
        assert math.isnan(net.quantile(0.9))
    low, high = solution.bounds("net", "quantile", 0.9)
    simulated = np.quantile(simval.simulate(solution.model, years=20_000)["net"], 0.9)
    assert 0 < low < simulated < high < math.inf


@pytest.mark.slow
def test_an_unlimited_stop_loss_above_a_plain_layer_on_a_heavy_tail():
    treaties = [
        ExcessOfLoss(name="xl", priority=1, attachment=200, limit=300),
        StopLoss(name="sl", priority=2, attachment=1000),
    ]
    model = one_line(simval.Poisson(mean=30), simval.Pareto(shape=2.2, scale=100), treaties)
    solution, levels = simval.solve(model), np.array([0.99, 0.999])
    assert solution["ceded"].estimated_relative_error < 1e-4
    # Past its attachment the stop loss pays all that the layer does not.
    amounts = solution["gross"].quantile(levels)
    np.testing.assert_allclose(solution["ceded"].sf(amounts - 1000), 1 - levels, rtol=2e-4)
