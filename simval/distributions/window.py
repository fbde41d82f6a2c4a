"""The continuous mass of a law inside one interval."""

import numpy as np

from simval.distributions.law import Law
from simval.numerics.arrays import Array


class Window:
    """Mass from either end of (low, high], from the tail of the law that loses fewer digits."""

    def __init__(self, law: Law, low: float, high: float) -> None:
        self._law, self._low, self._high = law, low, high
        with np.errstate(all="ignore"):
            ends = np.array([low, high], dtype=np.float64)
            self._below, self._above = law.continuous_cdf(ends), law.continuous_sf(ends)

    def up_to(self, x: Array) -> Array:
        """The mass in (low, x]."""
        x = np.clip(x, self._low, self._high)
        if self._below[0] <= self._above[0]:
            return np.asarray(np.maximum(self._law.continuous_cdf(x) - self._below[0], 0.0))
        return np.asarray(np.maximum(self._above[0] - self._law.continuous_sf(x), 0.0))

    def above(self, x: Array) -> Array:
        """The mass in (x, high]."""
        x = np.clip(x, self._low, self._high)
        if self._above[1] <= self._below[1]:
            return np.asarray(np.maximum(self._law.continuous_sf(x) - self._above[1], 0.0))
        return np.asarray(np.maximum(self._below[1] - self._law.continuous_cdf(x), 0.0))
