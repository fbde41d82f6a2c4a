"""Time the exact methods beside the peers, from the model's parameters to its distribution."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.peers import measure_peers
from benchmarks.results import (
    Measurement,
    Options,
    Target,
    against_fastest,
    at_most,
    best_of,
)
from simval.distributions import Exponential, Law, Lognormal, Poisson
from simval.exact import solve
from simval.exact.distribution import Distribution
from simval.model import Line, Model
from simval.numerics.arrays import Array

POINTS, QUICK_POINTS = 65_536, 8192
TOP = 16_384
# The 0.999 quantile of this model, to five digits.
QUANTILE = 5853.1
# Sums of 65,536 terms are good to this, in each mass and in the distribution function.
ROUNDING = 1e-9


def solved(size: Law, **grid: Any) -> Distribution:
    """From a new model each time, so that nothing is cached."""
    model = Model(lines=(Line(name="line", count=Poisson(mean=100), size=size),))
    return solve(model, **grid)["gross"]


def on_grid(method: str, points: int) -> Distribution:
    grid = {"span": TOP / points, "points": points, "discretization": "rounding"}
    return solved(Lognormal(mu=0, sigma=2), method=method, **grid)


def plain_panjer(survival: Callable[[Array], Array], span: float, points: int) -> Array:
    """The textbook recursion. Its terms are positive, so every mass keeps its digits."""
    above = survival(span * (np.arange(points) + 0.5))
    backwards = (100 * np.arange(1, points) * -np.diff(above))[::-1].copy()
    masses = np.full(points, math.exp(-100 * above[0]))
    for k in range(1, points):
        masses[k] = backwards[-k:] @ masses[:k] / k
    return masses


def panjer(options: Options) -> Iterator[Measurement | Target]:
    points = QUICK_POINTS if options.quick else POINTS
    span, work = TOP / points, f"Panjer, {points:,} points"
    on_grid("panjer", points)  # Compiles.
    reference = partial(plain_panjer, stats.lognorm(2).sf, span, points)
    own, plain = best_of([partial(on_grid, "panjer", points), reference], options.repeats)
    error = _relative_error(own.answer, span, plain.answer)
    yield Measurement(work, "simval", own)
    remark = f"every mass within {error:.0e}, relatively"
    yield Measurement(work, "plain numpy", plain, remark, error <= ROUNDING)
    compare = partial(_compare, own.answer.cdf(span * np.arange(points)), ROUNDING)
    peers = list(measure_peers("panjer", work, points, span, options, compare))
    yield from peers
    yield against_fastest("Panjer: times the fastest peer", 20, own, peers)

    # A lognormal tail never gets small enough on this grid to show noise of 1e-17.
    span = 512 / points
    grid = {"span": span, "points": points, "discretization": "rounding"}
    masses = plain_panjer(stats.expon.sf, span, points)
    error = _relative_error(solved(Exponential(mean=1), method="panjer", **grid), span, masses)
    name = f"Panjer: relative error of masses down to {masses[-1]:.0e} (exponential claims)"
    yield at_most(name, ROUNDING, error, ".0e")


def fft(options: Options) -> Iterator[Measurement | Target]:
    points = QUICK_POINTS if options.quick else POINTS
    span, work = TOP / points, f"FFT, {points:,} points"
    options = options._replace(repeats=3 * options.repeats)
    on_grid("fft", points)
    (own,) = best_of([partial(on_grid, "fft", points)], options.repeats)
    reference = np.cumsum(plain_panjer(stats.lognorm(2).sf, span, points))
    answer = 1 - own.answer.sf(span * np.arange(points))
    yield Measurement(work, "simval", own, *_compare(reference, ROUNDING, answer))
    # A transform that is neither padded nor tilted wraps the mass past the grid onto it.
    compare = partial(_compare, reference, 1 - reference[-1] + ROUNDING)
    peers = list(measure_peers("fft", work, points, span, options, compare))
    yield from peers
    yield against_fastest("FFT: times the fastest peer", 1, own, peers)


def accuracy(options: Options) -> Iterator[Measurement | Target]:
    routes: list[Callable[[], Any]] = [
        lambda: solved(Lognormal(mu=0, sigma=2)).quantile(0.999),
        partial(on_grid, "fft", POINTS),
    ]
    best_of(routes, 1)
    free, fixed = best_of(routes, 3 * options.repeats)
    quantile = free.answer
    error = abs(quantile / QUANTILE - 1)
    yield Measurement(
        "0.999 quantile, no grid given", "simval", free, f"{quantile:.3f}", error < 1e-4
    )
    yield at_most(f"No grid given: relative distance from {QUANTILE}", 1e-4, error, ".0e")
    name = f"No grid given: time, over the {POINTS:,}-point FFT's"
    yield at_most(name, 10, free.seconds / fixed.seconds)


def _relative_error(total: Distribution, span: float, masses: Array) -> float:
    return float(np.abs(total.pmf(span * np.arange(masses.size)) / masses - 1).max())


def _compare(reference: Array, allowed: float, cdf: Array) -> tuple[str, bool]:
    """The last point is left out, because some peers put all the remaining mass on it."""
    gap = np.abs(cdf - reference)[:-1].max() if cdf.size == reference.size else math.inf
    return f"distribution function within {gap:.0e}", bool(gap <= allowed)
