"""A view's law given one value of a size variable, in the form in which it is interpolated."""

import numpy as np
from scipy import special

from simval.exact.accuracy import allowed_in_chord
from simval.exact.curves.base import Curve
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.interpolation import bisected
from simval.numerics.refinement import largest_nearby

# Log-odds past these are rounding noise: a tail of 1e-16.
GREATEST_ODDS = 37.0
_FIRST_LEVELS = np.linspace(-30.0, 30.0, 121)
_MOST_NODES, _MOST_STEPS = 12_000, 1000
_LEAST_MASS = 1e-300


class ConditionalLaw:
    """The `masses` of its atoms at `amounts`, and a table of the rest, whose mass is `mass`.

    The table has the log-odds that the rest is above x, against log x. Tails are nearly straight
    on those axes. `errors` are those of P(S > x), the table's own included.
    """

    def __init__(self, curve: Curve, amounts: Array, tolerance: float) -> None:
        self.curve, self.masses = curve, curve.atoms.at(amounts)
        self._atoms = Atoms(amounts, self.masses)
        zero = np.zeros(1)
        self.prob_positive = float(curve.sf(zero)[0])
        mass = self.prob_positive - float(self._atoms.above(zero)[0])
        # What is left of a difference at the level of rounding is nothing.
        self.mass = mass if mass > max(1e-14 * self.prob_positive, _LEAST_MASS) else 0.0
        if not self.mass:
            self.logs, self.odds = np.array([-700.0, 700.0]), np.full(2, -GREATEST_ODDS)
            self.errors = np.full(2, float(curve.error(amounts).max(initial=0.0)))
            return

        def allowed(logs: Array, odds: Array) -> Array:
            x, above, below = np.exp(logs), special.expit(odds), special.expit(-odds)
            tails = (
                self.mass * above + self._atoms.above(x),
                self.mass * below + self._atoms.up_to(x),
            )
            own = allowed_in_chord(*tails, self.prob_positive, tolerance)
            # Past a miss of about 1, the slope at the middle says nothing of the ends.
            return np.asarray(np.minimum(own / (self.mass * above * below), 1 + np.abs(odds) / 8))

        self.logs, odds, misses = bisected(self._odds, self._first_nodes(), allowed, _MOST_NODES)
        self.odds = np.minimum.accumulate(odds)
        shares = special.expit(odds)
        moved = (special.expit(odds + misses) - special.expit(odds - misses)) / 2
        cells = largest_nearby(np.abs(np.diff(shares, append=0.0)), 1)
        errors = np.minimum(moved, cells) + shares - special.expit(self.odds)
        self.errors = self.mass * errors + largest_nearby(curve.error(np.exp(self.logs)), 1)

    def odds_at(self, logs: Array) -> Array:
        return np.asarray(np.interp(logs, self.logs, self.odds))

    def error_at(self, logs: Array) -> Array:
        return np.asarray(np.interp(logs, self.logs, self.errors, right=0.0))

    def log_quantiles(self, odds: Array) -> Array:
        return np.asarray(np.interp(-odds, -self.odds, self.logs))

    def _odds(self, logs: Array) -> Array:
        x = np.exp(logs)
        above = np.nan_to_num(self.curve.upper_tail(x)) - self._atoms.above(x)
        below, lower = self.mass - above, above > self.mass / 2
        if self.mass > 0.5 and lower.any():
            below[lower] = self.curve.lower_tail(x[lower]) - self._atoms.up_to(x[lower])
        odds = np.log(np.maximum(above, _LEAST_MASS) / np.maximum(below, _LEAST_MASS))
        return np.asarray(np.clip(odds, -GREATEST_ODDS, GREATEST_ODDS))

    def _first_nodes(self) -> Array:
        """Amounts at even steps of the log-odds, and on both sides of the heaviest other atoms."""
        curve = self.curve
        knots = curve.knots()
        knots = knots[(knots > 0) & np.isfinite(knots)]
        low, high = np.log(knots[[0, -1]])
        thinned = np.log(knots[:: 1 + knots.size // 300])
        logs = np.union1d(thinned, [*(low - np.geomspace(1e-3, 100, 11)), high + 1e-9, high + 3])
        odds = np.minimum.accumulate(self._odds(logs))
        other = curve.atoms.masses * (self._atoms.at(curve.atoms.values) == 0)
        heaviest = np.argsort(-other, kind="stable")[: min(np.count_nonzero(other), _MOST_STEPS)]
        steps = np.add.outer(np.log(curve.atoms.values[heaviest]), [-1e-10, 1e-10]).ravel()
        levels = np.interp(_FIRST_LEVELS, -odds, logs)
        return np.unique(np.concatenate([logs[:11], logs[11::4], logs[-2:], levels, steps]))
