"""Every choice of method, made before anything is solved.

`Planner.plan` says how a view reduces to sums of claims, and `plan_aggregate` lists the methods
for such a sum. A plan is frozen data. Where only running can tell whether a method is affordable or
stable, the plan lists what takes over. Which formula serves each family of counts is no choice of
the plan's: `methods/recursions/counts.py` says that.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from simval.distributions.law import Law
from simval.exact.accuracy import policy_year_tolerance
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.policy_years import before_annual_terms
from simval.exact.aggregate.scenarios import FIRST_RULE, MOST_SCENARIOS, QuadratureRule
from simval.exact.aggregate.tail_bounds import NEGLIGIBLE
from simval.exact.chain.layout import Layout, layout_of
from simval.exact.contracts.cessions import WHOLE
from simval.exact.contracts.payoff import Payoff
from simval.exact.contracts.programme import Programme
from simval.exact.curves.info import Method
from simval.exact.methods.aggregate_plan import AggregatePlan, NothingPaid, Offset, Refusal
from simval.exact.methods.analytic import ClosedForm
from simval.exact.methods.lattice.attempts import Attempts, ByFFT, ByRecursion, Length, OnLattice
from simval.exact.methods.lattice.model import WORKABLE_POINTS, natural_unit
from simval.exact.methods.multilevel.aggregate import Multilevel
from simval.exact.methods.recursions.aggregate import Recursions, steps_of
from simval.exact.methods.recursions.step import Step
from simval.exact.methods.volterra.solve import Volterra
from simval.exact.parameter_risk.common_scale import common_scale
from simval.exact.parameter_risk.conditioning import Effort
from simval.exact.parameter_risk.variable import SizeFactor, SizeVariable, shared_size_variables
from simval.model import Grid, Model
from simval.model.line import pays_by_year
from simval.numerics.piecewise import Piecewise

# In multiply-adds: what `auto` spends on a recursion, what a recursion that was asked for by
# name spends, and the most that one may take on a grid that the user has fixed.
_CHEAP, _PATIENT, _MOST_WORK = 1e9, 3e10, 2e12
_MOST_LEVEL_POINTS = 1 << 20

# Convolution needs no watching, so `auto` prefers it for a small portfolio.
AUTO_RECURSIONS = Recursions("auto", Method.PANJER, Method.DE_PRIL, easy_convolution=5e8)
NAMED_RECURSIONS = {
    name: Recursions(name, counts, portfolios)
    for name, counts, portfolios in (
        ("panjer", Method.PANJER, Method.DE_PRIL),
        ("de_pril", Method.PANJER, Method.DE_PRIL),
        ("dhaene_vandebroek", Method.PANJER, Method.DHAENE_VANDEBROEK),
        ("willmot", Method.WILLMOT, Method.DE_PRIL),
        ("convolution", Method.CONVOLUTION, Method.CONVOLUTION),
    )
}


@dataclass(frozen=True, eq=False)
class SumPlan:
    """A sum of claims with no continuous parameter. With no `aggregate` it is too large."""

    builder: AggregateBuilder
    grid: Grid
    aggregate: Aggregate | None

    @cached_property
    def aggregate_plan(self) -> AggregatePlan | None:
        """Its methods. They are chosen on first use, since moments alone need none."""
        return None if self.aggregate is None else plan_aggregate(self.aggregate, self.grid)


@dataclass(frozen=True, eq=False)
class ScenarioPlan:
    """A sum of claims as a mixture over ever finer rules. With no `first_rule` it is too large."""

    builder: AggregateBuilder
    grid: Grid
    first_rule: QuadratureRule | None

    def aggregate_plan(self, aggregate: Aggregate) -> AggregatePlan:
        """The methods for the mixture that one rule gives."""
        return plan_aggregate(aggregate, _half_tolerance(self.grid))


@dataclass(frozen=True, eq=False)
class FixedAmountsPlan(ScenarioPlan):
    """A sum of fixed amounts under a size factor, whose likeliest years are listed."""

    factor: SizeFactor


@dataclass(frozen=True, eq=False)
class ConditionalPlan:
    """A view that is solved at a few values of a size variable, and interpolated.

    It is the sum of the claims that `builder` has, or else the `joint` view of those lines.
    """

    builder: AggregateBuilder
    grid: Grid
    variable: SizeVariable
    joint: "JointPlan | None" = None

    @property
    def effort(self) -> Effort:
        """A chain is slow to resolve a bend between its nodes, which the integral hardly sees."""
        tolerance = self.grid.tolerance
        if self.joint is None:
            return Effort((tolerance / 2,), 129, 2e7)
        return Effort((min(10 * tolerance, 0.05), tolerance / 2), 65, 3e6)

    def conditional_grid(self, tolerance: float) -> Grid:
        return self.grid.model_copy(update={"tolerance": tolerance})

    def at_median(self) -> "Plan":
        given = self.variable.given(self.builder, float(self.variable.law.quantile(0.5)))
        planner, grid = Planner(given.model), self.conditional_grid(self.effort.tolerances[0])
        return (
            planner.plan(self.joint.payoff, grid) if self.joint else planner.plan_sum(given, grid)
        )


@dataclass(frozen=True, eq=False)
class ScalePlan:
    """An uncertain `scale` times a sum of claims, which is solved just once."""

    builder: AggregateBuilder
    grid: Grid
    scale: Law
    inner: "PlanOfSum"


@dataclass(frozen=True, eq=False)
class AnnualPlan:
    """A rising `function` of another view: a treaty's annual terms, or the net of them."""

    function: Piecewise
    inner: "Plan"


@dataclass(frozen=True, eq=False)
class JointPlan:
    """A view that needs the joint law of several sums. With a `focus`, at that amount alone.

    Its `layout` gives the chain every layer that it can take. Where that is too much work, the
    lowest become axes in turn.
    """

    layout: Layout
    grid: Grid
    focus: float | None

    @property
    def payoff(self) -> Payoff:
        return self.layout.payoff


PlanOfSum: TypeAlias = SumPlan | ScenarioPlan | ConditionalPlan | ScalePlan
Plan: TypeAlias = PlanOfSum | AnnualPlan | JointPlan


class Planner:
    """The plans of a model's views. Views that are the same by construction share one."""

    def __init__(self, model: Model) -> None:
        self.programme = Programme(model)
        self._builders: dict[Payoff, AggregateBuilder] = {}
        self._before_annual_terms: dict[str, AggregateBuilder] = {}
        self._sums: dict[tuple[AggregateBuilder, Grid], PlanOfSum] = {}
        self._others: dict[tuple[Payoff, Grid, float | None], Plan] = {}

    def plan(self, payoff: Payoff, grid: Grid, focus: float | None = None) -> Plan:
        """With a `focus`, the tolerance need only be met at that amount."""
        if not payoff.layers:
            if payoff not in self._builders:
                shares = self.programme.shares(payoff.sums)
                self._builders[payoff] = AggregateBuilder(self.programme.model, shares)
            return self._of_one_policy(payoff, grid) or self.plan_sum(self._builders[payoff], grid)
        if (key := (payoff, grid, focus)) not in self._others:
            if (found := payoff.as_function_of_one()) is not None:
                self._others[key] = AnnualPlan(found[1], self.plan(found[0], grid))
            else:
                self._others[key] = _plan_joint(layout_of(self.programme, payoff), grid, focus)
        return self._others[key]

    def _of_one_policy(self, payoff: Payoff, grid: Grid) -> Plan | None:
        """The year of a line's only policy is a rising function of its sum of payments."""
        builder = self._builders[payoff]
        if [(line.policies, pays_by_year(line)) for line in builder.lines] != [(1, True)]:
            return None
        if (key := (payoff, grid, None)) not in self._others:
            (line,) = builder.lines
            if line.name not in self._before_annual_terms:
                model = before_annual_terms(builder.model)
                self._before_annual_terms[line.name] = AggregateBuilder(model, {line.name: WHOLE})
            share = builder.parts[line.name].of_amounts(np.ones(1), line.sums_insured)
            paid = Piecewise.layer(*line.terms.annual_terms).then(Piecewise.linear(share[0]))
            total = self._before_annual_terms[line.name]
            if grid.method == "auto" and not total.uses_quadrature:
                # The deductible may be far out, and leaves small amounts. One sum is cheap.
                grid = grid.replace(tolerance=policy_year_tolerance(grid.tolerance, 1))
            self._others[key] = AnnualPlan(paid, self.plan_sum(total, grid))
        return self._others[key]

    def plan_sum(self, builder: AggregateBuilder, grid: Grid) -> PlanOfSum:
        if (builder, grid) not in self._sums:
            with np.errstate(all="ignore"):
                self._sums[builder, grid] = _plan_sum(builder, grid)
        return self._sums[builder, grid]


def _plan_sum(builder: AggregateBuilder, grid: Grid) -> PlanOfSum:
    if not builder.uses_quadrature:
        return SumPlan(builder, grid, builder.at_first_rule if builder.is_buildable else None)
    # A span moves each claim, so a lattice model is not a multiple of another.
    if grid.span is None and (found := common_scale(builder)) is not None:
        # The product reads the inner total at too many amounts to use a closed form.
        inner = grid.replace(method="auto") if grid.method == "analytic" else grid
        return ScalePlan(builder, grid, found[0], _plan_sum(found[1], _half_tolerance(inner)))
    if (variable := _variable_to_condition_on(builder, grid)) is not None:
        if isinstance(variable, SizeFactor) and _lists_years(builder, variable):
            return FixedAmountsPlan(builder, grid, FIRST_RULE, variable)
        return ConditionalPlan(builder, grid, variable)
    if builder.scenarios(FIRST_RULE.finer()) > 2 * MOST_SCENARIOS:
        return ScenarioPlan(builder, grid, None)
    # Neighbouring scenarios must overlap, or the mixture is a row of separate bumps. A remote
    # layer may pay in none of them.
    mixture, rule = builder.at_first_rule, FIRST_RULE
    share = mixture.process_variance / (mixture.cumulants.variance or math.inf)
    while (
        rule.step**2 > 2 * share > 0 and builder.scenarios(rule.finer().finer()) <= MOST_SCENARIOS
    ):
        rule = rule.finer()
    return ScenarioPlan(builder, grid, rule)


def _lists_years(builder: AggregateBuilder, factor: SizeFactor) -> bool:
    """There is nothing to list for a layer that no likely value of the factor reaches."""
    likely = QuadratureRule(3.5, 7.0)
    return factor.scales_fixed_amounts(builder) and builder.aggregate(likely).prob_positive > 0


def _plan_joint(layout: Layout, grid: Grid, focus: float | None) -> JointPlan | ConditionalPlan:
    joint, variable = (
        JointPlan(layout, grid, focus),
        _variable_to_condition_on(layout.largest, grid),
    )
    if variable is None:
        return joint
    return ConditionalPlan(layout.largest, grid, variable, joint)


def _variable_to_condition_on(builder: AggregateBuilder, grid: Grid) -> SizeVariable | None:
    if grid.span is not None or not builder.is_buildable or any(map(pays_by_year, builder.lines)):
        return None
    variables = shared_size_variables(builder)
    return variables[0] if len(variables) == 1 else None


@np.errstate(all="ignore")
def plan_aggregate(aggregate: Aggregate, grid: Grid) -> AggregatePlan:
    """The methods for an aggregate: for its lattice model if the grid has a span."""
    if aggregate.support[1] == 0 or aggregate.prob_positive == 0:
        return AggregatePlan(aggregate, (NothingPaid(),))
    if reason := _why_unsuitable(aggregate, grid.method):
        return AggregatePlan(aggregate, (Refusal(f"grid: method {grid.method} {reason}"),))
    if grid.method == "volterra":
        return AggregatePlan(aggregate, (Volterra(grid.tolerance),))
    general = _general_method(aggregate, grid)
    return AggregatePlan(
        aggregate, (ClosedForm(), general) if grid.method == "analytic" else (general,)
    )


def _general_method(aggregate: Aggregate, grid: Grid) -> OnLattice | Offset | Multilevel:
    if grid.span is not None:
        attempts = _lattice_attempts(grid.method, grid.points is not None, span_given=True)
        return OnLattice(grid.span, attempts, grid.discretization or "rounding", grid.points)
    if (unit := natural_unit(aggregate, grid.points or WORKABLE_POINTS)) is not None:
        return OnLattice(unit, _lattice_attempts(grid.method))
    offset, rest = aggregate.less_offset(NEGLIGIBLE)
    # A single claim is its own law, which an offset could only make less accurate.
    if offset > 0 and sum(expected for expected, _ in aggregate.claims) > 1:
        return Offset(offset, plan_aggregate(rest, grid))
    # Each law is discretized and transformed on every grid.
    points = grid.points or max(_MOST_LEVEL_POINTS * 4 // max(len(aggregate.claims), 4), 1 << 13)
    recursions = NAMED_RECURSIONS.get(grid.method)
    return Multilevel(grid.tolerance, points, recursions, for_atoms=_lattice_attempts("auto"))


def _lattice_attempts(
    method: str, points_given: bool = False, span_given: bool = False
) -> Attempts:
    """What to try on a lattice, in order."""
    if method == "fft":
        return (ByFFT(),)
    if (named := NAMED_RECURSIONS.get(method)) is None:
        length = Length.FIXED if points_given else Length.FAR_TAIL
        return ByRecursion(AUTO_RECURSIONS, length, _CHEAP), ByFFT()
    if points_given:
        return ByRecursion(named, Length.FIXED, _MOST_WORK), ByFFT(if_unstable=True)
    attempts = (
        ByRecursion(named, Length.FAR_TAIL, _CHEAP),
        ByRecursion(named, Length.WORKABLE, _PATIENT),
        ByFFT(if_unstable=True),
    )
    return (
        (*attempts, ByRecursion(named, Length.MOST_OF_THE_MASS, _PATIENT))
        if span_given
        else attempts
    )


def _why_unsuitable(aggregate: Aggregate, method: str) -> str | None:
    if method == "volterra" and (atoms := aggregate.atom_values[aggregate.atom_values > 0]).size:
        return (
            f"needs payments with a density above zero, but these have an atom at {atoms[0]:g}, "
            "as a fixed amount, a limit or a layer gives; use method auto"
        )
    if method == "willmot" and Step.QUADRATURE in steps_of(aggregate, willmot=True):
        return (
            "has no recursion for this uncertain count. It needs a Poisson mean or a negative "
            "binomial's r whose law is discrete, gamma, beta, uniform, non-central chi-squared, "
            "(generalized) inverse Gaussian, or a sum, mixture or power mixture of those; use "
            "method auto, which integrates over any law"
        )
    return None


def may_be_refused(plan: Plan) -> bool:
    """Whether the user's request, which gave a sum of claims this plan, may not be met.

    A method that was named may be unsuitable or too slow. A span may be so fine that a workable
    lattice holds less than half of the mass.
    """
    if isinstance(plan, AnnualPlan):
        return may_be_refused(plan.inner)
    assert not isinstance(plan, JointPlan)
    grid = plan.grid
    if grid.method not in ("auto", "fft"):
        return True
    if grid.span is None or grid.points is not None or not plan.builder.is_buildable:
        return False
    if (aggregate := plan.builder.at_first_rule).prob_positive == 0:
        return False
    # By Markov's inequality, half of the positive totals are below this.
    median = 2 * aggregate.cumulants.mean / aggregate.prob_positive
    return not median / grid.span < WORKABLE_POINTS / 4


def _half_tolerance(grid: Grid) -> Grid:
    """Half of the tolerance is for the grid, and half for the integral over the parameters."""
    return grid.model_copy(update={"tolerance": grid.tolerance / 2})


def as_written(grid: Grid) -> Grid:
    """The grid that solves the model itself, not a lattice model of it."""
    return grid if grid.span is None else Grid(tolerance=grid.tolerance)
