"""Repeating a recorded run, and naming what has changed."""

import json
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from simval.errors import ModelError, located
from simval.files import build, load
from simval.files.contents import MEGABYTE, decode, in_file, read_bytes
from simval.model import Model
from simval.reporting.content.provenance import is_complete
from simval.reporting.content.report import Report
from simval.reporting.content.text import counted
from simval.reporting.formats.document import FORMAT, document_of
from simval.reporting.verify.changed_figures import ReportComparison
from simval.reporting.verify.changed_inputs import changed_inputs, changed_model
from simval.reporting.verify.recorded import findings_of
from simval.validation import Validation
from simval.validation.audit.request import Request

_MOST_BYTES = 512 * MEGABYTE
_DAMAGED = "is not a whole simval report; name a report.json that simval wrote"


class Recorded(NamedTuple):
    """A report, and the model with which to repeat it: from `model_file`, or else its own.

    An audit also has its request, and the file to audit again.
    """

    document: dict[str, Any]
    model: Model
    model_file: Path | None
    audit: tuple[Request, Path] | None = None

    @property
    def views(self) -> list[str] | None:
        """Those that were asked for, if not all. One that the model has lost is a change."""
        asked = self.document["provenance"].get("views")
        return asked and ([view for view in asked if view in self.model.views] or asked)


class Verification(NamedTuple):
    """What a repeat found changed, in sentences, and remarks on what it could not compare."""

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


def recorded_run(
    path: Path, model_file: Path | None = None, audited: Path | None = None
) -> Recorded:
    document = read_report(path)
    provenance = document["provenance"]
    with in_file(path):
        audit = _recorded_audit(path, document, audited)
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
            recorded = {key: provenance[key] for key in ("years", "seed")}
            simulation = model.simulation.replace(
                **{key: value for key, value in recorded.items() if value is not None}
            )
            checks = model.checks.replace(alpha=provenance["alpha"])
    model = model.replace(simulation=simulation, checks=checks)
    return Recorded(document, model, model_file, audit)


def _recorded_audit(
    path: Path, document: dict[str, Any], audited: Path | None
) -> tuple[Request, Path] | None:
    provenance = document["provenance"]
    if document["kind"] == "run":
        if audited is not None:
            raise ModelError("is the report of a run, which audited no file; remove --audited")
        return None
    recorded = provenance["audited_file"]
    audited = audited or _found(path, recorded)
    if audited is None:
        lost = f"its audited file {recorded} was not found"
        raise ModelError(
            f"{lost if recorded else 'it audited data in memory'}; name the file with --audited"
        )
    with located("provenance: audit"):
        return Request(**provenance["audit"]), audited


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
    if recorded.audit is not None and before["audited_file"] is None:
        remarks.append("The report audited data in memory, whose hash no file can match.")
    elif recorded.audit is not None:
        inputs[:0] = changed_inputs([before["audited"]], [now["audited"]])
    found = ReportComparison(findings_of(recorded.document), findings_of(fresh), result.solution)
    if recorded.document["verdict"] != result.verdict and not found.changes:
        remarks.append(
            f"The report's verdict is {recorded.document['verdict']}, by the rules of its release."
        )
        remarks += result.reasons
    if found.unrepeated and not found.changes:
        rows = counted(found.unrepeated, "simulated figure or note", "simulated figures or notes")
        remarks.append(f"{rows} could not be compared, as this repeat chose other amounts.")
    return Verification(inputs, found.changes, remarks)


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
    kinds: dict[str, Any] = {"model": dict, "versions": dict, "alpha": float}
    if document["kind"] == "audit":
        kinds |= {"years": int | None, "seed": int | None}
        kinds |= {"audit": dict, "audited_file": str | None}
        list(changed_inputs([provenance["audited"]], [provenance["audited"]]))
    else:
        kinds |= {"years": int, "seed": int}
    wrong = any(not isinstance(provenance[key], kind) for key, kind in kinds.items())
    if (
        wrong
        or document["format"] != FORMAT
        or not isinstance(provenance["model_file"], str | None)
        or not isinstance(provenance.get("views"), list | None)
    ):
        raise TypeError
    list(changed_inputs(provenance["inputs"], provenance["inputs"]))
    findings_of(document)
