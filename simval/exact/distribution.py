"""The exact distribution of one view."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simval.errors import AccuracyWarning, ModelError
from simval.exact.accuracy import STRICT_TO, allowed_error
from simval.exact.curve import Curve, Route
from simval.exact.view import View
from simval.model import Grid
from simval.model.expectation import AT_A_LEVEL, MOMENTS
from simval.numerics.arrays import Array, as_numbers, check_levels, elementwise

# A probability too small for the tolerance to cover is still reported if it is this doubtful.
_DOUBTFUL = 0.01


class Distribution:
    """A year's total. Amounts and levels may be numbers or arrays.

    A figure that misses the tolerance comes with an AccuracyWarning. One that lies past the
    end of a fixed grid is NaN, with the same warning.
    """

    def __init__(self, name: str, view: View, grid: Grid) -> None:
        self.name, self._view, self._grid = name, view, grid
        self._curve: Curve = view.curve(grid)

    @property
    def route(self) -> Route:
        """The method and grid that were used."""
        return self._curve.route

    def mean(self) -> float:
        return self._view.cumulants.mean

    def variance(self) -> float:
        return self._view.cumulants.variance

    def sd(self) -> float:
        return self._view.cumulants.sd

    def skewness(self) -> float:
        """NaN where it is undefined: for a constant, and when the variance is infinite."""
        return self._view.cumulants.skewness

    def pmf(self, x: ArrayLike) -> Any:
        """P(S = x)."""
        return self._checked("pmf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(S <= x)."""
        return self._checked("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(S > x)."""
        return self._checked("sf", x)

    def quantile(self, p: ArrayLike) -> Any:
        """The smallest x with P(S <= x) >= p: the value at risk."""
        return self._checked("quantile", p)

    def tvar(self, p: ArrayLike) -> Any:
        """The average of the quantiles above level p: the expected shortfall."""
        return self._checked("tvar", p)

    def cte(self, p: ArrayLike) -> Any:
        """E[S | S > quantile(p)]; NaN if the total never passes that quantile."""
        return self._checked("cte", p)

    def stop_loss(self, d: ArrayLike) -> Any:
        """E[max(S - d, 0)]."""
        return self._checked("stop_loss", d)

    @elementwise
    def mgf(self, t: Array) -> Array:
        """E[exp(t S)] of the model as written; inf where it diverges."""
        return np.exp(self._view.log_mgf(t))

    @elementwise
    def pgf(self, z: Array) -> Array:
        """E[z^S] of the model as written, for z from 0 up."""
        if (z < 0).any():
            raise ModelError(f"z must not be negative; got {z.min():g}")
        return np.exp(self._view.log_mgf(np.log(z)))

    def with_error(self, quantity: str, at: ArrayLike) -> tuple[Array, Array]:
        """Figures and estimates of their absolute numerical errors, flat and with no warning."""
        points = as_numbers("at", at).ravel()
        if quantity in AT_A_LEVEL:
            check_levels(points)
        with np.errstate(all="ignore"):
            return figures(self._curve, quantity, points)

    @cached_property
    def reached(self) -> float:
        """The largest estimated relative error of a tail probability, out to the 0.9999 level."""
        with np.errstate(all="ignore"):
            chances = np.geomspace(STRICT_TO, 0.5, 60) * self._paying
            amounts = self._curve.inverse(chances, upper=True)
            errors = self._curve.error(amounts[~np.isnan(amounts)]) / chances[~np.isnan(amounts)]
        return float(errors.max(initial=0.0)) if self._paying else 0.0

    def __repr__(self) -> str:
        return f"<Distribution {self.name!r}: mean {self.mean():.6g}, sd {self.sd():.6g}>"

    @cached_property
    def _paying(self) -> float:
        return float(self._curve.sf(np.zeros(1))[0])

    def _checked(self, quantity: str, at: ArrayLike) -> Any:
        points = as_numbers("p" if quantity in AT_A_LEVEL else "an amount", at)
        values, errors = self.with_error(quantity, points)
        missed = np.flatnonzero(~(errors <= self._allowed(quantity, values)))
        if missed.size:
            worst = missed[0]
            problem = (
                f"lies past the end of the grid at {self.route.reach:.6g}; use a larger span, "
                "more points or no grid"
                if np.isnan(errors[worst])
                else f"= {values[worst]:.6g} may be wrong by {errors[worst]:.1g}"
            )
            others = f" ({missed.size - 1} more like it)" if missed.size > 1 else ""
            warnings.warn(
                f"{self.name}: {quantity}({points.ravel()[worst]:.10g}) {problem}{others}",
                AccuracyWarning,
                stacklevel=3,
            )
        return float(values[0]) if points.ndim == 0 else values.reshape(points.shape)

    def _allowed(self, quantity: str, values: Array) -> Array:
        tolerance, size = self._grid.tolerance, np.abs(np.nan_to_num(values))
        if quantity in AT_A_LEVEL:
            return tolerance * size
        if quantity == "stop_loss":
            deep = size < STRICT_TO * self.mean()
            return np.where(deep, 10 * tolerance, tolerance) * size
        allowed = allowed_error(size, self._paying, tolerance)
        if quantity == "pmf":
            return np.where(size > 0, np.maximum(10 * tolerance, _DOUBTFUL) * size, allowed)
        return np.minimum(allowed, max(10 * tolerance, _DOUBTFUL) * size + 1e-300)


def figures(curve: Curve, quantity: str, at: Array) -> tuple[Array, Array]:
    """A quantity other than a moment, with its estimated error. Both are NaN past the grid."""
    assert quantity not in MOMENTS
    if quantity == "pmf":
        errors = curve.mass_error(at)
        return np.where(np.isnan(errors), math.nan, curve.atoms.at(at)), errors
    if quantity in ("cdf", "sf"):
        values = curve.cdf(at) if quantity == "cdf" else curve.sf(at)
        return np.clip(values, 0.0, 1.0), np.where(np.isnan(values), math.nan, curve.error(at))
    if quantity == "stop_loss":
        values = curve.stop_loss(at)
        return values, np.where(np.isnan(values), math.nan, curve.stop_loss_error(at))
    amounts = curve.quantile(at)
    known = ~np.isnan(amounts)
    values, errors = np.full_like(at, math.nan), np.full_like(at, math.nan)
    of_known = {"quantile": _quantile, "tvar": _tvar, "cte": _cte}[quantity]
    values[known], errors[known] = of_known(curve, at[known], amounts[known])
    return values, errors


def _quantile(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    error = curve.error(amounts)
    # Rounding alone cannot move a quantile off a step, since steps are found with slack.
    doubtful = (error > 1e-9 * np.minimum(levels, 1 - levels)) & (levels > 0) & (levels < 1)
    if not curve.route.approximate:
        doubtful &= error > 1e-6 * np.minimum(levels, 1 - levels)
    moved = np.clip(levels[doubtful] + np.outer([-1, 1], error[doubtful]), 0, 1)
    low, high = curve.quantile(moved.ravel()).reshape(2, -1)
    errors = np.zeros_like(amounts)
    errors[doubtful] = np.fmax(high - amounts[doubtful], amounts[doubtful] - low)
    return amounts, errors


def _tvar(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    inside = levels < 1
    values = np.where(inside, amounts + curve.stop_loss(amounts) / (1 - levels), amounts)
    return values, np.where(inside, curve.stop_loss_error(amounts) / (1 - levels), 0.0)


def _cte(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    tail = curve.sf(amounts)
    excess = curve.stop_loss(amounts) / tail
    errors = (curve.stop_loss_error(amounts) + excess * curve.error(amounts)) / tail
    return amounts + excess, np.where((tail > 0) & np.isfinite(excess), errors, 0.0)
