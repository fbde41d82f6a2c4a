"""The (a, b, 0) class: Poisson, binomial and negative binomial counts."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from simval.distributions.count import Count
from simval.distributions.moments import Cumulants
from simval.distributions.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, WHOLE, Forms
from simval.errors import ModelError
from simval.numerics.arrays import Array, IntArray
from simval.numerics.convolution import LatticeMasses, convolution_power
from simval.numerics.panjer import monitored_panjer, panjer
from simval.numerics.special import log1p
from simval.numerics.work import Budget


class Poisson(Count):
    """Poisson(mean)."""

    family = "poisson"
    domains = {"mean": NON_NEGATIVE}

    def _setup(self, mean: float) -> None:
        self.rate = mean

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf if self.rate else 0

    @property
    def cumulants(self) -> Cumulants:
        return Cumulants(self.rate, self.rate, self.rate)

    def masses(self, n: Array) -> Array:
        return np.asarray(np.exp(special.xlogy(n, self.rate) - self.rate - special.gammaln(n + 1)))

    def log_pgf(self, u: Any) -> Any:
        return self.rate * u

    def draw(self, rng: np.random.Generator, size: int) -> IntArray:
        return rng.poisson(self.rate, size)

    def thinned(self, probability: float) -> Count:
        return Poisson(mean=self.rate * probability)

    def summed(self, policies: int) -> Count:
        return Poisson(mean=self.rate * policies)

    def compounded(self, claim: LatticeMasses, points: int, budget: Budget) -> Array:
        return panjer(0.0, self.rate, -self.rate * claim.positive, claim.masses, points, budget)


class Binomial(Count):
    """Binomial(trials, probability)."""

    family = "binomial"
    domains = {"trials": WHOLE, "probability": PROBABILITY}

    def _setup(self, trials: int, probability: float) -> None:
        self.trials, self.probability = trials, probability

    @property
    def support(self) -> tuple[float, float]:
        return self.trials * (self.probability == 1), self.trials * (self.probability > 0)

    @property
    def cumulants(self) -> Cumulants:
        mean = self.trials * self.probability
        variance = mean * (1 - self.probability)
        return Cumulants(mean, variance, variance * (1 - 2 * self.probability))

    def masses(self, n: Array) -> Array:
        from scipy import stats

        return np.asarray(stats.binom.pmf(n, self.trials, self.probability))

    def log_pgf(self, u: Any) -> Any:
        return self.trials * log1p(self.probability * u) if self.trials else np.zeros_like(u)

    def draw(self, rng: np.random.Generator, size: int) -> IntArray:
        return rng.binomial(self.trials, self.probability, size)

    def thinned(self, probability: float) -> Count:
        return Binomial(trials=self.trials, probability=self.probability * probability)

    def summed(self, policies: int) -> Count:
        return Binomial(trials=self.trials * policies, probability=self.probability)

    def compounded(self, claim: LatticeMasses, points: int, budget: Budget) -> Array:
        """Panjer's recursion where it is stable, else the convolution of all the trials."""
        trial = self.probability * claim.masses
        trial[0] += 1 - self.probability
        paying = self.probability * claim.positive
        if paying < 0.5:
            odds = self.probability / (1 - paying)
            log_start = self.trials * math.log1p(-paying)
            masses = monitored_panjer(
                -odds, self.trials * odds, log_start, claim.masses, points, budget
            )
            if masses is not None:
                return masses
        return convolution_power(trial, self.trials, points, budget)


class FixedCount(Binomial):
    """Always `value` claims."""

    family = "fixed"
    domains = {"value": WHOLE}

    def _setup(self, value: int) -> None:  # type: ignore[override]
        super()._setup(value, 1.0)


class NegativeBinomial(Count):
    """Negative binomial(r, beta), with mean r beta and variance r beta (1 + beta)."""

    family = "negative_binomial"
    domains = {"r": POSITIVE, "beta": NON_NEGATIVE, "mean": POSITIVE, "variance": POSITIVE}
    forms: ClassVar[Forms] = (("r", "beta"), ("mean", "variance"))

    def _setup(self, r: float = 0, beta: float = 0, mean: float = 0, variance: float = 0) -> None:
        if mean:
            if variance <= mean:
                raise ModelError("variance: must exceed the mean; else use poisson or binomial")
            beta = (variance - mean) / mean
            r = mean / beta
        self.r, self.beta = r, beta

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf if self.beta else 0

    @property
    def cumulants(self) -> Cumulants:
        variance = self.r * self.beta * (1 + self.beta)
        return Cumulants(self.r * self.beta, variance, variance * (1 + 2 * self.beta))

    def masses(self, n: Array) -> Array:
        choices = -np.log(n + self.r) - special.betaln(self.r, n + 1)
        odds = special.xlogy(n, self.beta) - (n + self.r) * math.log1p(self.beta)
        return np.asarray(np.exp(choices + odds))

    def log_pgf(self, u: Any) -> Any:
        return -self.r * log1p(-self.beta * u)

    def draw(self, rng: np.random.Generator, size: int) -> IntArray:
        return rng.poisson(rng.gamma(self.r, self.beta, size))

    def thinned(self, probability: float) -> Count:
        return NegativeBinomial(r=self.r, beta=self.beta * probability)

    def summed(self, policies: int) -> Count:
        return NegativeBinomial(r=self.r * policies, beta=self.beta)

    def compounded(self, claim: LatticeMasses, points: int, budget: Budget) -> Array:
        paying = self.beta * claim.positive
        a = self.beta / (1 + paying)
        return panjer(a, self.r * a, -self.r * math.log1p(paying), claim.masses, points, budget)


class Geometric(NegativeBinomial):
    """Geometric(mean), on 0, 1, 2, ..."""

    family = "geometric"
    domains = {"mean": NON_NEGATIVE}
    forms = ()

    def _setup(self, mean: float) -> None:  # type: ignore[override]
        super()._setup(r=1.0, beta=mean)
