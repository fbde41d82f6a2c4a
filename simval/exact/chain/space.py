"""Transforms of measures on a lattice for x times a periodic lattice for each axis.

A transform has the shape (2 or 1, frequencies + 1, *axes). Its last frequency is z = 1, which gives
the mass. Along its first dimension are the whole measure and, if that is wanted, the part that is
atomic on x.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse

from simval.distributions.integration.cells import continuous_averages
from simval.exact.chain.parts import Measure, Stretch
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.spacing import multiples
from simval.numerics.arrays import Array, ComplexArray, IntArray

# The rule that keeps a claim's first eleven moments, for an axis that adds up many claims.
SMOOTH, SMOOTH_NODES = "lagrange", 12
# The most points of a table that is transformed along x by FFT.
MOST_DENSE = 1 << 23
ROUNDING_RULES = ("round_down", "rounding", "round_up")


class Lattice(NamedTuple):
    """`size` multiples of `span` from `first`, and the rule that moves amounts to them.

    An axis with a `tilt` damps what wraps around it, as `grids/fft.py` describes.
    """

    span: float
    size: int
    rule: str
    first: int = 0
    tilt: float = 0.0

    @property
    def end(self) -> float:
        return (self.first + self.size) * self.span

    def weights(self, amounts: Array) -> tuple[IntArray, Array]:
        """The points, in steps, that each amount goes to, and their weights; a row each."""
        if self.rule == SMOOTH:
            return lagrange_weights(amounts / self.span, SMOOTH_NODES)
        steps, weights = Discretization(self.span, self.rule, 0).weights(amounts)
        return (steps, weights) if weights[:, 1:].any() else (steps[:, :1], weights[:, :1])

    def cuts(self, low: float, high: float, linear: bool) -> Array:
        """Amounts between which the rule's weights are nearly quadratic, or else `linear`."""
        parts = {"rounding": 2, SMOOTH: 16, "three_point": 4 if linear else 1}
        step = self.span / parts.get(self.rule, 1)
        return multiples(step, math.floor(high / step) + 1, math.ceil(low / step))


# It takes every amount to zero, so that a transform on it is the mass.
ONE_POINT = Lattice(1e300, 1, "round_down")


def lagrange_weights(steps: Array, nodes: int) -> tuple[IntArray, Array]:
    """The nearest `nodes` whole numbers, and the weights of the polynomial through them."""
    whole, offsets = np.floor(steps), np.arange(nodes) - (nodes - 1) // 2
    gaps = np.subtract.outer(steps - whole, offsets)
    before, after = np.ones((2, *gaps.shape))
    before[:, 1:] = np.cumprod(gaps[:, :-1], axis=1)
    after[:, -2::-1] = np.cumprod(gaps[:, :0:-1], axis=1)
    scale = (np.subtract.outer(offsets, offsets) + np.eye(nodes)).prod(axis=1)
    return whole.astype(np.int64)[:, None] + offsets, before * after / scale


class Table(NamedTuple):
    """A sparse matrix, whose entries add up where they repeat. Most are too small for scipy's."""

    rows: IntArray
    columns: IntArray
    entries: Array
    width: int

    def by_column(self, height: int) -> Array:
        places = self.columns.astype(np.int64) * height + self.rows
        dense = np.bincount(places, self.entries, height * self.width)
        return np.asarray(dense, np.float64).reshape(-1, height)


class Points(NamedTuple):
    """Rows of values, with a row of masses for each of some measures.

    If not `atomic`, they stand for a law with a density on x.
    """

    values: Array
    masses: Array
    atomic: bool


@dataclass(frozen=True, eq=False)
class Space:
    """x is transformed at z = exp(-(tilt + 2 pi i j) / size), for each j of `frequencies`.

    Amounts are capped at `ceiling` on x, where atoms move by `atom_rule`. `splits` asks for the
    atomic part's transform too. With a `rounding`, all that is not a claim's own amount is rounded
    that way, and no density is rebuilt from a lattice.
    """

    x: Lattice
    axes: tuple[Lattice, ...]
    frequencies: IntArray
    atom_rule: str
    tilt: float = 0.0
    ceiling: float = math.inf
    splits: bool = False
    rounding: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return 1 + self.splits, self.frequencies.size + 1, *(axis.size for axis in self.axes)

    def limited(self, values: Array) -> Array:
        """Rows of values, capped and rounded."""
        values = values.copy()
        values[:, 0] = np.minimum(values[:, 0], self.ceiling)
        for column, lattice in zip(values.T, (self.x, *self.axes), strict=False):
            if self.rounding is not None:
                column[:] = Discretization(lattice.span, self.rounding, 0).ranges(column)[0]
        return values

    def of_measure(self, measure: Measure) -> ComplexArray:
        return np.asarray(self.of_points(self.joined(self.points(measure), by_kind=True))[0])

    def joined(self, groups: Iterable[Points], by_kind: bool) -> list[Points]:
        """Fewer groups need fewer FFTs. With axes, a group on fewer coordinates is cheaper."""
        if self.axes:
            return list(groups)
        kinds: dict[bool, list[Points]] = {}
        for group in groups:
            kinds.setdefault(by_kind and group.atomic, []).append(group)
        return [
            Points(np.concatenate(values), np.concatenate(masses, axis=1), all(flags))
            for values, masses, flags in (zip(*own, strict=True) for own in kinds.values())
        ]

    def points(self, measure: Measure) -> Iterator[Points]:
        values = measure.values.copy()
        values[:, 0] = np.minimum(values[:, 0], self.ceiling)
        # A group on fewer coordinates has a cheaper transform.
        for own in (on_x := values[:, 0] > 0, ~on_x) if self.axes else (slice(None),):
            yield Points(values[own], measure.masses[None, own], True)
        yield from map(self._discretized, measure.stretches)

    def of_points(self, groups: Iterable[Points], measures: int = 1) -> ComplexArray:
        """The transform of each of the measures that the groups add up to."""
        parts: list[list[tuple[ComplexArray, ComplexArray]]] = [[], []]
        for points in groups:
            if points.masses.size:
                lattice = self.x._replace(rule=self.atom_rule) if points.atomic else self.x
                steps, weights = lattice.weights(points.values[:, 0])
                used, rows = _compressed(steps)
                if self.axes and (points.values[:, 0] == points.values[0, 0]).all():
                    # Points that differ on the axes alone have one factor for x.
                    zeros = np.zeros_like(rows[0])
                    of_x = self.along_x(used, Table(rows[0], zeros, weights[0], 1))
                    own = self.by_row(np.zeros(len(rows), np.int64), points)
                    pair = of_x.reshape(1, -1, *(1,) * len(self.axes)), own
                else:
                    pair = self._factors(points, rows, weights, partial(self.along_x, used))
                parts[points.atomic and self.splits].append(pair)
        shape = measures, *self.shape[1:]
        if not self.splits:
            return _sum_of_products(parts[0], shape)[:, None]
        whole, atomic = (_sum_of_products(own, shape) for own in (parts[0] + parts[1], parts[1]))
        return np.stack([whole, atomic], axis=1)

    def of_amount(self, values: Array) -> ComplexArray:
        """That of one sure row of values, which broadcasts to the shape."""
        values, size = self.limited(values[None]), self.x.size
        steps, weights = (
            own[0] for own in self.x._replace(rule=self.atom_rule).weights(values[:, 0])
        )
        result = np.ones(self.frequencies.size + 1, np.complex128)
        powers = _roots(size).take(np.outer(steps % size, self.frequencies) % size)
        result[:-1] = weights * np.exp(-self.tilt / size * steps) @ powers
        result = result.reshape(1, -1, *(1,) * len(self.axes))
        if values[0, 1:].any():
            points = Points(values, np.ones((1, 1)), True)
            result = result * self.by_row(np.zeros(1, np.int64), points)
        return result

    def by_row(self, rows: IntArray, points: Points) -> ComplexArray:
        """The axes' transform of the points that are in each row, which takes the place of x."""
        of_table = partial(Table.by_column, height=rows.max() + 1)
        return np.asarray(np.multiply(*self._factors(points, rows[:, None], np.ones(1), of_table)))

    def _factors(
        self, points: Points, rows: IntArray, weights: Array, of_table: Callable[[Table], Any]
    ) -> tuple[ComplexArray, ComplexArray]:
        """Masses are tabled by row, and by measure and the axes on which the values differ.

        `of_table` transforms the rows, which it puts last. The other axes give a second factor.
        """
        shape, factor = [len(points.masses)], np.ones((1,) * len(self.shape), np.complex128)
        columns, weights = np.arange(shape[0])[:, None, None], points.masses[..., None] * weights
        columns = np.broadcast_to(columns, weights.shape)
        for index, (axis, amounts) in enumerate(zip(self.axes, points.values.T[1:], strict=True)):
            moves = bool((amounts != amounts[0]).any())
            steps, own = axis.weights(amounts[: None if moves else 1])
            steps, own = steps % axis.size, own * np.exp(-axis.tilt / axis.size * steps)
            shape.append(axis.size if moves else 1)
            if moves:
                rows = np.repeat(rows, steps.shape[1], axis=1)
                columns = (columns[..., None] * axis.size + steps[:, None]).reshape(-1, *rows.shape)
                weights = (weights[..., None] * own[:, None]).reshape(columns.shape)
            else:
                transform = fft.fft(np.bincount(steps[0], own[0], axis.size))
                factor = factor * transform.reshape(-1, *(1,) * (len(self.axes) - 1 - index))
        places = np.broadcast_to(rows, weights.shape).ravel(), columns.ravel()
        table = Table(*places, weights.ravel(), math.prod(shape))
        result = np.moveaxis(of_table(table).reshape(*shape, -1), -1, 1)
        moving = [index for index, size in enumerate(shape[1:], start=2) if size > 1]
        return fft.fftn(result, axes=moving) if moving else result, factor

    def along_x(self, steps: IntArray, table: Table) -> ComplexArray:
        """A row for the transform of each column of a table, whose rows lie at these steps of x."""
        size, (rows, columns, entries, width) = self.x.size, table
        result = np.empty((width, self.frequencies.size + 1), np.complex128)
        result[:, -1] = np.bincount(columns, entries, width)
        damped = entries * np.exp(-self.tilt / size * steps)[rows]
        # For each frequency: by a dense product, which is far quicker per term, or by a sparse one.
        costs = width * steps.size / 12, entries.size
        is_direct = self.frequencies.size * (8 * steps.size + min(costs)) < 8 * size * width
        if is_direct or (self.axes and size * width > MOST_DENSE):
            powers = _roots(size).take(np.outer(steps % size, self.frequencies) % size)
            if costs[0] <= costs[1]:
                dense = Table(rows, columns, damped, width).by_column(steps.size)
                result[:, :-1] = (dense @ powers.view(np.float64)).view(np.complex128)
            else:
                matrix = sparse.csr_array((damped, (columns, rows)), (width, steps.size))
                result[:, :-1] = matrix @ powers
        else:
            transform = fft.rfft(
                Table((steps % size)[rows], columns, damped, width).by_column(size)
            )
            is_whole = self.frequencies.size == transform.shape[1]
            result[:, :-1] = transform if is_whole else transform[:, self.frequencies]
        return result

    def cuts(
        self, low: float, high: float, start: Array, slope: Array, linear: bool = False
    ) -> Array:
        """From low to high, the amounts at which start + slope (amount - low) changes cells."""
        cuts = [np.array([low, high])]
        for index, lattice in enumerate((self.x, *self.axes)):
            if slope[index]:
                least, most = sorted((start[index], start[index] + slope[index] * (high - low)))
                ceiling = self.ceiling if not index else lattice.end if lattice.tilt else math.inf
                marks = lattice.cuts(least, min(most, ceiling), linear)
                cuts.append(np.clip(low + (marks - start[index]) / slope[index], low, high))
        return np.unique(np.concatenate(cuts))

    def at(self, frequencies: IntArray) -> "Space":
        return replace(self, frequencies=frequencies)

    def _discretized(self, stretch: Stretch) -> Points:
        """Each cell's mass goes to its mean, or to two points that keep its variance too."""
        law, weight, low, high, start, slope = stretch
        end = max(min(high, law.mesh[-1]), low)
        if slope[0] > 0 and not slope[1:].any():
            end = min(end, low + max(self.ceiling - start[0], 0.0) / slope[0])
        edges, rules = self.cuts(low, end, start, slope), {own.rule for own in (self.x, *self.axes)}
        if SMOOTH in rules:
            # Claims are far smaller than its span, and their third moment counts too.
            edges = np.union1d(edges, low + (end - low) * np.geomspace(1e-7, 1, 1024)[:-1])
        above, widths = law.continuous_sf(np.append(edges, high)), np.diff(edges)
        masses, averages = -np.diff(above), continuous_averages(law, edges)
        cells = np.maximum(masses[:-1], 1e-300)
        mean = np.clip((averages.survival - above[1:-1]) / cells, 0.0, 1.0)
        if rules & set(ROUNDING_RULES):
            # A mass on a cell's edge could be rounded into the wrong cell.
            mean = np.clip(mean, 1e-6, 1 - 1e-6)
        amounts = np.append(edges[:-1] + mean * widths, end)
        if rules & {SMOOTH, "three_point", "two_moments"}:
            square = np.clip(mean - averages.spread / cells, mean**2, mean)
            inner = np.where(square > 0, square / np.maximum(mean, 1e-300), 1.0)
            moved = masses[:-1] * mean / inner
            amounts = np.append(edges[:-1] + inner * widths, edges)
            masses = np.append(moved, masses - np.append(moved, 0.0))
        values = np.maximum(stretch.at(amounts), 0.0)
        values[:, 0] = np.minimum(values[:, 0], self.ceiling)
        return Points(values, weight * masses[None], not slope[0])


def _sum_of_products(
    pairs: list[tuple[ComplexArray, ComplexArray]], shape: tuple[int, ...]
) -> ComplexArray:
    """Outer products of x and the axes are added by one matrix product, in one pass over memory."""
    outer = [pair for pair in pairs if math.prod(pair[0].shape[2:]) == 1 < math.prod(shape[2:])]
    terms = [a * b if b.size > 1 or b.flat[0] != 1 else a for a, b in pairs
             if not any(a is own for own, _ in outer)]  # fmt: skip
    if outer:
        left = [np.broadcast_to(a.reshape(len(a), -1), shape[:2]) for a, _ in outer]
        right = [
            np.broadcast_to(b, (shape[0], 1, *shape[2:])).reshape(shape[0], -1) for _, b in outer
        ]
        terms.insert(0, (np.stack(left, axis=2) @ np.stack(right, axis=1)).reshape(shape))
    total = (
        np.ascontiguousarray(terms[0], np.complex128) if terms else np.zeros(shape, np.complex128)
    )
    for term in terms[1:]:
        total += term
    return total


@lru_cache(maxsize=4)
def _roots(size: int) -> ComplexArray:
    return np.asarray(np.exp(-2j * math.pi * fft.fftfreq(size)))


def _compressed(steps: IntArray) -> tuple[IntArray, IntArray]:
    """Steps that include all of these, and the position of each among them."""
    least, most = int(steps.min()), int(steps.max())
    if most - least < 2 * steps.size:
        return np.arange(least, most + 1), steps - least
    used, position = np.unique(steps, return_inverse=True)
    return used, position.reshape(steps.shape)
