"""The law of a continuous piecewise linear function of a claim that may also fall.

The net of two treaties that see the same loss can fall as the claim rises.
"""

from functools import cached_property

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import Mapped, mapped
from simval.distributions.tail import Tail
from simval.distributions.window import Window
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.piecewise import Piecewise, Segment


def folded(base: Law, function: Piecewise) -> Law:
    """The law of function(X), for a function that is never negative."""
    if all(segment.slope >= 0 for segment in function.segments):
        return mapped(base, function)
    law = object.__new__(Folded)
    law._parameters = {"base": base, "function": function}
    law.base, law.function, law._elsewhere = base, function, Mapped.of(base, function)
    return law


class Folded(Law):
    """The falling segments are added to what Mapped makes of the others."""

    family = "folded"
    base: Law
    function: Piecewise
    _elsewhere: Mapped

    @cached_property
    def _falling(self) -> list[tuple[Segment, float, Window]]:
        pieces = self.function.pieces()
        return [(s, end, Window(self.base, s.start, end)) for s, end in pieces if s.slope < 0]

    @cached_property
    def support(self) -> tuple[float, float]:
        starts = [segment.start for segment in self.function.segments]
        corners = self.function(np.clip([*starts, np.inf], *self.base.support))
        return float(corners.min()), float(corners.max())

    @cached_property
    def atoms(self) -> Atoms:
        return self._elsewhere.atoms

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.function(self.base.draw(rng, size))

    def continuous_cdf(self, x: Array) -> Array:
        falling = (w.above(s.start + (x - s.value) / s.slope) for s, _, w in self._falling)
        return sum(falling, self._elsewhere.continuous_cdf(x))

    def continuous_sf(self, x: Array) -> Array:
        falling = (w.up_to(s.start + (x - s.value) / s.slope) for s, _, w in self._falling)
        return sum(falling, self._elsewhere.continuous_sf(x))

    def density(self, x: Array) -> Array:
        total = self._elsewhere.density(x)
        for (start, value, slope), end, _ in self._falling:
            claim = start + (x - value) / slope
            total += np.where(
                (start < claim) & (claim <= end), self.base.density(claim) / -slope, 0
            )
        return total

    @cached_property
    def breakpoints(self) -> Array:
        starts = [segment.start for segment in self.function.segments]
        return np.unique(
            self.function(np.concatenate([starts, self.base.breakpoints, self.base.mesh[:1]]))
        )

    @property
    def tail(self) -> Tail | None:
        return self._elsewhere.tail

    @property
    def tail_index(self) -> float:
        return self._elsewhere.tail_index
