import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import simval
from simval.reporting import write_report
from simval.reporting.content.charts import Chart, ChartSeries, TailCurves, tail_charts
from simval.reporting.content.text import number
from simval.reporting.formats.svg import BOTTOM, LEFT, RIGHT, drawing_of

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + " "


def page_of(result, folder):
    return Page(write_report(result, folder)[0].read_text(encoding="utf-8"))


def assert_text_stayed_text(page):
    assert "<b id='title'>R&D</b> [red]Zürich[/red]" in page.text
    assert "<img src=x> {{ 7 * 7 }}" in page.text
    assert "\x1b" not in page.text
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert all(attributes.get("id") != "title" for _, attributes in page.tags)


def test_the_page_is_offline_and_in_an_auditors_order(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert_text_stayed_text(page)
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == ["verdict", "model", "results", "views", "checks", "provenance"]
    links = {attributes["href"] for _, attributes in page.tags if "href" in attributes}
    assert links == {f"#{section}" for section in sections[1:]}
    assert "Excess of loss: 4 in excess of 4, on each claim." in page.text
    assert re.search(r"retention\s+above the cover\s+100%", page.text)
    assert re.search(re.escape(r"_<i>$\xl$") + r"\s+4 xs 4", page.text)
    assert "empirical (300 values from 1 to 10)" in page.text
    assert page.text.count("Difference of distribution functions") == 3


def test_a_disagreement_and_its_limits_come_before_the_model(heavy, tmp_path):
    page = page_of(heavy, tmp_path)
    opening = page.text.partition("1. Model")[0]
    assert "disagree with what the model file expects" in opening
    assert "lattice model" in opening
    assert "past the end of the grid" in opening
    assert "(it is infinite)" in opening
    assert page.text.count("ceded: never pays.") == 1
    assert ("tr", {"class": "fail"}) in page.tags
    points = (attributes.get("points", "") for _, attributes in page.tags)
    assert all(re.fullmatch(r"[\d., ]*", each) for each in points)


def test_notes_convergence_and_views_that_are_simulated_only(simulated_only, tmp_path):
    text = page_of(simulated_only, tmp_path).text
    assert "net: simulated only" in text.partition("1. Model")[0]
    assert "net (simulated only)" in text
    assert re.search(r"normal\s+99\s+100\s+-1%", text)
    assert re.search(r"Prices\s+net \(simulated only\)\s+Premium\s+5\s+simulated\s+not test", text)
    assert "largest gap" in text


def test_an_untestable_figure_is_followed_by_its_capped_form(heavy, tmp_path):
    text = page_of(heavy, tmp_path).text
    capped = heavy.checks.filter(view="gross", quantity="mean").drop_nulls("cap").row(0, named=True)
    cells = ("Mean", "infinite", "not testable", "capped at", number(capped["cap"]))
    assert re.search(r"[^\d]+".join((*cells, number(capped["exact"]))), text)
    assert "TVaR at 2 levels" in text.partition("1. Model")[0]
    assert "Each view" not in text


def test_asymptotic_checks_stand_apart(altered, layered, tmp_path):
    def plain(row):
        return replace(row, method=row.method.removeprefix("asymptotic "), is_asymptotic=False)

    assert "asymptotic" not in page_of(altered(plain), tmp_path).text
    text = page_of(layered, tmp_path).text
    assert "as far as asymptotic intervals hold" in text.partition("1. Model")[0]
    assert text.count("Against rare-event estimates (asymptotic intervals)") == 3
    checks = json.loads((tmp_path / "report.json").read_text())["checks"]
    assert {check["quantity"] for check in checks if check["asymptotic"]} == {"sf"}


def test_a_curve_that_ends_at_a_limit_drops_to_the_axis():
    tail = TailCurves(
        np.array([0, 4.99, 5.01, 9]), np.array([0.8, 0.4, 0, 0]), np.array([3.0, 1, 0, 0])
    )
    chart = tail_charts({"net": tail})[0]
    x, y = chart.visible(chart.series[0].x, chart.series[0].y)
    assert x.tolist() == [0, 4.99, 5.01]
    assert y[-1] < 0.1


def test_an_absurd_audited_year_overflows_no_axis(layered, tmp_path):
    result = simval.audit(layered.model, sample=[3, 11, 20, 1e308] * 50)
    assert "disagree" in page_of(result, tmp_path).text


def test_points_and_ticks_share_their_axes():
    series = ChartSeries("", np.array([0, 50, 100, 100.0]), np.array([1, 1e-2, 1e-4, 0]), "")
    drawing = drawing_of(Chart("", "", "", [series], log_y=True))
    across, up = ({label: place for place, label in a.ticks} for a in (drawing.x, drawing.y))
    assert (across["0"], across["100"]) == (LEFT, RIGHT)
    assert up["1"] < up["0.01"] < up["1e-4"] < BOTTOM
    assert drawing.shapes[0][1].split() == [
        f"{x:.1f},{up[label]:.1f}"
        for x, label in ((LEFT, "1"), ((LEFT + RIGHT) / 2, "0.01"), (RIGHT, "1e-4"))
    ]


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_chromium_shows_and_prints_the_page(folder, tmp_path):
    from matplotlib.image import imread

    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update",
        f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1040,2400", "--dump-dom",
        f"--screenshot={tmp_path / 'page.png'}", f"--print-to-pdf={tmp_path / 'page.pdf'}",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, (folder / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120)
    assert_text_stayed_text(Page(shown.stdout.decode()))
    pixels = (imread(tmp_path / "page.png")[..., :3] * 255).round()

    def area(colour):
        return (pixels == list(bytes.fromhex(colour))).all(axis=-1).sum()

    assert area("eaf6ee") > 50_000, "the verdict's green panel"
    assert area("0072b2") > 100, "an exact curve"
    pages = re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())
    assert 4 <= len(pages) <= 20
