"""Finite sets of point masses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simval.numerics.arrays import Array, tail_sums

# Amounts this close, relative to their size, are one amount: 0.1 + 0.2 is 0.3.
SAME_AMOUNT = 1e-13


@dataclass(frozen=True, eq=False)
class Atoms:
    """Positive masses at distinct, ascending, non-negative values. They need not sum to one."""

    values: Array
    masses: Array

    @staticmethod
    def merged(values: Array, masses: Array) -> "Atoms":
        """Sort the values, join those that are the same amount and drop those without mass."""
        values, masses = values[masses > 0], masses[masses > 0]
        if values.size == 0:
            return NO_ATOMS
        order = np.argsort(values, kind="stable")
        values, masses = values[order], masses[order]
        starts = np.flatnonzero(np.append(True, np.diff(values) > SAME_AMOUNT * values[1:]))
        return Atoms(values[starts], np.add.reduceat(masses, starts))

    @staticmethod
    def joined(*parts: "Atoms") -> "Atoms":
        """The masses of all parts together."""
        return Atoms.merged(
            np.concatenate([part.values for part in (NO_ATOMS, *parts)]),
            np.concatenate([part.masses for part in (NO_ATOMS, *parts)]),
        )

    def __len__(self) -> int:
        return self.values.size

    @cached_property
    def total(self) -> float:
        return float(self.masses.sum())

    def scaled(self, factor: float) -> "Atoms":
        """The same values with every mass multiplied by `factor`."""
        return Atoms(self.values, self.masses * factor) if factor > 0 else NO_ATOMS

    def convolved(self, other: "Atoms") -> "Atoms":
        """The masses of the sum of two independent amounts."""
        return Atoms.merged(
            np.add.outer(self.values, other.values).ravel(),
            np.multiply.outer(self.masses, other.masses).ravel(),
        )

    def up_to(self, x: Array) -> Array:
        """The mass at or below x."""
        return self._from_below[np.searchsorted(self.values, x * (1 + SAME_AMOUNT), "right")]

    def above(self, x: Array) -> Array:
        """The mass above x."""
        return self._from_above[np.searchsorted(self.values, x * (1 + SAME_AMOUNT), "right")]

    def at(self, x: Array) -> Array:
        """The mass at x."""
        index, hit = self._match(x)
        return np.where(hit, np.append(self.masses, 0.0)[index], 0.0)

    def snapped(self, x: Array) -> Array:
        """x, or the atom's own value where x is the same amount as an atom."""
        index, hit = self._match(x * (1 + SAME_AMOUNT / 2))
        return np.where(hit, np.append(self.values, 0.0)[index], x)

    def stop_loss(self, retention: Array) -> Array:
        """The sum of mass times the excess of the value over the retention."""
        index = np.searchsorted(self.values, retention, "right")
        gap = np.where(index < len(self), np.append(self.values, 0.0)[index] - retention, 0.0)
        return np.asarray(self._excess_over_each[index] + gap * self._from_above[index])

    def _match(self, x: Array) -> tuple[np.ndarray, np.ndarray]:
        index = np.searchsorted(self.values, x * (1 - SAME_AMOUNT), "left")
        return index, np.append(self.values, np.nan)[index] <= x * (1 + SAME_AMOUNT)

    @cached_property
    def _from_below(self) -> Array:
        return np.append(0.0, np.cumsum(self.masses))

    @cached_property
    def _from_above(self) -> Array:
        return np.append(tail_sums(self.masses), 0.0)

    @cached_property
    def _excess_over_each(self) -> Array:
        return np.append(tail_sums(np.diff(self.values) * self._from_above[1:-1]), [0.0, 0.0])


NO_ATOMS = Atoms(np.empty(0), np.empty(0))
ALL_AT_ZERO = Atoms(np.zeros(1), np.ones(1))
