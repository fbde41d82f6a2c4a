"""Time one Python peer on Poisson(100) with lognormal(0, 2) claims. It needs no simval.

Each function imports its peer and returns two others: the work, which is timed, and one that turns
its result into yearly totals or into the distribution function on the grid, which is not.
"""

import importlib.metadata
import importlib.util
import sys
import time
from collections.abc import Callable
from typing import Any

Job = tuple[Callable[[], Any], Callable[[Any], Any]]
NOT_INSTALLED = 3


def lossmodels(work: str, size: int, span: float) -> Job:
    import numpy as np

    package: Any = importlib.import_module("lossmodels")
    tools: Any = importlib.import_module("lossmodels.aggregate")
    count, claim = package.Poisson(100.0), package.Lognormal(0.0, 2.0)
    if work == "simulation":
        return lambda: tools.CollectiveRiskModel(count, claim).sample(size, rng=1), np.asarray

    def solve() -> Any:
        masses = tools.discretize_severity(claim, span, span * (size - 1), method="midpoint")
        return tools.fft_aggregate_poisson(count, masses, size - 1)

    return solve, np.cumsum


def prospicio(work: str, size: int, span: float) -> Job:
    import numpy as np

    laws: Any = importlib.import_module("prospicio.distributions")
    tools: Any = importlib.import_module("prospicio.aggregate")
    count, claim = laws.Poisson(100.0), laws.Lognormal(0.0, 2.0)
    if work == "simulation":
        return (
            lambda: tools.simulate_events(count, claim, size, 1).totals(),
            lambda totals: np.ravel(totals.draw_matrix()),
        )
    return (
        lambda: getattr(tools, work)(count, laws.Grid.rounding(claim, span, size)[0], size)[0],
        lambda grid: np.cumsum(grid.probs),
    )


def gemact(work: str, size: int, span: float) -> Job:
    """Through its calculator, which spares it the pricing that a LossModel also does."""
    models: Any = importlib.import_module("gemact.lossmodel")
    tools: Any = importlib.import_module("gemact.calculators").LossModelCalculator
    count = models.Frequency("poisson", {"mu": 100.0})
    claim = models.Severity("lognormal", {"shape": 2.0, "scale": 1.0})
    if work == "simulation":
        return (
            lambda: tools.mc_simulation(claim, count, float("inf"), 0.0, size, 1),
            lambda result: result["nodes"],
        )

    def solve() -> Any:
        masses = tools.mass_dispersal(claim, 0.0, span, size)
        if work == "panjer":
            return tools.panjer_recursion(count, masses, size, span)
        return tools.fast_fourier_transform(masses, count, size, span, tilt=False, tilt_value=0)

    return solve, lambda result: result["cdf"]


def aggregate(work: str, size: int, span: float) -> Job:
    package: Any = importlib.import_module("aggregate")
    book = package.build("agg Book 100 claims sev lognorm 2 poisson", update=False)
    return (
        lambda: book.update(log2=size.bit_length() - 1, bs=span, normalize=False),
        lambda _: book.agg_density.cumsum(),
    )


def main() -> int:
    peer, work, size, span, repeats, file = sys.argv[1:]
    if importlib.util.find_spec(peer) is None:
        return NOT_INSTALLED
    jobs = {job.__name__: job for job in (lossmodels, prospicio, gemact, aggregate)}
    run, answer = jobs[peer](work, int(size), float(span))
    timings = []
    for _ in range(int(repeats)):
        started, used = time.perf_counter(), time.process_time()
        result = run()
        timings.append((time.perf_counter() - started, time.process_time() - used))
    answer(result).astype("float64").tofile(file)
    print(importlib.metadata.version(peer), *min(timings))
    return 0


if __name__ == "__main__":
    sys.exit(main())
