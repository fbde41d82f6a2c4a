"""The first three cumulants. Unlike raw moments, they add up without cancelling."""

import math
from collections.abc import Iterable
from typing import NamedTuple


class Cumulants(NamedTuple):
    """Mean, variance and third central moment. One that does not exist is infinite."""

    mean: float
    variance: float
    third: float

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        """NaN where it is undefined: for a constant, and when the variance is infinite."""
        if not 0 < self.variance < math.inf:
            return math.nan
        return self.third / self.variance / self.sd

    def affine(self, slope: float, intercept: float = 0.0) -> "Cumulants":
        """The cumulants of intercept + slope X."""
        return Cumulants(
            intercept + _product(slope, self.mean),
            _product(slope, slope, self.variance),
            _product(slope, slope, slope, self.third),
        )


def sum_cumulants(parts: Iterable[Cumulants]) -> Cumulants:
    """The cumulants of a sum of independent amounts."""
    return Cumulants(*(sum(column) for column in zip((0.0, 0.0, 0.0), *parts, strict=True)))


def compound_cumulants(count: Cumulants, size: Cumulants) -> Cumulants:
    """The cumulants of a random number of independent amounts."""
    if count.mean == 0:
        return Cumulants(0.0, 0.0, 0.0)
    third = (
        count.mean * size.third
        + _product(3 * count.variance, size.mean, size.variance)
        + _product(count.third, size.mean, size.mean, size.mean)
    )
    return Cumulants(
        count.mean * size.mean,
        count.mean * size.variance + _product(count.variance, size.mean, size.mean),
        math.inf if math.isinf(size.third) else third,
    )


def product_cumulants(scale: Cumulants, amount: Cumulants) -> Cumulants:
    """The cumulants of an amount times an independent scale, by conditioning on the scale."""
    square = scale.variance + scale.mean**2
    # Cov(F, F^2), and E[F^3].
    together = scale.third + _product(2 * scale.mean, scale.variance)
    cube = together + scale.mean * square
    return Cumulants(
        _product(scale.mean, amount.mean),
        _product(square, amount.variance) + _product(scale.variance, amount.mean, amount.mean),
        _third_or_infinite(
            _product(cube, amount.third)
            + _product(3 * together, amount.mean, amount.variance)
            + _product(scale.third, amount.mean, amount.mean, amount.mean)
        ),
    )


def _third_or_infinite(third: float) -> float:
    """An amount is never negative, so where infinite terms clash the positive one wins."""
    return third if math.isfinite(third) else math.inf


def _product(*factors: float) -> float:
    """A product in which zero times infinity is zero."""
    return math.prod(factors) if all(factors) else 0.0
