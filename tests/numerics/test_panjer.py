"""Each kernel of the recursion, against the same sums in logarithms or a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simval.numerics.convolution import BLOCK, SHORTEST_BLOCKED
from simval.numerics.panjer import monitored_panjer, panjer
from simval.numerics.work import Budget, TooMuchWork


def in_logarithms(a, c, log_start, f, points):
    """The recursion with every mass held as a logarithm, so that it needs no rescaling."""
    logs = np.full(points, -np.inf)
    logs[0] = log_start
    for k in range(1, points):
        j = np.arange(1, min(k, f.size - 1) + 1)
        top = logs[k - j].max()
        total = (f[j] * (a * (k - j) + c * j)) @ np.exp(logs[k - j] - top)
        logs[k] = top + np.log(total / k)
    return np.exp(logs)


@pytest.mark.parametrize("reach", [40, SHORTEST_BLOCKED + 7])
@pytest.mark.parametrize(("a", "c"), [(0, 3), (0, 1500), (0.5, 1e-9), (0.4, 600)])
def test_dense_kernels_keep_relative_accuracy_through_rescaling(a, c, reach):
    f = np.append(0, np.arange(1.0, reach + 1) ** -3)
    f /= f.sum()
    log_start = c / a * np.log1p(-a) if a else -c
    points = SHORTEST_BLOCKED + 5 * BLOCK + 1
    expected = in_logarithms(a, c, log_start, f, points)
    assert_allclose(panjer(a, c, log_start, f, points, Budget()), expected, rtol=1e-10, atol=1e-290)


def test_the_blocked_kernel_rescales_the_terms_it_has_added_ahead():
    """Claims of 1 and of 70, with a dense floor too thin to matter, add two Poisson counts."""
    f = np.full(SHORTEST_BLOCKED + 1, 1e-200)
    f[1], f[70] = 0.99, 0.01
    points = 5000
    ones, seventies = stats.poisson.pmf(np.arange(points), 2970), np.zeros(points)
    seventies[::70] = stats.poisson.pmf(np.arange(72), 30)
    expected = np.convolve(ones, seventies)[:points]
    assert_allclose(panjer(0, 3000, -3000, f, points, Budget()), expected, rtol=1e-10, atol=1e-190)


def test_sparse_claims_at_a_mean_that_underflows():
    f = np.eye(1, 21, 20)[0]
    total = panjer(0, 2000, -2000, f, 50_000, Budget())
    assert_allclose(total[::20], stats.poisson.pmf(np.arange(2500), 2000), rtol=1e-10, atol=1e-300)
    assert np.count_nonzero(total) == np.count_nonzero(total[::20])


def test_a_total_wholly_beyond_the_points_is_zero():
    assert not panjer(0, 1e300, -1e300, np.array([0, 1.0]), 100, Budget()).any()


def test_the_binomial_recursion_is_kept_only_while_it_is_stable():
    f, odds = np.array([0, 0.5, 0.3, 0.2]), 0.3 / 0.7
    arguments = (-odds, 100 * odds, 100 * np.log(0.7), f)
    expected = np.polynomial.polynomial.polypow([0.7, 0.15, 0.09, 0.06], 100)
    assert_allclose(monitored_panjer(*arguments, 110, Budget()), expected[:110], rtol=1e-12)
    assert monitored_panjer(*arguments, 301, Budget()) is None


def test_the_budget_is_spent_before_the_work():
    with pytest.raises(TooMuchWork):
        panjer(0, 1, -1, np.full(1 << 22, 2.0**-22), 1 << 22, Budget(1e9))
