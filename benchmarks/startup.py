"""Time whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.results import Measurement, Options, Target, Timing, at_most

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = "configs/fire.toml"
HEAVY = ("scipy.stats", "numba", "polars", "matplotlib.pyplot")


def command(*arguments: str) -> Timing:
    """Its answer is the finished process."""
    started, used = time.perf_counter(), sum(os.times()[2:4])
    # An installed package has its bytecode, as the libraries beside it do.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=environment)
    return Timing(time.perf_counter() - started, sum(os.times()[2:4]) - used, done)


def measure(options: Options) -> Iterator[Measurement | Target]:
    with tempfile.TemporaryDirectory() as folder:
        commands = (
            ("-m", "simval", "run", EXAMPLE, "--out", folder),
            ("-c", f"import {', '.join(HEAVY)}"),
            ("-m", "simval", "--help"),
        )
        command(*commands[0])  # Fills the caches.
        turns = [[command(*each) for each in commands] for _ in range(options.repeats)]
    run, imports, helped = (min(runs, key=lambda t: t.seconds) for runs in zip(*turns, strict=True))
    for work, tool, timing in (
        (f"`simval run {EXAMPLE}`, warm", "simval", run),
        (f"import {', '.join(HEAVY)}", "python", imports),
        ("`simval --help`", "simval", helped),
    ):
        code = timing.answer.returncode
        yield Measurement(work, tool, timing, f"exit code {code}", code == 0)
    name = "`simval run`, warm: time, over the imports'"
    target = at_most(name, 3, run.seconds / imports.seconds)
    yield target if run.answer.returncode == 0 else target._replace(measured="failed", met=None)
    log = command("-X", "importtime", *commands[2]).answer.stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    found = [name for name in HEAVY if name in imported]
    yield Target("`simval --help`: heavy imports", "none", ", ".join(found) or "none", not found)
