"""Run `simval run` on each group of reference cases.

Usage: python .ci/cases.py CASES OUT
"""

import json
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GROUPS = (
    "books", "programmes", "contracts", "reinsurance", "parameter-risk", "core", "distributions",
    "individual",
)  # fmt: skip


def simval(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "simval", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def group_faults(cases: Path, out: Path) -> list[str]:
    """A case must agree. One that fixes a span may be too coarse for more than inconclusive."""
    models = sorted(cases.glob("*.toml"))
    run = simval("run", *models, "--out", out, "--workers", 1)
    if run.returncode not in (0, 1, 3):
        return [f"{cases.name}: exit code {run.returncode}\n{run.stderr}"]
    faults = []
    for model in models:
        report = json.loads((out / model.stem / "report.json").read_text("utf-8"))
        coarse = "span" in tomllib.loads(model.read_text("utf-8")).get("grid", {})
        print(f"{cases.name}/{model.name}: {report['verdict']}", flush=True)
        if report["verdict"] not in ("agree", "inconclusive")[: 1 + coarse]:
            faults.append(f"{model}: {report['verdict']}: {report['reasons']}")
    return faults


def refusal_faults(cases: Path, out: Path) -> list[str]:
    """The first line of each file ends with a word that the message must contain."""
    faults = []
    for model in sorted(cases.glob("*.toml")):
        word = model.read_text("utf-8").splitlines()[0].split()[-1].strip("\"'.")
        run = simval("run", model, "--out", out)
        # The file's name may hold the word too.
        if run.returncode != 2 or word not in run.stderr.replace(model.name, ""):
            faults.append(f"{model}: exit code {run.returncode}, without {word!r}: {run.stderr}")
    return faults


def main(cases: Path, out: Path) -> int:
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(group_faults, cases / group, out / group) for group in GROUPS]
        jobs.append(pool.submit(refusal_faults, cases / "refused", out / "refused"))
        faults = [fault for job in jobs for fault in job.result()]
    print(*faults, f"{len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
