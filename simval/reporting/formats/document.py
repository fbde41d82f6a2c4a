"""report.json, whose layout report.schema.json states."""

import json
import math
from typing import Any

import numpy as np

from simval.reporting.content import findings
from simval.reporting.content.notes import notes_of
from simval.reporting.content.provenance import provenance
from simval.reporting.content.report import Report, ViewReport, title_of
from simval.validation.check import COLUMNS, Check
from simval.validation.result import rows_of
from simval.validation.wording import check_label

FORMAT = 1


def document_of(
    report: Report, model_file: str | None = None, audited_file: str | None = None
) -> dict[str, Any]:
    document: dict[str, Any] = _strict(
        {
            "format": FORMAT,
            "kind": "audit" if report.is_audit else "run",
            "title": title_of(report.model),
            "verdict": report.result.verdict,
            "summary": findings.verdict_sentence(report),
            "reasons": report.result.reasons,
            "diagnoses": [
                each._asdict() for each in (report.audit.diagnoses if report.audit else ())
            ],
            "cautions": findings.cautions(report),
            "not_testable": findings.not_testable(report),
            "views": [_view(report, view) for view in report.all_views],
            "checks": [check_record(check) for check in rows_of(report.result)],
            "provenance": provenance(report, model_file, audited_file),
        }
    )
    return document


def encoded(document: dict[str, Any]) -> bytes:
    """ASCII, so that a reader who assumes any encoding gets the same text."""
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode("ascii")


def check_record(check: Check) -> dict[str, Any]:
    own = {name: getattr(check, name) for name in COLUMNS}
    return {
        "view": check.view,
        "label": check_label(check),
        **own,
        "asymptotic": check.is_asymptotic,
    }


def _view(report: Report, view: ViewReport) -> dict[str, Any]:
    evidence = view.evidence
    return {
        "names": evidence.names,
        "simulated_only": evidence.route is None,
        "never_pays": view.never_pays,
        "route": None if evidence.route is None else evidence.route._asdict(),
        "reached": evidence.estimated_relative_error,
        "band": evidence.band,
        "numerical_error": evidence.numerical_error,
        "lattice_distance": evidence.lattice_distance,
        "figures": [figure._asdict() for figure in evidence.figures],
        "notes": [note._asdict() for note in notes_of(report, view, with_results=True)],
        "convergence": [step._asdict() for step in evidence.convergence],
    }


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN. These words for them read back in Python, R and JavaScript."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value
