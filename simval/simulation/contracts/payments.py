"""What the insurer pays on a line in a block of years."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simval.model import Line
from simval.model.line import pays_by_year
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.lines import loss_sampler
from simval.simulation.claims.losses import NO_ROWS, Period, Scattered, Years
from simval.simulation.claims.policies import LossesByPolicy
from simval.simulation.contracts.layers import Amounts
from simval.simulation.contracts.terms import PolicyTerms
from simval.simulation.kernels.streams import Stream


class Payments(NamedTuple):
    """A buffer of payments, each on a loss or for a policy's year.

    `largest` is the largest payment on a single loss in each, before annual terms on several.
    It is kept only on request. `errors` are their rounding errors, if the amounts do not give them.
    """

    amounts: Array
    years: Years
    rows: IntArray
    largest: Array
    errors: Array | None = None


class LinePayments:
    """Draws a line's losses and applies its terms. It holds no state."""

    def __init__(self, line: Line, block_years: int, keeps_largest: bool) -> None:
        self._terms, self._keeps_largest = PolicyTerms(line), keeps_largest
        self._draw = LossesByPolicy(line) if pays_by_year(line) else loss_sampler(line, block_years)

    def __call__(self, stream: Stream, period: Period, factors: Array | None) -> Iterator[Payments]:
        """`factors` multiply each year's losses."""
        if isinstance(self._draw, LossesByPolicy):
            yield from self._by_policy(self._draw, stream, period, factors)
            return
        for claims, years, rows in self._draw(stream, period):
            period.check_in()
            if factors is not None:
                years.scale(claims, factors)
            self._terms.pay(claims, rows)
            yield Payments(claims, years, rows, claims)

    def with_errors(self, payments: Payments) -> Amounts:
        if payments.errors is None:
            return self._terms.with_errors(payments.amounts, payments.rows)
        return Amounts(payments.amounts, payments.errors)

    def _by_policy(
        self, draw: LossesByPolicy, stream: Stream, period: Period, factors: Array | None
    ) -> Iterator[Payments]:
        for years, counts, losses in draw(stream, period):
            sums, largest = np.zeros((2, years.size))
            for claims, policies, rows in losses:
                period.check_in()
                if factors is not None:
                    policies.scale(claims, factors[years])
                self._terms.pay(claims, rows)
                policies.add(claims, sums)
                if self._keeps_largest:
                    policies.keep_largest(claims, largest)
            paid, errors = self._terms.pay_year(sums, counts)
            yield Payments(paid, Scattered(years), NO_ROWS, largest, errors)
