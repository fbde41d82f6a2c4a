"""The law of the largest payment of the year."""

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.policy_years import before_annual_terms
from simval.exact.contracts.cessions import WHOLE
from simval.exact.parameter_risk.expectations import over_scenarios
from simval.model import Model
from simval.numerics.arrays import Array


def largest_claim_with_error(model: Model, amounts: Array) -> tuple[Array, Array]:
    """P(largest payment > x), after policy terms and before treaties. May raise TooLarge."""
    builder = AggregateBuilder(
        before_annual_terms(model), {line.name: WHOLE for line in model.lines}
    )
    chances, errors = over_scenarios(
        builder, lambda aggregate: some_claim_above(aggregate, amounts)
    )
    # The rules' errors cross at some amounts, so each amount takes the largest.
    return chances, errors.max(initial=0.0) + 1e-12 * chances


def some_claim_above(aggregate: Aggregate, amounts: Array) -> Array:
    """One less the chance that the count of claims above each amount is zero."""
    with np.errstate(all="ignore"):
        logarithm = aggregate.log_none_above(np.maximum(amounts, 0.0))
    return np.where(amounts < 0, 1.0, 0.0 - np.expm1(logarithm))
