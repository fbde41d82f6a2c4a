"""Finite-sample intervals. Each misses with at most the chance `alpha`, at any sample size."""

import math

from scipy import special, stats

# The normal quantile for the 99 detections in 100 that `detectable` stands for.
POWER = 0.99
POWER_SIGMAS = 2.33

BAND = "Dvoretzky-Kiefer-Wolfowitz band"
BINOMIAL = "exact binomial interval"


def dkw_band(years: int, alpha: float) -> float:
    """Dvoretzky, Kiefer and Wolfowitz's band with Massart's constant; valid at atoms too."""
    return math.sqrt(math.log(2 / alpha) / (2 * years))


def detectable_gap(band: float, years: int, hidden: float) -> float:
    """`hidden` is what numerical error, and the distance between edges, can conceal."""
    return min(band + POWER_SIGMAS / 2 / math.sqrt(years) + hidden, 1.0)


def clopper_pearson(count: int, years: int, alpha: float) -> tuple[float, float]:
    low = special.betaincinv(count, years - count + 1, alpha / 2) if count else 0.0
    high = special.betainccinv(count + 1, years - count, alpha / 2) if count < years else 1.0
    return float(low), float(high)


def detectable_probability(probability: float, years: int, alpha: float) -> float:
    """How far from `probability`, towards one half, the truth must be for the test to see it."""
    probability = min(max(min(probability, 1 - probability), 1e-30), 0.5)
    most = stats.binom.isf(alpha / 2, years, probability)
    if most >= years:
        return 1.0
    return float(special.betaincinv(most + 1, years - most, POWER)) - probability


def quantile_ranks(low: float, high: float, years: int, alpha: float) -> tuple[int, int]:
    """Ranks, from 1, of the sorted years that enclose a quantile whose level is in [low, high].

    Rank 0 and rank years + 1 mean that the sample is too small to give that end.
    """
    first = stats.binom.ppf(alpha / 2, years, max(low, 0.0))
    last = stats.binom.isf(alpha / 2, years, min(high, 1.0)) + 1
    return int(first), int(last)


def bernstein(variance: float, reach: float, years: int, alpha: float) -> float:
    """The half-width for an average of amounts within `reach` of their mean."""
    logarithm = math.log(2 / alpha)
    linear = reach * logarithm / (3 * years)
    return linear + math.hypot(linear, math.sqrt(2 * variance * logarithm / years))
