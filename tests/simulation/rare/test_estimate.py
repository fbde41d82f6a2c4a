import math

import numpy as np
import pytest
from scipy import optimize, stats

from simval import distributions as laws
from simval.errors import ModelError
from simval.model import ExcessOfLoss, Line, Model, QuotaShare, StopLoss, Surplus, Terms
from simval.simulation.rare import FarTail, OutOfReach, estimate

# The chance that any one interval here misses.
ALPHA = 1e-6
N = np.arange(1, 1500)
EXPONENTIAL = laws.Exponential(mean=1)
LEVY = laws.InverseGamma(shape=0.5, scale=0.5)


def line(count=3, size=EXPONENTIAL, name="line", **keys):
    count = laws.Poisson(mean=count) if np.isscalar(count) else count
    return Line(name=name, count=count, size=size, **keys)


def book(*treaties, **keys):
    return Model(lines=[line(**keys)], treaties=treaties)


def gamma_sum(count, shape=1.0, scale=1.0):
    return lambda x: count.pmf(N) @ stats.gamma.sf(x / scale, shape * N)


def assert_covers(model, view, survival, chance=1e-8, **settings):
    def excess(log_amount):
        return survival(math.exp(log_amount)) - chance

    amount = math.exp(optimize.brentq(excess, -5, 60))
    found = FarTail(model, view).estimate(amount, **{"alpha": ALPHA} | settings)
    assert found.low <= survival(amount) <= found.high
    assert found.high <= (1 + settings.get("precision", 0.05)) * found.value
    return found


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"count": 20}, stats.poisson(20)),
        ({"count": 0.5, "policies": 4}, stats.poisson(2)),
        ({"count": laws.Geometric(mean=1)}, stats.nbinom(1, 0.5)),
        ({"count": laws.Binomial(trials=6, probability=0.9)}, stats.binom(6, 0.9)),
        ({"count": laws.FixedCount(value=4)}, stats.binom(4, 1)),
        ({"count": laws.Poisson(mean=laws.Gamma(shape=4, scale=1 / 3))}, stats.nbinom(4, 0.75)),
    ],
)
def test_light_tails_against_sums_of_gamma_laws(keys, count):
    model = book(size=laws.Gamma(shape=0.5, scale=2), **keys)
    assert_covers(model, "gross", gamma_sum(count, 0.5, 2))


@pytest.mark.parametrize("chance", [1e-2, 1e-8])
@pytest.mark.parametrize(
    ("count", "reference"),
    [
        (laws.NegativeBinomial(r=2, beta=3), stats.nbinom(2, 0.25)),
        (laws.FixedCount(value=5), stats.binom(5, 1)),
    ],
)
def test_heavy_tails_against_the_stable_levy_law(count, reference, chance):
    def survival(x):
        return reference.pmf(N) @ stats.levy.sf(x / N**2)

    found = assert_covers(book(count=count, size=LEVY), "gross", survival, chance, precision=0.005)
    assert found.method.startswith("Asmussen-Kroese")


def test_the_largest_claim_may_come_from_any_line():
    lines = [
        line(2, LEVY, "a"),
        line(laws.Binomial(trials=3, probability=0.5), LEVY.scaled(4), "b"),
    ]
    first, second = np.meshgrid(np.arange(40), np.arange(4))
    chances = (stats.poisson.pmf(first, 2) * stats.binom.pmf(second, 3, 0.5)).ravel()[1:]
    scales = (first + 2 * second).ravel()[1:] ** 2
    for chance in (0.05, 1e-8):
        assert_covers(
            Model(lines=lines), "gross", lambda x: chances @ stats.levy.sf(x / scales), chance,
            precision=0.01,
        )  # fmt: skip


def test_light_tails_are_tilted_without_bias():
    found = assert_covers(book(), "gross", gamma_sum(stats.poisson(3)), precision=0.01)
    assert found.method == "exponential tilting"


@pytest.mark.parametrize(
    ("model", "view", "rate", "scale"),
    [
        (book(terms=Terms(inflation=1, deductible=4, coinsurance=0.5)), "line", 3 / math.e**2, 1),
        (book(ExcessOfLoss(name="xl", attachment=9, share=0.5)), "ceded", 3 / math.e**9, 0.5),
        (book(QuotaShare(name="qs", share=0.3)), "net", 3, 0.7),
        (book(Surplus(name="s", retention=10), sum_insured=50), "s", 3, 0.8),
        (
            book(
                QuotaShare(name="qs", share=0.5, priority=1),
                ExcessOfLoss(name="xl", attachment=1, priority=2),
            ),
            "xl", 3 / math.e**2, 0.5,
        ),
    ],
)  # fmt: skip
def test_terms_and_treaties_keep_claims_exponential(model, view, rate, scale):
    assert_covers(model, view, gamma_sum(stats.poisson(rate), scale=scale))


def test_annual_terms_move_the_threshold():
    survival = gamma_sum(stats.poisson(3))
    model = book(StopLoss(name="sl", attachment=5, limit=10, share=0.5))
    assert_covers(model, "net", lambda x: survival(x + 5))
    assert_covers(model, "sl", lambda x: survival(2 * x + 5), chance=survival(14))
    assert FarTail(model, "sl").estimate(5.0).high < 1e-15
    layer = book(ExcessOfLoss(name="xl", attachment=1, aggregate_deductible=3))
    assert_covers(layer, "xl", lambda x: gamma_sum(stats.poisson(3 / math.e))(x + 3))


def test_a_corridor_moves_the_threshold_past_itself():
    survival = gamma_sum(stats.poisson(3))
    model = book(StopLoss(name="sl", attachment=5, limit=10, loss_corridor=[2, 6]))
    assert_covers(model, "sl", lambda x: survival(x + 9), chance=survival(14))
    assert_covers(model, "net", lambda x: survival(x + 2), chance=survival(9))
    layer = book(ExcessOfLoss(name="xl", attachment=1, loss_corridor=[1, 3]))
    assert_covers(layer, "xl", lambda x: gamma_sum(stats.poisson(3 / math.e))(x + 2))


def test_ties_for_the_largest_claim():
    model = book(count=0.2, size=laws.SinglePareto(shape=1, minimum=10), terms=Terms(limit=10))
    for claims in (0, 1, 5):
        found = FarTail(model, "gross").estimate(10 * claims + 1, alpha=ALPHA)
        assert found.low <= stats.poisson.sf(claims, 0.2) <= found.high


def test_a_portfolio_against_its_convolution():
    rows = [(1, 0.01 * k, k) for k in range(1, 20)] + [(30, 0.02, 3), (2, 1.0, 1), (5, 0.0, 9)]
    masses = np.ones(1)
    for policies, chance, amount in rows:
        for _ in range(policies):
            masses = np.convolve(masses, np.r_[1 - chance, np.zeros(amount - 1), chance])
    portfolio = [
        dict(zip(("policies", "claim_probability", "amount"), r, strict=True)) for r in rows
    ]
    tail = FarTail(Model(lines=[Line(name="lives", portfolio=portfolio)]), "gross")
    found = tail.estimate(150.5, alpha=ALPHA)
    assert found.low <= masses[151:].sum() <= found.high < 1e-7


def test_a_portfolio_with_random_sizes_and_its_own_terms():
    portfolio = [
        {"policies": 9, "claim_probability": 0.1},
        {"policies": 5, "claim_probability": 0.1 * math.e, "terms": Terms(deductible=1)},
    ]
    model = Model(lines=[Line(name="homes", portfolio=portfolio, size=EXPONENTIAL)])
    assert_covers(model, "gross", gamma_sum(stats.binom(14, 0.1)))


def test_a_bounded_total_close_to_its_top():
    model = book(count=laws.FixedCount(value=2), size=laws.Uniform(low=0, high=1))
    assert_covers(model, "gross", lambda x: max(2 - x, 0) ** 2 / 2)
    assert FarTail(model, "gross").estimate(2.0001).value == 0


def test_a_count_factor_of_one_line_and_of_two():
    lines = [line(name=name, count_factor="weather") for name in "ab"]
    model = Model(factors={"weather": laws.Gamma(shape=6, scale=1 / 6)}, lines=lines)
    assert_covers(model, "a", gamma_sum(stats.nbinom(6, 2 / 3)))
    with pytest.raises(OutOfReach, match="shared factor"):
        FarTail(model, "gross")


def test_intervals_cover_as_often_as_they_say():
    tail, truth = FarTail(book(), "gross"), gamma_sum(stats.poisson(3))(30.0)
    runs = [tail.estimate(30.0, seed=seed, alpha=0.2, precision=0.3) for seed in range(100)]
    assert sum(not run.low <= truth <= run.high for run in runs) <= stats.binom.isf(ALPHA, 100, 0.2)
    squares = sum(((run.value - truth) / run.standard_error) ** 2 for run in runs)
    assert stats.chi2.ppf(ALPHA, 100) < squares < stats.chi2.isf(ALPHA, 100)


def test_the_seed_alone_decides():
    first = FarTail(book(), "gross").estimate(30.0, seed=7)
    tail = FarTail(book().replace(simulation={"workers": 2}), "gross")
    assert tail.estimate(30.0, seed=8) != first
    assert tail.estimate(30.0, seed=7) == first


@pytest.mark.parametrize(
    ("model", "view", "reason"),
    [
        (book(ExcessOfLoss(name="xl", attachment=1, aggregate_limit=5)), "net", "annual terms"),
        (
            book(size=laws.Exponential(mean=EXPONENTIAL), parameter_risk="homogeneous"),
            "gross", "links the sizes",
        ),
        (book(count=1e9), "gross", "ranges too widely"),
        (book(count=1e6), "gross", "too many claims"),
    ],
)  # fmt: skip
def test_what_is_out_of_reach_says_why(model, view, reason):
    with pytest.raises(OutOfReach, match=reason):
        FarTail(model, view).estimate(1.008e6)


def test_the_work_limit_holds(monkeypatch):
    monkeypatch.setattr(estimate, "WORK_LIMIT", 1e5)
    with pytest.raises(OutOfReach, match="does not reach 5%"):
        FarTail(book(), "gross").estimate(30.0)


def test_uneven_weights_give_no_interval(monkeypatch):
    # Tilting aims at two claims, and the three that pass are a million times rarer.
    monkeypatch.setattr(estimate, "WORK_LIMIT", 1e6)
    with pytest.raises(OutOfReach, match="too uneven"):
        FarTail(book(count=1e-5, size=laws.Fixed(value=1)), "gross").estimate(2 + 1e-9)


@pytest.mark.parametrize(
    "wrong", [{"amount": math.nan}, {"alpha": 0}, {"precision": 0}, {"seed": -1}]
)
def test_bad_arguments(wrong):
    with pytest.raises(ModelError, match="positive amount"):
        FarTail(book(), "gross").estimate(**{"amount": 30.0} | wrong)
