"""Policy terms and per-claim treaties, applied to each claim as the contract words them."""

import math

from simval.model import ExcessOfLoss, Terms
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.compiled import kernel

# An amount this little above a threshold, relatively, got there by rounding: 1.1 x 100 has not
# exceeded 110. Paying the difference would move a year out of the atom at zero.
_ROUNDING = 8 * EPSILON


def apply_terms(terms: Terms, claims: Array) -> None:
    """Replace each ground-up loss with the payment on it."""
    _pay(
        claims,
        1.0 + terms.inflation,
        terms.max_covered_loss or math.inf,
        terms.deductible,
        terms.franchise,
        terms.limit or math.inf,
        terms.coinsurance,
    )


def apply_layer(treaty: ExcessOfLoss, terms: Terms, claims: Array, ceded: Array) -> None:
    """Split payments made under `terms`: `claims` keeps the retained parts."""
    # A payment carries the rounding error of the larger loss from which it was worked out.
    deducted = 0.0 if terms.franchise else terms.coinsurance * terms.deductible
    _split(claims, ceded, treaty.attachment, treaty.limit or math.inf, deducted)


@kernel()
def _pay(
    claims: Array,
    growth: float,
    max_covered_loss: float,
    deductible: float,
    franchise: bool,
    limit: float,
    coinsurance: float,
) -> None:
    threshold = deductible + _ROUNDING * deductible
    deducted = 0.0 if franchise else deductible
    for i in range(claims.size):
        loss = claims[i] * growth
        covered = max_covered_loss if loss > max_covered_loss else loss
        payment = 0.0 if covered <= threshold else covered - deducted
        claims[i] = coinsurance * (limit if payment > limit else payment)


@kernel()
def _split(claims: Array, ceded: Array, attachment: float, limit: float, deducted: float) -> None:
    """The retained part is what lies below the layer plus what lies above it.

    The claim less the ceded part would lose the attachment's digits when the claim is huge.
    """
    bottom = attachment + _ROUNDING * (attachment + deducted)
    top = attachment + limit + _ROUNDING * (attachment + limit + deducted)
    for i in range(claims.size):
        claim = claims[i]
        excess = 0.0 if claim <= bottom else claim - attachment
        ceded[i] = limit if excess > limit else excess
        below = attachment if claim > attachment else claim
        claims[i] = below + (excess - limit if claim > top else 0.0)
