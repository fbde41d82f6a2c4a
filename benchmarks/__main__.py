"""Time simval beside its peers, check that the answers match, and judge each target.

The tables go to standard output as Markdown. The exit code is 1 if any answers differ or a part
fails; a missed target does not change it.
"""

import argparse
import importlib.metadata
import os
import platform
import subprocess
import sys
from pathlib import Path

from benchmarks import exact, scale, simulation, startup
from benchmarks.results import Measurement, Options, Target, markdown

TIMED = {
    "simulation": simulation.measure,
    "panjer": exact.panjer,
    "fft": exact.fft,
    "accuracy": exact.accuracy,
    "startup": startup.measure,
    "scale": scale.measure,
}
# These print their own tables and run only when named. Each has its arguments for --quick.
SCRIPTS = {
    "far_tail": ("--seeds", "2"),
    "error_rates": ("--seeds", "2", "--runs", "0"),
    "error_estimates": ("--models", "1"),
    "properties": ("--models", "2"),
    "individual": ("--quick",),
    "towers": ("--repeats", "1"),
}


def hardware() -> str:
    name, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            name = line.partition(":")[2].strip()
    packages = ("simval", "numpy", "scipy", "numba")
    installed = {each.name: each.version for each in importlib.metadata.distributions()}
    versions = ", ".join(f"{each} {installed[each]}" for each in packages if each in installed)
    return (
        f"{name}, {os.cpu_count()} processors, {platform.system()}; "
        f"Python {platform.python_version()}, {versions}"
    )


def report(results: list[Measurement | Target], options: Options) -> str:
    words = {True: "met", False: "missed", None: "not measured"}
    targets = [
        (*target[:3], "not judged" if options.quick else words[target.met])
        for target in results
        if isinstance(target, Target)
    ]
    rows = []
    for row in results:
        if isinstance(row, Measurement):
            seconds = [f"{x:.3g}" for x in row.timing[:2]] if row.timing else ["", ""]
            rows.append(
                (row.work, row.tool, *seconds, "**DIFFERS** " * (not row.matches) + row.remark)
            )
    tables = (
        markdown(("target", "wanted", "measured", "result"), targets),
        markdown(("work", "tool", "seconds", "processor seconds", "answer"), rows),
    )
    return "\n\n".join([f"Hardware: {hardware()}.", *tables])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"default: {' '.join(TIMED)}; on request: {' '.join(SCRIPTS)}"
    )
    parser.add_argument("--quick", action="store_true", help="little work, to see that all runs")
    parser.add_argument("--repeats", type=int, help="the best run counts; default 3, or 1 if quick")
    parser.add_argument("--peer-python", default=sys.executable, help="the Python with the peers")
    parser.add_argument("--rscript", default="Rscript", help="the Rscript with actuar")
    given = parser.parse_args()
    for part in given.parts:
        if part not in TIMED | SCRIPTS:
            parser.error(f"there is no part {part!r}; choose from {', '.join(TIMED | SCRIPTS)}")
    repeats = (1 if given.quick else 3) if given.repeats is None else given.repeats
    if repeats < 1:
        parser.error("--repeats must be 1 or more")
    options = Options(given.quick, repeats, given.peer_python, given.rscript)

    results: list[Measurement | Target] = []
    sound = True
    for part in given.parts or TIMED:
        print(f"Running {part}", file=sys.stderr, flush=True)
        if part in TIMED:
            results += TIMED[part](options)
        else:
            script = [sys.executable, "-m", f"benchmarks.{part}", *SCRIPTS[part] * options.quick]
            sound &= subprocess.run(script, cwd=startup.ROOT).returncode == 0
    if results:
        print(report(results, options))
    sound &= all(row.matches for row in results if isinstance(row, Measurement))
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
