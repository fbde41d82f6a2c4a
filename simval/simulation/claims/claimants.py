"""The policies that have a loss, and how many each has, without a visit to the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simval.distributions import Binomial, FixedCount, Geometric, NegativeBinomial, Poisson
from simval.distributions.counts import draws
from simval.model import Line
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.losses import Period, owners


def claimants(
    line: Line, rng: np.random.Generator, period: Period
) -> Iterator[tuple[IntArray, IntArray]]:
    """Each such policy's year and count, in order of the years and a buffer at a time."""
    factors = np.ones(period.years) if period.intensity is None else period.intensity
    hazards = _hazards(line.loss_count, factors)
    for years in owners(rng.binomial(line.policies, -np.expm1(-hazards))):
        yield years, _claimants_counts(line.loss_count, rng, hazards[years], factors[years])


def has_claimant_law(line: Line) -> bool:
    return type(line.loss_count) in (Poisson, NegativeBinomial, Geometric, Binomial, FixedCount)


def _hazards(count: Any, factors: Array) -> Array:
    """-log of the chance that a policy has no claim."""
    if isinstance(count, Poisson):
        return count.rate * factors
    if isinstance(count, NegativeBinomial):
        return count.r * np.log1p(count.beta * factors)
    with np.errstate(divide="ignore"):
        return np.asarray(-count.trials * np.log1p(-np.minimum(count.probability * factors, 1.0)))


def _claimants_counts(
    count: Any, rng: np.random.Generator, hazards: Array, factors: Array
) -> IntArray:
    """The counts of policies known to have a claim: when the first came, then those after it.

    A negative binomial count is a Poisson number of clusters, each of logarithmic size. Given
    that the first began at time t, the later ones make up a count with r (1 - t) in place of r.
    """
    waits = -np.log1p(rng.random(hazards.size) * np.expm1(-hazards))
    left = np.clip(1 - waits / hazards, 0.0, 1.0)
    if isinstance(count, Poisson):
        return 1 + draws.poisson(rng, hazards * left)
    if isinstance(count, NegativeBinomial):
        beta = count.beta * factors
        # A logarithmic count is one more than a geometric count of mean (1 + beta)^uniform - 1.
        first = np.expm1(rng.random(beta.size) * np.log1p(beta))
        means = first * rng.standard_exponential(beta.size)
        return 1 + draws.poisson(rng, means + beta * rng.standard_gamma(count.r * left))
    later = np.maximum(np.ceil(count.trials * left).astype(np.int64) - 1, 0)
    return np.asarray(1 + rng.binomial(later, np.minimum(count.probability * factors, 1.0)))
