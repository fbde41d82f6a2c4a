"""Inversion of monotone functions, to the last bit."""

from collections.abc import Callable

import numpy as np

from simval.numerics.arrays import Array, BoolArray


def first_true(holds: Callable[[Array], BoolArray], low: float, high: float, size: int) -> Array:
    """The smallest floats in [low, high] at which `size` monotone conditions hold, else `high`.

    Non-negative floats are ordered like their bit patterns, so bisecting the patterns takes at
    most 63 steps at any scale and lands exactly on a jump.
    """
    below = np.full(size, abs(float(low))).view(np.int64) - 1
    above = np.full(size, abs(float(high))).view(np.int64)
    while (above - below > 1).any():
        middle = above - (above - below) // 2
        found = holds(middle.view(np.float64))
        above, below = np.where(found, middle, above), np.where(found, below, middle)
        below = np.minimum(below, above - 1)
    return above.view(np.float64)


def first_reaching(
    rising: Callable[[Array], Array], levels: Array, low: float, high: float
) -> Array:
    """The smallest floats in [low, high] at which `rising` reaches each level, else `high`.

    As `first_true`, but a few levels try many points in a step, since calls cost more than points.
    """
    tries = min(max(256 // max(levels.size, 1), 1), 63)
    below = np.full(levels.size, abs(float(low))).view(np.int64) - 1
    above = np.full(levels.size, abs(float(high))).view(np.int64)
    steps = np.arange(1, tries + 1)[:, None]
    while (above - below > 1).any():
        points = np.minimum(below + np.maximum((above - below) // (tries + 1), 1) * steps, above)
        found = rising(points.view(np.float64).ravel()).reshape(points.shape) >= levels
        above = np.where(found, points, above).min(axis=0)
        below = np.where(points < above, points, below).max(axis=0)
    return above.view(np.float64)
