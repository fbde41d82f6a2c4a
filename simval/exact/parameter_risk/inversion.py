"""The law of listed years under a size factor F, by inverting each year's total as a function of F.

That function is piecewise linear. Where a piece is level it gives an atom. Where it runs from x0 to
x1 as F runs from f0 to f1, it is above x just when F is past f0 + (f1 - f0) (x - x0) / (x1 - x0).
"""

import numpy as np

from simval.distributions.law import Law
from simval.exact.parameter_risk.listed_years import Years
from simval.numerics.arrays import Array, IntArray, tail_sums
from simval.numerics.atoms import SAME_AMOUNT, Atoms
from simval.numerics.interpolation import bisected

_PAIRS_AT_ONCE, _MOST_VALUES, _LEAST_TAIL = 1 << 19, 1 << 18, 1e-9


class InvertedYears:
    """The factor's tail is tabulated between ascending `values`, to a relative `tolerance`."""

    def __init__(self, listed: Years, law: Law, values: Array, tolerance: float) -> None:
        def allowed(_: Array, tail: Array) -> Array:
            return np.asarray(tolerance * np.maximum(np.minimum(tail, 1 - tail), _LEAST_TAIL))

        masses = listed.masses
        years, (left, right), (start, end) = _pieces(listed, values[0], values[-1])
        self._table, self._tails, _ = bisected(law.sf, values, allowed, _MOST_VALUES)
        self._tails[[0, -1]] = 1.0, 0.0
        chances = masses[years] * (self._sf(left) - self._sf(right))
        level = np.abs(end - start) <= SAME_AMOUNT * end
        self.atoms = Atoms.merged(start[level], chances[level])
        rising, used = end > start, ~level & (chances > 0)
        self.low, self.high = np.minimum(start, end)[used], np.maximum(start, end)[used]
        self.chances = chances[used]
        self._at_low, at_high = (np.where(rising, *x)[used] for x in ((left, right), (right, left)))
        self._slopes = (at_high - self._at_low) / (self.high - self.low)
        self._weights = (masses[years] * np.where(rising, 1, -1))[used]
        self._tail_at_high = self._sf(at_high)

    def above(self, x: Array) -> Array:
        """The mass above ascending amounts, atoms aside."""
        first, last = np.searchsorted(x, self.low, "right"), np.searchsorted(x, self.high)
        result = tail_sums(np.bincount(first, self.chances, x.size + 1).astype(np.float64))[1:]
        sizes = np.maximum(last - first, 0)
        batches = np.flatnonzero(np.diff(np.cumsum(sizes) // _PAIRS_AT_ONCE)) + 1
        for pieces in np.split(np.arange(sizes.size), batches):
            own = sizes[pieces]
            points = np.arange(own.sum()) + np.repeat(first[pieces] - np.cumsum(own) + own, own)
            low, at_low, slopes, weights, tail = (
                np.repeat(column[pieces], own)
                for column in (
                    self.low,
                    self._at_low,
                    self._slopes,
                    self._weights,
                    self._tail_at_high,
                )
            )
            inside = weights * (self._sf(at_low + slopes * (x[points] - low)) - tail)
            result += np.bincount(points, inside, x.size)
        return result

    def _sf(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self._table, self._tails))


def _pieces(listed: Years, low: float, high: float) -> tuple[IntArray, Array, Array]:
    """Each linear piece's year, the factor at its two ends, and the total at those."""
    every, (years, values) = np.arange(listed.masses.size), listed.bends()
    inside = (values > low) & (values < high)
    years = np.concatenate([every, years[inside], every])
    values = np.concatenate([np.full(every.size, low), values[inside], np.full(every.size, high)])
    order = np.lexsort((values, years))
    years, values = years[order], values[order]
    starts = np.flatnonzero((np.diff(years) == 0) & (np.diff(values) > SAME_AMOUNT * values[1:]))
    years, left, right = years[starts], values[starts], values[starts + 1]
    # From inside the piece, as a franchise makes the total jump at its end.
    first, second = (listed.totals(years, left + (right - left) * x) for x in (1 / 4, 3 / 4))
    ends = np.maximum([first - (second - first) / 2, second + (second - first) / 2], 0.0)
    return years, np.array([left, right]), ends
