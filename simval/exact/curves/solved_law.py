"""A solved total as a claim size."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from simval.distributions.law import Law
from simval.distributions.moments import Cumulants, sum_cumulants
from simval.exact.accuracy import ATOM_SUMS, HALVING
from simval.exact.curves.base import Curve
from simval.exact.curves.moments import NO_ERRORS
from simval.exact.curves.transformed import Transformed
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.atoms import Atoms
from simval.numerics.interpolant import Fit, Interpolant, fitted
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import FLAT, Polyline
from simval.numerics.quadrature import LARGEST_AMOUNT
from simval.numerics.search import first_reaching

# The misfit to aim for, as a share of the curve's own error.
_OF_THE_ERROR = 0.25
# The polynomials follow a curve's tail past its grid to this relative error, down to this chance.
_IN_THE_TAIL, _SMALLEST_CHANCE = 1e-6, 1e-100
_ERROR_CELLS = 300
_NOTHING = Interpolant(np.array([0.0, 1.0]), np.zeros((2, 1)))


class SolvedLaw(Law):
    """A curve's atoms, and polynomials in place of its grids, which are far larger and rougher.

    Past the polynomials' last edge the tail is a power of x, or nothing. `error` is that of
    P(X > x), and `missed` is what the cumulants may lack besides. A raised law has `added` in its
    P(X > x), and `more` in its cumulants.
    """

    family = "solved"
    error, missed = FLAT, NO_ERRORS

    def __init__(
        self, support: tuple[float, float], atoms: Atoms, survival: Interpolant, tail_index: float,
        added: Polyline = FLAT, more: Cumulants = NO_ERRORS, /,
    ) -> None:  # fmt: skip
        # No two are equal, as comparing their tables would cost more than it could save.
        self._parameters = {"identity": object()}
        self._support, self._atoms, self._survival = support, atoms, survival
        self._tail_index, self._added, self._more = tail_index, added, more

    @staticmethod
    def of(
        total: Curve, start: float, limit: float, tail_index: float, tolerance: float
    ) -> "SolvedLaw":
        """That of min(max(total - start, 0), limit). `tolerance` is the total's."""
        curve = Transformed(total, Piecewise.layer(start, limit))

        def survival(x: Array) -> Array:
            # Taking `start` off an atom moves it by rounding, so atoms are set aside first.
            amounts = start + np.append(x, limit)
            above = total.upper_tail(amounts) - total.atoms.above(amounts)
            return np.asarray(above[:-1] - above[-1])

        tail_index = tail_index if math.isinf(curve.support[1]) else math.inf
        knots = curve.knots()
        knots = knots[knots <= min(curve.info.grid_end, curve.support[1])]
        fit = _continuous_part(curve, survival, float(knots[-1]), tolerance)
        polynomials = _NOTHING if fit is None else fit.interpolant
        law = SolvedLaw(curve.support, curve.atoms, polynomials, tail_index)
        law.error = _error_line(curve, knots, fit)
        return law

    def raised(self, times: float) -> "SolvedLaw":
        """A law whose P(X > x) is larger by at least `times` its error, as far as 1 allows."""
        values, masses, nodes = self.atoms.values, self.atoms.masses.copy(), self.error.nodes
        own = self.continuous_sf(nodes)
        # What is added comes from an atom at the least amount, and must leave the function falling.
        spare = float(self.atoms.up_to(nodes[:1])[0])
        total = np.maximum.accumulate((own + times * self.error.heights)[::-1])[::-1]
        extra = np.minimum(total, self.continuous_mass + spare) - own
        if self._survival is _NOTHING:
            atoms = Atoms.merged(values, masses - np.diff(extra[:-1], prepend=0.0, append=0.0))
            added = FLAT
        else:
            masses[:1] -= extra[0] * (spare > 0)
            at_the_top = extra[-1] * (nodes[-1] == self._support[1])
            atoms = Atoms.merged(np.append(values, nodes[-1]), np.append(masses, at_the_top))
            added = Polyline(nodes, np.append(extra[:-1] - at_the_top, 0.0))
        more = Cumulants(*(times * part for part in self.missed))
        return SolvedLaw(self._support, atoms, self._survival, self.tail_index, added, more)

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def atoms(self) -> Atoms:
        return self._atoms

    @property
    def tail_index(self) -> float:
        return self._tail_index

    @property
    def tabulated(self) -> bool:
        return True

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        raise NotImplementedError("the simulation draws each policy's losses itself")

    def continuous_sf(self, x: Array) -> Array:
        result, end = self._survival(x), self._survival.edges[-1]
        beyond = x > end
        result[beyond] *= (end / x[beyond]) ** self._tail_index
        return np.where(x < self._support[1], np.maximum(result + self._added(x), 0.0), 0.0)

    def continuous_cdf(self, x: Array) -> Array:
        return np.maximum(self.continuous_mass - self.continuous_sf(x), 0.0)

    def density(self, x: Array) -> Array:
        low, end = self._survival.edges[[0, -1]]
        nodes, heights = self._added.nodes, self._added.heights
        added = np.pad(np.diff(heights) / np.diff(nodes), 1)[np.searchsorted(nodes, x)]
        result = np.maximum(-added - np.where((low <= x) & (x < end), self._slope(x), 0.0), 0.0)
        if math.isfinite(self._tail_index):
            result[x >= end] = self._tail_index * self.continuous_sf(x[x >= end]) / x[x >= end]
        return result

    @cached_property
    def _slope(self) -> Interpolant:
        return self._survival.derivative()

    def _cumulants(self) -> Cumulants:
        return sum_cumulants([super()._cumulants(), self._more])

    def _mesh(self) -> Array:
        edges = self._survival.edges
        return edges if self._added is FLAT else np.union1d(edges, self._added.nodes)


def _continuous_part(
    curve: Curve, survival: Callable[[Array], Array], grid_end: float, tolerance: float
) -> Fit | None:
    """The fit to `survival`, the mass above x that is not in atoms.

    None if that is only rounding, or a lattice's far tail.
    """

    def allowed(x: Array, values: Array) -> Array:
        above = values + curve.atoms.above(x)
        on_grid = _OF_THE_ERROR * np.maximum(curve.error(x), tolerance * above * (1 - above))
        return np.where(x > grid_end, _IN_THE_TAIL * values, on_grid) + 16 * EPSILON * above

    low, high = curve.support
    mass, above = (tail(np.array([low])) for tail in (survival, curve.upper_tail))
    on_lattice = curve.info.span is not None and not curve.info.is_discretized
    if on_lattice or mass[0] <= ATOM_SUMS * above[0]:
        return None
    least = -_SMALLEST_CHANCE * mass
    end = first_reaching(lambda x: -survival(x), least, low, min(high, LARGEST_AMOUNT))[0]
    return fitted(survival, allowed, np.unique([low, min(max(grid_end, low), end), end]))


def _error_line(curve: Curve, knots: Array, fit: Fit | None) -> Polyline:
    """A line on few nodes that lies above the curve's error plus the misfit; or on the atoms."""
    if fit is None:
        values = curve.atoms.values
        return Polyline(values, curve.error(values) + curve.info.tail_mass)
    edges, last = fit.interpolant.edges, knots[-1:]
    knots = knots[knots >= edges[0]]
    nodes = np.union1d(np.append(knots[:: 1 + knots.size // _ERROR_CELLS], last), edges)
    amounts = np.concatenate([fit.tested, knots, nodes])
    errors = curve.error(amounts)
    # Past its grid a tail has the shape of one claim's, and the relative error that it starts with.
    beyond = amounts > last
    errors[beyond] = curve.sf(amounts[beyond]) * np.fmin(curve.error(last) / curve.sf(last), 1.0)
    errors[: fit.tested.size] += HALVING * fit.misfit
    # Each cell's largest error, at both of its ends.
    largest = np.zeros(nodes.size + 1)
    np.maximum.at(largest, np.searchsorted(nodes, amounts), errors)
    return Polyline(nodes, np.maximum(largest[:-1], largest[1:]))
