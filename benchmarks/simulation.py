"""Time `simulate` beside plain numpy on the same models, and check that the answers match.

Run `python benchmarks/simulation.py` on a quiet machine. Plain numpy holds every claim at once,
which takes about 2 GB for a million years. The exit code is 1 if any answers differ.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.table import Table

from simval.distributions import Empirical, Gamma, Law, Lognormal, Pareto, Poisson, Weibull
from simval.model import ExcessOfLoss, Line, Model
from simval.numerics.arrays import Array
from simval.simulation import Sample, simulate

# The chance that a case's two samples are said to differ in a view when they have the same law.
ALPHA = 1e-7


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
    LOGNORMAL._replace(count_mean=2),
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
    return simulate(Model(lines=[line], treaties=tower), years=years, seed=1, workers=workers)


def same_law(first: Array, second: Array) -> bool:
    """Whether the two samples' Dvoretzky-Kiefer-Wolfowitz bands overlap everywhere."""
    first, second = np.sort(first), np.sort(second)
    points = np.concatenate([first, second])
    gaps = np.searchsorted(first, points, "right") - np.searchsorted(second, points, "right")
    band = math.sqrt(math.log(4 / ALPHA) / (2 * first.size))
    return bool(np.abs(gaps).max() / first.size <= 2 * band)


def measure(case: Case, years: int, repeats: int) -> tuple[list[float], bool]:
    """The best seconds of numpy, one worker and two workers, and whether their answers match."""
    with_simval(case, 1, 1)  # Compiles.
    routes = [partial(with_numpy, case, years)]
    routes += [partial(with_simval, case, years, workers) for workers in (1, 2)]
    seconds, answers = [math.inf] * 3, [None] * 3
    # Taking turns spreads any change in the machine's load over all three.
    for _ in range(repeats):
        for position, route in enumerate(routes):
            start = time.perf_counter()
            answers[position] = route()
            seconds[position] = min(seconds[position], time.perf_counter() - start)
    plain, one, two = answers
    return seconds, all(
        np.array_equal(one[view], two[view]) and same_law(totals, two[view])
        for view, totals in plain.items()
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if min(options.years, options.repeats) < 1:
        parser.error("--years and --repeats must be 1 or more")

    table = Table(
        "claim size", title=f"{options.years:,} years, best of {options.repeats}", box=None
    )
    headers = ("Poisson\nmean", "numpy\n(s)", "simval\n(s)", "times\nnumpy", "target")
    for header in (*headers, "times 1\nworker", "answers"):
        table.add_column(header, justify="right")
    table.caption = "simval runs on 2 workers"
    all_match = True
    for case in CASES:
        (plain, one, two), match = measure(case, options.years, options.repeats)
        all_match &= match
        table.add_row(
            case.name,
            f"{case.count_mean:g}",
            f"{plain:.3f}",
            f"{two:.3f}",
            f"{plain / two:.1f}",
            f"{case.target:g}",
            f"{one / two:.2f}",
            "match" if match else "DIFFER",
        )
    Console().print(table)
    return 0 if all_match else 1


if __name__ == "__main__":
    sys.exit(main())
