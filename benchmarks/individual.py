"""Time a book of unlike policies beside plain numpy, and again with ten times as many."""

import argparse
import math
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks.results import Measurement, Options, Target, Timing, at_least, at_most, best_of
from benchmarks.simulation import same_law
from simval.exact import Distribution, solve
from simval.model import Line, Model, Portfolio
from simval.numerics.arrays import Array, IntArray
from simval.simulation import simulate

POLICIES, QUICK_POLICIES = 100_000, 5_000
YEARS, QUICK_YEARS = 20_000, 2_000
# Drawing a uniform for every policy is timed on this share of the years, and scaled.
BASELINE_SHARE = 10
# The convolution stops this many standard deviations above the mean, as a careful user's would.
SIGMAS = 10


def book(policies: int) -> tuple[Array, IntArray]:
    rng = np.random.default_rng(policies)
    return rng.uniform(0.0005, 0.02, policies), rng.integers(1, 501, policies)


def model_of(probability: Array, amounts: IntArray) -> Model:
    portfolio = Portfolio(claim_probability=probability, amount=amounts)
    return Model(lines=(Line(name="book", portfolio=portfolio),))


def solved(probability: Array, amounts: IntArray) -> Distribution:
    gross = solve(model_of(probability, amounts))["gross"]
    gross.quantile(0.995)
    return gross


def simulated(probability: Array, amounts: IntArray, years: int, workers: int) -> Array:
    return simulate(model_of(probability, amounts), years=years, seed=1, workers=workers)["gross"]


def convolved(probability: Array, amounts: IntArray) -> Array:
    """In place, and only as far as the policies so far can reach."""
    means = probability * amounts
    sds = np.sqrt(np.cumsum(means * (1 - probability) * amounts))
    ends = (np.cumsum(means) + SIGMAS * (sds + amounts.max())).astype(np.int64)
    masses, moved = np.zeros((2, ends[-1]))
    masses[0] = 1.0
    for index, (q, amount, end) in enumerate(zip(probability, amounts, ends, strict=True)):
        np.multiply(masses[: end - amount], q, out=moved[: end - amount])
        masses[:end] *= 1 - q
        masses[amount:end] += moved[: end - amount]
        if index % 100 == 0:
            # Arithmetic on masses near underflow is many times slower, and would flatter simval.
            masses[:end][masses[:end] < 1e-200] = 0.0
    return np.asarray(masses)


def drawn(probability: Array, amounts: IntArray, years: int) -> Array:
    rng, uniforms = np.random.default_rng(2), np.empty(probability.size)
    totals = (amounts[rng.random(out=uniforms) < probability].sum() for _ in range(years))
    return np.fromiter(totals, np.float64, years)


def peak_gigabytes(policies: int, years: int) -> float:
    """Run in a fresh process, so that the baselines' memory does not count."""
    columns = book(policies)
    solved(*columns)
    simulated(*columns, years, 2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def measure(options: Options) -> Iterator[Measurement | Target]:
    policies, years = (QUICK_POLICIES, QUICK_YEARS) if options.quick else (POLICIES, YEARS)
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        peak = process.submit(peak_gigabytes, 10 * policies, years).result()
    small, large = book(policies), book(10 * policies)
    solved(*small)  # Loads the kernels.
    simulated(*small, 1, 1)

    work = f"solving {policies:,} policies"
    own, tenfold = best_of([partial(solved, *small), partial(solved, *large)], options.repeats)
    (plain,) = best_of([partial(convolved, *small)], 1)
    below = np.cumsum(plain.answer)
    body = np.flatnonzero(below > 1e-8)
    gap = np.abs(own.answer.cdf(body) - below[body]).max()
    yield Measurement(work, f"simval ({own.answer.route.method})", own)
    remark = f"timed in full, once; distribution functions within {gap:.1g}"
    yield Measurement(work, "numpy, policy by policy", plain, remark, bool(gap < 1e-9))
    yield at_least("Individual model, solving: times numpy", 20, plain.seconds / own.seconds)
    yield Measurement(f"solving {10 * policies:,} policies", "simval", tenfold)
    yield at_most("Solving ten times the policies: time ratio", 15, tenfold.seconds / own.seconds)

    yield from _simulation(small, large, years, tenfold.answer, options)
    yield at_most(f"Peak memory at {10 * policies:,} policies, GB", 2, peak)


def _simulation(
    small: tuple[Array, IntArray],
    large: tuple[Array, IntArray],
    years: int,
    exact: Distribution,
    options: Options,
) -> Iterator[Measurement | Target]:
    routes = [
        partial(simulated, *small, years, 1),
        partial(simulated, *large, years, 1),
        partial(drawn, *small, years // BASELINE_SHARE),
    ]
    own, tenfold, part = best_of(routes, options.repeats)
    plain = Timing(BASELINE_SHARE * part.seconds, BASELINE_SHARE * part.processor)
    work = f"simulating {years:,} years of {small[0].size:,} policies"
    yield Measurement(work, "simval, 1 worker", own)
    remark = f"timed on 1/{BASELINE_SHARE} of the years and scaled; the same law"
    yield Measurement(
        work, "numpy, a uniform for each", plain, remark, same_law(own.answer, part.answer)
    )
    yield at_least("Individual model, simulating: times numpy", 30, plain.seconds / own.seconds)
    levels = np.arange(1, years + 1) / years
    gap = np.abs(exact.cdf(np.sort(tenfold.answer)) - levels).max()
    band = math.sqrt(math.log(2 / 1e-7) / (2 * years))
    yield Measurement(
        f"simulating {years:,} years of {large[0].size:,} policies", "simval, 1 worker", tenfold,
        f"within {gap:.2g} of the exact law, where {band:.2g} is allowed", bool(gap <= band),
    )  # fmt: skip
    ratio = tenfold.seconds / own.seconds
    yield at_most("Simulating ten times the policies: time ratio", 15, ratio)


def main() -> int:
    from benchmarks.__main__ import report

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="little work, to see that all runs")
    quick = parser.parse_args().quick
    options = Options(quick, 1 if quick else 3, "", "")
    results = list(measure(options))
    print(report(results, options))
    return int(any(isinstance(row, Measurement) and not row.matches for row in results))


if __name__ == "__main__":
    sys.exit(main())
