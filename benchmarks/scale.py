"""Measure the memory of very long runs and the rate of simulation, each in a new process.

It needs Linux or macOS.
"""

import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import Measurement, Options, Target, Timing, at_most, best_of
from simval.distributions import Lognormal, Poisson
from simval.model import Line, Model
from simval.simulation import Bins, summarise
from simval.validation import validate

YEARLY_CLAIMS = 100
TRILLION = 1e12


def book(yearly_claims: float) -> Model:
    count, size = Poisson(mean=yearly_claims), Lognormal(mu=0, sigma=2)
    return Model(lines=(Line(name="book", count=count, size=size),))


def validated(yearly_claims: float, years: int) -> Timing:
    """Its answer is the process's peak resident bytes and the verdict."""
    (timing,) = best_of([lambda: validate(book(yearly_claims), years=years, workers=2).verdict], 1)
    return timing._replace(answer=(peak_bytes(), timing.answer))


def peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the peak of the process that started this one.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def summarised(years: int, workers: int, repeats: int) -> Timing:
    """With as many edges as a long validation has, and with the hashes of runs."""
    model = book(YEARLY_CLAIMS)
    bins = {"gross": Bins(np.geomspace(100, 1e5, 20_000), 6, min(4096 / years, 1))}
    summarise(model, bins, years=1000)
    (timing,) = best_of([lambda: summarise(model, bins, years=years, workers=workers)], repeats)
    return timing._replace(answer=None)


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure(options: Options) -> Iterator[Measurement | Target]:
    shrink = 100 if options.quick else 1
    # Fills the kernels' cache, so that the compiler's time and memory are not counted.
    in_a_new_process(validated, YEARLY_CLAIMS, 1000)
    for claims, years in ((YEARLY_CLAIMS, 200_000_000 // shrink), (100_000_000 // shrink, 1)):
        timing = in_a_new_process(validated, claims, years)
        peak, verdict = timing.answer
        work = f"validate {years:,} year{'s' * (years > 1)} of {claims:,} claims"
        yield Measurement(work, "simval, 2 workers", timing, verdict, verdict != "disagree")
        yield at_most(f"Memory to {work}, in GB", 1, peak / 1e9)
    years = 10_000_000 // shrink
    for workers, tool in ((1, "simval, 1 worker"), (2, "simval, 2 workers")):
        timing = in_a_new_process(summarised, years, workers, options.repeats)
        rate = years * YEARLY_CLAIMS / timing.seconds
        remark = (
            f"{rate / 1e6:,.0f} million claims a second; 1e12 in {TRILLION / rate / 60:,.0f} min"
        )
        yield Measurement(f"summarise {years:,} years", tool, timing, remark)
