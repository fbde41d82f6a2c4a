"""Solving an aggregate again by another method, for the checks."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.tail_bounds import likely_range
from simval.exact.curves.base import Curve
from simval.exact.curves.info import Method
from simval.exact.methods.analytic import ClosedForm
from simval.exact.methods.lattice.model import Extent, LatticeModel
from simval.exact.methods.lattice.solve import by_fft, by_recursion
from simval.exact.methods.recursions.aggregate import Recursions, steps_of
from simval.exact.methods.recursions.naming import step_words
from simval.exact.methods.recursions.step import Step
from simval.exact.plan import AUTO_RECURSIONS, NAMED_RECURSIONS, plan_aggregate
from simval.model import Grid
from simval.numerics.work import TooMuchWork

_WORK = 1.5e9
_COARSE_POINTS = 4096


class Comparison(NamedTuple):
    """Two solutions of the same problem, and a phrase that says which problem.

    `has_integrated_pgf` says that the first is an FFT of a generating function that is an integral.
    """

    first: Curve
    second: Curve
    setting: str
    has_integrated_pgf: bool = False

    def before(self, what: str) -> "Comparison":
        return self._replace(setting=f"{self.setting}, before {what}")


@np.errstate(all="ignore")
def second_methods(aggregate: Aggregate, grid: Grid, curve: Curve) -> list[Comparison]:
    """`curve` against the closed form if there is one, and a recursion against the FFT."""
    if aggregate.prob_positive == 0:
        return []
    ran, others = curve.info.methods, []
    if ran & {Method.ANALYTIC, Method.VOLTERRA}:
        others.append(plan_aggregate(aggregate, Grid(tolerance=grid.tolerance)).solve())
    if grid.span is None and Method.ANALYTIC not in ran:
        others += filter(None, [ClosedForm().solve(aggregate)])
    comparisons: list[Comparison | None] = [
        *(Comparison(curve, other, "on the model as written") for other in others),
        _on_own_lattice(aggregate, grid, curve) or coarse_comparison(aggregate),
    ]
    # Where the paper's recursion is not the usual one, it is put to the same test.
    steps, done = steps_of(aggregate, True), grid.method == "willmot" and Method.WILLMOT in ran
    if steps and Step.QUADRATURE not in steps and steps != steps_of(aggregate) and not done:
        words = step_words(steps, Method.WILLMOT)
        comparisons.append(coarse_comparison(aggregate, NAMED_RECURSIONS["willmot"], words))
    return list(filter(None, comparisons))


def _on_own_lattice(aggregate: Aggregate, grid: Grid, curve: Curve) -> Comparison | None:
    info = curve.info
    if info.is_discretized or info.span is None:
        return None
    rule = None if grid.span is None else grid.discretization or "rounding"
    model, end = LatticeModel(aggregate, info.span, rule), math.ceil(info.grid_end / info.span)
    if Method.FFT not in info.methods:
        body = model.extent(0.5)
        first = body.first if body and body.first < end else 0
        second = by_fft(model, Extent(first, end, info.tail_mass))
        return Comparison(curve, second, "on the same lattice")
    for points in sorted({min(end, 1 << bits) for bits in (20, 15, 13)}, reverse=True):
        with suppress(TooMuchWork):
            second = by_recursion(model, AUTO_RECURSIONS, Extent(0, points, 1.0), _WORK)
            if second.info.tail_mass > aggregate.prob_positive / 2:
                return None
            setting = f"on the first {points:,} points of the same lattice"
            return Comparison(curve, second, setting, Method.QUADRATURE in second.info.methods)
    return None


def coarse_comparison(
    aggregate: Aggregate, recursions: Recursions = AUTO_RECURSIONS, words: str = ""
) -> Comparison | None:
    """A recursion against the FFT, on a lattice that is cheap for both."""
    top = likely_range(aggregate, 1e-3 * aggregate.prob_positive)[1]
    for points in (_COARSE_POINTS, _COARSE_POINTS // 8):
        model = LatticeModel(aggregate, top / (points - 1), "mean_preserving")
        extent = Extent(0, points, 1.0)
        with suppress(TooMuchWork):
            second = by_recursion(model, recursions, extent, _WORK)
            setting = f"on a mean-preserving lattice of {points:,} points{words}"
            integrated = Method.QUADRATURE in second.info.methods
            return Comparison(by_fft(model, extent), second, setting, integrated)
    return None
