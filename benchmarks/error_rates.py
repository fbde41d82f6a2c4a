"""Measure how often the checks raise a false alarm, and how often they catch a planted fault.

Run `python -m benchmarks.error_rates` from the repository's root. It counts and does not time,
so it may share the machine. The exit code is 1 if the false alarms are too many for alpha, or if
a fault that a million years should reveal is caught in fewer than 99 runs of 100.
"""

import argparse
import sys
from collections import Counter

from tests.validation.books import KINDS
from tests.validation.faults import FAINT_FAULTS, FAULTS, Fault
from tests.validation.trials import false_alarms, most_by_chance

ALPHAS = (0.001, 0.2)
YEARS = (1_000_000, 3_000_000, 10_000_000, 30_000_000, 100_000_000)


def show(*cells: object) -> None:
    print(
        "|", " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells), "|", flush=True
    )


def heading(*cells: str) -> None:
    print()
    show(*cells)
    print("|---" * len(cells) + "|")


def count_false_alarms(seeds: int, only: str) -> bool:
    heading("kind of model", "years", "runs", *(f"alarms at alpha {alpha}" for alpha in ALPHAS))
    passed = True
    for number, (name, kind) in enumerate(KINDS.items()):
        if only in name:
            counts = false_alarms(kind, ALPHAS, range(number * seeds, (number + 1) * seeds))
            limits = (most_by_chance(seeds, alpha) for alpha in ALPHAS)
            passed &= all(count <= limit for count, limit in zip(counts, limits, strict=True))
            show(name, kind.years, seeds, *counts)
    return passed


def caught(fault: Fault, years: int, runs: int, most_misses: int) -> tuple[int, Counter[str]]:
    """The runs that failed a check, and which checks. It stops once too many have missed."""
    hits, misses, by = 0, 0, Counter[str]()
    for failures in fault.failures(years, range(runs)):
        hits, misses = hits + bool(failures), misses + (not failures)
        by.update(list(dict.fromkeys(check.quantity for check in failures)))
        if misses > most_misses:
            break
    return hits, by


def count_catches(runs: int, most_years: int, only: str) -> bool:
    heading("planted fault", f"caught in {runs} runs", "most often by", "years needed")
    passed, misses = True, runs // 100
    for name, fault in (FAULTS | FAINT_FAULTS).items():
        if only not in name:
            continue
        hits, by = caught(fault, YEARS[0], runs, runs)
        needed: int | str = YEARS[0]
        if hits < runs - misses:
            passed &= name in FAINT_FAULTS
            tried = (years for years in YEARS[1:] if years <= most_years)
            enough = (y for y in tried if caught(fault, y, runs, misses)[0] >= runs - misses)
            needed = next(enough, f"over {most_years:,}")
        show(name, hits, ", ".join(f"`{q}` {n}" for q, n in by.most_common(2)), needed)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="for each kind of model; 0 skips")
    parser.add_argument("--runs", type=int, default=100, help="for each fault; 0 skips")
    parser.add_argument("--most-years", type=int, default=30_000_000, help="for a faint fault")
    parser.add_argument("--only", default="", help="kinds and faults with this in their name")
    options = parser.parse_args()
    quiet = options.seeds < 1 or count_false_alarms(options.seeds, options.only)
    sharp = options.runs < 1 or count_catches(options.runs, options.most_years, options.only)
    return 0 if quiet and sharp else 1


if __name__ == "__main__":
    sys.exit(main())
