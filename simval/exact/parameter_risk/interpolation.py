"""The integral of P(S > x | v) over a size variable v, from its values at a few nodes.

Atoms that stay in place are integrated by themselves. Between the nodes, the rest is a local
polynomial in log v. It is so in several ways, as no one of them suits every amount:

    the log-quantile at a fixed level    suits laws that move far, as a large book's does
    the probability at a fixed amount    suits laws that overlap, and a tail that ends
    its log-odds at a fixed amount       suits tails, and the bends that limits put in fixed places
    the probability at an amount x v^p   suits a bend that moves, as a Pareto threshold does. Beside
                                         a claim at its limit it moves less, so p is tried below 1

Each is integrated by a fine rule, which costs no solve.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.parameter_risk.conditional_law import ConditionalLaw
from simval.exact.parameter_risk.nodes import DEPTH
from simval.numerics.arrays import Array
from simval.numerics.interpolation import lagrange_matrix

CHEAP_WAYS, _POWERS = 3, (1.0, 0.7, 0.45, 0.25)
_ORDER, _MOVING_ORDER = 8, 4
# The log-odds to which conditional quantiles are known, and the tail that is left past them.
_KNOWN_ODDS = 29.0
# At a fineness of 1: the numbers of levels, and the step in normal scores. Errors take fewer.
_LEVELS, _OWN_LEVELS, _STEP, _FINEST_STEP, _FEWER = 2000, 4000, 0.04, 0.008, 4
_GREATEST_SWING, _NO_WEIGHT = 10.0, 1e-16
_VALUES_AT_ONCE = 1 << 20


class Weighted(NamedTuple):
    """Of the rest of the law: the log-odds of being above each amount, and an error in P(S > x)."""

    odds: Array
    errors: Array


class Interpolant:
    """The view given any value of the variable, from the `laws` at ascending `values`.

    `fineness` multiplies the numbers of levels, and of values that are integrated over.
    """

    def __init__(
        self, law: Law, values: Array, laws: Sequence[ConditionalLaw], fineness: float
    ) -> None:
        self.law, self.nodes, self.laws, self._fineness = law, np.log(values), laws, fineness
        self.weights, self.matrix, self.tents = self._rule(min(0.4, 3.2 / (values.size - 1)))
        self.masses = np.array([own.mass for own in laws])

    def expected(self, values: Array) -> Array:
        """The means of positive figures, a row for each node: by values, and by logarithms."""
        logarithms = _between(np.log(np.maximum(values, 1e-300)), self.matrix, self.tents)
        return np.array([self.weights @ self.matrix @ values, self.weights @ np.exp(logarithms)])

    def average(self, values: Array) -> Array:
        """A rough mean whose weights are positive, for errors."""
        return np.asarray(self.weights @ self.tents @ values)

    @property
    def ways(self) -> tuple[Callable[[Array], Weighted], ...]:
        """Each takes the logarithms of ascending amounts. The first `CHEAP_WAYS` cost least."""
        moving = (partial(self._by_moving_amounts, power) for power in _POWERS)
        return self.by_quantiles, self._by_probabilities, self._by_odds, *moving

    def _by_probabilities(self, logs: Array) -> Weighted:
        odds, weights = (
            np.array([own.odds_at(logs) for own in self.laws]),
            self.weights @ self.matrix,
        )
        above, below = ((weights * self.masses) @ special.expit(sign * odds) for sign in (1, -1))
        return _signed(above, below, np.abs(weights) @ self.errors_at(logs))

    def _by_odds(self, logs: Array) -> Weighted:
        odds = np.array([own.odds_at(logs) for own in self._paying])
        masses = self.weights * self._masses_between(self.matrix, self.tents)
        above, below = np.zeros((2, logs.size))
        batches = 1 + logs.size * masses.size // _VALUES_AT_ONCE
        for rows in np.array_split(np.arange(masses.size), batches):
            ratios = np.exp(_between(odds, self.matrix[rows], self.tents[rows]))
            below += masses[rows] @ (1 / (1 + ratios))
            above += masses[rows] @ (ratios / (1 + ratios))
        return Weighted(_odds(above, below), self.average(self.errors_at(logs)))

    def _by_moving_amounts(self, power: float, logs: Array) -> Weighted:
        values, weights = QuadratureRule(_STEP / self._fineness, DEPTH).nodes(self.law)
        between = np.log(np.maximum(values, 1e-300))
        matrix = lagrange_matrix(self.nodes, between, _MOVING_ORDER) * weights[:, None]
        above, below, errors = np.zeros((3, logs.size))
        for node, law, column in zip(self.nodes, self.laws, matrix.T, strict=True):
            used = np.flatnonzero(np.abs(column) > _NO_WEIGHT)
            moved = logs + power * (node - between[used, None])
            ratios = np.exp(law.odds_at(moved))
            under = law.mass / (1 + ratios)
            above += column[used] @ (under * ratios)
            below += column[used] @ under
            errors += _FEWER * np.abs(column[used][::_FEWER]) @ law.error_at(moved[::_FEWER])
        return _signed(above, below, errors + _NO_WEIGHT * weights.size)

    def by_quantiles(self, logs: Array) -> Weighted:
        levels, rows = self._quantiles
        above, below, inherited = np.zeros((3, logs.size))
        for weight, mass, quantiles, errors in rows:
            start, end = np.searchsorted(logs, quantiles[[0, -1]])
            ratios = np.exp(np.interp(logs[start:end], quantiles, levels))
            under = mass / (1 + ratios)
            below[start:end] += under
            above[start:end] += under * ratios
            above[:start] += mass
            below[end:] += mass
            inherited[start:end] += weight * np.interp(logs[start:end], quantiles[::_FEWER], errors)
        return Weighted(_odds(above, below), inherited + (above + below) * math.exp(-_KNOWN_ODDS))

    def errors_at(self, logs: Array) -> Array:
        return np.array([own.error_at(logs) for own in self.laws])

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The logarithms of the least and the greatest amount of any table."""
        paying = [own for own in self.laws if own.mass]
        return min(own.logs[0] for own in paying), max(own.logs[-1] for own in paying)

    @cached_property
    def _paying(self) -> list[ConditionalLaw]:
        """For each node, the nearest law in which something is left beside the atoms."""
        some = np.flatnonzero(self.masses)
        return [self.laws[some[np.abs(some - index).argmin()]] for index in range(self.nodes.size)]

    @cached_property
    def middle(self) -> ConditionalLaw:
        """The law that adds most to the rest."""
        return self.laws[int(np.argmax(self.average(np.diag(self.masses))))]

    @cached_property
    def _quantiles(self) -> tuple[Array, list[tuple[float, float, Array, Array]]]:
        """Falling levels. Then for each value: its weight, its mass, log-quantiles and errors."""
        even = np.linspace(-1, 1, math.ceil(_LEVELS * self._fineness)) * math.asinh(_KNOWN_ODDS / 4)
        # The middle law's own levels show where quantiles rise fast.
        own = self.middle.odds[np.abs(self.middle.odds) < _KNOWN_ODDS]
        own = own[:: max(round(own.size / _OWN_LEVELS / self._fineness), 1)]
        levels = np.union1d(4 * np.sinh(even), own)[::-1].copy()
        quantiles = np.array([law.log_quantiles(levels) for law in self._paying])
        errors = np.array([
            np.maximum.reduceat(law.error_at(row), np.arange(0, levels.size, _FEWER))
            for law, row in zip(self._paying, quantiles, strict=True)
        ])  # fmt: skip
        weights, matrix, tents = self._rule(self._overlapping_step())
        between, median = matrix @ quantiles, np.count_nonzero(levels > 0)
        # From the median outwards, so that noise at the far levels stays there.
        for ufunc, half in (
            (np.maximum, between[:, median:]),
            (np.minimum, between[:, median::-1]),
        ):
            ufunc.accumulate(half, axis=1, out=half)
        masses = weights * self._masses_between(matrix, tents)
        return levels, list(zip(weights, masses, between, tents @ errors, strict=True))

    @cached_property
    def movement(self) -> tuple[float, float]:
        """In log x: how far one normal score moves the median, and the spread of the law there."""
        body = np.array([own.log_quantiles(np.array([1.0, 0.0, -1.0])) for own in self._paying])
        one_score = np.log(np.maximum(self.law.quantile([0.31, 0.69]), 1e-300))
        (low, left, high), (_, right, _) = lagrange_matrix(self.nodes, one_score, 2) @ body
        return max(abs(right - left), 1e-300), high - low

    def _overlapping_step(self) -> float:
        """The laws at neighbouring values must overlap, or the result is a row of bumps."""
        moved, spread = self.movement
        step = min(spread / moved / 4, _STEP) / self._fineness
        return max(step, _FINEST_STEP / math.sqrt(self._fineness))

    def _rule(self, step: float) -> tuple[Array, Array, Array]:
        """Weights, and matrices that interpolate to their values: by polynomials and by lines."""
        values, weights = QuadratureRule(step, DEPTH).nodes(self.law)
        logs = np.log(np.maximum(values, 1e-300))
        return (
            weights,
            lagrange_matrix(self.nodes, logs, _ORDER),
            lagrange_matrix(self.nodes, logs, 2),
        )

    def _masses_between(self, matrix: Array, tents: Array) -> Array:
        logarithms = np.log(np.maximum(self.masses, 1e-300))[:, None]
        return np.asarray(np.exp(_between(logarithms, matrix, tents)[:, 0]))


def _between(logarithms: Array, matrix: Array, tents: Array) -> Array:
    """Where a figure ends, its logarithm makes polynomials swing. They are cut near the chords."""
    return np.asarray(np.minimum(matrix @ logarithms, tents @ logarithms + _GREATEST_SWING))


def _signed(above: Array, below: Array, errors: Array) -> Weighted:
    """Some weights are negative, and a tail that comes out so is wrong by at least as much."""
    return Weighted(_odds(above, below), errors - np.minimum(np.minimum(above, below), 0.0))


def _odds(above: Array, below: Array) -> Array:
    return np.asarray(np.log(np.maximum(above, 1e-300) / np.maximum(below, 1e-300)))
