"""Towers on fixed amounts, against every state of the year."""

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss
from simval.exact.solution import solvers_of
from tests.exact.chain.references import assert_same_law, by_states

ROUND = {3: 0.55, 12: 0.25, 26: 0.13, 47: 0.07}
ODD = {3.1416: 0.55, 12.718: 0.25, 26.0137: 0.13, 47.93: 0.07}


def layer(name, attachment, limit, **terms):
    return ExcessOfLoss(name=name, priority=1, attachment=attachment, limit=limit, **terms)


# With a gap, a share, an aggregate deductible, and a layer that one passing claim exhausts.
TOWER = [
    layer("a", 5, 5, reinstatements=[]),
    layer("b", 10, 10, aggregate_deductible=4, aggregate_limit=15, share=0.9),
    layer("c", 25, 5, reinstatements=[1.0]),
    layer("d", 30, 10, aggregate_limit=12),
    layer("e", 40, 20, aggregate_deductible=9),
]


def line(name, count, claims, **more):
    size = simval.Discrete(values=list(claims), probabilities=list(claims.values()))
    return simval.Line(name=name, count=count, size=size, **more)


def assert_solved(lines, treaties, references, **more):
    solution = simval.solve(simval.Model(lines=lines, treaties=treaties, **more))
    for view in ("net", "ceded"):
        laws = [(w, by_states(own, treaties, view)) for w, own in references]
        amounts = np.concatenate([amounts for _, (amounts, _) in laws])
        masses = np.concatenate([w * masses for w, (_, masses) in laws])
        assert_same_law(solution[view], amounts, masses)
    return solution


def pmf(count, most=20):
    return count.pmf(np.arange(most)).tolist()


@pytest.mark.parametrize("claims", [ROUND, ODD], ids=["on a lattice", "off any"])
@pytest.mark.parametrize(
    "count",
    [
        simval.Poisson(mean=1.2),
        simval.Binomial(trials=6, probability=0.8),
        simval.DiscreteCount(values=[1, 2, 18], probabilities=[0.6, 0.39, 0.01]),
    ],
    ids=repr,
)
def test_five_layers_under_any_count(count, claims):
    assert_solved([line("x", count, claims)], TOWER, [(1.0, [("x", pmf(count), claims)])])


@pytest.mark.parametrize("only", [None, ["y"]], ids=["one tower", "a layer for one line"])
def test_lines_with_different_counts(only):
    counts = simval.Binomial(trials=3, probability=0.5), simval.NegativeBinomial(r=2, beta=0.1)
    own = zip("xy", counts, (ROUND, {8: 0.7, 33: 0.3}), strict=True)
    rows = [(name, count, claims) for name, count, claims in own]
    treaties = [TOWER[0], TOWER[1].replace(lines=only), *TOWER[2:4]]
    references = [(1.0, [(name, pmf(count), claims) for name, count, claims in rows])]
    solution = assert_solved([line(*row) for row in rows], treaties, references)
    assert solution["net"].route.method == "chain"


def test_a_count_factor_links_two_towers():
    treaties = [own.replace(lines=[name]) for own, name in zip(TOWER[:4], "xyxy", strict=True)]
    counts = {"x": lambda f: simval.Poisson(mean=0.3 * f)}
    counts["y"] = lambda f: simval.NegativeBinomial(r=3, beta=0.05 * f)
    claims = {12: 0.7, 47: 0.3}
    lines = [line(name, count(1), claims, count_factor="f") for name, count in counts.items()]
    references = [
        (weight, [(name, pmf(count(f)), claims) for name, count in counts.items()])
        for weight, f in ((0.8, 0.5), (0.2, 3.0))
    ]
    factor = simval.Discrete(values=[0.5, 3], probabilities=[0.8, 0.2])
    assert_solved(lines, treaties, references, factors={"f": factor})


def test_a_portfolio_of_likely_and_unlikely_claims():
    """Twelve rows in one band take De Pril's series, and the likely ones go singly."""
    amounts = [*range(9, 21), 3, 27, 27, 33, 48]
    chances = [*np.linspace(0.001, 0.04, 12), 0.5, 1.0, 0.3, 0.02, 0.6]
    rows = list(zip(amounts, chances, strict=True))
    portfolio = [{"policies": 2, "claim_probability": q, "amount": x} for x, q in rows]
    reference = [("x", stats.binom.pmf([0, 1, 2], 2, q).tolist(), {x: 1.0}) for x, q in rows]
    lines = [simval.Line(name="x", portfolio=portfolio)]
    assert_solved(lines, [TOWER[1].replace(attachment=8, limit=12), TOWER[2]], [(1.0, reference)])


def test_layers_that_overlap_are_axes():
    count = simval.Poisson(mean=0.8)
    treaties = [TOWER[1].replace(share=0.5), layer("f", 15, 10, reinstatements=[], share=0.4)]
    treaties.append(TOWER[3])
    references = [(1.0, [("x", pmf(count), ROUND)])]
    solution = assert_solved([line("x", count, ROUND)], treaties, references)
    layout = solvers_of(solution).plan("net").layout
    assert (layout.axes, len(layout.bands)) == (2, 1)


def test_few_outcomes_are_listed_however_many_layers_overlap():
    treaties = [layer(f"{i}", 2 + 4 * i, 25, aggregate_limit=30, share=0.15) for i in range(6)]
    count = simval.Binomial(trials=4, probability=0.4)
    assert_solved([line("x", count, ODD)], treaties, [(1.0, [("x", pmf(count), ODD)])])


def test_a_back_up_cover_that_takes_more_than_its_layer():
    """Together they recover more than the band holds, so its part of the net is negative."""
    treaties = [layer("a", 10, 10, aggregate_deductible=10)]
    treaties.append(layer("b", 10, 10, aggregate_deductible=40, aggregate_limit=20))
    count = simval.Poisson(mean=3)
    assert_solved([line("x", count, ODD)], treaties, [(1.0, [("x", pmf(count, 25), ODD)])])


def test_a_layer_that_no_claim_reaches_changes_no_chance_of_loss():
    """Its reinstatement would cost more than it recovers, so its part has a constant."""
    treaties = [
        layer("a", 10, 10, aggregate_limit=20, premium=2.0),
        layer("b", 50, 10, reinstatements=[2.0], premium=8.0),
    ]
    model = simval.Model(lines=[line("x", simval.Poisson(mean=1), ROUND)], treaties=treaties)
    solution = simval.solve(model)
    truth = solution["a"].sf(10)
    assert solution.evaluate("ceded", "chance_of_loss") == pytest.approx(truth, abs=1e-10)


def test_a_lattice_model_keeps_its_negative_masses():
    lines = [line("x", simval.FixedCount(value=2), ODD)]
    model = simval.Model(lines=lines, treaties=TOWER[1:3])
    net = simval.solve(model, span=2.5, discretization="two_moments")["net"]
    assert net._curve.atoms.masses.min() < 0
    assert net._curve.atoms.total == pytest.approx(1, abs=1e-12)
