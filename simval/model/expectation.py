"""The quantities that can be asked of a view, and figures for them from elsewhere."""

from typing import Annotated, Self

from pydantic import model_validator

from simval.distributions.parameters import PROBABILITY, REAL, Text
from simval.errors import ModelError, located, unknown
from simval.model.record import Name, NonNegative, Record, one_of, within

MOMENTS = ("mean", "variance", "sd", "skewness")
AT_AN_AMOUNT = ("pmf", "cdf", "sf", "stop_loss")
AT_A_LEVEL = ("quantile", "tvar", "cte")
PRICES = ("pure_premium", "premium", "reinstatement_premium", "expected_profit", "chance_of_loss")
QUANTITIES = (*MOMENTS, *AT_AN_AMOUNT, *AT_A_LEVEL, *PRICES)


def check_quantity(
    quantity: str, has_argument: bool, plain: tuple[str, ...] = (), others: tuple[str, ...] = ()
) -> None:
    """Refuse an unknown quantity, and an `at` that is missing or has no meaning.

    The caller may know more quantities: `plain` ones, which take no `at`, and `others`.
    """
    if quantity not in (known := QUANTITIES + plain + others):
        raise unknown("quantity", quantity, known, place="quantity")
    takes_argument = quantity not in MOMENTS + PRICES + plain
    if has_argument and not takes_argument:
        raise ModelError(f"at: {quantity} takes no argument; remove it")
    if takes_argument and not has_argument:
        wanted = "a level such as 0.995" if quantity in AT_A_LEVEL else "an amount"
        raise ModelError(f"at: {quantity} needs {wanted}")


class Expectation(Record):
    """A figure from elsewhere. If the exact side misses it, the verdict is "disagree".

    Parameters
    ----------
    view : str, default "gross"
        "gross", "net", "ceded", or the name of a line or treaty.
    quantity : str
        One that `Solution.evaluate` knows, such as "mean", "quantile" or "premium".
    at : float, optional
        The amount or level, for a quantity that takes one.
    value : float
        The figure.
    tolerance : float
        The absolute difference that is allowed.
    source : str, optional
        Where the figure comes from, for the report.

    Examples
    --------
    >>> simval.Expectation(quantity="quantile", at=0.99, value=2250, tolerance=0.5).view
    'gross'
    """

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
