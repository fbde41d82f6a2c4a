"""Hold the properties of tests/properties on many freshly drawn models.

Run `python -m benchmarks.properties` from the repository's root, or name model files to try
those. Each model that violates a property, or passes the time limit, is saved under `--out`. It
is too slow if it could not be validated in that time, and partly tried if it was stopped later. The
exit code is 1 if any property is violated, or if anything raises an error.
"""

import argparse
import multiprocessing
import os
import secrets
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

import hypothesis

import simval
from benchmarks.results import markdown
from tests.properties.properties import PROPERTIES, Case, the_two_sides_agree
from tests.properties.strategies import models

OUTCOMES = ("held", "violated", "too slow", "partly tried")
# Hypothesis follows an example with variations of it, so only one in so many is taken.
_STRIDE = 8


def drawn_models(count: int, seed: int) -> list[simval.Model]:
    found: list[simval.Model] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=_STRIDE * (count + 10),
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(models())
    def collect(model: simval.Model) -> None:
        found.append(model)

    collect()
    # The first examples are the simplest.
    return list(dict.fromkeys(found[::-_STRIDE]))[:count]


def kinds_of(model: simval.Model) -> Iterator[str]:
    lines, treaties = model.lines, model.treaties
    annual = [t for t in treaties if t.is_annual and not isinstance(t, simval.StopLoss)]
    tests = {
        "all": True,
        "one line": len(lines) == 1,
        "several lines": len(lines) > 1,
        "individual model": any(line.portfolio or line.claim_probability for line in lines),
        "event table": any(line.events for line in lines),
        "uncertain parameter": any(line.is_uncertain for line in lines),
        "shared factor": bool(model.factors),
        "a span or a named method": model.grid.span or model.grid.method != "auto",
        "prices": lines[0].loading is not None,
        "no treaty": not treaties,
        "per-claim treaties only": treaties and not any(t.is_annual for t in treaties),
        "stop loss": any(isinstance(t, simval.StopLoss) for t in treaties),
        "one layer with annual terms": len(annual) == 1,
        "several layers with annual terms": len(annual) > 1,
    }
    return (kind for kind, holds in tests.items() if holds)


def examine(model: simval.Model, seed: int, sender: Connection) -> None:
    """Send each outcome as it is found, so that a time limit loses none."""
    warnings.simplefilter("error")
    case = Case(model, seed)
    for holds in PROPERTIES:
        sender.send(("running", holds.__name__))
        try:
            for view, text in holds(case):
                sender.send((OUTCOMES[1], f"{holds.__name__}: {view}: {text}"))
        except Exception:
            sender.send((OUTCOMES[1], f"{holds.__name__}: {traceback.format_exc(-3)}"))
            break
    sender.send(("held", ""))


def outcome_of(model: simval.Model, seed: int, seconds: float) -> tuple[str, list[str]]:
    """The worst outcome, and what was found."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["__main__", "simval.validation"])
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=examine, args=(model, seed, sender))
    child.start()
    sender.close()
    deadline, found, running = time.monotonic() + seconds, [], ""
    try:
        while receiver.poll(max(deadline - time.monotonic(), 0)):
            outcome, text = receiver.recv()
            if outcome == "held":
                break
            running = text if outcome == "running" else running
            found += [(outcome, text)] * (outcome != "running")
        else:
            late = "too slow" if running == the_two_sides_agree.__name__ else "partly tried"
            found.append((late, f"{running}: stopped after {seconds:g} seconds in all"))
    except EOFError:
        found.append(("violated", f"{running}: the process died"))
    finally:
        child.kill()
        child.join()
    worst = min((outcome for outcome, _ in found), key=OUTCOMES.index, default="held")
    return worst, [text for _, text in found]


def keep(model: simval.Model, found: list[str], file: Path) -> None:
    """Save the model under comments that give the first findings."""
    file.parent.mkdir(parents=True, exist_ok=True)
    simval.save(model, file)
    comments = "".join(f"# {' '.join(text.split())}\n" for text in found[:3])
    file.write_text(comments + file.read_text("utf-8"), "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="model files, in place of drawn ones")
    parser.add_argument("--models", type=int, default=500)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--seconds", type=float, default=60, help="for all properties of a model")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("reports/properties"))
    options = parser.parse_args()
    # The workers already use every core.
    os.environ["OMP_NUM_THREADS"] = "1"
    print(f"Seed {options.seed}.", flush=True)
    named = {file.stem: simval.load(file) for file in options.files} or {
        f"{options.seed}-{number}": model
        for number, model in enumerate(drawn_models(options.models, options.seed))
    }

    def tried(name: str) -> str:
        started = time.monotonic()
        outcome, found = outcome_of(named[name], options.seed, options.seconds)
        if found:
            keep(named[name], found, options.out / outcome.replace(" ", "-") / f"{name}.toml")
        heading = f"{name}: {outcome}, in {time.monotonic() - started:.0f} s"
        print("\n    ".join([heading, *found]), file=sys.stderr, flush=True)
        return outcome

    with ThreadPoolExecutor(options.workers) as pool:
        outcomes = dict(zip(named, pool.map(tried, named), strict=True))
    counts: dict[str, Counter[str]] = {}
    for name, outcome in outcomes.items():
        for kind in kinds_of(named[name]):
            counts.setdefault(kind, Counter())[outcome] += 1
    rows = [[kind, *map(str, (n.total(), *(n[o] for o in OUTCOMES)))] for kind, n in counts.items()]
    print(markdown(("kind of model", "models", *OUTCOMES), rows))
    return 1 if "violated" in outcomes.values() else 0


if __name__ == "__main__":
    sys.exit(main())
