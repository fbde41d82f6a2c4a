"""Repeating a recorded run, and naming what has changed."""

import json
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from simval.errors import ModelError, located
from simval.files import build, load
from simval.files.contents import MEGABYTE, decode, in_file, read_bytes
from simval.model import Model
from simval.reporting.differences import changed_figures, changed_inputs, changed_model
from simval.reporting.document import FORMAT, document_of
from simval.reporting.provenance import is_complete
from simval.reporting.report import Report
from simval.validation import Validation

_MOST_BYTES = 512 * MEGABYTE
_DAMAGED = "is not a whole simval report; name a report.json that simval run wrote"


class Recorded(NamedTuple):
    """A report, and the model with which to repeat it: from `model_file`, or else its own."""

    document: dict[str, Any]
    model: Model
    model_file: Path | None


class Verification(NamedTuple):
    inputs: list[str]
    figures: list[str]
    remarks: list[str]


def read_report(path: Path) -> dict[str, Any]:
    with in_file(path):
        text = decode(read_bytes(path, _MOST_BYTES))[0]
        try:
            document: dict[str, Any] = json.loads(text)
            version = document["format"]
            if not version > FORMAT:
                _check_layout(document)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise ModelError(_DAMAGED) from None
        if version > FORMAT:
            raise ModelError(
                f"format: this simval reads format {FORMAT}, and the report has the later format "
                f"{version}; upgrade simval"
            )
    return document


def recorded_run(path: Path, model_file: Path | None = None) -> Recorded:
    document = read_report(path)
    provenance = document["provenance"]
    if document["kind"] != "run":
        raise ModelError(f"{path}: is the report of an audit; repeat it with simval audit")
    model_file = model_file or _found(path, provenance["model_file"])
    model = None if model_file is None else load(model_file)
    with in_file(path):
        if model is None and not is_complete(provenance["model"]):
            raise ModelError(
                f"its model file {provenance['model_file']} was not found, and the report holds "
                "only a hash of the data; name the file with --model"
            )
        with located("provenance"):
            model = model or build(provenance["model"], path.parent)
            simulation = model.simulation.replace(
                years=provenance["years"], seed=provenance["seed"]
            )
            checks = model.checks.replace(alpha=provenance["alpha"])
    return Recorded(document, model.replace(simulation=simulation, checks=checks), model_file)


def compare(recorded: Recorded, result: Validation) -> Verification:
    before = recorded.document["provenance"]
    fresh = document_of(Report(result), before["model_file"])
    now = fresh["provenance"]
    inputs = list(changed_model(before["model"], now["model"]))
    remarks = [
        f"The report was made with {name} {version}, and this is {now['versions'][name]}."
        for name, version in before["versions"].items()
        if now["versions"].get(name, version) != version
    ]
    if recorded.model_file is not None:
        inputs[:0] = changed_inputs(before["inputs"], now["inputs"]) if before["inputs"] else ()
    elif before["inputs"]:
        remarks.append(
            f"{before['inputs'][0]['path']} was not found, so no input file was checked, and the "
            "model recorded in the report was used. Name the model file with --model."
        )
    return Verification(inputs, list(changed_figures(recorded.document, fresh)), remarks)


def _found(report: Path, recorded: str | None) -> Path | None:
    """Where the report says, or else beside the report."""
    if recorded is None:
        return None
    folder = report.resolve().parent
    candidates = (folder / recorded, folder / PurePosixPath(recorded).name)
    try:
        return next((file for file in candidates if file.is_file()), None)
    except OSError:
        return None


def _check_layout(document: dict[str, Any]) -> None:
    """Touch all that is read later, so that a damaged report is refused before a long run."""
    provenance = document["provenance"]
    kinds = {"model": dict, "versions": dict, "alpha": float, "years": int, "seed": int}
    if document["kind"] != "run":
        return
    wrong = any(not isinstance(provenance[key], kind) for key, kind in kinds.items())
    if (
        wrong
        or document["format"] != FORMAT
        or not isinstance(provenance["model_file"], str | None)
    ):
        raise TypeError
    list(changed_inputs(provenance["inputs"], provenance["inputs"]))
    list(changed_figures(document, document))
