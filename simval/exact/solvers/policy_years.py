"""Views of lines whose policies have annual terms on sums of losses.

One policy's year Y is solved, carried through those terms, and then serves as one claim. So every
other solver works unchanged, and only the error of that first solve remains to be added. A view
rises with each Y, so it is worst when P(Y > y) is too large by its whole error at every y. The
view is solved again with that error magnified, and the change, scaled back, joins its own error.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from simval.distributions.moments import Cumulants
from simval.distributions.sizes import Fixed
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError
from simval.exact.accuracy import ERRORS_IN_A_BOUND, HALVING, policy_year_tolerance, raising_factor
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.policy_years import PolicyYears
from simval.exact.bounds.enclosure import Enclosure, WidenedEnclosure
from simval.exact.contracts.payoff import Payoff
from simval.exact.curves.base import Curve
from simval.exact.curves.comparison import with_added_error
from simval.exact.curves.moments import NO_ERRORS, UNKNOWN_MOMENTS, Moments
from simval.exact.curves.solved_law import SolvedLaw
from simval.exact.curves.tabulated import Tabulated
from simval.exact.curves.transformed import Transformed
from simval.exact.solvers.annual import AnnualSolver
from simval.exact.solvers.base import Solver
from simval.exact.solvers.second_method import Comparison
from simval.exact.solvers.sums import BaseSumSolver
from simval.model import ExcessOfLoss, Grid, Line, Model
from simval.model.line import pays_by_year
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.polyline import Polyline

_MOST_AMOUNTS = 4000

# Gives the solver of a model's view.
SolverOf = Callable[[Model, str], Solver]


def with_policy_years(model: Model, tolerance: float, solver_of: SolverOf) -> Model:
    """The model in which each such line can solve a policy's year. Nothing is solved yet."""

    def able(line: Line) -> Line:
        if isinstance(line, PolicyYears) or not pays_by_year(line):
            return line
        fields = {name: getattr(line, name) for name in line.model_fields_set}
        year_of = cache(partial(_policy_year, line, tolerance, solver_of))
        return PolicyYears(**fields, year_of=year_of)

    return model.model_copy(update={"lines": tuple(map(able, model.lines))})


def with_raised_years(model: Model, tolerance: float) -> Model:
    """That model, with each policy's year raised by its magnified error."""

    def raised(line: Line) -> Line:
        if not isinstance(line, PolicyYears):
            return line
        solved: Any = line.year_of
        year_of = cache(lambda *given: solved(*given).raised(raising_factor(tolerance)))
        return line.replace(year_of=year_of, is_raised=True)

    return model.model_copy(update={"lines": tuple(map(raised, model.lines))})


@np.errstate(all="ignore")
def _policy_year(
    line: Line, tolerance: float, solver_of: SolverOf, count: Any, size: Any, size_factor: float
) -> SolvedLaw:
    uncertain = isinstance(count, Uncertain) or isinstance(size, Uncertain)
    policy = Line(
        name="policy", count=count, size=size, terms=line.terms.without_annual_terms(),
        parameter_risk="homogeneous" if uncertain else None,
        size_factor=None if size_factor == 1 else "size",
    )  # fmt: skip
    tolerance = policy_year_tolerance(tolerance, line.policies * min(policy.expected_losses, 1.0))
    factors = {} if size_factor == 1 else {"size": Fixed(value=size_factor)}
    model = Model(lines=[policy], factors=factors, grid=Grid(tolerance=tolerance))
    deductible, limit = line.terms.annual_terms
    total = solver_of(model, "gross")
    # No claim counts for more than the top of the cover, and a cap there spares the grids a long
    # tail. But it would take atoms off their lattice, and make an uncertain scale no longer one.
    may_cap = math.isfinite(limit) and not isinstance(size, Uncertain)
    if may_cap and not total.tail_proxy()[1].atom_values.any():
        cap = ExcessOfLoss(name="cap", attachment=0, limit=deductible + limit)
        total = solver_of(model.replace(treaties=[cap]), "cap")
    if not total.curve.info.is_solved:
        raise ModelError(
            f"line {line.name!r}: a policy's year cannot be solved, as "
            f"{total.curve.info.description}; make a parameter certain, or only simulate"
        )
    year = SolvedLaw.of(total.curve, deductible, limit, _tail_index(total), tolerance)
    if math.isinf(limit) and (uncertain or not count.light_tailed):
        # A heavy count or parameter puts part of a moment past the grid. The whole total has
        # formulas, which show how much.
        whole = SolvedLaw.of(total.curve, 0.0, limit, _tail_index(total), tolerance)
        missed = np.nan_to_num(np.subtract(total.cumulants, whole.cumulants), posinf=0, neginf=0)
        year.missed = Cumulants(*(HALVING * np.abs(missed)).tolist())
    return year


def _tail_index(total: Solver) -> float:
    """The claims' index, or the order of a moment that a count or a parameter makes infinite."""
    lacking = [order for order, value in enumerate(total.cumulants, start=1) if math.isinf(value)]
    return min([math.inf, *lacking, *(law.tail_index for _, law in total.tail_proxy()[1].claims)])


def needs_policy_errors(model: Model, payoff: Payoff, solver: Solver) -> bool:
    """Whether the solver of this payoff takes some policies' solved years as claims."""
    while isinstance(solver, AnnualSolver):
        solver = solver.inner
    names = {own.line for part in (payoff, *payoff.arguments()) for own in part.sums}
    lines = solver.builder.lines if isinstance(solver, BaseSumSolver) else model.lines
    return any(isinstance(x, PolicyYears) and not x.is_raised for x in lines if x.name in names)


class PolicyYearsSolver(Solver):
    """The view that `inner` solves, with the error that the `raised` years show."""

    has_proven_bounds = False

    def __init__(self, inner: Solver, raised: Solver, tolerance: float) -> None:
        self.inner, self._raised, self._times = inner, raised, raising_factor(tolerance)

    def _solve(self) -> Curve:
        return _with_error(self.inner.solved_curve(), self._error)

    @cached_property
    def moments(self) -> Moments:
        """The error of E[f(S)] is the integral of |f'| times that of P(S > x), or past it."""
        if not self.curve.info.is_solved:
            return UNKNOWN_MOMENTS
        (values, errors), line = self.inner.moments, self._error
        with np.errstate(all="ignore"):
            away = np.abs(line.nodes - values.mean)
            slopes = np.array([np.ones(away.size), 2 * away, 3 * (away**2 + values.variance)])
            on_grid = np.trapezoid(slopes * line.heights, line.nodes)
            # Much of a heavy tail's moment can lie past the grid.
            change = np.abs(np.subtract(self._raised.cumulants, values)) / self._times
            added = np.where(np.isfinite(values), np.fmax(on_grid, change), 0.0)
        return Moments(values, Cumulants(*(errors + added).tolist()))

    def enclosure(self, top: float, points: int) -> Enclosure:
        margin = Polyline(self._error.nodes, ERRORS_IN_A_BOUND * self._error.heights)
        inner = self.inner.enclosure(top, points)
        return WidenedEnclosure(inner, margin, 0.0, (NO_ERRORS, NO_ERRORS))

    def quantile_bound(self, chance: float) -> float:
        return self.inner.quantile_bound(chance)

    def tail_proxy(self) -> tuple[float, Aggregate]:
        return self.inner.tail_proxy()

    def comparisons(self) -> list[Comparison]:
        own = self.inner.comparisons()
        return [x._replace(setting=f"{x.setting}, given each policy's year") for x in own]

    @cached_property
    def _error(self) -> Polyline:
        """Level in each cell, at the larger of its two ends. May raise TooLarge."""
        curve, raised = self.inner.solved_curve(), self._raised.solved_curve()
        knots = curve.knots()
        knots = np.union1d(knots[:: 1 + knots.size // _MOST_AMOUNTS], [0.0, knots[-1]])
        before = np.maximum(knots[1:] * (1 - 4 * SAME_AMOUNT), knots[:-1])
        nodes = np.column_stack([knots, np.append(before, knots[-1])]).ravel()
        with np.errstate(all="ignore"):
            above = curve.sf(nodes)
            change = np.where(
                above > 0.5, raised.cdf(nodes) - curve.cdf(nodes), raised.sf(nodes) - above
            )
        errors = np.nan_to_num(np.abs(change)).reshape(-1, 2).max(axis=1) / self._times
        return Polyline(nodes, np.repeat(errors, 2))


def _with_error(curve: Curve, error: Polyline) -> Curve:
    if isinstance(curve, Transformed):
        # Only an amount that is surely paid has been added to it.
        moved = Polyline(error.nodes - curve.function.segments[0].value, error.heights)
        return Transformed(_with_error(curve.base, moved), curve.function)
    assert isinstance(curve, Tabulated)
    return with_added_error(curve, error).described(", with each policy's year solved first")
