"""Adding a buffer of claims to the totals of their years."""

import numpy as np

from simval.numerics.arrays import Array, IntArray
from simval.numerics.compiled import kernel
from simval.simulation.intrinsics import bits_of, from_bits


@kernel()
def add_to_years(amounts: Array, first_claim: int, ends: IntArray, year: int, totals: Array) -> int:
    """Add claims numbered from `first_claim` to `totals`, and return the first unfinished year.

    Year y has the claims numbered from ends[y - 1] to just below ends[y], and `year` is the first
    unfinished year on entry. Claims beyond the last year are ignored. A year's claims in this
    buffer are summed before they join its total, so that rounding errors grow with the size of a
    buffer plus the number of buffers, not with their product.
    """
    if amounts.size == 0:
        return year
    start = 0
    while year < ends.size:
        end = ends[year] - first_claim
        stop = min(end, amounts.size)
        totals[year] += _sum(amounts, start, stop)
        if end > stop:
            break
        start = stop
        year += 1
    return year


@kernel(forceinline=True)
def _sum(amounts: Array, start: int, stop: int) -> float:
    """Four running sums overlap their additions, in an order that no processor changes."""
    a = b = c = d = 0.0
    # Unsigned indices spare numba's test for negative ones.
    while start + 4 <= stop:
        a += amounts[np.uint64(start)]
        b += amounts[np.uint64(start + 1)]
        c += amounts[np.uint64(start + 2)]
        d += amounts[np.uint64(start + 3)]
        start += 4
    a += _amount_before(amounts, start, stop)
    b += _amount_before(amounts, start + 1, stop)
    c += _amount_before(amounts, start + 2, stop)
    return (a + b) + (c + d)


@kernel(forceinline=True)
def _amount_before(amounts: Array, index: int, stop: int) -> float:
    """amounts[index] if index < stop, else 0, with no branch for random counts to mispredict."""
    mask = (index - stop) >> 63
    return from_bits(bits_of(amounts[np.uint64(index & mask)]) & mask)
