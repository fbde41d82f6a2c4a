"""A total under continuous parameters, as a mixture over the scenarios of a quadrature rule.

P(S > x) is the integral of P(S > x | parameters). Each rule of `aggregate/scenarios.py` turns it
into a finite mixture with positive weights, which is solved like any aggregate. The rule's step is
halved until two mixtures agree, and their difference joins the error.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simval.exact.accuracy import allowed_error
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.scenarios import MOST_SCENARIOS, QuadratureRule
from simval.exact.curves.base import Curve
from simval.exact.curves.comparison import compare_curves, with_added_error
from simval.exact.curves.moments import Moments
from simval.exact.curves.tabulated import Beyond, Tabulated
from simval.exact.curves.transformed import Transformed
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import Polyline
from simval.numerics.refinement import refine


class ScenarioMixture(NamedTuple):
    """The curve, the aggregate under the finest rule, and that rule's error in P(S > x)."""

    curve: Curve
    aggregate: Aggregate
    rule_error: Polyline


class _Level(NamedTuple):
    """One rule's mixture, less an `offset` that lines without scenarios surely pay."""

    rule: QuadratureRule
    aggregate: Aggregate
    curve: Curve
    offset: float


def scenario_mixture(
    builder: AggregateBuilder, first_rule: QuadratureRule, solve: Callable[[Aggregate], Curve],
    tolerance: float, moments: Moments,
) -> ScenarioMixture:  # fmt: skip
    """`solve` gives one rule's curve. `tolerance` is the rule's, and `moments` are the model's."""

    def compare(coarse: _Level, fine: _Level) -> tuple[Polyline, bool]:
        error, accepted = compare_curves(coarse.curve, fine.curve, tolerance)
        return error, accepted or _within_grid_errors(coarse.curve, fine.curve, tolerance)

    refined = refine(pairwise(_levels(builder, first_rule, solve)), compare)
    (rule, aggregate, own, offset), error = refined.finest, refined.error
    assert isinstance(own, Tabulated)
    count = builder.scenarios(rule, year_cost=1)
    curve: Curve = replace(
        with_added_error(own, error).described(f", over {count:,.0f} scenarios"),
        mean=moments.values.mean - offset if own.info.is_discretized else None,
        beyond=with_far_scenarios(own.beyond, builder, moments, rule),
    )
    if offset:
        curve = Transformed(curve, Piecewise.linear(1.0, offset))
    return ScenarioMixture(curve, aggregate, Polyline(error.nodes + offset, error.heights))


def _levels(
    builder: AggregateBuilder, first_rule: QuadratureRule, solve: Callable[[Aggregate], Curve]
) -> Iterator[_Level]:
    """At least two."""
    rule = first_rule
    while rule.step >= first_rule.step / 2 or builder.scenarios(rule) <= MOST_SCENARIOS / 4:
        curve = solve(aggregate := builder.aggregate(rule))
        if isinstance(curve, Transformed):
            yield _Level(rule, aggregate, curve.base, curve.function.segments[0].value)
        else:
            yield _Level(rule, aggregate, curve, 0.0)
        rule = rule.finer()


def _within_grid_errors(coarse: Curve, fine: Curve, tolerance: float) -> bool:
    """Whether two rules differ by no more than the tolerance or their own grids' errors.

    More scenarios would then only leave fewer points for each.
    """
    amounts = fine.knots()
    above = fine.sf(amounts)
    allowed = allowed_error(np.minimum(above, 1 - above), float(above[0]), tolerance) / 2
    allowed = np.maximum(allowed, coarse.error(amounts) + fine.error(amounts))
    return fine.info.is_discretized and bool((np.abs(above - coarse.sf(amounts)) <= allowed).all())


def with_far_scenarios(
    beyond: Beyond, builder: AggregateBuilder, moments: Moments, rule: QuadratureRule
) -> Beyond:
    """Without a variance, scenarios too rare for the rule still add to every premium."""
    (mean, variance, _), errors = moments
    if math.isinf(mean):
        return beyond._replace(excess=math.inf)
    if not math.isinf(variance):
        return beyond
    missing = max(mean - builder.aggregate(rule).cumulants.mean, 0.0)
    return Beyond(beyond.error, beyond.excess + missing, beyond.excess_error + errors.mean)
