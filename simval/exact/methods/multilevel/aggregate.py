"""An aggregate on the automatic grid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from simval.errors import ModelError
from simval.exact.accuracy import recursion_tail_rounding
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.large_counts import large_counts_excess
from simval.exact.aggregate.tail_bounds import base_span, likely_range
from simval.exact.curves.atomic_part import AtomicPart
from simval.exact.curves.info import Method, SolveInfo
from simval.exact.curves.tabulated import Tabulated
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import FFTGrid, LatticeSurvival
from simval.exact.grids.points import AtZero
from simval.exact.methods.enumeration.aggregate import atomic_part, unlisted_atoms
from simval.exact.methods.fft import survival_by_fft
from simval.exact.methods.lattice.attempts import Attempts
from simval.exact.methods.multilevel.level import remainder_on_grid, smoothing_width
from simval.exact.methods.multilevel.nested import on_nested_grids
from simval.exact.methods.multilevel.problem import GridProblem, Level, OnGrid
from simval.exact.methods.recursions.aggregate import Recursions, lattice_masses
from simval.numerics.work import Budget, TooMuchWork

# In multiply-adds, on each lattice.
_RECURSION_WORK = 1e10


@dataclass(frozen=True)
class Multilevel:
    """List the atoms and one-claim terms, and put whatever is left on nested grids.

    Each grid has at most `most_points`, and is solved by `recursions`, or with none by FFT.
    `for_atoms` serves the fixed amounts of a portfolio that share a lattice.
    """

    tolerance: float
    most_points: int
    recursions: Recursions | None
    for_atoms: Attempts

    def solve(self, aggregate: Aggregate) -> Tabulated:
        atomic, recursions = atomic_part(aggregate, self.for_atoms), self.recursions
        if atomic.complete:
            info = SolveInfo(frozenset({Method.ENUMERATION}), "every outcome listed, with no grid")
            return Tabulated(
                aggregate, info, aggregate.support, atomic.atoms, atomic.one_claim_terms
            )
        try:
            problem = _AggregateProblem(aggregate, atomic, recursions)
            curve = on_nested_grids(problem, self.tolerance, self.most_points)
        except TooMuchWork:
            name = recursions and recursions.name
            raise ModelError(
                f"grid: method {name} would take too long here; use method fft"
            ) from None
        if extra := large_counts_excess(aggregate, curve.info.grid_end):
            curve = replace(curve, beyond=curve.beyond._replace(excess=curve.beyond.excess + extra))
        if recursions is None or Method.WILLMOT not in curve.info.methods:
            return curve
        return curve.described(recursions.for_counts(aggregate)[1])


class _AggregateProblem(GridProblem):
    def __init__(
        self, aggregate: Aggregate, atomic: AtomicPart, recursions: Recursions | None
    ) -> None:
        self.aggregate = self.tail_proxy = self.step_proxy = aggregate
        self.atomic, self.recursions = atomic, recursions
        self.prob_positive, self.support = aggregate.prob_positive, aggregate.support
        self.mean, self.unit = aggregate.cumulants.mean, base_span(aggregate)
        self.unlisted = unlisted_atoms(aggregate, atomic.atoms.total)

    def likely_range(self, chance: float) -> tuple[float, float]:
        return likely_range(self.aggregate, chance)

    def smoothing(self, low: float, high: float, most_points: int) -> float:
        return smoothing_width(self.atomic, low, high, self.unit, most_points)

    def on_grid(self, level: Level, span: float) -> OnGrid:
        return remainder_on_grid(level, span, self._survival)

    def _survival(
        self, claims: Discretization, first: int, points: int, aliasing: float
    ) -> tuple[LatticeSurvival, frozenset[Method]]:
        aggregate = self.aggregate
        if self.recursions is None:
            padding = 3 if aliasing else 2
            grid = FFTGrid.covering(first, points, aliasing, self.prob_positive, padding)
            return survival_by_fft(aggregate, claims, grid), frozenset({Method.FFT})
        budget = Budget(_RECURSION_WORK)
        budget.spend(50.0 * (first + points))
        masses = lattice_masses(aggregate, claims, first + points, self.recursions, budget)
        positive = -math.expm1(float(aggregate.log_pgf(AtZero(claims))[0]))
        above = positive - np.cumsum(np.append(0.0, masses.values[1:]))
        rounding = positive * recursion_tail_rounding(aggregate.paying_claims)
        return LatticeSurvival(above[first:], np.full(points, rounding)), masses.methods
