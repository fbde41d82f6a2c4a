"""The errors of areas under a survival function: of premiums, layer means and moments.

A grid that keeps each claim's mean errs upward in one place and downward in the next. So an area is
far better than the errors of its probabilities add up to. Its error is estimated from its own
changes between grids, which keep their signs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import Array
from simval.numerics.polyline import Polyline


class AreaErrors(NamedTuple):
    """The parts of the errors of some areas, one in each column.

    `summed` is the integral of the probabilities' errors. The other fields make a second estimate,
    and are the areas under those of `SignedErrors`, or the sum of its `at_an_end` over their ends.
    """

    summed: Array
    unsigned: Array
    at_ends: Array
    correction: Array
    change: Array
    earlier_change: Array

    @staticmethod
    def without_signs(summed: Array) -> "AreaErrors":
        return AreaErrors(summed, summed, *np.zeros((4, summed.size)))

    @property
    def estimate(self) -> Array:
        changes = np.maximum(np.abs(self.change), np.abs(self.earlier_change))
        signed = self.unsigned + self.at_ends + np.abs(self.correction) + changes
        return np.asarray(np.maximum(np.minimum(self.summed, signed), 0.0))

    def less(self, higher: "AreaErrors") -> "AreaErrors":
        """From the areas above two amounts, the area between them."""
        between = AreaErrors(*(own - other for own, other in zip(self, higher, strict=True)))
        return between._replace(at_ends=self.at_ends + higher.at_ends)

    def of_weighted_layers(self, weights: Array) -> float:
        """From the areas above ascending edges, the error of a weighted sum of those between."""
        summed, unsigned, _, *signed = -np.diff(self)
        at_ends = np.abs(np.diff(weights, prepend=0.0, append=0.0)) @ self.at_ends
        sizes = np.abs(weights)
        parts = [summed @ sizes, unsigned @ sizes, at_ends, *(row @ weights for row in signed)]
        return float(AreaErrors(*np.array(parts)[:, None]).estimate[0])


@dataclass(frozen=True, eq=False)
class SignedErrors:
    """What is known of the signs of a table's errors.

    `change` and `earlier_change` are those of the last two halvings, times their factors, and
    `correction` is what was added to the finest grid's values. `covered` is the part of the table's
    error that these stand for. `at_an_end` is the area that smearing can carry past an amount.
    """

    covered: Polyline
    at_an_end: Polyline
    correction: Polyline
    change: Polyline
    earlier_change: Polyline

    def above(self, x: Array, summed: Array) -> AreaErrors:
        """`summed` is the integral, from x on, of all the table's errors."""
        signed = (
            line.area_above(x) for line in (self.correction, self.change, self.earlier_change)
        )
        unsigned = summed - self.covered.area_above(x)
        return AreaErrors(summed, unsigned, self.at_an_end(x) * (x > 0), *signed)
