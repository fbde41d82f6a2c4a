"""Checks of prices, profits, the chance of a loss, and how often a treaty attaches and exhausts.

Chances are counted in the years, and prices are set against `SimulatedPrices`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simval.exact import Solution, solvers_of, with_error
from simval.model import ExcessOfLoss
from simval.model.treaty import charging_layers
from simval.numerics.propagation import WithError
from simval.simulation import Bins, Histogram, Outgo, Series
from simval.validation import intervals
from simval.validation.check import Check, judged
from simval.validation.checks import wording
from simval.validation.checks.probabilities import binomial_check
from simval.validation.checks.simulated_prices import (
    Simulated,
    SimulatedPrices,
    Untestable,
    paid_by,
)
from simval.validation.observed import Observed
from simval.validation.plan import RELATIVE_ROUNDING, priced_views
from simval.validation.wording import not_testable_by_simulation


class Chance(NamedTuple):
    """A quantity of a view that is the chance of `series` passing `amount`, counted at `edge`."""

    view: str
    quantity: str
    series: Outgo
    amount: float
    edge: float


class PricePlan:
    """The plan for these checks, fixed before any year is seen.

    `groups` are the sets of views that are the same. `alpha` is shared equally by the chances
    and the reinstatement premiums. `held` are the bins of a checkpoint.
    """

    def __init__(
        self, solution: Solution, groups: Iterable[Iterable[str]], years: int, alpha: float,
        rounding: float, held: Mapping[Series, Bins] | None = None,
    ) -> None:  # fmt: skip
        model = self._model = solution.model
        self._solution, self._years, self._rounding = solution, years, rounding
        self._priced = {k: v for names in groups for k, v in priced_views(solution, names).items()}
        self._treaties = [treaty for treaty in model.treaties if treaty.name in solution]
        self._chances = list(self._planned_chances())
        self._charged = {
            t.name: Outgo(None, ((t.name, 1.0),)) for t in charging_layers(self._treaties)
        }
        self._alpha = alpha / max(len(self._chances) + len(self._charged), 1)
        edges: dict[Outgo, list[float]] = {series: [] for series in self._charged.values()}
        for chance in self._chances:
            if math.isfinite(chance.edge):
                edges.setdefault(chance.series, []).append(chance.edge)
        self.bins: dict[Series, Bins] = {k: Bins(np.union1d(v, [0.0])) for k, v in edges.items()}
        if held is not None:
            self.bins = {key: bins for key, bins in held.items() if isinstance(key, Outgo)}

    @property
    def is_empty(self) -> bool:
        return not self._priced and not self._chances

    def checks(
        self, histograms: Mapping[Series, Histogram], made: Iterable[Check]
    ) -> Iterator[Check]:
        """`made` are the checks so far, with that of each view's mean among them."""
        means = {
            check.view: check
            for check in made
            if (check.against, check.quantity, check.cap) == ("simulation", "mean", None)
        }
        for chance in self._chances:
            heading = self._heading(chance.view, chance.quantity, wording.BINOMIAL)
            try:
                yield self._counted(heading, chance, histograms)
            except Untestable as reason:
                yield _untested(heading, reason)
        rebuilt = SimulatedPrices(self._solution, means, {})
        for treaty in charging_layers(self._treaties):
            check = self._reinstatement_premium(treaty, histograms.get(self._charged[treaty.name]))
            rebuilt.charged[treaty.name] = check
            yield check
        for view, quantities in self._priced.items():
            for quantity in (each for each in quantities if each != "chance_of_loss"):
                heading = self._heading(view, quantity, wording.SIMULATED_PRICES)
                try:
                    yield _compared(heading, getattr(rebuilt, quantity)(view))
                except Untestable as reason:
                    yield _untested(heading, reason)

    def _planned_chances(self) -> Iterator[Chance]:
        def chance(view: str, quantity: str, series: Outgo, amount: float, side: int) -> Chance:
            rounding = RELATIVE_ROUNDING * abs(amount) + self._rounding
            return Chance(view, quantity, series, amount, amount + 2 * side * rounding)

        for treaty in self._treaties:
            yield chance(treaty.name, "attaches", Outgo(treaty.name), 0.0, 1)
            if (most := treaty.share * treaty.annual_terms[1]) < math.inf:
                yield chance(treaty.name, "exhausts", Outgo(treaty.name), most, -1)
        for view in (view for view, own in self._priced.items() if "chance_of_loss" in own):
            premiums = tuple(
                (treaty.name, paid_by(view) * self._exact(treaty.name, "premium").value)
                for treaty in charging_layers(self._model.priced_by(view))
            )
            premium = self._exact(view, "premium").value
            yield chance(view, "chance_of_loss", Outgo(view, premiums), premium, 1)

    def _exact(self, view: str, quantity: str) -> WithError:
        return WithError(*with_error(self._solution, view, quantity))

    def _heading(self, view: str, quantity: str, method: str) -> Check:
        value, error = self._exact(view, quantity)
        return Check(
            view, "simulation", quantity, None, "not testable", value, method, numerical_error=error
        )

    def _counted(
        self, heading: Check, chance: Chance, histograms: Mapping[Series, Histogram]
    ) -> Check:
        exact, error = heading.exact, heading.numerical_error or 0.0
        if math.isnan(error) or not math.isfinite(chance.edge):
            raise Untestable(wording.EXACT_NOT_KNOWN)
        observed, edge = self._tally(chance, histograms)
        if not chance.series.premiums:
            # The years are counted a little to one side of the amount.
            beyond = 2 * chance.edge - chance.amount
            amounts = [edge, beyond] + ([chance.amount] if beyond > chance.amount else [])

            curve = solvers_of(self._solution)[chance.view].curve
            error += float(np.ptp(curve.sf(np.array(amounts))))
        detectable = intervals.detectable_probability(exact, self._years, self._alpha) + error
        heading = replace(heading, numerical_error=error, detectable=detectable)
        count = int(observed.count_above(np.array([edge]))[0])
        return binomial_check(
            heading, count, observed.years, exact - error, exact + error, self._alpha
        )

    def _tally(
        self, chance: Chance, histograms: Mapping[Series, Histogram]
    ) -> tuple[Observed, float]:
        """A checkpoint's premiums serve if they differ from these by numerical error alone."""

        def same(view: str, held: float, wanted: float) -> bool:
            priced = chance.quantity == "chance_of_loss"
            error = self._exact(view, "premium").error if priced else 0.0
            return abs(held - wanted) <= 2 * error + 1e-12 * abs(wanted)

        wanted = dict(chance.series.premiums)
        for series, histogram in histograms.items():
            if not isinstance(series, Outgo) or series.view != chance.view:
                continue
            held = dict(series.premiums)
            edge = float(histogram.bins.nearest_edges(np.array([chance.edge]))[0])
            alike = held.keys() == wanted.keys() and same(chance.view, edge, chance.edge)
            if alike and all(same(name, held[name], wanted[name]) for name in held):
                return Observed(histogram), edge
        raise Untestable(wording.NOT_IN_CHECKPOINT)

    def _reinstatement_premium(self, treaty: ExcessOfLoss, histogram: Histogram | None) -> Check:
        """An amount from 0 to R with the mean m has a variance of at most m (R - m)."""
        rates = np.array(treaty.reinstatements)
        parts, errors = with_error(self._solution, treaty.name, "reinstated")
        exact, error, most = float(rates @ parts), float(rates @ errors), float(rates.sum())
        heading = Check(
            treaty.name, "simulation", "reinstatement_share", None, "not testable", exact,
            wording.BERNSTEIN, numerical_error=error,
        )  # fmt: skip
        if histogram is None or math.isnan(error):
            reason = wording.NOT_IN_CHECKPOINT if histogram is None else wording.EXACT_NOT_KNOWN
            return _untested(heading, reason)
        variance = (exact + error) * max(most - exact + error, 0.0)
        width = intervals.bernstein(variance, most, self._years, self._alpha)
        detectable = width + intervals.POWER_SIGMAS * math.sqrt(variance / self._years)
        value = float(histogram.powers[:, 0].sum()) / histogram.years
        return _compared(
            heading, Simulated(value, max(value - width, 0), value + width, detectable)
        )


def _compared(heading: Check, simulated: Simulated) -> Check:
    error = heading.numerical_error or 0.0
    if not math.isfinite(error + simulated.value):
        raise Untestable(wording.EXACT_NOT_KNOWN)
    low, high = simulated.low - error, simulated.high + error
    return replace(
        heading, status=judged(heading.exact, low, high), observed=simulated.value, low=low,
        high=high, detectable=simulated.detectable + error,
    )  # fmt: skip


def _untested(heading: Check, reason: object) -> Check:
    return not_testable_by_simulation(replace(heading, numerical_error=None), str(reason))
