"""Time `simulate` beside plain numpy and the peers, and check that the samples have one law."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.peers import measure_peers
from benchmarks.results import Measurement, Options, Target, against_fastest, at_least, best_of
from simval.distributions import Empirical, Gamma, Law, Lognormal, Pareto, Poisson, Weibull
from simval.model import ExcessOfLoss, Line, Model
from simval.numerics.arrays import Array
from simval.simulation import Sample, simulate

# The chance that a case's two samples are said to differ in a view when they have the same law.
ALPHA = 1e-7
# Plain numpy and the peers hold every claim at once, which takes 2 GB for a million years.
YEARS, QUICK_YEARS = 100_000, 10_000


class Case(NamedTuple):
    name: str
    size: Law
    numpy_draw: Callable[[np.random.Generator, int], Array]
    count_mean: float = 100
    target: float = 3
    # The attachment and limit of each layer.
    tower: tuple[tuple[float, float], ...] = ()


LOSSES = np.random.default_rng(0).lognormal(0, 2, 2000)
LOGNORMAL = Case("lognormal(0, 2)", Lognormal(mu=0, sigma=2), lambda rng, n: rng.lognormal(0, 2, n))
CASES = (
    LOGNORMAL._replace(target=7),
    LOGNORMAL._replace(name="lognormal, count mean 2", count_mean=2),
    Case("gamma(2)", Gamma(shape=2, scale=1), lambda rng, n: rng.standard_gamma(2, n)),
    Case("gamma(0.5)", Gamma(shape=0.5, scale=1), lambda rng, n: rng.standard_gamma(0.5, n)),
    Case("Pareto(2.5)", Pareto(shape=2.5, scale=1), lambda rng, n: rng.pareto(2.5, n)),
    Case("Weibull(0.7)", Weibull(shape=0.7, scale=1), lambda rng, n: rng.weibull(0.7, n)),
    Case("empirical", Empirical(values=LOSSES), lambda rng, n: rng.choice(LOSSES, n)),
    LOGNORMAL._replace(name="lognormal, 3 layers", tower=((10, 40), (50, 150), (200, 800))),
)


def with_numpy(case: Case, years: int) -> dict[str, Array]:
    rng = np.random.default_rng(1)
    counts = rng.poisson(case.count_mean, years)
    claims = case.numpy_draw(rng, int(counts.sum()))
    has_claims = counts > 0
    starts = (np.cumsum(counts) - counts)[has_claims]

    def by_year(amounts: Array) -> Array:
        # reduceat would give a year without claims the next year's first claim.
        totals = np.zeros(years)
        totals[has_claims] = np.add.reduceat(amounts, starts)
        return totals

    gross, layers = by_year(claims), {}
    for attachment, limit in case.tower:
        excess = claims - attachment
        layers[f"xs {attachment}"] = by_year(np.clip(excess, 0, limit, out=excess))
        del excess
    if not layers:
        return {"gross": gross}
    ceded = np.sum(list(layers.values()), axis=0)
    return {"gross": gross, "net": gross - ceded, "ceded": ceded} | layers


def with_simval(case: Case, years: int, workers: int) -> Sample:
    line = Line(name="line", count=Poisson(mean=case.count_mean), size=case.size)
    tower = [
        ExcessOfLoss(name=f"xs {attachment}", attachment=attachment, limit=limit, priority=1)
        for attachment, limit in case.tower
    ]
    return simulate(
        Model(lines=(line,), treaties=tuple(tower)), years=years, seed=1, workers=workers
    )


def same_law(first: Array, second: Array) -> bool:
    """Whether the two samples' Dvoretzky-Kiefer-Wolfowitz bands overlap everywhere."""
    points = np.concatenate([first, second])
    one, other = (np.searchsorted(np.sort(s), points, "right") / s.size for s in (first, second))
    bands = sum(math.sqrt(math.log(4 / ALPHA) / (2 * s.size)) for s in (first, second))
    return bool(np.abs(one - other).max() <= bands)


def measure(options: Options) -> Iterator[Measurement | Target]:
    for case in CASES:
        # Every case draws the same number of claims.
        years = round((QUICK_YEARS if options.quick else YEARS) * 100 / case.count_mean)
        yield from _measure_case(case, years, options)


def _measure_case(case: Case, years: int, options: Options) -> Iterator[Measurement | Target]:
    with_simval(case, 1, 1)  # Compiles.
    repeats = 2 * options.repeats
    routes = [partial(with_simval, case, years, workers) for workers in (1, 2)]
    plain, one, two = best_of([partial(with_numpy, case, years), *routes], repeats)
    work = f"{years:,} years, {case.name}"
    alike = all(same_law(totals, two.answer[view]) for view, totals in plain.answer.items())
    equal = all(np.array_equal(one.answer[view], two.answer[view]) for view in plain.answer)
    yield Measurement(work, "simval, 2 workers", two)
    yield Measurement(work, "simval, 1 worker", one, "the same bits" if equal else "", equal)
    yield Measurement(work, "plain numpy", plain, "the same law" if alike else "", alike)
    name = f"Simulation, {case.name}"
    yield at_least(f"{name}: times plain numpy", case.target, plain.seconds / two.seconds)
    if case is not CASES[0]:
        return

    def compare(totals: Array) -> tuple[str, bool]:
        # Two peers give only the distinct totals, which may be a few short of all.
        alike = totals.size > 0.99 * years and same_law(totals, two.answer["gross"])
        return "the same law" if alike else "", alike

    peers = list(measure_peers("simulation", work, years, 0.0, options, compare))
    yield from peers
    yield against_fastest(f"{name}: times the fastest peer", 12, two, peers)
    # The shorter run lasts only a few times as long as it takes to start the threads.
    routes = [partial(with_simval, case, 10 * years, workers) for workers in (1, 2)]
    long_plain, *longer = best_of([partial(with_numpy, case, 10 * years), *routes], repeats)
    name = f"Simulation of {10 * years:,} years: times plain numpy"
    yield at_least(name, 5, long_plain.seconds / longer[1].seconds)
    for length, (single, double) in ((years, [one, two]), (10 * years, longer)):
        name = f"Simulation of {length:,} years: two workers, times one"
        yield at_least(name, 1.7, single.seconds / double.seconds)
