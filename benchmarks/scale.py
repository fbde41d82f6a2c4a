"""Measure the memory of very long runs and the rate of simulation, and cost a trillion claims.

Run `python benchmarks/scale.py` on a quiet Linux or macOS machine. Each figure comes from a new
process. The exit code is 1 if a run takes 1 GB or more, or if its verdict is "disagree".
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

from simval.distributions import Lognormal, Poisson
from simval.model import Line, Model
from simval.simulation import Bins, summarise
from simval.validation import validate

MEMORY_TARGET = 1e9
YEARLY_CLAIMS = 100
TRILLION = 1e12


def book(yearly_claims: float) -> Model:
    count, size = Poisson(mean=yearly_claims), Lognormal(mu=0, sigma=2)
    return Model(lines=(Line(name="book", count=count, size=size),))


def validated(yearly_claims: float, years: int) -> tuple[int, float, str]:
    """The process's peak resident bytes, the seconds taken, and the verdict."""
    started = time.perf_counter()
    verdict = validate(book(yearly_claims), years=years, workers=2).verdict
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    name = next(name for name in ("agree", "inconclusive", "disagree") if verdict == name)
    return peak * (1 if sys.platform == "darwin" else 1024), seconds, name


def claims_a_second(years: int, workers: int, repeats: int) -> float:
    """With as many edges as a long validation has, and with the hashes of runs."""
    model = book(YEARLY_CLAIMS)
    bins = {"gross": Bins(np.geomspace(100, 1e5, 20_000), 6, min(4096 / years, 1))}
    summarise(model, bins, years=1000)
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        summarise(model, bins, years=years, workers=workers)
        seconds.append(time.perf_counter() - started)
    return years * YEARLY_CLAIMS / min(seconds)


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def table_of(title: str, *headers: str) -> Table:
    table = Table(title=title, box=None)
    for header in headers:
        table.add_column(header, justify="right")
    return table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=200_000_000, help="of the long run")
    parser.add_argument("--claims", type=int, default=100_000_000, help="in the one large year")
    parser.add_argument("--timed-years", type=int, default=10_000_000, help="for the rates")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if min(vars(options).values()) < 1:
        parser.error("every option must be 1 or more")

    # Fills the kernels' cache, so that the compiler's time and memory are not counted.
    in_a_new_process(validated, YEARLY_CLAIMS, 1000)
    memory = table_of("validate", "years", "claims a year", "peak (MB)", "seconds", "verdict")
    passed = True
    for yearly_claims, years in ((YEARLY_CLAIMS, options.years), (options.claims, 1)):
        peak, seconds, verdict = in_a_new_process(validated, yearly_claims, years)
        passed &= peak < MEMORY_TARGET and verdict != "disagree"
        figures = f"{years:,}", f"{yearly_claims:,}", f"{peak / 1e6:,.0f}", f"{seconds:.1f}"
        memory.add_row(*figures, verdict)

    rates = {
        workers: in_a_new_process(claims_a_second, options.timed_years, workers, options.repeats)
        for workers in (1, 2)
    }
    headers = "workers", "million claims\na second", "times 1\nworker", "1e12 claims:\nminutes"
    speed = table_of("summarise", *headers, "processor\nhours")
    for workers, rate in rates.items():
        minutes = TRILLION / rate / 60
        pace = f"{rate / 1e6:,.0f}", f"{rate / rates[1]:.2f}", f"{minutes:,.0f}"
        speed.add_row(str(workers), *pace, f"{workers * minutes / 60:.2f}")
    Console().print(memory, "", speed)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
