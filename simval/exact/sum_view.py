"""A view that adds up a part of every payment."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simval.distributions.moments import Cumulants
from simval.exact.accuracy import allowed_error
from simval.exact.book import Book
from simval.exact.common_scale import common_scale
from simval.exact.curve import Curve
from simval.exact.divergence import missed_shares
from simval.exact.doubt import converged
from simval.exact.enclosure import Enclosure, LatticeEnclosure
from simval.exact.mixture import WithCumulants
from simval.exact.other_enclosures import WidenedEnclosure
from simval.exact.reach import likely_range
from simval.exact.routes import solved
from simval.exact.scenarios import Rule
from simval.exact.second_method import Comparison, second_methods
from simval.exact.tabulated import Beyond, Tabulated
from simval.exact.total import Total
from simval.exact.transformed import Transformed
from simval.exact.view import UNKNOWN_MOMENTS, Moments, TooLarge, View
from simval.model import Grid
from simval.numerics.arrays import Array
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import Polyline

FIRST_RULE = Rule(0.8)
MOST_SCENARIOS = 3000
_MOST_MOMENT_SCENARIOS = 2500
_MOMENT_TOLERANCE = 1e-10
_TOO_MANY = "its uncertain parameters have too many combinations"


class VarianceSplit(NamedTuple):
    """The mean of the variance given the parameters, and the variance of the mean given them."""

    process: float
    parameter: float


UNKNOWN_SPLIT = VarianceSplit(math.nan, math.nan)


class SumView(View):
    closed_form = True

    def __init__(self, book: Book) -> None:
        self.book = book
        self._curves: dict[Grid, Curve] = {}

    @cached_property
    def total(self) -> Total:
        if self.book.size(FIRST_RULE) > 30 * MOST_SCENARIOS:
            raise TooLarge(_TOO_MANY)
        return self.book.total(FIRST_RULE)

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.total.cumulants)

    @cached_property
    def variance_split(self) -> VarianceSplit:
        book = replace(self.book, explicit=True, _known={})
        rules = [Rule(0.25, 12.0), Rule(0.4), FIRST_RULE]
        rule = next((rule for rule in rules if book.size(rule) <= MOST_SCENARIOS), None)
        if rule is None:
            return UNKNOWN_SPLIT
        with np.errstate(all="ignore"):
            process, whole = book.total(rule).process_variance, self.cumulants.variance
        if not math.isfinite(whole):
            # A rule that stops short of a parameter's tail cannot tell which part is infinite.
            return (
                UNKNOWN_SPLIT if book.uses_quadrature else VarianceSplit(process, whole - process)
            )
        return VarianceSplit(process, whole - process if whole - process > 1e-12 * whole else 0.0)

    def curve(self, grid: Grid) -> Curve:
        if grid not in self._curves:
            with np.errstate(all="ignore"):
                self._curves[grid] = self._solved(grid)
        return self._curves[grid]

    def enclosure(self, top: float, points: int) -> Enclosure:
        with np.errstate(all="ignore"):
            return LatticeEnclosure(self.total, top, points)

    def ceiling(self, chance: float) -> float:
        if self.total.paying <= chance:
            return 0.0
        with np.errstate(all="ignore"):
            return likely_range(self.total, chance)[1]

    def far(self) -> tuple[float, Total]:
        if not self.book.uses_quadrature or not np.isinf(self.cumulants).any():
            return 1.0, self.total
        return 1.0, WithCumulants(np.ones(1), (self.total,), False, self.cumulants)

    def comparisons(self, grid: Grid) -> list[Comparison]:
        with np.errstate(all="ignore"):
            curve = self.curve(grid)
            return second_methods(self.total, grid, curve)

    def log_mgf(self, t: Array) -> Array:
        return self.total.log_mgf(t)

    def _solved(self, grid: Grid) -> Curve:
        return solved(self.total, grid)


class QuadratureView(SumView):
    """A sum under a continuous parameter or factor. `total` is its finest rule so far."""

    _doubt: Polyline | None = None
    _offset = 0.0

    @cached_property
    def moments(self) -> Moments:
        try:
            with np.errstate(all="ignore"):
                values, errors = np.array(self._moments())
                missed = missed_shares(self.book)
                infinite = np.logical_or.accumulate(np.isinf(missed) | np.isinf(values))
                errors = np.where(infinite, 0.0, errors + missed * _scales(values))
        except TooLarge:
            return UNKNOWN_MOMENTS
        values[infinite] = math.inf
        return Moments(Cumulants(*values.tolist()), Cumulants(*errors.tolist()))

    def enclosure(self, top: float, points: int) -> Enclosure:
        if self._doubt is None:
            raise TooLarge(_TOO_MANY)
        # Each scenario has laws of its own to transform.
        fewer = max(points * 4 // max(len(self.total.claims), 4), 1 << 12)
        return WidenedEnclosure(
            super().enclosure(top, fewer), self._doubt, self.total.cumulants.mean, self.moments
        )

    def _solved(self, grid: Grid) -> Curve:
        if self.book.size(FIRST_RULE.finer()) > MOST_SCENARIOS * 2:
            raise TooLarge(_TOO_MANY)
        curve, doubt = converged(self._levels(stricter(grid)), grid.tolerance / 2)
        assert isinstance(curve, Tabulated)
        if grid.span is None:
            self._doubt = Polyline(doubt.nodes + self._offset, doubt.heights)
        scenarios = f"{curve.route.description}, over {self._scenarios:,.0f} scenarios"
        curve = replace(
            curve,
            route=curve.route._replace(description=scenarios),
            mean=self.cumulants.mean - self._offset if curve.route.approximate else None,
            beyond=self._with_far_scenarios(curve.beyond),
        )
        return Transformed(curve, Piecewise.linear(1.0, self._offset)) if self._offset else curve

    def _with_far_scenarios(self, beyond: Beyond) -> Beyond:
        """Without a variance, scenarios too rare for the rule still add to every premium."""
        (mean, variance, _), errors = self.moments
        if math.isinf(mean):
            return beyond._replace(excess=math.inf)
        if not math.isinf(variance):
            return beyond
        missing = max(mean - self.total.cumulants.mean, 0.0)
        return Beyond(beyond.error, beyond.excess + missing, beyond.excess_error + errors.mean)

    def _levels(self, grid: Grid) -> Iterator[Curve]:
        rule, before = self._first_rule(), None
        while True:
            self.total, self._scenarios = self.book.total(rule), self.book.size(rule)
            curve, self._offset = solved(self.total, grid), 0.0
            if isinstance(curve, Transformed):
                # What is surely paid comes from lines without scenarios, and is added last.
                self._offset = curve.function.segments[0].value
                curve = curve.base
            yield curve
            rule = rule.finer()
            if before is not None and (
                self.book.size(rule) > MOST_SCENARIOS / 4 or _settled(before, curve, grid.tolerance)
            ):
                return
            before = curve

    def _first_rule(self) -> Rule:
        """Neighbouring scenarios must overlap, or the mixture is a row of separate bumps."""
        total = self.book.total(FIRST_RULE)
        ratio = total.process_variance / total.cumulants.variance
        rule = FIRST_RULE
        while (
            rule.step**2 > 2 * ratio > 0 and self.book.size(rule.finer().finer()) <= MOST_SCENARIOS
        ):
            rule = rule.finer()
        return rule

    def _moments(self) -> Moments:
        """A moment that still grows as the rule reaches further into the tails is infinite."""
        for depths in ((30.0, 37.0), (12.0, 15.0), (7.0, 8.5)):
            rule = Rule(0.8, depths[1])
            if self.book.size(rule.finer()) <= _MOST_MOMENT_SCENARIOS:
                break
        else:
            return Moments(
                self.total.cumulants, Cumulants(*(1e-4 * abs(x) for x in self.total.cumulants))
            )
        shallow, values = (
            np.array(self.book.total(Rule(0.8, depth)).cumulants) for depth in depths
        )
        infinite = np.logical_or.accumulate(
            ~(np.abs(values) <= 1.2 * np.abs(shallow) + 1e-9 * _scales(shallow))
        )
        beyond = np.abs(values - shallow)
        if (beyond <= 1e-13 * _scales(values))[~infinite].all() and not infinite[0]:
            rule = self._least_depth(rule, values, infinite)
        change = np.abs(values)
        while self.book.size(rule := rule.finer()) <= _MOST_MOMENT_SCENARIOS:
            before, values = values, np.array(self.book.total(rule).cumulants)
            change = np.abs(values - before)
            if (change <= _MOMENT_TOLERANCE * _scales(values))[~infinite].all():
                break
        values, errors = (
            np.where(infinite, math.inf, values),
            np.where(infinite, 0.0, 2 * change + beyond),
        )
        return Moments(Cumulants(*values.tolist()), Cumulants(*errors.tolist()))

    def _least_depth(self, rule: Rule, values: Array, infinite: np.ndarray) -> Rule:
        shallower = rule._replace(depth=min(rule.depth, 10.0))
        change = np.abs(np.array(self.book.total(shallower).cumulants) - values)
        return shallower if (change <= 1e-13 * _scales(values))[~infinite].all() else rule


def stricter(grid: Grid) -> Grid:
    """Half of the tolerance is for the grid, and half for the integral over the parameters."""
    return grid.model_copy(update={"tolerance": grid.tolerance / 2})


def _settled(coarse: Curve, fine: Curve, tolerance: float) -> bool:
    """Whether two rules differ by no more than the tolerance and their own grids' errors.

    More scenarios would then only leave fewer points for each.
    """
    amounts = fine.landmarks()
    above = fine.sf(amounts)
    allowed = allowed_error(np.minimum(above, 1 - above), float(above[0]), tolerance) / 2
    allowed = np.maximum(allowed, coarse.error(amounts) + fine.error(amounts))
    return fine.route.approximate and bool((np.abs(above - coarse.sf(amounts)) <= allowed).all())


def _scales(cumulants: Array) -> Array:
    mean, variance, third = np.abs(cumulants)
    return np.array([mean, variance, third + variance**1.5])


def sum_view(book: Book) -> SumView:
    # That module builds on this one.
    from simval.exact.scaled_view import ScaledView

    if not book.uses_quadrature:
        return SumView(book)
    if (found := common_scale(book)) is None:
        return QuadratureView(book)
    return ScaledView(book, found[0], sum_view(found[1]))
