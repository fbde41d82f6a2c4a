"""How many claims the chain counts, jointly with the transform of those that it does not.

With P the count's pgf, q the chance that a claim is counted and b(z) = E[z^X; not counted],

    E[z^(sum of the others); m are counted] = q^m P^(m)(b(z)) / m!.

These are the Taylor coefficients of P(b + q s), which Cauchy's formula gives for any count as an
FFT over s on the unit circle.

References
----------
Abate, J. and Whitt, W. (1992). Numerical inversion of probability generating functions. Operations
Research Letters 12, 245-251.
"""

import math
from typing import Any, Protocol, TypeGuard, cast

import numpy as np
from scipy import fft

from simval.distributions.counts import Binomial, NegativeBinomial, Poisson
from simval.distributions.moments import Cumulants
from simval.exact.aggregate.individual.count import ClaimCount
from simval.numerics.arrays import EPSILON, Array, ComplexArray
from simval.numerics.work import TooMuchWork

_MOST_COUNTED, _MEAN_ROUNDING = 1 << 11, 1e-10
# The greatest binomial probability for the recursion. Past so many rows, Cauchy's formula is
# used in place of power sums.
_LIKELIEST, _FEW_ROWS = 0.48, 32


class Frequency(Protocol):
    """A Count, or the number of claims of a portfolio's group."""

    @property
    def cumulants(self) -> Cumulants: ...

    def log_pgf(self, u: Any) -> Any: ...


def counted_jointly(
    count: Frequency, below: Any, reach: float, terms: int, most: int
) -> ComplexArray:
    """The coefficients up to `most`, along a new dimension. From `terms` on they are negligible."""
    if terms == 1 or not most:
        return np.asarray(np.exp(count.log_pgf(below - 1))[None])
    if (beta := _panjer_beta(count)) is not None:
        terms, mean = most + 1, count.cumulants.mean
        result = np.empty((terms, *np.shape(below)), np.complex128)
        result[0], ratio = np.exp(count.log_pgf(below - 1)), reach / (1 + beta * (1 - below))
        for m in range(1, terms):
            np.multiply(result[m - 1], ratio, out=result[m])
            result[m] *= (mean + beta * (m - 1)) / m
        return result
    if _has_few_rows(count):
        return _by_power_sums(count, below, reach, most)
    circle = np.exp(2j * math.pi * fft.fftfreq(terms))
    values = np.exp(count.log_pgf(np.add.outer(reach * circle, below - 1)))
    return np.asarray(fft.fft(values, axis=0, norm="forward"))


def counting_work(count: Frequency, terms: int, most: int) -> float:
    """That of `counted_jointly` at each point, roughly in multiplications."""
    if not most or _panjer_beta(count) is not None:
        return 60 + 5 * most
    if _has_few_rows(count):
        return (60 + 2 * most) * count.policies.size + most**2
    return 60 * terms


def _has_few_rows(count: Frequency) -> TypeGuard[ClaimCount]:
    """Of probabilities so small that each x in `_by_power_sums` is at most 1/2 in modulus."""
    if not isinstance(count, ClaimCount):
        return False
    return count.policies.size <= _FEW_ROWS and bool(count.probability[-1] <= 1 / 4)


def _by_power_sums(count: ClaimCount, below: Any, reach: float, most: int) -> ComplexArray:
    """P(b + q s) / P(b) is the product of (1 + x s)^n over the rows, with x = p q / (1 - p + p b).

    Newton's identities give its coefficients from the sums of n x^k.
    """
    result, sums = np.zeros((2, most + 1, *np.shape(below)), np.complex128)
    for policies, probability in zip(count.policies, count.probability, strict=True):
        ratio, term = -probability * reach / (1 + probability * (below - 1)), -policies
        for k in range(1, most + 1):
            term = term * ratio
            sums[k] += term
    result[0] = np.exp(count.log_pgf(below - 1))
    for m in range(1, most + 1):
        result[m] = np.einsum("k...,k...->...", sums[1 : m + 1], result[m - 1 :: -1]) / m
    return np.asarray(result)


def _panjer_beta(count: Frequency) -> float | None:
    """The beta in P(z) = (1 + beta (1 - z))^-r, if its derivatives follow one from another.

    A binomial has beta = -p. Its base can vanish from p = 1/2 on, and is then no divisor.
    """
    if type(count) in (Poisson, NegativeBinomial):
        return float(getattr(count, "beta", 0.0))
    if type(count) not in (Binomial, ClaimCount):
        return None
    chances = np.ravel(cast(Binomial, count).probability)
    return -float(chances[0]) if chances.size == 1 and chances[0] < _LIKELIEST else None


def counted_pmf(count: Frequency, reach: float, most: int | None = None) -> Array:
    """P(m are counted), as far as that is more than rounding. It may stop at `most`."""
    if most and _panjer_beta(count) is not None:
        return counted_jointly(count, np.array([1.0 - reach]), reach, most + 1, most).real[:, 0]
    mean = count.cumulants.mean * reach
    size = 16
    while size <= 2 * _MOST_COUNTED:
        if size > 4 * mean:
            change = reach * np.expm1(2j * math.pi * fft.fftfreq(size))
            pmf = fft.fft(np.expm1(count.log_pgf(change)), norm="forward").real
            pmf[0] += 1
            # An uncertain count's pgf is an integral, with more noise than a formula's.
            noise = max(EPSILON * min(mean, 1.0), 4 * -pmf.min())
            terms = int(np.flatnonzero(pmf > noise)[-1]) + 1
            # A count with gaps can wrap around past an empty stretch, which lowers its mean.
            short = mean - np.arange(size) @ pmf
            if terms <= 0.75 * size and short <= size**2 * noise + _MEAN_ROUNDING * mean:
                return np.asarray(np.maximum(pmf[:terms], 0.0))
        size *= 2
    raise TooMuchWork
