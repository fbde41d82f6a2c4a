"""The figures of simval 0.1 (commit bac1159), for configs/ and routes.toml. Never regenerate them.

Each line of figures.jsonl is one view. Its figures are [quantity, at, value, estimated error], and
its years are the first two and the sum of 1,000 with seed 7.
"""

import json
import tomllib
from pathlib import Path

import pytest

import simval
from simval.exact.solution import with_error
from simval.files import build

HERE = Path(__file__).parent
ROUTES = tomllib.loads((HERE / "routes.toml").read_text())
STORED = [json.loads(line) for line in (HERE / "figures.jsonl").read_text().splitlines()]
NAMES = list(dict.fromkeys(view["model"] for view in STORED))
SLOW = {
    "joint-with-no-base",
    *(
        f"configs/{n}.toml"
        for n in ("catastrophe", "medical", "own-claims", "three-lines", "tower")
    ),
}


def stored(name):
    model = build(ROUTES[name]) if name in ROUTES else simval.load(HERE.parents[1] / name)
    return model, [view for view in STORED if view["model"] == name]


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in NAMES]
)
def test_the_figures_hold_within_their_errors(name):
    model, views = stored(name)
    solution = simval.solve(model)
    for view in views:
        for quantity, at, value, error in view["figures"]:
            now, error_now = with_error(solution, view["view"], quantity, at)
            place = view["view"], quantity, at
            assert now == pytest.approx(value, rel=0, abs=error + error_now), place
            # Or else a larger estimate would excuse any figure.
            promised = model.grid.tolerance * (abs(value) + (quantity == "skewness"))
            assert error_now <= max(3 * error, promised, 1e-12), place


@pytest.mark.parametrize("name", NAMES)
def test_a_seed_gives_the_same_years(name):
    model, views = stored(name)
    sample = simval.simulate(model, years=1000, seed=7, workers=1)
    for view in views:
        years = sample[view["view"]]
        assert [*years[:2], years.sum()] == pytest.approx(view["years"], rel=1e-11), view["view"]


def test_every_route_is_stored():
    assert ROUTES.keys() <= set(NAMES)
    assert {method for view in STORED for method in view["route"].split("+")} == {
        *(set(simval.model.settings.METHODS) - {"auto"}),
        *("enumeration", "quadrature", "joint fft"),
    }
