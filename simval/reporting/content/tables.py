"""A validation's figures, checks and methods as tables of text."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from simval.exact import SIMULATED_ONLY, Route
from simval.numerics.propagation import WithError
from simval.reporting.content.method_names import route_words
from simval.reporting.content.notes import Note, misses, notes_of
from simval.reporting.content.report import Report, ViewReport
from simval.reporting.content.text import (
    DIGITS,
    MISSING,
    Row,
    TextTable,
    digits_for,
    interval,
    number,
    percent,
    return_period,
)
from simval.validation import wording
from simval.validation.check import Check
from simval.validation.evidence import KeyFigure

Key = tuple[str, float | None]

PAST_THE_GRID = "past the grid"
# Begins the label of a row that belongs to the one above it.
SUBROW = "  "
_NAMES = {"sd": "Standard deviation", "quantile": "VaR", "tvar": "TVaR", "cte": "CTE"}

_GAPS = ("distribution", "enclosure", "largest_claim")
_CHANCES = ("sf", "cdf", "pmf", "largest_claim_sf", "attaches", "exhausts", "chance_of_loss")
# An interval around zero this narrow, beside the view's amounts, allows for rounding alone.
_ROUNDING = 1e-9


def label_of(quantity: str, at: float | None) -> str:
    name = _NAMES.get(quantity, quantity.replace("_", " ").capitalize())
    if at is None:
        return name
    if quantity == "stop_loss":
        return f"Stop-loss premium at {number(at)}"
    if quantity == "quantile":
        return f"VaR {percent(at)} ({return_period(at)})"
    return f"{name} {percent(at)}" if quantity in _NAMES else f"{name} at {number(at)}"


def side_by_side(
    title: str, columns: Mapping[str, Mapping[Key, str]], caption: str = ""
) -> TextTable:
    """A column for each view. Retentions differ between views, so their premiums are left out."""
    keys = dict.fromkeys(key for cells in columns.values() for key in cells)
    rows = [
        Row([label_of(*key), *(cells.get(key, MISSING) for cells in columns.values())])
        for key in keys
        if key[0] != "stop_loss"
    ]
    return TextTable(title, ["", *columns], "l" + "n" * len(columns), rows, caption)


def overview(report: Report) -> TextTable:
    """The exact figure of every view, or the simulated one where there is no other."""

    def cell(view: ViewReport, figure: KeyFigure) -> str:
        if view.evidence.route is None and figure.exact is None and figure.simulated is not None:
            return f"~{number(figure.simulated)}"
        return _exact(view, figure, DIGITS)

    columns = {
        view.heading: {(f.quantity, f.at): cell(view, f) for f in view.evidence.figures}
        for view in report.views
    }
    simulated = any(view.evidence.route is None for view in report.views)
    caption = f"Figures marked ~ are {SIMULATED_ONLY}." if simulated else ""
    return side_by_side("Exact figures of the yearly total", columns, caption)


def prices(report: Report) -> TextTable | None:
    """Those of lines and totals, each with the simulated one below it; None if there is none."""
    columns: dict[str, dict[str, tuple[str, str]]] = {}
    tolerance = report.model.grid.tolerance
    for view in (view for view in report.views if not view.evidence.supplement.treaties):
        priced = view.evidence.supplement.prices
        checks = {(c.view, c.quantity): c for c in view.checks if c.against == "simulation"}
        for name, figures in priced.items():
            # Views with the same claims can differ in price, as when a treaty never pays.
            cells = columns.setdefault(view.heading if len(priced) == 1 else name, {})
            for quantity, figure in figures.items():
                label = wording.label_of(quantity, None).capitalize()
                cells[label] = exact_and_simulated(figure, checks.get((name, quantity)), tolerance)
    rows = []
    for label in dict.fromkeys(label for cells in columns.values() for label in cells):
        exact, simulated = zip(
            *(c.get(label, (MISSING, "")) for c in columns.values()), strict=True
        )
        rows += [Row([label, *exact]), Row([SUBROW + "simulated", *simulated], "capped")]
    caption = "Ceded figures are the reinsurers'. Premiums are before any reinstatement premium."
    layout = "l" + "n" * len(columns)
    table = TextTable(
        "Prices", ["", *columns], layout, rows, caption if report.model.treaties else ""
    )
    return table if rows else None


def exact_and_simulated(
    figure: WithError, check: Check | None, tolerance: float, words: Callable[[float], str] = number
) -> tuple[str, str]:
    """The exact one is marked if its check failed, and has its error if that is too large."""
    exact = "not known" if math.isnan(figure.value) else words(figure.value)
    if misses(figure, tolerance):
        exact += f" +/- {words(float(f'{figure.error:.1g}'))}"
    if check is None or check.observed is None:
        return exact, "not testable"
    return ("! " if check.status == "fail" else "") + exact, words(check.observed)


def key_figures(report: Report, view: ViewReport) -> TextTable:
    """A figure that cannot be tested is followed by its capped form, which was."""
    rows = []
    for figure in view.evidence.figures:
        digits = digits_for(figure.interval_low, figure.interval_high)
        absent = MISSING if report.is_of_table else "not testable"
        cells = [
            label_of(figure.quantity, figure.at),
            _exact(view, figure, digits),
            _estimated_error(figure),
            interval(figure.bound_low, figure.bound_high, digits),
            absent if figure.simulated is None else number(figure.simulated, digits),
            _accepted(figure.interval_low, figure.interval_high, digits, view.scale),
        ]
        rows.append(Row(cells, "fail" if has_failed(view, figure) else ""))
        if (check := view.capped(figure.quantity, figure.at)) and figure.quantity != "skewness":
            digits = digits_for(check.low, check.high)
            cells = [
                f"with totals capped at {number(check.cap)}",
                number(check.exact, digits),
                MISSING,
                MISSING,
                number(check.observed, digits),
                interval(check.low, check.high, digits),
            ]
            rows.append(Row(cells, "capped-fail" if check.status == "fail" else "capped"))
    exact = "Exact" if report.result.solution.grid.span is None else "Exact (lattice)"
    bounds = "Proven bounds" if view.has_proven_bounds else "Estimated bounds"
    headings = ["", exact, "Error", bounds, report.other_side.capitalize(), "Interval"]
    if all(row.cells[-1] == MISSING for row in rows):
        return TextTable("", headings[:-1], "lnnnn", [Row(r.cells[:-1], r.status) for r in rows])
    return TextTable("", headings, "lnnnnn", rows)


def _estimated_error(figure: KeyFigure) -> str:
    if figure.exact is None or figure.error is None or not math.isfinite(figure.exact):
        return MISSING
    scale = 1 + abs(figure.exact) if figure.quantity == "skewness" else abs(figure.exact)
    if figure.error <= _ROUNDING * scale:
        return "rounding"
    return number(float(f"{figure.error:.2g}"), 2)


def _accepted(low: float | None, high: float | None, digits: int, scale: float) -> str:
    if low == 0 and high is not None and high < _ROUNDING * scale:
        return "0"
    return interval(low, high, digits)


def _exact(view: ViewReport, figure: KeyFigure, digits: int) -> str:
    route = view.evidence.route
    if figure.exact is None and route is not None and route.carried > 0:
        return PAST_THE_GRID
    return number(figure.exact, digits)


def has_failed(view: ViewReport, figure: KeyFigure) -> bool:
    quantities = ("sd", "variance") if figure.quantity == "sd" else (figure.quantity,)
    return any(
        check.status == "fail" and check.quantity in quantities and check.at == figure.at
        for check in view.checks
        if check.cap is None
    )


def note_tables(report: Report, view: ViewReport) -> Iterator[TextTable]:
    """A table for each section. Prices and the figures by layer are shown with the results."""
    sections: dict[str, list[Note]] = {}
    for note in notes_of(report, view, with_results=False):
        sections.setdefault(note.section, []).append(note)
    for section, members in sections.items():
        columns = [("", "l", [note.label for note in members])]
        columns.append(("Value", "n", [number(note.value) for note in members]))
        if any(note.exact is not None for note in members):
            columns.append(("Exact", "n", [number(note.exact) for note in members]))
            columns.append(("Error", "n", [_error(note) for note in members]))
        if any(note.remark for note in members):
            columns.append(("Remark", "t", [note.remark for note in members]))
        headings, layout, cells = zip(*columns, strict=True)
        rows = [Row(row) for row in zip(*cells, strict=True)]
        yield TextTable(section[:1].upper() + section[1:], headings, "".join(layout), rows)


def _error(note: Note) -> str:
    if note.exact is None or not math.isfinite(note.value - note.exact):
        return MISSING
    error = note.value - note.exact
    if abs(error) <= _ROUNDING * abs(note.exact):
        return "0"
    size = percent(error / abs(note.exact), 2) if note.exact else number(error, 2)
    return f"+{size}" if error > 0 else size


def check_tables(report: Report, checks: Sequence[Check]) -> Iterator[TextTable]:
    """A table for each thing that the exact side was set against."""
    kinds = {
        "simulation": (f"Against the {report.other_side} years", report.other_side.capitalize()),
        "asymptotic": ("Against rare-event estimates (asymptotic intervals)", "Estimated"),
        "outside": ("Against the audited table", "Audited"),
        "exact": ("Against a second exact calculation", "Second"),
        "expected": ("Against figures that the model file expects", "Expected"),
    }
    several = len({check.view for check in checks}) > 1
    of_kind = [("asymptotic" if c.is_asymptotic else c.against, c) for c in checks]
    for kind in sorted({kind for kind, _ in of_kind}, key=list(kinds).index):
        title, other = kinds[kind]
        rows = [
            _check_row(check, several and check.is_by_name)
            for its_kind, check in of_kind
            if its_kind == kind
        ]
        headings = ["Figure", "Exact", other, "Accepted", "Detectable", "Result", "Method"]
        caption = ""
        if kind == "expected" and report.result.solution.grid.span is not None:
            caption = "Other than moments, these are figures of the lattice model."
        elif kind == "asymptotic":
            caption = "These intervals hold as the number of draws grows, and are not guaranteed."
        yield TextTable(title, headings, "tnnnnlt", rows, caption)


def _check_row(check: Check, named: bool) -> Row:
    digits = digits_for(check.low, check.high)
    exact, observed = number(check.exact, digits), number(check.observed, digits)
    accepted = interval(check.low, check.high, digits)
    label = f"{check.view}: {wording.check_label(check)}" if named else wording.check_label(check)
    if check.quantity in _GAPS and check.observed is not None and check.low is not None:
        # A gap cannot be negative, so its interval reads better as an allowance.
        label, observed = f"{label}: gap", number(check.observed, 3)
        accepted = f"gap up to {number(check.observed - check.low, 3)}"
    elif check.quantity in _CHANCES and check.against == "simulation":
        exact, observed = number(check.exact, 4), number(check.observed, 4)
        accepted = interval(check.low, check.high, 4)
    elif check.against != "simulation" and number(check.low, digits) == number(check.high, digits):
        # The ends of a tight interval print alike, which would hide what was allowed.
        width = (check.high or 0.0) - (check.low or 0.0)
        accepted = f"within {number(width / 2, 2)}" if 0 < width < math.inf else accepted
    if check.status == "not testable":
        method = check.why_untested
    else:
        method = "; ".join(filter(None, [check.method, check.note]))
    cells = [label, exact, observed, accepted, number(check.detectable, 2), check.status, method]
    return Row(cells, check.status)


def methods(routes: Iterable[tuple[str, Route | None, float]]) -> TextTable:
    """From each view's heading, route and the tolerance that it reached."""
    rows = []
    for heading, route, reached in routes:
        if route is None:
            rows.append(Row([heading, SIMULATED_ONLY, *[MISSING] * 5]))
            continue
        cells = [
            heading,
            route_words(route),
            number(route.span, 3),
            f"{route.points:,}" if route.points else MISSING,
            number(route.reach) if math.isfinite(route.reach) else MISSING,
            number(route.carried, 2),
            number(reached, 2),
        ]
        rows.append(Row(cells))
    return TextTable(
        "Exact side",
        ["View", "Method", "Finest span", "Points", "Grid ends", "Mass beyond", "Error"],
        "ttnnnnn",
        rows,
        "Error is the largest estimated relative error of a tail probability, out to the 99.99% "
        "level of the years with a payment.",
    )


def in_parts(table: TextTable, most_columns: int) -> Iterator[TextTable]:
    """A wide table as several, each of which repeats the first column."""
    starts = range(1, len(table.layout), most_columns)
    for start in starts:
        kept = [0, *range(start, min(start + most_columns, len(table.layout)))]
        yield TextTable(
            table.title if start == starts[0] else "",
            [table.headings[index] for index in kept],
            "".join(table.layout[index] for index in kept),
            [Row([row.cells[index] for index in kept], row.status) for row in table.rows],
            table.caption if start == starts[-1] else "",
        )
