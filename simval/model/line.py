"""A line of business."""

from typing import Annotated, Self

from pydantic import model_validator

from simval.distributions.count import Count
from simval.distributions.law import Law
from simval.distributions.parameters import Nested
from simval.errors import ModelError
from simval.model.record import AtLeastOne, Name, Record, within
from simval.model.terms import Terms

MOST_EXPECTED_CLAIMS = 1e10
# Totals of such claims, and the grids that hold them, stay clear of overflow and underflow.
_LARGEST_CLAIM = 1e250
_SMALLEST_SCALE = 1e-100


class Line(Record):
    """The collective model: each of `policies` has `count` ground-up losses a year of `size`."""

    name: Name
    count: Annotated[Count, within(Nested("count"))]
    size: Annotated[Law, within(Nested("size"))]
    policies: AtLeastOne = 1
    terms: Terms = Terms()

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        expected = self.count.mean() * self.policies
        if not expected <= MOST_EXPECTED_CLAIMS:
            raise ModelError(
                f"count: {expected:g} claims a year are expected, and the limit is "
                f"{MOST_EXPECTED_CLAIMS:g}; check the count and policies"
            )
        if not self.size.sf(_LARGEST_CLAIM) <= 1e-22:
            raise ModelError(
                f"size: claims above {_LARGEST_CLAIM:g} are too likely for floating-point "
                "numbers; check the parameters"
            )
        if self.size.support[1] > 0 and self.size.sf(_SMALLEST_SCALE) == 0:
            raise ModelError(
                f"size: all claims are below {_SMALLEST_SCALE:g}; check the parameters"
            )
        return self

    @property
    def total_count(self) -> Count:
        """The number of ground-up losses a year from all the policies."""
        return self.count if self.policies == 1 else self.count.summed(self.policies)
