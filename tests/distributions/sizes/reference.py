"""Survival functions in mpmath, from each family's definition and its parameters as given."""

from itertools import pairwise

import mpmath as mp


def survival(law, x):
    """P(X > x), for x within the support."""
    given = {
        name: mp.mpf(value) if isinstance(value, float) else value
        for name, value in law.parameters.items()
    }
    if x < law.support[0] * (1 - 1e-15) or x < 0:
        return mp.mpf(1)
    with mp.workdps(25):
        return FORMULAS[law.family](mp.mpf(x), **given)


def _upper_gamma(shape, x):
    return mp.gammainc(shape, x, mp.inf, regularized=True)


def _gamma(x, shape=1, scale=None, rate=None, mean=None, cv=None):
    shape = 1 / cv**2 if cv else shape
    return _upper_gamma(shape, x / (scale or (1 / rate if rate else mean / shape)))


def _lognormal(x, mu=None, sigma=None, mean=None, cv=None):
    if mean:
        sigma = mp.sqrt(mp.log(1 + cv**2))
        mu = mp.log(mean) - sigma**2 / 2
    return mp.ncdf((mu - mp.log(x)) / sigma)


def _generalized_pareto(x, shape, scale, location=0):
    z = (x - location) / scale
    return max(1 + shape * z, 0) ** (-1 / shape) if shape else mp.exp(-z)


def _beta(x, a, b, low=0, high=1):
    return mp.betainc(b, a, 0, max(high - x, 0) / (high - low), regularized=True)


def _inverse_gaussian(x, mean, variance=None, shape=None, beta=None):
    with mp.workdps(60):
        shape = shape or (mean**2 / beta if beta else mean**3 / variance)
        root = mp.sqrt(shape / x)
        second = mp.exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))
        return mp.ncdf(root * (1 - x / mean)) - second


def _relative_quad(function, points):
    """mpmath stops at an absolute error, so the integrand is first brought near 1."""
    finite = [point for point in points if point < mp.inf]
    size = max(function((a + b) / 2) * (b - a) for a, b in pairwise(finite)) or 1
    with mp.workdps(18):
        return size * mp.quad(lambda y: function(y) / size, points, maxdegree=4)


def _generalized_inverse_gaussian(x, mu, beta, index):
    def kernel(y):
        return y ** (index - 1) * mp.exp(-(y * y + mu * mu) / (2 * beta * y))

    step = min(beta, x) / 4
    total = _relative_quad(kernel, [x + step * (3**k - 1) for k in range(18)])
    return total / (2 * mu**index * mp.besselk(index, mu / beta))


def _noncentral_chi_squared(x, df, noncentrality):
    shape, half, mean = df / 2, x / 2, noncentrality / 2
    upper, step = _upper_gamma(shape, half), half**shape * mp.exp(-half) / mp.gamma(shape + 1)
    total, weight = 0, mp.exp(-mean)
    for n in range(1, int(2 * mp.sqrt(mean * half) + 2 * mean) + 60):
        total += weight * upper
        upper, step, weight = upper + step, step * half / (shape + n), weight * mean / n
    return total


def _transformed_beta(x, alpha, gamma, scale, tau=1):
    ratio = (x / scale) ** gamma
    if ratio < 1e-3:
        return 1 - mp.betainc(tau, alpha, 0, ratio / (1 + ratio), regularized=True)
    return mp.betainc(alpha, tau, 0, 1 / (1 + ratio), regularized=True)


def _inverse_transformed_gamma(x, alpha, tau, scale):
    return mp.gammainc(alpha, 0, (scale / x) ** tau, regularized=True)


def _erlang_mixture(x, weights, scale, shapes=None):
    pairs = zip(weights, shapes or range(1, len(weights) + 1), strict=True)
    return sum(weight * _upper_gamma(shape, x / scale) for weight, shape in pairs if shape)


def _discrete(x, values, probabilities=None):
    probabilities = probabilities or [1 / len(values)] * len(values)
    return mp.fsum(p for value, p in zip(values, probabilities, strict=True) if value > x)


def _piecewise_linear(x, values, cdf):
    for (a, low), (b, high) in pairwise(zip(values, cdf, strict=True)):
        if a <= x < b:
            return (cdf[-1] - high) + (high - low) * (b - x) / (b - a)
    return mp.mpf(x < values[0])


def _scipy(x, name, loc=0, scale=1, c=None, n=None, p=None):
    z = (x - loc) / scale
    return {
        "levy": lambda: mp.erf(1 / mp.sqrt(2 * z)),
        "fatiguelife": lambda: mp.ncdf((1 / mp.sqrt(z) - mp.sqrt(z)) / c),
        "foldcauchy": lambda: (mp.atan2(1, z - c) + mp.atan2(1, z + c)) / mp.pi,
        "nbinom": lambda: mp.betainc(mp.floor(z) + 1, n, 0, 1 - p, regularized=True),
    }[name]()


def _continuous_mixture(x, conditional, parameter, mixing, shape=None, scale=None):
    """The closed forms of the mixtures that the strategy makes."""
    if conditional == "exponential":
        return (1 + x * mixing.scale) ** -mixing.shape
    if conditional == "gamma":
        return _transformed_beta(x, mixing.shape, 1, mixing.scale, shape)
    growth = mp.log1p(x / scale)
    width = (mixing.high - mixing.low) * growth
    return mp.exp(-mixing.low * growth) * -mp.expm1(-width) / width


def _truncated(x, base, low=-1, high=None):
    beyond = survival(base, high) if high else 0
    inside = survival(base, max(x, low)) - beyond
    return max(inside, 0) / (survival(base, low) - beyond)


def _spliced(x, weights, components, thresholds):
    ends = pairwise([-1, *thresholds, None])
    parts = zip(weights, components, ends, strict=True)
    return sum(weight * _truncated(x, law, *interval) for weight, law, interval in parts)


def _power(x, base, exponent):
    if exponent > 0:
        return survival(base, x ** (1 / exponent))
    with mp.workdps(300):
        given = {name: mp.mpf(value) for name, value in base.parameters.items()}
        return 1 - FORMULAS[base.family](x ** (1 / exponent), **given)


def _mixture(x, weights, components):
    return sum(weight * survival(law, x) for weight, law in zip(weights, components, strict=True))


# Sums have no formula in general: test_sums.py has those that do.
FORMULAS = {
    "exponential": _gamma,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "pareto": lambda x, shape, scale: (1 + x / scale) ** -shape,
    "single_pareto": lambda x, shape, minimum: (x / minimum) ** -shape,
    "generalized_pareto": _generalized_pareto,
    "weibull": lambda x, shape, scale: mp.exp(-((x / scale) ** shape)),
    "uniform": lambda x, low, high: max(high - x, 0) / (high - low),
    "beta": _beta,
    "inverse_gaussian": _inverse_gaussian,
    "generalized_inverse_gaussian": _generalized_inverse_gaussian,
    "noncentral_chi_squared": _noncentral_chi_squared,
    "burr": lambda x, alpha, gamma, scale: (1 + (x / scale) ** gamma) ** -alpha,
    "loglogistic": lambda x, shape, scale: 1 / (1 + (x / scale) ** shape),
    "inverse_gamma": lambda x, shape, scale: _inverse_transformed_gamma(x, shape, 1, scale),
    "transformed_beta": _transformed_beta,
    "transformed_gamma": lambda x, alpha, tau, scale: _upper_gamma(alpha, (x / scale) ** tau),
    "inverse_transformed_gamma": _inverse_transformed_gamma,
    "loggamma": lambda x, shape, rate: _upper_gamma(shape, rate * mp.log(x)),
    "erlang_mixture": _erlang_mixture,
    "fixed": lambda x, value: mp.mpf(value > x),
    "discrete": _discrete,
    "empirical": _discrete,
    "piecewise_linear": _piecewise_linear,
    "scipy": _scipy,
    "mixture": _mixture,
    "continuous_mixture": _continuous_mixture,
    "spliced": _spliced,
    "truncated": _truncated,
    "shifted": lambda x, base, by: survival(base, x - by),
    "scaled": lambda x, base, by: survival(base, x / by),
    "power": _power,
    "exponentiated": lambda x, base: survival(base, mp.log(x)),
}
