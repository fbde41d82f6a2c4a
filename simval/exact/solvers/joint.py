"""A view that needs the joint law of several sums of claims."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.scenarios import FIRST_RULE, TOO_MANY_SCENARIOS, QuadratureRule
from simval.exact.bounds.enclosure import CurveEnclosure, Enclosure, Sandwich, WidenedEnclosure
from simval.exact.chain.layout import Layout, layouts
from simval.exact.contracts.payoff import AnnualSum, Layer, Payoff
from simval.exact.curves.base import Curve
from simval.exact.curves.comparison import compare_curves, with_added_error
from simval.exact.curves.moments import UNKNOWN_MOMENTS, Moments, moments_of
from simval.exact.curves.tabulated import Tabulated
from simval.exact.joint.automatic import LOWEST_WITH_AXES
from simval.exact.joint.enclosure import ChainEnclosure, survival_limits
from simval.exact.joint.pooling import Pooling, pooling_for
from simval.exact.joint.problem import Problem
from simval.exact.joint.solve import first_solved, lattice_model, problems, with_no_chain
from simval.exact.plan import JointPlan
from simval.exact.solvers.base import AsWritten, Solver
from simval.exact.solvers.second_method import Comparison
from simval.exact.too_large import TooLarge
from simval.numerics.arrays import Array
from simval.numerics.polyline import Polyline
from simval.numerics.propagation import UNKNOWN, WithError
from simval.numerics.refinement import refine
from simval.numerics.work import TooMuchWork

_MOST_SCENARIOS = 600
# A second method need only show a fault, so it gets a loose tolerance and little work.
_SECOND_TOLERANCE, _SECOND_EFFORT, _FEW_KERNELS = 3e-3, 0.05, 500
# Each lattice of the bounds is this much wider than the last, until this chance is left.
_WIDER, _BOUND_DEPTH, _MOST_LATTICES = 16, 1e-9, 3


class _Solution(NamedTuple):
    """What was solved, its curve, and the part of that curve's error from a rule or from pools."""

    problem: Problem
    curve: Tabulated
    rule_error: Polyline | None = None


class JointSolver(Solver):
    """By the chain, with an axis for each annual sum that it cannot take."""

    def __init__(self, plan: JointPlan, as_written: AsWritten) -> None:
        self.plan, self._as_written = plan, as_written
        self._limits: dict[float, tuple[Array, Array, Array]] = {}

    def _solve(self) -> Curve:
        span = self.plan.grid.span
        return self._solution.curve if span is None else self._lattice_model(span)

    @cached_property
    def _solution(self) -> _Solution:
        problem, curve, error = solution = self._integrated()
        if not (self._pooling and problem.layout.bands):
            return solution
        own = self._pooling.on(curve)
        error = own if error is None else own.plus(error)
        curve = curve.described(f", with the classes of policies pooled into {self._pooling.pools}")
        return _Solution(problem, with_added_error(curve, own), error)

    @cached_property
    def _pooling(self) -> Pooling | None:
        with np.errstate(all="ignore"):
            return pooling_for(self.plan.layout, self.plan.grid.tolerance)

    def _integrated(self) -> _Solution:
        plan, tolerance = self.plan, self.plan.grid.tolerance
        if not plan.layout.largest.uses_quadrature:
            if self._pooling and (found := with_no_chain(plan.layout, FIRST_RULE)):
                return _Solution(*found)
            return self._under(FIRST_RULE, layouts(plan.layout), tolerance)
        if plan.layout.largest.scenarios(FIRST_RULE.finer()) > _MOST_SCENARIOS:
            raise TooLarge(TOO_MANY_SCENARIOS)
        floor = LOWEST_WITH_AXES if self._pooling else 0.0
        refined = refine(
            pairwise(self._by_rule(tolerance / 2)),
            lambda a, b: compare_curves(a.curve, b.curve, tolerance / 2, floor, plan.focus),
        )
        problem, curve, _ = refined.finest
        return _Solution(problem, with_added_error(curve, refined.error), refined.error)

    def _under(
        self, rule: QuadratureRule, layouts: Iterable[Layout], tolerance: float
    ) -> _Solution:
        pools = self._pooling.pools if self._pooling else None
        candidates = problems(layouts, rule, tolerance, pools=pools)
        return _Solution(*first_solved(candidates, tolerance, self.plan.focus))

    def _by_rule(self, tolerance: float) -> Iterator[_Solution]:
        """Under ever finer rules for the uncertain parameters, and at least two."""
        yield (first := self._under(FIRST_RULE, layouts(self.plan.layout), tolerance))
        layout, rule = first.problem.layout, FIRST_RULE.finer()
        yield self._under(rule, layouts(layout), tolerance)
        with suppress(TooLarge):
            while layout.largest.scenarios(rule := rule.finer()) <= _MOST_SCENARIOS:
                yield self._under(rule, [layout], tolerance)

    def _lattice_model(self, span: float) -> Curve:
        plan = self.plan
        layout = Layout(plan.layout.programme, plan.payoff, [], as_divided=True)
        with suppress(TooMuchWork):
            rule = plan.grid.discretization or "rounding"
            if not layout.largest.uses_quadrature and (
                own := lattice_model(Problem(layout, FIRST_RULE), span, rule)
            ):
                return own
        curve = self._as_written.of(plan.payoff).solved_curve()
        assert isinstance(curve, Tabulated)
        return curve.described("; as written, since the lattice model is too large")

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
                return WithError(self.plan.payoff.mean(of_sums, of_layer), sum(errors))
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
        if not self.curve.info.is_solved or not self._solution.problem.layout.is_rising:
            return self._sandwich(top, points)
        problem, _, rule_error = self._solution
        # One lattice serves the whole body.
        body = 1.05 * self.curve.quantile(np.array([0.999]))[0] + 1e-200
        end, tops = problem.support[1], [max(top, 2.0 ** math.ceil(math.log2(body)))]
        far = min(self.quantile_bound(_BOUND_DEPTH), end)
        while tops[-1] < far and len(tops) < _MOST_LATTICES:
            tops.append(min(_WIDER * tops[-1], 2.0 ** math.ceil(math.log2(far))))
        try:
            lattices = [self._lattice_limits(min(own, 1.01 * end)) for own in tops]
        except TooMuchWork:
            return self._sandwich(top, points)
        own = ChainEnclosure(lattices, lambda: self._sandwich(2 * tops[-1], 1 << 14), end)
        if rule_error is None:
            return own
        return WidenedEnclosure(own, rule_error, self.moments.values.mean, self.moments)

    @property
    def has_proven_bounds(self) -> bool:
        largest = self.plan.layout.largest
        is_estimated = largest.uses_quadrature or self._pooling is not None
        return not is_estimated and self._as_written.of_sum(largest).has_proven_bounds

    def quantile_bound(self, chance: float) -> float:
        largest = self._as_written.of_sum(self.plan.layout.largest)
        return largest.quantile_bound(chance) + self.plan.payoff.constant

    def tail_proxy(self) -> tuple[float, Aggregate]:
        return 1.0, self.plan.layout.direct(0).at_first_rule

    def comparisons(self) -> list[Comparison]:
        """The chain against a joint FFT in which its busiest layer is a dimension."""
        grid = self.plan.grid
        if grid.span is not None or not self.curve.info.is_solved:
            return []
        problem, curve, rule_error = self._solution
        # An axis is too coarse for light atoms, and too slow under a long chain.
        is_dear = curve.unlisted > grid.tolerance or problem.towers.kernels > _FEW_KERNELS
        if problem.layout.axes or rule_error is not None or is_dear:
            return []
        tolerance = max(_SECOND_TOLERANCE, grid.tolerance)
        others = problems(islice(layouts(problem.layout), 1, 2), FIRST_RULE, tolerance, False)
        try:
            with np.errstate(all="ignore"):
                second = first_solved(others, tolerance, effort=_SECOND_EFFORT)[1]
        except TooLarge:
            return []
        # With so little work it lists few atoms, and its error beside the others can be short.
        second = with_added_error(second, second.errors)
        return [Comparison(curve, second, "with the busiest layer as a second dimension")]

    def _lattice_limits(self, top: float) -> tuple[Array, Array, Array]:
        if top not in self._limits:
            with np.errstate(all="ignore"):
                self._limits[top] = survival_limits(self._solution.problem, top)
        return self._limits[top]

    def _sandwich(self, top: float, points: int) -> Enclosure:
        layout = self.plan.layout
        ends = map(self._as_written.of_sum, (layout.direct(0), layout.largest))
        return Sandwich(*(_enclosed(solver, top, points) for solver in ends))


def _enclosed(solver: Solver, top: float, points: int) -> Enclosure:
    curve = solver.solved_curve()
    return solver.enclosure(top, points) if curve.info.is_discretized else CurveEnclosure(curve)
