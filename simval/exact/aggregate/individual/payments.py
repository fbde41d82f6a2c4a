"""From a portfolio's rows to the groups of policies that pay alike."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.distributions.sizes import Fixed
from simval.errors import ModelError
from simval.exact.aggregate.claim_part import ClaimPart
from simval.exact.aggregate.individual.amounts import FixedAmounts
from simval.exact.aggregate.individual.count import ClaimCount, Group, runs
from simval.exact.aggregate.individual.portfolio import FixedRows, Individual
from simval.model import Terms
from simval.model.portfolio import Policies
from simval.numerics.arrays import EPSILON, Array, IntArray
from simval.numerics.piecewise import Piecewise

# Each law is integrated and transformed on every grid.
MOST_LAWS = 500


def portfolio_aggregate(
    rows: Policies,
    part: ClaimPart,
    *,
    count_factor: float = 1.0,
    size_factor: float = 1.0,
    known: dict[int, Law] | None = None,
) -> Individual:
    """The year's sum of `part` of each payment.

    The factors multiply each claim probability and each ground-up loss. `known` keeps each class's
    law by its first row, so that the scenarios of a count factor share it.
    """
    probability = rows.claim_probability * count_factor
    if probability.max() > 1 + 1e-12:
        raise ModelError(f"count_factor: {count_factor:g} raises a claim probability above 1")
    probability = np.minimum(probability, 1.0)
    live = (rows.policies > 0) & (probability > 0) & (size_factor > 0)
    sure = [law.support[0] if isinstance(law, Fixed) else math.nan for law in rows.sizes]
    amounts = np.where(rows.size_index < 0, rows.amount, np.append(sure, math.nan)[rows.size_index])
    fixed, random = (np.flatnonzero(live & (np.isnan(amounts) == flag)) for flag in (False, True))
    payments = _fixed_payments(amounts[fixed] * size_factor, rows, fixed)
    sums = np.nan_to_num(rows.sum_insured, nan=-1.0) * part.uses_sum_insured

    terms = (rows.inflation, rows.max_covered_loss, rows.limit, rows.deductible, rows.franchise)
    later = (rows.coinsurance, rows.aggregate_deductible, rows.aggregate_limit)
    keys: list[Any] = [key[random] for key in (rows.size_index, *terms, *later, sums)]
    classes = list(_alike(random, keys))
    insured = rows.sum_insured[fixed]
    whole = FixedRows(part, rows.policies[fixed], probability[fixed], payments, insured)
    payments = _without_cancellation_noise(part.of_amounts(payments, insured), payments)

    groups, known = [], {} if known is None else known
    for members in classes:
        if (row := int(members[0])) not in known:
            payment = _payment_law(rows, row, size_factor)
            known[row] = part.of_law(payment, float(rows.sum_insured[row]))
        if (law := known[row]).support[1] > 0:
            groups.append(Group(ClaimCount.of(rows.policies[members], probability[members]), law))
    paying = fixed[payments > 0]
    amounts_paid = FixedAmounts.of(
        rows.policies[paying], probability[paying], payments[payments > 0]
    )
    return Individual(amounts_paid, tuple(groups), whole)


def _alike(rows: IntArray, keys: list[Array]) -> Iterator[IntArray]:
    """The sets of rows that agree in every key."""
    order, starts = runs(*keys)
    if starts.size > MOST_LAWS:
        raise ModelError(
            f"portfolio: its sizes, terms and sums insured make {starts.size:,} different laws of "
            f"payment, and the exact side takes {MOST_LAWS}; round the terms or sums insured "
            "into bands, which changes what those policies pay, or only simulate"
        )
    if starts.size:
        yield from np.split(rows[order], starts[1:])


def _payment_law(rows: Policies, row: int, size_factor: float) -> Law:
    def cap(column: Array) -> float | None:
        return float(column[row]) if math.isfinite(column[row]) else None

    terms = Terms(
        inflation=float(rows.inflation[row]),
        max_covered_loss=cap(rows.max_covered_loss),
        limit=cap(rows.limit),
        deductible=float(rows.deductible[row]),
        franchise=bool(rows.franchise[row] and rows.deductible[row]),
        coinsurance=float(rows.coinsurance[row]),
        aggregate_deductible=float(rows.aggregate_deductible[row]),
        aggregate_limit=cap(rows.aggregate_limit),
    )
    return terms.per_loss(mapped(rows.sizes[rows.size_index[row]], Piecewise.linear(size_factor)))


def _fixed_payments(losses: Array, rows: Policies, chosen: IntArray) -> Array:
    covered = np.minimum(losses * (1 + rows.inflation[chosen]), rows.max_covered_loss[chosen])
    deductible = rows.deductible[chosen]
    paid = np.where(rows.franchise[chosen] > 0, covered, covered - deductible)
    # A loss within rounding error of the deductible has not passed it: 1.1 * 100 is 110.
    paid = np.where(covered > deductible * (1 + 8 * EPSILON), paid, 0.0)
    paid = np.minimum(_without_cancellation_noise(paid, covered), rows.limit[chosen])
    paid = paid * rows.coinsurance[chosen]
    annual, scale = rows.aggregate_deductible[chosen], covered * rows.coinsurance[chosen]
    excess = np.where(paid > annual + 8 * EPSILON * scale, paid - annual, 0.0)
    paid = np.where(annual > 0, _without_cancellation_noise(excess, scale), paid)
    return np.asarray(np.minimum(paid, rows.aggregate_limit[chosen]))


def _without_cancellation_noise(payments: Array, claims: Array) -> Array:
    """Keep the digits that a payment inherits from its claim: 1000000.1 - 1000000 is 0.1."""
    small = np.flatnonzero((payments > 0) & (payments < claims / 16))
    own = payments[small]
    scale = 10.0 ** (8 - np.floor(np.log10(own)))
    short = np.rint(own * scale) / scale
    cleaned = payments.copy()
    cleaned[small] = np.where(np.abs(short - own) <= 2 * EPSILON * claims[small], short, own)
    return cleaned
