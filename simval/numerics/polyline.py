"""Continuous piecewise linear functions that end in zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simval.numerics.arrays import Array, tail_sums


@dataclass(frozen=True, eq=False)
class Polyline:
    """Linear between ascending nodes, constant before the first and zero after the last."""

    nodes: Array
    heights: Array

    def __call__(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.nodes, self.heights, right=0.0))

    def plus(self, other: "Polyline") -> "Polyline":
        """Their sum at the nodes of both."""
        nodes = np.union1d(self.nodes, other.nodes)
        return Polyline(nodes, self(nodes) + other(nodes))

    def area_above(self, x: Array) -> Array:
        """The integral from x on."""
        x = np.minimum(x, self.nodes[-1])
        after = np.searchsorted(self.nodes, x)
        first = (self.nodes[after] - x) * (self(x) + self.heights[after]) / 2
        return np.asarray(first + self._area_above_nodes[after])

    def areas(self, edges: Array) -> Array:
        """The integral between each two edges, added up from its own pieces alone."""
        inside = np.minimum(edges, self.nodes[-1])
        between = self.nodes[(self.nodes > inside[0]) & (self.nodes < inside[-1])]
        cuts = np.sort(np.concatenate([inside, between]), kind="stable")
        heights = self(cuts)
        cell = np.minimum(np.searchsorted(inside, cuts[:-1], "right"), edges.size - 1) - 1
        pieces = np.diff(cuts) * (heights[:-1] + heights[1:]) / 2
        return np.bincount(cell, pieces, edges.size - 1).astype(np.float64)

    @cached_property
    def _area_above_nodes(self) -> Array:
        pieces = np.diff(self.nodes) * (self.heights[:-1] + self.heights[1:]) / 2
        return np.append(tail_sums(pieces), 0.0)


FLAT = Polyline(np.zeros(1), np.zeros(1))
