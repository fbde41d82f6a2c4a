"""Studies against closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import simval
from simval import (
    Beta,
    Discrete,
    Exponential,
    Fixed,
    Gamma,
    Line,
    Lognormal,
    Model,
    ModelError,
    NegativeBinomial,
    Pareto,
    Poisson,
    Portfolio,
    Terms,
)
from simval.validation.study import confirmation
from simval.validation.study.effort import affordable_years
from simval.validation.study.limit import limit_figures

DRIVERS = Discrete(values=[0.1, 0.3], probabilities=[0.5, 0.5])
YEAR = Discrete(values=[0.5, 1.5], probabilities=[0.5, 0.5])
SIZE = Exponential(mean=100)
M1, M2 = 100, 20_000


def model_of(factors=None, **line):
    return Model(lines=[Line(name="book", **line)], factors=factors or {})


def exact_only(model, policies=(1, 50), **options):
    return simval.study(model, policies=policies, budget=0, **options)


def column(study, regime, name):
    return study.points.filter(regime=regime)[name].to_numpy()


def floor(study, regime="homogeneous"):
    return study.floors.filter(regime=regime).row(0, named=True)


@cache
def drivers():
    model = model_of(count=Poisson(mean=DRIVERS), size=SIZE)
    return simval.study(model, policies=[10**6, 1, 100], years=20_000, budget=1e7)


def test_the_variances_of_good_and_bad_drivers():
    n = np.array([1, 100, 1e6])
    process = 0.2 * n * M2
    parameter = {"known": 0 * n, "heterogeneous": 0.01 * n * M1**2}
    parameter["homogeneous"] = 0.01 * n**2 * M1**2
    for regime, own in parameter.items():
        expected = {
            "mean": 0.2 * M1,
            "variance": process + own,
            "process_variance": process,
            "parameter_variance": own,
            "cv": np.sqrt(process + own) / (0.2 * n * M1),
        }
        for name, values in expected.items():
            np.testing.assert_allclose(column(drivers(), regime, name), values, rtol=1e-10)


def test_tail_figures_against_the_series_of_gamma_laws():
    counts = np.arange(1, 200)
    weights = (stats.poisson.pmf(counts, 10) + stats.poisson.pmf(counts, 30)) / 2

    def above(x):
        return weights @ stats.gamma.sf(x, counts, scale=100)

    quantile = optimize.brentq(lambda x: above(x) - 0.005, 1e3, 1e4)
    tvar = quantile + integrate.quad(above, quantile, 3e4)[0] / 0.005
    found = [column(drivers(), "homogeneous", n)[1] for n in ("quantile", "tvar", "stop_loss")]
    expected = np.array([quantile, tvar, integrate.quad(above, 2400, 3e4)[0]]) / 100
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_floors_and_crossover():
    shared = {"mean": 20, "cv": 0.5, "quantile": 30, "tvar": 30, "stop_loss": 3, "crossover": 40}
    apart = shared | {"cv": 0, "quantile": 20, "tvar": 20, "stop_loss": 0, "crossover": math.inf}
    for regime, expected in (("homogeneous", shared), ("heterogeneous", apart), ("known", apart)):
        assert {k: floor(drivers(), regime)[k] for k in expected} == pytest.approx(expected)


def test_it_says_which_points_were_simulated():
    study = drivers()
    assert (study.verdict, study.remarks) == ("agree", ())
    assert study.points["verdict"].to_list() == ["agree", "agree", "not simulated"] * 3
    assert study.points["years"].to_list() == [20_000, 20_000, 0] * 3
    assert study.points["simulated_quantile"].is_null().to_list() == [False, False, True] * 3


def test_heterogeneous_years_do_not_confirm_a_homogeneous_point(monkeypatch):
    def wrong(model, *arguments, real=confirmation.summarise, **options):
        if (line := model.lines[0]).is_uncertain:
            model = model.replace(lines=[line.replace(parameter_risk="heterogeneous")])
        return real(model, *arguments, **options)

    monkeypatch.setattr(confirmation, "summarise", wrong)
    study = simval.study(drivers().model, policies=[20], years=20_000)
    assert study.points["verdict"].to_list() == ["agree", "agree", "disagree"]
    assert study.verdict == "disagree"
    assert study.reasons[0].startswith("homogeneous, 20 policies: ")


def test_too_little_simulation_is_no_agreement():
    assert exact_only(drivers().model, [1]).verdict == "inconclusive"
    assert simval.study(drivers().model, policies=[1], years=100).verdict == "inconclusive"


def test_an_uncertain_claim_probability():
    chance = stats.beta(2, 98)
    study = exact_only(model_of(claim_probability=Beta(a=2, b=98), amount=1000), level=0.99)
    expected = 1e6 * np.array([0.02 * 0.98, stats.betabinom.var(50, 2, 98)])
    np.testing.assert_allclose(column(study, "homogeneous", "variance"), expected, rtol=1e-9)
    found = floor(study)
    assert found["crossover"] == pytest.approx(100)
    tvar = 1000 * chance.expect(lb=chance.ppf(0.99), conditional=True)
    assert abs(found["tvar"] - tvar) <= found["error"] < 1e-3 * tvar
    assert abs(found["quantile"] - 1000 * chance.ppf(0.99)) <= found["error"]


@pytest.mark.parametrize(
    ("line", "written_out"),
    [
        (
            {"count": NegativeBinomial(mean=0.2, variance=0.4), "count_factor": "year"},
            {"count": NegativeBinomial(r=0.2, beta=YEAR), "size": SIZE},
        ),
        (
            {"count": Poisson(mean=0.2), "size_factor": "year"},
            {"count": Poisson(mean=0.2), "size": Exponential(mean=YEAR.scaled(100))},
        ),
    ],
)
def test_a_factor_is_studied_as_the_parameter_that_it_multiplies(line, written_out):
    terms = Terms(deductible=30)
    study = exact_only(model_of({"year": YEAR}, size=SIZE, terms=terms, **line), [50])
    for regime in ("heterogeneous", "homogeneous"):
        model = model_of(policies=50, parameter_risk=regime, terms=terms, **written_out)
        gross = simval.solve(model)["gross"]
        assert column(study, regime, "variance")[0] == pytest.approx(gross.variance(), rel=1e-9)
        assert 50 * column(study, regime, "tvar")[0] == pytest.approx(gross.tvar(0.995), rel=2e-4)


def test_both_kinds_in_one_line():
    line = {"count": Poisson(mean=DRIVERS), "size": SIZE, "count_factor": "year"}
    study = exact_only(model_of({"year": YEAR}, parameter_risk="heterogeneous", **line))
    n = np.array([1, 50])
    # E[factor^2] Var(rate) for each policy, and Var(factor) E[rate]^2 for each pair.
    variance = 0.2 * n * M2 + (1.25 * 0.01 * n + 0.25 * 0.04 * n**2) * M1**2
    np.testing.assert_allclose(column(study, "both", "variance"), variance, rtol=1e-9)
    assert floor(study, "both")["crossover"] == pytest.approx((4000 - 125) / 100)
    assert [floor(study, regime)["quantile"] for regime in ("both", "homogeneous")] == (
        pytest.approx([30, 45])
    )


def test_the_floor_under_two_continuous_variables():
    rate, scale = Lognormal(mu=-1, sigma=0.3), Lognormal(mu=2, sigma=0.4)
    line = {"count": Poisson(mean=rate), "size": Fixed(value=1), "size_factor": "scale"}
    found, errors = limit_figures(model_of({"scale": scale}, **line), 0.995, 4.0)
    product = Lognormal(mu=1, sigma=0.5)
    expected = [product.quantile(0.995), product.tvar(0.995), product.stop_loss(4.0)]
    assert (np.abs(found - expected) <= errors).all()
    np.testing.assert_allclose(found, expected, rtol=3e-3)


def test_an_infinite_variance_has_no_split_but_keeps_its_tail_floors():
    study = exact_only(model_of(count=Poisson(mean=DRIVERS), size=Pareto(shape=1.5, scale=50)), [1])
    assert math.isnan(floor(study)["crossover"])
    assert floor(study)["quantile"] == pytest.approx(30)
    assert "variance is infinite" in study.remarks[0]


@pytest.mark.slow
def test_a_point_with_too_many_scenarios_keeps_its_moments():
    line = {"size": simval.Fixed(value=100), "terms": simval.Terms(deductible=10)}
    factors = {"prices": simval.Uniform(low=0.5, high=1.5)}
    model = model_of(factors, count=Poisson(mean=0.2), size_factor="prices", **line)
    study = exact_only(model, [10**6])
    variance = 0.2e6 * (90**2 + 100**2 / 12) + 0.2e6**2 * 100**2 / 12
    assert column(study, "homogeneous", "variance")[0] == pytest.approx(variance)
    assert math.isnan(column(study, "homogeneous", "tvar")[0])
    assert any("only the moments" in remark for remark in study.remarks)


def test_a_sampler_that_visits_every_policy_costs_more():
    def years(rate):
        line = {"count": Poisson(mean=rate), "size": SIZE, "parameter_risk": "heterogeneous"}
        return affordable_years(model_of(policies=10_000, **line), None, 4e8)

    assert (years(Gamma(mean=1, cv=0.5)), years(Lognormal(mean=1, cv=0.5))) == (20_000, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": []}, "policies: must be a list"),
        ({"policies": 100}, "policies: must be a list"),
        ({"policies": [1, 0]}, "1 or more"),
        ({"policies": [10**12]}, "the limit is"),
        ({"line": "boko"}, "Did you mean 'book'"),
        ({"level": 99.5}, "level: must be"),
        ({"retention": -1}, "retention: must"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ModelError, match=message):
        simval.study(drivers().model, **options)


def test_lines_that_cannot_be_studied():
    portfolio = Portfolio(claim_probability=0.1, amount=[1, 2])
    for model, message in [
        (model_of(count=Poisson(mean=1), size=SIZE), "no line has parameter risk"),
        (model_of({"f": YEAR}, portfolio=portfolio, count_factor="f"), "no one policy"),
        (model_of(count=Poisson(mean=DRIVERS), size=Pareto(shape=1, scale=1)), "are inf"),
    ]:
        with pytest.raises(ModelError, match=message):
            simval.study(model)


def test_a_point_whose_var_is_vague_is_inconclusive():
    count = Poisson(mean=Discrete(values=[19, 21], probabilities=[0.5, 0.5]))
    model = model_of(count=count, size=Lognormal(mu=0, sigma=1.5))
    model = model.replace(grid=simval.Grid(points=256), checks=simval.Checks(levels=[0.999]))
    found = confirmation.confirmed(simval.solve(model), 100_000, 1, 1, 0.001).conclusion
    assert found.verdict == "inconclusive"
    assert "99.9% quantile may be wrong by" in found.reasons[0]
