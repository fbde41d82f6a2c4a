"""The lattice of one coordinate, and the transforms of a claim's pieces on it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from simval.exact.discretization import discretized, point_weights
from simval.exact.joint.pieces import Pieces
from simval.exact.spacing import lattice_amounts, on_lattice
from simval.numerics.arrays import Array, ComplexArray

# The rule that keeps the atoms on the lattice and drops everything else.
ATOMS = "atoms"


class Axis(NamedTuple):
    """`size` multiples of `span` from `first`. The sum must be negligible outside them."""

    span: float
    first: int
    size: int
    rule: str

    @staticmethod
    def over(low: float, high: float, span: float, rule: str, margin: int = 0) -> "Axis":
        first = max(math.floor(low / span) - margin, 0)
        size = math.floor(high / span * (1 + 1e-12)) + 1 + margin - first
        return Axis(span, first, fft.next_fast_len(min(size, 1 << 40)), rule)

    @staticmethod
    def only_zero() -> "Axis":
        return Axis(math.inf, 0, 1, ATOMS)

    @property
    def amounts(self) -> Array:
        """In the order of the transform, which wraps around."""
        steps = self.first + (np.arange(self.size) - self.first) % self.size
        return lattice_amounts(steps, self.span) if self.span < math.inf else np.zeros(1)

    def transforms(self, pieces: Pieces, coordinate: int) -> ComplexArray:
        """E[w^amount] at each root of unity w, in a row for each piece."""
        values, rows = pieces.values[:, coordinate], np.arange(pieces.masses.size)[:, None]
        masses = np.zeros((values.size, self.size))
        steps, weights = self._weights(values)
        if self.rule == ATOMS:
            weights = weights * pieces.genuine[:, coordinate, None]
        np.add.at(masses, (rows, steps % self.size), weights)
        for row, _, law in pieces.stretched(coordinate):
            if self.rule == ATOMS:
                steps, weights = self._weights(law.atoms.values)
                steps, weights = steps[:, 0], weights[:, 0] * law.atoms.masses
            else:
                weights = discretized(law, self.span, self.first + self.size + 3, self.rule).masses
                steps = np.arange(weights.size)
            masses[row] = np.bincount(steps % self.size, weights, self.size)
        return np.asarray(fft.fft(masses, axis=1))

    def _weights(self, amounts: Array) -> tuple[np.ndarray, Array]:
        if self.rule != ATOMS:
            return point_weights(amounts, self.span, self.rule)
        kept = on_lattice(amounts, self.span) if self.span < math.inf else amounts == 0
        steps = np.rint(np.where(kept, amounts, 0.0) / self.span).astype(np.int64)
        return steps[:, None], kept[:, None].astype(np.float64)
