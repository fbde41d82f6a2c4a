"""Time towers of reinstated layers beside a simulation in numpy, both plain and tuned.

Each model file that is named is solved in all its views, in a process of its own, for its time and
its memory. The exit code is 1 if the simulation and the exact net differ.
"""

import argparse
import resource
import sys
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import simval
from benchmarks.results import at_most, best_of, markdown
from simval.numerics.arrays import Array

MEAN, SHAPE, SCALE, LIMIT = 2.5, 1.6, 12e6, 500e6
YEARS, YEARS_AT_ONCE = 5_000_000, 250_000
LEVELS = [0.9, 0.99, 0.995, 0.999]
# The chance that a right answer fails the comparison.
ALPHA = 1e-6


def tower(*ends: float) -> list[simval.ExcessOfLoss]:
    """Layers between these millions, each reinstated once."""
    return [
        simval.ExcessOfLoss(
            name=f"layer {low:g}", priority=1, attachment=1e6 * low, limit=1e6 * (high - low),
            reinstatements=[1.0],
        )
        for low, high in pairwise(ends)
    ]  # fmt: skip


FIVE = tower(20, 40, 70, 110, 180, 300)
FIVE[:2] = FIVE[0].replace(aggregate_deductible=10e6), FIVE[1].replace(share=0.9)
TEN = tower(20, 30, 40, 55, 70, 90, 120, 160, 200, 250, 320)


def solved_net(layers: Sequence[simval.ExcessOfLoss]) -> Array:
    line = simval.Line(
        name="storm", count=simval.Poisson(mean=MEAN), size=simval.Pareto(shape=SHAPE, scale=SCALE),
        terms=simval.Terms(limit=LIMIT),
    )  # fmt: skip
    return simval.solve(simval.Model(lines=[line], treaties=layers))["net"].quantile(LEVELS)


def plain_net(layers: Sequence[simval.ExcessOfLoss], years: int) -> Array:
    """Every step is one call on the array of all claims."""
    rng = np.random.default_rng(1)
    year = np.repeat(np.arange(years), rng.poisson(MEAN, years))
    claims = np.minimum(SCALE * rng.pareto(SHAPE, year.size), LIMIT)
    net = np.bincount(year, claims, years)
    for layer in layers:
        deductible, limit = layer.annual_terms
        total = np.bincount(year, np.clip(claims - layer.attachment, 0, layer.limit), years)
        net -= layer.share * np.clip(total - deductible, 0, limit)
    return net


def tuned_net(layers: Sequence[simval.ExcessOfLoss], years: int) -> Array:
    """Each layer sees only the claims that reach it, and years go in blocks that fit the cache."""
    rng, blocks = np.random.default_rng(1), []
    for _ in range(years // YEARS_AT_ONCE):
        year = np.repeat(np.arange(YEARS_AT_ONCE), rng.poisson(MEAN, YEARS_AT_ONCE))
        claims = np.minimum(SCALE * rng.pareto(SHAPE, year.size), LIMIT)
        net = np.bincount(year, claims, YEARS_AT_ONCE)
        for layer in layers:
            reach = claims > layer.attachment
            year, claims = year[reach], claims[reach]
            paid = np.minimum(claims - layer.attachment, layer.limit or np.inf)
            deductible, limit = layer.annual_terms
            total = np.bincount(year, paid, YEARS_AT_ONCE)
            net -= layer.share * np.clip(total - deductible, 0, limit)
        blocks.append(net)
    return np.concatenate(blocks)


def all_views(path: Path) -> tuple[float, float, float]:
    """The seconds, the peak gigabytes, and the largest relative error of a tail probability."""
    warnings.simplefilter("ignore", simval.AccuracyWarning)
    model, started = simval.load(path), time.perf_counter()
    solution = simval.solve(model)
    error = max(solution[view].estimated_relative_error for view in model.views)
    for view in model.views:
        solution[view].sd()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - started, peak / (1e9 if sys.platform == "darwin" else 1e6), error


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.towers", description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, help="model files to solve in all views")
    parser.add_argument("--repeats", type=int, default=3, help="the best run of a tower counts")
    given = parser.parse_args()
    # A new process starts with the peak memory of this one, so the files go first.
    rows = []
    for path in given.models:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append((path.name, *process.submit(all_views, path).result()))
    routes = [partial(own, FIVE, YEARS) for own in (plain_net, tuned_net)]
    routes += [partial(solved_net, own) for own in (FIVE, TEN)]
    plain, tuned, five, ten = best_of(routes, given.repeats)
    shares = [(own.answer[:, None] <= five.answer).mean(axis=0) for own in (plain, tuned)]
    matches = np.abs(np.subtract(shares, LEVELS)).max() <= np.sqrt(np.log(4 / ALPHA) / (2 * YEARS))
    targets = [at_most("Ten layers' net, over five layers'", 3, ten.seconds / five.seconds)]
    for name, baseline in ("plain numpy", plain.seconds), ("tuned numpy", tuned.seconds):
        targets.append(at_most(f"Five layers' net, over {name}", 1, five.seconds / baseline))
        if rows:
            slowest = max(seconds for _, seconds, _, _ in rows)
            targets.append(at_most(f"The slowest file, over {name}", 15, slowest / baseline))
    if rows:
        targets.append(at_most("The most memory for a file, in GB", 1, max(x[2] for x in rows)))
    print(
        f"{YEARS:,} years take {plain.seconds:.2f} s in plain numpy and {tuned.seconds:.2f} s in "
        f"tuned. Five layers take {five.seconds:.2f} s, and ten {ten.seconds:.2f} s."
    )
    print("The simulated years", "match" if matches else "**DIFFER FROM**", "the exact net.\n")
    results = ((*target[:3], "met" if target.met else "missed") for target in targets)
    print(markdown(("target", "wanted", "measured", "result"), results))
    if rows:
        cells = (
            (name, f"{s / plain.seconds:.1f}", f"{gb:.2f}", f"{e:.0e}") for name, s, gb, e in rows
        )
        print("", markdown(("file", "times plain numpy", "GB", "relative error"), cells), sep="\n")
    return 0 if matches else 1


if __name__ == "__main__":
    sys.exit(main())
