import math
from dataclasses import replace

import polars
import pytest

import simval
from simval.reporting import write_report
from simval.reporting.content.report import Report
from simval.reporting.content.treaties import exact_treaty_tables, treaty_tables
from simval.validation import Validation
from simval.validation.result import evidence_of, rows_of
from simval.validation.verdict import Conclusion

# Every claim takes the whole layer, so it pays 0.5 x 4 x min(N, 2) for a Poisson(1) count N.
MEAN = 2 * (2 - 3 / math.e)
LINE = simval.Line(name="book", count=simval.Poisson(mean=1), size=simval.Fixed(value=10))
LAYER = simval.ExcessOfLoss(
    name="xl", attachment=5, limit=4, share=0.5, reinstatements=[1.0], premium=1.5, priority=1
)


@pytest.fixture(scope="module")
def result():
    return simval.validate(simval.Model(lines=[LINE], treaties=[LAYER]), years=20_000, views="xl")


def test_figures_on_line_are_per_unit_of_the_placed_limit(result):
    layers, prices = treaty_tables(Report(result))
    exact, simulated = (row.cells for row in layers.rows)
    assert exact == ["xl", f"{MEAN:.5f}", f"{MEAN / 2:.2%}", "1.5", "75%", "0.6321", "0.2642"]
    mean = result.checks.filter(view="xl", against="simulation", quantity="mean")["observed"].item()
    assert simulated[2:5] == [f"{mean / 2:.2%}", "quoted", "quoted"]
    assert prices.rows[0].cells[2] == f"{1.5 * (1 - 1 / math.e):.6f}"


def test_the_files_hold_them_once(result, tmp_path):
    page = write_report(result, tmp_path, tables="csv")[0].read_text(encoding="utf-8")
    notes = polars.read_csv(tmp_path / "notes.csv").filter(view="xl")
    labels = ("expected loss", "loss on line", "premium", "rate on line")
    found = [notes.filter(label=label)["value"].item() for label in labels]
    assert found == pytest.approx([MEAN, MEAN / 2, 1.5, 0.75])
    results = page.partition('id="checks"')[0].lower()
    assert [results.count(x) for x in (">premium<", ">loss on line<", "it attaches")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("change", "row", "start"),
    [({"status": "fail"}, 0, "! "), ({"status": "not testable", "observed": None}, 1, "not test")],
)
def test_the_loss_on_line_shares_the_means_check(result, change, row, start):
    rows = [replace(c, **change) if c.quantity == "mean" else c for c in rows_of(result)]
    changed = Validation(result.solution, Conclusion("disagree", ()), rows, evidence_of(result))
    cells = treaty_tables(Report(changed))[0].rows[row].cells
    assert [cell.startswith(start) for cell in cells[1:]] == [True, True] + [False] * 4


def test_only_a_limited_layer_or_stop_loss_has_figures_on_line():
    treaties = [
        simval.StopLoss(name="sl", attachment=0, limit=2, share=0.5, loading=0.5, priority=3),
        simval.QuotaShare(name="qs", share=0.5, priority=1),
        simval.ExcessOfLoss(name="top", attachment=4, priority=2),
    ]
    (table,) = exact_treaty_tables(simval.solve(simval.Model(lines=[LINE], treaties=treaties)))
    assert [[row.cells[i] for i in (0, 2, 4, 6)] for row in table.rows] == [
        ["qs", *"\u2013" * 3],
        ["top", *"\u2013" * 3],
        ["sl", "63.21%", "94.82%", "0.6321"],
    ]
