"""A limit for the sum of many counts that have no moment generating function."""

import math

import numpy as np

from simval.distributions.count import Count

_EXCESSES = np.geomspace(1e-12, 1e30, 2000)


def sum_limit(count: Count, copies: float, chance: float) -> float:
    """A number that the sum of `copies` counts exceeds with at most this chance.

    Half the chance is that of any count above a cap. Capped counts have no greater mean or
    variance, and Bennett's inequality bounds their sum.
    """
    if copies == 0:
        return 0.0
    cap = float(count.likely_range(max(chance / 2 / copies, 5e-324))[1])
    mean, variance, _ = count.cumulants
    if cap == 0 or math.isinf(mean):
        return copies * cap
    spread = copies * min(variance, cap * mean) / cap
    exponents = spread / cap * ((1 + _EXCESSES) * np.log1p(_EXCESSES) - _EXCESSES)
    enough = _EXCESSES[exponents >= math.log(2) - math.log(chance)]
    return float(min(copies * cap, copies * mean + spread * enough.min(initial=math.inf)))
