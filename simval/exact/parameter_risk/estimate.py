"""The curve that an interpolant gives, with errors from one that has half of its nodes.

Each stretch of amounts takes the way of interpolating whose error is least.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.exact.accuracy import HALVING, PROMISED_TO, allowed_in_chord, allowed_in_mixture
from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.tabulated import Beyond, Tabulated
from simval.exact.parameter_risk.interpolation import CHEAP_WAYS, Interpolant, Weighted
from simval.exact.parameter_risk.nodes import DEPTH
from simval.numerics.arrays import Array, BoolArray, IntArray
from simval.numerics.atoms import Atoms
from simval.numerics.interpolation import bisected
from simval.numerics.polyline import Polyline
from simval.numerics.refinement import largest_nearby

# Shares of the tolerance: for the chords, and the least change that is believed. Neither level sees
# a faint bend that lies between its nodes.
_CHORD_SHARE, _LEAST_SHARE = 1 / 8, 1 / 500
_MOST_POINTS, _MOST_HALVINGS = 100_000, 8
# Two levels' errors cross at some amounts, so each stretch takes the largest change in it and in
# its neighbours. It ends after so much in log-odds, or as far as so many scores move the law.
_STRETCH, _SCORES, _NARROWEST = 0.15, 2.0, 0.02
# Laws overlap well if they spread this many times as far as one score moves them.
_OVERLAPPING = 8
_LEVELS = np.linspace(30.0, -30.0, 1601)
# The table ends where this share of P(S > 0) is left.
_LEFT = 1e-13
_PAST_THE_NODES = float(2 * special.ndtr(-DEPTH))


class _Stretches(NamedTuple):
    """At logarithms of amounts: the log-odds, their two errors, and the way that gave them."""

    logs: Array
    odds: Array
    change: Array
    inherited: Array
    ways: IntArray


class Estimate:
    """The view by the `fine` interpolant, with errors from the `coarse` one."""

    def __init__(
        self, coarse: Interpolant, fine: Interpolant, amounts: Array, tolerance: float
    ) -> None:
        self.coarse, self.fine, self.tolerance = coarse, fine, tolerance
        masses, changes = self._expected(np.array([[*x.masses, x.mass] for x in fine.laws]))
        # The largest is what the others leave, which keeps the digits of both tails.
        largest = np.arange(masses.size) == masses.argmax()
        masses[largest], changes[largest] = 1 - masses[~largest].sum(), changes[~largest].sum()
        self.mass, self._mass_change = float(masses[-1]), float(changes[-1])
        self.atoms, self._changes = Atoms(amounts, masses[:-1]), Atoms(amounts, changes[:-1])
        self.prob_positive = self.mass + float(masses[1:-1].sum())
        self._has_rest = bool(coarse.masses.any())
        if not self._has_rest:
            self.mass, self._mass_change = 0.0, self.mass + self._mass_change

    def shortfalls(self, focus: float | None, slack: float) -> tuple[bool, bool]:
        """Whether it needs more nodes, and whether it needs their own errors to be smaller."""
        too_few, too_loose = self._failing(self._stretches, slack)
        if focus is not None:
            nearest = np.argmin(np.abs(np.exp(self._stretches.logs) - focus))
            return bool(too_few[nearest]), bool(too_loose[nearest])
        return bool(too_few.any()), bool(too_loose.any())

    def _failing(self, stretches: _Stretches, slack: float = 1.0) -> tuple[BoolArray, BoolArray]:
        logs, odds, change, inherited, _ = stretches
        x = np.exp(logs)
        change = change + self._error_of_masses(x, odds)
        above = self.mass * special.expit(odds) + self.atoms.above(x)
        below = self.mass * special.expit(-odds) + self.atoms.up_to(x)
        density = self.mass * np.abs(np.gradient(special.expit(odds), logs))
        allowed = allowed_in_mixture(above, below, density, self.prob_positive, self.tolerance)
        allowed *= slack * (1 - _CHORD_SHARE / 2)
        promised = np.minimum(above, below) > PROMISED_TO * self.prob_positive / 10
        too_few = change > np.maximum(allowed - inherited, inherited / 2)
        return promised & too_few, promised & (inherited > np.maximum(allowed, change))

    def curve(self, tail_proxy: Aggregate) -> Tabulated:
        nodes, above, errors = self._table()
        laws, end = self.fine.laws, nodes[-1:]
        curves, left = [own.curve for own in laws], float(above[-1])
        infos = [curve.info for curve in curves]
        middle = infos[len(infos) // 2]
        info = replace(
            middle, methods=frozenset().union(*(own.methods for own in infos)),
            description=f"{middle.description}, interpolated between {len(laws)} scenarios",
            span=None, points=sum(own.points for own in infos), grid_end=float(end[0]),
            tail_mass=left, is_discretized=True,
        )  # fmt: skip
        lows, highs = np.array([curve.support for curve in curves]).T
        # The nodes stop short of the variable's ends, so they know only what stays in place.
        rising = np.sort(highs)[-1] > np.sort(highs)[-2] * (1 + 1e-9)
        support = lows[0] * (np.ptp(lows) == 0), math.inf if rising else highs.max()
        error = Polyline(nodes, errors)
        return Tabulated(
            tail_proxy, info, (float(support[0]), float(support[1])),
            Atoms.merged(self.atoms.values, self.atoms.masses),
            remainder=Polyline(nodes, above - left), errors=error, refinement_error=error,
            beyond=self._beyond(end, float(errors[-1]) + left),
            unlisted=float(self.fine.average(np.array([curve.unlisted for curve in curves]))),
        )  # fmt: skip

    def _table(self) -> tuple[Array, Array, Array]:
        """Amounts from zero, the mass of the rest above each, and the error of P(S > x)."""
        logs, odds, change, inherited, best = self._stretches
        known = change + inherited

        def rest_above(x: Array) -> Array:
            own = np.log(x)
            chosen = best[np.minimum(np.searchsorted(logs, own), logs.size - 1)]
            found = np.empty_like(own)
            for index in np.unique(chosen):
                found[chosen == index] = self._ways(self.fine)[index](own[chosen == index]).odds
            return np.asarray(self.mass * special.expit(found))

        def allowed(x: Array, above: Array) -> Array:
            whole = above + self.atoms.above(x)
            own = allowed_in_chord(whole, 1 - whole, self.prob_positive, self.tolerance)
            # Two ways of interpolating differ by up to their errors, where one takes over.
            return np.maximum(_CHORD_SHARE * own, np.interp(np.log(x), logs, change) / 2)

        left = self.mass * special.expit(odds) + self.atoms.above(np.exp(logs))
        last = max(int(np.count_nonzero(left > _LEFT * self.prob_positive)), 1)
        x, above, chords = bisected(
            rest_above, np.exp(logs[: last + 1]), allowed, _MOST_POINTS, _MOST_HALVINGS
        )
        x, above = np.append(0.0, x), np.append(self.mass, above)
        falling = np.minimum.accumulate(above)
        odds = np.interp(np.log(x[1:]), logs, odds)
        errors = np.interp(np.log(x[1:]), logs, known) + chords
        errors += largest_nearby(self._error_of_masses(x[1:], odds), 1)
        whole = above[1:] + self.atoms.above(x[1:])
        errors += _LEAST_SHARE * self.tolerance * np.minimum(whole, np.abs(1 - whole))
        errors[0] += self.mass - above[1]
        return x, falling, np.append(errors[0], errors) + above - falling + _PAST_THE_NODES

    @cached_property
    def _stretches(self) -> _Stretches:
        """The dearer ways are tried only around the amounts at which the others fall short."""
        logs = self._logs()
        ways = list(zip(self._ways(self.fine), self._ways(self.coarse), strict=True))
        found = [[way(logs) for way in pair] for pair in ways[:CHEAP_WAYS]]
        # Quantiles give a law that always falls, and so marks out the stretches.
        odds = found[0][0].odds
        marks = np.maximum.accumulate(np.floor(-np.clip(odds, *_LEVELS[[-1, 0]]) / _STRETCH))
        moved, spread = self.fine.movement if self._has_rest else (0.0, 1.0)
        marks += np.floor(logs / max(_SCORES * moved, _NARROWEST))
        starts = np.flatnonzero(np.diff(marks, prepend=-math.inf))
        stretch = np.cumsum(np.diff(marks, prepend=marks[0]) > 0)
        scale = special.expit(-np.abs(odds)) + _LEFT

        def largest(errors: Array, radius: int) -> Array:
            return largest_nearby(np.maximum.reduceat(errors, starts), radius)[stretch]

        def best() -> _Stretches:
            fine, coarse = np.array(found).swapaxes(0, 1)
            changes = self.mass * np.abs(special.expit(fine[:, 0]) - special.expit(coarse[:, 0]))
            changes = np.array([largest(row / scale, 1) for row in changes])
            if spread < _OVERLAPPING * moved:
                # Both levels can miss a law that lies between their nodes. Quantiles cannot.
                gaps = self.mass * np.abs(special.expit(fine[:, 0]) - special.expit(odds))
                unexplained = np.maximum((gaps - fine[0, 1]) / scale - changes[0], 0.0)
                changes = np.maximum(changes, [largest(HALVING * row, 0) for row in unexplained])
            chosen = np.argmin(changes + [largest(row / scale, 0) for row in fine[:, 1]], axis=0)
            columns = np.arange(logs.size)
            own, inherited = fine[chosen, :, columns].T
            return _Stretches(logs, own, changes[chosen, columns] * scale, inherited, chosen)

        tried = largest(self._failing(first := best())[0].astype(np.float64), 1) > 0
        if not tried.any():
            return first
        for pair in ways[CHEAP_WAYS:]:
            both = np.zeros((2, 2, logs.size))
            both[:, :, tried] = [way(logs[tried]) for way in pair]
            both[0, 1, largest((~tried).astype(np.float64), 1) > 0] = math.inf
            found.append([Weighted(*own) for own in both])
        return best()

    def _ways(self, own: Interpolant) -> Sequence[Callable[[Array], Weighted]]:
        if self._has_rest:
            return own.ways
        return [lambda logs: Weighted(np.zeros_like(logs), own.average(own.errors_at(logs)))]

    def _logs(self) -> Array:
        """Even steps of the view's log-odds, and amounts that show the middle law's bends."""
        fine, positive = self.fine, self.atoms.values[1:]
        logs = np.add.outer(np.log(positive[:: 1 + positive.size // 500]), [-1e-9, 1e-9]).ravel()
        if not self._has_rest:
            return np.union1d(logs, [-700.0, -699.0])
        rough = np.unique([own.log_quantiles(_LEVELS[::20]) for own in fine.laws if own.mass])
        rough = np.union1d(rough, np.linspace(*fine.ends, 100))
        odds = np.minimum.accumulate(self.coarse.by_quantiles(rough).odds)
        middle = fine.middle.logs
        parts = logs, rough[:: 1 + rough.size // 300], fine.ends, np.interp(-_LEVELS, -odds, rough)
        found = np.unique(np.concatenate([*parts, middle[:: 1 + middle.size // 1500]]))
        return np.asarray(found[np.diff(found, prepend=-math.inf) > 1e-11])

    def _error_of_masses(self, x: Array, odds: Array) -> Array:
        """The masses add up to one, so either tail gives a limit."""
        above = self._changes.above(x) + self._mass_change * special.expit(odds)
        below = self._changes.up_to(x) + self._mass_change * special.expit(-odds)
        return np.asarray(np.minimum(above, below))

    def _expected(self, values: Array) -> tuple[Array, Array]:
        """The mean of each column, and its change."""
        fine, coarse = self.fine.expected(values), self.coarse.expected(values[::2])
        changes, columns = np.abs(fine - coarse), np.arange(values.shape[1])
        best = np.argmin(changes, axis=0)
        return np.maximum(fine[best, columns], 0.0), changes[best, columns]

    def _beyond(self, end: Array, error: float) -> Beyond:
        curves = [own.curve for own in self.fine.laws]
        excesses = np.nan_to_num([curve.stop_loss(end) for curve in curves], posinf=math.inf)
        if np.isinf(excesses).any():
            return Beyond(error, math.inf)
        excess, change = self._expected(excesses)
        own = self.fine.average(np.array([curve.stop_loss_error(end) for curve in curves]))
        return Beyond(error, float(excess[0]), float(change[0] + own[0]))
