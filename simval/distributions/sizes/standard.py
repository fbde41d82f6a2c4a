"""The continuous claim sizes in everyday use."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.distributions.moments import Cumulants
from simval.distributions.parameters import NON_NEGATIVE, POSITIVE, REAL, Forms
from simval.errors import ModelError
from simval.numerics.arrays import Array


class Gamma(Law):
    """Gamma(shape, scale), Gamma(shape, rate) or Gamma(mean, cv)."""

    family = "gamma"
    domains = dict.fromkeys(("shape", "scale", "rate", "mean", "cv"), POSITIVE)
    forms: ClassVar[Forms] = (("shape", "scale"), ("shape", "rate"), ("mean", "cv"))
    support = (0.0, math.inf)

    def _setup(
        self, shape: float = 0, scale: float = 0, rate: float = 0, mean: float = 0, cv: float = 0
    ) -> None:
        self.shape = shape or 1 / cv**2
        self.scale = scale or (1 / rate if rate else mean / self.shape)

    def continuous_cdf(self, x: Array) -> Array:
        return np.asarray(special.gammainc(self.shape, np.maximum(x, 0) / self.scale))

    def continuous_sf(self, x: Array) -> Array:
        return np.asarray(special.gammaincc(self.shape, np.maximum(x, 0) / self.scale))

    def density(self, x: Array) -> Array:
        z = x / self.scale
        logarithm = special.xlogy(self.shape - 1, z) - z - special.gammaln(self.shape)
        return np.where((x >= 0) & np.isfinite(x), np.exp(logarithm) / self.scale, 0.0)

    def _cumulants(self) -> Cumulants:
        return Cumulants(self.shape, self.shape, 2 * self.shape).affine(self.scale)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(self.shape, self.scale, size)


class Exponential(Gamma):
    """Exponential(mean) or Exponential(rate)."""

    family = "exponential"
    domains = dict.fromkeys(("mean", "rate"), POSITIVE)
    forms = (("mean",), ("rate",))

    def _setup(self, mean: float = 0, rate: float = 0) -> None:  # type: ignore[override]
        super()._setup(shape=1.0, scale=mean, rate=rate)

    def continuous_cdf(self, x: Array) -> Array:
        return -np.expm1(-np.maximum(x, 0) / self.scale)

    def continuous_sf(self, x: Array) -> Array:
        return np.exp(-np.maximum(x, 0) / self.scale)


class Lognormal(Law):
    """Lognormal(mu, sigma) or Lognormal(mean, cv)."""

    family = "lognormal"
    domains = {"mu": REAL, "sigma": POSITIVE, "mean": POSITIVE, "cv": POSITIVE}
    forms = (("mu", "sigma"), ("mean", "cv"))
    support = (0.0, math.inf)

    def _setup(self, mu: float = 0, sigma: float = 0, mean: float = 0, cv: float = 0) -> None:
        self.sigma = sigma or math.sqrt(math.log1p(cv**2))
        self.mu = math.log(mean) - self.sigma**2 / 2 if mean else mu

    def _standardised(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma

    def continuous_cdf(self, x: Array) -> Array:
        return np.asarray(special.ndtr(self._standardised(x)))

    def continuous_sf(self, x: Array) -> Array:
        return np.asarray(special.ndtr(-self._standardised(x)))

    def density(self, x: Array) -> Array:
        normal = np.exp(-(self._standardised(x) ** 2) / 2) / math.sqrt(2 * math.pi)
        return np.where(x > 0, normal / (x * self.sigma), 0.0)

    def _cumulants(self) -> Cumulants:
        cv2 = np.expm1(self.sigma**2)
        return Cumulants(1.0, cv2, cv2**2 * (cv2 + 3)).affine(np.exp(self.mu + self.sigma**2 / 2))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.lognormal(self.mu, self.sigma, size)


class Pareto(Law):
    """Pareto(shape, scale), starting at 0: P(X > x) = (1 + x / scale)^-shape."""

    family = "pareto"
    domains = {"shape": POSITIVE, "scale": POSITIVE}
    support = (0.0, math.inf)

    def _setup(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale

    @property
    def tail_index(self) -> float:
        return self.shape

    def _log_sf(self, x: Array) -> Array:
        return -self.shape * np.log1p(np.maximum(x, 0) / self.scale)

    def continuous_cdf(self, x: Array) -> Array:
        return -np.expm1(self._log_sf(x))

    def continuous_sf(self, x: Array) -> Array:
        return np.exp(self._log_sf(x))

    def density(self, x: Array) -> Array:
        return np.where(x >= 0, self.continuous_sf(x) * self.shape / (self.scale + x), 0.0)

    def _cumulants(self) -> Cumulants:
        shape = self.shape
        mean = self.scale / (shape - 1) if shape > 1 else math.inf
        variance = mean * mean * shape / (shape - 2) if shape > 2 else math.inf
        third = 2 * variance * mean * (shape + 1) / (shape - 3) if shape > 3 else math.inf
        return Cumulants(mean, variance, third)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * np.expm1(rng.standard_exponential(size) / self.shape)


class Uniform(Law):
    """Uniform(low, high)."""

    family = "uniform"
    domains = {"low": NON_NEGATIVE, "high": POSITIVE}

    def _setup(self, low: float, high: float) -> None:
        if high <= low:
            raise ModelError(f"high: must exceed low ({low:g}); for one amount use family fixed")
        self.low, self.high = low, high

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def continuous_cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / (self.high - self.low), 0.0, 1.0)

    def continuous_sf(self, x: Array) -> Array:
        return np.clip((self.high - x) / (self.high - self.low), 0.0, 1.0)

    def density(self, x: Array) -> Array:
        return np.where((self.low <= x) & (x <= self.high), 1 / (self.high - self.low), 0.0)

    def _cumulants(self) -> Cumulants:
        return Cumulants(0.5, 1 / 12, 0.0).affine(self.high - self.low, self.low)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.uniform(self.low, self.high, size)
