"""The chain's states and transitions, which are the same on every grid.

A state is the number m of each source's claims so far, and what they have added to the bands
below. A step takes the claims that end in the next band, or in the gap above it. Given m + n claims
so far, n of them are the step's with the binomial chance C(m + n, n) r^n (1 - r)^m, where r is the
step's part of the probability so far. Transitions that are too unlikely to matter are left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.exact.chain.layout import Band
from simval.exact.chain.parts import BELOW, Ending, Measure, Policies
from simval.numerics.arrays import Array, IntArray
from simval.numerics.work import TooMuchWork

_MOST_CANDIDATES, _MOST_TRANSITIONS = 5_000_000, 200_000


class Part(NamedTuple):
    """Claims of one ending: a `source`'s, or else fixed amounts, whose number has this `pmf`."""

    ending: Ending
    claims: Measure | Policies
    source: int | None = None
    pmf: Array | None = None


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


@dataclass(frozen=True, eq=False)
class Step:
    """Each state before it has an `excess` past the band's cut, and a chance `given` its counts."""

    band: int | None
    parts: tuple[Part, ...]
    excess: Array
    given: Array
    kernels: tuple[Kernel, ...]
    states: int

    @property
    def most_claims(self) -> IntArray:
        return np.asarray(np.max([kernel.numbers for kernel in self.kernels], axis=0))


class Chain(NamedTuple):
    """`counts` has each source's number of claims, in a row for each last state."""

    steps: tuple[Step, ...]
    counts: IntArray


def chain_of(
    parts: Sequence[Part], pmfs: Sequence[Array], bands: Mapping[int, Band], least: float
) -> Chain:
    """`pmfs` are those of the sources' counted claims. May raise TooMuchWork."""
    builder = _Builder(parts, pmfs, max(bands, default=-1) + 1, least)
    waiting, steps = [part for part in parts if part.ending != BELOW], []
    for band in (*sorted(bands), None):
        for part in waiting:
            if part.ending.band is None and _first_band(part.ending) == band:
                steps.append(builder.step(None, [part], 0.0))
        if band is not None:
            inside = [part for part in waiting if part.ending.band == band]
            steps.append(builder.step(band, inside, bands[band].cut))
    return Chain(tuple(steps), builder.counts)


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

    def step(self, band: int | None, parts: Sequence[Part], cut: float) -> Step:
        state, counts = np.arange(self.given.size), self.counts
        numbers, factors = np.zeros((state.size, 0), np.int64), np.ones(state.size)
        chances = self._chances(self.given, counts)
        for part in parts:
            rows, n, factor, counts = self._expanded(part, counts)
            state, factors = state[rows], factors[rows] * factor
            chances = self._chances(self.given[state] * factors, counts)
            kept = np.flatnonzero(chances > self.least)
            if not 0 < kept.size <= _MOST_TRANSITIONS:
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
    mantissas, exponents = np.frexp(np.column_stack([np.zeros(len(rows)), rows]))
    rounded = np.ldexp(mantissas.round(12), exponents)
    _, first, position = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return first, position.ravel()
