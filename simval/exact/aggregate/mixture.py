"""Totals under parameter risk: mixed over a parameter, and repeated over policies."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from simval.distributions.counts.integrated import Integrated
from simval.distributions.moments import Cumulants
from simval.exact.aggregate.base import Aggregate, ClaimRanges, Claims, once_per_law
from simval.exact.aggregate.compound import Compound
from simval.exact.grids.fft import LOG_NEGLIGIBLE
from simval.exact.grids.points import ByLaw, OnFFTGrid, Points
from simval.numerics.arrays import Array, ComplexArray, IntArray
from simval.numerics.special import log1p

_VALUES_AT_ONCE = 1 << 20
_MOST_SHARED_LAWS = 12


def mixture_of(weighted: Iterable[tuple[float, Aggregate]], continuous: bool) -> Aggregate:
    weights, parts = zip(*weighted, strict=True)
    return (
        parts[0] if len(parts) == 1 else Mixed(np.array(weights) / sum(weights), parts, continuous)
    )


@dataclass(frozen=True, eq=False)
class Mixed(Aggregate):
    """One of `parts` a year. If `continuous`, they are the nodes of a quadrature rule."""

    weights: Array
    parts: tuple[Aggregate, ...]
    continuous: bool

    @cached_property
    def cumulants(self) -> Cumulants:
        """The laws of total expectation, variance and third cumulant."""
        means, variances, thirds = np.array([part.cumulants for part in self.parts]).T
        with np.errstate(all="ignore"):
            mean = self.weights @ means
            away = means - mean
            variance = self.weights @ (variances + away**2)
            third = self.weights @ (thirds + 3 * variances * away + away**3)
        return Cumulants(
            *(math.inf if math.isnan(x) else float(x) for x in (mean, variance, third))
        )

    @property
    def process_variance(self) -> float:
        return float(self.weights @ [part.process_variance for part in self.parts])

    def support_given(self, claims: ClaimRanges) -> tuple[float, float]:
        lows, highs = zip(*(part.support_given(claims) for part in self.parts), strict=True)
        # A quadrature rule stops short of the parameter's ends, so it knows only what stays put.
        low = 0.0 if self.continuous and min(lows) != max(lows) else min(lows)
        return low, math.inf if self.continuous and _still_rising(highs) else max(highs)

    @cached_property
    def claims(self) -> tuple[Claims, ...]:
        merged: dict[int, Claims] = {}
        for weight, part in zip(self.weights, self.parts, strict=True):
            for expected, law in part.claims:
                before = merged[id(law)].expected if id(law) in merged else 0.0
                merged[id(law)] = Claims(before + weight * expected, law)
        return tuple(merged.values())

    def leaves(self) -> Iterator[tuple[float, Aggregate]]:
        for weight, part in zip(self.weights, self.parts, strict=True):
            yield from ((weight * times, leaf) for times, leaf in part.leaves())

    def log_pgf(self, at: Points) -> Any:
        """Near z = 1 the parts' differences from one are added; elsewhere their logarithms are."""
        if isinstance(at, OnFFTGrid):
            return self._on_fft_grid(at)
        less_one: Any = 0.0
        scale: Any = -1e300
        scaled: Any = 0.0
        for weight, logarithm in zip(
            self.weights, self._log_pgfs(at, range(len(self.parts))), strict=True
        ):
            less_one = less_one + weight * np.expm1(logarithm)
            larger = np.maximum(scale, logarithm.real + math.log(weight))
            scaled = scaled * np.exp(scale - larger) + weight * np.exp(logarithm - larger)
            scale = larger
        far = scale + np.log(np.where(np.isfinite(scale) & (scaled != 0), scaled, 1e-300))
        return np.where(np.abs(less_one) < 0.5, log1p(less_one), far)

    def _on_fft_grid(self, at: OnFFTGrid) -> ComplexArray:
        """The same with one exponential for each term, and none for those that an FFT would lose.

        The heaviest part shows which frequencies are near z = 1.
        """
        order = np.argsort(-self.weights, kind="stable")
        kept, points = self._not_negligible(at)
        total, scale, near = np.zeros(kept.size, np.complex128), -math.inf, None
        for weight, own in zip(self.weights[order], self._log_pgfs(points, order), strict=True):
            logarithm = np.broadcast_to(own, total.shape)
            if near is None:
                is_near = np.abs(logarithm) < 0.5
                near, less_one = np.flatnonzero(is_near), np.zeros(is_near.sum(), np.complex128)
            less_one += weight * np.expm1(logarithm[near])
            sizes = logarithm.real + math.log(weight)
            if (largest := sizes.max()) > scale:
                total, scale = total * math.exp(scale - largest), largest
            live = np.flatnonzero((sizes > scale + LOG_NEGLIGIBLE) & ~is_near)
            total[live] += np.exp(logarithm[live] + (math.log(weight) - scale))
        result, live = np.full(at.grid.count, -1e300 + 0j), np.flatnonzero(total)
        result[kept[live]], result[kept[near]] = scale + np.log(total[live]), log1p(less_one)
        return result

    def _not_negligible(self, at: OnFFTGrid) -> tuple[IntArray, Points]:
        """Frequencies, and their points. Under a count factor, a modulus is greatest at an end."""
        if not (self.continuous and self._shares_few_laws):
            return np.arange(at.grid.count), at
        of_claim = once_per_law(at.of_claim)
        ends = [
            self.parts[i].log_pgf(ByLaw(of_claim)).real + np.zeros(at.grid.count) for i in (0, -1)
        ]
        # The part with most claims has the least value at the frequency 0.
        kept = np.flatnonzero(np.maximum(*ends) > min(ends[0][0], ends[1][0]) + LOG_NEGLIGIBLE)
        return kept, ByLaw(lambda law: of_claim(law)[kept])

    def _log_pgfs(self, at: Points, order: Iterable[int]) -> Iterator[Any]:
        """A count that needs quadrature is asked for many parts at once, at little more cost."""
        if self._shares_few_laws:
            at = ByLaw(once_per_law(at.of_claim))
        parts = [self.parts[index] for index in order]
        plain = [part for part in parts if type(part) is Compound]
        shared = len(plain) == len(self.parts) and len({id(part.count) for part in plain}) == 1
        if not (shared and isinstance(plain[0].count, Integrated)):
            yield from (part.log_pgf(at) for part in parts)
            return
        waiting = []
        for part in plain:
            waiting.append(at.of_claim(part.payment))
            if len(waiting) * np.size(waiting[0]) > _VALUES_AT_ONCE or part is plain[-1]:
                yield from part.count.log_pgf(np.array(waiting))
                waiting = []

    @cached_property
    def _shares_few_laws(self) -> bool:
        """As under a count factor. Each law is then transformed once for all parts."""
        leaves = [leaf for _, leaf in self.leaves()]
        few = len(self.claims) <= min(_MOST_SHARED_LAWS, len(leaves) - 1)
        return few and all(isinstance(leaf, Compound) for leaf in leaves)

    def log_none_above(self, x: Array) -> Array:
        less_one = self.weights @ np.expm1([part.log_none_above(x) for part in self.parts])
        return np.asarray(np.log1p(np.maximum(less_one, -1.0)))

    def log_mgf(self, t: Array) -> Array:
        logarithms = np.array([part.log_mgf(t) for part in self.parts]).T + np.log(self.weights)
        result = np.asarray(special.logsumexp(logarithms, axis=1))
        if self.continuous:
            # If the rule's outermost nodes still count, the expectation does not converge.
            outermost = logarithms[:, self.weights <= 10 * self.weights.min()].max(axis=1)
            result[(outermost > result - 14) & (t > 0)] = math.inf
        return result

    def light_tailed(self, chance: float) -> Aggregate:
        parts = tuple(part.light_tailed(chance) for part in self.parts)
        return self if parts == self.parts else Mixed(self.weights, parts, self.continuous)


@dataclass(frozen=True, eq=False)
class WithCumulants(Mixed):
    """A quadrature rule's total, with the cumulants of the model that it stops short of."""

    known: Cumulants

    @cached_property
    def cumulants(self) -> Cumulants:
        return self.known


def _still_rising(highs: tuple[float, ...]) -> bool:
    second, first = sorted(highs)[-2:]
    return first > second * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Repeated(Aggregate):
    """The sum of independent copies of one policy's total."""

    policy: Aggregate
    copies: int

    @cached_property
    def cumulants(self) -> Cumulants:
        return Cumulants(*(self.copies * cumulant for cumulant in self.policy.cumulants))

    @property
    def process_variance(self) -> float:
        return self.copies * self.policy.process_variance

    def support_given(self, claims: ClaimRanges) -> tuple[float, float]:
        low, high = self.policy.support_given(claims)
        return self.copies * low, self.copies * high

    @cached_property
    def claims(self) -> tuple[Claims, ...]:
        return tuple(Claims(self.copies * expected, law) for expected, law in self.policy.claims)

    def leaves(self) -> Iterator[tuple[float, Aggregate]]:
        return ((self.copies * times, leaf) for times, leaf in self.policy.leaves())

    def log_pgf(self, at: Points) -> Any:
        return self.copies * self.policy.log_pgf(at)

    def log_mgf(self, t: Array) -> Array:
        return self.copies * self.policy.log_mgf(t)

    def light_tailed(self, chance: float) -> Aggregate:
        policy = self.policy.light_tailed(chance / self.copies)
        return self if policy is self.policy else Repeated(policy, self.copies)
