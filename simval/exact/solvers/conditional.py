"""A view that is solved at a few values of a size variable, and interpolated between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.bounds.conditional import ConditionalEnclosure, EnclosedScenario
from simval.exact.bounds.enclosure import CurveEnclosure, Enclosure
from simval.exact.curves.base import Curve
from simval.exact.curves.moments import Moments
from simval.exact.curves.tabulated import Tabulated
from simval.exact.curves.transformed import Transformed
from simval.exact.parameter_risk.conditioning import FIRST_NODES, Conditioned, conditioned
from simval.exact.parameter_risk.expectations import integrated_moments
from simval.exact.parameter_risk.nodes import DEPTH
from simval.exact.parameter_risk.scenario_mixture import with_far_scenarios
from simval.exact.plan import ConditionalPlan
from simval.exact.solvers.base import AsWritten, Solver
from simval.exact.solvers.joint import JointSolver
from simval.exact.solvers.second_method import Comparison
from simval.exact.solvers.sums import BaseSumSolver
from simval.numerics.atoms import Atoms
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import Polyline

# Bounds leave out lighter scenarios than this, and give each other one this share of the points.
_LIGHTEST, _SHARE_OF_POINTS = 1e-4, 16
_AS_DEEP = QuadratureRule(0.4, DEPTH)

Given = Callable[[AggregateBuilder, float], Solver]


class _Scenarios:
    """`given` makes the view's solver from its lines at one value, and a tolerance."""

    def __init__(self, plan: ConditionalPlan, given: Given, view: Solver) -> None:
        self.plan, self._given, self._view = plan, given, view
        self._solvers: dict[tuple[float, float], Solver] = {}

    def curve(self) -> Tabulated:
        curve = self._conditioned.curve
        greatest = self.plan.builder.at_first_rule.support[1]
        greatest += self.plan.joint.payoff.constant if self.plan.joint else 0.0
        return replace(curve, support=(curve.support[0], min(curve.support[1], greatest)))

    def enclosure(self, top: float, points: int) -> Enclosure:
        _, values, weights, tolerance = self._conditioned
        stride = (values.size - 1) // (FIRST_NODES - 1)
        nearest = np.rint(np.arange(values.size) / stride).astype(np.int64)
        scenarios = []
        for value, weight in zip(values[::stride], np.bincount(nearest, weights), strict=True):
            if weight > _LIGHTEST:
                solver = self._at(value, tolerance)
                own: Enclosure = CurveEnclosure(solver.curve)
                if solver.curve.info.is_discretized:
                    own = solver.enclosure(top, points // _SHARE_OF_POINTS)
                scenarios.append(EnclosedScenario(weight, solver.curve, own))
        return ConditionalEnclosure(self._view.curve, scenarios)

    def comparisons(self) -> list[Comparison]:
        _, values, weights, tolerance = self._conditioned
        words = f"the integral over {self.plan.variable.words}"
        return [
            own.before(words) for own in self._at(values[weights.argmax()], tolerance).comparisons()
        ]

    @cached_property
    def _conditioned(self) -> Conditioned:
        plan = self.plan
        with np.errstate(all="ignore"):
            return conditioned(
                plan.variable, lambda *own: self._at(*own).solved_curve(),
                self._view.tail_proxy()[1], plan.grid.tolerance, plan.effort,
                plan.joint.focus if plan.joint else None,
            )  # fmt: skip

    def _at(self, value: float, tolerance: float) -> Solver:
        if (key := (value, tolerance)) not in self._solvers:
            lines = self.plan.variable.given(self.plan.builder, value)
            self._solvers[key] = self._given(lines, tolerance)
        return self._solvers[key]


class ConditionalSumSolver(BaseSumSolver):
    has_proven_bounds = False

    def __init__(self, plan: ConditionalPlan, given: Given) -> None:
        super().__init__(plan.builder)
        self.plan, self._scenarios = plan, _Scenarios(plan, given, self)

    def _solve(self) -> Curve:
        curve = self._scenarios.curve()
        beyond = with_far_scenarios(curve.beyond, self.builder, self.moments, _AS_DEEP)
        return _with_mean(replace(curve, beyond=beyond), self.cumulants.mean)

    @cached_property
    def moments(self) -> Moments:
        return integrated_moments(self.builder, self.plan.grid.tolerance)

    def enclosure(self, top: float, points: int) -> Enclosure:
        return self._scenarios.enclosure(top, points)

    def comparisons(self) -> list[Comparison]:
        return self._scenarios.comparisons()


class ConditionalJointSolver(JointSolver):
    def __init__(self, plan: ConditionalPlan, given: Given, as_written: AsWritten) -> None:
        assert plan.joint is not None
        super().__init__(plan.joint, as_written)
        self._scenarios = _Scenarios(plan, given, self)

    def _solve(self) -> Curve:
        return self._scenarios.curve()

    def enclosure(self, top: float, points: int) -> Enclosure:
        if not self.curve.info.is_solved:
            return super().enclosure(top, points)
        return self._scenarios.enclosure(top, points)

    def comparisons(self) -> list[Comparison]:
        return self._scenarios.comparisons()


def _with_mean(curve: Tabulated, mean: float) -> Curve:
    """Premiums are scaled to the mean, so an amount that is surely paid is first taken out."""
    if not (least := curve.support[0]):
        return replace(curve, mean=mean)

    def shifted(line: Polyline) -> Polyline:
        nodes = np.append(least, line.nodes[line.nodes > least])
        return Polyline(nodes - least, line(nodes))

    errors, atoms = shifted(curve.errors), curve.atoms
    rest = replace(
        curve.with_info(grid_end=curve.info.grid_end - least), mean=mean - least,
        support=(0.0, curve.support[1] - least), remainder=shifted(curve.remainder), errors=errors,
        atoms=Atoms.merged(np.maximum(atoms.values - least, 0.0), atoms.masses),
        refinement_error=errors,
    )  # fmt: skip
    return Transformed(rest, Piecewise.linear(1.0, least))
