"""How often a treaty pays, attaches and exhausts."""

import math
from operator import truediv
from typing import Any, NamedTuple

import numpy as np

from simval.exact.accuracy import ROUNDING
from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.figures import figures
from simval.exact.derived.largest import some_claim_above
from simval.exact.derived.pricing import Pricing
from simval.exact.parameter_risk.expectations import over_scenarios
from simval.exact.solvers.registry import Solvers
from simval.exact.solvers.sums import BaseSumSolver
from simval.exact.too_large import TooLarge
from simval.model import ExcessOfLoss
from simval.model.line import pays_by_year
from simval.model.treaty import Treaty
from simval.numerics.arrays import Array
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.propagation import WithError, propagated


class TreatyFigures(NamedTuple):
    """How a treaty is used in a year, as `Solution.treaty` gives it.

    A figure that has no meaning for the treaty is None, and one that is not known is NaN.

    Parameters
    ----------
    attaches : float
        The chance of any recovery in the year.
    exhausts : float or None
        The chance of reaching the annual limit.
    total_loss : float or None
        The chance of a claim that takes the whole of a per-claim layer.
    losses : float or None
        The expected number of losses on the treaty's lines.
    payments : float or None
        The expected number of those with a part in the treaty.
    mean_payment : float or None
        The mean of such a part, at 100% and before annual terms.
    reinstated : tuple of float
        The expected part of each reinstatement that is used.

    Examples
    --------
    >>> line = simval.Line(name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> layer = simval.ExcessOfLoss(name="xl", attachment=3, limit=1)
    >>> figures = simval.solve(simval.Model(lines=[line], treaties=[layer])).treaty("xl")
    >>> round(figures.attaches, 4), figures.payments
    (0.8647, 2.0)
    """

    attaches: float
    exhausts: float | None
    total_loss: float | None = None
    losses: float | None = None
    payments: float | None = None
    mean_payment: float | None = None
    reinstated: tuple[float, ...] = ()


def treaty_figures(solvers: Solvers, treaty: Treaty) -> tuple[TreatyFigures, TreatyFigures]:
    """The figures, and the error of each in the same place."""
    found = _annual_chances(solvers, treaty)
    by_year = any(pays_by_year(line) for line in solvers.model.lines if treaty.covers(line.name))
    if solvers.programme.pays_per_claim(treaty) and not by_year:
        found |= _claim_figures(solvers, treaty)
    used = Pricing(solvers).reinstated(treaty) if isinstance(treaty, ExcessOfLoss) else []

    def column(index: int) -> TreatyFigures:
        own: Any = {"exhausts": None} | {name: figure[index] for name, figure in found.items()}
        return TreatyFigures(**own, reinstated=tuple(part[index] for part in used))

    return column(0), column(1)


def _annual_chances(solvers: Solvers, treaty: Treaty) -> dict[str, WithError]:
    curve = solvers[treaty.name].curve
    most = treaty.share * treaty.annual_terms[1]
    with np.errstate(all="ignore"):
        chances, errors = figures(curve, "sf", np.array([0.0, _just_below(most)]))
    attaches, exhausts = map(WithError, chances.tolist(), (errors + ROUNDING * chances).tolist())
    return {"attaches": attaches} | ({"exhausts": exhausts} if most < math.inf else {})


def _claim_figures(solvers: Solvers, treaty: Treaty) -> dict[str, WithError]:
    claims = solvers.of(solvers.programme.subjects[treaty.name])
    assert isinstance(claims, BaseSumSolver)
    limit = treaty.limit if isinstance(treaty, ExcessOfLoss) else None
    whole = np.array([_just_below(limit or math.inf)])

    def counted(aggregate: Aggregate) -> Array:
        return np.append(aggregate.paying_claims, some_claim_above(aggregate, whole))

    try:
        values, errors = over_scenarios(claims.builder, counted)
    except TooLarge:
        return {}
    payments, total_loss = map(WithError, values.tolist(), (errors + ROUNDING * values).tolist())
    losses = claims.builder.expected_losses
    found = {"losses": WithError(losses, ROUNDING * losses), "payments": payments}
    if payments.value:
        found["mean_payment"] = propagated(truediv, [claims.moments.of("mean"), payments])
    return found | ({} if limit is None else {"total_loss": total_loss})


def _just_below(amount: float) -> float:
    return min(amount, 1e300) * (1 - 100 * SAME_AMOUNT)
