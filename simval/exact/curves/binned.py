"""Expectations under an exact distribution, with limits on their numerical error."""

from collections.abc import Callable

import numpy as np

from simval.exact.accuracy import LONG_SUMS
from simval.exact.curves.area_errors import AreaErrors
from simval.exact.curves.base import Curve
from simval.numerics.arrays import Array


class BinnedDistribution:
    """The mass and the mean of the total in each cell between edges that start at zero.

    Where a function is convex or concave over a cell, its expectation there lies between its
    value at that mean (Jensen) and its chord's value at that mean.
    """

    def __init__(self, curve: Curve, edges: Array) -> None:
        self.edges, self.above = edges, curve.sf(edges)
        below = curve.cdf(edges)
        self.at_zero = float(below[0])
        self.masses = np.where(self.above[1:] > 0.5, np.diff(below), -np.diff(self.above))
        errors = curve.error(edges)
        self.errors = np.maximum(errors[:-1], errors[1:])
        widths = np.diff(edges)
        inside = curve.layer_means(edges) / widths - self.above[1:] if widths.size else widths
        self.position = np.clip(inside / np.maximum(self.masses, 1e-300), 0.0, 1.0)
        self.means = edges[:-1] + self.position * widths

    def expected(
        self, function: Callable[[Array], Array], cap: float, areas: AreaErrors | None = None
    ) -> tuple[float, float]:
        """E[function(min(S, cap))] and its error. The cap must be one of the edges.

        With the errors of the `areas` above the edges up to it, the cells' errors may cancel.
        """
        cells = int(np.searchsorted(self.edges, cap))
        ends, masses = function(self.edges[: cells + 1]), self.masses[:cells]
        central = function(self.means[:cells])
        bulge = ends[:-1] + self.position[:cells] * np.diff(ends) - central
        # A flat density puts the expectation a third of the way to the chord.
        value = (
            masses @ (central + bulge / 3) + self.at_zero * ends[0] + self.above[cells] * ends[-1]
        )
        of_curve = np.abs(np.diff(ends)) @ self.errors[:cells]
        if areas is not None and cells:
            edges = self.edges[: cells + 1]
            of_chords = areas.of_weighted_layers(np.diff(ends) / np.diff(edges))
            # The slope differs from the chord's by at most four times the middle's bulge in all.
            middles = (ends[:-1] + ends[1:]) / 2 - function((edges[:-1] + edges[1:]) / 2)
            of_curve = np.fmin(of_curve, of_chords + 4 * np.abs(middles) @ self.errors[:cells])
        rounding = LONG_SUMS * (np.abs(masses) @ np.abs(central) + abs(value))
        return float(value), float(masses @ np.abs(bulge) * 2 / 3 + of_curve + rounding)
