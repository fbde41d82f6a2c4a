"""Histograms against numpy's searchsorted, and marks against runs counted by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simval.errors import ModelError
from simval.simulation import Bins, Histogram
from simval.simulation.histogram import MOST_MARKS

EDGES = np.array([0.0, 1.0])


def repeated_share(histogram):
    return 1 - np.unique(histogram.marks).size / histogram.marks.size


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 9, 1000, 60_000])
def test_tallies_are_numpys(size):
    rng = np.random.default_rng(size)
    edges = np.sort(rng.normal(size=size))
    amounts = np.concatenate([rng.normal(size=70_001), edges, np.nextafter(edges, 9), [-9, 9]])
    histogram = Histogram.of(Bins(edges), amounts)

    places = np.searchsorted(edges, amounts)
    assert np.array_equal(histogram.counts, np.bincount(places))
    excess = amounts - histogram.origins[places]
    for power in (1, 2, 3):
        sums = np.bincount(places, excess**power)
        np.testing.assert_allclose(histogram.powers[:, power - 1], sums, rtol=1e-11)
    ordered, ends = np.sort(amounts), np.cumsum(histogram.counts)
    assert np.array_equal(histogram.greatest, ordered[ends - 1])
    assert np.array_equal(histogram.least, ordered[ends - histogram.counts])


def test_amounts_that_are_not_finite_or_not_plain_floats():
    histogram = Histogram.of(Bins(EDGES), np.array([np.nan, np.inf, -np.inf, -0.0, np.nan]))
    assert (histogram.counts.tolist(), histogram.undefined, histogram.years) == ([2, 0, 1], 2, 5)
    assert (histogram.least[0], histogram.greatest[2]) == (-np.inf, np.inf)
    assert Histogram.of(Bins([0, 1]), np.arange(8)[::2]).counts.tolist() == [1, 0, 3]
    assert Histogram.of(Bins(EDGES, 3, 1.0), np.empty(0)).years == 0


@given(
    amounts=st.lists(st.sampled_from([0.0, -0.0, 1.0, 2.0, 3.0]), min_size=20, max_size=60),
    cuts=st.lists(st.integers(0, 60), max_size=30),
    run=st.integers(1, 8),
)
def test_every_run_is_marked_wherever_the_years_are_cut(amounts, cuts, run):
    bins, paying = Bins(EDGES, run, 1.0), [x for x in amounts if x]
    runs = [tuple(paying[i : i + run]) for i in range(len(paying) - run + 1)]
    whole, added, extended = (Histogram.empty(bins) for _ in range(3))
    whole.extend(np.array(amounts))
    assert (whole.marks.size, np.unique(whole.marks).size) == (len(runs), len(set(runs)))
    for piece in np.split(np.array(amounts), sorted(cuts)):
        added.add(Histogram.of(bins, piece))
        extended.extend(piece)
    for name in ("counts", "powers", "least", "greatest", "marks", "head", "tail"):
        assert np.array_equal(getattr(added, name), getattr(whole, name))
        assert np.array_equal(getattr(extended, name), getattr(whole, name))


@pytest.mark.parametrize(("run", "values"), [(1, 2**53), (6, 10**4), (512, 2)])
def test_years_pasted_twice_are_found_and_honest_ones_are_not(run, values):
    years = 1.0 + np.random.default_rng(run).integers(values, size=100_000)
    honest = Histogram.of(Bins(EDGES, run, 0.02), years)
    # Six standard deviations of a binomial count.
    assert honest.marks.size == pytest.approx(2000, abs=6 * 2000**0.5)
    assert repeated_share(honest) == 0
    pasted = Histogram.of(honest.bins, np.tile(years, 2))
    assert pasted.marks.size - np.unique(pasted.marks).size == honest.marks.size


def test_a_full_list_of_marks_still_sees_late_repeats():
    years = np.random.default_rng(1).random(MOST_MARKS + 1000)
    histogram = Histogram.of(Bins(EDGES, 2, 1.0), np.tile(years, 2))
    assert histogram.marks.size == MOST_MARKS
    assert repeated_share(histogram) == pytest.approx(0.5, abs=2 / MOST_MARKS)


@pytest.mark.parametrize(
    ("bins", "key"),
    [
        *((Bins(e), "edges") for e in ([], [1, 1], [2, 1], [np.nan], [0, np.inf], [[0, 1]])),
        (Bins(EDGES, -1), "run"),
        (Bins(EDGES, 2, 1.5), "marked"),
    ],
)
def test_bad_bins_are_refused(bins, key):
    with pytest.raises(ModelError, match=f"^{key}: must"):
        Histogram.of(bins, np.ones(3))
