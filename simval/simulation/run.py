"""Running a simulation's blocks on several threads."""

from collections.abc import Callable, Iterator
from threading import Event
from typing import TypeAlias

import joblib
import numpy as np

from simval.model import Model
from simval.simulation.blocks import Blocks
from simval.simulation.sample import Sample
from simval.simulation.settings import run_settings

# Told the years done and the years in all.
Progress: TypeAlias = Callable[[int, int], object]


class _Abandoned(Exception):
    """The run has ended early, so this block is not wanted."""


def simulate(
    model: Model,
    *,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sample:
    """Simulate the yearly totals of every view. Keywords override `model.simulation`.

    The result does not depend on `workers`, and a longer run begins with the years of a shorter
    one. `progress` is called on the calling thread, at the start and after each block of years.
    """
    settings = run_settings(model, years=years, seed=seed, workers=workers)
    blocks = Blocks(model)
    totals = {view: np.empty(settings.years) for view in blocks.views}
    starts = range(0, settings.years, blocks.years)
    ended = Event()

    def abandon_if_ended() -> None:
        if ended.is_set():
            raise _Abandoned

    def run_block(index: int, start: int) -> int:
        length = min(blocks.years, settings.years - start)
        block = {view: amounts[start : start + length] for view, amounts in totals.items()}
        try:
            blocks.fill(block, settings.seed, index, abandon_if_ended)
        except _Abandoned:
            return 0
        return length

    def tasks() -> Iterator[object]:
        for index, start in enumerate(starts):
            if ended.is_set():
                return
            yield joblib.delayed(run_block)(index, start)

    report = progress or (lambda done, total: None)
    report(0, settings.years)
    threads = min(settings.workers, len(starts))
    parallel = joblib.Parallel(threads, backend="threading", return_as="generator_unordered")
    lengths: Iterator[int] = iter(())
    try:
        lengths, done = parallel(tasks()), 0
        for length in lengths:
            done += length
            report(done, settings.years)
    finally:
        # Threads cannot be killed: after Ctrl-C or an error they stop at their next buffer.
        # Their results are collected because joblib warns about any that are left.
        ended.set()
        for _ in lengths:
            pass
    return Sample(model, settings, totals)
