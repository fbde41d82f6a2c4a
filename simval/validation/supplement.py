"""Exact figures that a report shows for information, besides a view's key figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from simval.distributions.moments import Cumulants
from simval.errors import ModelError
from simval.exact import (
    APPROXIMATIONS,
    Solution,
    Solver,
    TreatyFigures,
    approximation,
    figures,
    lattice_span,
    portfolio_gaps,
    solvers_of,
    with_error,
)
from simval.model import ExcessOfLoss, StopLoss
from simval.model.model import TOTAL_VIEWS, why_unpriced
from simval.model.treaty import Treaty
from simval.numerics.propagation import WithError, propagated
from simval.validation.plan import priced_views

_LEVEL = 0.995
# Each is this figure per unit of the placed limit.
ON_LINE = {"loss_on_line": "mean", "rate_on_line": "premium"}


class TreatyUse(NamedTuple):
    """A treaty's figures by quantity, and the expected use of each reinstatement."""

    figures: Mapping[str, WithError]
    reinstated: Sequence[float]


class Dependence(NamedTuple):
    """How the net and the ceded move together. A constant view has no correlation."""

    covariance: WithError
    correlation: WithError | None = None


class VarianceSources(NamedTuple):
    """A view's variance, and its parts from process risk and from parameter risk."""

    total: float
    process: WithError
    parameter: WithError


class Approximations(NamedTuple):
    """What the textbook approximations, by name, make of one point of the upper tail.

    `amount` is the exact quantile at `level`, and `chance` the exact chance of passing it.
    """

    level: float
    amount: float
    chance: float
    quantiles: Mapping[str, WithError]
    chances: Mapping[str, WithError]


@dataclass(frozen=True)
class Supplement:
    """The further figures of views that are the same by construction, of the model as written.

    `prices` are by view and quantity. `collective_gaps` holds, for each collective approximation
    to an individual model, its name, its largest gap and the bound on that.
    """

    treaties: Mapping[str, TreatyUse] = field(default_factory=dict)
    dependence: Dependence | None = None
    prices: Mapping[str, Mapping[str, WithError]] = field(default_factory=dict)
    variance: VarianceSources | None = None
    approximations: Approximations | None = None
    collective_gaps: Sequence[tuple[str, float, float]] = ()


def supplement_of(solution: Solution, names: Sequence[str]) -> Supplement:
    model, solver = solution.model, solvers_of(solution)[names[0]]
    with np.errstate(all="ignore"):
        treaties = {t.name: _use(solution, t) for t in model.treaties if t.name in names}
        has_both = "net" in names and model.treaties and all(v in solution for v in TOTAL_VIEWS)
        dependence = _dependence(solution) if has_both else None
        prices = {
            name: {quantity: _exact(solution, name, quantity) for quantity in quantities}
            for name, quantities in priced_views(solution, names).items()
        }
        if not (solver.curve.info.is_solved and solver.cumulants.variance > 0):
            return Supplement(treaties, dependence, prices)
        variance = _variance_sources(solution, names[0]) if solver.has_parameter_risk else None
        approximations = _approximations(solver)
        gaps = portfolio_gaps(solver, solution.grid.tolerance)
    return Supplement(treaties, dependence, prices, variance, approximations, gaps)


def _exact(solution: Solution, view: str, quantity: str) -> WithError:
    return WithError(*with_error(solution, view, quantity))


def placed_limit(treaty: Treaty) -> float | None:
    """None for a treaty that is proportional or unlimited."""
    limit = treaty.limit if isinstance(treaty, ExcessOfLoss | StopLoss) else None
    return limit and treaty.share * limit


def layer_figures(solution: Solution, treaty: Treaty) -> dict[str, WithError]:
    """Those of the table by layer that the treaty has. One that is not known is NaN."""
    quantities = ("mean", "premium", "attaches", "exhausts")
    own = (each for each in quantities if not why_unpriced(solution.model, treaty.name, each))
    found = {k: f for k in own if (f := _exact(solution, treaty.name, k)).value is not None}
    limit = placed_limit(treaty)
    for quantity, amount in ON_LINE.items():
        if limit and amount in found:
            found[quantity] = WithError(found[amount].value / limit, found[amount].error / limit)
    return found


def _use(solution: Solution, treaty: Treaty) -> TreatyUse:
    found = {name: _exact(solution, treaty.name, name) for name in TreatyFigures._fields}
    if found["losses"].value and found["payments"].value:
        factors = [found[name] for name in ("mean_payment", "payments", "losses")]
        found["mean_per_loss"] = propagated(lambda mean, paid, every: mean * paid / every, factors)
    used, errors = with_error(solution, treaty.name, "reinstated")
    del found["reinstated"]
    if used:
        found["reinstatements_used"] = WithError(sum(used), sum(errors))
    known = {k: f for k, f in found.items() if f.value is not None and not math.isnan(f.value)}
    return TreatyUse(known | layer_figures(solution, treaty), used)


def _dependence(solution: Solution) -> Dependence:
    covariance = _exact(solution, "net", "covariance")
    if math.isnan(covariance.value):
        return Dependence(covariance)
    net, ceded = (solvers_of(solution)[name].moments.of("sd") for name in ("net", "ceded"))
    if not (net.value > 0 and ceded.value > 0):
        return Dependence(covariance)
    value, error = propagated(lambda both, a, b: both / a / b, [covariance, net, ceded])
    return Dependence(covariance, WithError(min(max(value, -1.0), 1.0), error))


def _variance_sources(solution: Solution, view: str) -> VarianceSources:
    return VarianceSources(
        solvers_of(solution)[view].cumulants.variance,
        _exact(solution, view, "process_variance"),
        _exact(solution, view, "parameter_variance"),
    )


def _approximations(solver: Solver) -> Approximations:
    curve, moments = solver.curve, solver.moments
    (amount,), (amount_error,) = figures(curve, "quantile", np.array([_LEVEL]))
    chance, span = float(curve.sf(np.array([amount]))[0]), lattice_span(curve)
    quantiles: dict[str, WithError] = {}
    chances: dict[str, WithError] = {}
    for name in APPROXIMATIONS:
        try:
            quantiles[name] = moments.propagated(partial(_fitted, name, span, "quantile", _LEVEL))
        except ModelError:
            continue
        value, error = moments.propagated(partial(_fitted, name, span, "sf", amount))
        passing = approximation(name, solver.cumulants, span).sf
        error += propagated(passing, [WithError(amount, amount_error)]).error
        chances[name] = WithError(value, error)
    return Approximations(_LEVEL, float(amount), chance, quantiles, chances if chance > 0 else {})


def _fitted(name: str, span: float | None, quantity: str, at: float, own: Cumulants) -> float:
    return float(getattr(approximation(name, own, span), quantity)(at))
