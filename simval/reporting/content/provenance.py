"""What a run was made from: enough to repeat it, and to tell whether an input has changed."""

import hashlib
import json
import os
import platform
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import simval
from simval.files import describe
from simval.model import Model
from simval.model.model import Source
from simval.reporting.content.report import Report
from simval.validation.audit.result import request_of

MOST_INLINE = 200
_LIBRARIES = ("numpy", "scipy", "numba")


def provenance(report: Report, model_file: str | None, audited_file: str | None) -> dict[str, Any]:
    """Without a `model_file` to read them from again, large data stay inline."""
    audit = report.audit
    return {
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "model_file": model_file,
        "inputs": [_file(source) for source in report.model.sources],
        "audited": None if audit is None else _file(audit.source),
        "audited_file": audited_file,
        "audit": None if audit is None else request_of(audit).model_dump(exclude_defaults=True),
        "views": report.result.views if report.is_partial else None,
        "years": report.years,
        "seed": report.seed,
        "alpha": report.model.checks.alpha,
        "versions": {
            "simval": simval.__version__,
            "python": platform.python_version(),
            **{name: __import__(name).__version__ for name in _LIBRARIES},
        },
        "platform": f"{sys.platform} {platform.machine()}",
        "model": resolved(report.model, inline=model_file is None),
    }


def _file(source: Source) -> dict[str, Any]:
    return source.model_dump(exclude={"event_lines"})


def resolved(model: Model, *, inline: bool) -> dict[str, Any]:
    document = describe(model)
    if inline:
        return document
    # The lines and treaties themselves are always listed, however many there are.
    return {
        key: [condensed(item) for item in value] if isinstance(value, list) else condensed(value)
        for key, value in document.items()
    }


def condensed(value: Any) -> Any:
    """Long lists give way to their length and hash."""
    if isinstance(value, dict):
        return {key: condensed(item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if len(value) <= MOST_INLINE:
        return [condensed(item) for item in value]
    return {"omitted": len(value), "sha256": hashlib.sha256(json.dumps(value).encode()).hexdigest()}


def is_complete(value: Any) -> bool:
    """Whether nothing in a recorded model was condensed."""
    if isinstance(value, dict):
        return value.keys() != {"omitted", "sha256"} and all(map(is_complete, value.values()))
    return not isinstance(value, list) or all(map(is_complete, value))


def path_from(folder: Path, file: Path) -> str:
    """The way from a report to an input, which holds when the two are moved together."""
    # Data files are found beside a link, not beside its target, so the name is not resolved.
    target = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return file.name
