"""The individual model's total: independent policies, each with at most one claim a year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simval.distributions.counts import FixedCount
from simval.distributions.moments import Cumulants, compound_cumulants, sum_cumulants
from simval.exact.aggregate.base import Aggregate, ClaimRanges, Claims
from simval.exact.aggregate.claim_part import ClaimPart
from simval.exact.aggregate.compound import Compound
from simval.exact.aggregate.individual import transform
from simval.exact.aggregate.individual.amounts import FixedAmounts
from simval.exact.aggregate.individual.count import Group
from simval.exact.grids.points import AtZero, ByLaw, ForBound, OnFFTGrid, Points
from simval.numerics.arrays import Array, IntArray, tail_sums
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.special import log1p

# So many amounts, or laws, are treated one by one.
FEW = 12


class FixedRows(NamedTuple):
    """Policies with fixed `payments`, before a `part` of each is taken."""

    part: ClaimPart
    policies: IntArray
    probability: Array
    payments: Array
    sums_insured: Array


@dataclass(frozen=True, eq=False)
class Individual(Aggregate):
    """Policies with `fixed` payments, and `groups` of policies whose payments have one law.

    A transform amount by amount would cost amounts times points, so the fixed payments are taken
    all at once wherever the points allow. `rows` are what `fixed` was made from.
    """

    fixed: FixedAmounts
    groups: tuple[Group, ...]
    rows: FixedRows | None = None

    @cached_property
    def cumulants(self) -> Cumulants:
        own = (compound_cumulants(count.cumulants, law.cumulants) for count, law in self.groups)
        return sum_cumulants([self.fixed.cumulants, *own])

    def support_given(self, claims: ClaimRanges) -> tuple[float, float]:
        least, greatest = self.fixed.total_range(*claims.ranges(self.fixed.amounts))
        for count, law in self.groups:
            low, high = claims.support(law)
            least, greatest = least + count.support[0] * low, greatest + count.support[1] * high
        return float(least), float(greatest)

    @cached_property
    def claims(self) -> tuple[Claims, ...]:
        groups = self.groups if self._pooled else self.fixed.groups + self.groups
        pools = (Claims(band.expected, band.law) for band in self.fixed.bands if self._pooled)
        return (*pools, *(Claims(count.cumulants.mean, law) for count, law in groups))

    def log_pgf(self, at: Points) -> Any:
        if isinstance(at, ByLaw) or (not self._pooled and 0 < len(self.groups) <= FEW):
            return _by_group(self.fixed.groups + self.groups, at)
        return self._fixed_log_pgf(at) + _by_group(self.groups, at)

    def log_none_above(self, x: Array) -> Array:
        rows, order = self.fixed, np.argsort(self.fixed.amounts)
        quiet = tail_sums(np.append((rows.policies * np.log1p(-rows.probability))[order], 0.0))
        above = np.searchsorted(rows.amounts[order], x * (1 + SAME_AMOUNT), "right")
        return np.asarray(quiet[above] + _by_group(self.groups, ByLaw(lambda law: -law.sf(x))))

    def log_mgf(self, t: Array) -> Array:
        own = (count.log_mgf(law.log_mgf(t)) for count, law in self.groups)
        return sum(own, self.fixed.log_mgf(t))

    def less_offset(self, negligible: float) -> tuple[float, Aggregate]:
        offset, groups = self.fixed.support[0], list(self.groups)
        for index, (count, law) in enumerate(groups):
            if count.support[0] == count.support[1]:
                sure = Compound(FixedCount(value=int(count.support[0])), law)
                own, rest = sure.less_offset(negligible / len(groups))
                offset, groups[index] = offset + own, Group(count, rest.claims[0].law)
        if offset == 0:
            return 0.0, self
        paying = tuple(group for group in groups if group.law.support[1] > 0)
        return offset, Individual(self.fixed.where(self.fixed.probability < 1), paying)

    @property
    def _pooled(self) -> bool:
        return self.fixed.starts.size > FEW

    def _fixed_log_pgf(self, at: OnFFTGrid | AtZero | ForBound) -> Any:
        match at:
            case OnFFTGrid(claims, grid):
                # Only negative masses as large as those of two_moments can raise a modulus.
                may_skip_negligible = claims.rule != "two_moments"
                return transform.log_pgf(self.fixed.placed(claims), grid, may_skip_negligible)
            case AtZero(claims) if claims is not None:
                return np.full(1, self.fixed.placed(claims).log_no_claim)
        if not self._pooled:
            return _by_group(self.fixed.groups, at)
        result = np.zeros(1)
        for policies, expected, law, log_no_claim in self.fixed.bands:
            # By Jensen's inequality, making the policies of a band alike raises the transform.
            # At z = 0 it is known exactly.
            change = at.of_claim(law)
            bound = policies * log1p(expected / policies * change)
            result = result + np.where(change.real <= 5e-10 - 1, log_no_claim, bound)
        return result


def _by_group(groups: tuple[Group, ...], at: Points) -> Any:
    return sum((count.log_pgf(at.of_claim(law)) for count, law in groups), np.zeros(1))
