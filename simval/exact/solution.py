"""Solving a model, and asking figures of the result."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from simval.errors import AccuracyWarning, ModelError, located, unknown
from simval.exact.bounds import Bounds
from simval.exact.claim_forms import ClaimForms, claim_forms
from simval.exact.distribution import Distribution
from simval.exact.largest import largest_claim_sf
from simval.exact.other_enclosures import ROUNDING
from simval.exact.pricing import Pricing
from simval.exact.sum_view import UNKNOWN_SPLIT, SumView, VarianceSplit
from simval.exact.treaty_figures import TreatyFigures, treaty_figures
from simval.exact.view import TooLarge, View
from simval.exact.views import Views
from simval.model import Grid, Model
from simval.model.expectation import AT_A_LEVEL, MOMENTS, PRICES, check_quantity
from simval.model.model import TOTAL_VIEWS
from simval.numerics.arrays import Array, as_numbers, check_levels, elementwise

_BOUND_POINTS = 1 << 20


def solve(
    model: Model,
    *,
    method: str | None = None,
    span: float | None = None,
    points: int | None = None,
    discretization: str | None = None,
    tolerance: float | None = None,
) -> "Solution":
    """The exact distribution of every view. Keywords override `model.grid`."""
    if not isinstance(model, Model):
        raise ModelError(f"model: must be a Model, such as simval.load gives; got {model!r}")
    given = {
        "method": method,
        "span": span,
        "points": points,
        "discretization": discretization,
        "tolerance": tolerance,
    }
    changes = {key: value for key, value in given.items() if value is not None}
    return Solution(model, model.grid.replace(**changes))


class Solution:
    """`solution[view]` is that view's Distribution."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid, self.views = model, grid, model.views
        self._problems = Views(model, as_written(grid))
        self._views, self._pricing = self._problems.named, Pricing(self._problems)
        self._bounds: dict[View, Bounds] = {}
        self._distributions: dict[str, Distribution] = {}
        # Views after annual terms can be slow, so they wait until they are asked for.
        routes = [self[name].route for name, view in self._views.items() if view.closed_form]
        if grid.method == "analytic" and all(route.method != "analytic" for route in routes):
            raise ModelError(
                "grid: method analytic needs gamma, exponential or Erlang-mixture payments on "
                "scales near each other; use method auto"
            )

    def __getitem__(self, view: str) -> Distribution:
        self.model.check_view(view)
        if view not in self._distributions:
            with located(f"view {view!r}"):
                self._distributions[view] = Distribution(view, self._views[view], self.grid)
        return self._distributions[view]

    def __contains__(self, view: object) -> bool:
        return view in self.views

    def __iter__(self) -> Iterator[str]:
        return iter(self.views)

    def evaluate(self, view: str, quantity: str, at: ArrayLike | None = None) -> Any:
        """Any quantity by name. Moments take no `at`."""
        check_quantity(quantity, at is not None)
        if quantity in PRICES:
            self.model.check_view(view)
            self.model.check_priced(view, quantity)
            value, error = self._price(view, quantity)
            if not error <= 10 * self.grid.tolerance * abs(value) and not math.isinf(value):
                problem = "is not known" if math.isnan(value) else f"may be wrong by {error:.1g}"
                warnings.warn(f"{view}: {quantity} {problem}", AccuracyWarning, stacklevel=2)
            return value
        method = getattr(self[view], quantity)
        return method() if at is None else method(at)

    def bounds(self, view: str, quantity: str, at: ArrayLike | None = None) -> tuple[Any, Any]:
        """(low, high) enclosing the figure of the model as written, whatever the grid."""
        self.model.check_view(view)
        check_quantity(quantity, at is not None)
        problem = self._views[view]
        if problem not in self._bounds:
            self._bounds[problem] = Bounds(problem, as_written(self.grid), _BOUND_POINTS)
        if quantity in MOMENTS:
            return self._bounds[problem].of_moment(quantity)
        if quantity in PRICES:
            self.model.check_priced(view, quantity)
            value, error = self._price(view, quantity)
            if math.isnan(value):
                return (0.0, 1.0) if quantity == "chance_of_loss" else (-math.inf, math.inf)
            slack = 4 * error + ROUNDING * abs(value) if math.isfinite(value) else 0.0
            return value - slack, value + slack
        assert at is not None
        points = as_numbers("at", at)
        if quantity in AT_A_LEVEL:
            check_levels(points.ravel())
        low, high = self._bounds[problem].of(quantity, points.ravel())
        if points.ndim == 0:
            return float(low[0]), float(high[0])
        return low.reshape(points.shape), high.reshape(points.shape)

    def treaty(self, name: str) -> TreatyFigures:
        """How often a treaty pays, attaches and exhausts, and the reinstatements that it uses."""
        for treaty in self.model.treaties:
            if treaty.name == name:
                return treaty_figures(self._problems, treaty)
        raise unknown("treaty", name, [treaty.name for treaty in self.model.treaties])

    def claims(self, view: str) -> ClaimForms:
        """A view's count and payment, with zero payments counted and without them."""
        self.model.check_view(view)
        with located(f"view {view!r}"):
            return claim_forms(self._problems, view)

    def covariance(self) -> float:
        """That of net and ceded. NaN if the gross has no variance, or either is simulated only."""
        gross, net, ceded = (self._views[view].cumulants.variance for view in TOTAL_VIEWS)
        if net == 0 or ceded == 0:
            return 0.0
        return (gross - net - ceded) / 2 if math.isfinite(gross) else math.nan

    def variance_split(self, view: str = "gross") -> VarianceSplit:
        """Process and parameter variance. NaN for a view after annual terms."""
        self.model.check_view(view)
        problem = self._views[view]
        return problem.variance_split if isinstance(problem, SumView) else UNKNOWN_SPLIT

    @elementwise
    def largest_claim_sf(self, x: Array) -> Array:
        """The chance of a year with a payment above x, after policy terms and before treaties."""
        try:
            return largest_claim_sf(self.model, x)
        except TooLarge as reason:
            raise ModelError(f"the largest claim cannot be solved, as {reason}") from None

    def _price(self, view: str, quantity: str) -> tuple[float, float]:
        """A price and an estimate of its error."""
        if quantity == "chance_of_loss":
            return self._pricing.chance_of_loss_with_error(view)
        error = sum(
            (1 + abs(part.loading or 0.0)) * self._pricing.error(part)
            for part in self.model.priced_by(view)
        )
        return float(getattr(self._pricing, quantity)(view)), error

    def __repr__(self) -> str:
        views, gross = ", ".join(self.views), self._views["gross"].cumulants
        return f"<Solution of {views}: gross mean {gross.mean:.6g}, sd {gross.sd:.6g}>"


def problems(solution: Solution) -> Views:
    """The views behind a solution, for the checks."""
    return solution._problems


def as_written(grid: Grid) -> Grid:
    """The grid that solves the model itself, not a lattice model of it."""
    return grid if grid.span is None else Grid(tolerance=grid.tolerance)
