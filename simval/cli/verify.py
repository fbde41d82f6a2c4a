"""simval verify"""

from pathlib import Path
from typing import Annotated

import typer

from simval.cli.consoles import console
from simval.cli.options import Workers
from simval.cli.outcome import Exit
from simval.cli.progress import progress


def verify(
    report: Annotated[Path, typer.Argument(metavar="REPORT.json", help="A report, or its folder.")],
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The model file, if it has moved.")
    ] = None,
    audited: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An audit's file, if it has moved.")
    ] = None,
    workers: Workers = None,
) -> Exit:
    """Repeat a recorded run or audit, and confirm its figures.

    Exits with 0 if nothing has changed, whatever the verdict, and with 1 if anything has.
    """
    from simval.files.contents import in_file
    from simval.reporting.content.report import Report
    from simval.reporting.terminal import show_verification
    from simval.reporting.verify.verification import compare, recorded_run
    from simval.validation import Validation, validate
    from simval.validation.audit.run import audit_as

    recorded = recorded_run(report / "report.json" if report.is_dir() else report, model, audited)
    with progress(recorded.model) as update:
        if recorded.audit is not None:
            result: Validation = audit_as(recorded.model, *recorded.audit)
        else:
            with in_file(recorded.model_file or report):
                result = validate(
                    recorded.model,
                    workers=workers,
                    views=recorded.views,
                    progress=update,
                    on_step=update.step,
                )
    verification = compare(recorded, result)
    show_verification(console(), Report(result), verification)
    return Exit.DISAGREE if verification.inputs or verification.figures else Exit.AGREE
