"""Coverage is summed over every outcome, so nothing here is random."""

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
@pytest.mark.parametrize("years", [1, 50, 10**6, 10**11])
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
