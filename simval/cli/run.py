"""simval run"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from simval.cli.consoles import console
from simval.cli.options import Checkpoint, Scheduler, Seed, Tables, Views, Workers, Years
from simval.cli.outcome import Exit, exit_for, explained, worst
from simval.cli.progress import progress

if TYPE_CHECKING:
    from simval.reporting.content.report import Report

_INDEX = "index.html"
_MOST_REASONS = 3


class _Settings(NamedTuple):
    years: int | None
    seed: int | None
    workers: int | None
    scheduler: str | None
    checkpoint: Path | None
    views: list[str] | None

    def for_one_of_several(self, name: str) -> "_Settings":
        return self._replace(checkpoint=self.checkpoint and self.checkpoint / name)


def run(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL", help="Model files (TOML).")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the report. Default: reports/<file stem>."),
    ] = None,
    views: Views = None,
    years: Years = None,
    seed: Seed = None,
    workers: Workers = None,
    tables: Tables = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
) -> Exit:
    """Solve, simulate, check, and write the report.

    Several models get a folder each, under an index page, and the exit code of the worst.
    """
    settings = _Settings(years, seed, workers, scheduler, checkpoint, views or None)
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


def _run_one(file: Path, folder: Path, settings: _Settings, tables: Sequence[str]) -> "Report":
    from simval.files import load
    from simval.files.contents import in_file
    from simval.reporting.content.report import Report
    from simval.reporting.formats.output import check_writable
    from simval.reporting.terminal import show_list, show_report
    from simval.reporting.writing import file_names, write_report
    from simval.validation import validate

    model = load(file)
    check_writable(folder, file_names(tables))
    # How many threads a cluster has is not known here.
    workers = 1 if settings.scheduler else settings.workers
    with in_file(file), progress(model, workers=workers) as update:
        result = validate(model, **settings._asdict(), progress=update, on_step=update.step)
    report = Report(result)
    moved: list[str] = []
    written = write_report(result, folder, tables=tables, model_file=file, notify=moved.append)
    show_report(console(), report, written)
    show_list(console(), "", moved)
    return report


def _run_several(
    files: Sequence[Path], out: Path, settings: _Settings, tables: Sequence[str]
) -> Exit:
    from simval.reporting.content.findings import coverage, left_out, tally
    from simval.reporting.content.index import Entry
    from simval.reporting.content.report import title_of
    from simval.reporting.formats.output import check_writable, write_files
    from simval.reporting.formats.page import index_page
    from simval.reporting.terminal import show_files, show_index

    check_writable(out, [_INDEX])
    entries, codes = [], []
    for file, name in zip(files, folder_names(files), strict=True):
        shown = file.name if file.is_absolute() else file.as_posix()
        try:
            report = _run_one(file, out / name, settings.for_one_of_several(name), tables)
        except Exception as error:
            code, message = explained(error)
            outcome = "refused" if code is Exit.BAD_INPUT else "failed"
            entries.append(Entry(shown, outcome, [message.removeprefix(f"{file}: ")]))
        else:
            verdict, reasons = report.result.verdict, report.result.reasons
            code, views = exit_for(verdict), report.result.views if report.is_partial else ()
            remarks = [
                *coverage(report),
                *left_out(report),
                *reasons[:_MOST_REASONS],
                tally(report),
            ]
            entries.append(Entry(shown, verdict, remarks, title_of(report.model), name, views))
        codes.append(code)
        console().print()
    written = write_files(out, {_INDEX: index_page(entries).encode()})
    show_index(console(), entries)
    show_files(console(), written)
    return worst(codes)
