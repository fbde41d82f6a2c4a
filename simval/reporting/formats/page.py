"""report.html, and the index of several reports."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simval.reporting.content import charts, findings, tables
from simval.reporting.content.index import Entry
from simval.reporting.content.model_words import model_tables
from simval.reporting.content.programme import priorities
from simval.reporting.content.report import Report, title_of
from simval.reporting.content.text import Row, TextTable, number, printable
from simval.reporting.content.treaties import treaty_tables
from simval.reporting.formats.svg import drawing_of
from simval.reporting.formats.towers import tower_drawing


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def report_page(report: Report, provenance: Mapping[str, Any]) -> str:
    routes = (
        (view.heading, view.evidence.route, view.evidence.estimated_relative_error)
        for view in report.views
    )
    return render(
        "report.html",
        report=report,
        title=title_of(report.model),
        provenance=provenance,
        model_tables=model_tables(report.model),
        priorities=list(priorities(report.model)),
        treaty_tables=treaty_tables(report),
        methods=tables.methods(routes),
        settings=_settings(report, provenance),
    )


def index_page(entries: Sequence[Entry]) -> str:
    return render("index.html", entries=entries)


def _settings(report: Report, provenance: Mapping[str, Any]) -> TextTable:
    grid, checks = report.result.solution.grid, report.model.checks
    judged_by = f"alpha {number(checks.alpha)}, resolution {number(checks.resolution)}"
    if report.audit is not None and report.audit.tolerance is not None:
        judged_by = f"tolerance {number(report.audit.tolerance)}"
    asked = dict(provenance["audit"] or {})
    asked |= asked.pop("reading", {})
    rows = {
        "Years": report.years and f"{report.years:,}",
        "Seed": None if report.seed is None else str(report.seed),
        "Checks": judged_by,
        "Audit": ", ".join(f"{key} {value}" for key, value in asked.items()),
        "Grid": ", ".join(f"{key} {value}" for key, value in grid if value is not None),
        "Software": ", ".join(" ".join(pair) for pair in provenance["versions"].items()),
        "Platform": provenance["platform"],
        "Created": provenance["created"].replace("T", " ").replace("Z", " UTC"),
    }
    return TextTable("Settings", (), "lt", [Row([key, text]) for key, text in rows.items() if text])


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("simval.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.globals.update(charts=charts, findings=findings, tables=tables, drawn=drawing_of)
    environment.globals.update(tower_drawing=tower_drawing)
    environment.filters["link"] = lambda name: quote(name, safe="", errors="surrogateescape")
    return environment
