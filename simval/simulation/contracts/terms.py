"""Policy terms, applied to each loss and each policy's year as the policy words them."""

import math

import numpy as np

from simval.model import Line
from simval.model.line import pays_by_year
from simval.numerics.arrays import Array, IntArray
from simval.numerics.compiled import kernel
from simval.simulation.claims.losses import NO_ROWS
from simval.simulation.contracts.layers import ROUNDING, Amounts, allow_for_summing

# Inflation, max_covered_loss, deductible, franchise, limit and coinsurance that change nothing.
_NO_TERMS = (0.0, math.inf, 0.0, 0.0, math.inf, 1.0)


class PolicyTerms:
    """The terms of a line's policies. A portfolio's claims come with their `rows`.

    A loss that must be its policy's only one meets the annual terms in `pay`. Where there can be
    several, they wait for `pay_year`.
    """

    def __init__(self, line: Line) -> None:
        terms = line.terms if line.portfolio is None else line.rows
        columns = [
            terms.inflation,
            math.inf if terms.max_covered_loss is None else terms.max_covered_loss,
            terms.deductible,
            terms.franchise,
            math.inf if terms.limit is None else terms.limit,
            terms.coinsurance,
        ]
        if all(np.min(column) == np.max(column) for column in columns):
            columns = [np.max(column) for column in columns]
        self._table = np.column_stack(columns).astype(np.float64)
        self._apply = bool((self._table != _NO_TERMS).any())
        _, _, deductible, franchise, _, coinsurance = self._table.T
        self._deducted = coinsurance * deductible * (1 - franchise)
        limit = math.inf if terms.aggregate_limit is None else terms.aggregate_limit
        self._annual = np.column_stack([terms.aggregate_deductible, limit]).astype(np.float64)
        self._annual_by_loss = (self._annual != (0, math.inf)).any() and not pays_by_year(line)

    def pay(self, claims: Array, rows: IntArray) -> None:
        """Replace each ground-up loss with the payment on it."""
        if self._apply:
            _pay(claims, rows, self._table)
        if self._annual_by_loss:
            _pay_year(claims, _errors(claims, rows, self._deducted), rows, self._annual)

    def pay_year(self, sums: Array, counts: IntArray) -> Amounts:
        """What the annual terms leave of each policy's sum of so many payments, in its place."""
        errors = ROUNDING * (sums + counts * self._deducted[0])
        allow_for_summing(sums, errors, counts.astype(np.float64))
        _pay_year(sums, errors, NO_ROWS, self._annual)
        return Amounts(sums, errors)

    def with_errors(self, payments: Array, rows: IntArray) -> Amounts:
        """A payment carries the rounding error of the larger loss from which it was worked out."""
        deducted = self._deducted + self._annual[:, 0] if self._annual_by_loss else self._deducted
        return Amounts(payments, _errors(payments, rows, deducted))


@kernel(forceinline=True)
def _payment(loss: float, terms: tuple[float, ...]) -> float:
    inflation, max_covered_loss, deductible, franchise, limit, coinsurance = terms
    loss *= 1.0 + inflation
    covered = max_covered_loss if loss > max_covered_loss else loss
    deducted = 0.0 if franchise else deductible
    payment = 0.0 if covered <= deductible + ROUNDING * deductible else covered - deducted
    return coinsurance * (limit if payment > limit else payment)


@kernel(forceinline=True)
def _terms(table: Array, row: int) -> tuple[float, ...]:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4], table[row, 5]


@kernel()
def _pay(claims: Array, rows: IntArray, table: Array) -> None:
    if len(table) == 1:
        terms = _terms(table, 0)
        for i in range(claims.size):
            claims[i] = _payment(claims[i], terms)
    else:
        for i in range(claims.size):
            claims[i] = _payment(claims[i], _terms(table, rows[i]))


@kernel()
def _pay_year(sums: Array, errors: Array, rows: IntArray, annual: Array) -> None:
    """A sum within its error of either end of the cover is at that end."""
    for i in range(sums.size):
        row = rows[i] if len(annual) > 1 else 0
        deductible, limit = annual[row, 0], annual[row, 1]
        excess = sums[i] - deductible
        if excess <= errors[i]:
            sums[i], errors[i] = 0.0, 0.0
        elif excess >= limit - errors[i]:
            sums[i], errors[i] = limit, ROUNDING * limit
        else:
            sums[i] = excess


@kernel()
def _errors(payments: Array, rows: IntArray, deducted: Array) -> Array:
    errors = np.empty(payments.size)
    if deducted.size == 1:
        errors[:] = deducted[0]
    else:
        for i in range(payments.size):
            errors[i] = deducted[rows[i]]
    for i in range(payments.size):
        errors[i] = ROUNDING * (payments[i] + errors[i]) if payments[i] > 0 else 0.0
    return errors
