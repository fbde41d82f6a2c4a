import io
import re

import pytest
from rich.console import Console

from simval.reporting.content.report import Report
from simval.reporting.terminal import show_report


def shown(result, width=80):
    console = Console(file=io.StringIO(), width=width, force_terminal=False)
    show_report(console, Report(result))
    return console.file.getvalue()


def test_users_text_is_neither_markup_nor_an_escape_code(layered):
    assert "[red]Zürich[/red] $x^$ ?[31m :smile:" in shown(layered)


def test_views_stand_side_by_side(layered):
    assert re.search(r"Mean +11 +[\d.]+ +3\.6 +[\d.]+ +7\.4 +[\d.]+\n", shown(layered, 100))


def test_a_layer_has_its_row_and_the_simulated_one(layered):
    assert re.search(r"xl\$ +3\.6 +90% +0\.6988\n +simulated +3\.\d+ +[\d.]+% +0\.", shown(layered))


@pytest.mark.parametrize("width", [10, 50])
def test_a_narrow_terminal_cuts_no_figure(layered, width):
    def figures(text):
        return set(re.findall(r"\d[\d,.]*", text))

    assert figures(shown(layered, width)) == figures(shown(layered, 200))


def test_what_limits_the_figures_is_said(heavy, altered, simulated_only):
    text = shown(heavy)
    assert text.isascii()
    for phrase in (
        "Verdict: disagree",
        "P(total <= 0)",
        "past the end of the grid",
        "Not testable",
    ):
        assert phrase in text
    assert "net: the tolerance of 0.0001 was missed" in shown(
        altered(estimated_relative_error=0.002)
    )
    assert "was missed" not in shown(altered(estimated_relative_error=0.00009))
    assert "net (simulated only)" in shown(simulated_only)
