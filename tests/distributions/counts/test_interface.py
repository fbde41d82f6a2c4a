"""Refusals, exposure and the Poisson rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simval.distributions import (
    Binomial,
    CompoundCount,
    DiscreteCount,
    FixedCount,
    Geometric,
    Logarithmic,
    MixtureCount,
    NegativeBinomial,
    Poisson,
    SumCount,
)
from simval.errors import ModelError

TWO = Poisson(mean=2)
TABLE = DiscreteCount(values=[0, 3], probabilities=[0.5, 0.5])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Poisson(mean=2, p0=-0.2), "^p0: "),
        (lambda: Poisson(mean=0, p0=0.2), "^mean: .* p0"),
        (lambda: Poisson(mean=2, p_0=0.2), "Did you mean 'p0'"),
        (lambda: Binomial(trials=0, probability=0.5, p0=0), "^trials: "),
        (lambda: Binomial(trials=3, probability=0, p0=0), "^probability: "),
        (lambda: NegativeBinomial(r=-0.5, beta=1), "^r: .*with p0"),
        (lambda: NegativeBinomial(r=-1, beta=1, p0=0), "^r: "),
        (lambda: NegativeBinomial(r=0, beta=1, p0=0), "^r: .*logarithmic"),
        (lambda: NegativeBinomial(mean=2, variance=2, p0=0), "^variance: "),
        (lambda: NegativeBinomial(r=1e300, beta=1e300), "too extreme"),
        (lambda: FixedCount(value=1, p0=0.5), "unknown fixed parameter 'p0'"),
        (lambda: DiscreteCount(values=[0.5], probabilities=[1]), "^values: .*whole"),
        (lambda: DiscreteCount(values=[0, 1], probabilities=[1]), "^probabilities: give one"),
        (lambda: DiscreteCount(values=[0, 1], probabilities=[0.5, 0.4]), "sum to 0.9"),
        (lambda: MixtureCount(weights=[1], components=[TWO, TWO]), "^weights: give one"),
        (lambda: SumCount(weights=[0.5], components=[TWO]), "^weights: .*whole"),
        (lambda: CompoundCount(primary=TWO, secondary=3), "^secondary: "),
        (lambda: TWO.thinned(1.5), "^probability: "),
        (lambda: TWO.summed(1.5), "^policies: "),
        (lambda: TWO.with_exposure(-1), "^factor: "),
        (lambda: TWO.quantile(1.5), "level"),
        (lambda: TWO.pgf(-2), "at least -1"),
        (lambda: Poisson(mean=1e30).draw(np.random.default_rng(0), 1), "cannot be drawn"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(ModelError, match=message):
        attempt()


@pytest.mark.parametrize(
    "count",
    [
        Poisson(mean=2, p0=0.3),
        Logarithmic(beta=1),
        FixedCount(value=3),
        TABLE,
        MixtureCount(weights=[0.5, 0.5], components=[TWO, Poisson(mean=1)]),
        SumCount(components=[TWO, TABLE]),
        CompoundCount(primary=TABLE, secondary=TWO),
    ],
    ids=repr,
)
def test_counts_that_are_neither_divisible_nor_poisson(count):
    assert count.poisson_rate is None
    with pytest.raises(ModelError, match=r"^factor: .* not divisible"):
        count.with_exposure(1.5)


@pytest.mark.parametrize(
    "count",
    [
        Geometric(mean=2),
        FixedCount(value=10),
        TABLE.summed(10),
        SumCount(components=[TWO, Geometric(mean=1)], weights=[2, 1]),
        MixtureCount(weights=[0.5, 0.5], components=[TWO, TWO]),
        CompoundCount(primary=FixedCount(value=3), secondary=Geometric(mean=1)),
    ],
    ids=repr,
)
def test_exposure_raises_the_pgf_to_its_power(count):
    z = np.array([0.1, 0.6, 1.05])
    assert_allclose(count.with_exposure(1.1).pgf(z), count.pgf(z) ** 1.1, rtol=1e-13)


@pytest.mark.parametrize(
    ("count", "rate"),
    [
        (TWO, 2),
        (FixedCount(value=0), 0),
        (SumCount(components=[TWO, TWO]), 4),
        (SumCount(components=[TWO], weights=[2]), None),
        (CompoundCount(primary=FixedCount(value=3), secondary=TWO), 6),
        (CompoundCount(primary=TWO, secondary=TWO), None),
        (MixtureCount(weights=[1, 0], components=[TWO, TABLE]), 2),
        (NegativeBinomial(r=1e15, beta=2e-15), None),
    ],
    ids=repr,
)
def test_poisson_rate(count, rate):
    assert count.poisson_rate == rate


def test_a_modified_count_does_not_pass_for_a_plain_one():
    count = Poisson(mean=2, p0=0.3)
    assert not isinstance(count, Poisson)
    assert (count.family, dict(count.parameters)) == ("poisson", {"mean": 2, "p0": 0.3})


def test_a_quantile_reaches_a_step_that_rounding_misses():
    count = DiscreteCount(values=range(10), probabilities=[0.1] * 10)
    assert count.quantile(np.arange(1, 11) / 10).tolist() == list(range(10))
    assert count.quantile(0.8 + 1e-12) == 8
