"""The figures and curves of a solution or a sample alone, which have no verdict."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from simval.errors import AccuracyWarning
from simval.exact import SIMULATED_ONLY, Distribution, Route, Solution, solvers_of
from simval.files.shared_events import shared_event_cautions
from simval.model import Checks, Model
from simval.numerics.arrays import Array
from simval.reporting.content import findings
from simval.reporting.content.charts import TailCurves
from simval.reporting.content.report import heading_of, position
from simval.reporting.content.tables import PAST_THE_GRID, Key, side_by_side
from simval.reporting.content.text import TextTable, counted, listed, number
from simval.simulation import Sample

Names = tuple[str, ...]

_RAREST = 1e-6
_POINTS = 300


def distinct_views(side: Solution | Sample) -> tuple[list[Names], list[Names]]:
    """The sets of views that are the same by construction: those that pay, and those that never."""
    if isinstance(side, Solution):
        groups = _grouped(side.model, side.views, solvers_of(side).__getitem__)
        idle = [names for names in groups if solvers_of(side)[names[0]].cumulants.mean == 0]
    else:
        # A layer that no simulated year reached might still pay.
        groups = _grouped(side.model, side.model.views, side.__getitem__)
        idle = [names for names in groups if names == ("ceded",) and not side.model.treaties]
    return [names for names in groups if names not in idle], idle


def summary(side: Solution | Sample) -> tuple[TextTable, list[str]]:
    """Key figures side by side, and the sentences that go with them."""
    paying, idle = distinct_views(side)
    levels = sorted(set(side.model.checks.levels))
    if isinstance(side, Solution):
        title = "Exact figures of the yearly total"
        with _warnings_as_sentences() as warned:
            columns = {heading_of(names): exact_cells(side[names[0]], levels) for names in paying}
        remarks = [] if side.grid.span is None else [findings.lattice_caution(side.grid.span)]
        for view in (side[names[0]] for names in paying):
            remarks += findings.route_cautions(
                view.name, route_of(view), view.estimated_relative_error, side.grid
            )
        remarks += warned
        if others := [view for view in side.model.views if view not in side]:
            remarks.append(f"Left out, as they were not asked for: {listed(others)}.")
    else:
        title = f"Figures of {counted(side.years, 'simulated year')}, seed {side.seed}"
        columns = {heading_of(names): _sample_cells(side[names[0]], levels) for names in paying}
        remarks = [
            "These figures are unchecked and carry sampling error. A sample's moments are finite "
            "even where the model's are not."
        ]
    remarks += shared_event_cautions(side.model)
    return side_by_side(title, columns), [*remarks, *map(findings.never_pays, idle)]


def route_of(distribution: Distribution) -> Route | None:
    """None for a view that is simulated only."""
    return distribution.route if distribution.route.is_solved else None


def exact_cells(distribution: Distribution, levels: Sequence[float] = ()) -> dict[Key, str]:
    levels, solved = levels or Checks().levels, route_of(distribution) is not None
    keys: list[Key] = [("mean", None), ("sd", None), ("skewness", None)]
    keys += [(quantity, level) for quantity in ("quantile", "tvar") for level in levels]
    cells = dict.fromkeys(keys, SIMULATED_ONLY)
    for quantity, level in keys if solved else keys[:1]:
        method = getattr(distribution, quantity)
        value = method() if level is None else method(level)
        if not math.isnan(value) or (solved and level is None):
            cells[quantity, level] = number(value)
        elif solved:
            cells[quantity, level] = PAST_THE_GRID
    return cells


def exact_tail(distribution: Distribution) -> TailCurves:
    # An error too large for the tolerance is still too small to see.
    with _warnings_as_sentences():
        shares = np.append(np.linspace(0.001, 0.999, _POINTS), np.geomspace(_RAREST, 0.1))
        amounts = distribution.quantile(1 - distribution.sf(0.0) * shares)
        amounts = _with_steps(amounts[np.isfinite(amounts)])
        return TailCurves(amounts, distribution.sf(amounts), distribution.stop_loss(amounts))


def sample_tail(totals: Array) -> TailCurves:
    paid = np.sort(totals[totals > 0])
    if paid.size == 0:
        return TailCurves(np.zeros(1), np.zeros(1), np.zeros(1))
    ranks = np.append(np.linspace(1, paid.size, _POINTS), np.geomspace(1, paid.size, _POINTS))
    amounts = _with_steps(paid[paid.size - ranks.round().astype(np.int64)])
    passing = paid.size - np.searchsorted(paid, amounts, side="right")
    sums = np.append(0.0, np.cumsum(paid[::-1]))[passing]
    return TailCurves(amounts, passing / totals.size, (sums - passing * amounts) / totals.size)


def tails(side: Solution | Sample, view: str | None) -> Mapping[str, TailCurves]:
    groups = distinct_views(side)[0] if view is None else [(view,)]
    if isinstance(side, Sample):
        return {heading_of(names): sample_tail(side[names[0]]) for names in groups}
    solved = (names for names in groups if route_of(side[names[0]]) is not None)
    return {heading_of(names): exact_tail(side[names[0]]) for names in solved}


@contextmanager
def _warnings_as_sentences() -> Iterator[list[str]]:
    """Warnings become sentences, which the list holds once the block has ended."""
    sentences: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield sentences
    sentences += (f"{each.message}." for each in caught if each.category is AccuracyWarning)


def _with_steps(amounts: Array) -> Array:
    """With a point just before each amount, so that an atom is drawn as a step."""
    return np.unique(np.concatenate([[0.0], amounts, amounts * (1 - 1e-9)]))


def _grouped(model: Model, views: Names, stored: Callable[[str], object]) -> list[Names]:
    groups: dict[int, Names] = {}
    for name in views:
        groups[id(stored(name))] = (*groups.get(id(stored(name)), ()), name)
    return sorted(groups.values(), key=lambda names: position(model, names))


def _sample_cells(totals: Array, levels: Sequence[float]) -> dict[Key, str]:
    # In units of the largest total, since the cube of a heavy-tailed one can overflow.
    unit = totals.max() or 1.0
    mean = (totals / unit).mean()
    deviations = totals / unit - mean
    sd = math.sqrt(deviations @ deviations / totals.size)
    skewness = (deviations**2 @ deviations) / totals.size / sd**3 if sd else math.nan
    cells: dict[Key, str] = {
        ("mean", None): number(mean * unit),
        ("sd", None): number(sd * unit),
        ("skewness", None): number(skewness),
    }
    # 100 x 0.07 is above 7 in floating point, which must not move the quantile up a year.
    ranks = np.ceil(np.array(levels) * totals.size * (1 - 1e-14)).astype(np.int64) - 1
    quantiles = dict(zip(levels, np.partition(totals, ranks)[ranks], strict=True))
    for level, quantile in quantiles.items():
        cells["quantile", level] = number(quantile)
    for level, quantile in quantiles.items():
        excess = (totals[totals > quantile] - quantile).sum() / totals.size
        cells["tvar", level] = number(quantile + excess / (1 - level))
    return cells
