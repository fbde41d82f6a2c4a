"""A view as a rising function of one sum over claims, where it is one."""

import math
from typing import NamedTuple

import numpy as np

from simval.model import Line, Model, QuotaShare, StopLoss
from simval.model.programme import scope, stages
from simval.model.treaty import Treaty
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.losses import Scattered
from simval.simulation.contracts.layers import SharedLayer, Slices
from simval.simulation.contracts.recoveries import PreparedTreaties, TreatyTotals
from simval.simulation.contracts.terms import PolicyTerms
from simval.simulation.contracts.treaties import layers_of_year
from simval.simulation.rare.cells import OutOfReach

_NOT_ONE_SUM = "annual terms make this view more than a rising function of one sum of claims"


class ViewSum(NamedTuple):
    """A view, as `annual` of the year's total of `series` in a model without annual terms."""

    lines: tuple[Line, ...]
    programme: PreparedTreaties | None
    series: str
    annual: Slices

    def pay(self, line: Line, terms: PolicyTerms, losses: Array, rows: IntArray) -> Array:
        """What each loss adds to the sum, from the simulation's own treaties on one-claim years."""
        claims = np.array(losses, dtype=np.float64)
        terms.pay(claims, rows)
        if self.programme is None or claims.size == 0:
            return claims
        treaty_totals = TreatyTotals(self.programme, claims.size)
        years = Scattered(np.arange(claims.size))
        treaty_totals.enter(line.name, terms.with_errors(claims, rows), years, rows)
        series = {name: np.zeros(claims.size) for name in ("net", self.series)}
        treaty_totals.close(series)
        return series[self.series]

    def threshold(self, amount: float) -> float:
        """The view passes the amount when the sum passes this; infinite if it never does."""
        for start, width, weight in zip(*self.annual[:2], self.annual.weights[:, 0], strict=True):
            if amount < weight * width:
                return float(start + amount / weight)
            amount -= weight * width
        return math.inf


def view_as_sum(model: Model, view: str) -> ViewSum:
    model.check_view(view)
    whole, treaties = Slices.of(SharedLayer(1.0)), model.treaties
    if view == "ceded" and len(treaties) == 1:
        view = treaties[0].name
    for treaty in treaties:
        if treaty.name == view:
            return _recoveries(model, treaty)
    if view not in ("net", "ceded"):
        lines = tuple(line for line in model.lines if view in ("gross", line.name))
        return ViewSum(lines, None, view, whole)
    if not any(treaty.is_annual for treaty in treaties):
        covered = tuple(line for line in model.lines if any(t.covers(line.name) for t in treaties))
        lines = model.lines if view == "net" else covered
        return ViewSum(lines, _programme(model, list(treaties)), view, whole)
    *earlier, last = stages(treaties)
    on_all = all(
        isinstance(treaty, StopLoss) and len(scope(treaty, model.lines)) == len(model.lines)
        for treaty in last
    )
    left = Slices.left_by([layer for treaty in last for layer in layers_of_year(treaty)])
    if view == "ceded" or not on_all or (left.weights < 0).any():
        raise OutOfReach(_NOT_ONE_SUM)
    before = [treaty for stage in earlier for treaty in stage]
    return ViewSum(model.lines, _programme(model, before), view, left)


def _recoveries(model: Model, treaty: Treaty) -> ViewSum:
    covered = scope(treaty, model.lines)
    before = [
        other
        for other in model.treaties
        if (other.priority or 0) < (treaty.priority or 0) and scope(other, model.lines) & covered
    ]
    if isinstance(treaty, StopLoss):
        bare: Treaty = QuotaShare(
            name=treaty.name, share=1.0, priority=treaty.priority, lines=treaty.lines
        )
    else:
        plain = {"share": 1.0, "aggregate_deductible": 0.0, "aggregate_limit": None}
        renewed = {"reinstatements": None} if hasattr(treaty, "reinstatements") else {}
        bare = treaty.replace(**plain, **renewed, loss_corridor=None)
    lines = tuple(line for line in model.lines if line.name in covered)
    annual = Slices.paid_by(layers_of_year(treaty))
    return ViewSum(lines, _programme(model, [*before, bare]), treaty.name, annual)


def _programme(model: Model, treaties: list[Treaty]) -> PreparedTreaties | None:
    if any(treaty.is_annual for treaty in treaties):
        raise OutOfReach(_NOT_ONE_SUM)
    return PreparedTreaties(model.replace(treaties=treaties, expectations=())) if treaties else None
