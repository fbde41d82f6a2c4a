"""Layers of an amount, and what they leave of it, with a bound on the rounding error of each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import EPSILON, Array, IntArray
from simval.numerics.compiled import kernel
from simval.simulation.claims.losses import NO_ROWS

# An amount this little above a threshold, relatively, got there by rounding: 1.1 x 100 has not
# exceeded 110. Paying the difference would move a year out of the atom at zero.
ROUNDING = 8 * EPSILON
# A model accepts shares that add up to a hair over one.
_SPARE_SHARE = 2e-12
# However many claims a year has, they are added up to this relative accuracy.
_LARGEST_SUMMING_ERROR = 1e-11


class Amounts(NamedTuple):
    """Each value is within its error of what decimal arithmetic would give.

    The error is carried along because it cannot be told from the value: 1000000.3 less 1e6 has
    the error of a million, yet the 100 that an unlimited layer leaves of 1e20 has next to none.
    """

    values: Array
    errors: Array

    @staticmethod
    def zeros(size: int) -> "Amounts":
        return Amounts(np.zeros(size), np.zeros(size))

    def add(self, other: "Amounts") -> None:
        np.add(self.values, other.values, out=self.values)
        np.add(self.errors, other.errors, out=self.errors)


class SharedLayer(NamedTuple):
    """share x min(max(x - attachment, 0), limit)."""

    share: float
    attachment: float = 0.0
    limit: float = math.inf


class Slices(NamedTuple):
    """The function x -> the sum over k of weights[k, row] x min(max(x - starts[k], 0), widths[k]).

    `weights` has a column for each row of a portfolio, or one for all.
    """

    starts: Array
    widths: Array
    weights: Array

    @staticmethod
    def of(layer: SharedLayer, part: Array | float = 1.0) -> "Slices":
        """What a layer pays, times `part`."""
        weights = np.atleast_2d(layer.share * part)
        return Slices(np.array([layer.attachment]), np.array([layer.limit]), weights)

    @staticmethod
    def paid_by(layers: Sequence[SharedLayer]) -> "Slices":
        """What the layers pay together."""
        shares, starts, widths = (np.array(column) for column in zip(*layers, strict=True))
        return Slices(starts, widths, shares[:, None])

    @staticmethod
    def left_by(layers: Sequence[SharedLayer], part: Array | float = 1.0) -> "Slices":
        """What the layers leave of `part` times an amount.

        It is the sum of the slices that they do not take. Subtracting what they pay would lose
        an attachment's digits when the amount is huge.
        """
        starts, widths, taken = slice_up(layers)
        weights = np.atleast_2d(part) - taken[:, None]
        weights[(weights > -_SPARE_SHARE) & (weights <= ROUNDING * taken[:, None])] = 0.0
        used = weights.any(axis=1)
        return Slices(starts[used], widths[used], weights[used])

    def __call__(self, amounts: Amounts, rows: IntArray = NO_ROWS) -> Amounts:
        return Amounts(*_add_slices(*amounts, rows, *self))

    def values(self, amounts: Amounts, rows: IntArray) -> Array:
        """The same values, sooner, where no later threshold needs their errors."""
        return _add_values(*amounts, rows, *self)


def slice_up(layers: Sequence[SharedLayer]) -> tuple[Array, Array, Array]:
    """Cut the axis at every end of a layer: each slice's start, width and total share taken."""
    tops = [layer.attachment + layer.limit for layer in layers]
    ends = np.unique([0.0, math.inf, *tops, *(layer.attachment for layer in layers)])
    # A layer that ends at 0.1 + 0.2 meets one that starts at 0.3.
    ends = ends[np.append(True, ends[1:] > ends[:-1] * (1 + ROUNDING))]
    shares: list[list[float]] = [[] for _ in ends[1:]]
    for layer, top in zip(layers, tops, strict=True):
        first, last = np.searchsorted(ends, [layer.attachment, top], "right") - 1
        for covering in shares[first:last]:
            covering.append(layer.share)
    return ends[:-1], np.diff(ends), np.array([math.fsum(covering) for covering in shares])


@kernel(forceinline=True)
def _slice(value: float, error: float, start: float, width: float) -> tuple[float, float]:
    """An amount within its error of either end of the slice is at that end."""
    excess = value - start
    full = excess >= width - error
    part, part_error = (width, ROUNDING * (start + width)) if full else (excess, error)
    return (0.0, 0.0) if excess < error else (part, part_error)


@kernel()
def _add_slices(
    values: Array, errors: Array, rows: IntArray, starts: Array, widths: Array, weights: Array
) -> tuple[Array, Array]:
    sums, sum_errors = np.zeros(values.size), np.zeros(values.size)
    for k in range(starts.size):
        start, width, weight = starts[k], widths[k], weights[k, 0]
        if weights.shape[1] == 1:
            for i in range(values.size):
                part, error = _slice(values[i], errors[i], start, width)
                sums[i] += weight * part
                sum_errors[i] += abs(weight) * error
        else:
            for i in range(values.size):
                part, error = _slice(values[i], errors[i], start, width)
                sums[i] += weights[k, rows[i]] * part
                sum_errors[i] += abs(weights[k, rows[i]]) * error
    if starts.size > 1:
        # Layers that overlap leave a negative slice, which can cancel the others.
        for i in range(values.size):
            sums[i] = 0.0 if abs(sums[i]) < sum_errors[i] else sums[i]
    return sums, sum_errors


@kernel()
def _add_values(
    values: Array, errors: Array, rows: IntArray, starts: Array, widths: Array, weights: Array
) -> Array:
    plain = starts.size > 0 and weights.shape[1] == 1
    for k in range(starts.size):
        plain = plain and weights[k, 0] > 0
    if not plain:
        return _add_slices(values, errors, rows, starts, widths, weights)[0]
    sums = np.empty(values.size)
    start, width, weight = starts[0], widths[0], weights[0, 0]
    for i in range(values.size):
        sums[i] = weight * _slice(values[i], errors[i], start, width)[0]
    for k in range(1, starts.size):
        start, width, weight = starts[k], widths[k], weights[k, 0]
        for i in range(values.size):
            sums[i] += weight * _slice(values[i], errors[i], start, width)[0]
    return sums


@kernel()
def allow_for_summing(totals: Array, errors: Array, claims: Array) -> None:
    for year in range(totals.size):
        errors[year] += abs(totals[year]) * min(claims[year] * EPSILON / 2, _LARGEST_SUMMING_ERROR)
