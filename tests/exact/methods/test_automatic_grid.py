"""With no span, figures meet the tolerance, and their error estimates cover the truth."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simval
from tests.exact.references import GammaSums, gross, levy_sums_sf, one_line

LEVELS = np.array([0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999])


def assert_meets_tolerance(total, truth, tolerance=1e-4):
    paying = total.sf(0)
    amounts = total.quantile(1 - paying * (1 - LEVELS))
    np.testing.assert_allclose(truth.sf(amounts), paying * (1 - LEVELS), rtol=tolerance)
    np.testing.assert_allclose(total.stop_loss(amounts), truth.stop_loss(amounts), rtol=tolerance)
    values, errors = total._with_error("sf", amounts)
    assert (np.abs(values - truth.sf(amounts)) <= errors + 1e-9 * values).all()


@settings(max_examples=40)
@given(st.floats(-3, 6), st.sampled_from([0.2, 0.5, 1, 2.5, 30]), st.sampled_from([1e-3, 1, 7e5]))
@pytest.mark.slow
def test_poisson_counts_up_to_a_million_of_gamma_claims(log_mean, shape, scale):
    total = gross(simval.Poisson(mean=10**log_mean), simval.Gamma(shape=shape, scale=scale))
    assert total.route.method == "fft"
    assert_meets_tolerance(total, GammaSums(stats.poisson(10**log_mean), shape, scale))


@pytest.mark.parametrize("method", ["fft", "panjer", "analytic"])
def test_each_method_solves_the_model_as_written(method):
    total = gross(
        simval.NegativeBinomial(r=2.5, beta=2), simval.Gamma(shape=2, scale=1), method=method
    )
    assert total.route.method == method
    assert_meets_tolerance(total, GammaSums(stats.nbinom(2.5, 1 / 3), 2))


def test_a_tighter_tolerance_is_met():
    total = gross(simval.Poisson(mean=20), simval.Gamma(shape=1.5, scale=1), tolerance=1e-7)
    assert_meets_tolerance(total, GammaSums(stats.poisson(20), 1.5), 1e-7)


@pytest.mark.parametrize("mean", [0.1, 30, 1e4])
def test_a_light_tail_keeps_three_digits_to_one_in_a_hundred_million(mean):
    total = gross(simval.Poisson(mean=mean), simval.Exponential(mean=1))
    amount = total.quantile([1 - 1e-8])
    assert GammaSums(stats.poisson(mean), 1).sf(amount) == pytest.approx(1e-8, rel=1e-3)


@pytest.mark.parametrize("mean", [0.5, 100, 1e6])
def test_a_tail_with_no_mean(mean):
    total = gross(simval.Poisson(mean=mean), simval.InverseGamma(shape=0.5, scale=0.5))
    chances = total.sf(0) * (1 - LEVELS)
    np.testing.assert_allclose(levy_sums_sf(mean, total.quantile(1 - chances)), chances, rtol=1e-4)
    assert total.mean() == total.tvar(0.9) == total.stop_loss(1e9) == math.inf
    assert math.isnan(total.skewness())


def test_a_published_heavy_tailed_quantile():
    """Shevchenko (2010), Calculation of aggregate loss distributions: 5853.1."""
    total = gross(simval.Poisson(mean=100), simval.Lognormal(mu=0, sigma=2))
    assert total.quantile(0.999) == pytest.approx(5853.1, rel=1e-4)


@pytest.mark.parametrize(("mean", "shape"), [(50, 1e4), (2000, 1e5)])
def test_claims_so_alike_that_the_total_ripples(mean, shape):
    total = gross(simval.Poisson(mean=mean), simval.Gamma(shape=shape, scale=1 / shape))
    amounts = mean + np.linspace(0, 3, 25)
    truth = GammaSums(stats.poisson(mean), shape, 1 / shape).sf(amounts)
    np.testing.assert_allclose(total.sf(amounts), truth, rtol=1e-4)


def test_atoms_at_multiples_of_a_limit_are_exact():
    terms = simval.Terms(deductible=1, limit=math.e)
    model = one_line(simval.Poisson(mean=3), simval.Exponential(mean=2), terms=terms)
    paying, whole = 3 * math.exp(-1 / 2), 3 * math.exp(-(1 + math.e) / 2)
    truth = [math.exp(-paying) * whole**n / math.factorial(n) for n in range(4)]
    found = simval.solve(model)["gross"].pmf(math.e * np.arange(4))
    np.testing.assert_allclose(found, truth, rtol=1e-11)


def test_a_remote_layer_is_solved_as_well_as_a_busy_one():
    layer = simval.ExcessOfLoss(name="xl", attachment=25)
    solution = simval.solve(one_line(simval.Poisson(mean=1e4), simval.Exponential(mean=1), [layer]))
    truth, amounts = GammaSums(stats.poisson(1e4 * math.exp(-25)), 1), np.array([0, 1, 5, 9.0])
    np.testing.assert_allclose(solution["xl"].sf(amounts), truth.sf(amounts), rtol=1e-4)


def test_a_tolerance_that_is_out_of_reach_is_reported():
    total = gross(simval.Poisson(mean=20), simval.Exponential(mean=1), tolerance=1e-9, points=256)
    assert total.reached > 1e-9
    with pytest.warns(simval.AccuracyWarning, match="may be wrong by"):
        total.quantile(0.99)
