"""Dividing claims by where they end: the band, and what they add to everything else."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import Mapped
from simval.numerics.arrays import EPSILON, Array, BoolArray, IntArray
from simval.numerics.piecewise import IDENTITY, Piecewise, shared_knots


class Ending(NamedTuple):
    """Claims that end in `band`, or in none, and have added `offsets` to the other bands.

    One that ends in a band also adds `shift` to x and the axes.
    """

    band: int | None
    offsets: tuple[float, ...] = ()
    shift: tuple[float, ...] = ()
    # Whether a claim that reaches no band is counted all the same.
    is_listed: bool = False


# Claims that reach no band. The chain does not count them.
BELOW = Ending(None)


class Stretch(NamedTuple):
    """`weight` times a law's continuous part in (low, high], taken to start + slope (x - low)."""

    law: Law
    weight: float
    low: float
    high: float
    start: Array
    slope: Array

    def at(self, amounts: Array) -> Array:
        return np.asarray(self.start + np.outer(amounts - self.low, self.slope))

    @property
    def mass(self) -> float:
        ends = np.array([[self.low], [self.high]])
        return self.weight * float(self.law.continuous_between(*ends)[0])


@dataclass(frozen=True, eq=False)
class Measure:
    """Part of a claim's law: on x and the axes, or on the one band in which it ends.

    Its atoms have a row of `values` each.
    """

    values: Array
    masses: Array
    stretches: tuple[Stretch, ...] = ()

    @staticmethod
    def joined(weighted: Iterable[tuple[float, "Measure"]]) -> "Measure":
        weighted = list(weighted)
        return Measure(
            np.concatenate([own.values for _, own in weighted]),
            np.concatenate([weight * own.masses for weight, own in weighted]),
            tuple(s._replace(weight=w * s.weight) for w, own in weighted for s in own.stretches),
        )

    @cached_property
    def mass(self) -> float:
        return float(self.masses.sum()) + sum(stretch.mass for stretch in self.stretches)

    def up_to(self, edges: Array) -> Array:
        """The mass at or below each edge, on a band."""
        result = self.masses @ (self.values <= edges)
        for law, weight, low, high, start, slope in self.stretches:
            ends = np.clip(low + (edges - start[0]) / slope[0], low, high)
            own = law.continuous_between(np.full_like(ends, low), ends)
            result += weight * (own if slope[0] > 0 else own.max() - own)
        return np.asarray(result)

    def mapped(self, constant: Array, matrix: Array) -> "Measure":
        """That of constant + values @ matrix."""
        own = [s._replace(start=constant + s.start @ matrix, slope=s.slope @ matrix)
               for s in self.stretches]  # fmt: skip
        still = [stretch for stretch in own if not stretch.slope.any()]
        return Measure(
            np.vstack([constant + self.values @ matrix, *(stretch.start for stretch in still)]),
            np.append(self.masses, [stretch.mass for stretch in still]),
            tuple(stretch for stretch in own if stretch.slope.any()),
        )

    def where(self, atoms: BoolArray, stretches: Iterable[Stretch] = ()) -> "Measure":
        return Measure(self.values[atoms], self.masses[atoms], tuple(stretches))

    def zero_on(self, coordinates: slice) -> "Measure":
        """The part that adds nothing to these coordinates."""
        return self.where(
            ~nonzero(self.values[:, coordinates]),
            (
                s
                for s in self.stretches
                if not np.any([s.start, s.slope], axis=0)[coordinates].any()
            ),
        )

    def fixed_on(self, coordinates: slice) -> "Measure":
        """The part that is atomic on these coordinates."""
        still = (own for own in self.stretches if not own.slope[coordinates].any())
        return Measure(self.values, self.masses, tuple(still))


Parts = dict[Ending, Measure]


class Policies(NamedTuple):
    """Independent policies that each add a fixed row of `values`, with a `probability`."""

    number: Array
    probability: Array
    values: Array

    @staticmethod
    def joined(parts: Iterable["Policies"]) -> "Policies":
        return Policies._make(map(np.concatenate, zip(*parts, strict=True)))

    def mapped(self, constant: Array, matrix: Array) -> "Policies":
        return self._replace(values=constant + self.values @ matrix)

    def where(self, chosen: BoolArray | IntArray) -> "Policies":
        return Policies._make(column[chosen] for column in self)


def nonzero(rows: Array) -> BoolArray:
    return np.asarray(rows.any(axis=1))


class Division:
    """`functions` of a payment go to the first `coordinates`, x and the axes, and to the bands."""

    def __init__(self, functions: Sequence[Piecewise], coordinates: int) -> None:
        self.functions, self.coordinates = functions, coordinates
        self.knots = shared_knots(functions)
        self.ends = np.append(self.knots[1:], math.inf)
        self.starts = np.column_stack([f(self.knots) for f in functions])
        self.slopes = np.column_stack([f.slope_at((self.knots + self.ends) / 2) for f in functions])

    def of_law(self, law: Law) -> dict[Ending, Measure]:
        parts: dict[Ending, list[Measure]] = {BELOW: [self._nothing]}
        for ending, rows, values in self._of_amounts(law.atoms.values):
            parts.setdefault(ending, []).append(Measure(values, law.atoms.masses[rows]))
        masses = law.continuous_between(self.knots, self.ends)
        for index in np.flatnonzero(masses > 0).tolist():
            ending, columns = self._ending(index)
            start, slope = self.starts[index, columns], self.slopes[index, columns]
            own = Measure(start[None], masses[index : index + 1])
            if slope.any():
                stretch = Stretch(law, 1.0, self.knots[index], self.ends[index], start, slope)
                own = own.where(np.zeros(1, bool), [stretch])
            parts.setdefault(ending, []).append(own)
        return {ending: Measure.joined((1.0, x) for x in own) for ending, own in parts.items()}

    def of_policies(
        self, number: Array, probability: Array, payments: Array
    ) -> Iterable[tuple[Ending, Policies]]:
        for ending, rows, values in self._of_amounts(payments):
            yield ending, Policies(number[rows], probability[rows], values)

    @property
    def _nothing(self) -> Measure:
        return Measure(np.empty((0, self.coordinates)), np.empty(0))

    def _of_amounts(self, payments: Array) -> Iterable[tuple[Ending, BoolArray, Array]]:
        # An amount at a knot has not passed it.
        stretch = np.searchsorted(self.ends * (1 + 16 * EPSILON), payments)
        for index in np.unique(stretch):
            (ending, columns), rows = self._ending(index), stretch == index
            yield (
                ending,
                rows,
                np.column_stack([f(payments[rows]) for f in self.functions[columns]]),
            )

    def _ending(self, index: int) -> tuple[Ending, slice]:
        """With the columns of the stretch's Measure."""
        first = self.coordinates
        starts = [float(f"{start:.15g}") for start in self.starts[index]]
        for band in np.flatnonzero(self.slopes[index, first:]).tolist():
            starts[first + band] = 0.0
            ending = Ending(band, tuple(starts[first:]), tuple(starts[:first]))
            return ending, slice(first + band, first + band + 1)
        return Ending(None, tuple(starts[first:])) if any(starts[first:]) else BELOW, slice(first)


class DividedPayment(Mapped):
    """A whole payment, which knows its `parts`."""

    division: Division

    def __init__(self, payment: Law, division: Division) -> None:
        self._parameters = {"base": payment, "function": IDENTITY}
        self.base, self.function, self.division = payment, IDENTITY, division

    @cached_property
    def parts(self) -> Parts:
        with np.errstate(all="ignore"):
            return self.division.of_law(self.base)

    @cached_property
    def usual_range(self) -> Array:
        """Its median, and an amount that it seldom passes."""
        return np.asarray(self.base.quantile(np.array([0.5, 1 - 1e-4])))


def parts_of(law: Law) -> Parts:
    return cast(DividedPayment, law).parts
