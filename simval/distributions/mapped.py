"""The law of a non-decreasing piecewise linear function of a claim, such as a payment."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from simval.distributions.law import Law
from simval.distributions.moments import Cumulants
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.piecewise import IDENTITY, Piecewise, Segment


def mapped(base: Law, function: Piecewise) -> Law:
    """The law of function(X), where X has the law `base`."""
    if function == IDENTITY:
        return base
    if isinstance(base, Mapped):
        return mapped(base.base, base.function.then(function))
    return Mapped.of(base, function)


class Mapped(Law):
    """A flat segment makes an atom, and a rising one stretches the density."""

    family = "mapped"
    base: Law
    function: Piecewise

    @staticmethod
    def of(base: Law, function: Piecewise) -> "Mapped":
        law = object.__new__(Mapped)
        law._parameters = {"base": base, "function": function}
        law.base, law.function = base, function
        return law

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = [*self.atoms.values[:1], *self.atoms.values[-1:]]
        for (start, value, slope), low, high in self._rising():
            ends += [value + slope * (low - start), value + slope * (high - start)]
        # An atom too remote for its mass to be represented still bounds the amounts.
        ends.append(self.function(np.array(self.base.support[1:]))[0] if not ends else ends[0])
        return float(min(ends)), float(max(ends))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.function(self.base.draw(rng, size))

    @cached_property
    def atoms(self) -> Atoms:
        flats = [(flat.start, end, flat.value) for flat, end in self._flat()]
        starts, ends, levels = np.array(flats, dtype=np.float64).reshape(-1, 3).T
        with np.errstate(all="ignore"):
            masses = self.base.continuous_between(starts, ends)
        own = self.base.atoms
        moved = _without_cancellation_noise(self.function(own.values), own.values, levels)
        return Atoms.merged(np.append(levels, moved), np.append(masses, own.masses))

    def _flat(self) -> Iterator[tuple[Segment, float]]:
        return ((segment, end) for segment, end in self.function.pieces() if segment.slope == 0)

    def _rising(self) -> Iterator[tuple[Segment, float, float]]:
        """Each rising segment that continuous claims can reach, with their range in it."""
        least, greatest = self.base.support
        for segment, end in self.function.pieces():
            low, high = max(segment.start, least), min(end, greatest)
            if segment.slope > 0 and low < high and self.base.continuous_mass > 0:
                yield segment, low, high

    def continuous_cdf(self, x: Array) -> Array:
        total = np.zeros_like(x)
        for (start, value, slope), low, high in self._rising():
            claim = np.clip(start + (x - value) / slope, low, high)
            total += self.base.continuous_between(np.array([low]), claim)
        return total

    def continuous_sf(self, x: Array) -> Array:
        total = np.zeros_like(x)
        for (start, value, slope), low, high in self._rising():
            claim = np.clip(start + (x - value) / slope, low, high)
            top = np.array([high])
            if self.base.continuous_sf(top)[0] < self.base.continuous_mass / 2:
                total += self.base.continuous_sf(claim) - self.base.continuous_sf(top)
            else:
                total += self.base.continuous_cdf(top) - self.base.continuous_cdf(claim)
        return np.maximum(total, 0.0)

    def density(self, x: Array) -> Array:
        total = np.zeros_like(x)
        for (start, value, slope), low, high in self._rising():
            claim = start + (x - value) / slope
            total += np.where((low <= claim) & (claim < high), self.base.density(claim) / slope, 0)
        return total

    @property
    def breakpoints(self) -> Array:
        return self._image(self.base.breakpoints)

    def _mesh(self) -> Array:
        return self._image(self.base.mesh, self.base.mesh[-1])

    def _image(self, claims: Array, greatest: float = math.inf) -> Array:
        """Where the rising segments take `claims` and their own ends, up to `greatest`."""
        images = [np.empty(0)]
        for (start, value, slope), low, high in self._rising():
            inside = np.clip(np.append(claims, [low, high]), low, max(min(high, greatest), low))
            images.append(value + slope * (inside[np.isfinite(inside)] - start))
        return np.unique(np.concatenate(images))

    @property
    def tail_index(self) -> float:
        return self.base.tail_index if self.function.segments[-1].slope > 0 else math.inf

    def _cumulants(self) -> Cumulants:
        least, greatest = self.base.support
        for (start, value, slope), end in self.function.pieces():
            if (start < least or start == 0 == len(self.base.atoms)) and greatest <= end:
                return self.base.cumulants.affine(slope, value - slope * start)
        return super()._cumulants()


def _without_cancellation_noise(payments: Array, claims: Array, exact: Array) -> Array:
    """Keep the digits that a payment inherits from its claim: 1000000.1 - 1000000 is 0.1."""
    cleaned = payments.copy()
    for index in np.flatnonzero((payments > 0) & (payments < claims / 16)):
        rounded = round(float(payments[index]), 14 - math.floor(math.log10(claims[index])))
        # A small share of a claim has lost no digits, and rounding would take some.
        if payments[index] not in exact and len(f"{rounded:.15g}".strip("0.")) < 10:
            cleaned[index] = rounded
    return cleaned
