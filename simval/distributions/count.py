"""The law of a number of claims."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from simval.distributions.moments import Cumulants
from simval.distributions.parameters import Family
from simval.numerics.arrays import Array, IntArray, elementwise
from simval.numerics.convolution import LatticeMasses
from simval.numerics.work import Budget


class Count(Family):
    """A claim count."""

    role = "count"

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest number of claims."""

    @property
    @abstractmethod
    def cumulants(self) -> Cumulants: ...

    @abstractmethod
    def masses(self, n: Array) -> Array:
        """P(N = n) for whole numbers n within the support."""

    @abstractmethod
    def log_pgf(self, u: Any) -> Any:
        """log E[(1 + u)^N], with relative accuracy near u = 0.

        u is an array: complex with |1 + u| <= 1, or real from -1 up, giving inf where the
        expectation diverges.
        """

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> IntArray:
        """Independent counts."""

    @abstractmethod
    def thinned(self, probability: float) -> "Count":
        """The number of claims left when each is kept with this probability."""

    @abstractmethod
    def summed(self, policies: int) -> "Count":
        """The number of claims from this many independent policies."""

    @abstractmethod
    def compounded(self, claim: LatticeMasses, points: int, budget: Budget) -> Array:
        """The first `points` masses of the total of N claims, by a stable recursion.

        Claim masses may be negative where a discretization matches two moments.
        """

    @elementwise
    def pmf(self, n: Array) -> Array:
        """P(N = n)."""
        least, greatest = self.support
        possible = np.isfinite(n) & (n == np.floor(n)) & (least <= n) & (n <= greatest)
        result = np.zeros_like(n)
        result[possible] = self.masses(n[possible])
        return result

    def mean(self) -> float:
        return self.cumulants.mean

    def variance(self) -> float:
        return self.cumulants.variance

    def sd(self) -> float:
        return self.cumulants.sd

    def skewness(self) -> float:
        return self.cumulants.skewness

    def likely_range(self, chance: float) -> tuple[int, int]:
        """Counts below and above which N falls with at most this chance each (Chernoff)."""
        least, greatest = self.support
        tilts = np.geomspace(1e-14, 700, 600)
        with np.errstate(all="ignore"):
            low = np.nanmax((math.log(chance) - self.log_pgf(np.expm1(-tilts[tilts < 10])))
                            / tilts[tilts < 10])  # fmt: skip
            high = np.nanmin((self.log_pgf(np.expm1(tilts)) - math.log(chance)) / tilts)
        return math.floor(max(low, least)), math.ceil(min(high, greatest, 2.0**62))
