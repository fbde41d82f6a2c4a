"""What will be checked of a view. It is fixed from the exact side before any year is seen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from simval.exact import (
    PROMISED_TO,
    BinnedDistribution,
    Curve,
    Solution,
    Solver,
    large_counts_above,
)
from simval.model import Checks, Model
from simval.model.expectation import PRICES
from simval.model.model import why_unpriced
from simval.model.treaty import charging_layers
from simval.numerics.arrays import Array
from simval.simulation.histogram import Bins
from simval.validation.intervals import dkw_band
from simval.validation.scope import covers

# Simulated totals differ from the amounts that they stand for by rounding, up to this share.
RELATIVE_ROUNDING = 1e-10
# An amount that was computed on another processor differs by less than this share.
_SAME_EDGE = 1e-6
_CHECKED_ATOMS = 4
_WIDEST_BIN = 2.0**-10
_MARKS = 4096
_LONGEST_RUN = 512
_MOST_EDGES = 60_000
# A capped check sets its cap where about this many years are expected to pass it.
_YEARS_ABOVE_CAP = 20


@dataclass(frozen=True, eq=False)
class CheckPlan:
    """The amounts, bins and shares of alpha with which one solved view will be checked.

    `alpha` is this view's share of the chance of a false alarm. Half goes to the band around the
    whole distribution, and the rest equally to the other checks. `rounding_tolerance` is an
    absolute rounding error that a simulated total may have. `held` are the bins of a checkpoint:
    the plan then has those, and counts years at their nearest edges.
    """

    name: str
    solver: Solver
    curve: Curve
    settings: Checks
    years: int
    alpha: float
    rounding_tolerance: float
    held: Bins | None = None

    @property
    def band(self) -> float:
        return dkw_band(self.years, self.alpha / 2)

    @cached_property
    def check_alpha(self) -> float:
        tails = math.ceil(math.log10(self.years)) + 2
        figures = 2 * self.levels.size + self.retentions.size
        # Three moments, the repeats, and the chances that some year passes either bound.
        return self.alpha / 2 / (tails + _CHECKED_ATOMS + figures + 6)

    @cached_property
    def prob_positive(self) -> float:
        return float(self.curve.sf(np.zeros(1))[0])

    @cached_property
    def levels(self) -> Array:
        return np.unique(self.settings.levels)

    @cached_property
    def quantiles(self) -> Array:
        return self.curve.quantile(self.levels)

    @cached_property
    def retentions(self) -> Array:
        """Those of the model, else round amounts that a half to a hundredth of payments pass."""
        if self.settings.retentions is not None:
            return np.unique(self.settings.retentions)
        amounts = self.curve.inverse(self.prob_positive * np.array([0.5, 0.1, 0.01]), upper=True)
        spread = amounts[1] - amounts[0] or amounts[0]
        if not spread > 0:
            return np.zeros(0)
        digits = [1 - math.floor(math.log10(min(spread, x or spread))) for x in amounts]
        rounded = np.array([round(float(x), n) for x, n in zip(amounts, digits, strict=True)])
        return np.unique(rounded[rounded < self.curve.support[1]])

    @property
    def key_points(self) -> dict[str, Array]:
        """The levels or retentions at which a report shows each quantity."""
        return {"quantile": self.levels, "tvar": self.levels, "stop_loss": self.retentions}

    @cached_property
    def tail_amounts(self) -> Array:
        """Amounts passed once in 10, 100, ... years."""
        chances = 10.0 ** -np.arange(1, math.log10(self.years) + 0.01)
        return np.unique(self.curve.inverse(chances * (1 + 1e-9), upper=True))

    @cached_property
    def low_amounts(self) -> Array:
        """Amounts that one year in a hundred, and hardly any year, falls short of."""
        amounts = self.curve.inverse(np.array([0.01, min(10 / self.years, 0.01)]), upper=False)
        return np.unique(amounts[amounts > 0])

    @cached_property
    def lower_bound(self) -> float:
        """The chance that any of the years falls short of it is at most `check_alpha`."""
        chance = self.check_alpha / self.years
        amount = self.curve.inverse(np.array([chance / 2]), upper=False)
        if not self.curve.error(amount - self.rounding_at(amount))[0] <= chance / 2:
            amount = np.array([self.curve.support[0]])
        return float(self._edge_beyond(amount, upward=False)[0])

    @cached_property
    def upper_bound(self) -> Array:
        """One amount: the chance that any of the years passes it is at most `check_alpha`."""
        return self._edge_beyond(self._upper_bound, upward=True)

    @cached_property
    def _upper_bound(self) -> Array:
        chance = self.check_alpha / self.years
        amount = self.curve.inverse(np.array([chance / 2]), upper=True)
        if not self.curve.error(amount)[0] <= chance / 2:
            amount = np.array([self.solver.quantile_bound(chance)])
        return amount

    @cached_property
    def plausible(self) -> tuple[float, float]:
        """Edges that enclose every year, but for the chances of passing the two bounds."""
        lower_bound, upper_bound = np.array([self.lower_bound]), self._upper_bound
        low = self._edge_beyond(lower_bound - 2 * self.rounding_at(lower_bound), upward=False)
        high = self._edge_beyond(upper_bound + 2 * self.rounding_at(upper_bound), upward=True)
        return float(low[0]), float(high[0])

    @cached_property
    def atoms(self) -> Array:
        """The likeliest exact totals."""
        atoms = self.curve.atoms
        likeliest = np.argsort(-atoms.masses, kind="stable")[:_CHECKED_ATOMS]
        return np.sort(atoms.values[likeliest[atoms.masses[likeliest] * self.years >= 1]])

    @cached_property
    def has_heavy_tail(self) -> bool:
        """Whether it reaches twice as far as an exponential tail with the same mean excess."""
        middle, high = self.curve.inverse(
            self.prob_positive * np.array([0.5, PROMISED_TO]), upper=True
        )
        at = np.array([middle])
        excess = self.curve.stop_loss(at)[0] / self.curve.sf(at)[0]
        return bool(high - middle > 2 * excess * math.log(0.5 / PROMISED_TO))

    def cap_above(self, retention: float) -> float:
        """Where to cap the totals, so that a heavy tail above the retention can be checked."""
        passing = float(self.curve.sf(np.array([retention]))[0])
        chance = max(min(_YEARS_ABOVE_CAP / self.years, passing / 10), 1e-12 * self.prob_positive)
        cap = np.maximum(self.curve.inverse(np.array([chance]), upper=True), retention)
        return float(self.nearest_edges(cap)[0])

    @cached_property
    def caps(self) -> dict[float, float]:
        retentions = np.unique(np.concatenate([[0.0], self.retentions, self.quantiles]))
        return {float(retention): self.cap_above(retention) for retention in retentions}

    def rounding_at(self, x: Array) -> Array:
        return RELATIVE_ROUNDING * np.abs(x) + self.rounding_tolerance

    def just_above(self, x: Array) -> Array:
        """An edge that every simulated total standing for x, or less, stays below."""
        return self.nearest_edges(x + 2 * self.rounding_at(x))

    def just_below(self, x: Array) -> Array:
        return self.nearest_edges(x - 2 * self.rounding_at(x))

    def with_bins(self, held: Bins) -> "CheckPlan | None":
        """The plan with a checkpoint's bins; None if they are too coarse to be a plan's."""
        plan = replace(self, held=held)
        if held.edges[0] >= 0 or 0 not in held.edges:
            return None
        return plan if plan.widest_bin <= 2 * max(self.widest_bin, _WIDEST_BIN) else None

    def nearest_edges(self, x: Array) -> Array:
        """A plan's own edges include each amount that it needs, so only held ones move any."""
        return x if self.held is None else self.held.nearest_edges(x)

    def _edge_beyond(self, x: Array, upward: bool) -> Array:
        """The edge that stands for x, or else the next one on that side of it."""
        if self.held is None:
            return x
        edges, place = self.held.edges, self.held.edges.searchsorted(x)
        beyond = np.append(edges, math.inf)[place] if upward else edges[np.maximum(place - 1, 0)]
        nearest = self.nearest_edges(x)
        same = np.abs(nearest - x) <= (
            _SAME_EDGE * np.abs(x) if upward else self.rounding_at(x) / 2
        )
        return np.where(same, nearest, beyond)

    def chance_above(self, edges: Array) -> tuple[Array, Array, Array]:
        """The exact chance that a total passes each edge, and the least and most that it can be."""
        before, after = edges - self.rounding_at(edges), edges + self.rounding_at(edges)
        least = self.curve.sf(after) - self.curve.error(after) - 1e-15
        most = self.curve.sf(before) + self.curve.error(before)
        return self.curve.sf(edges), np.maximum(least, 0.0), np.minimum(most, 1.0)

    @cached_property
    def edges(self) -> Array:
        """Close enough together that little can hide between two of them."""
        if self.held is not None:
            return self.held.edges
        atoms = self.curve.atoms
        likeliest = np.argsort(-atoms.masses, kind="stable")[:4096]
        heavy = atoms.values[likeliest[atoms.masses[likeliest] * self.years > 1e-3]]
        chances = np.geomspace(1e-13, 0.5, 14)
        marked = np.concatenate([
            [0.0, self.curve.support[0], self.lower_bound], heavy, self.quantiles,
            self.tail_amounts, self.low_amounts, self.upper_bound,
            self.curve.inverse(chances * self.prob_positive, upper=True),
            self.curve.inverse(chances[chances * self.years > 1e-3], upper=False),
        ])  # fmt: skip
        marked = marked[np.isfinite(marked)]
        exact = [
            [0.0, self.lower_bound],
            self.retentions,
            list(self.caps),
            list(self.caps.values()),
            self.upper_bound,
        ]
        edges = np.concatenate([self.just_below(marked), self.just_above(marked), *exact])
        edges = np.unique(edges[np.isfinite(edges)])
        for _ in range(10):
            added = self._splits(edges)
            if added.size == 0 or edges.size + added.size > _MOST_EDGES:
                break
            edges = np.union1d(edges, added)
        return edges

    @property
    def clear_edges(self) -> Array:
        """The edges that no atom sits on, where rounding cannot decide a year's side."""
        edges, rounding, atoms = self.edges, self.rounding_at(self.edges), self.curve.atoms
        return np.asarray(edges[atoms.above(edges - rounding) == atoms.above(edges + rounding)])

    @cached_property
    def binned(self) -> BinnedDistribution:
        return BinnedDistribution(self.curve, self.edges[self.edges >= 0])

    @cached_property
    def bins(self) -> Bins:
        """With runs long enough that two alike are as rare as `check_alpha` allows."""
        if self.held is not None:
            return self.held
        above = self.curve.sf(self.edges[self.edges >= 0])
        # No single amount is likelier than the likeliest two neighbouring bins.
        masses = -np.diff(above, append=0.0)
        alike = np.append(masses, 0.0)[1:] + masses
        alike = (float(np.nanmax(alike)) + self.numerical_error) / max(self.prob_positive, 1e-300)
        if not 0 < alike < 1:
            return Bins(self.edges)
        run = math.ceil(math.log(self.years**2 / self.check_alpha) / -math.log(alike))
        marked = min(_MARKS / (self.years * self.prob_positive), 1.0)
        return Bins(self.edges, run, marked) if run <= _LONGEST_RUN else Bins(self.edges)

    @cached_property
    def numerical_error(self) -> float:
        """The exact side's largest error in probability."""
        return float(self.curve.error(self.edges).max())

    @cached_property
    def widest_bin(self) -> float:
        """The most probability between two edges, atoms aside: a difference can hide there."""
        between = -np.diff(self.curve.sf(self.edges) - self.curve.atoms.above(self.edges))
        return float(between.max(initial=0.0))

    def moment_beyond(self, centre: float, order: int, top: float) -> float:
        """A rough figure for what totals above `top` add to a moment.

        They come from single large claims or heavy-tailed counts. Other causes, such as an
        uncertain scale, are allowed for by continuing the computed tail as a power.
        """
        if top >= self.curve.support[1]:
            return 0.0
        at = np.array([top])
        passing = float(self.curve.sf(at)[0] + self.curve.error(at)[0])
        amounts = np.geomspace(max(top, 1e-300), 1e300, 6000)
        total = self.solver.tail_proxy()[1]
        above = total.claims_above(amounts) + large_counts_above(total, amounts)
        heights = np.exp(
            np.log(order * amounts)
            + xlogy(order - 1, np.abs(amounts - centre))
            + np.fmax(np.log(above), self._log_power_tail(amounts))
        )
        if heights[-1] > 1e-3 * heights.max():
            return math.inf
        passed = passing * np.abs(np.float64(top - centre)) ** order
        return float(np.trapezoid(heights, np.log(amounts)) + passed)

    def _log_power_tail(self, amounts: Array) -> Array:
        """log P(S > x) if it went on falling as in the last two decades that are promised."""
        chances = self.prob_positive * PROMISED_TO * np.array([100, 1])
        low, high = self.curve.inverse(chances, upper=True)
        if not 0 < low < high:
            return np.full(amounts.size, -math.inf)
        decades = 2 * np.maximum(np.log(amounts / high), 0.0) / np.log(high / low)
        return np.asarray(np.log(chances[1]) - decades * math.log(10))

    def _splits(self, edges: Array) -> Array:
        above = np.nan_to_num(self.curve.sf(edges))
        masses = -np.diff(above)
        tail = np.minimum(above[1:], 1 - above[:-1]) + masses / 8
        wanted = np.minimum(np.clip(self.band / 4, 2.0**-14, _WIDEST_BIN), 0.05 * tail)
        for level in self.levels:
            error = math.sqrt(level * (1 - level) / self.years)
            near = (above[1:] < 1 - level + 6 * error) & (above[:-1] > 1 - level - 6 * error)
            wanted[near] = np.minimum(wanted[near], error / 6)
        wanted = np.maximum(
            wanted, np.where(above[1:] > 0.5, 0.1 / self.years, 1e-14 * self.prob_positive)
        )
        left, right = edges[:-1], edges[1:]
        split = (masses > wanted) & (right - left > 16 * self.rounding_at(right)) & (left > 0)
        pieces = np.minimum(np.ceil(masses[split] / wanted[split]), 16).astype(np.int64)
        cell = np.repeat(np.flatnonzero(split), pieces - 1)
        starts = np.repeat(np.cumsum(pieces - 1) - (pieces - 1), pieces - 1)
        share = (np.arange(cell.size) - starts + 1) / np.repeat(pieces, pieces - 1)
        left, right = left[cell], right[cell]
        by_ratio = np.exp(np.log(left) * (1 - share) + np.log(right) * share)
        return np.asarray(np.where(right > 2 * left, by_ratio, left + share * (right - left)))


def priced_views(solution: Solution, names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Of views that are the same by construction, those with prices of their own, and which."""
    found: dict[tuple[str, ...], tuple[str, tuple[str, ...]]] = {}
    for name in names:
        quantities = prices_of(solution.model, name)
        if quantities and covers(solution, name, "premium"):
            # A total of one part has that part's prices, and so has the net of no treaty.
            parts = tuple(part.name for part in solution.model.priced_by(name))
            found.setdefault(parts, (name, quantities))
    return dict(found.values())


def prices_of(model: Model, view: str) -> tuple[str, ...]:
    """Those that a report shows: none where the only one would be the view's mean."""
    parts = model.priced_by(view)
    known = [quantity for quantity in PRICES if not why_unpriced(model, view, quantity)]
    reinstated = view != "net" and any(getattr(p, "reinstatements", None) for p in parts)
    if not parts or not ("premium" in known or reinstated):
        return ()
    return tuple(q for q in known if q != "reinstatement_premium" or charging_layers(parts))
