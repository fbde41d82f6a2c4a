import numpy as np
import pytest

from simval.distributions import Exponential, FixedCount, Poisson
from simval.errors import ModelError
from simval.model import ExcessOfLoss, Line, Model
from simval.simulation import LARGEST_CLAIM, simulate

FIRE = Line(name="fire", count=Poisson(mean=2), size=Exponential(mean=1))
LAYER = ExcessOfLoss(name="layer", attachment=1)


def test_views_equal_by_construction_are_one_array():
    sample = simulate(Model(lines=[FIRE]), years=50)
    assert sample["gross"] is sample["net"] is sample["fire"]
    assert sample["ceded"].tolist() == [0] * 50

    sample = simulate(Model(lines=[FIRE, FIRE.replace(name="wind")], treaties=[LAYER]), years=50)
    assert sample["layer"] is sample["ceded"]
    assert len({id(sample[view]) for view in sample}) == 5


def test_totals_are_read_only():
    sample = simulate(Model(lines=[FIRE], treaties=[LAYER]), years=50)
    for view in sample.views:
        with pytest.raises(ValueError, match="read-only"):
            sample[view].sort()


def test_the_table_has_a_column_for_each_view():
    sample = simulate(Model(lines=[FIRE], treaties=[LAYER]), years=50, seed=4, workers=3)
    table = sample.to_polars()
    assert table.columns == ["gross", "net", "ceded", "fire", "layer"]
    assert all(np.array_equal(table[view], sample[view]) for view in sample)
    assert (sample.years, sample.seed, sample.workers) == (50, 4, 3)


def test_the_largest_claim_is_not_a_view():
    line = Line(name="fire", count=FixedCount(value=1), size=Exponential(mean=1))
    assert simulate(Model(lines=[line]), years=5).largest_claim is None
    sample = simulate(Model(lines=[line], treaties=[LAYER]), years=50)
    assert np.array_equal(sample.largest_claim, sample["gross"])
    assert not sample.largest_claim.flags.writeable
    assert LARGEST_CLAIM not in sample


def test_an_unknown_view_gets_a_suggestion():
    sample = simulate(Model(lines=[FIRE]), years=1)
    assert "fire" in sample
    assert "gros" not in sample
    with pytest.raises(ModelError, match="Did you mean 'gross'"):
        sample["gros"]
