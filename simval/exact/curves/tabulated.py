"""A solved total: atoms, exact one-claim terms, a smooth rest, and the mass past the grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simval.distributions.law import atom_averages
from simval.exact.accuracy import ATOM_SUMS, ROUNDING
from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.area_errors import AreaErrors, SignedErrors
from simval.exact.curves.atomic_part import OneClaimTerm
from simval.exact.curves.base import Curve
from simval.exact.curves.info import SolveInfo
from simval.numerics.arrays import Array
from simval.numerics.atoms import SAME_AMOUNT, Atoms
from simval.numerics.polyline import FLAT, Polyline

# With more probability than this past the grid, figures out there are not guessed.
_MOST_GUESSED = 1e-9


class Beyond(NamedTuple):
    """What lies past the grid: the error of its probability, its stop-loss premium and error."""

    error: float = 0.0
    excess: float = 0.0
    excess_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Tabulated(Curve):
    """A distribution given by its atoms, its one-claim terms and a tabulated remainder.

    `remainder` is a survival function, and `errors` that of P(S > x). Past the grid, the tail
    falls off as the chance of one such claim of `aggregate` does. Premiums are scaled to `mean`,
    where that is known better than the table gives it.
    """

    aggregate: Aggregate
    info: SolveInfo
    support: tuple[float, float]
    atoms: Atoms
    one_claim_terms: tuple[OneClaimTerm, ...] = ()
    remainder: Polyline = FLAT
    errors: Polyline = FLAT
    beyond: Beyond = Beyond()  # noqa: RUF009
    unlisted: float = 0.0
    relative_error: float = ATOM_SUMS
    mean: float | None = None
    # The part of `errors` that may lie in the atoms too.
    refinement_error: Polyline = FLAT
    # Masses that are differences of P(S > x) inherit its absolute error.
    masses_are_differences: bool = False
    # The part of `errors` that comes from smearing light atoms and kinks.
    smear_error: Polyline = FLAT
    signed: SignedErrors | None = None

    def with_info(self, **changes: Any) -> "Tabulated":
        return replace(self, info=replace(self.info, **changes))

    def described(self, words: str) -> "Tabulated":
        """The same with these words added to its description."""
        return self.with_info(description=self.info.description + words)

    def lower_tail(self, x: Array) -> Array:
        result = self.atoms.up_to(x) + (self.remainder.heights[0] - self.remainder(x))
        return sum((term.below(x) for term in self.one_claim_terms), result)

    def upper_tail(self, x: Array) -> Array:
        result = self.atoms.above(x) + self.remainder(x) + self._tail_above(x)
        result = sum((term.above(x) for term in self.one_claim_terms), result)
        return np.where(self._past_support(x), 0.0, result)

    def stop_loss(self, retention: Array) -> Array:
        result = self._own_stop_loss(np.maximum(retention, 0.0))
        if self.mean is not None and 0 < self.mean < math.inf:
            # Scaling and taking the larger of two convex functions both keep convexity.
            result = np.maximum(result * (self.mean / self._own_mean), self.mean - retention)
        else:
            result += np.maximum(-retention, 0.0)
        return np.where(self._past_support(retention), 0.0, result)

    def layer_means(self, edges: Array) -> Array:
        widths = np.diff(edges)
        result = atom_averages(self.atoms, edges).survival * widths + self.remainder.areas(edges)
        result += widths * self._tail_above(edges[:-1] + widths / 2)
        return sum((term.areas(edges) for term in self.one_claim_terms), result)

    def error(self, x: Array) -> Array:
        smaller_tail = np.abs(np.minimum(self.atoms.up_to(x), self.atoms.above(x)))
        result = np.where(self._past_grid(x), self.beyond.error, self.errors(x))
        exact = (x < self.support[0] * (1 - SAME_AMOUNT)) | self._past_support(x)
        return np.where(exact, 0.0, result + self.relative_error * smaller_tail)

    def smear(self, x: Array) -> Array:
        return self.smear_error(x)

    def area_errors(self, x: Array) -> AreaErrors:
        # A layer that reaches past the grid has a share of the error out there.
        share = np.divide(self.info.grid_end, x, out=np.ones_like(x), where=self._past_grid(x))
        summed = self.errors.area_above(x) + share * self.beyond.excess_error
        if self.relative_error > ROUNDING:
            # Anything less is within the floor of every published error.
            summed += self.relative_error * self.atoms.stop_loss(x)
        parts = self.signed.above(x, summed) if self.signed else AreaErrors.without_signs(summed)
        return AreaErrors(*np.where(self._past_support(x), 0.0, parts))

    def stop_loss_error(self, retention: Array) -> Array:
        result = self.area_errors(np.maximum(retention, 0.0)).estimate
        excess = self.beyond.excess if self.beyond.excess < math.inf else 0.0
        result += np.where(self._past_grid(retention), excess + self.beyond.excess_error, 0.0)
        if self.mean is not None and 0 < self.mean < math.inf:
            # Scaling to the true mean spreads the body's error over the premiums of the tail.
            scaled = abs(self.mean / self._own_mean - 1)
            result += scaled * np.nan_to_num(self._own_stop_loss(np.maximum(retention, 0.0)))
        return np.where(self._past_support(retention), 0.0, result)

    def mass_error(self, x: Array) -> Array:
        # A mass is the difference of two tails, so it can have the error of both.
        refinement_error = 2 * self.refinement_error(x) * (self.atoms.at(x) > 0)
        if self.info.is_discretized:
            # An unlisted atom has been spread over the cells to either side of it.
            step = np.diff(self.remainder.nodes, append=self.remainder.nodes[-1])
            near = 2 * step[np.minimum(np.searchsorted(self.remainder.nodes, x), step.size - 1)]
            nearby = self.remainder(x - near) - self.remainder(x + near)
            nearby += self.error(x - near) + self.error(x + near)
            return np.where(x > 0, np.minimum(nearby, self.unlisted), 0.0) + refinement_error
        steps = x / (self.info.span or 1.0)
        possible = np.abs(steps - np.rint(steps)) <= SAME_AMOUNT * steps
        result = np.where(self._past_grid(x), self._tail_above(x) + self.beyond.error, 0.0)
        result += self.relative_error * np.abs(self.atoms.at(x))
        if self.masses_are_differences:
            result += 2 * self.errors(x)
        return np.where(possible & (x > 0) & (x <= self.support[1]), result, 0.0) + refinement_error

    def knots(self) -> Array:
        marks = [np.zeros(1), self.atoms.values, self.remainder.nodes]
        for law, shifts in self.one_claim_terms if self.info.span is None else ():
            fine = np.interp(np.arange(64 * law.mesh.size) / 64, np.arange(law.mesh.size), law.mesh)
            marks.append(np.add.outer(shifts.values, fine[law.sf(fine) > 1e-40]).ravel())
        return np.unique(np.concatenate(marks))

    @cached_property
    def _own_mean(self) -> float:
        return float(self._own_stop_loss(np.zeros(1))[0])

    def _own_stop_loss(self, retention: Array) -> Array:
        result = self.atoms.stop_loss(retention) + self.remainder.area_above(retention)
        result = sum((term.stop_loss(retention) for term in self.one_claim_terms), result)
        if math.isinf(self.info.grid_end):
            return result
        result += self.info.tail_mass * np.maximum(self.info.grid_end - retention, 0.0)
        excess = np.full(retention.size, self.beyond.excess)
        past = self._past_grid(retention)
        if past.any() and 0 < self.beyond.excess < math.inf:
            excess[past] *= self._decay(self.aggregate.claims_excess, retention[past])
        return np.asarray(result + excess)

    def _tail_above(self, x: Array) -> Array:
        result = np.full(x.size, self.info.tail_mass)
        past = self._past_grid(x)
        if self.info.tail_mass and past.any():
            result[past] *= self._decay(self.aggregate.claims_above, x[past])
        return result

    def _decay(self, of_claims: Callable[[Array], Array], x: Array) -> Array:
        if self.info.tail_mass > _MOST_GUESSED:
            return np.where(np.isinf(x), 0.0, math.nan)
        values = of_claims(np.append(x, self.info.grid_end))
        return values[:-1] / values[-1] if values[-1] > 0 else np.zeros_like(x)

    def _past_grid(self, x: Array) -> np.ndarray:
        return x > self.info.grid_end * (1 + SAME_AMOUNT)

    def _past_support(self, x: Array) -> np.ndarray:
        return x * (1 + SAME_AMOUNT) >= self.support[1]
