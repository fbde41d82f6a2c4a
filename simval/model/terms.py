"""Policy terms: what the insurer pays on one ground-up loss."""

import math
from typing import Annotated, Self

from pydantic import StrictBool, model_validator

from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.distributions.parameters import Number
from simval.errors import ModelError
from simval.model.record import NonNegative, Positive, Record, within
from simval.numerics.piecewise import Piecewise


class Terms(Record):
    """Applied in this order: inflation, the cap, the deductible, coinsurance.

    The cap is `max_covered_loss`, on the inflated loss, or `limit`, on the payment before
    coinsurance. A franchise deductible pays the whole loss once the loss exceeds it.
    """

    inflation: Annotated[float, within(Number("a rate above -1", -1, open_low=True))] = 0.0
    max_covered_loss: Positive | None = None
    limit: Positive | None = None
    deductible: NonNegative = 0.0
    franchise: StrictBool = False
    coinsurance: Annotated[
        float, within(Number("the share paid, above 0 and at most 1", 0, 1, open_low=True))
    ] = 1.0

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

    def per_loss(self, size: Law) -> Law:
        """The law of the payment on a loss, zero payments included."""
        payment = Piecewise.linear(1 + self.inflation)
        payment = payment.then(Piecewise.layer(0.0, self.max_covered_loss or math.inf))
        deduct = Piecewise.franchise if self.franchise else Piecewise.layer
        payment = payment.then(deduct(self.deductible))
        payment = payment.then(Piecewise.layer(0.0, self.limit or math.inf))
        return mapped(size, payment.then(Piecewise.linear(self.coinsurance)))
