"""Sampling steps that several counts share."""

from collections.abc import Callable, Iterator

import numpy as np

from simval.distributions.count import LARGEST_COUNT
from simval.errors import ModelError
from simval.numerics.arrays import Array, IntArray, tail_sums

# numpy's acceptance test subtracts terms of size mean log(mean), and is inexact beyond this.
_LARGEST_DIRECT_MEAN = 1e9
_DRAWS_AT_ONCE = 1 << 20


def check_drawable(largest: float) -> None:
    """Refuse a count that would overflow a 64-bit integer."""
    if not largest <= LARGEST_COUNT:
        raise ModelError(
            f"count: a year with up to {largest:.3g} claims cannot be drawn; check the parameters"
        )


def poisson(rng: np.random.Generator, means: Array) -> IntArray:
    """Poisson counts. A huge one starts with a jump to a late arrival, whose time is gamma."""
    largest = means.max(initial=0.0)
    if largest <= _LARGEST_DIRECT_MEAN:
        return np.asarray(rng.poisson(means))
    check_drawable(largest)
    # Forty standard deviations short of the end, the jump never overshoots.
    arrivals = np.floor(np.maximum(means - 40 * np.sqrt(means), 0.0) * (means > 1e6))
    later = poisson(rng, means - rng.standard_gamma(arrivals))
    return np.asarray(arrivals.astype(np.int64) + later)


def shared_out(
    rng: np.random.Generator, copies: IntArray, probabilities: Array
) -> Iterator[tuple[int, IntArray, IntArray]]:
    """Share each element's copies among classes, by one binomial draw for each class.

    Yields the class, the positions that still had copies, and how many of theirs it takes.
    """
    positions = np.flatnonzero(copies)
    left = copies[positions]
    remaining = tail_sums(probabilities)
    for index in np.flatnonzero(probabilities).tolist():
        if positions.size == 0:
            return
        taken = rng.binomial(left, probabilities[index] / remaining[index])
        yield index, positions, taken
        more = taken < left
        positions, left = positions[more], (left - taken)[more]


def sums_by_value(
    rng: np.random.Generator, copies: IntArray, values: IntArray, probabilities: Array
) -> IntArray:
    """Sums of counts from how many copies take each value. Many copies cost no more than few."""
    check_drawable(float(copies.max(initial=0)) * float(values[-1]))
    totals = np.zeros(copies.size, dtype=np.int64)
    for index, positions, taken in shared_out(rng, copies, probabilities):
        totals[positions] += values[index] * taken
    return totals


def sums_one_by_one(draw: Callable[[int], IntArray], copies: IntArray) -> IntArray:
    """Sums of counts from `draw(size)` for every copy, in bounded memory."""
    ends = np.cumsum(copies)
    needed = int(copies.sum())
    running = np.zeros(copies.size, dtype=np.int64)
    for start in range(0, needed, _DRAWS_AT_ONCE):
        drawn = draw(min(_DRAWS_AT_ONCE, needed - start))
        check_drawable(float(drawn.max()) * float(copies.max()))
        # The running total may wrap around; its differences are right all the same.
        running += np.append(0, np.cumsum(drawn))[np.clip(ends - start, 0, drawn.size)]
    return np.diff(running, prepend=0)
