"""Showing that a long run is alive, and how long it has left."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rich.console import Console

from simval.cli.consoles import console

if TYPE_CHECKING:
    from simval.model import Model

Callback = Callable[[int, int], None]

_LONG_SECONDS = 5.0
_SECONDS_BETWEEN_LINES = 60.0
_MANY_CLAIMS = 1e9
_PILOT_SECONDS = 1.0
_WIDEST_STEP = 50
# A year with no claim still costs about as much as this many claims.
_CLAIMS_LIKE_A_YEAR = 10


@dataclass(frozen=True)
class Display:
    """Called with the years done and in all. `step` is told of each step of the exact side."""

    years: Callback
    step: Callable[[str, int, int], None]

    def __call__(self, done: int, total: int) -> None:
        self.years(done, total)


@contextmanager
def progress(
    model: "Model", first_step: str = "Solving", workers: int | None = None
) -> Iterator[Display]:
    """A bar on a terminal; elsewhere plain lines, and only if the run is long."""
    errors = console(errors=True)
    plain = nullcontext(Display(PlainLines(errors), lambda *_: None))
    shown = _bar(errors, first_step) if errors.is_interactive else plain
    with _compiling_noted(errors), shown as show:
        started = False

        def update(done: int, total: int) -> None:
            nonlocal started
            if not started and (words := forecast(model, done, total, workers)):
                errors.print(words, soft_wrap=True)
            started = True
            show(done, total)

        yield Display(update, show.step)


def forecast(model: "Model", done: int, total: int, workers: int | None) -> str:
    """What a long or resumed run has before it. Its first report of progress is seconds away."""
    import joblib

    from simval.simulation.blocks import expected_claims

    resumed = f"Resuming after {done:,} of {total:,} years. " if done else ""
    years = total - done
    claims = years * expected_claims(model)
    if max(claims, years * _CLAIMS_LIKE_A_YEAR) < _MANY_CLAIMS:
        return resumed.strip()
    words = f"{resumed}Simulating {years:,} years, about {claims:.2g} claims"
    cores = joblib.cpu_count()
    threads = min(workers or model.simulation.workers or cores, cores, years)
    seconds = years * seconds_a_year(model) / threads
    if not _LONG_SECONDS <= seconds < math.inf:
        return f"{words}."
    unit = "threads" if threads > 1 else "thread"
    return f"{words}: roughly {duration(seconds)} on {threads} {unit}."


class _TooSlow(Exception):
    """Even one block of years takes too long to wait for."""


def seconds_a_year(model: "Model") -> float:
    """Timed on a block of years that is thrown away; infinite if that would take long."""
    import numpy as np

    from simval.simulation import Bins, Histogram
    from simval.simulation.blocks import Blocks

    blocks, bins = Blocks(model), Bins(np.geomspace(1e-3, 1e9, 4096))
    block = {view: np.empty(blocks.years) for view in blocks.views}

    def timed() -> float:
        start = time.monotonic()

        def check_in() -> None:
            if time.monotonic() > start + _PILOT_SECONDS:
                raise _TooSlow

        try:
            blocks.fill(block, 0, 0, check_in)
        except _TooSlow:
            return math.inf
        for amounts in block.values():
            Histogram.of(bins, amounts)
        return time.monotonic() - start

    # The first tries may wait for the compiler.
    return min(timed() for _ in range(3)) / blocks.years


class PlainLines:
    """Progress for a log: a line now and then, while much time is left."""

    def __init__(self, errors: Console, clock: Callable[[], float] = time.monotonic) -> None:
        self._errors, self._clock = errors, clock
        self._begun = False
        self._start: tuple[float, int] | None = None
        self._next_line = 0.0

    def __call__(self, done: int, total: int) -> None:
        now = self._clock()
        if not self._begun:
            self._begun = True
        elif self._start is None:
            # The first block may have waited for the compiler, so the rate is taken after it.
            self._start, self._next_line = (now, done), now + 0.5
        elif now >= self._next_line and done > self._start[1]:
            left = (now - self._start[0]) * (total - done) / (done - self._start[1])
            if left >= _LONG_SECONDS:
                self._errors.print(
                    f"Simulated {done:,} of {total:,} years; about {duration(left)} left.",
                    soft_wrap=True,
                )
                self._next_line = now + _SECONDS_BETWEEN_LINES


def duration(seconds: float) -> str:
    for unit, name in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * unit:
            return f"{seconds / unit:,.0f} {name}"
    return f"{seconds:.0f} seconds"


@contextmanager
def _bar(errors: Console, first_step: str) -> Iterator[Display]:
    from rich.progress import Progress, TextColumn

    from simval.reporting.content.text import printable

    columns = TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:]
    with Progress(*columns, console=errors, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(first_step, total=None)

        def restart(description: str, done: int, total: int | None) -> None:
            nonlocal task
            bar.remove_task(task)
            task = bar.add_task(description, completed=done, total=total)

        def years(done: int, total: int) -> None:
            words = f"Simulating {total:,} years"
            if bar.tasks[0].description != words:
                restart(words, done, total)
            bar.update(task, completed=done)

        def step(words: str, done: int, total: int) -> None:
            # Views differ too much in cost for a share done or a time left.
            brief = words if len(words) <= _WIDEST_STEP else f"{words[: _WIDEST_STEP - 3]}..."
            restart(f"{printable(brief)} ({done + 1} of {total})", 0, None)

        yield Display(years, step)


@contextmanager
def _compiling_noted(errors: Console) -> Iterator[None]:
    """A compilation is announced only when the cache does not hold the kernel."""
    from simval.numerics.compiled import on_compile

    notice = "Compiling kernels for this machine; later runs reuse them."
    with on_compile(lambda: errors.print(notice)):
        yield
