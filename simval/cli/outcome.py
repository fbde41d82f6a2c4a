"""Exit codes, and what becomes of an error."""

import os
import sys
import traceback
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import wraps
from typing import ParamSpec

import typer

from simval.cli.consoles import console
from simval.cli.interrupt import prompt_interrupt
from simval.errors import ModelError

_Arguments = ParamSpec("_Arguments")

_INTERRUPTED = "Interrupted."
# Erases the progress bar's line, and shows the cursor that the bar hid.
_RESTORE_TERMINAL = "\r\x1b[2K\x1b[?25h"


class Exit(IntEnum):
    """Exit codes, from the best to the worst."""

    AGREE = 0
    INCONCLUSIVE = 3
    DISAGREE = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 4
    INTERRUPTED = 130


def exit_for(verdict: str) -> Exit:
    return Exit[verdict.upper()]


def worst(codes: Iterable[Exit]) -> Exit:
    return max(codes, key=list(Exit).index)


def explained(error: Exception) -> tuple[Exit, str]:
    """Tell the user of an error, and return its exit code and message."""
    if isinstance(error, ModelError):
        code, message = Exit.BAD_INPUT, str(error)
    elif isinstance(error, MemoryError):
        code, message = Exit.BAD_INPUT, "out of memory; ask for fewer years or grid points"
    else:
        code = Exit.INTERNAL_ERROR
        message = f"a fault in simval, not in the input: {type(error).__name__}: {error}"
        if os.environ.get("SIMVAL_TRACEBACK"):
            traceback.print_exception(error, file=sys.stderr)
        else:
            message += " (set SIMVAL_TRACEBACK=1 to see where)"
    message = "".join(letter if letter.isprintable() else " " for letter in message)
    console(errors=True).print(f"error: {message}", soft_wrap=True)
    return code, message


def _end_interrupted() -> None:
    """From another thread, while the main one may hold the streams' locks."""
    try:
        os.write(2, f"{_RESTORE_TERMINAL if os.isatty(2) else ''}{_INTERRUPTED}\n".encode())
    finally:
        os._exit(Exit.INTERRUPTED)


def guarded(command: Callable[_Arguments, Exit | None]) -> Callable[_Arguments, None]:
    """A command returns its exit code, or raises. No error may end as 1, which is a verdict."""

    @wraps(command)
    def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> None:
        try:
            with prompt_interrupt(_end_interrupted):
                code = command(*arguments, **options) or Exit.AGREE
        except KeyboardInterrupt:
            console(errors=True).print(_INTERRUPTED)
            code = Exit.INTERRUPTED
        except Exception as error:
            code, _ = explained(error)
        raise typer.Exit(int(code))

    return run
