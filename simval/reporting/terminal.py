"""Summaries for the terminal. All text goes through Text, so none of it is read as markup."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text
from rich.tree import Tree

from simval.exact import Solution, Solvers
from simval.reporting.content import findings, one_side, tables, treaties
from simval.reporting.content.index import Entry
from simval.reporting.content.plans import TextTree, plan_trees
from simval.reporting.content.report import Report, ViewReport, title_of
from simval.reporting.content.text import (
    MISSING,
    Row,
    TextTable,
    counted,
    number,
    percent,
    printable,
)
from simval.reporting.verify.verification import Verification
from simval.simulation import Sample
from simval.validation.check import Check

STYLES = {"agree": "bold green", "disagree": "bold red", "inconclusive": "bold yellow"}
_MOST_LISTED = 8
_PLAIN = str.maketrans({"\u2264": "<=", MISSING: "-"})
_GAP = "  "
_CAPPED = tables.SUBROW + "capped"


def show_report(console: Console, report: Report, files: Sequence[Path] = ()) -> None:
    verdict = report.result.verdict
    console.print(_text(title_of(report.model), "bold"))
    word = _text(f"Verdict: {verdict}.", STYLES[verdict])
    _show_sentence(console, Text.assemble(word, " ", _text(findings.verdict_sentence(report))))
    show_list(console, "", report.result.reasons)
    _show_sentence(console, _text(findings.tally(report)))
    show_list(console, "What the evidence points to", findings.diagnoses(report))
    if report.audit is not None:
        show_list(console, "What was audited", [findings.audited(report.audit)])
    if report.views:
        _show_comparison(console, report)
    for sentence in findings.idle_views(report):
        _show_sentence(console, _text(sentence), _GAP)
    _show_by_layer(console, treaties.treaty_tables(report))
    if prices := tables.prices(report):
        show_table(console, prices)
    if report.views:
        show_table(console, findings.detectable_errors(report))
    show_list(console, "Before using the figures", findings.cautions(report))
    show_list(console, "Not testable", findings.not_testable(report))
    show_files(console, files)


def show_side(console: Console, side: Solution | Sample) -> None:
    table, remarks = one_side.summary(side)
    console.print(_text(title_of(side.model), "bold"))
    if table.rows:
        show_table(console, table)
    if isinstance(side, Solution):
        _show_by_layer(console, treaties.exact_treaty_tables(side))
    show_list(console, "Notes", remarks, most=len(remarks))


def show_plans(console: Console, solvers: Solvers, views: Sequence[str]) -> None:
    def tree(branch: TextTree, style: str = "") -> Tree:
        node = Tree(_text(branch.text, style))
        node.children = [tree(below) for below in branch.below]
        return node

    branches = plan_trees(solvers, views)
    console.print(_text(title_of(solvers.model), "bold"))
    for branch in branches:
        console.print()
        console.print(tree(branch, "bold"))


def show_verification(console: Console, report: Report, verification: Verification) -> None:
    inputs, figures, remarks = verification
    console.print(_text(title_of(report.model), "bold"))
    repeat = f"A repeat of {counted(report.years or 0, 'year')} with seed {report.seed}"
    if report.audit is not None:
        repeat = f"A repeat of the audit of {report.audit.source.path}"
    if inputs or figures:
        word = _text("Changed.", STYLES["disagree"])
        found = "different figures" if figures else "the same figures, but an input has changed"
    else:
        word = _text("Confirmed.", STYLES["agree"])
        found = "the recorded figures"
    sentence = f"{repeat} gives {found}. Its verdict is {report.result.verdict}."
    sentence = " ".join([sentence, *findings.coverage(report)])
    _show_sentence(console, Text.assemble(word, " ", _text(sentence)))
    show_list(console, "Changed inputs", inputs, most=20)
    show_list(console, "Changed figures", figures, most=20)
    show_list(console, "Notes", remarks)


def show_index(console: Console, entries: Sequence[Entry]) -> None:
    console.print(_text(counted(len(entries), "model"), "bold"))
    for entry in entries:
        outcome = _text(f"  {entry.outcome:<14}", STYLES.get(entry.outcome, "bold"))
        only = f" (only {', '.join(entry.views)})" if entry.views else ""
        console.print(outcome, _text(entry.model_file + only), sep="", soft_wrap=True)


def show_files(console: Console, files: Iterable[Path]) -> None:
    for index, file in enumerate(files):
        console.print("" if index else "\n", _text(f"Wrote {file}"), sep="", soft_wrap=True)


def show_list(console: Console, title: str, items: Sequence[str], most: int = _MOST_LISTED) -> None:
    if items and title:
        console.print("\n", _text(title, "bold"), sep="")
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    for item in (*items[:most], *rest):
        _show_sentence(console, _text(item), "  - ")


def show_table(console: Console, table: TextTable, groups: Sequence[str] = ()) -> None:
    """Each of `groups` heads an equal run of columns. Those that do not fit go on below."""
    together = (len(table.headings) - 1) // len(groups) if groups else 1
    rows = [[*map(_plain, row)] for row in (table.headings, *(row.cells for row in table.rows))]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    runs = []
    for index, start in enumerate(range(1, len(widths), together)):
        own = slice(start, start + together)
        lines = [_GAP.join(map(_flush_right, row[own], widths[own])) for row in rows]
        runs.append(_padded([_plain(groups[index]), *lines] if groups else lines, _flush_right))
    above = [""] if groups else []
    labels = _padded(above + [row[0] for row in rows], _flush_left)
    console.print("\n", _text(table.title, "bold"), sep="")
    while runs:
        part = [labels, runs.pop(0)]
        while runs and sum(cell_len(run[0] + _GAP) for run in (*part, runs[0])) <= console.width:
            part.append(runs.pop(0))
        # A row that is blank for these columns says nothing.
        filled = (cells for cells in zip(*part, strict=True) if "".join(cells[1:]).strip())
        lines = [_GAP + _GAP.join(cells).rstrip() for cells in filled]
        lines.insert(len(above) + 1, _GAP + _GAP.join("-" * cell_len(run[0]) for run in part))
        console.print(Text("\n".join(lines) + ("\n" if runs else "")), soft_wrap=True)


def _show_sentence(console: Console, text: Text, bullet: str = "") -> None:
    """In a log it stays on one line, where a search can find it."""
    lines = (
        text.wrap(console, max(console.width - len(bullet), 20)) if console.is_terminal else [text]
    )
    for index, line in enumerate(lines):
        line.rstrip()
        console.print(" " * len(bullet) if index else bullet, line, sep="", soft_wrap=True)


def _show_comparison(console: Console, report: Report) -> None:
    """The mean, the deviation and the upper tail of each view, from both sides."""
    top = sorted(set(report.model.checks.levels))[-3:]
    keys: dict[str, tables.Key] = {"Mean": ("mean", None), "Std dev": ("sd", None)}
    for name, quantity in (("VaR", "quantile"), ("TVaR", "tvar")):
        keys |= {f"{name} {percent(level)}": (quantity, level) for level in top}
    rows, is_capped = [], False
    for label, key in keys.items():
        rows.append(Row([label, *(c for view in report.views for c in _both_sides(view, key))]))
        capped = [view.capped(*key) for view in report.views]
        if any(capped):
            is_capped = True
            rows.append(Row([_CAPPED, *(cell for check in capped for cell in _capped(check))]))
    headings = ["exact", report.other_side] * len(report.views)
    table = TextTable("Yearly total", ["", *headings], "l" + "n" * len(headings), rows)
    show_table(console, table, [view.heading for view in report.views])
    if any(_shows_failure(view, key) for view in report.views for key in keys.values()):
        _show_sentence(console, _text("(!) a check of this figure failed"), _GAP)
    if any(MISSING in row.cells for row in rows):
        _show_sentence(console, _text(f"({MISSING}) not tested or not known"), _GAP)
    if is_capped:
        meaning = "the same figure with yearly totals capped, where it cannot be tested whole"
        _show_sentence(console, _text(f"(capped) {meaning}"), _GAP)


def _show_by_layer(console: Console, found: Iterable[TextTable]) -> None:
    """With headings on two lines, so that a row fits in 80 columns."""
    for table in found:
        above, _, below = zip(*(words.rpartition(" ") for words in table.headings), strict=True)
        show_table(console, table._replace(headings=below), above[1:])
        _show_sentence(console, _text(table.caption), _GAP)


def _shows_failure(view: ViewReport, key: tables.Key) -> bool:
    shown = (f for f in view.evidence.figures if (f.quantity, f.at) == key)
    capped = view.capped(*key)
    return any(tables.has_failed(view, f) for f in shown) or bool(
        capped and capped.status == "fail"
    )


def _capped(check: Check | None) -> tuple[str, str]:
    if check is None:
        return "", ""
    mark = "! " if check.status == "fail" else ""
    return mark + number(check.exact), number(check.observed)


def _both_sides(view: ViewReport, key: tables.Key) -> tuple[str, str]:
    for figure in view.evidence.figures:
        if (figure.quantity, figure.at) == key:
            mark = "! " if tables.has_failed(view, figure) else ""
            return mark + number(figure.exact), number(figure.simulated)
    return MISSING, MISSING


def _padded(lines: list[str], flush: Callable[[str, int], str]) -> list[str]:
    width = max(map(cell_len, lines))
    return [flush(line, width) for line in lines]


def _flush_left(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _flush_right(text: str, width: int) -> str:
    return " " * (width - cell_len(text)) + text


def _plain(words: str) -> str:
    return printable(words).translate(_PLAIN)


def _text(words: str, style: str = "") -> Text:
    return Text(_plain(words), style)
