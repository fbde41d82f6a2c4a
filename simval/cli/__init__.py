"""The command line. A command imports what it needs when it runs, so that --help is quick."""

import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from simval import __version__
from simval.cli import audit, init, run, simulate, solve, study, verify
from simval.cli.outcome import Exit, guarded

COMMANDS: tuple[Callable[..., Exit | None], ...] = (
    run.run,
    solve.solve,
    simulate.simulate,
    audit.audit,
    study.study,
    verify.verify,
    init.init,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 agree, 1 disagree, 2 bad input, 3 inconclusive, 4 internal error.",
)
for command in COMMANDS:
    app.command()(guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"simval {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Exact and simulated distributions of insurance claims, checked against each other."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Ends by raising SystemExit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A title that the terminal's encoding lacks must not end a finished run.
            stream.reconfigure(errors="backslashreplace")
    app(args=arguments, prog_name="simval")
