"""simval run"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simval.cli.consoles import console
from simval.cli.options import Seed, Tables, Workers, Years
from simval.cli.outcome import Exit, exit_for, explained, worst
from simval.cli.progress import progress

if TYPE_CHECKING:
    from simval.reporting.report import Report

_INDEX = "index.html"
_MOST_REASONS = 3


def run(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL", help="Model files (TOML).")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the report. Default: reports/<file stem>."),
    ] = None,
    years: Years = None,
    seed: Seed = None,
    workers: Workers = None,
    tables: Tables = None,
) -> Exit:
    """Solve, simulate, check, and write the report.

    Several models get a folder each, under an index page, and the exit code of the worst.
    """
    settings = {"years": years, "seed": seed, "workers": workers}
    if len(models) > 1:
        return _run_several(models, out or Path("reports"), settings, tables or [])
    folder = out or Path("reports", *folder_names(models))
    return exit_for(_run_one(models[0], folder, settings, tables or []).result.verdict)


def folder_names(models: Sequence[Path]) -> Iterator[str]:
    """The files' stems, numbered where they collide, even on a disk that ignores case."""
    stems = [model.stem.rstrip(". ") or "model" for model in models]
    reserved, taken = {stem.casefold() for stem in stems}, {_INDEX}
    for stem in stems:
        name, copy = stem, 1
        while name.casefold() in (taken if copy == 1 else taken | reserved):
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.casefold())
        yield name


def _run_one(
    file: Path, folder: Path, settings: dict[str, int | None], tables: Sequence[str]
) -> "Report":
    from simval.files import load
    from simval.files.contents import in_file
    from simval.reporting.output import check_writable
    from simval.reporting.report import Report
    from simval.reporting.terminal import show_report
    from simval.reporting.writing import file_names, write_report
    from simval.validation import validate

    model = load(file)
    check_writable(folder, file_names(tables))
    with in_file(file), progress(model) as update:
        result = validate(
            model,
            years=settings["years"],
            seed=settings["seed"],
            workers=settings["workers"],
            progress=update,
        )
    report = Report(result)
    show_report(console(), report, write_report(result, folder, tables=tables, model_file=file))
    return report


def _run_several(
    files: Sequence[Path], out: Path, settings: dict[str, int | None], tables: Sequence[str]
) -> Exit:
    from simval.reporting.findings import tally
    from simval.reporting.output import check_writable, write_files
    from simval.reporting.page import Entry, index_page
    from simval.reporting.report import title_of
    from simval.reporting.terminal import show_files, show_index

    check_writable(out, [_INDEX])
    entries, codes = [], []
    for file, name in zip(files, folder_names(files), strict=True):
        shown = file.name if file.is_absolute() else file.as_posix()
        try:
            report = _run_one(file, out / name, settings, tables)
        except Exception as error:
            code, message = explained(error)
            outcome = "refused" if code is Exit.BAD_INPUT else "failed"
            entries.append(Entry(shown, outcome, [message.removeprefix(f"{file}: ")]))
        else:
            verdict, reasons = report.result.verdict, report.result.reasons
            code, remarks = exit_for(verdict), [*reasons[:_MOST_REASONS], tally(report)]
            entries.append(Entry(shown, verdict, remarks, title_of(report.model), name))
        codes.append(code)
        console().print()
    written = write_files(out, {_INDEX: index_page(entries).encode()})
    show_index(console(), entries)
    show_files(console(), written)
    return worst(codes)
