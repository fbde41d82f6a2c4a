"""Solving a model, and asking figures of the result."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from simval.errors import AccuracyWarning, ModelError, located, unknown
from simval.exact.accuracy import allowed_in_figure, with_rounding
from simval.exact.curves.info import Method
from simval.exact.derived.claim_forms import ClaimForms, claim_forms
from simval.exact.derived.intervals import Bounds, Interval, around
from simval.exact.derived.largest import largest_claim_with_error
from simval.exact.derived.pricing import Pricing
from simval.exact.derived.treaty_figures import TreatyFigures, treaty_figures
from simval.exact.distribution import GENERATING_FUNCTIONS, Distribution
from simval.exact.plan import may_be_refused
from simval.exact.solvers.base import Solver, VarianceSplit
from simval.exact.solvers.registry import Solvers
from simval.exact.too_large import TooLarge
from simval.model import Grid, Model
from simval.model.expectation import AT_A_LEVEL, MOMENTS, PRICES, check_quantity
from simval.model.model import TOTAL_VIEWS
from simval.model.settings import DiscretizationName, MethodName
from simval.numerics.arrays import Array, OneNumber, SeveralNumbers, as_numbers, check_levels
from simval.numerics.propagation import UNKNOWN, WithError, propagated

_BOUND_POINTS = 1 << 20
# Figures that have a method of their own in place of `evaluate`.
_VARIANCES = ("process_variance", "parameter_variance")
_OTHER_PLAIN = ("covariance", *_VARIANCES, *TreatyFigures._fields)
_OTHER_AT_AN_AMOUNT = ("largest_claim_sf", *GENERATING_FUNCTIONS)
_ONLY_OF = {"covariance": ("net", "ceded"), "largest_claim_sf": ("gross",)}


def solve(
    model: Model,
    *,
    method: MethodName | None = None,
    span: float | None = None,
    points: int | None = None,
    discretization: DiscretizationName | None = None,
    tolerance: float | None = None,
) -> "Solution":
    """The exact distribution of the year's total: gross, ceded and net, by line and by treaty.

    Each view is solved when it is first asked for. Keywords override `model.grid`.

    Parameters
    ----------
    model : Model
        The lines and treaties.
    method : str, optional
        "auto", or a method by name, such as "panjer" or "fft".
    span : float, optional
        Solve the lattice model whose claims are moved to the multiples of this. By default the
        model is solved as written, on grids that are chosen to meet `tolerance`.
    points : int, optional
        With a span, the points of the lattice. Without, the most that any grid may have.
    discretization : str, optional
        How claims are moved to the lattice; by default "rounding".
    tolerance : float, optional
        The relative error of tail probabilities, out to the 0.9999 level; by default 1e-4.

    Returns
    -------
    Solution
        `solution[view]` is a view's Distribution.

    Raises
    ------
    ModelError
        If the method or span that was asked for cannot serve the model.

    Examples
    --------
    >>> count, size = simval.Poisson(mean=100), simval.Lognormal(mu=0, sigma=2)
    >>> model = simval.Model(lines=[simval.Line(name="book", count=count, size=size)])
    >>> round(simval.solve(model)["gross"].quantile(0.999))
    5853
    """
    if not isinstance(model, Model):
        raise ModelError(f"model: must be a Model, such as simval.load gives; got {model!r}")
    given = {
        "method": method,
        "span": span,
        "points": points,
        "discretization": discretization,
        "tolerance": tolerance,
    }
    return Solution(model, overridden(model.grid, given))


def overridden(grid: Grid, given: Mapping[str, Any]) -> Grid:
    """The grid with each setting that is not None."""
    return grid.replace(**{key: value for key, value in given.items() if value is not None})


class Solution:
    """A model's exact answer, as `solve` gives it. `solution[view]` is that view's Distribution.

    The views are "gross", "net" and "ceded", and each line and treaty by its name.

    Examples
    --------
    >>> line = simval.Line(name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> layer = simval.ExcessOfLoss(name="xl", attachment=3, limit=1)
    >>> solution = simval.solve(simval.Model(lines=[line], treaties=[layer]))
    >>> solution["net"].mean(), solution.evaluate("xl", "quantile", 0.995)
    (8.0, 6.0)
    """

    def __init__(self, model: Model, grid: Grid, views: tuple[str, ...] | None = None) -> None:
        # A view that is not among `views` is solved only if it is asked for by name.
        self.model, self.grid, self.views = model, grid, views or model.views
        self._solvers = Solvers(model, grid)
        self._pricing = Pricing(self._solvers)
        self._bounds: dict[Solver, Bounds] = {}
        self._treaties: dict[str, tuple[TreatyFigures, TreatyFigures]] = {}
        self._distributions: dict[str, Distribution] = {}
        self._refuse_early()

    def _refuse_early(self) -> None:
        """`solve` itself refuses a request that cannot be met, even if only solving shows that."""
        payoffs = self._solvers.programme.payoffs
        sums = [view for view in self.views if not payoffs[view].layers]
        if self.grid.method in ("auto", "fft") and self.grid.span is None:
            # Nothing was asked for. Planning the gross still refuses a model that is too varied.
            sums = ["gross"]
        plans = {view: self._solvers.plan(view) for view in sums}
        solved = [self[view]._curve.info for view, plan in plans.items() if may_be_refused(plan)]
        closed_form = any(Method.ANALYTIC in info.methods for info in solved)
        if self.grid.method == "analytic" and not closed_form and self.views == self.model.views:
            raise ModelError(
                "grid: method analytic needs gamma, exponential or Erlang-mixture payments on "
                "scales near each other; use method auto"
            )

    def __getitem__(self, view: str) -> Distribution:
        self.model.check_view(view)
        if view not in self._distributions:
            solver, as_written = self._solvers.on_grid(view), self._solvers[view]
            with located(f"view {view!r}"):
                curve = solver.curve  # The solve happens here.
            self._distributions[view] = Distribution(view, curve, as_written, self.grid.tolerance)
        return self._distributions[view]

    def __contains__(self, view: object) -> bool:
        return view in self.views

    def __iter__(self) -> Iterator[str]:
        return iter(self.views)

    @overload
    def evaluate(self, view: str, quantity: str, at: OneNumber | None = None) -> float: ...
    @overload
    def evaluate(self, view: str, quantity: str, at: SeveralNumbers) -> Array: ...
    def evaluate(self, view: str, quantity: str, at: ArrayLike | None = None) -> Any:
        """Any quantity by name. Moments and prices take no `at`."""
        check_quantity(quantity, at is not None)
        if quantity in PRICES:
            return self._checked(view, quantity)
        method = getattr(self[view], quantity)
        return method() if at is None else method(at)

    @overload
    def error(self, view: str, quantity: str, at: OneNumber | None = None) -> float: ...
    @overload
    def error(self, view: str, quantity: str, at: SeveralNumbers) -> Array: ...
    def error(self, view: str, quantity: str, at: ArrayLike | None = None) -> Any:
        """The estimated absolute error of a figure; NaN if the figure is not known.

        `quantity` is one of `evaluate`'s, "mgf", "pgf", "largest_claim_sf" (of the gross),
        "covariance" (of the net), "process_variance", "parameter_variance", or a field of a
        treaty's figures. With a span, it is the error in solving the lattice model.
        """
        return with_error(self, view, quantity, at)[1]

    def bounds(self, view: str, quantity: str, at: ArrayLike | None = None) -> Interval:
        """(low, high) enclosing the figure of the model as written, whatever the grid.

        The pair's `proven` is False where it rests on an estimate of numerical error.
        """
        self.model.check_view(view)
        check_quantity(quantity, at is not None)
        solver = self._solvers[view]
        if quantity in PRICES:
            price = WithError(*with_error(self, view, quantity))
            if quantity == "chance_of_loss":
                return around(price, 0.0, 1.0, proven=False)
            return around(price, -math.inf, math.inf, self._pricing.is_exact(view, quantity))
        if solver not in self._bounds:
            self._bounds[solver] = Bounds(solver, _BOUND_POINTS)
        bounds = self._bounds[solver]
        if at is None:
            return bounds.of_moment(quantity)
        points = as_numbers("at", at)
        if quantity in AT_A_LEVEL:
            check_levels(points.ravel())
        ends = bounds.holding_figure(quantity, points.ravel(), bounds.of(quantity, points.ravel()))
        return Interval((_shaped(end, points) for end in ends), bounds.proven)

    def treaty(self, name: str) -> TreatyFigures:
        """How often a treaty pays, attaches and exhausts, and the reinstatements that it uses."""
        figures = self._treaty(name)[0]
        for quantity, figure in zip(figures._fields, figures, strict=True):
            if figure is not None:
                self._checked(name, quantity)
        return figures

    def claims(self, view: str) -> ClaimForms:
        """A view's count and payment, with zero payments counted and without them."""
        self.model.check_view(view)
        solver = self._solvers[view]
        with located(f"view {view!r}"):
            return claim_forms(self._solvers, view, solver)

    def covariance(self) -> float:
        """That of net and ceded. NaN if the gross has no variance, or either is simulated only."""
        return float(self._checked("net", "covariance"))

    def variance_split(self, view: str = "gross") -> VarianceSplit:
        """Process and parameter variance. NaN for a view after annual terms."""
        return VarianceSplit(*(self._checked(view, quantity) for quantity in _VARIANCES))

    @overload
    def largest_claim_sf(self, x: OneNumber) -> float: ...
    @overload
    def largest_claim_sf(self, x: SeveralNumbers) -> Array: ...
    def largest_claim_sf(self, x: ArrayLike) -> Any:
        """The chance of a year with a payment above x, after policy terms and before treaties.

        Where a policy can have several losses, it is before that policy's annual terms.
        """
        return self._checked("gross", "largest_claim_sf", as_numbers("x", x))

    def _checked(self, view: str, quantity: str, at: ArrayLike | None = None) -> Any:
        """A figure that is not a Distribution's own, with a warning if it misses the tolerance."""
        value, error = with_error(self, view, quantity, at)
        values, errors = np.ravel(value), np.ravel(error)
        scale = self._solvers[view].cumulants.variance if quantity in _VARIANCES else 0.0
        if quantity == "expected_profit":
            scale = self._pricing.quoted(view)
        allowed = allowed_in_figure(quantity, values, self.grid.tolerance, scale)
        is_amount = quantity in PRICES and quantity != "chance_of_loss"
        if is_amount and self._pricing.is_exact(view, quantity):
            # Premiums can cancel to nothing, which leaves their rounding.
            allowed = errors
        if (missed := errors > allowed).any():
            problem = f"= {values[missed][0]:.6g} may be wrong by {errors[missed][0]:.1g}"
        elif quantity in PRICES and math.isnan(value):
            problem = "is not known"
        else:
            return value
        warnings.warn(f"{view}: {quantity} {problem}", AccuracyWarning, stacklevel=3)
        return value

    def _treaty(self, name: str) -> tuple[TreatyFigures, TreatyFigures]:
        treaties = {treaty.name: treaty for treaty in self.model.treaties}
        if name not in treaties:
            raise unknown("treaty", name, treaties)
        if name not in self._treaties:
            self._treaties[name] = treaty_figures(self._solvers, treaties[name])
        return self._treaties[name]

    def _covariance(self) -> WithError:
        """Var(gross) = Var(net) + Var(ceded) + 2 Cov(net, ceded)."""
        variances = [self._solvers[view].moments.of("variance") for view in TOTAL_VIEWS]
        if any(variance.value == 0 for variance in variances[1:]):
            return WithError(0.0, 0.0)
        if not math.isfinite(variances[0].value):
            return UNKNOWN
        return propagated(lambda gross, net, ceded: (gross - net - ceded) / 2, variances)

    def __repr__(self) -> str:
        views, gross = ", ".join(self.views), self._solvers["gross"].cumulants
        return f"<Solution of {views}: gross mean {gross.mean:.6g}, sd {gross.sd:.6g}>"


def with_error(
    solution: Solution, view: str, quantity: str, at: ArrayLike | None = None
) -> tuple[Any, Any]:
    """Any figure that `Solution.error` knows, and its error, with no warning."""
    solution.model.check_view(view)
    check_quantity(quantity, at is not None, _OTHER_PLAIN, _OTHER_AT_AN_AMOUNT)
    if view not in (wanted := _ONLY_OF.get(quantity, (view,))):
        raise ModelError(f"view: {quantity} belongs to {' and '.join(wanted)}; got {view!r}")
    solver = solution._solvers[view]
    if at is not None:
        points = as_numbers("at", at)
        if quantity == "largest_claim_sf":
            values, errors = _largest_claim_sf(solution.model, points.ravel())
        else:
            values, errors = solution[view]._with_error(quantity, points)
        return _shaped(values, points), _shaped(with_rounding(values, errors), points)
    if quantity in MOMENTS:
        return solver.moments.of(quantity)
    if quantity in PRICES:
        solution.model.check_priced(view, quantity)
        price: WithError = getattr(solution._pricing, quantity)(view)
        return price
    if quantity in _VARIANCES:
        split, error = solver.variance_split
        return split[_VARIANCES.index(quantity)], error
    if quantity == "covariance":
        return solution._covariance()
    figures, errors_of_figures = solution._treaty(view)
    return getattr(figures, quantity), getattr(errors_of_figures, quantity)


def _largest_claim_sf(model: Model, amounts: Array) -> tuple[Array, Array]:
    try:
        return largest_claim_with_error(model, amounts)
    except TooLarge as reason:
        raise ModelError(f"the largest claim cannot be solved, as {reason}") from None


def _shaped(values: Array, points: Array) -> Any:
    return float(values[0]) if points.ndim == 0 else values.reshape(points.shape)


def solvers_of(solution: Solution) -> Solvers:
    """The solvers behind a solution, for the checks."""
    return solution._solvers
