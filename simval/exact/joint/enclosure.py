"""Proven limits on a view that rises with every claim.

The chain is run with every amount rounded down, and again with every amount rounded up. The gap is
about the number of claims times the span. Where many claims go straight to x, they keep their means
instead, and Hoeffding's inequality bounds their errors as in `bounds/lattice.py`.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from simval.exact.aggregate.tail_bounds import most_claims
from simval.exact.bounds.enclosure import Enclosure, Limits, strip_areas
from simval.exact.chain.space import Lattice, Space
from simval.exact.grids.spacing import multiples
from simval.exact.joint.inversion import survivals, tilted_grid
from simval.exact.joint.outcome import Outcomes, as_points
from simval.exact.joint.problem import MOST_WORK, Problem, aligned, unit_of
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.work import TooMuchWork

# The chance left to more claims, or larger errors, than are allowed for.
_EXCEPTION = 1e-13
_MOST_ROUNDED_CLAIMS = 200
# By the number of axes: the most points on x and on each axis, with an x and without one.
_POINTS = {0: (1 << 16, 1), 1: (2048, 256), 2: (512, 48), 3: (256, 12)}
_POINTS_ALONE = {1: (1 << 15, 1 << 14), 2: (4096, 512), 3: (1024, 48), 4: (512, 12)}


def survival_limits(problem: Problem, top: float) -> tuple[Array, Array, Array]:
    """Amounts up to `top`, and limits of P(S > x) from each to the next. May raise TooMuchWork."""
    axes = problem.layout.axes
    points, axis_points = (_POINTS if problem.has_x or not axes else _POINTS_ALONE)[axes]
    while True:
        span = aligned(top / points, unit_of(problem.amounts(0), top))
        size, drift = math.ceil(top / span) + 1, 0
        if problem.direct[0].paying_claims > _MOST_ROUNDED_CLAIMS:
            claims = most_claims(problem.at_steepest[0], _EXCEPTION)
            drift = math.ceil(math.sqrt(claims * math.log(1 / _EXCEPTION) / 2))
        try:
            lower, upper = (
                _survival(problem, rule, span, size + drift, axis_points, drift > 0)
                for rule in ("round_down", "round_up")
            )
            break
        except TooMuchWork:
            if (points := points // 2) < 64:
                raise
    return multiples(span, size), lower[drift:], np.append(np.ones(drift), upper)[:size]


def _survival(
    problem: Problem, rounding: str, span: float, size: int, axis_points: int, keeps_means: bool
) -> Array:
    grid, is_up = tilted_grid(0, size, 1.0), rounding == "round_up"
    rule, axes = "mean_preserving" if keeps_means else rounding, []
    band_span = problem.band_span(span, fewest=size / 256, most=size)
    in_band = max((band_span(step, step.widest) for step in problem.bands), default=0.0)
    for total, (_, high, unit) in zip(problem.at_steepest[1:], problem.extents, strict=True):
        step = aligned((high or unit) / axis_points, unit)
        # A claim is rounded in its band and outside it, and each band's image is rounded twice.
        claims = most_claims(total, _EXCEPTION) if high and is_up else 0
        slack = int(claims * (1 + in_band / step)) + 2 * len(problem.bands)
        axes.append(Lattice(step, fft.next_fast_len(int(high / step) + 2 + slack), rounding))
    space = Space(
        Lattice(span, grid.size, rule), tuple(axes), np.arange(grid.count), rule, grid.tilt,
        (size + 1) * span - problem.outcome_range[0], rounding=rounding,
    )  # fmt: skip
    problem.afford(space, MOST_WORK / 3)
    outcomes = Outcomes(problem.layout, list(map(as_points, axes)))
    _, (values, noise), lost = survivals(problem, space, grid, outcomes, band_span)
    noise += lost + (1 + len(axes)) * (problem.wrapped + 2 * _EXCEPTION)
    return values + noise if is_up else values - noise


class ChainEnclosure:
    """Tight up to the first of the ascending `tops`. `around` gives loose limits at any amount."""

    def __init__(
        self,
        lattices: list[tuple[Array, Array, Array]],
        around: Callable[[], Enclosure],
        end: float,
    ):
        self.around, self.end = around, end
        starts = [0.0, *(amounts[-1] for amounts, _, _ in lattices)]
        rows = [
            np.array(own)[:, max(int(np.searchsorted(own[0], start, "right")) - 1, 0) :]
            for own, start in zip(lattices, starts, strict=False)
        ]
        amounts, lower, upper = np.concatenate(rows, axis=1)
        self.amounts = np.maximum.accumulate(amounts)
        self.lower = np.maximum(np.maximum.accumulate(lower[::-1])[::-1], 0.0)
        self.upper = np.minimum(np.minimum.accumulate(upper), 1.0)
        # The last limits hold at their own amount, and the lower one no further.
        self.lower[-1] = 0.0

    @cached_property
    def _around(self) -> Enclosure:
        return self.around()

    def sf(self, x: Array) -> Limits:
        index = np.searchsorted(self.amounts, x * (1 + SAME_AMOUNT), "right") - 1
        low, high = self.lower[index], self.upper[index] * (x < self.end)
        return np.where(x < 0, 1.0, low), np.where(x < 0, 1.0, high)

    def quantile(self, levels: Array) -> Limits:
        amounts = np.append(self.amounts, self.end)
        low = amounts[np.searchsorted(-self.lower, -(1 - levels) - 2 * EPSILON)]
        high = np.minimum(amounts[np.searchsorted(-self.upper, -(1 - levels))], self.end)
        return low * (1 - SAME_AMOUNT), high * (1 + SAME_AMOUNT)

    def stop_loss(self, retention: Array) -> Limits:
        last = min(float(self.amounts[-1]), self.end)
        inside = np.clip(retention, 0.0, last)
        edges = np.union1d(self.amounts[self.amounts <= last], np.append(inside, last))
        low, high = (areas[np.searchsorted(edges, inside)] for areas in strip_areas(self, edges))
        past, before = np.maximum(retention, last), np.maximum(-retention, 0.0)
        least = most = np.zeros_like(past)
        if last < self.end:
            least, most = self._around.stop_loss(past)
            most = np.fmin(most, np.maximum(self.end - past, 0.0) * self.upper[-1])
        return low + least + before, high + most + before
