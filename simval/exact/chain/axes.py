"""The lattices of the axes, at any fineness, and the outcome on them."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from simval.exact.chain.outcome import Outcomes, as_density, as_points, up_to
from simval.exact.chain.problem import Problem, aligned
from simval.exact.chain.space import SMOOTH, Lattice
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import FFTGrid
from simval.exact.grids.points import OnFFTGrid

# With more claims a year than this, a lattice must keep their variance, and kinks are too faint to
# need the rule that keeps them sharp.
MANY_CLAIMS = 12
# An axis is smooth if it has this many claims, and its transform stays below this modulus from one
# of the first few frequencies on.
_SMOOTH_CLAIMS, _SMOOTH_MODULUS, _SMOOTH_FREQUENCIES, _PROBED_POINTS = 30, 1e-4, 120, 1 << 13
# Claims of more amounts than this count as a density on the axes.
_FEW_AMOUNTS = 500
# A tilted axis covers this multiple of its cut. What wraps around, and the rounding at the cut,
# are then both below this.
_PADDING, _TILT, TILT_NOISE = 2, 25.0, 2e-11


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

    def length(self, index: int) -> float:
        """The range that an axis covers."""
        low, high, unit = self.problem.extents[index]
        return _PADDING * self.problem.layout.cuts[0] if self._is_tilted else high - low or unit

    def lattices(
        self, fineness: float, may_tilt: bool = True, widest: float = math.inf
    ) -> tuple[Lattice, ...]:
        """No step of a rough axis moves the view by much more than `widest`."""
        axes = range(self.problem.layout.axes)
        return tuple(self._lattice(i, fineness, may_tilt and self._is_tilted, widest) for i in axes)

    def outcomes(self, lattices: tuple[Lattice, ...], fineness: float) -> Outcomes:
        layout, all_cells = self.problem.layout, []
        for index, axis in enumerate(lattices):
            wanted = fineness * (max(self.points, 512) if len(lattices) == 1 else self.points)
            parts = round(wanted / axis.size) if axis.rule == SMOOTH else 1
            unit, bends = self.problem.extents[index].unit, layout.outcome_along(index + 1).knots
            is_points = self._are_points and axis.rule != SMOOTH
            cells = as_points(axis) if is_points else as_density(axis, unit, bends, parts or 1)
            all_cells.append(up_to(cells, axis, layout.cuts[index]) if axis.tilt else cells)
        return Outcomes(layout, all_cells, self.x_is_smooth)

    @property
    def _are_points(self) -> bool:
        """Whether the masses at the lattices' points will do, with no density between them."""
        return self.are_atomic or self.x_is_smooth

    @cached_property
    def _is_tilted(self) -> bool:
        """If the outcome is flat past its cut, one axis need not reach much further than that."""
        layout = self.problem.layout
        if layout.axes != 1 or layout.outcome_along(1).slopes[-1]:
            return False
        (low, high, _), cut = self.problem.extents[0], layout.cuts[0]
        return high - low > 1.5 * _PADDING * cut > 0

    def _lattice(self, index: int, fineness: float, is_tilted: bool, widest: float) -> Lattice:
        (low, high, unit), bandwidth = self.problem.extents[index], self._bandwidths[index]
        if bandwidth:
            # Its rule is of so high an order that the span need not fall as fast as the others.
            span, rule, margin = 1 / bandwidth / fineness ** (1 / 3), SMOOTH, 12
        else:
            widest /= self.problem.layout.steepest(index + 1) or 1e-9
            span, margin = (
                aligned(min(self.length(index) / self.points / fineness, widest), unit),
                3,
            )
            many = self.problem.at_steepest[index + 1].paying_claims > MANY_CLAIMS
            rule = "three_point" if many or self._are_points else "mean_preserving"
        low, high = (0.0, self.length(index)) if is_tilted else (low, high)
        first = math.floor(low / span) - margin
        first = first if bandwidth else max(first, 0)
        size = fft.next_fast_len(int(high / span) + 1 + margin - first)
        return Lattice(span, size, rule, first, _TILT if is_tilted else 0.0)

    @cached_property
    def _bandwidths(self) -> list[float]:
        """The angular frequency past which each axis's transform is small; 0 if not smooth."""
        bandwidths = []
        for total, (low, high, _) in zip(
            self.problem.direct[1:], self.problem.extents, strict=True
        ):
            last = math.inf
            if total.paying_claims >= _SMOOTH_CLAIMS and high > low:
                claims = Discretization(
                    (high - low) / _PROBED_POINTS, "three_point", _PROBED_POINTS
                )
                at = OnFFTGrid(claims, FFTGrid(_PROBED_POINTS, 0.0, 0, _PROBED_POINTS, 0.0))
                last = np.flatnonzero(total.log_pgf(at).real > math.log(_SMOOTH_MODULUS))[-1] + 1
            bandwidths.append(
                2 * math.pi * last / (high - low) if last <= _SMOOTH_FREQUENCIES else 0
            )
        return bandwidths
