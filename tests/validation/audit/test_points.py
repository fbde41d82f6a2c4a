"""Sparse curves, against totals whose distribution is known in closed form."""

import numpy as np
import pytest
from scipy import stats

import simval
from tests.validation.audit.outside import failed, outcome

pytestmark = pytest.mark.usefixtures("_without_bounds")

AGREE = ("agree", [])
SCALE = 1.234e6
LINE = simval.Line(name="a", count=simval.Geometric(mean=1), size=simval.Exponential(mean=SCALE))
MODEL = simval.Model(lines=[LINE])
COUNTED = simval.Model(
    lines=[LINE.replace(count=simval.Poisson(mean=4), size=simval.Fixed(value=250))]
)
PERIODS = np.array([1.5, 2, 5, 10, 25, 50, 75, 100, 200, 250, 1000, 10_000])
QUANTILES = 2 * SCALE * np.log(np.maximum(PERIODS / 2, 1))
ROUND = 1e6 * np.array([0, 1, 2, 5, 10, 15, 20])


def sf(amounts):
    return np.exp(-amounts / (2 * SCALE)) / 2


def audit(table, model=MODEL, **options):
    return simval.audit(model, distribution=table, **options)


@pytest.mark.parametrize(
    "table",
    [
        {"loss": QUANTILES.round(), "Return Period (years)": PERIODS},
        {"loss": QUANTILES.round(-5)[::-1], "RP": PERIODS[::-1]},
        {"loss": (QUANTILES / 1e4).round() * 1e4, "exceedance": (1 / PERIODS).round(4)},
        {"loss": QUANTILES, "cdf": 1 - 1 / PERIODS},
        {"loss": QUANTILES, "Probability": 1 / PERIODS, "ReturnPeriod": PERIODS},
        {"loss": ROUND, "sf": sf(ROUND).round(4)},
        {"loss": ROUND, "return_period": (1 / sf(ROUND)).round(1)},
    ],
)
def test_true_points_agree_and_a_tail_that_is_low_does_not(table):
    assert outcome(audit(table)) == AGREE
    low = table["loss"] * np.where(table["loss"] > 9e6, 0.95, 1)
    assert audit(table | {"loss": low}).verdict == "disagree"


def test_only_the_points_are_tested():
    result = audit({"loss": QUANTILES * np.where(PERIODS == 200, 1.003, 1), "RP": PERIODS})
    checks = result.checks.filter(against="outside")
    assert checks.filter(status="fail")["at"].to_list() == [0.995]
    assert checks.filter(status="pass").height == PERIODS.size - 1
    untested = set(checks.filter(status="not testable")["quantity"])
    assert untested == {"distribution", "mean", "tvar", "stop_loss"}


def test_a_round_probability_is_not_taken_for_a_rounded_one():
    low = QUANTILES * np.where(PERIODS == 10_000, 0.99, 1)
    assert failed(audit({"loss": low, "exceedance": (1 / PERIODS).round(4)})) == {"quantile"}


def test_points_that_fit_only_when_coarsely_rounded_are_inconclusive():
    table = {"loss": QUANTILES.round(-6), "RP": PERIODS}
    assert audit(table).verdict == "inconclusive"
    assert audit(table, rounding=0).verdict == "disagree"


def test_every_point_of_a_long_curve_counts():
    amounts = np.geomspace(1e5, 5e6, 300)
    chances = sf(amounts)
    assert outcome(audit({"x": amounts, "sf": chances})) == AGREE
    chances[123] *= 1.003
    result = audit({"x": amounts, "sf": chances})
    assert result.checks.filter(status="fail")["at"].to_list() == [amounts[123]]


@pytest.mark.parametrize("model", [COUNTED, COUNTED.replace(grid=simval.Grid(span=250))])
def test_a_quantile_may_lie_within_a_step_and_a_probability_may_not(model):
    counts = stats.poisson.isf(1 / PERIODS, 4)
    assert outcome(audit({"x": 250 * counts, "RP": PERIODS}, model)) == AGREE
    assert audit({"x": 250 * (counts + 1), "RP": PERIODS}, model).verdict == "disagree"
    counts = np.array([0, 2, 4, 8])
    for rate, verdict in ((4, "agree"), (4.1, "disagree")):
        table = {"x": 250 * counts, "sf": stats.poisson.sf(counts, rate)}
        assert audit(table, model).verdict == verdict


def test_quantiles_that_name_every_atom_do_not_give_its_mass():
    line = COUNTED.lines[0].replace(count=simval.Binomial(trials=1, probability=0.03))
    table = {"x": 250.0 * (PERIODS > 1 / 0.03), "RP": PERIODS}
    assert outcome(audit(table, simval.Model(lines=[line]))) == AGREE


def test_a_curve_of_another_view_is_recognised():
    model = MODEL.replace(treaties=[simval.QuotaShare(name="quota", share=0.25)])
    table = {"loss": 0.75 * QUANTILES, "RP": PERIODS}
    assert outcome(audit(table, model)) == ("disagree", ["another view"])
