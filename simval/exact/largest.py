"""The law of the largest payment of the year."""

import numpy as np

from simval.exact.book import Book
from simval.exact.reinsurance.flows import WHOLE
from simval.exact.scenarios import Rule
from simval.exact.total import Total
from simval.exact.view import TooLarge
from simval.model import Model
from simval.numerics.arrays import Array

_MOST_SCENARIOS = 2000


def largest_claim_sf(model: Model, amounts: Array) -> Array:
    """P(largest payment > x), after policy terms and before treaties. May raise TooLarge."""
    return largest_claim_with_error(model, amounts)[0]


def largest_claim_with_error(model: Model, amounts: Array) -> tuple[Array, Array]:
    """The same, with an estimate of what quadrature over parameters leaves in it."""
    book, rule = Book(model, {line.name: WHOLE for line in model.lines}), Rule(0.8)
    if book.size(rule.finer()) > 4 * _MOST_SCENARIOS:
        raise TooLarge("its uncertain parameters have too many combinations")
    chances = some_claim_above(book.total(rule), amounts)
    change = np.zeros_like(chances)
    while book.uses_quadrature:
        rule = rule.finer()
        before, chances = chances, some_claim_above(book.total(rule), amounts)
        change = np.abs(chances - before)
        if change.max(initial=0.0) < 1e-10 or book.size(rule.finer()) > _MOST_SCENARIOS:
            break
    return chances, 2 * change.max(initial=0.0) + 1e-12 * chances


def some_claim_above(total: Total, amounts: Array) -> Array:
    """One less the chance that the count of claims above each amount is zero."""
    with np.errstate(all="ignore"):
        logarithm = total.log_none_above(np.maximum(amounts, 0.0))
    return np.where(amounts < 0, 1.0, 0.0 - np.expm1(logarithm))
