"""Limits that enclose a figure of the model as written."""

import math

import numpy as np

from simval.exact.curve import Curve
from simval.exact.enclosure import Enclosure, Limits
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.atoms import SAME_AMOUNT

# What rounding and quadrature may leave in a figure that needs no grid, relative to it.
ROUNDING = 1e-10
_TRIAL_RETENTIONS = 2001


class CurveEnclosure:
    """The limits of a curve that moved no claim, so that only rounding is in doubt."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve

    def sf(self, x: Array) -> Limits:
        value, error = self.curve.sf(x), self.curve.error(x)
        error += ROUNDING * np.minimum(value, 1 - value) + EPSILON * value
        low, high = np.clip(value - error, 0, 1), np.clip(value + error, 0, 1)
        return np.nan_to_num(low), np.nan_to_num(high, nan=self.curve.route.carried)

    def stop_loss(self, retention: Array) -> Limits:
        value = self.curve.stop_loss(retention)
        error = self.curve.stop_loss_error(retention)
        low, high = value * (1 - ROUNDING) - error, value * (1 + ROUNDING) + error
        return np.fmax(low, 0.0), np.where(np.isnan(high), math.inf, high)

    def quantile(self, levels: Array) -> Limits:
        value = self.curve.quantile(levels)
        error = self.curve.error(np.nan_to_num(value, posinf=math.inf))
        error += ROUNDING * np.minimum(levels, 1 - levels)
        low, high = (self.curve.quantile(np.clip(levels + e, 0, 1)) for e in (-error, error))
        low = np.where(np.isnan(low), self.curve.route.reach, low * (1 - SAME_AMOUNT))
        return low, np.where(np.isnan(high), math.inf, high * (1 + SAME_AMOUNT))


def limits(enclosure: Enclosure, quantity: str, at: Array) -> Limits:
    """The limits of any quantity but a moment or a mass."""
    if quantity == "cdf":
        low, high = enclosure.sf(at)
        return np.maximum(1 - high - EPSILON, 0.0), np.minimum(1 - low + EPSILON, 1.0)
    if quantity in ("tvar", "cte"):
        of_level = _shortfall if quantity == "tvar" else _tail_expectation
        low, high = np.array([of_level(enclosure, level) for level in at]).reshape(-1, 2).T
        return low, high
    result: Limits = getattr(enclosure, quantity)(at)
    return result


def _shortfall(enclosure: Enclosure, level: float) -> tuple[float, float]:
    """TVaR is the least value of d + E[(S - d)+] / (1 - level), reached at the quantile."""
    least, greatest = (float(end[0]) for end in enclosure.quantile(np.array([level])))
    if level == 1:
        return least, greatest
    trials = np.linspace(least, greatest if greatest < math.inf else least, _TRIAL_RETENTIONS)
    low, high = (trials + end / (1 - level) for end in enclosure.stop_loss(trials))
    if math.isinf(greatest):
        return least, float(high.min())
    # Between two trials the function falls no faster than it does at the first of them.
    fall = np.maximum(enclosure.sf(trials)[1] / (1 - level) - 1, 0.0) * (trials[1] - trials[0])
    return max(float((low - fall).min()), least), float(high.min())


def _tail_expectation(enclosure: Enclosure, level: float) -> tuple[float, float]:
    """E[S | S > quantile] is TVaR at the level that the quantile really has."""
    greatest = enclosure.quantile(np.array([level]))[1]
    real_level = max(1 - float(enclosure.sf(greatest)[0][0]), level)
    return _shortfall(enclosure, level)[0], _shortfall(enclosure, real_level)[1]
