"""The lattices of the axes, at any fineness, and the outcome on them."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from simval.exact.aggregate.base import Aggregate
from simval.exact.chain.space import SMOOTH, SMOOTH_NODES, Lattice
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import FFTGrid
from simval.exact.grids.points import OnFFTGrid
from simval.exact.grids.spacing import common_unit
from simval.exact.joint.outcome import Outcomes, as_density, as_points, up_to
from simval.exact.joint.problem import Problem, aligned

# With more claims a year than this, a lattice must keep their variance, and kinks are too faint to
# need the rule that keeps them sharp.
MANY_CLAIMS = 12
# An axis is smooth if it has this many claims, and its transform stays below this modulus from one
# of the first few frequencies on.
_SMOOTH_CLAIMS, _SMOOTH_MODULUS, _SMOOTH_FREQUENCIES, _PROBED_POINTS = 30, 1e-4, 120, 1 << 13
# A single smooth axis is read off in at least this many cells.
_SMOOTH_CELLS = 512
# Claims of more amounts than this count as a density on the axes.
_FEW_AMOUNTS = 500
# A tilted axis covers this multiple of its cut. What wraps around, and the rounding at the cut,
# are then both below this.
_PADDING, _TILT, TILT_NOISE = 2, 25.0, 2e-11
# An axis follows a narrow level's span up to this multiple of its usual points.
_MOST_FINER = 16
# A single axis keeps its claims' own lattice if that has at most so many points.
_MOST_OWN_POINTS = 4096
# The cells near a cut are smeared, so one at the ceiling lies this much further out.
_CEILING_MARGIN = 1.2


class Axes:
    """At a fineness of one, an axis has about `points` points, or if smooth what it needs.

    `x_is_smooth` says that x has a density in all but a negligible share of years.
    """

    def __init__(self, problem: Problem, points: float, x_is_smooth: bool) -> None:
        self.problem, self.points, self.x_is_smooth = problem, points, x_is_smooth

    @cached_property
    def are_atomic(self) -> bool:
        """Whether the axes have atoms alone, which are then listed with x."""
        problem = self.problem
        few = sum(total.atom_values.size for total in problem.at_steepest[1:]) <= _FEW_AMOUNTS
        return problem.is_discrete and few and not any(self._bandwidths)

    @cached_property
    def own_spans(self) -> list[float]:
        """For each axis, a unit of all its amounts if few of those cover it; else zero."""
        layout, spans = self.problem.layout, []
        for axis, (low, high, _) in enumerate(self.problem.extents, start=1):
            is_plain = self.are_atomic and not any(
                band.functions[axis].values.any() or band.last_slopes[axis] for band in layout.bands
            )
            unit = is_plain and common_unit(self.problem.direct[axis].atom_values, _MOST_OWN_POINTS)
            needed = min(high - low, _PADDING * self._needed(math.inf))
            most = _MOST_OWN_POINTS if layout.axes == 1 else self.points
            spans.append(unit if unit and needed <= most * unit else 0.0)
        return spans

    def spreads(self, lattices: tuple[Lattice, ...]) -> list[float]:
        """How far each lattice may move an amount."""
        return [0.0 if own else x.span for own, x in zip(self.own_spans, lattices, strict=False)]

    def lattices(
        self, fineness: float, ceiling: float | None, widest: float = math.inf
    ) -> tuple[Lattice, ...]:
        """No step of a rough axis moves the view by much more than `widest`.

        With a `ceiling`, past which the view does not matter, a single axis may be tilted.
        """
        cut = math.inf if ceiling is None else self._needed(ceiling)
        return tuple(self._lattice(i, fineness, cut, widest) for i in range(len(self._bandwidths)))

    def outcomes(self, lattices: tuple[Lattice, ...], fineness: float) -> Outcomes:
        layout, all_cells = self.problem.layout, []
        wanted = fineness * (max(self.points, _SMOOTH_CELLS) if len(lattices) == 1 else self.points)
        for index, axis in enumerate(lattices):
            parts = round(wanted / axis.size) if axis.rule == SMOOTH else 1
            unit, bends = self.problem.extents[index].unit, layout.outcome_along(index + 1).knots
            is_points = self._are_points and axis.rule != SMOOTH
            cells = as_points(axis) if is_points else as_density(axis, unit, bends, parts or 1)
            all_cells.append(up_to(cells, axis, axis.end / _PADDING) if axis.tilt else cells)
        return Outcomes(layout, all_cells, self.x_is_smooth)

    @property
    def _are_points(self) -> bool:
        """Whether the masses at the lattices' points will do, with no density between them."""
        return self.are_atomic or self.x_is_smooth

    def _needed(self, ceiling: float) -> float:
        """The amount of a single axis past which the outcome is flat, or above the ceiling."""
        layout = self.problem.layout
        if layout.axes != 1 or not (function := layout.outcome_along(1)).is_rising:
            return math.inf
        passes = _CEILING_MARGIN * float(function.preimage(np.array([ceiling]))[0])
        return min(passes, math.inf if function.slopes[-1] else layout.cuts[0]) or math.inf

    def _lattice(self, index: int, fineness: float, cut: float, widest: float) -> Lattice:
        (low, high, unit), bandwidth = self.problem.extents[index], self._bandwidths[index]
        # A tilt would magnify the frequencies that a smooth axis leaves out.
        if is_tilted := not bandwidth and high - low > 1.5 * _PADDING * cut:
            low, high = 0.0, _PADDING * cut
        if bandwidth:
            # Its rule is of so high an order that the span need not fall as fast as the others.
            span, rule = 1 / bandwidth / fineness ** (1 / 3), SMOOTH
            first, last = math.floor(low / span) - SMOOTH_NODES, int(high / span) + SMOOTH_NODES
        elif span := self.own_spans[index]:
            rule, first, last = "rounding", math.floor(low / span), int(high / span) + 1
        else:
            widest /= self.problem.layout.steepest(index + 1) or 1e-9
            usual = (high - low or unit) / self.points / fineness
            span = aligned(min(usual, max(widest, usual / _MOST_FINER)), unit)
            many = self.problem.at_steepest[index + 1].paying_claims > MANY_CLAIMS
            rule = "three_point" if many or self._are_points else "mean_preserving"
            first, last = max(math.floor(low / span) - 3, 0), int(high / span) + 3
        size = fft.next_fast_len(min(last + 1 - first, 1 << 40))
        return Lattice(span, size, rule, first, _TILT if is_tilted else 0.0)

    @cached_property
    def _bandwidths(self) -> list[float]:
        extents = zip(self.problem.direct[1:], self.problem.extents, strict=True)
        return [_bandwidth(total, high - low) for total, (low, high, _) in extents]


def _bandwidth(total: Aggregate, width: float) -> float:
    """The angular frequency past which a smooth total's transform is small; else zero."""
    if total.paying_claims < _SMOOTH_CLAIMS or not width:
        return 0.0
    claims = Discretization(width / _PROBED_POINTS, "three_point", _PROBED_POINTS)
    at = OnFFTGrid(claims, FFTGrid(_PROBED_POINTS, 0.0, 0, _PROBED_POINTS, 0.0))
    last = int(np.flatnonzero(total.log_pgf(at).real > math.log(_SMOOTH_MODULUS))[-1]) + 1
    return 2 * math.pi * last / width if last <= _SMOOTH_FREQUENCIES else 0.0
