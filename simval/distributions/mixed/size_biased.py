"""Finding the few policies that claim, without visiting the many that do not.

A policy with Poisson mean x claims with chance 1 - exp(-x), which is at most any bound h(x) >= x.
So make each policy a candidate with chance E[h(X)], give a candidate an x from the law weighted
by h, and let it claim with chance (1 - exp(-x)) / h(x). That is exact, and with h(x) = x there
are as many candidates as expected claims.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simval.distributions import sizes
from simval.distributions.law import Law
from simval.numerics.arrays import Array


class Proposal(NamedTuple):
    """The weighted law and E[h(X)]. The bound h is x itself or, if `level`, that constant."""

    law: Law
    mean: float
    level: bool = False

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Any]:
        """Values and their bounds."""
        values = self.law.draw(rng, size)
        return values, self.mean if self.level else values


def claiming_proposal(law: Any) -> Proposal | None:
    """A proposal for a mixing law whose sums have no law of their own, if there is one."""
    if not isinstance(law, Law) or law.tail_index <= 1 or law.continuous_mass == 0:
        return None
    if (weighted := _size_biased(law)) is not None:
        return Proposal(weighted, law.mean())
    return Proposal(law, law.support[1], True) if math.isfinite(law.support[1]) else None


def _size_biased(law: Law) -> Law | None:
    if isinstance(law, sizes.Lognormal):
        return sizes.Lognormal(mu=law.mu + law.sigma**2, sigma=law.sigma)
    if isinstance(law, sizes.Beta) and law.low == 0:
        return sizes.Beta(a=law.a + 1, b=law.b, high=law.high)
    if isinstance(law, sizes.GeneralizedInverseGaussian) and abs(law.index) != 0.5:
        return sizes.GeneralizedInverseGaussian(mu=law.mu, beta=law.beta, index=law.index + 1)
    if isinstance(law, sizes.SinglePareto):
        return sizes.SinglePareto(shape=law.shape - 1, minimum=law.minimum)
    if isinstance(law, sizes.Pareto):
        return sizes.TransformedBeta(alpha=law.shape - 1, gamma=1, tau=2, scale=law.scale)
    if isinstance(law, sizes.TransformedBeta):
        step = 1 / law.gamma
        return sizes.TransformedBeta(
            alpha=law.alpha - step, gamma=law.gamma, tau=law.tau + step, scale=law.scale
        )
    if isinstance(law, sizes.InverseTransformedGamma):
        alpha = law.alpha - 1 / law.tau
        return sizes.InverseTransformedGamma(alpha=alpha, tau=law.tau, scale=law.scale)
    if isinstance(law, sizes.TransformedGamma):
        return sizes.TransformedGamma(alpha=law.alpha + 1 / law.tau, tau=law.tau, scale=law.scale)
    return None
