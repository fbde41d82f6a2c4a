"""Policy terms: what the insurer pays on each ground-up loss, and in a policy's year."""

import math
from typing import Annotated, Self

from pydantic import StrictBool, model_validator

from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.distributions.parameters import FrozenScipy, Nested, Number
from simval.distributions.sizes.truncated import Truncated
from simval.errors import ModelError, located
from simval.model.record import Cap, Record, Threshold, within
from simval.numerics.piecewise import Piecewise

INFLATION = Number("a rate above -1", -1, open_low=True)
COINSURANCE = Number("the share paid, from 1e-12 to 1", 1e-12, 1)


class Terms(Record):
    """Policy terms: what the insurer pays on each ground-up loss, and in a policy's year.

    They apply in this order: inflation, `max_covered_loss`, the deductible, `limit`, coinsurance,
    and last the annual terms. The methods take a loss to be its policy's only one in the year.

    Parameters
    ----------
    inflation : float, default 0
        Multiplies the loss by 1 + `inflation`.
    max_covered_loss : float, optional
        Caps the inflated loss.
    limit : float, optional
        In place of `max_covered_loss`, caps the payment before coinsurance.
    deductible : float, default 0
        Is taken off the loss.
    franchise : bool, default False
        Whether a loss above the deductible is paid whole.
    coinsurance : float, default 1
        The share that the insurer pays.
    aggregate_deductible : float, default 0
        Is taken off the sum of each policy's payments in a year.
    aggregate_limit : float, optional
        Caps what is left of that sum.

    Examples
    --------
    >>> terms = simval.Terms(deductible=100, limit=500, coinsurance=0.8)
    >>> print(terms.per_loss(simval.Fixed(value=1000)).mean())
    400.0
    """

    _later_fields = ("aggregate_deductible", "aggregate_limit")

    inflation: Annotated[float, within(INFLATION)] = 0.0
    max_covered_loss: Cap | None = None
    limit: Cap | None = None
    deductible: Threshold = 0.0
    franchise: StrictBool = False
    coinsurance: Annotated[float, within(COINSURANCE)] = 1.0
    aggregate_deductible: Threshold = 0.0
    aggregate_limit: Cap | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limit is not None and self.max_covered_loss is not None:
            raise ModelError(
                "give max_covered_loss (a cap on the loss) or limit (a cap on the payment), "
                "not both"
            )
        if self.max_covered_loss is not None and self.max_covered_loss <= self.deductible:
            raise ModelError(
                f"max_covered_loss: must exceed the deductible ({self.deductible:g}), or nothing "
                "is ever paid; for a cap on the payment use limit"
            )
        if self.franchise and self.deductible == 0:
            raise ModelError("franchise: needs a deductible above 0")
        return self

    @property
    def annual_terms(self) -> tuple[float, float]:
        """A policy whose payments add up to y is paid min(max(y - first, 0), second)."""
        return self.aggregate_deductible, self.aggregate_limit or math.inf

    @property
    def is_annual(self) -> bool:
        """Whether there is an aggregate deductible or an aggregate limit."""
        return self.annual_terms != (0.0, math.inf)

    def without_annual_terms(self) -> Self:
        """The terms that apply to each loss."""
        return self.replace(aggregate_deductible=0.0, aggregate_limit=None)

    def per_loss(self, size: Law | FrozenScipy) -> Law:
        """The law of the payment on a loss, zero payments included."""
        return mapped(_checked(size), self._payment())

    def per_payment(self, size: Law | FrozenScipy) -> Law:
        """The law of the payment, given that there is one."""
        payment = self.per_loss(size)
        if payment.pmf(0.0) == 0:
            return payment
        try:
            return Truncated(base=payment, low=0.0)
        except ModelError:
            raise ModelError(
                "next to no loss leads to a payment, so there is no law per payment; "
                "check the deductible and the size"
            ) from None

    def payment_probability(self, size: Law | FrozenScipy) -> float:
        """The probability that a loss leads to a payment."""
        return float(self.per_loss(size).sf(0.0))

    def loss_elimination_ratio(self, size: Law | FrozenScipy) -> float:
        """The share of the expected loss, after inflation, that the terms leave unpaid."""
        size, growth = _checked(size), 1 + self.inflation
        if not 0 < size.mean() < math.inf:
            raise ModelError(
                f"size: the loss elimination ratio needs a positive, finite mean, not {size.mean()}"
            )
        # What is left unpaid is added up, since 1 - paid / loss cancels when it is little.
        top = (self.limit or math.inf) + (0.0 if self.franchise else self.deductible)
        deductible, cap = self.deductible / growth, (self.max_covered_loss or top) / growth
        if self.franchise:
            ground = size.limited_mean(deductible) - deductible * size.sf(deductible)
            excess = size.stop_loss(max(cap, deductible))
            excess += max(deductible - cap, 0.0) * size.sf(deductible)
        else:
            ground, excess = size.limited_mean(deductible), size.stop_loss(cap)
        unpaid = (max(ground, 0.0) + excess) / size.mean()
        unpaid = 1 - self.coinsurance + self.coinsurance * unpaid
        if self.is_annual:
            paid, (start, limit) = self.without_annual_terms().per_loss(size), self.annual_terms
            outside = paid.limited_mean(start) + paid.stop_loss(start + limit)
            unpaid += outside / (growth * size.mean())
        return float(min(unpaid, 1.0))

    def _payment(self) -> Piecewise:
        payment = Piecewise.linear(1 + self.inflation)
        payment = payment.then(Piecewise.layer(0.0, self.max_covered_loss or math.inf))
        deduct = Piecewise.franchise if self.franchise else Piecewise.layer
        payment = payment.then(deduct(self.deductible))
        payment = payment.then(Piecewise.layer(0.0, self.limit or math.inf))
        payment = payment.then(Piecewise.linear(self.coinsurance))
        return payment.then(Piecewise.layer(*self.annual_terms)) if self.is_annual else payment


def _checked(size: Law | FrozenScipy) -> Law:
    with located("size"):
        law: Law = Nested("size").checked(size)
    return law
