"""The exact distribution of one view."""

import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from simval.errors import AccuracyWarning, ModelError
from simval.exact.accuracy import STRICT_TO, allowed_in_figure, allowed_shift, error_past_shift
from simval.exact.curves.base import Curve
from simval.exact.curves.figures import figures
from simval.exact.curves.info import SIMULATED_ONLY, Route
from simval.exact.derived.approximations import (
    Approximation,
    ApproximationName,
    approximation,
    lattice_span,
)
from simval.exact.grids.spacing import lattice_amounts
from simval.exact.solvers.base import Solver
from simval.exact.too_large import TooLarge
from simval.model.expectation import AT_A_LEVEL
from simval.numerics.arrays import Array, OneNumber, SeveralNumbers, as_numbers, check_levels

if TYPE_CHECKING:
    import polars

GENERATING_FUNCTIONS = {"mgf": "t", "pgf": "z"}
_MOST_EMPTY_ROWS = 1000


class Distribution:
    """The exact distribution of a year's total, as `solution[view]` gives it.

    Amounts and levels may be numbers or arrays. A figure that misses the tolerance comes with an
    AccuracyWarning. One that lies past the end of a fixed grid is NaN, with the same warning.

    Examples
    --------
    >>> line = simval.Line(name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> gross = simval.solve(simval.Model(lines=[line]))["gross"]
    >>> gross.mean(), gross.quantile(0.995)
    (10.0, 30.0)
    >>> gross.sf([0, 30]).round(4)
    array([0.8647, 0.0045])
    """

    def __init__(self, name: str, curve: Curve, as_written: Solver, tolerance: float) -> None:
        self.name, self._curve, self._as_written, self._tolerance = (
            name,
            curve,
            as_written,
            tolerance,
        )

    @property
    def route(self) -> Route:
        """The methods that ran, and their grids."""
        return self._curve.info.route

    def mean(self) -> float:
        """E[S]. Like all moments, it is that of the model as written."""
        return self._moment("mean", 0)

    def variance(self) -> float:
        """Var(S); inf where it does not exist."""
        return self._moment("variance", 1)

    def sd(self) -> float:
        """The standard deviation."""
        return self._moment("sd", 1)

    def skewness(self) -> float:
        """NaN where it is undefined: for a constant, and when the variance is infinite."""
        return self._moment("skewness", 2)

    @overload
    def pmf(self, x: OneNumber) -> float: ...
    @overload
    def pmf(self, x: SeveralNumbers) -> Array: ...
    def pmf(self, x: ArrayLike) -> Any:
        """P(S = x)."""
        return self._checked("pmf", x)

    @overload
    def cdf(self, x: OneNumber) -> float: ...
    @overload
    def cdf(self, x: SeveralNumbers) -> Array: ...
    def cdf(self, x: ArrayLike) -> Any:
        """P(S <= x)."""
        return self._checked("cdf", x)

    @overload
    def sf(self, x: OneNumber) -> float: ...
    @overload
    def sf(self, x: SeveralNumbers) -> Array: ...
    def sf(self, x: ArrayLike) -> Any:
        """P(S > x)."""
        return self._checked("sf", x)

    @overload
    def quantile(self, p: OneNumber) -> float: ...
    @overload
    def quantile(self, p: SeveralNumbers) -> Array: ...
    def quantile(self, p: ArrayLike) -> Any:
        """The smallest x with P(S <= x) >= p: the value at risk."""
        return self._checked("quantile", p)

    @overload
    def tvar(self, p: OneNumber) -> float: ...
    @overload
    def tvar(self, p: SeveralNumbers) -> Array: ...
    def tvar(self, p: ArrayLike) -> Any:
        """The average of the quantiles above level p: the expected shortfall."""
        return self._checked("tvar", p)

    @overload
    def cte(self, p: OneNumber) -> float: ...
    @overload
    def cte(self, p: SeveralNumbers) -> Array: ...
    def cte(self, p: ArrayLike) -> Any:
        """E[S | S > quantile(p)]; NaN if the total never passes that quantile."""
        return self._checked("cte", p)

    @overload
    def stop_loss(self, d: OneNumber) -> float: ...
    @overload
    def stop_loss(self, d: SeveralNumbers) -> Array: ...
    def stop_loss(self, d: ArrayLike) -> Any:
        """E[max(S - d, 0)]."""
        return self._checked("stop_loss", d)

    @overload
    def mgf(self, t: OneNumber) -> float: ...
    @overload
    def mgf(self, t: SeveralNumbers) -> Array: ...
    def mgf(self, t: ArrayLike) -> Any:
        """E[exp(t S)] of the model as written; inf where it diverges."""
        return self._checked("mgf", t)

    @overload
    def pgf(self, z: OneNumber) -> float: ...
    @overload
    def pgf(self, z: SeveralNumbers) -> Array: ...
    def pgf(self, z: ArrayLike) -> Any:
        """E[z^S] of the model as written, for z from 0 up."""
        return self._checked("pgf", z)

    def approximation(self, name: ApproximationName) -> Approximation:
        """The law of this kind that is fitted to the moments."""
        solver = self._as_written
        if not solver.has_exact_moments:
            # The fit is no better than the moments, which warn if they miss the tolerance.
            self._moment("variance", 1)
        return approximation(name, solver.cumulants, self._span)

    def table(self) -> "polars.DataFrame":
        """The probabilities and stop-loss premiums at every point of the total's lattice.

        The premiums follow the stop-loss recursion, run from the top so that nothing cancels.
        """
        import polars

        if self._span is None:
            raise ModelError(f"{self.name}: lies on no lattice; solve it with a span")
        first, last = np.rint(self._curve.atoms.values[[0, -1]] / self._span).astype(int).tolist()
        steps = np.arange(first if first > _MOST_EMPTY_ROWS else 0, last + 1)
        amounts = lattice_amounts(steps, self._span)
        if not (error := self.estimated_relative_error) <= self._tolerance:
            problem = f"the table's tail probabilities may be wrong by {error:.1g} of their size"
            warnings.warn(f"{self.name}: {problem}", AccuracyWarning, stacklevel=2)
        quantities = ("pmf", "cdf", "sf", "stop_loss")
        columns = {quantity: self._with_error(quantity, amounts)[0] for quantity in quantities}
        return polars.DataFrame({"amount": amounts, **columns})

    @cached_property
    def estimated_relative_error(self) -> float:
        """The largest of any tail probability, out to the 0.9999 level.

        Beside light atoms and kinks, an error in the amount within the tolerance does not count.
        """
        if not self._curve.info.is_solved:
            return math.nan
        with np.errstate(all="ignore"):
            chances = np.geomspace(STRICT_TO, 0.5, 60) * self._prob_positive
            amounts = self._curve.inverse(chances, upper=True)
            known = ~np.isnan(amounts)
            errors = self._error_past_shift(amounts[known]) / chances[known]
        return float(errors.max(initial=0.0)) if self._prob_positive else 0.0

    @property
    def reached(self) -> float:
        """Another name for `estimated_relative_error`."""
        return self.estimated_relative_error

    def __repr__(self) -> str:
        moments = self._as_written.cumulants
        return (
            f"<Distribution {self.name!r}: mean {moments.mean:.6g}, sd {moments.sd:.6g} "
            f"({self.route.method})>"
        )

    def _with_error(self, quantity: str, at: ArrayLike) -> tuple[Array, Array]:
        """Figures and estimates of their absolute numerical errors, flat and with no warning."""
        points = as_numbers("at", at).ravel()
        if quantity in AT_A_LEVEL:
            check_levels(points)
        with np.errstate(all="ignore"):
            if quantity in GENERATING_FUNCTIONS:
                return self._generating_function(quantity, points)
            return figures(self._curve, quantity, points)

    def _error_past_shift(self, x: Array) -> Array:
        """A probability's error, less what is only an error in the amount within the tolerance."""
        curve = self._curve
        with np.errstate(all="ignore"):
            shift = allowed_shift(x, curve.sf(x), self._prob_positive, self._tolerance)
            return error_past_shift(curve.sf, curve.error, x, curve.smear(x), shift)

    def _generating_function(self, quantity: str, points: Array) -> tuple[Array, Array]:
        if quantity == "pgf" and (points < 0).any():
            raise ModelError(f"z must not be negative; got {points.min():g}")
        t = np.log(points) if quantity == "pgf" else points
        try:
            logarithms, errors = self._as_written.log_mgf(t)
        except TooLarge as reason:
            raise ModelError(f"{self.name}: the {quantity} cannot be solved, as {reason}") from None
        values = np.exp(logarithms)
        return values, np.where(errors == 0, 0.0, values * np.expm1(errors))

    @cached_property
    def _prob_positive(self) -> float:
        return float(self._curve.sf(np.zeros(1))[0])

    @cached_property
    def _span(self) -> float | None:
        return lattice_span(self._curve)

    @property
    def _not_known(self) -> str:
        return f"is not known: the view is {SIMULATED_ONLY}, as {self._curve.info.description}"

    def _moment(self, quantity: str, index: int) -> float:
        values, errors = self._as_written.moments
        # A third cumulant may be zero, so it is judged against the cubed deviation too.
        size = abs(values[index]) + (10 * values.variance * values.sd if index == 2 else 0.0)
        if math.isnan(values[index]):
            problem = self._not_known
        elif errors[index] > self._tolerance * size:
            problem = f"may be wrong by {errors[index] / abs(values[index] or 1.0):.1g} of its size"
        else:
            problem = ""
        if problem:
            warnings.warn(f"{self.name}: {quantity} {problem}", AccuracyWarning, stacklevel=3)
        return float(getattr(values, quantity))

    def _checked(self, quantity: str, at: ArrayLike) -> Any:
        argument = "p" if quantity in AT_A_LEVEL else "an amount"
        points = as_numbers(GENERATING_FUNCTIONS.get(quantity, argument), at)
        values, errors = self._with_error(quantity, points)
        scale = self._prob_positive if quantity in ("pmf", "cdf", "sf") else 0.0
        scale = self.mean() if quantity == "stop_loss" else scale
        allowed = allowed_in_figure(quantity, values, self._tolerance, scale)
        missed = np.flatnonzero(~(errors <= allowed))
        if missed.size and quantity in ("cdf", "sf"):
            excused = self._error_past_shift(points.ravel()[missed]) <= allowed[missed]
            missed = missed[~excused | np.isnan(values[missed])]
        if missed.size:
            worst, info = missed[0], self._curve.info
            if not info.is_solved:
                problem = self._not_known
            elif np.isnan(errors[worst]):
                problem = (
                    f"lies past the end of the grid at {info.grid_end:.6g}; use a larger span, "
                    "more points or no grid"
                )
            else:
                problem = f"= {values[worst]:.6g} may be wrong by {errors[worst]:.1g}"
            others = f" ({missed.size - 1} more like it)" if missed.size > 1 else ""
            warnings.warn(
                f"{self.name}: {quantity}({points.ravel()[worst]:.10g}) {problem}{others}",
                AccuracyWarning,
                stacklevel=3,
            )
        return float(values[0]) if points.ndim == 0 else values.reshape(points.shape)
