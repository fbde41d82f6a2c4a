"""Plans are made without solving, say what then runs, and leave no trace of the order of calls."""

import warnings

import numpy as np
import pytest

import simval
from simval import ExcessOfLoss, Gamma, Grid, Line, Lognormal, Model, Poisson, exact
from simval.exact.methods.aggregate_plan import AggregatePlan
from simval.exact.solvers.joint import JointSolver

GAMMA = Line(name="a", count=Poisson(mean=3), size=Gamma(shape=2, scale=1))
ROUND = GAMMA.replace(size=simval.Discrete(values=[1, 4, 9], probabilities=[0.6, 0.3, 0.1]))
UNCERTAIN = {"parameter_risk": "homogeneous"}
SHAPE = GAMMA.replace(size=Gamma(shape=simval.Uniform(low=2, high=3), scale=1), **UNCERTAIN)
SCALE = GAMMA.replace(size=Gamma(shape=2, scale=Lognormal(mu=0, sigma=0.2)), **UNCERTAIN)
LAYER = ExcessOfLoss(name="xl", attachment=3, limit=4, reinstatements=[1.0], loading=0.2)


@pytest.fixture
def solves(monkeypatch):
    """Every solve of an aggregate or of a joint law, as it happens."""
    seen = []
    for owner, name in ((AggregatePlan, "solve"), (JointSolver, "_solve")):
        solve = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda own, solve=solve: seen.append(own) or solve(own))
    return seen


@pytest.mark.parametrize(
    ("line", "grid", "kind", "ran"),
    [
        (GAMMA, {}, exact.Multilevel, "fft"),
        (GAMMA, {"method": "panjer"}, exact.Multilevel, "panjer"),
        (GAMMA, {"method": "analytic"}, exact.ClosedForm, "analytic"),
        (GAMMA, {"method": "volterra"}, exact.Volterra, "volterra"),
        (GAMMA, {"span": 0.5}, exact.OnLattice, "panjer"),
        (ROUND, {}, exact.OnLattice, "panjer"),
        (ROUND, {"method": "fft"}, exact.OnLattice, "fft"),
        (GAMMA.replace(count=Poisson(mean=0)), {}, exact.NothingPaid, "enumeration"),
    ],
)
def test_the_first_method_of_a_plan_is_the_one_that_runs(line, grid, kind, ran, solves):
    solvers = exact.Solvers(Model(lines=[line]), Grid(**grid))
    assert type(solvers.plan("gross").aggregate_plan.methods[0]) is kind
    assert solves == []
    assert solvers.on_grid("gross").curve.info.methods == {ran}


@pytest.mark.parametrize(
    ("line", "view", "span", "kind"),
    [
        (SHAPE, "gross", None, exact.ConditionalPlan),
        (SHAPE, "net", None, exact.ConditionalPlan),
        (SCALE, "gross", None, exact.ScalePlan),
        (SCALE, "gross", 0.5, exact.ScenarioPlan),
        (GAMMA, "xl", None, exact.AnnualPlan),
        (GAMMA, "net", None, exact.JointPlan),
    ],
)
def test_how_a_view_reduces_to_sums_is_planned_without_solving(line, view, span, kind, solves):
    solvers = exact.Solvers(Model(lines=[line], treaties=[LAYER]), Grid(span=span))
    assert type(solvers.plan(view)) is kind
    assert solves == []


@pytest.mark.parametrize("grid", [{}, {"method": "fft"}, {"span": 0.5}])
def test_a_view_is_solved_when_it_is_asked_for_and_only_once(grid, solves):
    lines = [GAMMA, ROUND.replace(name="b")]
    solution = simval.solve(Model(lines=lines, treaties=[LAYER]), **grid)
    assert solution.error("gross", "mean") < 1e-8
    assert solves == []
    assert solution["xl"].quantile(0.99) == solution["ceded"].quantile(0.99)
    assert len(solves) == 1


@pytest.mark.parametrize(
    ("line", "grid", "words"),
    [
        (ROUND, {"method": "volterra"}, "atom at 1"),
        (ROUND, {"method": "analytic"}, "needs gamma"),
        (GAMMA, {"span": 1e-9}, "use a larger span"),
    ],
)
def test_solve_itself_refuses_a_request_that_cannot_be_met(line, grid, words):
    with pytest.raises(simval.ModelError, match=words):
        simval.solve(Model(lines=[line]), **grid)


def test_solve_refuses_a_span_that_is_too_fine_for_a_remote_layer_alone():
    line = GAMMA.replace(size=simval.Pareto(shape=2, scale=10))
    model = Model(lines=[line], treaties=[ExcessOfLoss(name="xl", attachment=1e8)])
    with pytest.raises(simval.ModelError, match=r"'ceded'.*use a larger span"):
        simval.solve(model, span=1)


def test_a_route_names_no_recursion_that_only_a_portfolios_kernel_used():
    lives = Line(name="lives", claim_probability=0.1, amount=2, policies=50)
    fixed = ROUND.replace(count=simval.FixedCount(value=2))
    solution = simval.solve(Model(lines=[lives, fixed]), method="de_pril")
    assert solution["gross"].route.method == "de_pril+convolution"


def answers(solution, views, quantities):
    for view in views:
        for quantity in quantities:
            at = {"quantile": 0.99, "sf": 2.5}.get(quantity)
            ends = solution.bounds(view, quantity, at)
            found = solution.evaluate(view, quantity, at), solution.error(view, quantity, at)
            yield (view, quantity), np.array([*ends, *found]).tobytes()


@pytest.mark.parametrize(
    ("line", "views", "span"),
    [
        (GAMMA, ["gross", "xl", "net"], None),
        pytest.param(SHAPE, ["gross", "xl"], None, marks=pytest.mark.slow),
        pytest.param(SHAPE, ["gross", "xl"], 0.5, marks=pytest.mark.slow),
        (SCALE, ["gross"], None),
        pytest.param(SHAPE, ["gross", "net"], None, marks=pytest.mark.slow),
    ],
)
def test_no_order_of_questions_changes_a_digit(line, views, span, monkeypatch):
    monkeypatch.setattr("simval.exact.solution._BOUND_POINTS", 1 << 11)
    model = Model(lines=[line.replace(loading=0.3)], treaties=[LAYER])
    quantities = ["chance_of_loss", "variance", "sf", "quantile"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simval.AccuracyWarning)
        forwards, backwards = (
            dict(
                answers(simval.solve(model, span=span, tolerance=0.01), views[::s], quantities[::s])
            )
            for s in (1, -1)
        )
    assert forwards == backwards
