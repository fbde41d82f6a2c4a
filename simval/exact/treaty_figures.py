"""How often a treaty pays, attaches and exhausts."""

import math
from typing import NamedTuple

import numpy as np

from simval.exact.largest import some_claim_above
from simval.exact.pricing import Pricing
from simval.exact.sum_view import SumView
from simval.exact.unsolved import curve_or_unsolved
from simval.exact.views import Views
from simval.model import ExcessOfLoss
from simval.model.treaty import Treaty
from simval.numerics.atoms import SAME_AMOUNT


class TreatyFigures(NamedTuple):
    """A figure that has no meaning for the treaty is None, and one that is not known is NaN.

    `attaches` is the chance of any recovery in the year, and `exhausts` that of reaching the
    annual limit. `total_loss` is the chance of a claim that takes the whole of a per-claim layer.
    `losses` is the expected number of losses on the treaty's lines, `payments` that of those with
    a part in the treaty, and `mean_payment` the mean of such a part, at 100% and before annual
    terms. `reinstated` is the expected part of each reinstatement that is used.
    """

    attaches: float
    exhausts: float | None
    total_loss: float | None = None
    losses: float | None = None
    payments: float | None = None
    mean_payment: float | None = None
    reinstated: tuple[float, ...] = ()


def treaty_figures(views: Views, treaty: Treaty) -> TreatyFigures:
    curve = curve_or_unsolved(views.named[treaty.name], views.as_written)
    most = treaty.share * treaty.annual_terms[1]
    with np.errstate(all="ignore"):
        attaches, exhausts = np.clip(curve.sf(np.array([0.0, _just_below(most)])), 0, 1).tolist()
    figures = TreatyFigures(
        attaches,
        exhausts if most < math.inf else None,
    )
    if not views.programme.pays_per_claim(treaty):
        return figures
    claims = views.of(views.programme.subjects[treaty.name])
    assert isinstance(claims, SumView)
    if math.isnan(claims.cumulants.mean):
        return figures
    payments = claims.total.paying_claims
    figures = figures._replace(
        losses=claims.book.expected_losses,
        payments=payments,
        mean_payment=claims.cumulants.mean / payments if payments else None,
    )
    if not isinstance(treaty, ExcessOfLoss) or treaty.limit is None:
        return figures
    whole = some_claim_above(claims.total, np.array([_just_below(treaty.limit)]))
    reinstated = tuple(map(float, Pricing(views).reinstated(treaty)))
    return figures._replace(total_loss=float(whole[0]), reinstated=reinstated)


def _just_below(amount: float) -> float:
    return min(amount, 1e300) * (1 - 100 * SAME_AMOUNT)
