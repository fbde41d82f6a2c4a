"""Coverage is summed over every outcome, so nothing here is random."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from simval.validation import intervals

ALPHAS = pytest.mark.parametrize("alpha", [0.2, 1e-5])


@ALPHAS
@pytest.mark.parametrize("years", [1, 7, 300])
def test_the_binomial_interval_covers_every_probability(years, alpha):
    counts = np.arange(years + 1)
    low, high = np.array([intervals.clopper_pearson(k, years, alpha) for k in counts]).T
    # Coverage is least just outside an end.
    chances = np.concatenate([[0, 1], low[1:] * (1 - 1e-9), high[:-1] + 1e-9 * (1 - high[:-1])])
    chances = chances[:, None]
    missed = (stats.binom.pmf(counts, years, chances) * ((chances < low) | (chances > high))).sum(1)
    assert 0.49 * alpha < missed.max() <= alpha


@ALPHAS
@pytest.mark.parametrize("years", [1, 50, 10**6, 10**11, 10**12])
@pytest.mark.parametrize("level", [0.5, 0.999])
def test_the_ranks_cover_a_quantile_and_no_closer_ones_would(years, level, alpha):
    first, last = intervals.quantile_ranks(level, level, years, alpha)
    below = stats.binom(years, level)
    assert below.cdf(first - 1) <= alpha / 2 <= below.cdf(first)
    assert below.sf(last - 1) <= alpha / 2 < below.sf(last - 2)


@ALPHAS
@pytest.mark.parametrize("years", [10, 1000, 100_000])
def test_the_band_against_kolmogorovs_exact_law(years, alpha):
    missed = stats.kstwo.sf(intervals.dkw_band(years, alpha), years)
    assert (years >= 1000) * 0.9 * alpha <= missed <= alpha


@ALPHAS
@pytest.mark.parametrize("years", [1, 100, 10**6])
@pytest.mark.parametrize("chance", [1e-7, 1e-3, 0.5])
def test_bernsteins_interval_covers_a_rare_total_loss(years, chance, alpha):
    width = intervals.bernstein(chance * (1 - chance), 1 - chance, years, alpha)
    losses = stats.binom(years, chance)
    assert losses.sf(years * (chance + width)) + losses.cdf(years * (chance - width)) <= alpha


@pytest.mark.parametrize("chance", [0, 1e-6, 0.01, 0.5])
def test_a_detectable_error_in_a_probability_is_caught_99_times_in_100(chance):
    years, alpha = 2000, 1e-5
    counts = np.arange(years + 1)
    low = np.array([intervals.clopper_pearson(k, years, alpha)[0] for k in counts])
    truth = chance + intervals.detectable_probability(chance, years, alpha)
    assert stats.binom.pmf(counts[low > chance], years, truth).sum() == pytest.approx(0.99)


def at_most(count, years, chance):
    """The binomial distribution function, summed term by term in 40 digits."""
    with mpmath.workdps(40):
        chance = mpmath.mpf(chance)
        term = total = (1 - chance) ** years
        for k in range(count):
            term *= (years - k) * chance / ((k + 1) * (1 - chance))
            total += term
        return float(total), float(1 - total)


# scipy's own inverse is wrong where a shape is exactly 1000.
@pytest.mark.parametrize("years", [10**5, 150_000_000, 10**9, 10**10, 10**12])
@pytest.mark.parametrize("count", [1, 30, 998, 999, 1000, 1001])
def test_the_binomial_interval_of_a_long_run_against_the_sum(count, years):
    low, high = intervals.clopper_pearson(count, years, 2e-5)
    assert at_most(count - 1, years, low)[1] == pytest.approx(1e-5, rel=1e-6)
    assert at_most(count, years, high)[0] == pytest.approx(1e-5, rel=1e-6)
    # Near one, a chance has too few digits left for the same comparison.
    mirrored = intervals.clopper_pearson(years - count, years, 2e-5)
    assert mirrored == pytest.approx((1 - high, 1 - low), rel=0, abs=1e-6 * high + 1e-15)


@pytest.mark.parametrize("years", [10**9, 10**12])
@pytest.mark.parametrize("share", [0.001, 0.5, 0.9])
def test_the_binomial_interval_of_a_large_count_is_the_normal_one(share, years):
    width = stats.norm.isf(1e-5) * np.sqrt(share * (1 - share) / years)
    low, high = intervals.clopper_pearson(round(share * years), years, 2e-5)
    assert (share - low, high - share) == pytest.approx((width, width), rel=5e-3)


@pytest.mark.parametrize("years", [10**9, 10**10, 10**12])
def test_a_detectable_error_in_a_long_run_against_poissons_law(years):
    # These means put the greatest count that passes on either side of 1000.
    for mean in np.arange(866.0, 873.0, 0.5):
        truth = mean + years * intervals.detectable_probability(mean / years, years, 2e-5)
        assert stats.poisson.sf(stats.poisson.isf(1e-5, mean), truth) == pytest.approx(0.99)
