import pytest

import simval
from simval.errors import ModelError
from simval.exact import Solver, solvers_of
from simval.reporting.content.findings import left_out
from simval.reporting.content.report import Report
from simval.simulation.parallel import checkpoint


def layer(name, attachment):
    terms = {"limit": 2, "reinstatements": [1.0], "priority": 1, "loading": 0.1}
    return simval.ExcessOfLoss(name=name, attachment=attachment, **terms)


def wrong(view, quantity):
    return simval.Expectation(view=view, quantity=quantity, value=-1, tolerance=0.1)


SIZE = simval.Discrete(values=[1, 3, 6], probabilities=[0.5, 0.3, 0.2])
TOWER = simval.Model(
    lines=[simval.Line(name="book", count=simval.Poisson(mean=1), size=SIZE, loading=0.2)],
    treaties=[layer("low", 2), layer("high", 4)],
    expectations=[wrong("high", "mean"), wrong("ceded", "premium")],
    simulation=simval.Simulation(years=20_000, workers=1),
)


@pytest.fixture
def solved(monkeypatch):
    """Each solver whose distribution was asked for."""
    found, solve = set(), Solver.curve.func
    monkeypatch.setattr(Solver.curve, "func", lambda solver: found.add(solver) or solve(solver))
    return found


@pytest.mark.parametrize("grid", [{}, {"span": 1, "method": "panjer"}])
def test_no_other_view_is_solved_or_judged(solved, grid):
    steps = []
    model = TOWER.replace(grid=simval.Grid(**grid))
    result = simval.validate(model, views="low", on_step=lambda *step: steps.append(step))
    solvers = solvers_of(result.solution)
    assert [v for v in model.views if {solvers[v], solvers.on_grid(v)} & solved] == ["low"]
    assert (result.verdict, set(result.checks["view"])) == ("agree", {"low"})
    assert {"attaches", "premium", "chance_of_loss"} <= set(result.checks["quantity"])
    assert "agree on low only" in repr(result)
    assert (steps[0], steps[-1]) == (("Solving low", 0, 1), ("Bounding and checking low", 0, 1))


@pytest.mark.slow
def test_a_view_brings_its_other_names_and_its_expected_figures():
    result = simval.validate(TOWER, views=["high", "book", "high"])
    assert (result.views, result.verdict) == (("gross", "book", "high"), "disagree")
    assert "largest_claim" in result.checks["quantity"]


def test_a_total_has_no_prices_without_its_parts():
    result = simval.validate(TOWER, views=["ceded", "net"])
    assert result.verdict == "agree"
    assert "premium" not in result.checks["quantity"]
    expected, prices = left_out(Report(result))
    assert expected.endswith("left out and not checked: high (mean); ceded (premium).")
    assert prices.startswith("The prices of net and ceded are left out")


@pytest.mark.parametrize(("views", "words"), [("lwo", "mean 'low'"), ([], "one or more"), (3, "3")])
def test_bad_views_are_refused(views, words):
    with pytest.raises(ModelError, match=words):
        simval.validate(TOWER, views=views)


@pytest.mark.slow
def test_a_checkpoint_serves_the_views_that_it_holds_and_keeps_them(tmp_path, monkeypatch):
    def resumed(views, stop=False):
        done = []

        def progress(years, _):
            done.append(years)
            if stop and years:
                raise KeyboardInterrupt

        result = simval.validate(
            TOWER, years=100_000, views=views, checkpoint=tmp_path, progress=progress
        )
        return done[0], result.checks.filter(view="low", quantity="mean")["observed"].item()

    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0.0)
    with pytest.raises(KeyboardInterrupt):
        resumed(["low", "gross"], stop=True)
    start, mean = resumed(["low"])
    assert 0 < start < 100_000
    assert resumed(["gross", "low"]) == (100_000, mean)
    with pytest.raises(ModelError, match="has bins for 'gross', 'low' only"):
        resumed(["high"])
