"""Hypothesis strategies for every registered count, one for each branch of its code."""

import numpy as np
from hypothesis import strategies as st

from simval.distributions import (
    Binomial,
    CompoundCount,
    Delaporte,
    DiscreteCount,
    FixedCount,
    Geometric,
    Logarithmic,
    MixtureCount,
    NegativeBinomial,
    Neyman,
    Poisson,
    PoissonInverseGaussian,
    PoissonLindley,
    PolyaAeppli,
    Sichel,
    SumCount,
)

# Brute force can sum a count's masses this far.
LONGEST = 2500


def scales(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


def shares(size):
    weights = st.lists(st.floats(0.01, 1), min_size=size, max_size=size)
    return weights.map(lambda given: [weight / sum(given) for weight in given])


def tables(values):
    return st.lists(values, min_size=1, max_size=6).flatmap(
        lambda given: st.builds(
            DiscreteCount, values=st.just(given), probabilities=shares(len(given))
        )
    )


def mixtures(parts):
    return st.lists(parts, min_size=2, max_size=3).flatmap(
        lambda given: st.builds(MixtureCount, weights=shares(len(given)), components=st.just(given))
    )


def sums(parts):
    return st.builds(SumCount, components=st.lists(parts, min_size=1, max_size=3))


def compounds(primary, secondary):
    return st.builds(CompoundCount, primary=primary, secondary=secondary)


def short(strategy):
    return strategy.filter(lambda count: count.likely_range(1e-30)[1] < LONGEST)


P0 = st.just(0.0) | st.floats(0.01, 0.99) | st.sampled_from([1e-12, 1 - 1e-9, 1.0])
_CHANCE = st.floats(0.01, 0.99)
_BETA = scales(0.01, 8)
_SMALL = st.one_of(
    st.builds(Poisson, mean=scales(0.1, 3)),
    st.builds(Poisson, mean=scales(0.1, 3), p0=P0),
    st.builds(Binomial, trials=st.integers(0, 4), probability=_CHANCE),
    st.builds(NegativeBinomial, r=scales(0.2, 3), beta=scales(0.1, 1)),
    st.builds(NegativeBinomial, r=st.floats(-0.9, -0.1), beta=scales(0.1, 1), p0=P0),
    st.builds(Logarithmic, beta=scales(0.1, 1)),
    st.builds(FixedCount, value=st.integers(0, 3)),
    tables(st.integers(0, 4)),
)
_NESTED = st.one_of(mixtures(_SMALL), sums(_SMALL), compounds(_SMALL, _SMALL))

# numpy changes algorithm at a Poisson mean of 10, a binomial mean of 30 and a gamma shape of 1.
STRATEGIES = {
    "poisson": {
        "small": st.builds(Poisson, mean=st.just(0) | scales(1e-9, 9)),
        "large": st.builds(Poisson, mean=scales(10, 900)),
        "modified": st.builds(Poisson, mean=scales(1e-9, 9), p0=P0),
        "modified large": st.builds(Poisson, mean=scales(10, 900), p0=P0),
    },
    "binomial": {
        "small": st.builds(Binomial, trials=st.integers(0, 30), probability=st.floats(0, 1)),
        "large": st.builds(Binomial, trials=st.integers(200, 600), probability=st.floats(0.2, 0.8)),
        "near poisson": st.builds(
            Binomial, trials=st.just(10**11), probability=scales(1e-12, 1e-9)
        ),
        "modified": st.builds(
            Binomial, trials=st.integers(1, 100), probability=scales(1e-6, 1) | _CHANCE, p0=P0
        ),
    },
    "negative_binomial": {
        "small r": st.builds(NegativeBinomial, r=scales(1e-6, 1), beta=_BETA),
        "large r": st.builds(NegativeBinomial, r=scales(1, 40), beta=_BETA),
        "near poisson": st.builds(NegativeBinomial, r=st.just(1e15), beta=scales(1e-16, 1e-13)),
        "moments": st.builds(NegativeBinomial, mean=st.floats(1, 5), variance=st.floats(5.001, 9)),
        "modified": st.builds(NegativeBinomial, r=scales(1e-9, 40), beta=_BETA, p0=P0),
        "extended": st.builds(NegativeBinomial, r=st.floats(-0.999, -1e-9), beta=_BETA, p0=P0),
    },
    "geometric": {
        "plain": st.builds(Geometric, mean=_BETA),
        "modified": st.builds(Geometric, mean=_BETA, p0=P0),
    },
    "logarithmic": {
        "plain": st.builds(Logarithmic, beta=scales(1e-9, 24) | _BETA),
        "modified": st.builds(Logarithmic, beta=_BETA, p0=P0),
    },
    "fixed": {"plain": st.builds(FixedCount, value=st.integers(0, 40))},
    "discrete": {"dense": tables(st.integers(0, 8)), "sparse": tables(st.integers(0, 400))},
    "mixture": {"plain": mixtures(_SMALL), "nested": short(mixtures(_NESTED))},
    "sum": {
        "plain": sums(_SMALL),
        "nested": short(sums(_NESTED)),
        "weighted": st.builds(
            SumCount,
            components=st.tuples(_SMALL, _SMALL),
            weights=st.tuples(st.integers(0, 3), st.integers(1, 3)),
        ),
    },
    "compound": {
        "plain": short(compounds(_SMALL, _SMALL)),
        "many events": short(compounds(st.builds(Poisson, mean=st.floats(30, 90)), _SMALL)),
        "nested": short(compounds(_NESTED, _SMALL) | compounds(_SMALL, _NESTED)),
    },
    "poisson_inverse_gaussian": {
        "plain": st.builds(PoissonInverseGaussian, mean=scales(1e-3, 60), beta=scales(1e-6, 4)),
    },
    "sichel": {
        "plain": st.builds(Sichel, mu=scales(0.1, 9), beta=scales(0.1, 2), index=st.floats(-6, 6)),
    },
    "delaporte": {"plain": st.builds(Delaporte, rate=scales(0.1, 9), r=scales(0.1, 9), beta=_BETA)},
    "polya_aeppli": {"plain": st.builds(PolyaAeppli, rate=scales(0.1, 9), beta=scales(0.01, 3))},
    "neyman": {
        "plain": st.builds(
            Neyman, rate=scales(0.1, 4), mu=scales(0.1, 4), beta=st.sampled_from([1, 0, 2, 0.5])
        ),
    },
    "poisson_lindley": {"plain": st.builds(PoissonLindley, theta=scales(0.2, 50))},
}
BRANCHES = {
    f"{family}, {branch}": strategy
    for family, branches in STRATEGIES.items()
    for branch, strategy in branches.items()
}


def counts():
    """Any count, with less than 1e-30 of its mass beyond LONGEST."""
    return st.one_of(*BRANCHES.values())
