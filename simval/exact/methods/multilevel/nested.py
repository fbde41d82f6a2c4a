"""The automatic grid: nested levels, each refined until it agrees with one half as fine.

One lattice cannot hold both the body and a heavy tail. So the first level covers the whole range,
and each later one covers only the low end on which the one before fell short: an eighth of it, or
less. Claims are capped at a level's end, which changes nothing below that. The error at a node is
estimated from its changes on halving the span, as in Richardson's extrapolation.

References
----------
Gruebel, R. and Hermesmeier, R. (2000). Computation of compound distributions II: discretization
errors and Richardson extrapolation. ASTIN Bulletin 30, 309-331.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simval.errors import ModelError
from simval.exact.aggregate.tail_bounds import claim_cap, ordinary_claim
from simval.exact.curves.tabulated import Tabulated
from simval.exact.methods.multilevel.acceptance import failing_nodes
from simval.exact.methods.multilevel.hidden_steps import HiddenSteps, hidden_steps
from simval.exact.methods.multilevel.node_errors import NodeErrors, node_errors
from simval.exact.methods.multilevel.periodicity import Periodicity, near_periodicity
from simval.exact.methods.multilevel.problem import GridProblem, Level, OnGrid
from simval.exact.methods.multilevel.table import Piece, joined_levels
from simval.numerics.arrays import BoolArray
from simval.numerics.refinement import Refined, refine
from simval.numerics.work import TooMuchWork

_RATIO = 8
_MOST_LEVELS = 400
_MANY_LAWS, _SMALLEST_SHARE = 16, 1e-6


# A grid, and the one with half its span.
_Halving = tuple[OnGrid, OnGrid]


class _Errors(NamedTuple):
    """The estimated error at each node, and where it is more than is allowed."""

    values: NodeErrors
    failing: BoolArray


def on_nested_grids(problem: GridProblem, tolerance: float, most_points: int) -> Tabulated:
    """Raises TooMuchWork if the problem cannot afford even a coarse grid."""
    chance, atomic = problem.depth * problem.prob_positive, problem.atomic
    low, high = problem.likely_range(chance)
    if not high < 1e300:
        raise ModelError("the year's total is too large for floating-point numbers")
    listed = float(atomic.atoms.masses[atomic.atoms.values > 0].sum())
    listed += sum(term.mass for term in atomic.one_claim_terms)
    mass = max(problem.prob_positive - listed, 0.0)
    periodicity = near_periodicity(problem.step_proxy, tolerance)
    steps = hidden_steps(problem.step_proxy) if problem.unlisted else HiddenSteps()
    nesting = _Nesting(problem, tolerance, most_points, mass, periodicity, steps)
    return joined_levels(problem, nesting.pieces(low, high), (low, high), mass, chance)


def _is_better(narrow: Piece, wide: Piece) -> bool:
    """A level that its work limit stopped may be no gain on the one before."""
    before = np.interp(narrow.grid.nodes[narrow.used], wide.grid.nodes, wide.errors.total)
    return bool(narrow.errors.total[narrow.used].sum() < before.sum())


@dataclass(frozen=True)
class _Nesting:
    """What all levels share. `mass` is the remainder's."""

    problem: GridProblem
    tolerance: float
    most_points: int
    mass: float
    periodicity: Periodicity
    steps: HiddenSteps

    def pieces(self, low: float, high: float) -> list[Piece]:
        """In ascending order of amounts. They are computed from the widest level down."""
        problem, proxy, width, aliasing = self.problem, self.problem.tail_proxy, high - low, 0.0
        # A large claim takes the place of an ordinary one. So it pushes the total out of a level
        # only once it passes the level's width by that much.
        ordinary = min(ordinary_claim(proxy), low) if low > 0 else 0.0
        narrowest = max(ordinary, 1e-9 * low, problem.narrowest)
        if len(proxy.claims) > _MANY_LAWS:
            # Among many scenarios, some may put mass ever nearer to zero, and each level is dear.
            narrowest = max(narrowest, _SMALLEST_SHARE * claim_cap(proxy, proxy.paying_claims / 2))
        pieces: list[Piece] = []
        wider: Piece | None = None
        points_left = 8 * self.most_points
        while True:
            smoothing = problem.smoothing(low, low + width, self.most_points)
            level = Level(problem, low, width, width + ordinary, aliasing, smoothing)
            last = width / _RATIO < narrowest or len(pieces) == _MOST_LEVELS
            # The amounts up to here may be left to the next level.
            inner = low if last else low + width / _RATIO
            refined = self._refined(level, inner, points_left)
            points_left -= sum(estimate.failing.size for estimate in refined.estimates[1:])
            grid, (errors, failing) = refined.finest[1], refined.error
            used = (grid.nodes > low) & (grid.nodes <= low + width)
            used[-2:] |= aliasing == 0
            if wider and not refined.converged and not _is_better(Piece(grid, errors, used), wider):
                return [wider, *pieces[1:]]
            short = grid.nodes[failing & (grid.nodes <= inner)]
            if last or not short.size:
                return [Piece(grid, errors, used), *pieces]
            width = max(min(float(short[-1] + 2 * grid.span) - low, width / _RATIO), narrowest)
            wider = Piece(grid, errors, used)
            pieces.insert(0, Piece(grid, errors, used & (grid.nodes > low + width)))
            beyond = abs(float(np.interp(low + 2 * width, grid.nodes, grid.whole)))
            # At least this much tilt, so that wrapped mass is also small beside a small tail.
            aliasing = max(min(2 * beyond, problem.prob_positive), 1e-7 * problem.prob_positive)

    def _refined(self, level: Level, inner: float, points_left: int) -> Refined[_Halving, _Errors]:
        def compare(earlier: _Halving, last: _Halving) -> tuple[_Errors, bool]:
            errors = self._errors(level, earlier[0], *last)
            return errors, not errors.failing[last[1].nodes > inner].any()

        return refine(pairwise(pairwise(self._grids(level, points_left))), compare)

    def _grids(self, level: Level, points_left: int) -> Iterator[OnGrid]:
        """At least three, each with half the span of the one before."""
        points = min(self.problem.first_points * (8 if level.smoothing else 1), self.most_points)
        unit = self.problem.unit
        span = unit * 2.0 ** math.ceil(math.log2(level.width / points / unit))
        while True:
            try:
                first_grids = [self.problem.on_grid(level, steps * span) for steps in (1, 2, 4)]
                break
            except TooMuchWork:
                span *= 2
                if 16 * span > level.width:
                    raise
        yield from reversed(first_grids)
        while points_left >= 0:
            span /= 2
            if level.width / span > self.most_points or level.cap / span > 1 << 24:
                return
            try:
                fine = self.problem.on_grid(level, span)
            except TooMuchWork:
                return
            points_left -= fine.nodes.size
            yield fine

    def _errors(self, level: Level, coarsest: OnGrid, coarse: OnGrid, fine: OnGrid) -> _Errors:
        errors = node_errors(level, (coarsest, coarse, fine), self.mass, self.steps)
        unseen = self.periodicity.unseen(fine.span * max(level.smoothing, 1))
        errors = errors.plus(fine.noise + unseen * np.abs(np.gradient(fine.whole, fine.span)))
        return _Errors(errors, failing_nodes(level, fine, errors, self.mass, self.tolerance))
