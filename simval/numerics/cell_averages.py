"""Rebuilding a continuous function from its averages over equal cells.

The mean of two neighbours would cut the corner of a kink, with an error of first order. So at an
edge where the slope changes most, each side is extrapolated to it, as in ENO schemes. The error is
then of second order wherever the kinks lie on edges.

References
----------
Harten, A., Engquist, B., Osher, S. and Chakravarthy, S. R. (1987). Uniformly high order accurate
essentially non-oscillatory schemes, III. Journal of Computational Physics 71, 231-303.
"""

from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import Array, IntArray


def at_edges(averages: Array) -> Array:
    """The function between each two cells, which run along the last dimension."""
    slopes = np.zeros((*averages.shape[:-1], averages.shape[-1] + 3))
    slopes[..., 2:-2] = np.diff(averages)
    bends = slopes[..., 2:] - slopes[..., :-2]
    size = np.abs(bends)
    is_kink = size[..., 1:-1] > 1.5 * np.maximum(size[..., :-2], size[..., 2:])
    return np.asarray(averages[..., :-1] + slopes[..., 2:-2] / 2 - is_kink * bends[..., 1:-1] / 4)


class Rebuilt(NamedTuple):
    """Functions from zero, a row each, that are linear over each half of a cell and end in zero.

    `heights` are at the multiples of `step`, and `areas` are those above them, in steps.
    """

    heights: Array
    areas: Array
    step: float

    @staticmethod
    def of(averages: Array, width: float) -> "Rebuilt":
        """They keep these averages, of which the first is the value up to zero."""
        heights = np.zeros((len(averages), 2 * averages.shape[1] - 1))
        heights[:, :-1:2] = at_edges(averages)
        heights[:, 0] = averages[:, 0]
        heights[:, 1::2] = 2 * averages[:, 1:] - (heights[:, :-1:2] + heights[:, 2::2]) / 2
        areas = np.cumsum(heights[:, ::-1], axis=1)[:, ::-1] - heights / 2
        return Rebuilt(heights, areas, width / 2)

    @property
    def end(self) -> float:
        return float(self.step * (self.heights.shape[1] - 1))

    def rows(self, chosen: list[int]) -> "Rebuilt":
        if len(chosen) == len(self.heights):
            return self
        return Rebuilt(self.heights[chosen], self.areas[chosen], self.step)

    def at(self, x: Array) -> Array:
        after, gap = self._places(x)
        return np.asarray(self.heights[:, after] * (1 - gap) + self.heights[:, after - 1] * gap)

    def averages(self, edges: Array) -> Array:
        """Between ascending amounts. Over a sliver of a step, the areas would cancel."""
        (after, gap), heights, widths = (
            self._places(edges),
            self.at(edges),
            np.diff(edges) / self.step,
        )
        areas = self.areas[:, after] + gap * (heights + self.heights[:, after]) / 2
        middles = (heights[:, :-1] + heights[:, 1:]) / 2
        return np.where(widths < 1e-3, middles, -np.diff(areas) / widths)

    def _places(self, x: Array) -> tuple[IntArray, Array]:
        after = np.clip(np.ceil(x / self.step).astype(np.int64), 1, self.heights.shape[1] - 1)
        return after, after - x / self.step
