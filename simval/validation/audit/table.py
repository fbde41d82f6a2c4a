"""Auditing a table of probabilities: against the lattice model, or the model as written."""

import math
from collections.abc import Sequence

import numpy as np

from simval.exact import Solution
from simval.exact.bounds import Bounds
from simval.exact.curve import Curve
from simval.exact.solution import as_written, problems
from simval.exact.spacing import lattice_amounts
from simval.exact.unsolved import SIMULATED_ONLY, curve_or_unsolved
from simval.model import Grid, Model
from simval.validation.audit.case import Case
from simval.validation.audit.diagnosis import diagnose
from simval.validation.audit.listed import Listed
from simval.validation.audit.request import Request
from simval.validation.audit.result import Findings
from simval.validation.audit.table_checks import (
    BETWEEN_POINTS,
    envelope,
    figure_checks,
    lattice_checks,
    listed_figure,
    mass_checks,
)
from simval.validation.check import Check, amount_text
from simval.validation.evidence import Curves, Evidence, Figure, key_figures
from simval.validation.methods import lattice_distance, method_checks
from simval.validation.plan import Plan
from simval.validation.probabilities import clear_edges
from simval.validation.verdict import Verdict, failure_text

LATTICE_TOLERANCE = 1e-9
FIGURE_TOLERANCE = 1e-3
# A plan spaces its amounts for a number of years. This many make them as close as a table needs.
_AS_FOR_YEARS = 1_000_000
_BOUND_POINTS = 1 << 16
_MOST_POINTS = 1 << 22
_PLOTTED_POINTS = 600
# An amount this near a lattice point, as a share of the span, was rounded for printing.
_NEAR = 0.01


def audit_table(model: Model, request: Request, table: Listed, form: str) -> Findings:
    name, span = request.view, model.grid.span
    tolerance = request.tolerance or (FIGURE_TOLERANCE if span is None else LATTICE_TOLERANCE)
    table = table if span is None else _snapped(table, span)
    solution = Solution(model, _grid(model.grid, table, tolerance))
    plan, curve = _plan(solution, name), _curve(solution, name)
    if SIMULATED_ONLY in (curve.route.method, plan.curve.route.method):
        return _unsolved(solution, name, table, tolerance)

    def checks_against(other: Solution, view: str) -> list[Check]:
        if span is not None:
            return lattice_checks(view, _curve(other, view), table, tolerance)
        return figure_checks(plan if (other, view) == (solution, name) else _plan(other, view),
                             table, tolerance)  # fmt: skip

    rows, remarks = checks_against(solution, name), []
    if span is None and form != "probability" and _failed(rows):
        # Cumulative values may be points on a curve, and not the steps of a lattice.
        smooth = figure_checks(plan, table.as_curve(), tolerance)
        if len(_failed(smooth)) < len(_failed(rows)):
            rows, table = smooth, table.as_curve()
            remarks.append("The values fit better as points on a curve, and were joined by lines.")
    remarks += _remarks(rows, tolerance, span)
    case = Case(
        solution, plan, curve, table, _failed(rows), tolerance,
        lambda other, view: not _failed(checks_against(other, view)),
    )  # fmt: skip
    bounds = Bounds(plan.view, as_written(solution.grid), _BOUND_POINTS)
    rows += method_checks(plan, solution.grid, bounds)
    evidence = Evidence(
        (name,), curve.route, solution[name].reached, tolerance, plan.numerical_error,
        0.0 if span is None else lattice_distance(plan, curve),
        tuple(_figure(each, table, rows) for each in key_figures(plan, curve, bounds, [])),
        _curves(plan, curve, table, tolerance, span is not None),
    )  # fmt: skip
    verdict = _verdict(rows, table, curve)
    return Findings(solution, verdict, rows, evidence, remarks, diagnose(case), tolerance)


def _failed(rows: Sequence[Check]) -> list[Check]:
    return [check for check in rows if check.status == "fail"]


def _snapped(table: Listed, span: float) -> Listed:
    steps = np.clip(np.rint(table.amounts / span), -(2**53), 2**53)
    near = np.abs(table.amounts / span - steps) <= _NEAR
    amounts = np.where(near, lattice_amounts(steps.astype(np.int64), span), table.amounts)
    amounts, index = np.unique(amounts, return_inverse=True)
    return Listed(amounts, np.bincount(index, table.masses).astype(np.float64))


def _grid(grid: Grid, table: Listed, tolerance: float) -> Grid:
    """One that is well inside the tolerance, and no shorter than the table."""
    if grid.span is None:
        return grid.replace(tolerance=min(grid.tolerance, max(tolerance / 10, 1e-6)))
    needed = min(table.amounts[-1] / grid.span + 1, _MOST_POINTS)
    return grid.replace(points=max(grid.points, round(needed))) if grid.points else grid


def _curve(solution: Solution, name: str) -> Curve:
    return curve_or_unsolved(problems(solution).named[name], solution.grid)


def _plan(solution: Solution, name: str) -> Plan:
    view, checks = problems(solution).named[name], solution.model.checks
    curve = curve_or_unsolved(view, as_written(solution.grid))
    return Plan(name, view, curve, checks, _AS_FOR_YEARS, checks.alpha, 1e-290)


def _remarks(rows: Sequence[Check], tolerance: float, span: float | None) -> list[str]:
    if span is not None:
        return [
            f"The model fixes a span of {amount_text(span)}, so every probability is compared "
            f"with that lattice model, to {tolerance:g}.".replace("e-0", "e-")
        ]
    remarks = [f"Figures are compared with the model as written, to {100 * tolerance:.6g}%."]
    between = [check.label for check in rows if check.note == BETWEEN_POINTS]
    if between:
        remarks.append(
            f"The table's step is wider than the tolerance at its {', '.join(between)}. These "
            "pass only when read between its points."
        )
    return remarks


def _verdict(rows: Sequence[Check], table: Listed, curve: Curve) -> Verdict:
    if failed := _failed(rows):
        return Verdict("disagree", tuple(map(_failure_text, failed)))
    name, reasons = rows[0].view, []
    blunt = [
        check.label
        for check in rows
        if check.against == "outside" and check.numerical_error and check.detectable
        if 3 * check.numerical_error > check.detectable
    ]
    if blunt:
        reasons.append(
            f"{name}: the exact side's numerical error is above the tolerance for its "
            f"{', '.join(blunt)}; allow the grid more points, or widen the tolerance."
        )
    if np.isnan(curve.sf(table.amounts[-1:])[0]):
        reasons.append(
            f"{name}: the table goes past {amount_text(curve.route.reach)}, where the exact "
            "side's grid ends; audit a shorter table, with points in the model's grid."
        )
    return Verdict("inconclusive" if reasons else "agree", tuple(reasons))


def _failure_text(check: Check) -> str:
    """With the difference, since it may lie in the last digits."""
    if check.against != "outside" or check.quantity == "distribution" or check.observed is None:
        return failure_text(check)
    start, difference = f"{check.view}: {check.label}", check.observed - check.exact
    if check.quantity == "negative_probability":
        return f"{start} is {check.observed:.3g} in the table, and there should be none."
    apart = f"{difference:+.2g}"
    if check.exact and check.quantity in ("mean", "quantile", "tvar", "stop_loss"):
        apart = f"{100 * difference / check.exact:+,.3g}%"
    exact, listed = amount_text(check.exact), amount_text(check.observed)
    return f"{start} is {exact}, but the table gives {listed} ({apart})."


def _figure(figure: Figure, table: Listed, rows: Sequence[Check]) -> Figure:
    """With the table's own figure, and the interval if one was judged."""
    for check in rows:
        same = (check.against, check.quantity, check.at) == ("outside", figure.quantity, figure.at)
        if same and check.cap is None:
            return figure._replace(
                simulated=check.observed, interval_low=check.low, interval_high=check.high
            )
    listed = listed_figure(table, figure.quantity, figure.at)
    return figure._replace(simulated=listed if math.isfinite(listed) else None)


def _curves(plan: Plan, curve: Curve, table: Listed, tolerance: float, lattice: bool) -> Curves:
    amounts = clear_edges(plan)
    amounts = amounts[(amounts >= 0) & (plan.curve.sf(amounts) >= 1e-7 * plan.paying)]
    above = plan.curve.sf(amounts)
    if amounts.size > _PLOTTED_POINTS:
        length = (above[0] - above) + np.log(above[0] / above) / math.log(1e7)
        kept = np.searchsorted(length, np.linspace(0, length[-1], _PLOTTED_POINTS))
        amounts = amounts[np.unique(np.minimum(kept, amounts.size - 1))]
    exact, room = curve.sf(amounts), curve.error(amounts)
    if not lattice:
        least, most = envelope(plan, table, tolerance, amounts)
        room = np.maximum(most - (1 - exact), (1 - exact) - least)
    listed = table.above(amounts) + (1 - table.mass)
    return Curves(amounts, exact, listed, room, curve.stop_loss(amounts), table.stop_loss(amounts))


def _unsolved(solution: Solution, name: str, table: Listed, tolerance: float) -> Findings:
    """With no exact distribution, only the table's own soundness can be checked."""
    reason = f"{name}: its exact distribution is past the size limit, so nothing can be compared."
    rows = mass_checks(name, table, tolerance, tolerance)
    note = f"not testable: the view is {SIMULATED_ONLY}"
    rows.append(Check(name, "outside", "distribution", None, "not testable", 0, "none", note=note))
    verdict = Verdict("inconclusive", (reason,))
    if failed := _failed(rows):
        verdict = Verdict("disagree", tuple(map(_failure_text, failed)))
    mean = problems(solution).named[name].cumulants.mean
    figure = Figure("mean", None, None if math.isnan(mean) else mean, simulated=table.mean)
    evidence = Evidence((name,), None, math.nan, tolerance, 1.0, 0.0, (figure,), None)
    return Findings(solution, verdict, rows, evidence, (), (), tolerance)
