"""Figures that need no grid, integrated over continuous parameters and factors."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, pairwise

import numpy as np

from simval.distributions.moments import Cumulants
from simval.exact.accuracy import DIVERGING, HALVING, ROUNDING, SLOW_HALVING
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.scenarios import (
    FIRST_RULE,
    MOST_SCENARIOS,
    TOO_MANY_SCENARIOS,
    QuadratureRule,
)
from simval.exact.curves.moments import UNKNOWN_MOMENTS, Moments
from simval.exact.parameter_risk.bends import bends
from simval.exact.parameter_risk.divergence import missed_shares
from simval.exact.too_large import TooLarge
from simval.numerics.arrays import Array, BoolArray
from simval.numerics.refinement import refine

_MOST_SCENARIOS = 2000
_MOST_MOMENT_SCENARIOS = 2500
# Pairs of normal scores at which a rule for moments may stop. The deepest that is affordable runs.
_DEPTHS = ((30.0, 37.0), (12.0, 15.0), (7.0, 8.5))


def over_scenarios(
    builder: AggregateBuilder, figures: Callable[[Aggregate], Array]
) -> tuple[Array, Array]:
    """The figures and their errors, from rules that are halved until two agree.

    Fixed amounts make a figure a step function of a factor. The error then only halves with the
    step, and two rules can be close by chance, so the change before the last counts too.
    May raise TooLarge.
    """
    if builder.scenarios(FIRST_RULE.finer()) > 4 * _MOST_SCENARIOS:
        raise TooLarge(TOO_MANY_SCENARIOS)

    def compare(coarse: Array, fine: Array) -> tuple[Array, bool]:
        change = np.where(fine == coarse, 0.0, np.abs(fine - coarse))
        return change, bool((change < ROUNDING * np.maximum(np.abs(fine), 1.0)).all())

    with np.errstate(all="ignore"):
        if not builder.uses_quadrature:
            first = figures(builder.at_first_rule)
            return first, np.zeros_like(first)
        first = figures(builder.aggregate(rule := _first_rule(builder)))
        finer = map(figures, _finer(builder, rule, _MOST_SCENARIOS))
        refined = refine(pairwise(chain([first], finer)), compare)
    change = refined.error if refined.converged else np.max(refined.estimates[-2:], axis=0)
    return refined.finest, HALVING * change


def integrated_moments(builder: AggregateBuilder, tolerance: float) -> Moments:
    """Infinite where the integral diverges, and unknown if there are too many scenarios."""
    with np.errstate(all="ignore"):
        try:
            values, errors = _cumulants(builder, tolerance)
        except TooLarge:
            return UNKNOWN_MOMENTS
        missed = missed_shares(builder)
        infinite = np.logical_or.accumulate(np.isinf(missed) | np.isinf(values))
        errors = np.where(infinite, 0.0, errors + missed * _scales(values))
    values = np.where(infinite, math.inf, values)
    return Moments(Cumulants(*values.tolist()), Cumulants(*errors.tolist()))


def _cumulants(builder: AggregateBuilder, tolerance: float) -> tuple[Array, Array]:
    """A cumulant that still grows as the rule goes further into the tails is infinite."""

    def under(rule: QuadratureRule) -> Array:
        return np.array(builder.aggregate(rule).cumulants)

    for depths in _DEPTHS:
        rule = FIRST_RULE._replace(depth=depths[1])
        # The shallowest rule may be as large as the one that the distribution will need.
        most = 2 * MOST_SCENARIOS if depths == _DEPTHS[-1] else _MOST_MOMENT_SCENARIOS
        if builder.scenarios(rule.finer()) <= most:
            break
    else:
        # No finer rule is affordable, so a coarser and shallower one shows the error.
        values = np.array(builder.at_first_rule.cumulants)
        coarser = under(QuadratureRule(FIRST_RULE.step * math.sqrt(2), depths[0]))
        return values, SLOW_HALVING * np.abs(values - coarser)
    shallow, deep = under(rule._replace(depth=depths[0])), under(rule)
    infinite = np.logical_or.accumulate(
        ~(np.abs(deep) <= DIVERGING * np.abs(shallow) + 1e-9 * _scales(shallow)) | np.isinf(deep)
    )
    if _agree(shallow, deep, 1e-13, infinite) and not infinite[0]:
        # The far tails add nothing, so the finer rules need not go there.
        shallower = rule._replace(depth=min(rule.depth, 10.0))
        rule = shallower if _agree(under(shallower), deep, 1e-13, infinite) else rule
    first, cut = deep, _first_rule(builder)._replace(depth=rule.depth)
    if cut.cuts:
        first, rule = under(cut), cut
    finer = (np.array(own.cumulants) for own in _finer(builder, rule, _MOST_MOMENT_SCENARIOS))
    changes: list[Array] = []

    def compare(coarse: Array, fine: Array) -> tuple[Array, bool]:
        changes.append(np.abs(fine - coarse))
        if _agree(coarse, fine, ROUNDING, infinite):
            return changes[-1], True
        # A fixed amount that passes a deductible bends the integrand. The error then falls only
        # with the square of the step, or its fifth power at a cut, and rules can agree by chance.
        change = np.maximum(changes[-1], changes[-2:][0] / (32 if rule.cuts else 4))
        return change, len(changes) > 2 - bool(rule.cuts) and _agree(
            fine + change, fine, tolerance / 20, infinite
        )

    refined = refine(pairwise(chain([first], finer)), compare)
    errors = HALVING * refined.error + np.abs(deep - shallow)
    return np.where(infinite, math.inf, refined.finest), errors


def _first_rule(builder: AggregateBuilder) -> QuadratureRule:
    """Cuts need a finer step, which count factors do not."""
    cuts = bends(builder)
    return (
        QuadratureRule(FIRST_RULE.step / 2, FIRST_RULE.depth, FIRST_RULE.step, cuts)
        if cuts
        else FIRST_RULE
    )


def _finer(builder: AggregateBuilder, rule: QuadratureRule, most: int) -> Iterator[Aggregate]:
    """Under the next finer rule, and then under all that have at most `most` scenarios."""
    yield builder.aggregate(rule := rule.finer())
    while builder.scenarios(rule := rule.finer()) <= most:
        yield builder.aggregate(rule)


def _agree(other: Array, cumulants: Array, tolerance: float, infinite: BoolArray) -> bool:
    return bool((np.abs(other - cumulants) <= tolerance * _scales(cumulants))[~infinite].all())


def _scales(cumulants: Array) -> Array:
    mean, variance, third = np.abs(cumulants)
    return np.array([mean, variance, third + variance**1.5])
