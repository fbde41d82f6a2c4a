"""The law of a non-decreasing piecewise linear function of a solved total."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from simval.exact.curves.area_errors import AreaErrors
from simval.exact.curves.base import Curve
from simval.numerics.arrays import Array
from simval.numerics.atoms import SAME_AMOUNT, Atoms
from simval.numerics.piecewise import Piecewise


class Transformed(Curve):
    """function(S), for a continuous function."""

    def __init__(self, base: Curve, function: Piecewise) -> None:
        self.base, self.function = base, function
        least, greatest = function(np.array(base.support))
        self.support = float(least), float(greatest)
        end = float(function(np.array([base.info.grid_end]))[0])
        if end >= greatest:
            self.info = replace(base.info, grid_end=math.inf, tail_mass=0.0)
        else:
            self.info = replace(base.info, grid_end=end)
        self.atoms, self.unlisted = self._atoms(), base.unlisted

    def lower_tail(self, x: Array) -> Array:
        return np.where(x < self._least, 0.0, self.base.lower_tail(self._preimage(x)))

    def upper_tail(self, x: Array) -> Array:
        return np.where(x < self._least, 1.0, self.base.upper_tail(self._preimage(x)))

    def error(self, x: Array) -> Array:
        return np.where(x < self._least, 0.0, self.base.error(self._preimage(x)))

    def smear(self, x: Array) -> Array:
        return self.base.smear(self._preimage(x))

    def mass_error(self, x: Array) -> Array:
        result = self.base.mass_error(self._preimage(x))
        for (start, value, slope), end in self.function.pieces():
            if slope == 0:
                at_ends = self.base.error(np.array([start, end])).sum()
                result = np.where(np.abs(x - value) <= SAME_AMOUNT * value, at_ends, result)
        return np.asarray(result)

    def stop_loss(self, retention: Array) -> Array:
        result = np.maximum(self.function.segments[0].value - retention, 0.0)
        for slope, starts, end in self._rising_above(retention):
            if math.isinf(end):
                result += slope * self.base.stop_loss(starts)
            else:
                edges = np.unique(np.append(starts, end))
                areas = np.cumsum(np.append(self.base.layer_means(edges), 0.0)[::-1])[::-1]
                result += slope * areas[np.searchsorted(edges, starts)]
        return np.asarray(result)

    def stop_loss_error(self, retention: Array) -> Array:
        result = np.zeros_like(retention)
        for slope, starts, end in self._rising_above(retention):
            if math.isinf(end):
                result += slope * self.base.stop_loss_error(starts)
            else:
                result += slope * self.base.layer_errors(starts, np.array([end]))
        return result

    def area_errors(self, x: Array) -> AreaErrors:
        result = np.zeros((len(AreaErrors._fields), x.size))
        for slope, starts, end in self._rising_above(x):
            parts = self.base.area_errors(starts)
            if end < math.inf:
                parts = parts.less(self.base.area_errors(np.array([end])))
            result += slope * (starts < end) * np.array(parts)
        return AreaErrors(*result)

    def layer_means(self, edges: Array) -> Array:
        result = np.diff(np.minimum(edges, self.function.segments[0].value))
        for slope, amounts, _ in self._rising_above(edges):
            cuts, position = np.unique(amounts, return_inverse=True)
            if cuts.size > 1:
                areas = np.append(self.base.layer_means(cuts), 0.0)
                result += slope * areas[position[:-1]] * np.diff(position)
        return np.asarray(result)

    def knots(self) -> Array:
        starts = [segment.start for segment in self.function.segments]
        return np.union1d([0.0], self.function(np.append(self.base.knots(), starts)))

    def quantile(self, levels: Array) -> Array:
        return self._mapped(self.base.quantile(levels))

    def inverse(self, chances: Array, upper: bool) -> Array:
        return self._mapped(self.base.inverse(chances, upper))

    def _mapped(self, amounts: Array) -> Array:
        # Past the base's grid the amount is unknown, unless the function is flat out there.
        unknown = math.nan if math.isfinite(self.info.grid_end) else self.support[1]
        return np.where(
            np.isnan(amounts), unknown, self.function(np.nan_to_num(amounts, posinf=math.inf))
        )

    @cached_property
    def _least(self) -> float:
        return self.function.segments[0].value * (1 - SAME_AMOUNT)

    def _preimage(self, x: Array) -> Array:
        """The greatest amount that the function takes to x or less."""
        result = self.function.preimage(x)
        # Subtracting has lost digits, so an atom is recognised before the subtraction.
        index = np.searchsorted(self._moved_atoms, x * (1 + SAME_AMOUNT), "right")
        return np.asarray(np.maximum(result, np.append(0.0, self.base.atoms.values)[index]))

    @cached_property
    def _moved_atoms(self) -> Array:
        return self.function(self.base.atoms.values)

    def _rising_above(self, x: Array) -> Iterator[tuple[float, Array, float]]:
        """Each rising segment's slope, where in it the function passes x, and its end."""
        for segment, end in self.function.pieces():
            if segment.slope > 0:
                yield segment.slope, np.clip(segment.inverse(x), segment.start, end), end

    def _atoms(self) -> Atoms:
        own = self.base.atoms
        values, masses = [self._moved_atoms], [own.masses]
        for (start, value, slope), end in self.function.pieces():
            if slope == 0:
                ends = np.array([start, end])
                above, below = self.base.upper_tail(ends), self.base.lower_tail(ends)
                mass = above[0] - above[1] if above[0] < 0.5 else below[1] - below[0]
                if math.isinf(end):
                    mass = above[0]
                values.append(np.array([value]))
                masses.append(np.array([mass + np.diff(own.above(ends))[0]]))
        return Atoms.merged(np.concatenate(values), np.concatenate(masses))
