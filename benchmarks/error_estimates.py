"""Measure `solution.error` over the true error, on generated models.

Run `python -m benchmarks.error_estimates` from the repository's root. A figure counts if its error
is above the rounding floor, and ten times that of its reference. The exit code is 1 if any ratio is
below 1, or if the median of all is 10 or more.
"""

import argparse
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import simval
from benchmarks.error_models import KINDS, Case
from benchmarks.results import markdown
from simval.exact.accuracy import ROUNDING
from simval.exact.solution import with_error

_LEVELS = 60
_BETTER = 10
_MOST_MEDIAN = 10


class Figure(NamedTuple):
    """A question, with the reference's answer and that answer's error."""

    view: str
    quantity: str
    at: Any
    truth: Any
    error: Any


def drawn(kind: str, seed: int) -> tuple[simval.Model, list[Figure]]:
    random = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    case = KINDS[kind](random)
    return case.model, list(_figures(case, random))


def _figures(case: Case, random: np.random.Generator) -> Iterator[Figure]:
    def asked(*question: Any) -> Figure:
        return Figure(*question, *case.reference(*question))

    for view in case.views:
        # Shares of the paying years: half in the body, and half out to the 0.9999 level.
        shares = random.uniform(0.1, 0.99, _LEVELS // 2), 10 ** random.uniform(-4, -1, _LEVELS // 2)
        levels = 1 - np.concatenate(shares) * case.reference(view, "sf", np.zeros(1))[0]
        yield (quantiles := asked(view, "quantile", levels))
        yield asked(view, "tvar", levels)
        # Quantiles fall on atoms, where a smeared step errs most: on it, and just before it.
        amounts = quantiles.truth * random.choice([1, 1 - 1e-9, 0.9863], _LEVELS)
        yield from (asked(view, quantity, amounts) for quantity in ("sf", "stop_loss"))
    yield from (asked(view, name, None) for view in case.moments for name in ("mean", "variance"))


def ratios(solution: simval.Solution, figure: Figure) -> np.ndarray:
    """Estimate over true error, for those of the figure's values that count."""
    values, estimates = map(np.atleast_1d, with_error(solution, *figure[:3]))
    with np.errstate(invalid="ignore"):
        errors = np.abs(values - figure.truth)
    counted = (errors > _BETTER * figure.error) & (errors > ROUNDING * np.abs(values))
    return np.asarray(estimates[counted] / errors[counted])


def route_of(solution: simval.Solution, view: str) -> str:
    route = solution[view].route
    mixed = [word for word in ("uncertain scale", "scenarios") if word in route.description]
    return ", ".join([route.method, *mixed])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=8, help="of each kind")
    parser.add_argument("--seed", type=int, default=0, help="of each kind's first model")
    parser.add_argument("--only", default="", help="kinds with this in their name")
    options = parser.parse_args()
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for kind in (kind for kind in KINDS if options.only in kind):
        for seed in range(options.seed, options.seed + options.models):
            model, figures = drawn(kind, seed)
            solution = simval.solve(model)
            for figure in figures:
                own = ratios(solution, figure)
                route = route_of(solution, figure.view)
                groups = {"quantity": figure.quantity, "model": kind, "route": route, "": "all"}
                for heading, name in groups.items():
                    found[heading][name] += own.tolist()
                if (own < 1).any():
                    print(
                        f"Short, at {own.min():.2g}: {kind} {seed}, {figure.view} {figure.quantity}"
                    )
    for heading, groups_found in found.items():
        rows = (
            (name, f"{len(own):,}", *(f"{x:.3g}" for x in np.quantile(own, [0, 0.5, 0.9])))
            for name, own in groups_found.items()
            if own
        )
        print(
            markdown((heading, "figures", "least", "median", "90th percentile"), rows), end="\n\n"
        )
    every = found[""]["all"]
    return 0 if every and min(every) >= 1 and np.median(every) < _MOST_MEDIAN else 1


if __name__ == "__main__":
    sys.exit(main())
