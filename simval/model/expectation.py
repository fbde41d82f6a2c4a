"""The quantities that can be asked of a view, and figures for them from elsewhere."""

from typing import Annotated, Self

from pydantic import model_validator

from simval.distributions.parameters import PROBABILITY, REAL, Text
from simval.errors import ModelError, located, unknown
from simval.model.record import Name, NonNegative, Record, one_of, within

MOMENTS = ("mean", "variance", "sd", "skewness")
AT_AN_AMOUNT = ("pmf", "cdf", "sf", "stop_loss")
AT_A_LEVEL = ("quantile", "tvar", "cte")
NEED_LOADING = ("premium", "expected_profit", "chance_of_loss")
PRICES = ("pure_premium", *NEED_LOADING)
QUANTITIES = (*MOMENTS, *AT_AN_AMOUNT, *AT_A_LEVEL, *PRICES)


def check_quantity(quantity: str, has_argument: bool) -> None:
    """Refuse an unknown quantity, and an `at` that is missing or has no meaning."""
    if quantity not in QUANTITIES:
        raise unknown("quantity", quantity, QUANTITIES, place="quantity")
    if quantity in MOMENTS + PRICES and has_argument:
        raise ModelError(f"at: {quantity} takes no argument; remove it")
    if quantity not in MOMENTS + PRICES and not has_argument:
        wanted = "a level such as 0.995" if quantity in AT_A_LEVEL else "an amount"
        raise ModelError(f"at: {quantity} needs {wanted}")


class Expectation(Record):
    """A figure that the exact side must meet to within the absolute `tolerance`."""

    view: Name = "gross"
    quantity: Annotated[str, one_of("quantity", QUANTITIES)]
    at: Annotated[float, within(REAL)] | None = None
    value: Annotated[float, within(REAL)]
    tolerance: NonNegative
    source: Annotated[str, within(Text())] = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_quantity(self.quantity, self.at is not None)
        if self.quantity in AT_A_LEVEL:
            with located("at"):
                PROBABILITY.checked(self.at)
        return self
