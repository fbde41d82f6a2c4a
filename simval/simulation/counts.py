"""The choice of a sampler for each line's yearly number of claims."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from simval.distributions import Poisson
from simval.model import Line
from simval.numerics.arrays import Array, IntArray
from simval.simulation.discrete import AliasTable, alias_table, aliased
from simval.simulation.streams import Stream

# Draws the counts of this many independent years.
CountSampler: TypeAlias = Callable[[Stream, int], IntArray]

# Above this mean, drawing the count costs next to nothing beside drawing its claims.
LARGEST_TABULATED_MEAN = 256


def count_sampler(line: Line) -> CountSampler:
    """The sampler of the number of ground-up losses from all of a line's policies.

    It avoids `line.total_count`, so that an error in that law cannot reach both sides.
    """
    count, policies = line.count, line.policies
    # By exact class, because a subclass may be another law.
    if type(count) is Poisson and count.rate * policies <= LARGEST_TABULATED_MEAN:
        probabilities = poisson_probabilities(count.rate * policies)
        return partial(_look_up, alias_table(np.arange(probabilities.size), probabilities))
    if policies == 1:
        return lambda stream, years: count.draw(stream.rng, years)
    return lambda stream, years: count.draw_sums(stream.rng, np.full(years, policies, np.int64))


def poisson_probabilities(mean: float) -> Array:
    """mean^n / n!, scaled to sum to one, for every n that has a chance above 2^-70."""
    weights = np.cumprod(np.append(1.0, mean / np.arange(1, 2 * int(mean) + 64)))
    probabilities = weights / weights.sum()
    return np.trim_zeros(np.where(probabilities > 2.0**-70, probabilities, 0.0), "b")


def _look_up(table: AliasTable, stream: Stream, years: int) -> IntArray:
    counts = np.empty(years, np.int64)
    aliased(stream.words(years), counts, *table)
    return counts
