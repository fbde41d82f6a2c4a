"""How many pools of a portfolio's classes a view takes, and the error from that.

A view lies between sums of claims with no annual terms: the net between that of plain layers and
the gross. Such sums need no chain, so pooling's effect on them is measured, with the true classes
and the pools on one lattice. The view is allowed a multiple of the largest relative effect that any
of them shows at a like tail probability.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simval.distributions.counts import Poisson
from simval.distributions.mapped import mapped
from simval.exact.accuracy import POOLING, POOLING_DEPTH, STRICT_TO
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.compound import Compound
from simval.exact.aggregate.independent import Independent, independent_sum
from simval.exact.aggregate.individual.count import Group
from simval.exact.aggregate.individual.portfolio import Individual
from simval.exact.aggregate.mixture import Mixed
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.aggregate.tail_bounds import likely_range
from simval.exact.chain.layout import Layout
from simval.exact.chain.parts import DividedPayment, parts_of
from simval.exact.chain.pools import Pool, pools_of
from simval.exact.chain.towers import divided_aggregate
from simval.exact.curves.tabulated import Tabulated
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import FFTGrid
from simval.exact.grids.points import OnFFTGrid
from simval.exact.joint.problem import MOST_KERNELS, Problem
from simval.numerics.arrays import Array
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import Polyline
from simval.numerics.work import TooMuchWork

# So many classes are never pooled. Up to the second number, their own chain may be short enough.
_FEW_CLASSES, _SOME_CLASSES = 6, 12
# With more pools than these, the chain is too long for a fine grid.
# Each one coarsens it, so fewer are taken if they err at most `_NEARLY` times as much.
_POOLS, _NEARLY = (1, 2, 3, 4), 2.0
_AT_THE_MEDIANS = QuadratureRule(1.0, 0.5)
# Each lattice has this many points, and covers this share of the one before.
_POINTS, _NARROWER, _LATTICES, _MANY_CLAIMS = 4096, 1 / 32, 3, 100
_TAILS = np.geomspace(1e-10, 1.0, 41)


class Pooling(NamedTuple):
    """`effects` are the largest relative ones at tail probabilities from each of `_TAILS` up."""

    pools: int
    effects: Array
    largest_change: float

    def error(self, tails: Array) -> Array:
        effects = np.interp(tails / POOLING_DEPTH, _TAILS, self.effects)
        return np.asarray(POOLING * np.minimum(effects * tails, self.largest_change))

    def on(self, curve: Tabulated) -> Polyline:
        nodes = curve.errors.nodes
        nodes = np.union1d(nodes, curve.quantile((1 - _TAILS[:-1]).clip(0.0)).clip(0, nodes[-1]))
        # A line between two nodes must cover the higher tail at the first.
        tails = curve.sf(np.append(nodes[0], nodes[:-1]))
        return Polyline(nodes, self.error(np.maximum(tails, 0.0)))


def pooling_for(layout: Layout, tolerance: float) -> Pooling | None:
    """The fewest pools that meet the tolerance, or come near the best. None if none are needed."""
    # A single layer does better as an axis.
    if not layout.bands or len(layout.bands) + layout.axes < 2:
        return None
    if all(x.portfolio is None and x.claim_probability is None for x in layout.largest.lines):
        return None
    classes = list(_classes(divided_aggregate(layout, _AT_THE_MEDIANS)))
    with suppress(TooMuchWork):
        if len(classes) <= _FEW_CLASSES or (
            len(classes) <= _SOME_CLASSES
            and Problem(layout, _AT_THE_MEDIANS, tolerance).length <= MOST_KERNELS
        ):
            return None
    choices = pools_of(classes, _POOLS)
    found = [own for weights in _sums(layout) for own in _survivals(classes, choices, weights)]
    true, *pooled = np.hstack([np.zeros((1 + len(choices), 0)), *found])
    tried = []
    for most, own in zip(_POOLS, pooled, strict=True):
        tails, changes = np.maximum(true, own), np.abs(true - own)
        effects = [(changes / tails).max(where=tails >= least, initial=0.0) for least in _TAILS]
        tried.append(Pooling(most, np.array(effects), changes.max(initial=0.0)))
    errors = np.array([own.error(np.array(STRICT_TO)) / STRICT_TO for own in tried])
    return tried[int(np.argmax(errors <= max(tolerance / 2, _NEARLY * errors.min())))]


def _classes(aggregate: Aggregate) -> Iterator[Group]:
    """Those with random amounts that reach a band, in the likeliest scenario."""
    match aggregate:
        case Mixed(weights, parts):
            yield from _classes(parts[int(weights.argmax())])
        case Independent(parts):
            yield from (group for part in parts for group in _classes(part))
        case Individual(groups=groups):
            yield from (group for group in groups if len(parts_of(group.law)) > 1)


def _sums(layout: Layout) -> Array:
    """Weights of a claim's parts: x alone, x with each axis or band, and x with them all."""
    every = np.array(layout.largest_weights)
    single = np.diag(every)
    single[:, 0] = 1.0
    return np.unique(np.vstack([single, every]), axis=0)


def _survivals(classes: list[Group], choices: list[list[Pool]], weights: Array) -> Iterator[Array]:
    """For each lattice, the sum's tail probabilities: the true ones, then a row for each choice."""
    laws = []
    for _, law in classes:
        assert isinstance(law, DividedPayment)
        pairs = zip(weights.tolist(), law.division.functions, strict=True)
        laws.append(mapped(law.base, Piecewise.combined(pairs)))
    rates = [number.cumulants.mean for number, _ in classes]
    total = independent_sum(
        Compound(Poisson(mean=rate), law) for rate, law in zip(rates, laws, strict=True)
    )
    if not (paying := total.prob_positive):
        return
    low, top = likely_range(total, _TAILS[0] / 10)
    rule = "three_point" if total.paying_claims > _MANY_CLAIMS else "mean_preserving"
    grid = FFTGrid.covering(0, _POINTS, paying, paying)
    for end in (own for own in top * _NARROWER ** np.arange(_LATTICES) if own > low):
        at = OnFFTGrid(Discretization(end / _POINTS, rule, _POINTS + 4), grid)
        claims = np.array([at.of_claim(law) for law in laws])
        logs = [sum(x.number.log_pgf(own) for x, own in zip(classes, claims, strict=True))]
        logs += [
            sum(x.number.log_pgf(x.shares @ claims[x.members]) for x in own) for own in choices
        ]
        found = [grid.inverse(np.arange(grid.count), np.expm1(own), np.abs(own)) for own in logs]
        tails = np.array([own.values for own in found])
        yield tails[:, tails.max(axis=0) > _TAILS[0]]
