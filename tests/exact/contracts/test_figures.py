"""Prices, treaty figures and the forms of a view's claims, against sums by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss, QuotaShare, StopLoss
from tests.exact.references import one_line

# Claims of 1 stay below the layer, and claims of 9 take all of it.
SIZE = simval.Discrete(values=[1, 9], probabilities=[0.75, 0.25])
LAYER = ExcessOfLoss(
    name="xl", attachment=2, limit=4, share=0.5, reinstatements=[1.0, 0.5], loading=0.25
)
SOLUTION = simval.solve(one_line(simval.Poisson(mean=4), SIZE, [LAYER], loading=0.1))
SMALL, LARGE = np.arange(40)[:, None], np.arange(40)
CHANCES = stats.poisson.pmf(SMALL, 3) * stats.poisson.pmf(LARGE, 1)
GROSS, CEDED = SMALL + 9 * LARGE, 2 * np.minimum(LARGE, 3)
PREMIUMS_PAID = 1 + (LARGE >= 1) + 0.5 * (LARGE >= 2)


def mean(amounts):
    return float((CHANCES * amounts).sum())


def test_how_often_a_layer_pays():
    figures, hits = SOLUTION.treaty("xl"), stats.poisson(1)
    assert figures[:6] == pytest.approx((hits.sf(0), hits.sf(2), hits.sf(0), 4, 1, 4))
    assert figures.reinstated == pytest.approx((hits.sf(0), hits.sf(1)))


def test_a_stop_loss_has_no_figures_per_claim():
    treaty = StopLoss(name="stop", attachment=2, limit=1)
    model = one_line(simval.Poisson(mean=2), simval.Fixed(value=1), [treaty])
    above = stats.poisson.sf(2, 2)
    figures = simval.solve(model).treaty("stop")
    assert figures[:2] == pytest.approx((above, above))
    assert figures[2:] == (None, None, None, None, ())


def test_prices_with_paid_reinstatements():
    pure = mean(CEDED) / mean(PREMIUMS_PAID)
    paid = 1.25 * pure * PREMIUMS_PAID
    results = {"gross": 1.1 * 12 - GROSS, "xl": paid - CEDED}
    results["net"] = results["gross"] - results["xl"]
    assert SOLUTION.evaluate("xl", "pure_premium") == pytest.approx(pure)
    for view, result in results.items():
        assert SOLUTION.evaluate(view, "expected_profit") == pytest.approx(mean(result))
        assert SOLUTION.evaluate(view, "chance_of_loss") == pytest.approx(mean(result < 0))
        low, high = SOLUTION.bounds(view, "chance_of_loss")
        assert low <= mean(result < 0) <= high


def test_a_price_needs_a_loading():
    solution = simval.solve(one_line(simval.Poisson(mean=4), SIZE))
    with pytest.raises(simval.ModelError, match="loading"):
        solution.evaluate("gross", "expected_profit")


def test_the_covariance_of_net_and_ceded():
    net = GROSS - CEDED
    assert SOLUTION.covariance() == pytest.approx(mean(net * CEDED) - mean(net) * mean(CEDED))


def test_the_largest_claim():
    assert SOLUTION.largest_claim_sf([0, 1, 9]) == pytest.approx(
        [-math.expm1(-4), -math.expm1(-1), 0]
    )


def test_the_reinsurers_claims_both_ways_give_one_total():
    layer = ExcessOfLoss(name="xl", attachment=3)
    count = simval.NegativeBinomial(r=2, beta=3)
    solution = simval.solve(one_line(count, simval.Pareto(shape=3, scale=3), [layer]))
    forms = solution.claims("xl")
    assert (forms.count.mean(), forms.payment.pmf(0)) == pytest.approx((6, 7 / 8))
    assert (forms.paying_count.r, forms.paying_count.beta) == pytest.approx((2, 3 / 8))
    amounts = np.array([0, 1, 10, 100])
    assert forms.positive_payment.sf(amounts) == pytest.approx((6 / (6 + amounts)) ** 3)
    thinned = simval.solve(one_line(forms.paying_count, forms.positive_payment))["gross"]
    np.testing.assert_allclose(thinned.sf(amounts), solution["xl"].sf(amounts), rtol=2e-4)


def test_claims_of_several_lines_merge_only_if_their_counts_are_poisson():
    def ceded_claims(count):
        counts = {"a": simval.Poisson(mean=1), "b": count}
        lines = [simval.Line(name=name, count=own, size=SIZE) for name, own in counts.items()]
        model = simval.Model(lines=lines, treaties=[QuotaShare(name="quota", share=0.5)])
        return simval.solve(model).claims("ceded")

    forms = ceded_claims(simval.Poisson(mean=2))
    assert (forms.count.mean(), forms.payment.mean()) == pytest.approx((3, 1.5))
    with pytest.raises(simval.ModelError, match="Poisson"):
        ceded_claims(simval.Geometric(mean=2))


def test_a_recovery_that_ends_the_net_below_its_claims_leaves_no_tail_in_the_mean():
    treaties = [
        QuotaShare(name=name, priority=rank, share=1, aggregate_limit=6)
        for rank, name in enumerate(["first", "second"])
    ]
    classes = [
        {"claim_probability": 1, "amount": 11},
        {"claim_probability": 0.25, "amount": 1.38},
    ]
    model = simval.Model(lines=[simval.Line(name="a", portfolio=classes)], treaties=treaties)
    assert simval.solve(model)["net"].mean() == pytest.approx(0.25 * 0.38)


@pytest.mark.parametrize("premium", [1.2, 3.0], ids=["below the limit", "above it"])
def test_prices_at_a_quoted_premium(premium):
    quoted = LAYER.replace(loading=None, premium=premium)
    solution = simval.solve(one_line(simval.Poisson(mean=4), SIZE, [quoted], loading=0.25))
    received = premium * PREMIUMS_PAID - CEDED
    results = {"xl": received, "ceded": received, "net": 15 - GROSS - received}
    for view, result in results.items():
        at_the_start = 15 - premium if view == "net" else premium
        assert solution.evaluate(view, "premium") == pytest.approx(at_the_start)
        assert solution.evaluate(view, "expected_profit") == pytest.approx(mean(result))
        # Some years break even exactly, and are no loss.
        assert solution.evaluate(view, "chance_of_loss") == pytest.approx(mean(result < -1e-9))
    expected = premium * mean(PREMIUMS_PAID - 1)
    assert solution.evaluate("ceded", "reinstatement_premium") == pytest.approx(expected)
    low, high = solution.bounds("xl", "reinstatement_premium")
    assert low <= expected <= high < low + 1e-6


def test_which_views_have_a_reinstatement_premium():
    premium = SOLUTION.evaluate("xl", "premium")
    found = SOLUTION.evaluate("xl", "reinstatement_premium")
    assert found == pytest.approx(premium * mean(PREMIUMS_PAID - 1))
    with pytest.raises(simval.ModelError, match="belongs to a treaty"):
        SOLUTION.evaluate("net", "reinstatement_premium")

    def unpriced(rates):
        layer = LAYER.replace(loading=None, reinstatements=rates)
        return simval.solve(one_line(simval.Poisson(mean=4), SIZE, [layer]))

    assert unpriced([0.0]).evaluate("xl", "reinstatement_premium") == 0
    with pytest.raises(simval.ModelError, match="a loading or a premium on 'xl'"):
        unpriced([1.0]).evaluate("xl", "reinstatement_premium")
    with pytest.raises(simval.ModelError, match="not both"):
        LAYER.replace(premium=1)


def test_a_quote_that_breaks_even_gives_no_warning():
    # A third of the claims attach, with a mean of 1 each. The limit puts the mean on a grid.
    layer = ExcessOfLoss(name="xl", attachment=math.log(3), aggregate_limit=30, premium=1)
    solution = simval.solve(one_line(simval.Poisson(mean=3), simval.Exponential(mean=1), [layer]))
    assert solution.evaluate("xl", "expected_profit") == pytest.approx(0, abs=1e-4)


def test_a_corridor_uses_no_limit_and_needs_no_reinstatement():
    layer = LAYER.replace(loading=None, premium=1.1, loss_corridor=[6, 11])
    solution = simval.solve(one_line(simval.Poisson(mean=4), SIZE, [layer], loading=0.1))
    # At 100%, after 0 to 5 claims of 4 each. The fifth reaches the annual limit.
    recovered = np.array([0, 4, 6, 7, 11, 12])[np.minimum(LARGE, 5)]
    paid = 1.1 * (1 + np.minimum(recovered, 4) / 4 + 0.5 * np.clip(recovered - 4, 0, 4) / 4)
    result = paid - recovered / 2
    assert solution.treaty("xl").exhausts == pytest.approx(stats.poisson.sf(4, 1))
    for view, own in {"xl": result, "net": 13.2 - GROSS - result}.items():
        assert solution.evaluate(view, "expected_profit") == pytest.approx(mean(own))
        assert solution.evaluate(view, "chance_of_loss") == pytest.approx(mean(own < -1e-9))
