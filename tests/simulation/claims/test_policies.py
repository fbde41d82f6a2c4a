import numpy as np
import pytest
from scipy import stats

import simval
from simval.simulation.claims.counts import policy_count_table


def line(count, **keys):
    terms = simval.Terms(aggregate_limit=5)
    return simval.Line(name="a", count=count, size=simval.Exponential(mean=1), terms=terms, **keys)


@pytest.mark.parametrize(("r", "beta"), [(10, 0.12), (0.01, 256), (1e5, 0.0025), (16, 16)])
def test_a_policys_table_holds_the_negative_binomial_law(r, beta):
    shift, thresholds, outcomes = policy_count_table(line(simval.NegativeBinomial(r=r, beta=beta)))
    own = thresholds.astype(float)
    words = np.column_stack([own, 2.0 ** int(shift) - own]).ravel()
    masses, law = np.bincount(outcomes, words) / 2.0**64, stats.nbinom(r, 1 / (1 + beta))
    np.testing.assert_allclose(masses, law.pmf(np.arange(masses.size)), rtol=1e-8, atol=1e-15)
    assert law.sf(masses.size - 1) < 1e-17


@pytest.mark.parametrize("mean", [0.1, 2], ids=["claimants alone", "every policy"])
def test_fewer_years_are_the_first_of_more(mean):
    model = simval.Model(lines=[line(simval.Poisson(mean=mean), policies=700)])
    few, more = (simval.simulate(model, years=n, workers=1)["gross"] for n in (150, 1200))
    assert few.tolist() == more[:150].tolist()
