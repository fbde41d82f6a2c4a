"""The tables with a row for each treaty."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from simval.exact import Solution
from simval.model.programme import stages
from simval.model.treaty import Treaty
from simval.numerics.propagation import WithError
from simval.reporting.content.report import Report
from simval.reporting.content.tables import SUBROW, exact_and_simulated
from simval.reporting.content.text import MISSING, Row, TextTable, number, percent
from simval.validation.check import Check
from simval.validation.supplement import ON_LINE, layer_figures, placed_limit

_BY_LAYER = {
    "mean": "Expected loss",
    "loss_on_line": "Loss on line",
    "premium": "Premium",
    "rate_on_line": "Rate on line",
    "attaches": "Chance of attaching",
    "exhausts": "Chance of exhausting",
}
_PRICES = {
    "pure_premium": "Pure premium",
    "reinstatement_premium": "Reinstatement premium",
    "expected_profit": "Expected profit",
    "chance_of_loss": "Chance of loss",
}
_OF_LAYERS = (
    "Amounts are for the placed share, and figures on line are per unit of share x limit. A treaty "
    "exhausts when it reaches its annual limit."
)
_OF_PRICES = "These are the reinsurer's. Premiums are before the expected reinstatement premium."
_SHARE_DIGITS = 4


class _Entry(NamedTuple):
    """A treaty's figures and their checks against simulation, both by quantity."""

    treaty: Treaty
    figures: Mapping[str, WithError]
    checks: Mapping[str, Check]


def treaty_tables(report: Report) -> list[TextTable]:
    """Each exact figure with the simulated one below it."""
    entries = {}
    for view in report.all_views:
        supplement = view.evidence.supplement
        checks = {c.quantity: c for c in view.checks if c.against == "simulation" and c.cap is None}
        # The only treaty's prices are under its other name, ceded.
        prices = {k: v for own in supplement.prices.values() for k, v in own.items()}
        for name, use in supplement.treaties.items():
            entries[name] = {**prices, **use.figures}, checks
    solution = report.result.solution
    found = [_Entry(t, *entries[t.name]) for t in _in_order(solution) if t.name in entries]
    return [
        *_table("By layer", _BY_LAYER, found, solution, _OF_LAYERS),
        *_table("Prices by layer", _PRICES, found, solution, _OF_PRICES),
    ]


def exact_treaty_tables(solution: Solution) -> list[TextTable]:
    found = [_Entry(t, layer_figures(solution, t), {}) for t in _in_order(solution)]
    return [*_table("By layer", _BY_LAYER, found, solution, _OF_LAYERS, simulated=False)]


def _in_order(solution: Solution) -> list[Treaty]:
    return [t for stage in stages(solution.model.treaties) for t in stage if t.name in solution]


def _table(
    title: str, headings: Mapping[str, str], entries: Sequence[_Entry], solution: Solution,
    caption: str, simulated: bool = True,
) -> Iterator[TextTable]:  # fmt: skip
    """It has no row or column that is empty, and is left out if all are."""
    shown = [quantity for quantity in headings if any(quantity in e.figures for e in entries)]
    rows = []
    for entry in (entry for entry in entries if entry.figures.keys() & shown):
        cells = [_cells(entry, quantity, solution.grid.tolerance) for quantity in shown]
        rows.append(Row([entry.treaty.name, *(exact for exact, _ in cells)]))
        if simulated:
            rows.append(Row([SUBROW + "simulated", *(other for _, other in cells)], "capped"))
    if solution.grid.span is not None:
        caption += " All are of the model as written, not of the lattice model."
    if rows:
        yield TextTable(
            title, ["", *map(headings.__getitem__, shown)], "t" + "n" * len(shown), rows, caption
        )


def _cells(entry: _Entry, quantity: str, tolerance: float) -> tuple[str, str]:
    """A figure on line is a checked amount over a term of the contract, so it shares that check."""
    if quantity not in entry.figures:
        return MISSING, ""
    checked = ON_LINE.get(quantity, quantity)

    def words(value: float) -> str:
        if quantity in ON_LINE:
            return percent(value / (placed_limit(entry.treaty) or 1.0), _SHARE_DIGITS)
        return (
            number(value, _SHARE_DIGITS) if quantity in ("attaches", "exhausts") else number(value)
        )

    exact, simulated = exact_and_simulated(
        entry.figures[checked], entry.checks.get(checked), tolerance, words
    )
    is_quoted = checked == "premium" and entry.treaty.premium is not None
    return exact, "quoted" if is_quoted else simulated
