"""Adding a buffer of claims to the totals of their years."""

import numpy as np

from simval.numerics.arrays import Array, IntArray
from simval.numerics.compiled import kernel
from simval.simulation.intrinsics import bits_of, from_bits

# Row n keeps the first n of three amounts. Random counts defeat branch prediction, and LLVM
# would turn masks that it can see through back into branches.
_REMAINDER_MASKS = -np.tri(4, 3, -1, dtype=np.int64)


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
    # Unsigned indices spare numba's test for negative ones.
    while year < ends.size:
        end = ends[np.uint64(year)] - first_claim
        stop = min(end, amounts.size)
        totals[np.uint64(year)] += _sum(amounts, start, stop)
        if end > stop:
            break
        start = stop
        year += 1
    return year


@kernel(forceinline=True)
def _sum(amounts: Array, start: int, stop: int) -> float:
    """Four running sums overlap their additions, in an order that no processor changes."""
    a = b = c = d = 0.0
    while start + 4 <= stop:
        a += amounts[np.uint64(start)]
        b += amounts[np.uint64(start + 1)]
        c += amounts[np.uint64(start + 2)]
        d += amounts[np.uint64(start + 3)]
        start += 4
    masks = _REMAINDER_MASKS[np.uint64(stop - start)]
    a += _masked(amounts, start, masks[0])
    b += _masked(amounts, start + 1, masks[1])
    c += _masked(amounts, start + 2, masks[2])
    return (a + b) + (c + d)


@kernel(forceinline=True)
def _masked(amounts: Array, index: int, mask: int) -> float:
    """amounts[index] if every bit of `mask` is set, and 0 if none is."""
    return from_bits(bits_of(amounts[np.uint64(index & mask)]) & mask)
