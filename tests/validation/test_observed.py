import numpy as np
import pytest

from simval.simulation import Bins, Histogram
from simval.validation.observed import Observed

TOTALS = np.random.default_rng(1).exponential(2, 500).round(1)
EDGES = np.array([-1e-9, 0, 0.5, 1, 2.5, 4, 9])


@pytest.fixture(scope="module")
def observed():
    return Observed(Histogram.of(Bins(EDGES), TOTALS))


def test_counts_and_premiums_against_the_years_themselves(observed):
    excess = TOTALS[:, None] - EDGES
    assert observed.count_above(EDGES).tolist() == (excess > 0).sum(axis=0).tolist()
    assert observed.stop_losses() == pytest.approx(np.maximum(excess, 0).mean(axis=0))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("start", "cap"), [(0, 9), (1, 4), (2.5, 2.5)])
def test_capped_averages_against_the_years_themselves(observed, order, start, cap):
    wanted = np.mean((np.clip(TOTALS, start, cap) - 1.7) ** order)
    assert observed.average_power(1.7, order, start, cap) == pytest.approx(wanted)


def test_every_rank_is_enclosed(observed):
    least, _, most = np.array([observed.at_rank(rank) for rank in range(502)]).T
    ranked = np.concatenate([[-np.inf], np.sort(TOTALS), [np.inf]])
    assert ((least <= ranked) & (ranked <= most)).all()
