"""The solvers of a model's views."""

from functools import cached_property, partial

from simval.errors import located
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.contracts.payoff import Payoff
from simval.exact.plan import (
    AnnualPlan,
    ConditionalPlan,
    FixedAmountsPlan,
    JointPlan,
    Plan,
    Planner,
    ScalePlan,
    ScenarioPlan,
    SumPlan,
    as_written,
)
from simval.exact.solvers.annual import AnnualSolver
from simval.exact.solvers.base import Solver
from simval.exact.solvers.conditional import ConditionalJointSolver, ConditionalSumSolver
from simval.exact.solvers.joint import JointSolver
from simval.exact.solvers.policy_years import (
    PolicyYearsSolver,
    needs_policy_errors,
    with_policy_years,
    with_raised_years,
)
from simval.exact.solvers.scaled import ScaleSolver
from simval.exact.solvers.scenarios import FixedAmountsSolver, ScenarioSolver
from simval.exact.solvers.sums import SumSolver
from simval.model import Grid, Model


class Solvers:
    """`solvers[view]` is that view's solver for the model as written, whatever `grid` says.

    Each plan has one solver. So views that are the same by construction are the same object, and
    are solved once.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self.grid, self.as_written = model, grid, as_written(grid)
        self._planner = Planner(with_policy_years(model, grid.tolerance, _solver_of))
        self.programme = self._planner.programme
        self._solvers: dict[Plan, Solver] = {}
        self._with_years: dict[Solver, Solver] = {}

    def __getitem__(self, view: str) -> Solver:
        return self.on_grid(view, self.as_written)

    def plan(self, view: str, grid: Grid | None = None) -> Plan:
        """How the view is solved on this grid, or on the user's. It solves nothing."""
        with located(f"view {view!r}"):
            return self._planner.plan(self.programme.payoffs[view], grid or self.grid)

    def on_grid(self, view: str, grid: Grid | None = None) -> Solver:
        """The solver for that plan."""
        with located(f"view {view!r}"):
            return self._for_payoff(self.programme.payoffs[view], grid or self.grid)

    def of(self, payoff: Payoff, focus: float | None = None) -> Solver:
        """That of any payoff, as written. It may meet the tolerance at the `focus` alone."""
        return self._for_payoff(payoff, self.as_written, focus)

    def of_sum(self, builder: AggregateBuilder) -> Solver:
        return self._for_plan(self._planner.plan_sum(builder, self.as_written))

    def _for_payoff(self, payoff: Payoff, grid: Grid, focus: float | None = None) -> Solver:
        solver = self._for_plan(self._planner.plan(payoff, grid, focus))
        if not needs_policy_errors(self.programme.model, payoff, solver):
            return solver
        return self._with_policy_errors(solver, self._raised._for_payoff(payoff, grid, focus))

    def _with_policy_errors(self, solver: Solver, raised: Solver) -> Solver:
        if solver not in self._with_years:
            if isinstance(solver, AnnualSolver) and isinstance(raised, AnnualSolver):
                inner = self._with_policy_errors(solver.inner, raised.inner)
                self._with_years[solver] = AnnualSolver(solver.function, inner)
            else:
                self._with_years[solver] = PolicyYearsSolver(solver, raised, self.grid.tolerance)
        return self._with_years[solver]

    @cached_property
    def _raised(self) -> "Solvers":
        return Solvers(with_raised_years(self.programme.model, self.grid.tolerance), self.grid)

    def _for_plan(self, plan: Plan) -> Solver:
        if plan not in self._solvers:
            self._solvers[plan] = self._new(plan)
        return self._solvers[plan]

    def _new(self, plan: Plan) -> Solver:
        match plan:
            case SumPlan():
                return SumSolver(plan)
            case FixedAmountsPlan():
                return FixedAmountsSolver(plan)
            case ScenarioPlan():
                return ScenarioSolver(
                    plan, None if plan.grid.span is None else self.of_sum(plan.builder)
                )
            case ConditionalPlan(joint=None):
                return ConditionalSumSolver(plan, partial(_given, plan))
            case ConditionalPlan():
                return ConditionalJointSolver(plan, partial(_given, plan), self)
            case ScalePlan():
                return ScaleSolver(plan, self._for_plan(plan.inner))
            case AnnualPlan():
                return AnnualSolver(plan.function, self._for_plan(plan.inner))
            case JointPlan():
                return JointSolver(plan, self)


def _solver_of(model: Model, view: str) -> Solver:
    return Solvers(model, model.grid)[view]


def _given(plan: ConditionalPlan, builder: AggregateBuilder, tolerance: float) -> Solver:
    solvers, joint = Solvers(builder.model, plan.conditional_grid(tolerance)), plan.joint
    return solvers.of_sum(builder) if joint is None else solvers.of(joint.payoff, joint.focus)
