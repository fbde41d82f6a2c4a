"""What a band adds to the view, given the numbers of claims that end in it and that pass it.

The parts of the claims that end in the band add up to T, an n-fold convolution on a lattice of the
band's own. The band's functions of T plus its offset are then taken to the view's lattice. A
density goes by its survival function, so that a change of slope leaves no pattern there.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import fft

from simval.exact.chain import fixed_amounts
from simval.exact.chain.layout import Band
from simval.exact.chain.parts import Measure
from simval.exact.chain.space import Lattice, Points, Space
from simval.exact.chain.steps import Kernel, Part, Step
from simval.exact.grids.spacing import multiples
from simval.numerics.arrays import EPSILON, Array, ComplexArray
from simval.numerics.cell_averages import Rebuilt
from simval.numerics.piecewise import shared_knots
from simval.numerics.work import TooMuchWork

_MOST_POINTS = 1 << 22


class Powers:
    """Those of a transform, from the 0th. They are computed as they are asked for."""

    def __init__(self, transform: ComplexArray) -> None:
        self._known = [np.ones((1,) * transform.ndim, np.complex128), transform]

    def __getitem__(self, n: int) -> ComplexArray:
        while len(self._known) <= n:
            self._known.append(self._known[-1] * self._known[1])
        return self._known[n]


def powers_of(part: Part, space: Space, most: int) -> Powers | list[ComplexArray]:
    """The transform of n of a part's claims, given that number, for each n up to `most`."""
    if isinstance(part.claims, Measure):
        return Powers(space.of_measure(part.claims) / part.claims.mass)
    assert part.pmf is not None
    jointly = fixed_amounts.by_number(part.claims, space, most)
    return [own / (p or 1.0) for own, p in zip(jointly, part.pmf, strict=False)]


def amounts_in(part: Part) -> Array:
    """The atoms of a part that ends in a band, and the ends of its stretches."""
    stretches = part.claims.stretches if isinstance(part.claims, Measure) else ()
    ends = [
        own.start[0] + own.slope[0] * (np.clip(own.law.support, own.low, own.high) - own.low)
        for own in stretches
    ]
    return np.concatenate([*ends, part.claims.values[:, 0]])


class Batch(NamedTuple):
    """Numbers of claims, and for each offset its kernels, each after the row of its numbers."""

    numbers: list[tuple[int, ...]]
    kernels: dict[float, list[tuple[int, Kernel]]]


class BandSums:
    """T for each of a step's kernels, on the multiples of `span`.

    With a `rounding`, claims are rounded that way, and all of T counts as atoms.
    """

    def __init__(self, step: Step, band: Band, span: float, rounding: str | None) -> None:
        self.step, self.band, self.span, self.rounding = step, band, span, rounding
        self._widths = np.array([amounts_in(part).max() / span + 3 for part in step.parts])
        size = max(self._length(kernel.numbers) for kernel in step.kernels)
        if size * sum(step.most_claims + 1) > 8 * _MOST_POINTS or size > _MOST_POINTS:
            raise TooMuchWork
        size = fft.next_fast_len(size, real=True)
        self._has_atoms = any(part.claims.values.size for part in step.parts)
        self._has_density = any(getattr(part.claims, "stretches", ()) for part in step.parts)
        splits = self._has_atoms and self._has_density and not rounding
        self._space = Space(
            Lattice(span, size, rounding or "mean_preserving"), (), np.arange(size // 2 + 1),
            rounding or "three_point", splits=splits, rounding=rounding,
        )  # fmt: skip

    def masses(self, numbers: Sequence[Sequence[int]]) -> tuple[Array | None, Array | None]:
        """T's continuous and atomic parts, in a row for each of the numbers; None for no mass."""
        shape, length = self._space.shape, max(map(self._length, numbers))
        transforms = np.ones((len(numbers), *shape), np.complex128)
        for transform, row in zip(transforms, numbers, strict=True):
            for powers, n in zip(self._powers, row, strict=True):
                transform *= powers[n]
        masses = fft.irfft(transforms[..., :-1], self._space.x.size)[..., :length]
        noticeable = np.flatnonzero((np.abs(masses[:, 0]) > EPSILON / 8).any(axis=0))
        whole, *atomic = masses[..., : noticeable.max(initial=0) + 3].swapaxes(0, 1)
        if atomic:
            return whole - atomic[0], atomic[0]
        if not self._has_density or self.rounding:
            return None, whole
        # No claim at all is an atom.
        none = ~np.any(numbers, axis=1)[:, None]
        return np.where(none, 0.0, whole), none * 1.0 if none.any() else None

    def values(self, amounts: Array) -> Array:
        """What the band adds to x and the axes when it holds these amounts."""
        return np.maximum(np.column_stack([f(amounts) for f in self.band.functions]), 0.0)

    def of_atoms(self, masses: Array, offset: float, space: Space) -> Points:
        values = space.limited(self.values(offset + multiples(self.span, masses.shape[1])))
        fresh = np.flatnonzero(np.diff(values, axis=0, prepend=-1.0).any(axis=1))
        return Points(values[fresh], np.add.reduceat(masses, fresh, axis=1), True)

    def survivals(self, masses: Array) -> Rebuilt:
        above = np.cumsum(np.pad(masses, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
        return Rebuilt.of(above, self.span)

    def of_density(
        self, survivals: Rebuilt, offset: float, space: Space, flat_on: int = 0
    ) -> Iterator[Points]:
        """The image, in a group for each stretch on which the functions are linear.

        Only stretches that are flat on the first `flat_on` coordinates are given.
        """
        knots, slopes = self._stretches
        ends = np.clip(np.append(knots, math.inf) - offset, 0.0, survivals.end)
        starts = self.values(ends + offset)
        for low, high, start, slope in zip(ends, ends[1:], starts, slopes, strict=False):
            if low == high or slope[:flat_on].any():
                continue
            edges = space.cuts(low, high, start, slope, True) if slope.any() else np.array([low])
            # The mass between two edges is shared between them, so that its mean is kept.
            above, averages = survivals.at(np.array([low, high])), survivals.averages(edges)
            masses = -np.diff(np.column_stack([above[:, 0], averages, above[:, 1]]))
            values = np.maximum(start + np.outer(edges - low, slope), 0.0)
            yield Points(space.limited(values), masses, not slope[0])

    def shifts(self, space: Space) -> Array:
        """What a claim adds to x and the axes outside the band, in a row for each part."""
        shifts = np.array([part.ending.shift for part in self.step.parts], dtype=np.float64)
        return space.limited(shifts.reshape(-1, len(self.band.functions)))

    def batches(self, most: int) -> Iterator["Batch"]:
        """The step's kernels, with at most so many different numbers of claims at a time."""
        groups = [list(own) for _, own in groupby(self.step.kernels, attrgetter("numbers"))]
        groups.sort(key=lambda own: self._length(own[0].numbers))
        most = max(min(most, _MOST_POINTS // 16 // self._space.x.size), 1)
        for start in range(0, len(groups), most):
            chosen, by_offset = groups[start : start + most], defaultdict(list)
            for row, kernels in enumerate(chosen):
                for kernel in kernels:
                    by_offset[kernel.offset].append((row, kernel))
            yield Batch([own[0].numbers for own in chosen], by_offset)

    @cached_property
    def _stretches(self) -> tuple[Array, Array]:
        knots = shared_knots(self.band.functions)
        middles = (knots + np.append(knots[1:], math.inf)) / 2
        return knots, np.column_stack([f.slope_at(middles) for f in self.band.functions])

    @cached_property
    def _powers(self) -> list[Powers | list[ComplexArray]]:
        pairs = zip(self.step.parts, self.step.most_claims, strict=True)
        return [powers_of(part, self._space, most) for part, most in pairs]

    def _length(self, numbers: Sequence[int]) -> int:
        return int(self._widths @ numbers) + 1
