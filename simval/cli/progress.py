"""Showing that a long run is alive, and how long it has left."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.console import Console

from simval.cli.consoles import console

if TYPE_CHECKING:
    from simval.model import Model

Callback = Callable[[int, int], None]

_LONG_SECONDS = 5.0
_SECONDS_BETWEEN_LINES = 60.0
_MANY_CLAIMS = 1e9


@contextmanager
def progress(model: "Model", first_step: str = "Solving") -> Iterator[Callback]:
    """A bar on a terminal; elsewhere plain lines, and only if the run is long."""
    errors = console(errors=True)
    with _compiling_noted(errors):
        if errors.is_interactive:
            with _bar(errors, first_step) as update:
                yield update
        else:
            yield PlainLines(errors, sum(line.expected_losses for line in model.lines))


class PlainLines:
    def __init__(
        self, errors: Console, claims_a_year: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._errors, self._claims_a_year, self._clock = errors, claims_a_year, clock
        self._start: tuple[float, int] | None = None
        self._next_line = 0.0

    def __call__(self, done: int, total: int) -> None:
        now, claims = self._clock(), total * self._claims_a_year
        if done == 0:
            if claims >= _MANY_CLAIMS:
                self._errors.print(f"Simulating {total:,} years, about {claims:.2g} claims.")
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
def _bar(errors: Console, first_step: str) -> Iterator[Callback]:
    from rich.progress import Progress

    with Progress(console=errors, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(first_step, total=None)

        def update(done: int, total: int) -> None:
            step = f"Simulating {total:,} years" if done < total else "Finishing"
            bar.update(task, description=step, completed=done, total=total)

        yield update


@contextmanager
def _compiling_noted(errors: Console) -> Iterator[None]:
    """Numba announces a compilation only when its cache does not hold the kernel."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                errors.print("Compiling kernels for this machine; later runs reuse them.")

        def on_end(self, _: Any) -> None:
            """One notice serves the whole run."""

    with event.install_listener("numba:compile", Listener()):
        yield
