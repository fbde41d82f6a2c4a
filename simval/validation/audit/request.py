"""What is to be audited, and how: all that a repeat needs besides the model and the data."""

from typing import Annotated, Self

from pydantic import model_validator

from simval.distributions.parameters import Number
from simval.errors import ModelError
from simval.files import ReadOptions
from simval.model.record import Name, NonNegative, Record, one_of, within

MOST_YEARS = 200_000_000

_YEARS = Number(f"a whole number from 1 to {MOST_YEARS:,}", 1, MOST_YEARS, whole=True)
_TOLERANCE = Number("a share from 1e-12 to 0.1, such as 0.001 for 0.1%", 1e-12, 0.1)
_CHANCES = ("probability_column", "cumulative_column", "exceedance_column", "return_period_column")
_ONLY_FOR = {
    "sample": ("years", "year_column"),
    "distribution": ("tolerance", *_CHANCES),
}


class Request(Record):
    """The keywords of `audit`."""

    kind: Annotated[str, one_of("kind", tuple(_ONLY_FOR))]
    view: Name = "gross"
    years: Annotated[int, within(_YEARS)] | None = None
    rounding: NonNegative | None = None
    tolerance: Annotated[float, within(_TOLERANCE)] | None = None
    column: Name | None = None
    year_column: Name | None = None
    probability_column: Name | None = None
    cumulative_column: Name | None = None
    exceedance_column: Name | None = None
    return_period_column: Name | None = None
    reading: ReadOptions = ReadOptions()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for kind, keys in _ONLY_FOR.items():
            for key in keys:
                if kind != self.kind and getattr(self, key) is not None:
                    raise ModelError(f"{key}: applies to a {kind}, not a {self.kind}; remove it")
        named = [key for key in _CHANCES if getattr(self, key) is not None]
        if len(named) > 1:
            raise ModelError(f"give {named[0]} or {named[1]}, not both")
        return self
