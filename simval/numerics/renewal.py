"""The discrete renewal equation."""

import numpy as np

from simval.numerics.arrays import Array, IntArray
from simval.numerics.compiled import kernel
from simval.numerics.work import Budget


def renewal(source: Array, f: Array, budget: Budget) -> Array:
    """The g with g[k] = source[k] + the sum over j >= 1 of f[j] g[k - j]."""
    steps = np.flatnonzero(f[1 : source.size]) + 1
    budget.spend(float(2 * (source.size - steps).sum() + 10 * source.size))
    result = source.copy()
    _advance(result, steps, f[steps])
    return result


@kernel()
def _advance(g: Array, steps: IntArray, f: Array) -> None:
    for k in range(g.size):
        for index in range(steps.size):
            if steps[index] > k:
                break
            g[k] += f[index] * g[k - steps[index]]
