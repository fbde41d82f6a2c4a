"""What the parts of the benchmark are told, how they time, and what they hand back."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple


class Options(NamedTuple):
    """`quick` shrinks the work to show that everything runs; its ratios judge nothing."""

    quick: bool
    repeats: int
    peer_python: str
    rscript: str


class Timing(NamedTuple):
    """`processor` seconds add up all threads. Far fewer than `seconds` betray a busy machine."""

    seconds: float
    processor: float
    answer: Any = None


class Measurement(NamedTuple):
    work: str
    tool: str
    timing: Timing | None
    remark: str = ""
    matches: bool = True


class Target(NamedTuple):
    """`met` is None if it could not be measured."""

    name: str
    wanted: str
    measured: str
    met: bool | None


def at_least(name: str, wanted: float, ratio: float) -> Target:
    return Target(name, f"at least {wanted:g}", f"{ratio:.2f}", ratio >= wanted)


def at_most(name: str, wanted: float, figure: float, form: str = ".2f") -> Target:
    return Target(name, f"at most {wanted:g}", format(figure, form), figure <= wanted)


def against_fastest(name: str, wanted: float, own: Timing, peers: Iterable[Measurement]) -> Target:
    timed = [(peer.timing.seconds, peer.tool) for peer in peers if peer.timing is not None]
    if not timed:
        return Target(name, f"at least {wanted:g}", "no peer ran", None)
    seconds, tool = min(timed)
    target = at_least(name, wanted, seconds / own.seconds)
    return target._replace(measured=f"{target.measured} ({tool})")


def best_of(routes: Sequence[Callable[[], Any]], repeats: int) -> list[Timing]:
    """Each route's fastest run. Taking turns spreads any change of load over all of them."""
    best = [Timing(math.inf, math.inf)] * len(routes)
    for _ in range(repeats):
        for position, route in enumerate(routes):
            started, used = time.perf_counter(), time.process_time()
            answer = route()
            timing = Timing(time.perf_counter() - started, time.process_time() - used, answer)
            best[position] = min(best[position], timing, key=lambda run: run.seconds)
    return best


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
