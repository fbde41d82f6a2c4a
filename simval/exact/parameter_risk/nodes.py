"""The values of a size variable at which a view is solved."""

import math

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.numerics.arrays import Array

# Nodes reach this normal score, past which lies 6e-16.
DEPTH = 8.0
# A node may move by this share of the way to its nearer neighbour.
_SLACK = 0.2


def node_values(law: Law, count: int, rounded: bool) -> Array:
    """`count` is a power of two plus one, and the values for half as many are among them.

    Half are even in the logarithm, and half cluster in the body. A factor's are `rounded`: claims
    then keep a lattice in common with deductibles and limits, which makes them quicker to solve.
    """
    ends = QuadratureRule(DEPTH, DEPTH).nodes(law)[0]
    low, high = np.log(ends[ends > 0][[0, -1]])
    lower, middle, upper = np.log(np.maximum(law.quantile([0.16, 0.5, 0.84]), math.exp(low)))
    width = 1.25 * (upper - lower) or high - low
    body = np.clip(middle + width * np.linspace(-4, 4, 2001), low, high)
    logs = np.union1d(np.linspace(low, high, 2001), body)
    bell = special.ndtr((logs - middle) / width)
    shares = (logs - low) / (high - low) + (bell - bell[0]) / (bell[-1] - bell[0])

    def at(share: float) -> float:
        return math.exp(np.interp(2 * share, shares, logs))

    if not rounded:
        return np.array([at(share) for share in np.linspace(0, 1, count)])
    outward = 1 + _SLACK * (high - low) / 16
    values = {
        0.0: _roundest(at(0) / outward, at(0) * (1 + 1e-12)),
        1.0: _roundest(at(1) * (1 - 1e-12), at(1) * outward),
    }
    while len(values) < count:
        step = 0.5 / (len(values) - 1)
        for share in np.arange(step, 1, 2 * step).tolist():
            left, right = values[share - step], values[share + step]
            # Halfway between its neighbours, wherever rounding has put those.
            own = at(float(np.interp(np.log([left, right]), logs, shares).mean()) / 2)
            slack = _SLACK * min(own - left, right - own)
            values[share] = _roundest(own - slack, own + slack)
    return np.sort(list(values.values()))


def _roundest(low: float, high: float) -> float:
    """The number between these that is a multiple of the largest of 1, 0.5, 0.25, 0.2, 0.1, ..."""
    for exponent in range(math.ceil(math.log10(high)), -400, -1):
        for digits in (1.0, 0.5, 0.25, 0.2):
            step = digits * 10.0**exponent
            if low <= (value := float(f"{round((low + high) / 2 / step) * step:.15g}")) <= high:
                return value
    return low
