"""The survival function of a lattice total by a tilted, padded FFT.

With s[k] = P(X > k) for a claim, E[z^X] - 1 = (z - 1) sum s[k] z^k, and likewise for the total.
Working with survival functions on both sides keeps remote layers and the first moments free of
cancellation. Taking |z| < 1 (the tilt) damps what wraps around the end of the transform.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from simval.distributions.law import Law
from simval.exact.total import Total, once_per_law
from simval.numerics.arrays import EPSILON, Array, ComplexArray

# Below this, a transform's logarithm means zero beside the one that it is subtracted from.
_LOG_NEGLIGIBLE = -45.0


class Survival(NamedTuple):
    """P(S > k) on consecutive lattice points, with a bound on rounding and wrap-around."""

    values: Array
    noise: Array


def survival_by_transform(
    total: Total,
    claim: Callable[[Law], Array],
    first: int,
    points: int,
    wrapping: float,
    padding: float | None = None,
) -> Survival:
    """P(S > k) for `points` values of k from `first`, below which S must be negligible.

    `claim` gives a law's s[k]; claims are capped where it ends. `wrapping` bounds the chance of
    a total past the last point.
    """
    excess = math.log(max(wrapping / (EPSILON * total.paying), 1.0))
    padding = padding or (1.125 if excess < 1 else 2 if excess < 25 or points > 1 << 20 else 4)
    size = fft.next_fast_len(math.ceil(padding * points), real=True)
    # This tilt makes the wrapped mass and the amplified rounding error about equal.
    tilt = max(excess * padding / (padding + 1), 0.5)
    log_z = -(tilt + 2j * math.pi * np.arange(size // 2 + 1)) / size
    z_less_one = np.expm1(log_z)

    @once_per_law
    def claim_transform(law: Law) -> ComplexArray:
        survival = claim(law)
        damped = survival * np.exp(-tilt / size * np.arange(survival.size))
        if damped.size > size:
            damped = np.pad(damped, (0, -damped.size % size)).reshape(-1, size).sum(axis=0)
        return np.asarray(z_less_one * fft.rfft(damped, size))

    with np.errstate(all="ignore"):
        logarithm = total.log_transform(claim_transform)
    alive = np.flatnonzero(~(logarithm.real + tilt * first / size < _LOG_NEGLIGIBLE))
    logarithm = logarithm[alive]
    moved = logarithm + (tilt * first + 2j * math.pi * _turns(alive, first, size)) / size
    spectrum = np.full(log_z.size, -1.0 + 0j)
    spectrum[alive] = np.expm1(moved)
    spectrum /= z_less_one

    rounding = np.abs(logarithm) * np.exp(moved.real) / np.abs(z_less_one[alive])
    noise = 4 * EPSILON * (np.abs(spectrum).sum() + rounding.sum()) / size
    growth = np.exp(tilt / size * np.arange(points))
    values = fft.irfft(spectrum, size)[:points] * growth
    return Survival(values, noise * growth + wrapping * math.exp(-tilt))


def _turns(frequencies: np.ndarray, first: int, size: int) -> np.ndarray:
    """The phase of z^-first in units of 2 pi / size, reduced in whole numbers to keep digits."""
    return np.asarray(frequencies * (first % size) % size)
