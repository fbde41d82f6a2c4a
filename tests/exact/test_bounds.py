"""`bounds` encloses truths in closed form, whatever the grid."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import simval
import simval.exact.solution
from tests.exact.references import GammaSums, levy_sums_sf, one_line

COUNTS = st.one_of(
    st.floats(-2, 4).map(lambda x: (simval.Poisson(mean=10**x), stats.poisson(10**x))),
    st.integers(1, 50).map(
        lambda n: (simval.Binomial(trials=n, probability=0.8), stats.binom(n, 0.8))
    ),
    st.floats(0.5, 9).map(lambda r: (simval.NegativeBinomial(r=r, beta=3), stats.nbinom(r, 0.25))),
)


@pytest.fixture(autouse=True, scope="module")
def _coarse_lattices():
    """The limits hold on a lattice of any size, and a coarse one is the sterner test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simval.exact.solution, "_BOUND_POINTS", 1 << 13)
        yield


def assert_encloses(limits, truth):
    low, high = limits
    slack = 1e-11 * np.abs(truth)
    assert np.all((low - slack <= truth) & (truth <= high + slack)), (low, truth, high)


def quantile_of(truth, level):
    if truth.sf([0])[0] <= 1 - level:
        return 0.0
    return optimize.brentq(
        lambda x: truth.sf([x])[0] - (1 - level), 0, 1e7, xtol=1e-300, maxiter=2000
    )


@given(
    COUNTS, st.sampled_from([0.3, 1, 4]), st.sampled_from([0.5, 0.9, 0.995, 0.9999]), st.booleans()
)
def test_gamma_claims(counts, shape, level, with_span):
    count, reference = counts
    truth = GammaSums(reference, shape, 1.3)
    model = one_line(count, simval.Gamma(shape=shape, scale=1.3))
    solution = simval.solve(model, span=2.0 if with_span else None)
    quantile = quantile_of(truth, level)
    amounts = quantile * np.array([0.5, 1, 1.2])
    assert_encloses(solution.bounds("gross", "quantile", level), quantile)
    assert_encloses(solution.bounds("gross", "sf", amounts), truth.sf(amounts))
    assert_encloses(solution.bounds("gross", "stop_loss", amounts), truth.stop_loss(amounts))
    shortfall = quantile + truth.stop_loss([quantile])[0] / (1 - level)
    assert_encloses(solution.bounds("gross", "tvar", level), shortfall)
    assert_encloses(solution.bounds("gross", "mean"), reference.mean() * shape * 1.3)


@given(st.floats(0.1, 300), st.floats(-1, 8))
@pytest.mark.slow
def test_claims_with_no_mean(mean, log_amount):
    model = one_line(simval.Poisson(mean=mean), simval.InverseGamma(shape=0.5, scale=0.5))
    solution, amount = simval.solve(model), mean**2 * 10**log_amount
    assert_encloses(solution.bounds("gross", "sf", [amount]), levy_sums_sf(mean, [amount]))
    assert solution.bounds("gross", "stop_loss", amount) == (math.inf, math.inf)


@given(st.floats(0.5, 40), st.floats(0, 6), st.floats(0, 5), st.floats(0.5, 8))
def test_a_layer_with_annual_terms(mean, attachment, deductible, limit):
    """What passes an attachment is exponential again."""
    layer = simval.ExcessOfLoss(
        name="xl", attachment=attachment, aggregate_deductible=deductible, aggregate_limit=limit
    )
    solution = simval.solve(
        one_line(simval.Poisson(mean=mean), simval.Exponential(mean=1), [layer])
    )
    truth = GammaSums(stats.poisson(mean * math.exp(-attachment)), 1)
    amounts = limit * np.array([0, 0.4, 0.9])
    premiums = truth.stop_loss(deductible + amounts) - truth.stop_loss([deductible + limit])
    assert_encloses(solution.bounds("xl", "sf", amounts), truth.sf(deductible + amounts))
    assert_encloses(solution.bounds("xl", "stop_loss", amounts), premiums)
    assert_encloses(solution.bounds("xl", "mean"), premiums[0])


@pytest.mark.slow
def test_limits_are_narrow_for_a_million_claims(monkeypatch):
    monkeypatch.setattr(simval.exact.solution, "_BOUND_POINTS", 1 << 18)
    solution = simval.solve(one_line(simval.Poisson(mean=1e6), simval.Exponential(mean=1)))
    low, high = solution.bounds("gross", "quantile", 0.995)
    assert_encloses((low, high), quantile_of(GammaSums(stats.poisson(1e6), 1), 0.995))
    # Hoeffding's bound at a chance of 1e-14, to either side, on a span of an eighth. Rounding
    # each claim down and up would give a million spans.
    assert high - low < 2 * math.sqrt(1.02e6 * math.log(2e14) / 2) / 8
