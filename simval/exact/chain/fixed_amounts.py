"""The transform of policies with fixed amounts: the product of 1 - q + q s z^amount.

Its logarithm is a series in the odds r = q / (1 - q), in which s^k has the coefficient

    c_k = (-1)^(k + 1) / k times the sum of r^k z^(k amount) over the policies.

That is one transform however many the policies are. The product's own coefficients follow from
n e_n = sum of k c_k e_(n - k). Likelier claims, for which the series cancels, go one by one.

References
----------
De Pril, N. (1986). On the exact computation of the aggregate claims distribution in the individual
life model. ASTIN Bulletin 16, 109-112.
"""

import math

import numpy as np
from scipy import special

from simval.exact.chain.parts import Measure, Policies
from simval.exact.chain.space import Points, Space
from simval.numerics.arrays import EPSILON, Array, ComplexArray
from simval.numerics.special import log1p

# The series serves claims that are less likely than these: in a total, and by their number.
_SERIES_IN_ALL, _SERIES_BY_NUMBER = 0.3, 0.05
# With so few rows it saves nothing.
_FEW_ROWS = 8


def log_transform(policies: Policies, space: Space, by_series: bool = True) -> ComplexArray:
    """At s = 1. The series moves k times an amount to the lattice, and not the amount k times."""
    light, heavy = _split(policies, _SERIES_IN_ALL if by_series else 0.0)
    result = np.zeros(space.shape, np.complex128)
    for number, probability, values in zip(*heavy, strict=True):
        result += number * log1p(probability * (_of_row(values, space) - 1))
    if light.number.size:
        terms = [_term(light, k, space) for k in range(1, _terms(light) + 1)]
        values, masses = (np.concatenate([term[i] for term in terms], i) for i in (0, 1))
        result += space.of_points([Points(values, masses, True)])[0] + _log_none(light)
    return result


def by_number(policies: Policies, space: Space, most: int) -> ComplexArray:
    """E[z^total; n claims] for each n up to `most`, along a new first dimension."""
    light, heavy = _split(policies, _SERIES_BY_NUMBER)
    result = np.zeros((most + 1, *space.shape), np.complex128)
    result[0] = math.exp(_log_none(light))
    terms = [
        k * space.of_points([_term(light, k, space)])[0]
        for k in range(1, min(_terms(light), most) + 1)
    ]
    for n in range(1, most + 1):
        result[n] = sum(term * result[n - k] for k, term in enumerate(terms[:n], start=1)) / n
    for number, probability, values in zip(*heavy, strict=True):
        before, pmf, claim = result, binomial_pmf(number, probability, most), _of_row(values, space)
        result = pmf[0] * before
        for n in range(1, pmf.size):
            before = before[:-1] * claim
            result[n:] += pmf[n] * before
    return result


def transforms_needed(policies: Policies, counted: bool) -> int:
    return 1 + _split(policies, _SERIES_BY_NUMBER if counted else _SERIES_IN_ALL)[1].number.size


def binomial_pmf(trials: float, probability: float, most: int) -> Array:
    n = np.arange(min(int(trials), most) + 1)
    logs = special.xlogy(n, probability) + special.xlog1py(trials - n, -probability)
    return np.asarray(special.binom(trials, n) * np.exp(logs))


def _split(policies: Policies, likeliest: float) -> tuple[Policies, Policies]:
    light = policies.probability < likeliest
    light &= np.count_nonzero(light) > _FEW_ROWS
    return policies.where(light), policies.where(~light)


def _of_row(values: Array, space: Space) -> ComplexArray:
    return space.of_measure(Measure(values[None], np.ones(1)))


def _log_none(policies: Policies) -> float:
    return float(policies.number @ np.log1p(-policies.probability))


def _terms(policies: Policies) -> int:
    if not policies.number.size:
        return 0
    likeliest = float(policies.probability.max())
    return math.ceil(math.log(EPSILON) / math.log(likeliest / (1 - likeliest)))


def _term(policies: Policies, k: int, space: Space) -> Points:
    odds = policies.probability / (1 - policies.probability)
    masses = -policies.number * (-odds) ** k / k
    kept = odds ** (k - 1) > EPSILON
    return Points(k * space.limited(policies.values[kept]), masses[None, kept], True)
