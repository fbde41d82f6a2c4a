"""Elementary functions that keep their digits where numpy's do not.

Complex logarithms here have a finite real part even at zero, because multiplying -inf + 0j by a
real number would make NaN of the imaginary part.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from simval.numerics.arrays import Array

_LOG_OF_ZERO = -1e4
# Below this, 1 + change has lost two digits and is worth computing another way.
_SMALL_RESULT = 0.01


def log(z: Any) -> Any:
    """log z for real or complex z, quiet at zero."""
    with np.errstate(all="ignore"):
        if not np.iscomplexobj(z):
            return np.log(z)
        return np.maximum(np.log(np.abs(z)), _LOG_OF_ZERO) + 1j * np.angle(z)


def log1p(u: Any) -> Any:
    """log(1 + u) for real or complex u. numpy's complex version forms 1 + u first.

    A real u below -1 gives -inf, as does -1 itself.
    """
    with np.errstate(all="ignore"):
        if not np.iscomplexobj(u):
            return np.log1p(np.maximum(u, -1.0))
        flat = np.ravel(u)
        x, y = flat.real, flat.imag
        change = x * (2 + x) + y * y
        result = np.empty_like(flat)
        result.real, result.imag = np.log1p(change) / 2, np.arctan2(y, 1 + x)
        far = np.flatnonzero((change < -0.75) | (change > 1e300))
        result.real[far] = np.maximum(np.log(np.abs(1 + flat[far])), _LOG_OF_ZERO)
        return result.reshape(np.shape(u))


def log_add(first: Any, second: Any) -> Any:
    """log(exp(first) + exp(second)) for real or complex logarithms."""
    with np.errstate(all="ignore"):
        if not (np.iscomplexobj(first) or np.iscomplexobj(second)):
            return np.logaddexp(first, second)
        shift = np.maximum(np.real(first), np.real(second))
        return shift + log(np.exp(first - shift) + np.exp(second - shift))


def log_from_change(change: Any, direct: Callable[[Any], Any]) -> Any:
    """log(1 + change), or `direct(mask)` at the points where that cancels or has overflowed."""
    with np.errstate(all="ignore"):
        result = np.asarray(log1p(change))
        far = ~(result.real > math.log(_SMALL_RESULT)) | np.isinf(result.real)
        if far.any():
            result[far] = direct(far)
    return result


def log_mixture(weights: Array, logarithm: Callable[[int, Any], Any], x: Any) -> Any:
    """log of the sum of weights[i] exp(logarithm(i, x)), with relative accuracy near zero.

    The weights are positive and sum to one.
    """
    x = np.asarray(x)
    if weights.size == 1:
        return logarithm(0, x)

    def direct(far: Any) -> Any:
        points = x[far]
        total = math.log(weights[0]) + logarithm(0, points)
        for index in range(1, weights.size):
            total = log_add(total, math.log(weights[index]) + logarithm(index, points))
        return total

    with np.errstate(all="ignore"):
        change = sum(weight * np.expm1(logarithm(i, x)) for i, weight in enumerate(weights))
    return log_from_change(change, direct)


def times(factor: float, x: Any) -> Any:
    """factor x, where zero times infinity is zero and overflow is quiet."""
    with np.errstate(over="ignore"):
        return factor * x if factor else np.zeros_like(x)


def poisson_mass(n: Array, mean: float) -> Array:
    """exp(-mean) mean^n / n! for n > 0, in Loader's saddle-point form.

    The usual logarithms are of size n log n and cancel; here each term is as small as the result.
    """
    exponent = -_stirling_error(n) - _deviance(n, mean, n - mean)
    return np.asarray(np.exp(exponent) / np.sqrt(2 * math.pi * n))


def binomial_mass(successes: Any, failures: Any, p: float, q: float) -> Array:
    """The binomial probability in the same form, for any positive real numbers and q = 1 - p."""
    trials = successes + failures
    excess = successes * q - failures * p
    exponent = (
        _stirling_error(trials)
        - _stirling_error(successes)
        - _stirling_error(failures)
        - _deviance(successes, trials * p, excess)
        - _deviance(failures, trials * q, -excess)
    )
    return np.asarray(np.exp(exponent) * np.sqrt((1 / successes + 1 / failures) / (2 * math.pi)))


def _stirling_error(x: Any) -> Any:
    """log x! less Stirling's approximation to it."""
    small, large = np.minimum(x, 15.0), np.maximum(x, 15.0)
    direct = special.gammaln(small + 1) - (small + 0.5) * np.log(small) + small
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], large**-2.0) / large
    return np.where(x < 15, direct - math.log(2 * math.pi) / 2, series)


def _deviance(x: Any, mean: Any, excess: Any) -> Any:
    """x log(x / mean) - excess, where excess = x - mean."""
    with np.errstate(all="ignore"):
        v = excess / (x + mean)
        series = excess * v + 2 * x * v**3 * np.polyval(1 / np.arange(31.0, 2, -2), v * v)
        direct = x * np.log(np.maximum(x / mean, 1e-300)) - excess
        return np.where(np.abs(v) < 0.3, series, direct)


def decaying_integral(integrand: Callable[[Array], Array], decay: Array, steepest: float) -> Array:
    """The integrals over y > 0 of exp(-decay y) integrand(y), one for each decay.

    The integrand falls smoothly from 1, at first no faster than exp(-steepest y). The trapezoid
    rule in log y then converges geometrically, whatever the two scales.
    """
    step = 0.15
    lowest = -39 - math.log1p(float(np.max(steepest / decay, initial=0.0)))
    nodes = np.exp(step * np.arange(math.floor(lowest / step), math.ceil(4 / step)))
    weights = step * nodes * np.exp(-nodes)
    result = np.empty_like(decay)
    for start in range(0, decay.size, 1024):
        rates = decay[start : start + 1024, None]
        result[start : start + 1024] = integrand(nodes / rates) @ weights
    return result / decay
