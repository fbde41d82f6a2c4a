"""Count probabilities straight from their definitions, sharing no code with the package."""

import mpmath
import numpy as np


def brute_compound(weights, masses, points):
    """The sum of weights[n] times the n-fold convolution of `masses`."""
    total, power = np.zeros(points), np.eye(1, points)[0]
    for weight in np.trim_zeros(weights, "b"):
        total += weight * power
        power = np.convolve(power, masses)[:points]
    return total


def exact_mass(count, n):
    """P(N = n) for a member of the (a, b, 1) class. Call it at a high working precision."""
    given = {name: mpmath.mpf(value) for name, value in count.parameters.items()}
    p0 = given.pop("p0", 0 if count.family == "logarithmic" else None)

    def plain(k):
        return _PLAIN[count.family](mpmath.mpf(k), **given)

    if p0 is None:
        return plain(n)
    return (1 - p0) * plain(n) / (1 - plain(0)) if n else p0


def _negative_binomial(n, r=None, beta=None, mean=None, variance=None):
    if r is None:
        r, beta = mean**2 / (variance - mean), variance / mean - 1
    return mpmath.binomial(n + r - 1, n) * beta**n / (1 + beta) ** (n + r)


def _binomial(n, trials, probability):
    if n > trials:
        return 0
    return mpmath.binomial(trials, n) * probability**n * (1 - probability) ** (trials - n)


def _sichel(n, mu, beta, index):
    root = mpmath.sqrt(1 + 2 * beta)
    bessels = mpmath.besselk(index + n, mu / beta * root) / mpmath.besselk(index, mu / beta)
    return mu**n / mpmath.factorial(n) * bessels / root ** (index + n)


def _delaporte(n, rate, r, beta):
    return mpmath.fsum(
        _PLAIN["poisson"](n - k, rate) * _negative_binomial(k, r, beta) for k in range(int(n) + 1)
    )


def _polya_aeppli(n, rate, beta):
    return mpmath.fsum(
        _PLAIN["poisson"](k, rate) * _negative_binomial(n - k, k, beta) for k in range(int(n) + 1)
    )


def _neyman_masses(points, rate, mu, beta):
    """Poisson numbers of events, whose claims follow Kummer's function."""
    event = [
        mu**n / mpmath.rf(1 + beta, n) * mpmath.hyp1f1(1 + n, 1 + beta + n, -mu)
        for n in range(points)
    ]
    events = [float(_PLAIN["poisson"](k, mpmath.mpf(rate))) for k in range(150)]
    return brute_compound(np.array(events), np.array(event, dtype=float), points)


_PLAIN = {
    "sichel": _sichel,
    "poisson_inverse_gaussian": lambda n, mean, beta: _sichel(n, mean, beta, -0.5),
    "delaporte": _delaporte,
    "polya_aeppli": _polya_aeppli,
    "poisson_lindley": lambda n, theta: theta**2 * (n + theta + 2) / (1 + theta) ** (n + 3),
    "poisson": lambda n, mean: mpmath.exp(-mean) * mean**n / mpmath.factorial(n),
    "binomial": _binomial,
    "negative_binomial": _negative_binomial,
    "geometric": lambda n, mean: mean**n / (1 + mean) ** (n + 1),
    "logarithmic": lambda n, beta: (beta / (1 + beta)) ** n / n / mpmath.log1p(beta) if n else 0,
    "fixed": lambda n, value: int(n == value),
}


def defined_masses(count, points):
    """The first masses of any count. Inner counts' masses are taken as already tested."""
    given, n = count.parameters, np.arange(points)
    if count.family == "discrete":
        return np.bincount(given["values"], given["probabilities"], points)[:points]
    if count.family == "mixture":
        return np.array(given["weights"]) @ [part.pmf(n) for part in given["components"]]
    if count.family == "compound":
        return brute_compound(all_masses(given["primary"]), given["secondary"].pmf(n), points)
    if count.family == "sum":
        total = np.ones(1)
        for index, part in enumerate(given["components"]):
            weight = given["weights"][index] if "weights" in given else 1
            total = np.convolve(total, part.pmf(n / weight) if weight else n == 0)[:points]
        return total
    if count.family == "neyman":
        return _neyman_masses(points, **given)
    with mpmath.workdps(20 if count.family == "sichel" else 60):
        return np.array([float(exact_mass(count, k)) for k in range(points)])


def all_masses(count, omitted=1e-60):
    return count.pmf(np.arange(count.likely_range(omitted)[1] + 1))
