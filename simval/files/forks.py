"""Using polars in a forked process.

A fork inherits polars' thread pool without its threads, and would wait on them for ever. There,
the work goes to a fresh interpreter, which is started once and ends with the process.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from simval.errors import ModelError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_IMPORTED_BY = os.getpid()
# Linux's PF_FORKNOEXEC, among the flags in /proc/self/stat.
_FORKED_FLAG = 0x40
# The interpreters that wait for work, by the process that started them.
_idle: dict[int, list[subprocess.Popen[bytes]]] = {}


def fork_safe(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a module-level function whose arguments and result pickle without polars."""

    @wraps(function)
    def safe(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not _is_forked():
            return function(*arguments, **keywords)
        outcome: Result | Exception = _in_fresh_interpreter((safe, arguments, keywords))
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    return safe


def _is_forked() -> bool:
    if os.getpid() != _IMPORTED_BY:
        return True
    # The parent may have used polars and left it to the child to import this module.
    with suppress(OSError, ValueError, IndexError):
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        return bool(int(fields[6]) & _FORKED_FLAG)
    return False


def _in_fresh_interpreter(call: object) -> Any:
    idle = _idle.setdefault(os.getpid(), [])
    interpreter = None
    try:
        try:
            interpreter = idle.pop()
        except IndexError:
            interpreter = _started()
        assert interpreter.stdin is not None
        assert interpreter.stdout is not None
        pickle.dump((Path.cwd(), call), interpreter.stdin)
        interpreter.stdin.flush()
        outcome = pickle.load(interpreter.stdout)
    except BaseException as error:
        # Its answer, if one came, would be taken for that of the next call.
        if interpreter is not None:
            interpreter.kill()
            interpreter.wait()
        if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
            raise ModelError(
                "tables cannot be handled in this forked process, and no fresh interpreter "
                'answered; start the process with multiprocessing.get_context("spawn")'
            ) from None
        raise
    idle.append(interpreter)
    return outcome


def _started() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable or "", "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        # Ctrl-C is for the process that it serves.
        start_new_session=True,
    )


def _serve() -> None:
    with suppress(EOFError, BrokenPipeError):
        while True:
            folder, (function, arguments, keywords) = pickle.load(sys.stdin.buffer)
            try:
                os.chdir(folder)
                outcome = function(*arguments, **keywords)
            except Exception as error:
                outcome = error
            pickle.dump(outcome, sys.stdout.buffer)
            sys.stdout.buffer.flush()
