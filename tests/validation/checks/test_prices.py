"""Prices against the years: right ones pass, and a fault in any of them fails its own check."""

import numpy as np
import pytest

import simval
from simval.exact.derived import pricing, treaty_figures
from simval.numerics.propagation import WithError
from simval.simulation import Outgo
from tests.validation.books import PRICED, book, layer

YEARS = 300_000


def checks_of(model=PRICED):
    result = simval.validate(model, years=YEARS, workers=1)
    return result, {(row["view"], row["quantity"]): row for row in result.checks.to_dicts()}


def test_reinstatement_premiums_by_hand():
    # Half of 200 xs 100 is placed, so a limit is 100. The second reinstatement costs a half.
    layer = simval.ExcessOfLoss(
        name="xl", attachment=100, limit=200, share=0.5, reinstatements=[1, 0.5]
    )
    recoveries = np.array([0.0, 25, 100, 150, 200, 300])
    totals = {"gross": np.zeros(6), "ceded": recoveries}
    paid = Outgo("xl", (("xl", -40.0),)).of(book(treaties=[layer]), totals)
    assert paid.tolist() == [0, 15, 60, 100, 140, 240]


def test_every_printed_price_is_checked():
    result, checks = checks_of()
    assert result.verdict == "agree"
    prices = ("pure_premium", "premium", "expected_profit", "chance_of_loss")
    wanted = [(view, name) for view in ("gross", "net", "ceded") for name in prices]
    wanted += [("layer", name) for name in ("attaches", "exhausts", "reinstatement_share")]
    for key in wanted:
        assert checks[key]["status"] == "pass", key
        assert checks[key]["detectable"] < 0.12 * abs(checks[key]["exact"]), key


def unreinstated(self, part):
    return self._mean(part.name)


def scaled(method, factor):
    return lambda *arguments: WithError(factor * method(*arguments).value, 0.0)


@pytest.mark.parametrize(
    ("owner", "name", "fault", "caught"),
    [
        (pricing.Pricing, "_pure_premium", unreinstated, ("ceded", "pure_premium")),
        (pricing, "_sign", lambda view, part: 1, ("net", "premium")),
        (
            pricing.Pricing,
            "expected_profit",
            scaled(pricing.Pricing.expected_profit, 1.1),
            ("gross", "expected_profit"),
        ),
        (
            pricing.Pricing,
            "_reinstatement_premium",
            lambda self, treaty: pricing.Payoff.of(),
            ("net", "chance_of_loss"),
        ),
        (treaty_figures, "_just_below", lambda amount: amount, ("layer", "exhausts")),
    ],
)
def test_a_wrong_price_disagrees(monkeypatch, owner, name, fault, caught):
    monkeypatch.setattr(owner, name, fault)
    result, checks = checks_of()
    assert (result.verdict, checks[caught]["status"]) == ("disagree", "fail")
    assert any(reason.startswith(f"{caught[0]}: ") for reason in result.reasons)


def test_a_quoted_premium_is_checked_with_its_reinstatements(monkeypatch):
    quoted = PRICED.replace(treaties=[PRICED.treaties[0].replace(loading=None, premium=70)])
    result, checks = checks_of(quoted)
    assert result.verdict == "agree"
    assert checks["ceded", "premium"]["observed"] == 70
    # Reinstatement premiums that are 5% too high reach the profit too.
    monkeypatch.setattr(pricing.Pricing, "_charged", scaled(pricing.Pricing._charged, 1.05))
    _, checks = checks_of(quoted)
    assert checks["ceded", "reinstatement_premium"]["status"] == "fail"
    assert checks["ceded", "expected_profit"]["status"] == "fail"


def test_a_price_whose_mean_cannot_be_tested_says_so():
    result, checks = checks_of(book(simval.Pareto(shape=1.2, scale=1), loading=0.1))
    assert result.verdict == "agree"
    assert checks["gross", "chance_of_loss"]["status"] == "pass"
    assert checks["gross", "premium"]["status"] == "not testable"
    assert "tail is too heavy" in checks["gross", "premium"]["note"]


def test_a_total_that_equals_the_premium_is_no_loss():
    result, checks = checks_of(book(simval.Fixed(value=0.1), 3, loading=0))
    assert result.verdict == "agree"
    assert checks["gross", "chance_of_loss"]["exact"] == pytest.approx(1 - 13 * np.exp(-3))


@pytest.mark.parametrize("loading", [0, 0.1])
def test_an_infinite_premium_less_an_infinite_cession_is_not_testable(loading):
    cover = layer(500, None, loading=loading)
    model = book(simval.Pareto(shape=0.9, scale=100), 2, [cover], loading=loading)
    result, checks = checks_of(model.replace(grid=simval.Grid(tolerance=1e-3)))
    assert (result.verdict, checks["net", "expected_profit"]["status"]) == ("agree", "not testable")
    assert result.solution.bounds("net", "premium") == (-np.inf, np.inf)


def test_premiums_that_cancel_give_no_warning():
    everything = simval.QuotaShare(name="all", share=1, loading=0.1)
    assert simval.solve(book(treaties=[everything], loading=0.1)).evaluate("net", "premium") == 0
