"""A summary of simulated years that merges, and whose size does not grow with their number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import Array, IntArray
from simval.numerics.compiled import kernel


class Bins(NamedTuple):
    """How to summarise a view.

    Bin j holds the amounts above edges[j - 1] and up to edges[j]; the last holds the rest. To
    reveal repeated years, each run of `run` consecutive amounts above zero is hashed, and the
    share `marked` of the hashes is kept. The hash decides which, so a repeat is kept twice.
    """

    edges: Array
    run: int = 0
    marked: float = 0.0


@dataclass
class Histogram:
    """`powers[j, k]` sums (x - origin)^(k + 1) over bin j, whose origin is the edge before it."""

    bins: Bins
    counts: IntArray
    powers: Array
    least: Array
    greatest: Array
    marks: np.ndarray
    undefined: int = 0

    @staticmethod
    def of(bins: Bins, amounts: Array) -> "Histogram":
        size = bins.edges.size + 1
        counts, powers = np.zeros(size, dtype=np.int64), np.zeros((size, 3))
        least, greatest = np.full(size, np.inf), np.full(size, -np.inf)
        amounts = np.require(amounts, np.float64, "CW")
        undefined = _count(bins.edges, amounts, counts, powers, least, greatest)
        marks = np.empty(amounts.size if bins.run else 0, dtype=np.uint64)
        if bins.run:
            threshold = np.uint64(min(int(bins.marked * 2**64), 2**64 - 1))
            marks = marks[: _mark(amounts.view(np.uint64), bins.run, threshold, marks)].copy()
        return Histogram(bins, counts, powers, least, greatest, marks, undefined)

    @property
    def years(self) -> int:
        return int(self.counts.sum()) + self.undefined

    @property
    def origins(self) -> Array:
        return np.append(self.bins.edges[0], self.bins.edges)

    def add(self, other: "Histogram") -> None:
        """Take in more years. Floating-point sums depend on the order of these calls."""
        self.counts += other.counts
        with np.errstate(all="ignore"):
            self.powers += other.powers
        np.minimum(self.least, other.least, out=self.least)
        np.maximum(self.greatest, other.greatest, out=self.greatest)
        if other.marks.size and self.marks.size < _MOST_MARKS:
            self.marks = np.append(self.marks, other.marks)
        self.undefined += other.undefined


# Only years that repeat can leave so many marks, and by then enough have been seen.
_MOST_MARKS = 1 << 18


@kernel()
def _count(
    edges: Array, amounts: Array, counts: IntArray, powers: Array, least: Array, greatest: Array
) -> int:
    undefined = 0
    for x in amounts:
        if np.isnan(x):
            undefined += 1
            continue
        # Bisection without branches, which random amounts would mispredict.
        start, size = 0, edges.size
        while size > 1:
            half = size >> 1
            start += half * (edges[start + half - 1] < x)
            size -= half
        j = start + (edges[start] < x)
        excess = x - edges[max(j - 1, 0)]
        counts[j] += 1
        powers[j, 0] += excess
        powers[j, 1] += excess * excess
        powers[j, 2] += excess * excess * excess
        least[j], greatest[j] = min(least[j], x), max(greatest[j], x)
    return undefined


@kernel()
def _scrambled(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel()
def _mark(bits: np.ndarray, run: int, threshold: np.uint64, marks: np.ndarray) -> int:
    """Store the rolling hashes of the runs that fall below the threshold; return how many."""
    base, leaving = np.uint64(0x9E3779B97F4A7C15), np.uint64(1)
    for _ in range(run):
        leaving *= base
    recent, rolling = np.zeros(run, dtype=np.uint64), np.uint64(0)
    seen = kept = slot = 0
    for pattern in bits:
        if pattern << np.uint64(1) == 0:
            continue
        code = _scrambled(pattern)
        rolling = rolling * base + code - recent[slot] * leaving
        recent[slot] = code
        slot = slot + 1 if slot + 1 < run else 0
        seen += 1
        marks[kept] = _scrambled(rolling)
        kept += seen >= run and marks[kept] <= threshold
    return kept
