"""A sum of claims that is integrated over continuous uncertain parameters and factors."""

from functools import cached_property

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.scenarios import TOO_MANY_SCENARIOS
from simval.exact.bounds.enclosure import Enclosure, WidenedEnclosure
from simval.exact.bounds.lattice import LatticeEnclosure
from simval.exact.curves.base import Curve
from simval.exact.curves.moments import Moments
from simval.exact.parameter_risk.expectations import integrated_moments
from simval.exact.parameter_risk.fixed_amounts import under_size_factor
from simval.exact.parameter_risk.scenario_mixture import ScenarioMixture, scenario_mixture
from simval.exact.plan import FixedAmountsPlan, ScenarioPlan
from simval.exact.solvers.base import Solver
from simval.exact.solvers.second_method import Comparison, coarse_comparison, second_methods
from simval.exact.solvers.sums import BaseSumSolver
from simval.exact.too_large import TooLarge


class ScenarioSolver(BaseSumSolver):
    """Mixes over scenarios. A lattice model takes its moments from the solver `as_written`."""

    has_proven_bounds = False

    def __init__(self, plan: ScenarioPlan, as_written: Solver | None) -> None:
        super().__init__(plan.builder)
        self.plan, self._as_written = plan, as_written

    def _solve(self) -> Curve:
        return self._mixture.curve

    @cached_property
    def moments(self) -> Moments:
        if self._as_written is not None:
            return self._as_written.moments
        return integrated_moments(self.builder, self.plan.grid.tolerance)

    def enclosure(self, top: float, points: int) -> Enclosure:
        _, aggregate, rule_error = self._mixture
        # Each scenario has laws of its own to transform.
        fewer = max(points * 4 // max(len(aggregate.claims), 4), 1 << 12)
        with np.errstate(all="ignore"):
            inner = LatticeEnclosure(aggregate, top, fewer)
        return WidenedEnclosure(inner, rule_error, aggregate.cumulants.mean, self.moments)

    def comparisons(self) -> list[Comparison]:
        return second_methods(self._mixture.aggregate, self.plan.grid, self.curve)

    @property
    def _aggregate(self) -> Aggregate:
        return super()._aggregate if self.plan.first_rule is None else self._mixture.aggregate

    @cached_property
    def _mixture(self) -> ScenarioMixture:
        plan = self.plan
        if plan.first_rule is None:
            raise TooLarge(TOO_MANY_SCENARIOS)
        with np.errstate(all="ignore"):
            return scenario_mixture(
                self.builder, plan.first_rule, lambda own: plan.aggregate_plan(own).solve(),
                plan.grid.tolerance / 2, self.moments,
            )  # fmt: skip


class FixedAmountsSolver(ScenarioSolver):
    """Lists and inverts the likeliest years, and mixes over scenarios for the rest."""

    def __init__(self, plan: FixedAmountsPlan) -> None:
        super().__init__(plan, None)
        self._factor = plan.factor

    def comparisons(self) -> list[Comparison]:
        given = self._factor.given(self.builder, float(self._factor.law.quantile(0.5)))
        own = coarse_comparison(given.at_first_rule)
        return [] if own is None else [own.before(f"the integral over {self._factor.words}")]

    @cached_property
    def _mixture(self) -> ScenarioMixture:
        with np.errstate(all="ignore"):
            return under_size_factor(
                self.builder, self._factor, self.plan.grid.tolerance, self.moments
            )
