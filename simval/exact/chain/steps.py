"""The chain's states and transitions, which are the same on every grid.

A state is the number m of each source's claims so far, and what they have added to the bands
below. A step takes the claims that end in the next band, or in the gap above it. Given m + n claims
so far, n of them are the step's with the binomial chance C(m + n, n) r^n (1 - r)^m, where r is the
step's part of the probability so far. Transitions that are too unlikely to matter are left out.

Once a state has filled every band below to its cut, the rest is linear. It then leaves the chain,
and its other claims need not be counted. Under a busy tower most states leave early.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.exact.chain.layout import Band
from simval.exact.chain.parts import Ending, Measure, Policies
from simval.numerics.arrays import EPSILON, Array, BoolArray, IntArray
from simval.numerics.work import TooMuchWork

_MOST_CANDIDATES, _MOST_TRANSITIONS = 5_000_000, 200_000


class Part(NamedTuple):
    """Claims of one ending: a `source`'s, or else fixed amounts, whose number has this `pmf`."""

    ending: Ending
    claims: Measure | Policies
    source: int | None = None
    pmf: Array | None = None

    @property
    def has_density(self) -> bool:
        return isinstance(self.claims, Measure) and bool(self.claims.stretches)

    @property
    def amounts(self) -> Array:
        """In its band: the ends of its stretches, and its atoms."""
        stretches = self.claims.stretches if isinstance(self.claims, Measure) else ()
        ends = (own.at(np.clip(own.law.support, own.low, own.high)) for own in stretches)
        return np.concatenate([*(own[:, 0] for own in ends), self.claims.values[:, 0]])

    @property
    def widest(self) -> float:
        return float(self.amounts.max())

    @property
    def median(self) -> float:
        """Roughly that of its amounts in its band."""
        if isinstance(self.claims, Policies):
            return float(np.median(self.claims.values))
        edges = self.widest * np.geomspace(1e-12, 1.0, 81)
        return float(edges[np.argmax(self.claims.up_to(edges) >= self.claims.mass / 2.01)])


class Kernel(NamedTuple):
    """The transitions that take `numbers` claims of each part, with `offset` already in the band.

    Each adds `factors` times a state of `sources` to one of `targets`, with the chance `chances`.
    """

    numbers: tuple[int, ...]
    offset: float
    sources: IntArray
    targets: IntArray
    factors: Array
    chances: Array

    def transitions(self) -> Iterator[tuple[int, int, float, float]]:
        return zip(self.sources, self.targets, self.factors, self.chances, strict=True)


@dataclass(frozen=True, eq=False)
class Step:
    """Each state before it has an `excess` past the band's cut, and a chance `given` its counts."""

    band: int | None
    parts: tuple[Part, ...]
    excess: Array
    given: Array
    kernels: tuple[Kernel, ...]
    states: int

    @cached_property
    def widest(self) -> float:
        """The most that one claim puts in the band."""
        return max((part.widest for part in self.parts), default=0.0) or 1.0

    @cached_property
    def ordinary_sum(self) -> float:
        """Roughly what the band's own claims put in it, in an ordinary year that has some."""
        chances = np.array([kernel.chances.sum() for kernel in self.kernels])
        numbers = chances @ np.array([kernel.numbers for kernel in self.kernels])
        some = chances @ [any(kernel.numbers) for kernel in self.kernels]
        return float(numbers @ [part.median for part in self.parts] / some) if some else self.widest

    @cached_property
    def most_claims(self) -> IntArray:
        return np.asarray(np.max([kernel.numbers for kernel in self.kernels], axis=0))


class Exit(NamedTuple):
    """The states that `leave` the chain at one point, before the `rest` of its parts.

    Each has a row of `counts` of the sources' claims, and of `offsets` in the `bands` below.
    """

    leave: BoolArray
    rest: list[Part]
    counts: IntArray
    offsets: Array
    bands: list[int]


class Chain(NamedTuple):
    """There is an exit before each step, and after the last."""

    steps: tuple[Step, ...]
    exits: tuple[Exit, ...]


def chain_of(
    parts: Sequence[Part], pmfs: Sequence[Array], bands: Mapping[int, Band], least: float,
    may_skip: Callable[[Part], bool],
) -> Chain:  # fmt: skip
    """`pmfs` are those of the sources' counted claims. May raise TooMuchWork.

    States may leave early only if `may_skip` holds for all the parts that are still to come.
    """
    order: list[tuple[int | None, list[Part]]] = []
    for band in (*sorted(bands), None):
        gaps = (x for x in parts if x.ending.band is None and _first_band(x.ending) == band)
        order += [(None, [part]) for part in gaps]
        order += [] if band is None else [(band, [x for x in parts if x.ending.band == band])]
    builder, steps, exits = _Builder(parts, pmfs, max(bands, default=-1) + 1, least), [], []
    for index in itertools.count():
        rest = [part for _, own in order[index:] for part in own]
        below = [band for band, _ in order[index:] if band is not None]
        may_leave = all(map(may_skip, rest))
        cuts = [bands[band].cut for band in below]
        exits.append(builder.exit(below, cuts if may_leave else None, rest))
        if not builder.given.size:
            break
        band, own = order[index]
        steps.append(builder.step(band, own, 0.0 if band is None else bands[band].cut))
    return Chain(tuple(steps), tuple(exits))


def _first_band(ending: Ending) -> int | None:
    return next((band for band, offset in enumerate(ending.offsets) if offset), None)


def _binomial(n: IntArray, others: IntArray, share: float) -> Array:
    ways = special.gammaln(n + others + 1) - special.gammaln(n + 1) - special.gammaln(others + 1)
    return np.asarray(np.exp(ways + special.xlogy(n, share) + special.xlog1py(others, -share)))


class _Builder:
    """Holds the states after the steps so far. `given` is each one's chance, given its counts."""

    def __init__(self, parts: Sequence[Part], pmfs: Sequence[Array], bands: int, least: float):
        self.pmfs, self.least = pmfs, least
        self.reach = [
            sum(
                p.claims.mass for p in parts if p.source == source and isinstance(p.claims, Measure)
            )
            for source in range(len(pmfs))
        ]
        self.taken, self.marginals = [0.0] * len(pmfs), [np.ones(1)] * len(pmfs)
        self.counts, self.offsets = np.zeros((1, len(pmfs)), np.int64), np.zeros((1, bands))
        self.given = np.ones(1)

    def exit(self, bands: list[int], cuts: list[float] | None, rest: list[Part]) -> Exit:
        offsets = self.offsets[:, bands]
        is_full = np.all(offsets >= np.multiply(cuts or 0.0, 1 - 4 * EPSILON), axis=1)
        leave = is_full & (cuts is not None)
        result = Exit(leave, rest, self.counts[leave], offsets[leave], bands)
        self.counts, self.offsets = self.counts[~leave], self.offsets[~leave]
        self.given = self.given[~leave]
        return result

    def step(self, band: int | None, parts: Sequence[Part], cut: float) -> Step:
        state, counts = np.arange(self.given.size), self.counts
        numbers, factors = np.zeros((state.size, 0), np.int64), np.ones(state.size)
        chances = self._chances(self.given, counts)
        for part in parts:
            rows, n, factor, counts = self._expanded(part, counts)
            state, factors = state[rows], factors[rows] * factor
            chances = self._chances(self.given[state] * factors, counts)
            kept = np.flatnonzero(chances > self.least)
            kept = kept if kept.size else np.argmax(chances, keepdims=True)
            if kept.size > _MOST_TRANSITIONS:
                raise TooMuchWork
            numbers = np.column_stack([numbers[rows[kept]], n[kept]])
            state, counts = state[kept], counts[kept]
            factors, chances = factors[kept], chances[kept]
        before = np.zeros(self.given.size) if band is None else self.offsets[:, band]
        offsets = self.offsets[state]
        for column, part in zip(numbers.T, parts, strict=True):
            if part.ending.offsets:
                offsets += np.outer(column, part.ending.offsets[: offsets.shape[1]])
        offsets[:, : 0 if band is None else band + 1] = 0.0
        first, targets = _distinct(np.column_stack([counts, offsets]))
        given = self.given
        self.given = np.bincount(targets, given[state] * factors).astype(np.float64)
        self.counts, self.offsets = counts[first], offsets[first]
        inside = np.minimum(before, cut)[state]
        kernel = _distinct(np.column_stack([numbers, inside]))[1]
        groups = np.split(np.argsort(kernel, kind="stable"), np.cumsum(np.bincount(kernel))[:-1])
        kernels = tuple(
            Kernel(
                tuple(numbers[own[0]].tolist()), float(inside[own[0]]), state[own], targets[own],
                factors[own], chances[own],
            )
            for own in groups
        )  # fmt: skip
        return Step(band, tuple(parts), np.maximum(before - cut, 0.0), given, kernels, first.size)

    def _expanded(self, part: Part, counts: IntArray) -> tuple[IntArray, IntArray, Array, IntArray]:
        """Each row with each number of the part's claims, their factor, and the new counts."""
        if part.pmf is not None:
            rows, n = _pairs(len(counts), part.pmf.size)
            return rows, n, part.pmf[n], counts[rows]
        assert part.source is not None
        assert isinstance(part.claims, Measure)
        source, pmf = part.source, self.pmfs[part.source]
        self.taken[source] += part.claims.mass
        so_far, every = min(self.taken[source] / self.reach[source], 1.0), np.arange(pmf.size)
        thinning = _binomial(every[:, None], np.maximum(every - every[:, None], 0), so_far)
        self.marginals[source] = np.triu(thinning) @ pmf
        rows, n = _pairs(len(counts), pmf.size)
        counts = counts[rows]
        factor = _binomial(n, counts[:, source], part.claims.mass / self.taken[source])
        counts[:, source] += n
        return rows, n, factor, counts

    def _chances(self, given: Array, counts: IntArray) -> Array:
        for marginal, own in zip(self.marginals, counts.T, strict=True):
            given = given * np.append(marginal, 0.0).take(own, mode="clip")
        return given


def _pairs(first: int, second: int) -> tuple[IntArray, IntArray]:
    if first * second > _MOST_CANDIDATES:
        raise TooMuchWork
    return np.divmod(np.arange(first * second), second)


def _distinct(rows: Array) -> tuple[IntArray, IntArray]:
    """The first of each set of rows that differ by rounding alone, and each row's set."""
    key = np.zeros(len(rows), np.int64)
    for column in rows.T:
        mantissas, exponents = np.frexp(column)
        values, codes = np.unique(np.ldexp(mantissas.round(12), exponents), return_inverse=True)
        key = np.unique(key * values.size + codes, return_inverse=True)[1]
    return np.unique(key, return_index=True)[1], key
