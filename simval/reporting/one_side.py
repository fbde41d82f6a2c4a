"""The figures and curves of a solution or a sample alone, which have no verdict."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simval.exact import Distribution, Solution
from simval.exact.solution import problems
from simval.model import Checks, Model
from simval.numerics.arrays import Array
from simval.reporting import findings
from simval.reporting.charts import Tail
from simval.reporting.report import SIMULATED_ONLY, heading_of, position
from simval.reporting.tables import Key, side_by_side
from simval.reporting.text import Table, counted, number
from simval.simulation import Sample

Names = tuple[str, ...]

_RAREST = 1e-6
_POINTS = 300


def distinct_views(side: Solution | Sample) -> tuple[list[Names], list[Names]]:
    """The sets of views that are the same by construction: those that pay, and those that never."""
    if isinstance(side, Solution):
        groups = _grouped(side.model, problems(side).__getitem__)
        idle = [names for names in groups if side[names[0]].mean() == 0]
    else:
        # A layer that no simulated year reached might still pay.
        groups = _grouped(side.model, side.__getitem__)
        idle = [names for names in groups if names == ("ceded",) and not side.model.treaties]
    return [names for names in groups if names not in idle], idle


def summary(side: Solution | Sample) -> tuple[Table, list[str]]:
    """Key figures side by side, and the sentences that go with them."""
    paying, idle = distinct_views(side)
    levels = sorted(set(side.model.checks.levels))
    if isinstance(side, Solution):
        title = "Exact figures of the yearly total"
        columns = {heading_of(names): exact_cells(side[names[0]], levels) for names in paying}
        remarks = [] if side.grid.span is None else [findings.lattice_caution(side.grid.span)]
        for name, *_ in paying:
            remarks += findings.route_cautions(
                name, side[name].route, side[name].reached, side.grid
            )
    else:
        title = f"Figures of {counted(side.years, 'simulated year')}, seed {side.seed}"
        columns = {heading_of(names): _sample_cells(side[names[0]], levels) for names in paying}
        remarks = [
            "These figures are unchecked and carry sampling error. A sample's moments are finite "
            "even where the model's are not."
        ]
    return side_by_side(title, columns), [*remarks, *map(findings.never_pays, idle)]


def exact_cells(distribution: Distribution, levels: Sequence[float] = ()) -> dict[Key, str]:
    levels = levels or Checks().levels
    cells: dict[Key, str] = {("mean", None): number(distribution.mean())}
    if distribution.route is None:
        keys = [("sd", None), ("skewness", None)]
        return cells | dict.fromkeys(keys, SIMULATED_ONLY)
    cells["sd", None] = number(distribution.sd())
    cells["skewness", None] = number(distribution.skewness())
    for quantity in ("quantile", "tvar"):
        for level, value in zip(levels, distribution.with_error(quantity, levels)[0], strict=True):
            cells[quantity, level] = "past the grid" if math.isnan(value) else number(value)
    return cells


def exact_tail(distribution: Distribution) -> Tail:
    paying = distribution.with_error("sf", 0.0)[0][0]
    chances = paying * np.append(np.linspace(0.001, 0.999, _POINTS), np.geomspace(_RAREST, 1e-1))
    amounts = distribution.with_error("quantile", 1 - chances)[0]
    amounts = _with_steps(amounts[np.isfinite(amounts)])
    return Tail(amounts, *(distribution.with_error(q, amounts)[0] for q in ("sf", "stop_loss")))


def sample_tail(totals: Array) -> Tail:
    paid = np.sort(totals[totals > 0])
    if paid.size == 0:
        return Tail(np.zeros(1), np.zeros(1), np.zeros(1))
    ranks = np.append(np.linspace(1, paid.size, _POINTS), np.geomspace(1, paid.size, _POINTS))
    amounts = _with_steps(paid[paid.size - ranks.round().astype(np.int64)])
    passing = paid.size - np.searchsorted(paid, amounts, side="right")
    sums = np.append(0.0, np.cumsum(paid[::-1]))[passing]
    # Just below the largest total, only rounding is left of the premium.
    excess = np.where(amounts < paid[-1] * (1 - 1e-8), sums - passing * amounts, 0.0)
    return Tail(amounts, passing / totals.size, excess / totals.size)


def tails(side: Solution | Sample, view: str | None) -> Mapping[str, Tail]:
    groups = distinct_views(side)[0] if view is None else [(view,)]
    if isinstance(side, Sample):
        return {heading_of(names): sample_tail(side[names[0]]) for names in groups}
    solved = (names for names in groups if side[names[0]].route is not None)
    return {heading_of(names): exact_tail(side[names[0]]) for names in solved}


def _with_steps(amounts: Array) -> Array:
    """With a point just before each amount, so that an atom is drawn as a step."""
    return np.unique(np.concatenate([[0.0], amounts, amounts * (1 - 1e-9)]))


def _grouped(model: Model, stored: Callable[[str], object]) -> list[Names]:
    groups: dict[int, Names] = {}
    for name in model.views:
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
