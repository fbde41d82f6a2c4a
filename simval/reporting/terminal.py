"""Summaries for the terminal. All text goes through Text, so none of it is read as markup."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from simval.exact import Solution
from simval.reporting import findings, one_side, tables
from simval.reporting.page import Entry
from simval.reporting.report import Report, ViewReport, title_of
from simval.reporting.text import MISSING, Row, Table, counted, number, percent, printable
from simval.reporting.verification import Verification
from simval.simulation import Sample

STYLES = {"agree": "bold green", "disagree": "bold red", "inconclusive": "bold yellow"}
_MOST_LISTED = 8
_PLAIN = str.maketrans({"\u2264": "<=", MISSING: "-"})
_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def show_report(console: Console, report: Report, files: Sequence[Path] = ()) -> None:
    verdict = report.result.verdict
    console.print(_text(title_of(report.model), "bold"))
    word = _text(f"Verdict: {verdict}.", STYLES[verdict])
    console.print(Text.assemble(word, " ", _text(findings.verdict_sentence(report))))
    show_list(console, "", report.result.reasons)
    console.print(_text(findings.tally(report)))
    if report.views:
        _show_comparison(console, report)
        detectable = findings.detectable_errors(report)
        show_table(console, detectable._replace(caption=""))
    for sentence in findings.idle_views(report):
        console.print(_text(sentence))
    show_list(console, "Before using the figures", findings.cautions(report))
    show_list(console, "Not testable", findings.not_testable(report))
    show_files(console, files)


def show_side(console: Console, side: Solution | Sample) -> None:
    table, remarks = one_side.summary(side)
    console.print(_text(title_of(side.model), "bold"))
    if table.rows:
        show_table(console, table)
    show_list(console, "Notes", remarks, most=len(remarks))


def show_verification(console: Console, report: Report, verification: Verification) -> None:
    inputs, figures, remarks = verification
    console.print(_text(title_of(report.model), "bold"))
    repeat = f"A repeat of {counted(report.years or 0, 'year')} with seed {report.seed}"
    if inputs or figures:
        word = _text("Changed.", STYLES["disagree"])
        found = "different figures" if figures else "the same figures, but an input has changed"
    else:
        word = _text("Confirmed.", STYLES["agree"])
        found = "the recorded figures"
    sentence = f"{repeat} gives {found}. Its verdict is {report.result.verdict}."
    console.print(Text.assemble(word, " ", _text(sentence)))
    show_list(console, "Changed inputs", inputs, most=20)
    show_list(console, "Changed figures", figures, most=20)
    show_list(console, "Notes", remarks)


def show_index(console: Console, entries: Sequence[Entry]) -> None:
    console.print(_text(counted(len(entries), "model"), "bold"))
    for entry in entries:
        outcome = _text(f"  {entry.outcome:<14}", STYLES.get(entry.outcome, "bold"))
        console.print(outcome, _text(entry.model_file), sep="", soft_wrap=True)


def show_files(console: Console, files: Iterable[Path]) -> None:
    for index, file in enumerate(files):
        console.print("\n" * (index == 0), _text(f"Wrote {file}"), sep="", soft_wrap=True)


def show_list(console: Console, title: str, items: Sequence[str], most: int = _MOST_LISTED) -> None:
    if not items:
        return
    if title:
        console.print("\n", _text(title, "bold"), sep="")
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    for item in (*items[:most], *rest):
        for index, line in enumerate(_text(item).wrap(console, max(console.width - 4, 20))):
            line.rstrip()
            console.print("    " if index else "  - ", line, sep="", soft_wrap=True)


def show_table(console: Console, table: Table, together: int = 1) -> None:
    """Columns that do not fit go on below, `together` at a time: a figure is never cut short."""
    columns = zip(table.headings, *(row.cells for row in table.rows), strict=True)
    widths = [max(map(cell_len, (*heading.split(), *cells))) + 2 for heading, *cells in columns]
    fitting = (console.width - widths[0]) // (max(widths[1:]) * together)
    console.print("\n", _text(table.title, "bold"), sep="")
    for part in tables.in_parts(table, max(fitting, 1) * together):
        grid = Grid(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        for heading, kind in zip(part.headings, part.layout, strict=True):
            lines = Text("\n").join(map(_text, heading.split("\n")))
            grid.add_column(lines, justify="right" if kind == "n" else "left", overflow="fold")
        for row in part.rows:
            grid.add_row(*map(_text, row.cells))
        console.print(Padding(grid, (0, 0, 0, 2), expand=False))


def _show_comparison(console: Console, report: Report) -> None:
    """The mean, the deviation and the upper tail of each view, from both sides."""
    top = sorted(set(report.model.checks.levels))[-3:]
    keys: dict[str, tables.Key] = {"Mean": ("mean", None), "Std dev": ("sd", None)}
    for name, quantity in (("VaR", "quantile"), ("TVaR", "tvar")):
        keys |= {f"{name} {percent(level)}": (quantity, level) for level in top}
    rows = [
        Row([label, *(cell for view in report.views for cell in _both_sides(view, key))])
        for label, key in keys.items()
    ]
    headings = [
        heading
        for view in report.views
        for heading in (f"{printable(view.heading)}\nexact", report.other_side)
    ]
    layout = "l" + "n" * len(headings)
    show_table(console, Table("Yearly total", ["", *headings], layout, rows), together=2)
    if any(cell.endswith("!") for row in rows for cell in row.cells):
        console.print(_text("  ! A check of this figure failed."))


def _both_sides(view: ViewReport, key: tables.Key) -> tuple[str, str]:
    for figure in view.evidence.figures:
        if (figure.quantity, figure.at) == key:
            mark = " !" * tables.has_failed(view, figure)
            return number(figure.exact) + mark, number(figure.simulated)
    return MISSING, MISSING


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words).translate(_PLAIN), style)
