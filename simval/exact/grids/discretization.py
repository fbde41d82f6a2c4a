"""Moving claims onto the multiples of a span h.

With s(x) = P(X > x), the rules give a lattice claim K with these P(K > k):

    round_down, rounding, round_up:  s at (k + 1) h, (k + 1/2) h and k h
    mean_preserving:                 the average of s over the cell from k h to (k + 1) h
    two_moments:                     mass, mean and variance are kept on each pair of cells
    three_point:                     they are kept on each cell, by its ends and the next point

Each is computed from the survival function, so a far tail keeps its relative accuracy. The last
two can give negative masses. `three_point` is the automatic grid's rule: it treats all cells
alike, so it leaves no pattern on the lattice. Its weights are those of Warming and Beam's scheme,
whose transform never exceeds one in modulus, so many claims add its errors but do not amplify them.

References
----------
Gerber, H. U. (1982). On the numerical evaluation of the distribution of aggregate claims and its
stop-loss premiums. Insurance: Mathematics and Economics 1.
Warming, R. F. and Beam, R. M. (1976). Upwind second-order difference schemes and applications in
aerodynamic flows. AIAA Journal 14, 1241-1249.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simval.distributions.law import CellAverages, Law
from simval.exact.grids.spacing import multiples
from simval.numerics.arrays import Array, IntArray, tail_sums
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.convolution import LatticeMasses

# The share of a span above a lattice point from which an amount goes to the next one.
_CUT = {"round_up": 0.0, "rounding": 0.5, "round_down": 1.0}
# Discretized laws are kept for reuse up to about this many points in all, of 16 bytes each.
_MOST_KEPT = 1 << 24


@dataclass(frozen=True, eq=False)
class Discretized:
    """A claim in steps, by P(K > k). The array stops early where that is zero from there on.

    `own_masses` are P(K = k), where those are known better than the differences give them.
    """

    survival: Array
    own_masses: Array | None = None

    @cached_property
    def masses(self) -> Array:
        return -np.diff(self.survival, prepend=1.0) if self.own_masses is None else self.own_masses

    @property
    def lattice(self) -> LatticeMasses:
        return LatticeMasses(self.masses, float(self.survival[0]))


@dataclass(frozen=True, eq=False)
class Discretization:
    """The first `points` multiples of `span`, and the rule that moves claims to them.

    With `reuses`, a discretized law is kept for the next time that it is asked for.
    """

    span: float
    rule: str
    points: int
    reuses: bool = False

    def of(self, law: Law) -> Discretized:
        if id(law) in self._kept:
            return self._kept[id(law)][1]
        claim = self._discretized(law)
        if self.reuses and len(self._kept) * claim.survival.size < _MOST_KEPT:
            self._kept[id(law)] = law, claim
        return claim

    def weights(self, amounts: Array) -> tuple[IntArray, Array]:
        """The lattice points, in steps, that each amount goes to, and their weights; a row each."""
        if self.rule in _CUT:
            steps = _rounded_steps(amounts, self.span, self.rule).astype(np.int64)
            return steps[:, None], np.ones((amounts.size, 1))
        width = self._cell_width
        cells = _rounded_steps(amounts, width * self.span, "round_down")
        t = amounts / (width * self.span) - cells
        t = np.where(t <= 1e-15 * cells, 0.0, width * t)
        if self.rule == "mean_preserving":
            weights = np.column_stack([1 - t, t])
        else:
            weights = np.column_stack([(1 - t) * (2 - t) / 2, t * (2 - t), t * (t - 1) / 2])
        return width * cells.astype(np.int64)[:, None] + np.arange(weights.shape[1]), weights

    def ranges(self, amounts: Array) -> tuple[Array, Array]:
        """The least and the greatest amount that each can become, under a rule that users name."""
        cell = self._cell_width * self.span
        down, up = (self.rule, self.rule) if self.rule in _CUT else ("round_down", "round_up")
        return cell * _rounded_steps(amounts, cell, down), cell * _rounded_steps(amounts, cell, up)

    def support(self, law: Law) -> tuple[float, float]:
        """The same for a claim with this law."""
        ends = np.array(law.support)
        if self.rule in _CUT:
            # An end that is not an atom is never reached, so it decides no tie.
            inward = np.where(law.pmf(ends) > 0, 0.0, [1e-12, -1e-12])
            ends = ends + inward * np.minimum(ends + self.span, 1e300)
        lows, highs = self.ranges(ends)
        return lows[0], highs[1]

    def mean(self, law: Law) -> float:
        """The mean of the lattice claim. Past the last point its sum is taken as an integral."""
        if self.rule not in _CUT:
            return law.mean()
        survival = self.of(law).survival
        end = (survival.size - 0.5 + _CUT[self.rule]) * self.span
        return float(self.span * survival.sum() + (law.stop_loss(end) if survival[-1] else 0.0))

    @property
    def _cell_width(self) -> int:
        return 2 if self.rule == "two_moments" else 1

    @cached_property
    def _kept(self) -> dict[int, tuple[Law, Discretized]]:
        """By identity, as hashing a large table costs more. Holding the law reserves its id."""
        return {}

    def _discretized(self, law: Law) -> Discretized:
        greatest = max(law.mesh.max(initial=0.0), law.atoms.values.max(initial=0.0))
        span, points = self.span, int(min(self.points, greatest / self.span + 3))
        if self.rule in _CUT:
            return _rounded(law, span, points, self.rule)
        if self.rule == "two_moments":
            averages = law.cell_averages(multiples(2 * span, math.ceil(points / 2) + 1))
            pairs = averages.survival[:, None] + averages.spread[:, None] * [2, -2]
            return Discretized(pairs.ravel()[:points])
        averages = law.cell_averages(multiples(span, points + 1))
        if self.rule == "three_point":
            return Discretized(three_point_survival(averages))
        # Rounding can put it above one, where a count's generating function may have no logarithm.
        # It can also make it rise, where a recursion needs masses that are not negative.
        return Discretized(np.minimum.accumulate(np.minimum(averages.survival, 1.0)))


def three_point_survival(averages: CellAverages) -> Array:
    """P(K > k) under the rule `three_point`, from the averages over each cell."""
    return np.asarray(averages.survival + np.diff(averages.spread, prepend=0.0) / 2)


def _rounded_steps(amounts: Array, span: float, rule: str) -> Array:
    """The lattice point that each amount goes to, in steps. `rounding` sends a tie up."""
    if rule == "round_up":
        return np.ceil(amounts / span * (1 - SAME_AMOUNT))
    return np.floor(amounts / span * (1 + SAME_AMOUNT) + 1 - _CUT[rule])


def _rounded(law: Law, span: float, points: int, rule: str) -> Discretized:
    steps = np.minimum(_rounded_steps(law.atoms.values, span, rule), points).astype(np.int64)
    masses = np.bincount(steps, law.atoms.masses, points + 1).astype(np.float64)
    masses, survival = masses[:-1], tail_sums(masses)[1:]
    if law.continuous_mass > 0:
        cuts = span * (np.arange(points) + _CUT[rule])
        with np.errstate(all="ignore"):
            above = law.continuous_sf(cuts)
            # Differences of the smaller tail keep their digits.
            lower = int(np.count_nonzero(above > law.continuous_mass / 2))
            cells = -np.diff(above, prepend=law.continuous_mass)
            cells[:lower] = np.diff(law.continuous_cdf(cuts[:lower]), prepend=0.0)
        masses, survival = masses + np.maximum(cells, 0.0), survival + above
    return Discretized(survival, masses)
