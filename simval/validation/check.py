"""One comparison, and the table of all of them."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import polars

Status = Literal["pass", "fail", "not testable"]
Against = Literal["simulation", "exact", "expected", "outside"]


@dataclass(frozen=True)
class Check:
    """A check passes if `exact` lies from `low` to `high`, the interval around `observed`.

    The interval allows for sampling error, and for `numerical_error` on the exact side.
    `detectable` is the smallest error in the figure that would be caught about 99 times in 100.
    `cap`, if given, is the amount at which yearly totals were capped on both sides.
    """

    view: str
    against: Against
    quantity: str
    at: float | None
    status: Status
    exact: float
    method: str
    observed: float | None = None
    low: float | None = None
    high: float | None = None
    numerical_error: float | None = None
    detectable: float | None = None
    cap: float | None = None
    note: str = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None and not isinstance(value, str):
                object.__setattr__(self, field.name, float(value))

    @property
    def label(self) -> str:
        """The figure in words, such as "99.5% quantile"."""
        if self.quantity in _AT_A_LEVEL and self.at is not None:
            words = f"{100 * self.at:.10g}% {_AT_A_LEVEL[self.quantity]}"
        else:
            words = _WORDS.get(self.quantity, self.quantity.replace("_", " "))
            words = words.format(at=amount_text(self.at or 0.0))
        return words if self.cap is None else f"{words}, capped at {amount_text(self.cap)}"


_AT_A_LEVEL = {"quantile": "quantile", "tvar": "TVaR", "cte": "CTE"}
_WORDS = {
    "sf": "P(total > {at})",
    "cdf": "P(total \u2264 {at})",
    "pmf": "P(total = {at})",
    "stop_loss": "stop-loss premium at {at}",
    "sd": "standard deviation",
    "distribution": "whole distribution",
    "repeats": "repeated years",
    "range": "impossible years",
    "largest_claim": "distribution of the year's largest claim",
    "largest_claim_sf": "P(largest claim > {at})",
    "enclosure": "distribution within proven bounds",
    "lattice": "lattice model against the model as written",
}


def amount_text(amount: float) -> str:
    """Six significant digits, with separators rather than an exponent where that is readable."""
    if 1e5 <= abs(amount) < 1e15:
        return f"{amount:,.0f}"
    return f"{amount:,.6g}"


def judged(exact: float, low: float, high: float) -> Status:
    """NaN anywhere fails."""
    return "pass" if low <= exact <= high and not math.isnan(exact) else "fail"


def table_of(checks: Iterable[Check]) -> "polars.DataFrame":
    import polars

    text = {"view", "against", "quantity", "status", "method", "note"}
    schema = {f.name: polars.String if f.name in text else polars.Float64 for f in fields(Check)}
    return polars.DataFrame([asdict(check) for check in checks], schema=schema)
