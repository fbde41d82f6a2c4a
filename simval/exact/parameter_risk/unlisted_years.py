"""The years of fixed amounts that are not listed, mixed over a quadrature rule on coarse lattices.

The steps of the mixture repeat at the rule's spacing in log x. A filter a little wider than that
removes them and leaves the law, which is about as smooth as the size factor's. Each stretch of
amounts has its own lattice, and its rule, span and filter are halved together.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simval.distributions.law import atom_averages
from simval.exact.accuracy import EARLIER_HALVING, SLOW_HALVING, SMOOTH_HALVING
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.grids.discretization import Discretization, three_point_survival
from simval.exact.grids.fft import FFTGrid
from simval.exact.grids.spacing import multiples
from simval.exact.methods.fft import survival_by_fft
from simval.numerics.arrays import Array, tail_sums
from simval.numerics.atoms import Atoms
from simval.numerics.interpolation import cubic
from simval.numerics.refinement import largest_nearby

# A stretch reaches down to this share of its end.
RATIO = 4
# In lattice points times scenarios of single lines, for one level of one stretch.
_MOST_WORK = 2e7
_FEWEST_POINTS, _MOST_FIRST_POINTS = 512, 8192
# The filter's width in steps of the rule, which damps a ripple of the rule's period to 1e-8. Then
# that width in spans, at a stretch's low end, and the filter's radius in widths.
_FILTER_STEPS, _FILTER_SPANS, _FILTER_RADIUS = 1.2, 3, 7.5
# A limit makes a total move more slowly than the factor, which a narrower filter suits.
_WIDTHS = (1.0, 0.25)


class Stretch(NamedTuple):
    """Their mass above each of some amounts, whose logarithms are evenly spaced.

    `filtered` has a row for each width of filter. `middle` is P(S > x) at half of the end.
    """

    rule: QuadratureRule
    logs: Array
    raw: Array
    filtered: Array
    noise: Array
    middle: float


@dataclass(frozen=True)
class UnlistedYears:
    """`under` gives the aggregate of all years under a rule, and the atoms of those listed.

    `log_sd` is the spread of the factor's logarithm, and spans are `unit` times a power of two.
    `claims` are expected in a year, and many are as small as `small_claim`.
    """

    under: Callable[[QuadratureRule], tuple[Aggregate, Atoms]]
    scenarios: Callable[[QuadratureRule], float]
    first_rule: QuadratureRule
    log_sd: float
    unit: float
    claims: float
    small_claim: float

    def levels(self, end: float, aliasing: float) -> Iterator[tuple[Stretch, ...]]:
        """Each with the two before it. `aliasing` bounds the chance of twice the end."""
        rule = self.first_rule
        wanted = RATIO * _FILTER_SPANS / self._width(rule)
        if end > _FEWEST_POINTS * self.small_claim:
            # Claims below the span add to the lattice's third moment.
            wanted = max(wanted, _FEWEST_POINTS * max(self.claims**0.25, 2.0))
        points = int(np.clip(wanted, _FEWEST_POINTS, _MOST_FIRST_POINTS))
        span = self.unit * 2.0 ** round(math.log2(end / points / self.unit))
        found: list[Stretch] = []
        while len(found) < 3 or self.scenarios(rule) * points < _MOST_WORK:
            found.append(self._level(rule, end, span, points, aliasing))
            if len(found) >= 3:
                yield tuple(found[-3:])
            rule, span, points = rule.finer(), span / 2, 2 * points

    def estimate(self, first: Stretch, coarse: Stretch, fine: Stretch) -> tuple[Array, Array]:
        """The masses by the filter that is best around each amount, and their errors.

        Where a claim passes a deductible, the rule's error falls with the square of its step, and
        two rules can agree by chance. Where an atom is smeared, the change does not fall at all.
        """
        radius = math.ceil(self._width(coarse.rule) / (fine.logs[1] - fine.logs[0]))
        errors = []
        for index, own in enumerate(fine.filtered):
            a, b = (
                cubic(level.logs, level.filtered[index], fine.logs) for level in (first, coarse)
            )
            earlier, change = (largest_nearby(np.abs(x), radius) for x in (b - a, own - b))
            factor = np.interp(
                change / (earlier + 1e-300), [0.5, 0.8], [SMOOTH_HALVING, SLOW_HALVING]
            )
            errors.append(np.maximum(factor * change, EARLIER_HALVING * earlier))
        best, columns = np.argmin(errors, axis=0), np.arange(fine.logs.size)
        return fine.filtered[best, columns], np.array(errors)[best, columns]

    def _width(self, rule: QuadratureRule) -> float:
        return _FILTER_STEPS * rule.step * self.log_sd

    def _level(
        self, rule: QuadratureRule, end: float, span: float, points: int, aliasing: float
    ) -> Stretch:
        aggregate, listed = self.under(rule)
        step = math.log(RATIO) / points
        width = self._width(rule) / step
        margin = math.ceil(_FILTER_RADIUS * width) + 1
        cuts = end * np.exp(step * (np.arange(-points - margin, margin + 2) - 0.5))
        size = math.ceil(cuts[-1] / span) + 3
        grid = FFTGrid.covering(0, size, aliasing, aggregate.prob_positive, padding=3)
        whole, noise = survival_by_fft(
            aggregate, Discretization(span, "three_point", size + 4), grid
        )
        edges = multiples(span, size + 1)
        own = whole - three_point_survival(atom_averages(listed, edges))
        # Areas keep what averages out, where values at points would alias the steps.
        raw = -np.diff(cubic(edges, np.append(tail_sums(own), 0.0) * span, cuts)) / np.diff(cuts)
        # From the averages over cells to the values at their geometric middles.
        raw[1:-1] -= (np.diff(raw, 2) + step * (raw[2:] - raw[:-2])) / 24
        kept = slice(margin, -margin)
        logs = np.log(cuts[:-1][kept]) + step / 2
        filtered = np.array([_filtered(raw, width * x)[kept] for x in _WIDTHS])
        noise = np.interp(np.exp(logs), edges[1:], noise)
        return Stretch(rule, logs, raw[kept], filtered, noise, abs(whole[int(end / 2 / span)]))


def _filtered(values: Array, width: float) -> Array:
    """A Gaussian filter, corrected to leave polynomials of degree 7 unchanged."""
    if width < 1.5:
        return values
    radius = math.ceil(_FILTER_RADIUS * width)
    squares = (np.arange(-radius, radius + 1) / width) ** 2
    kernel = np.polyval([-1, 21, -105, 105], squares) * np.exp(-squares / 2)
    return np.convolve(values, kernel / kernel.sum(), "same")
