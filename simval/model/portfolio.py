"""The policies of an individual-model line, each of which has at most one claim a year."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Never, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from simval.distributions.law import Law
from simval.distributions.parameters import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    WHOLE,
    Nested,
    Number,
)
from simval.errors import ModelError, located, unknown
from simval.model.record import TERM, NonNegative, Positive, Record, within
from simval.model.terms import COINSURANCE, INFLATION, Terms
from simval.numerics.arrays import Array, IntArray

# What a portfolio's columns may hold. NaN in any but the first two means "as the line says".
COLUMNS: Mapping[str, Number] = {
    "claim_probability": PROBABILITY,
    "policies": WHOLE,
    "amount": NON_NEGATIVE,
    "sum_insured": POSITIVE,
    "inflation": INFLATION,
    "max_covered_loss": POSITIVE,
    "limit": POSITIVE,
    "deductible": TERM,
    "franchise": Number("0 or 1", 0, 1, whole=True),
    "coinsurance": COINSURANCE,
    "aggregate_deductible": TERM,
    "aggregate_limit": POSITIVE,
}


class PolicyClass(Record):
    """Identical policies in a portfolio, each with at most one loss a year.

    Parameters
    ----------
    policies : int, default 1
        How many there are.
    claim_probability : float
        The chance of a loss on each.
    amount : float, optional
        A fixed loss.
    size : Law, optional
        The law of a random loss. With neither this nor `amount`, the line's size serves.
    sum_insured : float, optional
        By default the line's, or else `amount`.
    terms : Terms, optional
        Those that are left out are the line's.

    Examples
    --------
    >>> young = simval.PolicyClass(policies=500, claim_probability=0.002, amount=100)
    >>> old = simval.PolicyClass(policies=100, claim_probability=0.02, amount=50)
    >>> simval.Line(name="life", portfolio=[young, old]).expected_losses
    3.0
    """

    policies: Annotated[int, within(WHOLE)] = 1
    claim_probability: Annotated[float, within(PROBABILITY)]
    amount: NonNegative | None = None
    size: Annotated[Law, within(Nested("size"))] | None = None
    sum_insured: Positive | None = None
    terms: Terms | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.amount is not None and self.size is not None:
            raise ModelError("give amount (a fixed claim) or size (a random one), not both")
        return self


class Policies(NamedTuple):
    """A row for each class, with the line's defaults filled in.

    A ground-up claim has the law sizes[size_index], or is `amount` where that index is -1.
    A cap that does not apply is infinite, and a sum insured that is not known is NaN.
    """

    policies: IntArray
    claim_probability: Array
    amount: Array
    size_index: IntArray
    sizes: tuple[Law, ...]
    sum_insured: Array
    inflation: Array
    max_covered_loss: Array
    limit: Array
    deductible: Array
    franchise: Array
    coinsurance: Array
    aggregate_deductible: Array
    aggregate_limit: Array


class Portfolio:
    """Unlike policies as columns, with a row for each policy or class of policies.

    A column may be one number for all rows. In an optional column, NaN means "as the line says".

    Parameters
    ----------
    claim_probability : array_like
        The chance of a loss on a policy, which has at most one a year. It is required.
    policies : array_like, default 1
        The number of like policies in a row.
    amount : array_like, optional
        A fixed loss.
    size : sequence of Law or None, optional
        The law of a random loss. A row with neither this nor `amount` has the line's size.
    sum_insured : array_like, optional
        By default the line's, or else `amount`.
    inflation, max_covered_loss, limit, deductible, franchise, coinsurance : array_like, optional
        As in `Terms`.
    aggregate_deductible, aggregate_limit : array_like, optional
        As in `Terms`, for each policy of a row.
    row_numbers : ndarray of int, optional
        The numbers by which messages know the rows, if they come from a file.
    **others
        Refused, with the likeliest column as a suggestion.

    Examples
    --------
    >>> simval.Portfolio(claim_probability=[0.01, 0.02, 0.05], amount=[300, 200, 50])
    <Portfolio of 3 rows: claim_probability, policies, amount>
    """

    def __init__(
        self,
        *,
        claim_probability: ArrayLike | None = None,
        policies: ArrayLike = 1,
        amount: ArrayLike | None = None,
        size: Sequence[Law | None] | None = None,
        sum_insured: ArrayLike | None = None,
        inflation: ArrayLike | None = None,
        max_covered_loss: ArrayLike | None = None,
        limit: ArrayLike | None = None,
        deductible: ArrayLike | None = None,
        franchise: ArrayLike | None = None,
        coinsurance: ArrayLike | None = None,
        aggregate_deductible: ArrayLike | None = None,
        aggregate_limit: ArrayLike | None = None,
        row_numbers: IntArray | None = None,
        **others: Never,
    ) -> None:
        if others:
            raise unknown("portfolio column", next(iter(others)), [*COLUMNS, "size"])
        if claim_probability is None:
            raise ModelError("the column 'claim_probability' is missing; add it")
        columns = {
            "policies": policies, "claim_probability": claim_probability, "amount": amount,
            "sum_insured": sum_insured, "inflation": inflation,
            "max_covered_loss": max_covered_loss, "limit": limit, "deductible": deductible,
            "franchise": franchise, "coinsurance": coinsurance,
            "aggregate_deductible": aggregate_deductible, "aggregate_limit": aggregate_limit,
        }  # fmt: skip
        checked = {name: _column(name, values) for name, values in columns.items()}
        lengths = {values.size for values in checked.values() if values.ndim}
        lengths |= set() if size is None else {len(size)}
        lengths |= set() if row_numbers is None else {len(row_numbers)}
        if len(lengths) > 1 or 0 in lengths:
            raise ModelError("the columns must have one length, and at least one row")
        self._rows = lengths.pop() if lengths else 1
        self.columns: Mapping[str, Array] = {
            name: np.broadcast_to(checked[name], self._rows)
            for name in COLUMNS
            if name in checked and not np.isnan(checked[name]).all()
        }
        self.size: tuple[Law | None, ...] | None = None
        if size is not None and any(law is not None for law in size):
            with located("size"):
                self.size = tuple(law and Nested("size").checked(law) for law in size)
        # The classes as they were written, where the portfolio was made from such.
        self.classes: tuple[PolicyClass, ...] = ()
        self._row_numbers = row_numbers

    @staticmethod
    def of(classes: Sequence[PolicyClass | Mapping[str, Any]]) -> "Portfolio":
        """The portfolio with a row for each class, given as a PolicyClass or as its keywords."""
        rows, checked = [], []
        for position, given in enumerate(classes, start=1):
            with located(f"item {position}"):
                if not isinstance(given, PolicyClass | Mapping):
                    raise ModelError(f"must be a class of policies; got {given!r}")
                own = given if isinstance(given, PolicyClass) else PolicyClass(**given)
            terms = own.terms.model_dump(exclude_unset=True) if own.terms else {}
            row = {name: getattr(own, name, None) for name in COLUMNS} | terms
            rows.append({name: value for name, value in row.items() if value is not None})
            checked.append(own)
        used = [name for name in COLUMNS if any(name in row for row in rows)]
        if not rows:
            raise ModelError("must have at least one class of policies")
        columns: Any = {name: [float(row.get(name, math.nan)) for row in rows] for name in used}
        portfolio = Portfolio(size=[own.size for own in checked], **columns)
        portfolio.classes = tuple(checked)
        return portfolio

    def filled(self, size: Law | None, terms: Terms, sum_insured: float | None) -> Policies:
        """The rows, taking what they leave unsaid from the line."""

        def column(name: str, default: Any) -> Array:
            own = self.columns.get(name, np.full(self._rows, math.nan))
            return np.where(np.isnan(own), default, own)

        amount = column("amount", math.nan)
        laws: dict[Law, int] = {}
        index = np.full(self._rows, -1)
        for row, law in enumerate(self.size or ()):
            if law is not None:
                index[row] = laws.setdefault(law, len(laws))
        self._refuse((index >= 0) & ~np.isnan(amount), "give amount or size, not both")
        unsaid = (index < 0) & np.isnan(amount)
        if size is None:
            self._refuse(unsaid, "has no amount or size, and nor has the line; give one")
        elif not unsaid.any():
            raise ModelError("every row has its own amount or size; remove the line's size")
        else:
            index[unsaid] = laws.setdefault(size, len(laws))
        rows = Policies(
            column("policies", 1).astype(np.int64),
            column("claim_probability", math.nan),
            amount,
            index,
            tuple(laws),
            column("sum_insured", amount if sum_insured is None else sum_insured),
            column("inflation", terms.inflation),
            column("max_covered_loss", terms.max_covered_loss or math.inf),
            column("limit", terms.limit or math.inf),
            column("deductible", terms.deductible),
            column("franchise", terms.franchise),
            column("coinsurance", terms.coinsurance),
            column("aggregate_deductible", terms.aggregate_deductible),
            column("aggregate_limit", terms.aggregate_limit or math.inf),
        )
        both = np.isfinite(rows.limit) & np.isfinite(rows.max_covered_loss)
        self._refuse(
            both,
            "has both max_covered_loss (a cap on the loss) and limit (a cap on the payment); "
            "keep the one that pays less",
        )
        self._refuse(
            rows.max_covered_loss <= rows.deductible,
            "max_covered_loss must exceed the deductible, or nothing is ever paid",
        )
        return rows

    def _refuse(self, faulty: np.ndarray, problem: str) -> None:
        if faulty.any():
            first = np.argmax(faulty)
            row = first + 1 if self._row_numbers is None else self._row_numbers[first]
            raise ModelError(f"row {row}: {problem}")

    def __len__(self) -> int:
        return self._rows

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Portfolio)
            and (self.size, list(self.columns)) == (other.size, list(other.columns))
            and all(
                np.array_equal(values, other.columns[name], equal_nan=True)
                for name, values in self.columns.items()
            )
        )

    def __hash__(self) -> int:
        return hash((self._rows, *self.columns))

    def __repr__(self) -> str:
        return f"<Portfolio of {self._rows:,} rows: {', '.join(self.columns)}>"


def _column(name: str, given: ArrayLike | None) -> Array:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"{name}: must be numbers") from None
    if values.ndim > 1:
        raise ModelError(f"{name}: must be one column of numbers")
    may_be_unsaid = name not in ("claim_probability", "policies")
    wrong = np.flatnonzero(~(COLUMNS[name].contains(values) | (np.isnan(values) & may_be_unsaid)))
    if wrong.size:
        with located(f"row {wrong[0] + 1}: {name}"):
            COLUMNS[name].checked(float(values.ravel()[wrong[0]]))
    return values
