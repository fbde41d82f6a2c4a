"""Generated models for `error_estimates`, each with a reference for its figures."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, stats

import simval
from simval.exact.solution import with_error
from tests.exact.references import GammaSums, one_line

# The figures of a view, for a quantity and its amounts or levels, and their errors.
Reference = Callable[[str, str, Any], tuple[Any, Any]]
Random = np.random.Generator

# Too long for the solver to take as the claims' own lattice.
_LATTICE_POINTS = 1 << 23


class Case(NamedTuple):
    """Only the mean and variance are known of the views in `moments`."""

    model: simval.Model
    reference: Reference
    views: tuple[str, ...]
    moments: tuple[str, ...] = ()


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def by_tighter_solve(model: simval.Model, tolerance: float = 2e-7) -> Case:
    solution = simval.solve(model, tolerance=tolerance)
    annual = tuple(treaty.name for treaty in model.treaties if treaty.is_annual)
    views = ("gross", *(treaty.name for treaty in model.treaties))
    return Case(model, lambda *figure: with_error(solution, *figure), views, annual)


def gamma_claims(random: Random) -> Case:
    """Against the closed form, with a stop loss."""
    mean, shape, r = (log_uniform(random, *ends) for ends in ((0.1, 3000), (0.2, 30), (20, 200)))
    count, known = simval.Poisson(mean=mean), stats.poisson(mean)
    if mean < 100 and random.random() < 0.5:
        count, known = simval.NegativeBinomial(r=r, beta=mean / r), stats.nbinom(r, r / (r + mean))
    scale = log_uniform(random, 1, 1e6)
    truth, sd = GammaSums(known, shape, scale), scale * math.sqrt(mean * shape * (1 + shape))
    start, limit = mean * shape * scale + random.uniform(0, 2) * sd, random.uniform(0.5, 3) * sd

    def quantile(level: float) -> float:
        def excess(log_amount: float) -> float:
            return float(truth.sf([math.exp(log_amount)])[0] - (1 - level))

        return math.exp(optimize.brentq(excess, -200, math.log(start + 200 * sd), xtol=1e-13))

    def reference(view: str, quantity: str, at: Any) -> tuple[Any, Any]:
        if at is None:
            amounts = np.linspace(0, limit, 257)
            above = truth.sf(start + amounts)
            first, second = (integrate.romb(y, amounts[1]) for y in (above, 2 * amounts * above))
            value = first if quantity == "mean" else second - first**2
        elif quantity in ("sf", "stop_loss"):
            value = getattr(truth, quantity)(at)
        else:
            value = np.array([quantiles.get(p) or quantiles.setdefault(p, quantile(p)) for p in at])
            value = value + truth.stop_loss(value) / (1 - at) if quantity == "tvar" else value
        return value, 1e-11 * value

    quantiles: dict[float, float] = {}
    stop = simval.StopLoss(name="stop", attachment=start, limit=limit)
    model = one_line(count, simval.Gamma(shape=shape, scale=scale), [stop])
    return Case(model, reference, ("gross",), ("stop",))


def event_table(
    random: Random, sizes: tuple[int, int] = (5, 1000), totals: tuple[float, float] = (0.1, 50)
) -> Case:
    """Against every outcome, by a plain transform on the lattice of whole amounts."""
    events, rate = round(log_uniform(random, *sizes)), log_uniform(random, *totals)
    losses = random.lognormal(0, random.uniform(0.7, 2), events)
    rates = random.lognormal(0, 1.5, events) / np.sqrt(losses)
    rates *= rate / rates.sum()
    tilts = np.geomspace(0.01, 30, 200) / losses.max()
    top = ((np.expm1(np.outer(tilts, losses)) @ rates + 37) / tilts).min()  # Chernoff's bound
    steps = np.ceil(losses * (_LATTICE_POINTS / top)).astype(int)
    transform = np.fft.rfft(np.bincount(steps, rates), _LATTICE_POINTS)
    masses = np.fft.irfft(np.exp(transform - rate))
    above = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)
    premiums = np.cumsum(above[::-1])[::-1]
    start = round(rates @ steps)
    limit, unit = round(2 * math.sqrt(rates @ steps**2.0)), log_uniform(random, 0.1, 10)
    unit = 1.0 if random.random() < 0.3 else unit

    def reference(view: str, quantity: str, at: Any) -> tuple[Any, Any]:
        if at is None:
            layer = above[start : start + limit]
            first, second = layer.sum() * unit, layer @ (2 * np.arange(limit) + 1) * unit**2
            value = first if quantity == "mean" else second - first**2
            return value, 1e-11 * value
        if quantity in ("sf", "stop_loss"):
            step = np.floor(at / unit * (1 + 1e-13)).astype(int)
            if quantity == "sf":
                return above[step], np.full(at.size, 1e-14)
            return unit * premiums[step] - (at - unit * step) * above[
                step
            ], 1e-15 * unit * above.size
        step = np.searchsorted(-above, at - 1)
        if quantity == "quantile":
            return unit * step, 0.0
        return unit * (step + premiums[step] / (1 - at)), 1e-15 * unit * above.size / (1 - at)

    line = simval.Line(
        name="line", events=simval.Events(rate=rates.tolist(), loss=(unit * steps).tolist())
    )
    stop = simval.StopLoss(name="stop", attachment=unit * start, limit=unit * limit)
    return Case(simval.Model(lines=[line], treaties=[stop]), reference, ("gross",), ("stop",))


def few_busy_events(random: Random) -> Case:
    """Their totals have the strongest waves."""
    return event_table(random, (4, 8), (15, 100))


def _size(random: Random) -> Any:
    mean, choice = log_uniform(random, 1e3, 1e6), random.integers(5)
    if choice == 0:
        return simval.Lognormal(mean=mean, cv=log_uniform(random, 0.3, 8))
    if choice == 1:
        return simval.SinglePareto(shape=random.uniform(1.2, 3.5), minimum=mean / 2)
    if choice == 2:
        return simval.Weibull(shape=log_uniform(random, 0.4, 3), scale=mean)
    if choice == 3:
        return simval.Uniform(low=mean * random.uniform(0, 0.9), high=2 * mean)
    return simval.Gamma(shape=log_uniform(random, 0.3, 5), scale=mean)


def _line(random: Random, name: str = "line", **keys: Any) -> simval.Line:
    mean, size, r = log_uniform(random, 0.2, 500), _size(random), log_uniform(random, 1, 30)
    counts = simval.Poisson(mean=mean), simval.NegativeBinomial(r=r, beta=mean / r)
    return simval.Line(name=name, count=counts[random.integers(2)], size=size, **keys)


def _with_terms(random: Random, line: simval.Line) -> simval.Line:
    deductible, limit = line.size.quantile([random.uniform(0, 0.4), random.uniform(0.8, 0.999)])
    return line.replace(terms=simval.Terms(deductible=deductible, limit=limit))


def plain_line(random: Random) -> Case:
    line = _line(random)
    start = line.count.mean() * line.size.mean() * random.uniform(1, 1.5)
    stop = simval.StopLoss(name="stop", attachment=start, limit=start)
    return by_tighter_solve(simval.Model(lines=[line], treaties=[stop]))


def limited_lines(random: Random) -> Case:
    lines = [
        _with_terms(random, _line(random, name)) for name in ("a", "b")[: random.integers(1, 3)]
    ]
    return by_tighter_solve(simval.Model(lines=lines))


def reinstated_layer(random: Random) -> Case:
    line = _line(random)
    start = line.size.isf(min(log_uniform(random, 0.05, 3) / line.count.mean(), 0.7))
    layer = simval.ExcessOfLoss(
        name="layer", attachment=start, limit=start * log_uniform(random, 0.3, 4),
        reinstatements=[1.0] * random.integers(4),
        aggregate_deductible=start * random.choice([0, random.uniform(0, 0.5)]),
    )  # fmt: skip
    return by_tighter_solve(simval.Model(lines=[line], treaties=[layer]))._replace(views=("layer",))


def tower(random: Random) -> Case:
    """Solved loosely, as a reference far tighter than the default would take minutes."""
    line = _line(random)
    start = line.size.isf(min(log_uniform(random, 0.1, 2) / line.count.mean(), 0.7))
    reach = min(line.size.isf(1e-3 * line.size.sf(start)), 30 * start)
    ends = np.geomspace(start, reach, random.integers(1, 7) + 1)
    layers = [
        simval.ExcessOfLoss(
            name=f"from {low:g}", priority=1, attachment=low, limit=high - low,
            reinstatements=[1.0] * random.integers(3),
            share=random.choice([1, random.uniform(0.5, 1)]),
            aggregate_deductible=(high - low) * random.choice([0, 0, random.random()]),
        )
        for low, high in pairwise(ends.tolist())
    ]  # fmt: skip
    model = simval.Model(lines=[line], treaties=layers, grid=simval.Grid(tolerance=0.01))
    case = by_tighter_solve(model, 1e-4)
    return case._replace(views=("net", "ceded"), moments=("net", "ceded"))


def uncertain_scale(random: Random) -> Case:
    factor = simval.Lognormal(mean=1, cv=log_uniform(random, 0.02, 0.5))
    model = simval.Model(lines=[_line(random, size_factor="f")], factors={"f": factor})
    return by_tighter_solve(model)


def uncertain_shape(random: Random) -> Case:
    shape = simval.Lognormal(mean=log_uniform(random, 1, 4), cv=random.uniform(0.05, 0.2))
    count, size = (
        simval.Poisson(mean=log_uniform(random, 2, 50)),
        simval.Gamma(shape=shape, scale=1),
    )
    return by_tighter_solve(one_line(count, size, parameter_risk="homogeneous"), 2e-6)


KINDS: dict[str, Callable[[Random], Case]] = {
    kind.__name__: kind
    for kind in (
        gamma_claims, event_table, few_busy_events, plain_line, limited_lines, reinstated_layer,
        tower, uncertain_scale, uncertain_shape,
    )
}  # fmt: skip
