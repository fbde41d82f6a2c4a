"""Annual terms on each policy, against enumeration and a closed form."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simval
from simval.exact.solvers import policy_years
from tests.exact.references import GammaSums, one_line
from tests.model.strategies import annual_lines, programmes
from tests.simulation.plain_reading import decimal, policy_year, year


@st.composite
def small_models(draw):
    unit = draw(st.sampled_from([1, 0.1]))
    lines = [draw(annual_lines("a", unit))]
    return simval.Model(lines=lines, treaties=draw(programmes(lines, unit, most_treaties=2)))


def enumerated(model):
    """For each view, the probability of each amount."""
    (line,), one = model.lines, defaultdict(float)
    trials = [(0, 0.6), *zip(line.size.atoms.values, 0.4 * line.size.atoms.masses, strict=True)]
    for outcome in itertools.product(trials, repeat=line.count.trials):
        losses, chances = zip(*outcome, strict=True)
        one[policy_year(line.terms, losses)] += math.prod(chances)
    laws = {view: defaultdict(float) for view in model.views}
    for years in itertools.product(one, repeat=line.policies):
        claims = [(line.name, paid, decimal(line.sum_insured)) for paid in years]
        for view, total in year(model, claims).items():
            laws[view][round(float(total), 13)] += math.prod(one[paid] for paid in years)
    return {view: np.array(sorted(law.items())).T for view, law in laws.items()}


@settings(max_examples=6)
@given(small_models())
def test_both_sides_equal_enumeration(model):
    solution, sample = simval.solve(model), simval.simulate(model, years=20_000, workers=1)
    # Dvoretzky, Kiefer and Wolfowitz's band, at a chance of 1e-9 for each view.
    band = math.sqrt(math.log(2e9) / 2 / 20_000)
    for view, (amounts, masses) in enumerated(model).items():
        exact = solution[view]._with_error("cdf", amounts + 1e-12)[0]
        np.testing.assert_allclose(exact, np.cumsum(masses), atol=1e-11, err_msg=view)
        simulated = (sample[view][:, None] <= amounts + 1e-12).mean(axis=0)
        np.testing.assert_allclose(simulated, np.cumsum(masses), atol=band, err_msg=view)


def geometric_book(policies, deductible, beta=3, **keys):
    terms = simval.Terms(aggregate_deductible=deductible)
    count, size = simval.Geometric(mean=beta), keys.pop("size", simval.Exponential(mean=1))
    return one_line(count, size, policies=policies, terms=terms, **keys)


def reaching(deductible, beta=3):
    """Such a policy's total is nothing, or exponential with the mean 1 + beta; so is its excess."""
    return beta / (1 + beta) * math.exp(-deductible / (1 + beta))


def assert_within_errors(solution, sf):
    amounts = solution["gross"].quantile(1 - sf([0.0])[0] * np.array([0.9, 0.5, 0.01, 1e-4]))
    found, errors = solution["gross"]._with_error("sf", amounts)
    assert (np.abs(found - sf(amounts)) <= errors).all()
    return np.abs(found / sf(amounts) - 1).max(), (errors / found).max()


@pytest.mark.parametrize(("policies", "deductible"), [(1, 2), (30, 2), (100_000, 2), (300, 40)])
def test_an_aggregate_deductible_against_its_closed_form(policies, deductible):
    claiming = stats.binom(policies, reaching(deductible))
    solution, truth = simval.solve(geometric_book(policies, deductible)), GammaSums(claiming, 1, 4)
    assert assert_within_errors(solution, truth.sf)[1] < 1e-4
    moments = {"mean": 4 * claiming.mean(), "variance": 16 * (claiming.mean() + claiming.var())}
    for name, value in moments.items():
        assert abs(solution.evaluate("gross", name) - value) <= solution.error("gross", name)


@pytest.mark.slow
@pytest.mark.parametrize("policies", [1, 30])
def test_bounds_are_proven_for_one_policy_alone(policies):
    bounds = simval.solve(geometric_book(policies, 2)).bounds("gross", "sf", 2 * policies)
    truth = GammaSums(stats.binom(policies, reaching(2)), 1, 4).sf([2 * policies])[0]
    assert bounds[0] <= truth <= bounds[1] < bounds[0] + 1e-3
    assert bounds.proven == (policies == 1)


@pytest.mark.filterwarnings("ignore::simval.AccuracyWarning")
def test_the_error_of_a_poorly_solved_year_is_published(monkeypatch):
    monkeypatch.setattr(policy_years, "policy_year_tolerance", lambda *_: 0.03)
    truth = GammaSums(stats.binom(100_000, reaching(2)), 1, 4)
    solution = simval.solve(geometric_book(100_000, 2))
    assert assert_within_errors(solution, truth.sf)[0] > 1e-4
    with pytest.warns(simval.AccuracyWarning):
        solution["gross"].sf(solution["gross"].quantile(0.9999))


def two(first, second):
    return simval.Discrete(values=[first, second], probabilities=[0.5, 0.5])


def shared_scale(x):
    """Losses of twice the size meet half the deductible."""
    sums = (GammaSums(stats.binom(10, reaching(2 / f)), 1, 4 * f) for f in (1, 2))
    return sum(own.sf(x) for own in sums) / 2


def shared_count(x):
    return sum(GammaSums(stats.binom(10, reaching(2, b)), 1, 1 + b).sf(x) for b in (3, 6)) / 2


def with_factor(key):
    line = geometric_book(10, 2).lines[0].replace(**{key: "factor"})
    return simval.Model(lines=[line], factors={"factor": two(1, 2)})


SCALES = simval.Exponential(mean=two(1, 2))
SHARED = {
    "size factor": (with_factor("size_factor"), shared_scale),
    "count factor": (with_factor("count_factor"), shared_count),
    "size": (geometric_book(10, 2, size=SCALES, parameter_risk="homogeneous"), shared_scale),
    "count": (geometric_book(10, 2, two(3, 6), parameter_risk="homogeneous"), shared_count),
}


def assert_simulated_like(model, amounts, chances, years=40_000):
    above = simval.simulate(model, years=years, workers=1)["gross"][:, None] > amounts
    assert np.abs(above.mean(axis=0) - chances).max() < math.sqrt(math.log(2e9) / 2 / years)


@pytest.mark.parametrize(("model", "sf"), SHARED.values(), ids=SHARED)
def test_what_all_policies_share_is_drawn_once_a_year(model, sf):
    assert assert_within_errors(simval.solve(model), sf)[1] < 1e-4
    amounts = np.linspace(0, 100, 21)
    assert_simulated_like(model, amounts, sf(amounts))


@pytest.mark.parametrize("keys", [{"size": SCALES}, {"beta": two(3, 6)}], ids=["size", "count"])
def test_each_policy_may_draw_its_own_parameter(keys):
    model = geometric_book(10, 2, parameter_risk="heterogeneous", **keys)
    other = (reaching(1), 8) if "size" in keys else (reaching(2, 6), 7)
    mean, square = np.mean([(p * m, 2 * p * m**2) for p, m in [(reaching(2), 4), other]], axis=0)
    total, amounts = simval.solve(model)["gross"], np.linspace(0, 100, 21)
    assert (total.mean(), total.variance()) == pytest.approx((10 * mean, 10 * (square - mean**2)))
    assert_simulated_like(model, amounts, total.sf(amounts))


def test_policies_that_seldom_have_a_loss_are_simulated_without_visiting_each():
    amounts = np.linspace(0, 12, 13)
    truth = GammaSums(stats.binom(10**9, reaching(1, 1e-8)), 1, 1 + 1e-8)
    assert_simulated_like(geometric_book(10**9, 1, beta=1e-8), amounts, truth.sf(amounts))


def test_the_largest_claim_is_before_annual_terms_on_several():
    terms, cover = simval.Terms(aggregate_limit=3), simval.QuotaShare(name="quota", share=0.5)
    model = one_line(
        simval.Poisson(mean=1), simval.Fixed(value=5), [cover], policies=2, terms=terms
    )
    solution = simval.solve(model)
    assert solution.largest_claim_sf(4) == pytest.approx(1 - math.exp(-2))
    assert solution.treaty("quota").payments is None
    with pytest.raises(simval.ModelError, match="not one count of independent payments"):
        solution.claims("gross")


@pytest.mark.slow
def test_a_limit_on_policies_under_a_stop_loss_agrees():
    terms = simval.Terms(deductible=0.2, aggregate_deductible=1, aggregate_limit=9)
    cover = simval.StopLoss(name="cover", attachment=100, limit=30, loss_corridor=[5, 10])
    model = one_line(
        simval.Poisson(mean=3), simval.Lognormal(mu=0, sigma=1), [cover], policies=25, terms=terms
    )
    assert simval.validate(model, years=200_000, workers=1).verdict == "agree"


def test_two_continuous_factors_leave_it_simulated_only():
    line = geometric_book(10, 2).lines[0].replace(count_factor="a", size_factor="b")
    factors = dict.fromkeys("ab", simval.Gamma(mean=1, cv=0.1))
    result = simval.validate(simval.Model(lines=[line], factors=factors), years=2000, workers=1)
    assert result.verdict == "inconclusive"
    assert "simulated only" in result.reasons[0]
