"""Tails under a size factor, by quadrature and by brute force, with nothing of simval's."""

import itertools

import numpy as np
from scipy import special, stats


def lognormal(cv):
    """A factor with a mean of 1."""
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=(1 + cv**2) ** -0.5)


def quadrature(law, nodes):
    """Values and weights, evenly spaced in normal scores."""
    scores = np.linspace(-7.5, 7.5, nodes)
    values = np.where(scores < 0, law.ppf(special.ndtr(scores)), law.isf(special.ndtr(-scores)))
    return values, stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()


def exponential_excess(x, claims, means, weights, deductible):
    """P(S > x) for Poisson claims. Past a deductible they are exponential again, and fewer."""
    rates = claims * np.exp(-deductible / means)
    # A Poisson sum of exponentials is non-central chi-squared with no degrees of freedom.
    return weights @ stats.ncx2.cdf(2 * rates[:, None], 2, 2 * x / means[:, None])


def fixed_amounts(x, amounts, chance, total, law, most):
    """P(S > x), by bisection for the factor at which each year passes x.

    `chance` takes rows of counts. `total` takes those and rows of losses, and must rise with them.
    """
    years = np.array(list(itertools.product(*map(range, most))), dtype=float)
    masses = chance(years)
    years, masses = years[masses > 1e-14], masses[masses > 1e-14]
    result = []
    for amount in x:
        low, high = np.zeros(masses.size), np.full(masses.size, law.isf(1e-17))
        for _ in range(45):
            middle = (low + high) / 2
            above = total(years, np.outer(middle, amounts)) > amount
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        result.append(masses @ law.sf(high))
    return np.array(result)
