"""Quadrature rules over uncertain parameters.

E[g(X)] is the integral of g(Q(Phi(u))) phi(u) over normal scores u, where Q is the quantile
function of X. For a smooth g, the trapezoid rule's error on it falls faster than any power of the
step. Its weights are positive, and its nodes evenly spread, which suits conditional laws that
move with the parameter. Where g is known to bend or jump, the rule is cut there. Each piece then
has the midpoint rule, with end weights that cancel the first terms of Euler and Maclaurin's series.

References
----------
Trefethen, L. N. and Weideman, J. A. C. (2014). The exponentially convergent trapezoidal rule.
SIAM Review 56, 385-458.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.distributions.window import Window
from simval.numerics.arrays import Array
from simval.numerics.search import first_true

MOST_SCENARIOS = 3000
TOO_MANY_SCENARIOS = "its uncertain parameters have too many combinations"
_MOST_STRETCHES = 12
# At the midpoints k + 1/2 from an end, these give -g'(0) / 24 + 7 g'''(0) / 5760 for any quartic g.
_END_WEIGHTS = np.linalg.solve(
    np.vander(np.arange(5) + 0.5, increasing=True).T, [0, -1 / 24, 0, 7 / 960, 0]
)


class QuadratureRule(NamedTuple):
    """The trapezoid rule on normal scores, `step` apart and out to `depth`.

    Count factors take `count_step` instead, if it is given. `cuts` are ascending scores.
    """

    step: float
    depth: float = 8.5
    count_step: float | None = None
    cuts: tuple[float, ...] = ()

    def finer(self) -> "QuadratureRule":
        """A figure is smooth in a count factor, so a step of its own need not fall as fast."""
        count_step = self.count_step and self.count_step / math.sqrt(2)
        return self._replace(step=self.step / 2, count_step=count_step)

    @lru_cache(maxsize=64)  # noqa: B019
    def nodes(self, law: Law) -> tuple[Array, Array]:
        """Values and weights. Atoms are exact, and each smooth stretch has a rule of its own."""
        values, weights = [law.atoms.values], [law.atoms.masses]
        scores, heights = self._scores()
        for low, high, mass in _stretches(law):
            values.append(_at_scores(law, low, high, mass, scores))
            weights.append(mass * heights / heights.sum())
        # Near the ends of a bounded law, nodes coincide.
        distinct, position = np.unique(np.concatenate(values), return_inverse=True)
        return distinct, np.bincount(position, np.concatenate(weights)).astype(np.float64)

    def scenarios(
        self, variables: Sequence[tuple[Law, float]]
    ) -> Iterator[tuple[float, list[float]]]:
        """Weights and values of independent variables, each a law plus an offset."""
        rules = [zip(*self.nodes(law), strict=True) for law, _ in variables]
        several = sum(law.continuous_mass > 0 for law, _ in variables) > 1
        # The corners of a product rule weigh far less than the ends of each axis.
        lightest = math.exp(-(self.depth**2) / 2) * 1e-3 if several else 0.0
        for nodes in itertools.product(*rules):
            weight = math.prod(weight for _, weight in nodes)
            if weight > lightest:
                pairs = zip(nodes, variables, strict=True)
                yield weight, [float(value) + offset for (value, _), (_, offset) in pairs]

    def size(self, laws: Sequence[Law]) -> float:
        """At least the number of scenarios."""
        per_stretch = self._scores()[0].size
        return math.prod(len(law.atoms) + per_stretch * len(_stretches(law)) for law in laws)

    def _scores(self) -> tuple[Array, Array]:
        """With weights in proportion."""
        if not self.cuts:
            count = math.floor(self.depth / self.step)
            scores = np.arange(-count, count + 1, dtype=np.float64) * self.step
            return scores, np.exp(-(scores**2) / 2)
        pieces = []
        # The outer pieces are whole steps long, so that a deeper rule keeps their nodes.
        first, last = self.cuts[0], self.cuts[-1]
        lowest = first - self.step * math.ceil((self.depth + first) / self.step)
        highest = last + self.step * math.ceil((self.depth - last) / self.step)
        for low, high in itertools.pairwise([lowest, *self.cuts, highest]):
            count = max(round((high - low) / self.step), _END_WEIGHTS.size)
            scores = low + (high - low) * (np.arange(count) + 0.5) / count
            ends = np.pad(_END_WEIGHTS, (0, count - _END_WEIGHTS.size))
            heights = (1 + ends + ends[::-1]) * np.exp(-(scores**2) / 2)
            mass = np.ptp(special.ndtr(np.array([low, high]) * (-1 if low > 0 else 1)))
            pieces.append((scores, heights * mass / heights.sum()))
        scores, heights = np.hstack(pieces)
        return scores, heights


FIRST_RULE = QuadratureRule(0.8)


def _stretches(law: Law) -> list[tuple[float, float, float]]:
    if law.continuous_mass == 0:
        return []
    inner = law.breakpoints if law.breakpoints.size < _MOST_STRETCHES else np.empty(0)
    edges = np.unique(np.append(inner, law.support))
    with np.errstate(all="ignore"):
        masses = law.continuous_between(edges[:-1], edges[1:])
    return [row for row in zip(edges[:-1], edges[1:], masses, strict=True) if row[2] > 0]


def _at_scores(law: Law, low: float, high: float, mass: float, scores: Array) -> Array:
    window, tails = Window(law, low, high), mass * special.ndtr(-np.abs(scores))
    lower, upper = tails[scores <= 0], tails[scores > 0]
    with np.errstate(all="ignore"):
        values = np.append(
            first_true(lambda x: window.up_to(x) >= lower, low, high, lower.size),
            first_true(lambda x: window.above(x) <= upper, low, high, upper.size),
        )
    # An end of the range, such as a scale of zero, may not be a valid parameter.
    return np.clip(
        values, max(low * (1 + 1e-15), 1e-60 * values[lower.size - 1]), high * (1 - 1e-15)
    )
