"""The numbers of claims that the chain counts."""

import numpy as np
import pytest
from scipy import stats

import simval
from simval.exact.aggregate.individual.count import ClaimCount
from simval.exact.chain.counts import counted_jointly, counted_pmf

COUNTS = [
    simval.Poisson(mean=3),
    simval.NegativeBinomial(r=1.5, beta=2),
    simval.Binomial(trials=7, probability=0.9),
    simval.Binomial(trials=7, probability=0.45),
    simval.Poisson(mean=2, p0=0.4),
    # Gaps, past which a short FFT would wrap these around unnoticed.
    simval.DiscreteCount(values=[1, 2, 50], probabilities=[0.6, 0.39, 0.01]),
    simval.CompoundCount(primary=simval.Poisson(mean=0.1), secondary=simval.FixedCount(value=16)),
]


@pytest.mark.parametrize("count", COUNTS, ids=repr)
@pytest.mark.parametrize(("reach", "below"), [(1.0, 0.0), (0.3, 0.5 + 0.2j)])
def test_against_a_sum_over_the_count(count, reach, below):
    n = np.arange(400)
    pmf = counted_pmf(count, reach)
    m = np.arange(pmf.size)[:, None]
    thinned = stats.binom.pmf(m, n, reach) * count.pmf(n)
    np.testing.assert_allclose(pmf, thinned.sum(axis=1), atol=1e-14)
    assert pmf.sum() == pytest.approx(1, abs=1e-13)
    others = (below / (1 - reach) if reach < 1 else 1.0) ** np.maximum(n - m, 0)
    found = counted_jointly(count, np.array([below], complex), reach, pmf.size, pmf.size - 1)
    np.testing.assert_allclose(found[:, 0], (thinned * others).sum(axis=1), atol=1e-13)


@pytest.mark.parametrize("likeliest", [0.25, 0.7])
def test_unlike_policies_against_the_product_of_their_polynomials(likeliest):
    count = ClaimCount(np.array([40.0, 1, 3]), np.array([0.01, 0.1, likeliest]))
    reach, below, truth = 0.3, -0.6 + 0.2j, np.polynomial.Polynomial([1])
    for n, p in zip(count.policies, count.probability, strict=True):
        truth *= np.polynomial.Polynomial([1 - p + p * below, p * reach]) ** int(n)
    found = counted_jointly(count, np.array([below]), reach, 20, 12)
    np.testing.assert_allclose(found[:13, 0], truth.coef[:13], atol=1e-15)
