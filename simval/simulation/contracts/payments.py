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
from simval.simulation.contracts.layers import Amounts, allow_for_summing
from simval.simulation.contracts.terms import PolicyTerms
from simval.simulation.kernels.streams import Stream


class Payments(NamedTuple):
    """A buffer of payments, each on a loss or for a policy's year.

    `largest` is the largest payment on a single loss in each, before annual terms on several.
    `errors` are their rounding errors, if those do not follow from the amounts.
    """

    amounts: Array
    years: Years
    rows: IntArray
    largest: Array
    errors: Array | None = None


class LinePayments:
    """Draws a line's losses and applies its terms. It holds no state."""

    def __init__(self, line: Line, block_years: int) -> None:
        self._terms = PolicyTerms(line)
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
        for years, losses in draw(stream, period):
            sums, (largest, counts) = Amounts.zeros(years.size), np.zeros((2, years.size))
            for claims, policies, rows in losses:
                period.check_in()
                if factors is not None:
                    policies.scale(claims, factors[years])
                self._terms.pay(claims, rows)
                policies.keep_largest(claims, largest)
                for part, total in zip(self._terms.with_errors(claims, rows), sums, strict=True):
                    policies.add(part, total)
                policies.add(np.ones(claims.size), counts)
            allow_for_summing(*sums, counts)
            self._terms.pay_year(sums)
            yield Payments(sums.values, Scattered(years), NO_ROWS, largest, sums.errors)
