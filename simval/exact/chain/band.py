"""What a band adds to the view, given the numbers of claims that end in it and that pass it.

The parts of the claims that end in the band add up to T, an n-fold convolution on a lattice of the
band's own. The band's functions of T plus its offset are then taken to the view's lattice. A
density goes by its survival function, so that a change of slope leaves no pattern there.

One lattice cannot serve a band that is far wider than most of its claims. Such a band has nested
ranges of T, each with a lattice on which claims are capped at the range's end.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import fft

from simval.exact.chain.layout import Band
from simval.exact.chain.powers import powers_of
from simval.exact.chain.space import Lattice, Points, Space
from simval.exact.chain.steps import Kernel, Step
from simval.exact.grids.spacing import multiples
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.cell_averages import Rebuilt
from simval.numerics.piecewise import shared_knots
from simval.numerics.work import TooMuchWork

_MOST_POINTS = 1 << 22
# A range of T is at most this many times as wide as the next, and the last as an ordinary T.
_RATIO = 16

# Gives the span of the lattice for a range of this width, in a step's band.
BandSpan = Callable[[Step, float], float]
# Numbers of claims of each part, in a row for each of some kernels.
Numbers = Sequence[tuple[int, ...]]


class Batch(NamedTuple):
    """Numbers of claims, and for each offset its kernels, each after the row of its numbers."""

    numbers: list[tuple[int, ...]]
    kernels: dict[float, list[tuple[int, Kernel]]]


class Sums(NamedTuple):
    """T on one range's lattice, in a row for each of some numbers. None stands for no mass."""

    continuous: Rebuilt | None
    atomic: Array | None


class _Range:
    """T from `low` to `high`. Amounts above `cap` need not be told apart."""

    def __init__(
        self, step: Step, low: float, high: float, cap: float, span: float, rounding: str | None
    ) -> None:
        self.low, self.high, self.span = low, high, span
        ceiling = min(high, cap) + 8 * span
        self.widths = np.array([min(part.widest, ceiling) / span + 3 for part in step.parts])
        size = max(self.length(kernel.numbers) for kernel in step.kernels)
        if size * sum(step.most_claims + 1) > 8 * _MOST_POINTS or size > _MOST_POINTS:
            raise TooMuchWork
        self.size = fft.next_fast_len(size, real=True)
        self.has_density = any(part.has_density for part in step.parts) and not rounding
        space = Space(
            Lattice(span, self.size, rounding or "mean_preserving"), (),
            np.arange(self.size // 2 + 1), rounding or "three_point", 0.0, ceiling,
            self.has_density and any(part.claims.values.size for part in step.parts), rounding,
        )  # fmt: skip
        self._shape, pairs = space.shape, zip(step.parts, step.most_claims, strict=True)
        self._powers = [powers_of(part, space, most) for part, most in pairs]

    def length(self, numbers: Sequence[int]) -> int:
        return int(self.widths @ numbers) + 1

    def masses(self, numbers: Numbers) -> Array:
        """Those of T, and then of its atomic part if it has both parts."""
        transforms = np.ones((len(numbers), *self._shape), np.complex128)
        for transform, row in zip(transforms, numbers, strict=True):
            for powers, n in zip(self._powers, row, strict=True):
                transform *= powers[n]
        masses = fft.irfft(transforms[..., :-1], self.size)[..., : max(map(self.length, numbers))]
        noticeable = np.flatnonzero((np.abs(masses[:, 0]) > EPSILON / 8).any(axis=0))
        return np.asarray(masses[..., : noticeable.max(initial=0) + 3].swapaxes(0, 1))

    def rebuilt(self, masses: Array) -> Rebuilt:
        above = np.cumsum(np.pad(masses, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
        return Rebuilt.of(above, self.span)


class BandSums:
    """T for a step's kernels. If the space rounds, so do the claims, and T counts as atomic."""

    def __init__(self, step: Step, band: Band, band_span: BandSpan, space: Space) -> None:
        self.step, self.band, self._knots = step, band, shared_knots(band.functions)
        middles = (self._knots + np.append(self._knots[1:], math.inf)) / 2
        self._slopes = np.column_stack([f.slope_at(middles) for f in band.functions])
        cap = band.reaching(space.ceiling)
        widths = [min(step.widest, cap)]
        while not space.rounding and widths[0] > _RATIO * step.ordinary_sum:
            widths.insert(0, widths[0] / _RATIO)
        ends = pairwise([0.0, *widths[:-1], math.inf])
        self._ranges = [
            _Range(step, low, high, cap, band_span(step, width), space.rounding)
            for (low, high), width in zip(ends, widths, strict=True)
        ]

    def batches(self, most: int) -> Iterator[Batch]:
        """The step's kernels, with at most so many different numbers of claims at a time."""
        groups = [list(own) for _, own in groupby(self.step.kernels, attrgetter("numbers"))]
        groups.sort(key=lambda own: self._ranges[-1].length(own[0].numbers))
        most = max(min(most, _MOST_POINTS // 16 // max(own.size for own in self._ranges)), 1)
        for start in range(0, len(groups), most):
            chosen, by_offset = groups[start : start + most], defaultdict(list)
            for row, kernels in enumerate(chosen):
                for kernel in kernels:
                    by_offset[kernel.offset].append((row, kernel))
            yield Batch([own[0].numbers for own in chosen], by_offset)

    def sums(self, numbers: Numbers) -> list[Sums]:
        """For each range."""
        result, is_empty = [], ~np.any(numbers, axis=1)[:, None]
        for own in self._ranges:
            whole, *atomic = own.masses(numbers)
            if atomic:
                result.append(Sums(own.rebuilt(whole - atomic[0]), atomic[0]))
            elif own.has_density:
                # No claim at all is an atom.
                at_zero = is_empty * 1.0 if is_empty.any() else None
                result.append(Sums(own.rebuilt(np.where(is_empty, 0.0, whole)), at_zero))
            else:
                result.append(Sums(None, whole))
        return result

    def unlisted(self, numbers: Numbers, listed: Sequence[tuple[Array, Array]]) -> list[Sums]:
        """The same for what these amounts and masses leave of T, all taken as continuous."""
        result = []
        for own in self._ranges:
            rest = np.pad(own.masses(numbers)[0], ((0, 0), (0, 3)))
            for row, (amounts, masses) in zip(rest, listed, strict=True):
                inside = np.minimum(amounts, (row.size - 3) * own.span)
                steps, weights = Lattice(own.span, 0, "three_point").weights(inside)
                row -= np.bincount(steps.ravel(), (weights * masses[:, None]).ravel(), row.size)
            result.append(Sums(own.rebuilt(rest), None))
        return result

    def image(
        self, sums: list[Sums], rows: list[int], offset: float, space: Space, flat_on: int = 0
    ) -> Iterator[Points]:
        """Of these rows of T. A density is left out unless the first `flat_on` functions are flat.

        Each range starts with the mass that the one before has left, so none is lost between them.
        """
        left_of_density = left_of_atoms = None
        for own, (continuous, atomic) in zip(self._ranges, sums, strict=True):
            if atomic is not None:
                first, stop = (int(min(end / own.span, 1e18)) for end in (own.low, own.high))
                masses = np.pad(atomic[rows, first:stop], ((0, 0), (0, 1)))
                if left_of_atoms is not None:
                    masses[:, 0] += left_of_atoms - atomic[rows, first:].sum(axis=1)
                left_of_atoms = atomic[rows, stop:].sum(axis=1)
                # Past the cut, flat functions need only their first point.
                flat = math.inf if self.band.last_slopes.any() else self.band.cut - offset
                stop = int(min(first + masses.shape[1], max(flat / own.span + 2, first + 1)))
                amounts = offset + multiples(own.span, stop, first)
                values = space.limited(self.values(amounts))
                fresh = np.flatnonzero(np.diff(values, axis=0, prepend=-1.0).any(axis=1))
                yield Points(values[fresh], np.add.reduceat(masses, fresh, axis=1), True)
            if continuous is not None and own.low < continuous.end:
                survivals, high = continuous.rows(rows), min(own.high, continuous.end)
                ends = np.clip(np.append(self._knots, math.inf) - offset, own.low, high)
                above = survivals.at(ends)
                if left_of_density is not None:
                    above[:, ends == own.low] = left_of_density[:, None]
                left_of_density = above[:, -1]
                yield from self._of_density(survivals, ends, above, offset, space, flat_on)

    def values(self, amounts: Array) -> Array:
        """What the band adds to x and the axes when it holds these amounts."""
        return np.maximum(np.column_stack([f(amounts) for f in self.band.functions]), 0.0)

    def shifts(self, space: Space) -> Array:
        """What a claim adds to x and the axes outside the band, in a row for each part."""
        shifts = np.array([part.ending.shift for part in self.step.parts], dtype=np.float64)
        return space.limited(shifts.reshape(-1, len(self.band.functions)))

    def _of_density(
        self, survivals: Rebuilt, ends: Array, above: Array, offset: float, space: Space,
        flat_on: int,
    ) -> Iterator[Points]:  # fmt: skip
        """A group for each stretch between `ends`, on which the functions are linear."""
        starts = self.values(ends + offset)
        for index, ((low, high), slope) in enumerate(
            zip(pairwise(ends), self._slopes, strict=True)
        ):
            if low == high or slope[:flat_on].any():
                continue
            start = starts[index]
            edges = space.cuts(low, high, start, slope, True) if slope.any() else np.array([low])
            # The mass between two edges is shared between them, so that its mean is kept.
            heights = [above[:, index], survivals.averages(edges), above[:, index + 1]]
            values = np.maximum(start + np.outer(edges - low, slope), 0.0)
            yield Points(space.limited(values), -np.diff(np.column_stack(heights)), not slope[0])
