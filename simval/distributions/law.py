"""The law of a non-negative amount: point masses, a density, or both."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simval.distributions.moments import Cumulants
from simval.distributions.parameters import Family
from simval.numerics import quadrature
from simval.numerics.arrays import EPSILON, Array, check_levels, elementwise, tail_sums
from simval.numerics.atoms import NO_ATOMS, Atoms
from simval.numerics.search import first_true


class CellAverages(NamedTuple):
    """What a mesh cell holds of a law. With t the position in the cell, from 0 to 1:

    `survival` is the average of P(X > x) over the cell, and `spread` is E[t (1 - t); X in cell].
    """

    survival: Array
    spread: Array


class Law(Family):
    """A claim size.

    A family supplies `support`, `draw`, and its `atoms`, or its continuous part, or both. The
    rest follows by quadrature and bisection; a family overrides what it has in closed form.
    The continuous part's functions take flat arrays of any real numbers, infinities included.
    """

    role = "size"

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest amount."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Independent amounts."""

    @cached_property
    def atoms(self) -> Atoms:
        return NO_ATOMS

    def continuous_cdf(self, x: Array) -> Array:
        """The mass at or below x that is not in atoms."""
        return np.zeros_like(x)

    def continuous_sf(self, x: Array) -> Array:
        """The mass above x that is not in atoms, with relative accuracy."""
        return np.zeros_like(x)

    def density(self, x: Array) -> Array:
        return np.zeros_like(x)

    @property
    def breakpoints(self) -> Array:
        """Amounts inside the support at which the density is not smooth."""
        return np.empty(0)

    @property
    def tail_index(self) -> float:
        """Moments exist for orders below this, and for no others."""
        return math.inf

    @elementwise
    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""
        return np.minimum(self.continuous_cdf(x) + self.atoms.up_to(x), 1.0)

    @elementwise
    def sf(self, x: Array) -> Array:
        """P(X > x)."""
        return np.minimum(self.continuous_sf(x) + self.atoms.above(x), 1.0)

    @elementwise
    def pmf(self, x: Array) -> Array:
        """P(X = x)."""
        return self.atoms.at(x)

    @elementwise
    def pdf(self, x: Array) -> Array:
        """The density of the continuous part."""
        return self.density(x)

    @elementwise
    def quantile(self, p: Array) -> Array:
        """The smallest x with P(X <= x) >= p: the value at risk."""
        check_levels(p)
        # A level that misses a step of the distribution function by rounding alone reaches it.
        slack = 8 * EPSILON * (len(self.atoms) > 0)
        lower = p <= 0.5
        result = np.empty_like(p)
        result[lower] = self._inverse_cdf(p[lower] * (1 - slack))
        result[~lower] = self._inverse_sf(1 - p[~lower] + slack / 4)
        return np.where(p == 1, self.support[1], result)

    @elementwise
    def isf(self, q: Array) -> Array:
        """The smallest x with P(X > x) <= q."""
        check_levels(q)
        return np.where(q == 0, self.support[1], self._inverse_sf(q))

    def _inverse_cdf(self, p: Array) -> Array:
        return self.atoms.snapped(first_true(lambda x: self.cdf(x) >= p, *self.support, p.size))

    def _inverse_sf(self, q: Array) -> Array:
        return self.atoms.snapped(first_true(lambda x: self.sf(x) <= q, *self.support, q.size))

    def shifted(self, by: float) -> "Law":
        """The law of X + by."""
        from simval.distributions.sizes.linear import Shifted

        return Shifted(base=self, by=by)

    def mean(self) -> float:
        return self.cumulants.mean

    def variance(self) -> float:
        return self.cumulants.variance

    def sd(self) -> float:
        return self.cumulants.sd

    def skewness(self) -> float:
        return self.cumulants.skewness

    @cached_property
    def cumulants(self) -> Cumulants:
        with np.errstate(all="ignore"):
            return Cumulants(*map(float, self._cumulants()))

    def _cumulants(self) -> Cumulants:
        mean = self.support[0] + self.stop_loss(self.support[0])
        if math.isinf(mean):
            return Cumulants(math.inf, math.inf, math.inf)
        return Cumulants(mean, self._moment_about(mean, 2), self._moment_about(mean, 3))

    def _moment_about(self, centre: float, order: float) -> float:
        """E[(X - centre)^order], from each tail's own function, so that nothing cancels."""
        if order >= self.tail_index:
            return math.inf

        def upper(x: Array) -> Array:
            logarithm = (order - 1) * np.log(x - centre) + np.log(self.continuous_sf(x))
            return np.asarray(order * np.exp(logarithm))

        def lower(x: Array) -> Array:
            return np.asarray(order * (x - centre) ** (order - 1) * self.continuous_cdf(x))

        # The mesh may stop short of the centre on either side, when atoms carry the mean.
        mesh = np.unique(np.append(self.mesh, centre)) if self.mesh.size else self.mesh
        return (
            float(self.atoms.masses @ (self.atoms.values - centre) ** order)
            + quadrature.integral(upper, mesh, centre, math.inf)
            - quadrature.integral(lower, mesh, 0.0, centre)
            + self._beyond_mesh(order)
        )

    def _beyond_mesh(self, order: float, start: float = 0.0) -> float:
        """The part of a moment from a power tail past both the mesh and `start`."""
        if math.isinf(self.tail_index) or self.mesh.size == 0:
            return 0.0
        end = np.array([max(self.mesh[-1], start)])
        reach = np.exp(order * np.log(end) + np.log(self.continuous_sf(end)))
        return float(order * reach[0] / (self.tail_index - order))

    @elementwise
    def limited_mean(self, limit: Array) -> Array:
        """E[min(X, limit)]."""
        finite = np.isfinite(limit) & (limit > 0)
        edges = np.unique(np.append(limit[finite], 0.0))
        areas = np.append(0.0, np.cumsum(self.cell_averages(edges).survival * np.diff(edges)))
        result = np.where(limit > 0, self.mean() if np.isposinf(limit).any() else 0.0, limit)
        result[finite] = areas[np.searchsorted(edges, limit[finite])]
        return result

    @elementwise
    def stop_loss(self, retention: Array) -> Array:
        """E[max(X - retention, 0)]."""
        if self.tail_index <= 1:
            return np.where(np.isposinf(retention), 0.0, math.inf)
        result = self.atoms.stop_loss(retention)
        if self.mesh.size == 0:
            return result
        inside = np.clip(retention, self.mesh[0], self.mesh[-1])
        edges = np.unique(np.append(inside, self.mesh[-1]))
        areas = self._continuous_averages(edges).survival * np.diff(edges)
        result = result + np.append(tail_sums(areas), 0.0)[np.searchsorted(edges, inside)]
        result += np.maximum(inside - retention, 0.0) * self.continuous_mass
        beyond = np.full(retention.size, self._beyond_mesh(1))
        for index in np.flatnonzero(retention > self.mesh[-1]):
            start = retention[index]
            beyond[index] = self._beyond_mesh(1, start) if math.isfinite(start) else 0.0
        return np.asarray(result + beyond)

    @cached_property
    def continuous_mass(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.continuous_sf(np.array([-math.inf]))[0])

    def continuous_between(self, low: Array, high: Array) -> Array:
        """The continuous mass in (low, high], from whichever tail loses fewer digits."""
        above_low, up_to_high = self.continuous_sf(low), self.continuous_cdf(high)
        from_above = above_low - self.continuous_sf(high)
        from_below = up_to_high - self.continuous_cdf(low)
        return np.maximum(np.where(above_low < up_to_high, from_above, from_below), 0.0)

    @cached_property
    def mesh(self) -> Array:
        """Points between which the continuous part is smooth; empty if there is none."""
        if self.continuous_mass == 0:
            return np.empty(0)
        with np.errstate(all="ignore"):
            return self._mesh()

    def _mesh(self) -> Array:
        return quadrature.fitted_mesh(self.continuous_sf, *self.support, self.breakpoints)

    def cell_averages(self, edges: Array) -> CellAverages:
        """The averages over each cell between ascending, finite `edges`."""
        with np.errstate(all="ignore"):
            smooth, steps = self._continuous_averages(edges), atom_averages(self.atoms, edges)
        return CellAverages(smooth.survival + steps.survival, smooth.spread + steps.spread)

    def _continuous_averages(self, edges: Array) -> CellAverages:
        widths = np.diff(edges)
        if self.mesh.size == 0:
            return CellAverages(np.zeros_like(widths), np.zeros_like(widths))
        before = np.clip((self.mesh[0] - edges[:-1]) / widths, 0.0, 1.0)
        survival = self.continuous_mass * before
        spread = survival * (1 - before)
        for cell, points, weights in quadrature.nodes(self.mesh, edges):
            width = widths[cell, None]
            shares = self.continuous_sf(points.ravel()).reshape(points.shape) * (weights / width)
            position = (points - edges[cell, None]) / width
            np.add.at(survival, cell, shares.sum(axis=1))
            np.add.at(spread, cell, (shares * (1 - 2 * position)).sum(axis=1))
        return CellAverages(survival, spread)


def atom_averages(atoms: Atoms, edges: Array) -> CellAverages:
    """The cell averages of point masses alone."""
    cells = edges.size - 1
    if len(atoms) == 0 or cells < 1:
        return CellAverages(np.zeros(max(cells, 0)), np.zeros(max(cells, 0)))
    cell = np.searchsorted(edges, atoms.values, side="right") - 1
    above = tail_sums(np.bincount(cell + 1, atoms.masses, cells + 2).astype(np.float64))[2:]
    inside = (cell >= 0) & (cell < cells)
    cell, masses = cell[inside], atoms.masses[inside]
    position = (atoms.values[inside] - edges[cell]) / (edges[cell + 1] - edges[cell])
    return CellAverages(
        above + np.bincount(cell, masses * position, minlength=cells),
        np.bincount(cell, masses * position * (1 - position), minlength=cells).astype(np.float64),
    )
