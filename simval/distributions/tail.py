"""How a survival function behaves at infinity, kept as a formula.

No finite computation shows whether a moment exists or a ratio of tails converges, so each family
states its tail, and the laws made from it derive theirs by the rules here.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

# (p, q, r) stands for x^p (log x)^q (log log x)^r, so that keys sort by growth.
Growth = tuple[float, float, float]
CONSTANT: Growth = (0, 0, 0)
LOG_LOG: Growth = (0, 0, 1)
LOG: Growth = (0, 1, 0)
LINEAR: Growth = (1, 0, 0)
_LONGEST_EXPANSION = 20


@dataclass(frozen=True)
class Tail:
    """log P(X > x) as a sum of terms, fastest first.

    If `exact`, what is left out tends to 0. Otherwise only the first term is known.
    """

    terms: tuple[tuple[Growth, float], ...]
    exact: bool = True

    @staticmethod
    def of(terms: Iterable[tuple[Growth, float]], exact: bool = True) -> "Tail":
        totals: dict[Growth, float] = defaultdict(float)
        for (p, q, r), coefficient in terms:
            totals[round(p, 13), round(q, 13), r] += float(coefficient)
        ordered = sorted(totals.items(), reverse=True)
        growth, first = ordered[0]
        if growth != CONSTANT and not 1e-300 < abs(first) < 1e300:
            return Tail(((growth, math.nan),), exact=False)
        if not exact or not all(math.isfinite(value) for value in totals.values()):
            return Tail((ordered[0],), exact=False)
        return Tail(tuple(term for term in ordered if term[1] or term[0] == growth))

    @staticmethod
    def power(index: float, log_factor: float | None = None) -> "Tail":
        """exp(log_factor) x^-index, or the index alone."""
        return Tail.of([(LOG, -index), (CONSTANT, log_factor or 0.0)], log_factor is not None)

    @staticmethod
    def gamma(shape: float) -> "Tail":
        """The tail of the gamma law of scale 1."""
        return Tail.of([(LINEAR, -1), (LOG, shape - 1), (CONSTANT, -math.lgamma(shape))])

    @property
    def index(self) -> float:
        """The order at which moments stop existing."""
        index = self._coefficient_of_leading(LOG)
        # 0.1 * 30 is 3, or a moment that does not exist would come out as 1e16.
        whole = float(np.rint(index))
        return whole if math.isclose(index, whole, rel_tol=1e-15) else index

    @property
    def rate(self) -> float:
        """The argument at which the moment generating function stops existing."""
        return self._coefficient_of_leading(LINEAR)

    def _coefficient_of_leading(self, growth: Growth) -> float:
        leading, coefficient = self.terms[0]
        if leading == growth:
            return -coefficient
        return math.inf if leading > growth else 0.0

    def coefficient(self, growth: Growth) -> float:
        return dict(self.terms).get(growth, 0.0)

    @property
    def rough(self) -> "Tail":
        """The first term alone."""
        return Tail(self.terms[:1], exact=False)

    def times(self, log_factor: float) -> "Tail":
        """The tail of exp(log_factor) P(X > x)."""
        return Tail.of([*self.terms, (CONSTANT, log_factor)], self.exact)

    def scaled(self, factor: float) -> "Tail":
        """The tail of factor X."""
        if self._beyond_powers:
            return self
        terms: list[tuple[Growth, float]] = []
        with np.errstate(all="ignore"):
            for (p, q, r), coefficient in self.terms:
                stretched = coefficient * np.float64(factor) ** -p
                terms += [((p, n, r), stretched * c) for n, c in _binomial(q, -np.log(factor))]
        return Tail.of(terms, self.exact)

    def shifted(self, by: float) -> "Tail":
        """The tail of X + by."""
        if not self.exact or by == 0 or self._beyond_powers:
            return self
        with np.errstate(all="ignore"):
            return Tail.of(
                ((n, q, r), coefficient * c)
                for (p, q, r), coefficient in self.terms
                for n, c in _binomial(p, -by)
            )

    def raised(self, exponent: float) -> "Tail":
        """The tail of X^exponent, for a positive exponent."""
        if self._beyond_powers:
            return self
        terms = [((p / exponent, q, r), c / exponent**q) for (p, q, r), c in self.terms]
        terms.append((CONSTANT, -self.coefficient(LOG_LOG) * math.log(exponent)))
        return Tail.of(terms, self.exact)

    def exponentiated(self) -> "Tail | None":
        """The tail of exp(X), where these terms can express it."""
        if self._beyond_powers:
            return self if self.exact else None
        exact = self.exact and not any(r for (_, _, r), _ in self.terms)
        return Tail.of((((0, p, q), c) for (p, q, _), c in self.terms), exact)

    @property
    def _beyond_powers(self) -> bool:
        return math.isinf(self.terms[0][0][0])

    def log_ratio(self, other: "Tail") -> float:
        """The limit of log(this tail / the other); NaN if the known terms do not settle it."""
        if self._beyond_powers and other._beyond_powers:
            return math.nan if self.exact == other.exact else math.inf * (other.exact - self.exact)
        growths = sorted({growth for growth, _ in self.terms + other.terms}, reverse=True)
        if self.terms[0][0] != other.terms[0][0]:
            return math.inf if self.terms[0][0] < other.terms[0][0] else -math.inf
        for growth in growths:
            ours, theirs = self.coefficient(growth), other.coefficient(growth)
            if math.isnan(ours - theirs):
                return math.nan
            if growth != CONSTANT and not math.isclose(ours, theirs, rel_tol=1e-13):
                return math.copysign(math.inf, ours - theirs)
            if not (self.exact and other.exact):
                return math.nan
        return self.coefficient(CONSTANT) - other.coefficient(CONSTANT)

    def plus(self, other: "Tail") -> "Tail":
        """The tail of the sum of the two survival functions."""
        difference = self.log_ratio(other)
        if math.isnan(difference):
            return self if self._beyond_powers else self.rough
        heavier = self if difference >= 0 else other
        return heavier.times(math.log1p(math.exp(-abs(difference))))

    @property
    def diverges_at_limit(self) -> bool:
        """Whether the moment of order `index`, or the mgf at `rate`, is known to be infinite."""
        slower = LOG if self.terms[0][0] == LINEAR else LOG_LOG
        growth, coefficient = (*self.terms, (CONSTANT, 0.0))[1]
        return self.exact and (growth < slower or coefficient >= (-1 if growth == slower else 0))


BOUNDED = Tail((((math.inf, 0, 0), -1.0),))
# Unbounded, but thinner than exp(-x^p) for every p.
DOUBLY_EXPONENTIAL = BOUNDED.rough


def _binomial(power: float, offset: float) -> list[tuple[float, float]]:
    """The powers and coefficients of (y + offset)^power that do not vanish as y grows."""
    if power > _LONGEST_EXPANSION:
        return [(power, 1.0), (power - 1, math.nan)]
    return [
        (power - k, special.binom(power, k) * np.float64(offset) ** k)
        for k in range(int(power) + 1)
    ]


def mixture_tail(tails: Iterable[Tail | None], weights: Iterable[float]) -> Tail | None:
    total = BOUNDED
    for tail, weight in zip(tails, weights, strict=True):
        if tail is None:
            return None
        total = total.plus(tail.times(math.log(weight)))
    return total


def shared_excess(first: Tail, second: Tail, power: float) -> Tail:
    """The first term of min(a u^power + b v^power) over u + v = 1, for tails of equal growth.

    That is the likeliest way for two independent light tails to share one large total.
    """
    (growth, a), (_, b) = first.terms[0], second.terms[0]
    low, high = sorted((-a, -b))
    coefficient = low * (1 + (low / high) ** (1 / (power - 1))) ** (1 - power)
    return Tail.of([(growth, -coefficient)], exact=False)


def product_tail(first: Tail, second: Tail) -> Tail:
    """The first term of the tail of a product of independent amounts, both unbounded."""
    heavier, lighter = sorted((first, second), key=lambda tail: tail.terms[0][0])
    ((p, q, _), a), ((s, _, _), b) = heavier.terms[0], lighter.terms[0]
    if p > 0 and math.isfinite(s):
        share = s / (p + s)
        coefficient = (-a / share) ** share * (-b / (1 - share)) ** (1 - share)
        return Tail.of([((p * share, 0, 0), -coefficient)], exact=False)
    if p > 0:
        # A doubly exponential factor thickens the other tail by a power of a logarithm.
        return Tail((((p, q - 1, 0), math.nan),), exact=False)
    if q > 1 and heavier.terms[0][0] == lighter.terms[0][0]:
        return shared_excess(heavier, lighter, q)
    return first.plus(second).rough
