"""The choice of a sampler for each line's yearly number of claims."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from simval.distributions import Binomial, Geometric, NegativeBinomial, Poisson
from simval.distributions.count import Count
from simval.distributions.counts import draws
from simval.distributions.uncertain import Uncertain
from simval.model import Line
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.losses import Period
from simval.simulation.kernels.discrete import AliasTable, alias_table, aliased
from simval.simulation.kernels.streams import Stream
from simval.simulation.parameter_risk.heterogeneous import draw_heterogeneous
from simval.simulation.parameter_risk.variables import draw_homogeneous

# Draws the counts of a block's years.
CountSampler: TypeAlias = Callable[[Stream, Period], IntArray]

# Above this mean, drawing the count costs next to nothing beside drawing its claims.
LARGEST_TABULATED_MEAN = 256


def count_sampler(line: Line) -> CountSampler:
    """The sampler of the number of ground-up losses from all of a line's policies.

    It avoids the summed and mixed laws, so that an error in one of them cannot reach both sides.
    """
    count, policies = line.loss_count, line.policies
    if isinstance(count, Uncertain) and has_heterogeneous_count(line):
        return lambda stream, period: draw_heterogeneous(
            count, stream.rng, np.full(period.years, policies), period.intensity
        )
    # By exact class, because a subclass may be another law.
    steady = line.count_factor is None
    if steady and type(count) is Poisson and count.rate * policies <= LARGEST_TABULATED_MEAN:
        probabilities = poisson_probabilities(count.rate * policies)
        table = alias_table(np.arange(probabilities.size), probabilities)
        return lambda stream, period: look_up(table, stream, period.years)
    return lambda stream, period: draw_counts(
        count, stream.rng, policies, period.years, period.intensity
    )


def policy_count_table(line: Line) -> AliasTable | None:
    """The table of one policy's count, if it is the same in every year, and short.

    A negative binomial's weights have the ratios (r + n - 1) / n x beta / (1 + beta).
    """
    count = line.loss_count
    if line.count_factor is not None or type(count) not in (Poisson, NegativeBinomial, Geometric):
        return None
    assert isinstance(count, Poisson | NegativeBinomial)
    beta = 0.0 if isinstance(count, Poisson) else count.beta
    if max(count.mean(), beta) > LARGEST_TABULATED_MEAN:
        return None
    if isinstance(count, Poisson):
        probabilities = poisson_probabilities(count.rate)
    else:
        n = np.arange(1, int(4 * count.mean() + 80 * (1 + beta)))
        probabilities = _scaled_products((count.r + n - 1) / n * beta / (1 + beta))
    return alias_table(np.arange(probabilities.size), probabilities)


def has_heterogeneous_count(line: Line) -> bool:
    """Whether several policies each draw their own parameters of the count."""
    apart = line.parameter_risk == "heterogeneous" and line.policies > 1
    return apart and isinstance(line.loss_count, Uncertain)


def draw_counts(
    count: Count | Uncertain,
    rng: np.random.Generator,
    policies: int,
    size: int,
    intensity: Array | None,
) -> IntArray:
    """`size` times, the claims of policies that share one draw of any uncertain parameter."""
    if isinstance(count, Uncertain):
        return draw_homogeneous(count, rng, policies, size, intensity)
    copies = np.full(size, policies, np.int64)
    if intensity is None:
        return count.draw(rng, size) if policies == 1 else count.draw_sums(rng, copies)
    if isinstance(count, Poisson):
        return draws.poisson(rng, count.rate * policies * intensity)
    if isinstance(count, NegativeBinomial):
        return draws.poisson(rng, count.beta * intensity * rng.gamma(count.r * policies, size=size))
    assert isinstance(count, Binomial)
    draws.check_drawable(float(count.trials * policies))
    return rng.binomial(count.trials * copies, np.minimum(count.probability * intensity, 1.0))


def poisson_probabilities(mean: float) -> Array:
    """mean^n / n!, scaled to sum to one, for every n that has a chance above 2^-70."""
    return _scaled_products(mean / np.arange(1, 2 * int(mean) + 64))


def _scaled_products(ratios: Array) -> Array:
    weights = np.cumprod(np.append(1.0, ratios))
    probabilities = weights / weights.sum()
    return np.trim_zeros(np.where(probabilities > 2.0**-70, probabilities, 0.0), "b")


def look_up(table: AliasTable, stream: Stream, size: int) -> IntArray:
    counts = np.empty(size, np.int64)
    aliased(stream.words(size), counts, *table)
    return counts
