"""Piecewise polynomials that follow a function as closely as its values are known.

Each panel interpolates at Chebyshev's extreme points, so neighbours meet. A panel is split until it
also meets the function between those points.

References
----------
Trefethen, L. N. (2013). Approximation Theory and Approximation Practice. SIAM.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import Array

_DEGREE = 7
# On [-1, 1]: the points of interpolation, and a point between each two of them.
_POINTS = -np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))
_TO_POWERS = np.linalg.inv(np.vander(_POINTS[::2]))
_BETWEEN = np.vander(_POINTS[1::2], _DEGREE + 1)
_MOST_PANELS, _MOST_ROUNDS = 4000, 200


class Interpolant(NamedTuple):
    """Between two `edges`, a polynomial in the position from -1 to 1, highest power first.

    It is constant outside them. `coefficients` has a column for each panel.
    """

    edges: Array
    coefficients: Array

    def __call__(self, x: Array) -> Array:
        panel = np.clip(np.searchsorted(self.edges, x, "right") - 1, 0, self.edges.size - 2)
        left = self.edges[panel]
        position = np.clip(2 * (x - left) / (self.edges[panel + 1] - left) - 1, -1.0, 1.0)
        result = np.zeros_like(position)
        for row in self.coefficients:
            result *= position
            result += row[panel]
        return np.asarray(result)

    def derivative(self) -> "Interpolant":
        powers = np.arange(len(self.coefficients) - 1, 0, -1)[:, None]
        return Interpolant(self.edges, self.coefficients[:-1] * powers * 2 / np.diff(self.edges))


class Fit(NamedTuple):
    """The interpolant, and how far it is from the function at the points where that was tested."""

    interpolant: Interpolant
    tested: Array
    misfit: Array


def fitted(
    function: Callable[[Array], Array], allowed: Callable[[Array, Array], Array], edges: Array
) -> Fit:
    """Starts from ascending, non-negative `edges`. `allowed(x, value)` is the misfit to aim for."""
    left, right, panels = edges[:-1], edges[1:], 0
    kept = []
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        x = left[:, None] + np.outer(right - left, (1 + _POINTS) / 2)
        values = function(x.ravel()).reshape(x.shape)
        # Measured from the first value, a level function stays level to the last digit.
        powers = (values[:, ::2] - values[:, :1]) @ _TO_POWERS.T
        powers[:, -1] += values[:, 0]
        x, values = x[:, 1::2], values[:, 1::2]
        misfit = np.abs(powers @ _BETWEEN.T - values)
        rough = (misfit > allowed(x.ravel(), values.ravel()).reshape(x.shape)).any(axis=1)
        rough &= right - left > 1e-12 * right
        rough &= rounds_left > 0 and panels + left.size + rough.sum() <= _MOST_PANELS
        kept.append((left[~rough], powers[~rough], x[~rough], misfit[~rough]))
        panels += int(np.count_nonzero(~rough))
        if not rough.any():
            break
        left, right = left[rough], right[rough]
        middle = np.where(left > 0, np.sqrt(left) * np.sqrt(right), right / 16)
        left, right = np.append(left, middle), np.append(middle, right)
    left, powers, x, misfit = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(left)
    interpolant = Interpolant(np.append(left[order], edges[-1]), powers[order].T.copy())
    return Fit(interpolant, x[order].ravel(), misfit[order].ravel())
