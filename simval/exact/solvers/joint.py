"""A view that needs the joint law of several sums of claims."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.scenarios import FIRST_RULE
from simval.exact.bounds.enclosure import CurveEnclosure, Enclosure, Sandwich
from simval.exact.contracts.payoff import AnnualSum, Layer, Payoff
from simval.exact.curves.base import Curve
from simval.exact.curves.moments import UNKNOWN_MOMENTS, Moments, moments_of
from simval.exact.curves.tabulated import Tabulated
from simval.exact.joint.discrete import on_lattices, without_cells
from simval.exact.joint.enclosure import JointEnclosure
from simval.exact.joint.levels import on_cells, problem_at
from simval.exact.joint.problem import Problem
from simval.exact.plan import JointMethod, JointPlan
from simval.exact.solvers.base import AsWritten, Solver
from simval.exact.solvers.second_method import Comparison
from simval.exact.too_large import TooLarge
from simval.numerics.propagation import UNKNOWN, WithError

# Points on each axis, by the number of axes, with a linear part and without one.
_BOUND_POINTS = {1: 512, 2: 48, 3: 12}
_BOUND_POINTS_ALONE = {1: 1 << 14, 2: 512, 3: 48, 4: 12}


class JointSolver(Solver):
    """The view lies between two plain sums: the layout's `smallest` and its `largest`."""

    def __init__(self, plan: JointPlan, as_written: AsWritten) -> None:
        self.plan, self.layout, self._as_written = plan, plan.layout, as_written
        self._enclosures: dict[float, Enclosure] = {}

    def _solve(self) -> Curve:
        return next(filter(None, map(self._by, self.plan.methods)))

    def _by(self, method: JointMethod) -> Curve | None:
        problem, grid, others = self._problem, self.plan.grid, self._as_written
        match method:
            case JointMethod.LATTICE_MODEL:
                return on_lattices(problem, grid.span, grid.discretization or "rounding")
            case JointMethod.AS_WRITTEN:
                curve = others.of(self.layout.payoff).solved_curve()
                assert isinstance(curve, Tabulated)
                return curve.described("; as written, since the lattice model is too large")
            case JointMethod.DISCRETE:
                return without_cells(problem)
            case JointMethod.CELLS:
                return on_cells(
                    problem,
                    grid.tolerance,
                    self.plan.focus,
                    self.plan.for_atoms,
                    lambda x: others.of(x).solved_curve(),
                )

    @cached_property
    def mean_of_parts(self) -> WithError:
        """NaN if a layer's own argument cannot be solved."""
        errors = []

        def of_sums(sums: Mapping[AnnualSum, float]) -> float:
            moments = self._as_written.of(Payoff.of(*((w, own) for own, w in sums.items()))).moments
            errors.append(moments.errors.mean)
            return moments.values.mean

        def of_layer(layer: Layer) -> float:
            curve = self._as_written.of(layer.argument).solved_curve()
            ends = np.array([layer.start, layer.start + layer.limit])
            errors.append(float(curve.layer_errors(ends[:1], ends[1:])[0]))
            return float(curve.layer_means(ends)[0]) if layer.limit > 0 else 0.0

        try:
            with np.errstate(all="ignore"):
                return WithError(self.layout.payoff.mean(of_sums, of_layer), sum(errors))
        except TooLarge:
            return UNKNOWN

    @cached_property
    def moments(self) -> Moments:
        mean, error = self.mean_of_parts
        try:
            with np.errstate(all="ignore"):
                values, errors = moments_of(self.solved_curve(), *self.tail_proxy())
        except TooLarge:
            values, errors = UNKNOWN_MOMENTS
        if (errors.mean < error and not math.isnan(values.mean)) or math.isnan(mean):
            return Moments(values, errors)
        return Moments(values._replace(mean=mean), errors._replace(mean=error))

    def enclosure(self, top: float, points: int) -> Enclosure:
        if not self.curve.info.is_solved:
            return self._sandwich(top, points)
        problem, layout = self._problem, self.layout
        sizes = _BOUND_POINTS if problem.has_base else _BOUND_POINTS_ALONE
        plain = not layout.largest.uses_quadrature and len(problem.joint.claims) < 20
        if not (plain and layout.rising and len(layout.axes) in sizes):
            return self._sandwich(top, points)
        # One lattice serves the whole body, since the axes set the width of the limits.
        body = 1.05 * self.curve.quantile(np.array([0.999]))[0] + 1e-200
        top = max(top, 2.0 ** math.ceil(math.log2(body)))
        if top not in self._enclosures:
            smallest = self._as_written.of_sum(layout.smallest)
            base = smallest.enclosure(2 * top, 1 << 14) if problem.has_base else None
            with np.errstate(all="ignore"):
                self._enclosures[top] = JointEnclosure(problem, top, sizes[len(layout.axes)], base)
        return self._enclosures[top]

    @property
    def has_proven_bounds(self) -> bool:
        largest = self.layout.largest
        return not largest.uses_quadrature and self._as_written.of_sum(largest).has_proven_bounds

    def quantile_bound(self, chance: float) -> float:
        largest = self._as_written.of_sum(self.layout.largest)
        return largest.quantile_bound(chance) + self.layout.payoff.constant

    def tail_proxy(self) -> tuple[float, Aggregate]:
        return 1.0, self.layout.smallest.at_first_rule

    def comparisons(self) -> list[Comparison]:
        return []

    @cached_property
    def _problem(self) -> Problem:
        return problem_at(self.layout, FIRST_RULE)

    def _sandwich(self, top: float, points: int) -> Enclosure:
        ends = map(self._as_written.of_sum, (self.layout.smallest, self.layout.largest))
        return Sandwich(*(_enclosed(solver, top, points) for solver in ends))


def _enclosed(solver: Solver, top: float, points: int) -> Enclosure:
    curve = solver.solved_curve()
    return solver.enclosure(top, points) if curve.info.is_discretized else CurveEnclosure(curve)
