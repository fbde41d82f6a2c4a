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
    def is_by_name(self) -> bool:
        """Whether it concerns its own view alone, and not others that have the same totals."""
        return self.against == "expected" or self.quantity in _OF_A_CONTRACT

    @property
    def label(self) -> str:
        """The figure in words, such as "99.5% quantile"."""
        words = label_of(self.quantity, self.at)
        return words if self.cap is None else f"{words}, capped at {amount_text(self.cap)}"


_AT_A_LEVEL = {"quantile": "quantile", "tvar": "TVaR", "cte": "CTE"}
_OF_A_CONTRACT = {
    "pure_premium": "pure premium",
    "premium": "premium",
    "expected_profit": "expected profit",
    "chance_of_loss": "chance of a loss",
    "attaches": "chance that it attaches",
    "exhausts": "chance that it exhausts",
    "reinstatement_share": "reinstatement premium, as a share of the premium",
}
_WORDS = _OF_A_CONTRACT | {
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
    "enclosure": "distribution within its bounds",
    "lattice": "lattice model against the model as written",
}


def label_of(quantity: str, at: float | None) -> str:
    if quantity in _AT_A_LEVEL and at is not None:
        return f"{100 * at:.10g}% {_AT_A_LEVEL[quantity]}"
    return _WORDS.get(quantity, quantity.replace("_", " ")).format(at=amount_text(at or 0.0))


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
