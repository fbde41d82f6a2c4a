"""A joint view on ever finer cells, and under ever finer rules for its parameters."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from simval.exact.aggregate.scenarios import FIRST_RULE, TOO_MANY_SCENARIOS, QuadratureRule
from simval.exact.contracts.payoff import Payoff
from simval.exact.curves.base import Curve
from simval.exact.curves.comparison import compare_curves, with_added_error
from simval.exact.curves.tabulated import Tabulated
from simval.exact.joint.layout import Layout
from simval.exact.joint.problem import MOST_POINTS, Problem
from simval.exact.joint.unresolved_atoms import hidden_steps
from simval.exact.joint.with_linear_part import LOWER_FLOOR, with_linear_part
from simval.exact.joint.without_linear_part import Simpler, without_linear_part
from simval.exact.methods.lattice.attempts import Attempts
from simval.exact.too_large import TooLarge
from simval.numerics.refinement import refine

# In points transformed, about 60 ns each.
_MOST_WORK = 3.75e8
_MOST_LAWS = 600
_MOST_LEVELS = 20


class _Level(NamedTuple):
    curve: Tabulated
    problem: Problem
    rule: QuadratureRule
    points: int


def problem_at(layout: Layout, rule: QuadratureRule) -> Problem:
    if layout.largest.scenarios(rule) > _MOST_LAWS:
        raise TooLarge(TOO_MANY_SCENARIOS)
    problem = Problem(layout, rule)
    if len(problem.joint.claims) > _MOST_LAWS:
        raise TooLarge(f"its claims have over {_MOST_LAWS} different laws or amounts")
    return problem


def on_cells(
    problem: Problem,
    tolerance: float,
    focus: float | None,
    for_atoms: Attempts,
    curve_of: Callable[[Payoff], Curve],
) -> Tabulated:
    """`problem` is under the first rule. `curve_of` solves any simpler payoff."""
    layout = problem.layout
    if problem.first_points is None:
        raise TooLarge(
            f"it depends on {len(layout.axes) + problem.has_base} sums of claims at once"
        )
    simpler = None
    if not problem.has_base and layout.simpler is not None:
        simpler = Simpler(layout.simpler, curve_of(layout.simpler))
    refined = refine(
        pairwise(_levels(problem, problem.first_points, simpler, tolerance, focus)),
        lambda coarse, fine: compare_curves(
            coarse.curve, fine.curve, tolerance, LOWER_FLOOR, focus
        ),
    )
    level = refined.finest
    curve = with_added_error(level.curve, refined.error).with_info(has_own_limit=True)
    if (steps := hidden_steps(level.problem, level.rule, level.points, curve, for_atoms)) is None:
        return curve
    return replace(with_added_error(curve, steps), unlisted=max(1 - curve.atoms.total, 0.0))


def _levels(
    problem: Problem, points: int, simpler: Simpler | None, tolerance: float, focus: float | None
) -> Iterator[_Level]:
    layout, rule = problem.layout, FIRST_RULE
    axes, quadrature = len(layout.axes), layout.largest.uses_quadrature
    growth = 2**axes * (2 if quadrature else 1)
    # On one axis, what is left by then is close around the jumps of the density.
    allowed = (_MOST_WORK / 2 if axes == 1 else _MOST_WORK) / (1 if focus is None else 5)
    for level in range(_MOST_LEVELS):
        if problem.has_base:
            curve, work = with_linear_part(problem, points, tolerance, focus)
        else:
            curve, work = without_linear_part(problem, points, simpler)
        yield _Level(curve, problem, rule, points)
        points *= 2
        if level == 0 and work * growth > 8 * _MOST_WORK:
            raise TooLarge("its joint transform would take too long")
        # With no linear part and three axes, most of the points have no mass and cost little.
        most = MOST_POINTS * (1 if problem.has_base else 2 if axes < 3 else 8)
        too_many = points**axes > most or (axes == 1 and points > 1 << 16)
        if level > 0 and (work * growth > allowed or too_many):
            return
        if quadrature:
            rule = rule.finer()
            if level > 0 and layout.largest.scenarios(rule) > _MOST_LAWS:
                return
            problem = problem_at(layout, rule)
