"""Limits on a view that was interpolated between the values of a size variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simval.exact.accuracy import ERRORS_IN_A_BOUND, ROUNDING
from simval.exact.bounds.enclosure import Enclosure, Limits
from simval.exact.curves.base import Curve
from simval.numerics.arrays import Array


class EnclosedScenario(NamedTuple):
    weight: float
    curve: Curve
    enclosure: Enclosure


class ConditionalEnclosure:
    """The curve, moved as far as its scenarios move on average to reach their own limits.

    The integral over the variable is not enclosed. It adds a multiple of the estimated error.
    """

    def __init__(self, curve: Curve, scenarios: Sequence[EnclosedScenario]) -> None:
        self.curve, self.scenarios = curve, scenarios

    def sf(self, x: Array) -> Limits:
        value = self.curve.sf(x)
        error = ERRORS_IN_A_BOUND * self.curve.error(x) + ROUNDING * np.minimum(value, 1 - value)
        low, high = value - error, value + error
        for weight, curve, enclosure in self.scenarios:
            least, most = weight * np.nan_to_num(np.array(enclosure.sf(x)) - curve.sf(x))
            low, high = low + least, high + most
        return np.clip(low, 0.0, 1.0), np.clip(high, 0.0, 1.0)

    def quantile(self, levels: Array) -> Limits:
        least, most = self.sf(np.minimum(self.curve.quantile(levels), 1e300))
        moved = np.clip(levels + np.outer([-1, 1], most - least), 0.0, 1.0)
        low, high = self.curve.quantile(moved.ravel()).reshape(2, -1)
        return low, high

    def stop_loss(self, retention: Array) -> Limits:
        value = self.curve.stop_loss(retention)
        width = ERRORS_IN_A_BOUND * self.curve.stop_loss_error(retention) + ROUNDING * value
        for weight, _, enclosure in self.scenarios:
            least, most = enclosure.stop_loss(retention)
            width += weight * (most - least)
        width = np.where(np.isinf(value), 0.0, width)
        return np.maximum(value - width, 0.0), value + width
