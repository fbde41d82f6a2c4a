"""Finding the few policies that claim, without visiting the many that do not.

A policy with Poisson mean x claims with chance 1 - exp(-x), which is at most any bound h(x) >= x.
So make each policy a candidate with chance E[h(X)], give a candidate an x from the law weighted
by h, and let it claim with chance (1 - exp(-x)) / h(x). That is exact, and with h(x) = x there
are as many candidates as expected claims. A binomial's probability and a negative binomial's beta
serve as x in the same way.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simval.distributions import sizes
from simval.distributions.law import Law
from simval.distributions.sampling import count_draws
from simval.distributions.sampling.means import confirmed
from simval.distributions.sampling.varying import sums_of_each
from simval.numerics.arrays import Array, IntArray

Rng = np.random.Generator


class Policy(NamedTuple):
    """A count at intensity x: its mean over x, log P(no claim), and draws given a claim."""

    order: float
    log_no_claim: Callable[[Array], Array]
    claims: Callable[[Rng, Array], IntArray]


POISSON_POLICY = Policy(
    1.0, np.negative, lambda rng, x: count_draws.positive_poisson(rng, x.size, x)
)


def binomial_policy(trials: int) -> Policy:
    return Policy(
        trials,
        lambda x: special.xlog1py(trials, -np.minimum(x, 1.0)),
        lambda rng, x: count_draws.positive_binomial(rng, x.size, trials, np.minimum(x, 1.0)),
    )


def negative_binomial_policy(r: float) -> Policy:
    return Policy(
        r,
        lambda x: -r * np.log1p(x),
        lambda rng, x: count_draws.positive_negative_binomial(rng, x.size, r=r, beta=x),
    )


class Proposal(NamedTuple):
    """The weighted law and E[h(X)]. The bound h is x itself or, if `level`, that constant."""

    law: Law
    mean: float
    level: bool = False

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Any]:
        """Values and their bounds."""
        values = self.law.draw(rng, size)
        return values, self.mean if self.level else values

    def rare(self, policy: Policy, factor: Array) -> np.ndarray:
        """The elements in which so few policies are candidates that looking for them pays."""
        return np.asarray(factor * policy.order * self.mean < 0.5)

    def claims(self, policy: Policy, rng: Rng, policies: IntArray, factor: Array) -> IntArray:
        """The claims of the policies in rare elements, whose intensity is `factor` times X."""

        def of_candidate(owners: IntArray) -> IntArray:
            values, bounds = self.draw(rng, owners.size)
            x, most = factor[owners] * values, factor[owners] * policy.order * bounds
            claiming = rng.random(owners.size) * most < -np.expm1(policy.log_no_claim(x))
            result = np.zeros(owners.size, dtype=np.int64)
            result[claiming] = policy.claims(rng, x[claiming])
            return result

        chances = np.where(self.rare(policy, factor), factor * policy.order * self.mean, 0.0)
        return count_draws.as_counts(sums_of_each(of_candidate, rng.binomial(policies, chances)))


def claiming_proposal(law: Any) -> Proposal | None:
    """A proposal for the law of an intensity, if there is one."""
    if not isinstance(law, Law) or law.tail_index <= 1 or law.continuous_mass == 0:
        return None
    if (found := _size_biased(law)) is not None:
        weighted, mean = found
        return Proposal(weighted, confirmed(law.mean(), mean))
    return Proposal(law, law.support[1], True) if math.isfinite(law.support[1]) else None


@np.errstate(all="ignore")
def _size_biased(law: Law) -> tuple[Law, float] | None:
    """The law of density x f(x) / m, and the mean m: the ratio of the two laws' constants."""
    if isinstance(law, sizes.Lognormal):
        weighted: Law = sizes.Lognormal(mu=law.mu + law.sigma**2, sigma=law.sigma)
        return weighted, np.exp(law.mu + law.sigma**2 / 2)
    if isinstance(law, sizes.Beta) and law.low == 0:
        return sizes.Beta(a=law.a + 1, b=law.b, high=law.high), law.high * law.a / (law.a + law.b)
    if isinstance(law, sizes.Gamma):
        return sizes.Gamma(shape=law.shape + 1, scale=law.scale), law.shape * law.scale
    if isinstance(law, sizes.InverseGaussian):
        return sizes.GeneralizedInverseGaussian(mu=law.mu, beta=law.beta, index=0.5), law.mu
    if isinstance(law, sizes.GeneralizedInverseGaussian):
        weighted = sizes.GeneralizedInverseGaussian(mu=law.mu, beta=law.beta, index=law.index + 1)
        upper, lower = special.kve([law.index + 1, law.index], law.mu / law.beta)
        return weighted, law.mu * upper / lower
    if isinstance(law, sizes.SinglePareto):
        weighted = sizes.SinglePareto(shape=law.shape - 1, minimum=law.minimum)
        return weighted, law.minimum * law.shape / (law.shape - 1)
    if isinstance(law, sizes.Pareto):
        weighted = sizes.TransformedBeta(alpha=law.shape - 1, gamma=1, tau=2, scale=law.scale)
        return weighted, law.scale / (law.shape - 1)
    if isinstance(law, sizes.TransformedBeta):
        step = 1 / law.gamma
        weighted = sizes.TransformedBeta(
            alpha=law.alpha - step, gamma=law.gamma, tau=law.tau + step, scale=law.scale
        )
        return weighted, law.scale * special.poch(law.tau, step) / special.poch(
            law.alpha - step, step
        )
    if isinstance(law, sizes.InverseTransformedGamma):
        alpha = law.alpha - 1 / law.tau
        weighted = sizes.InverseTransformedGamma(alpha=alpha, tau=law.tau, scale=law.scale)
        return weighted, law.scale / special.poch(alpha, 1 / law.tau)
    if isinstance(law, sizes.TransformedGamma):
        alpha = law.alpha + 1 / law.tau
        weighted = sizes.TransformedGamma(alpha=alpha, tau=law.tau, scale=law.scale)
        return weighted, law.scale * special.poch(law.alpha, 1 / law.tau)
    return None
