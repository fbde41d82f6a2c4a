"""From the joint law of the axes to the law of the outcome: its atoms, and cells between.

An axis is an atom only in years whose claims are all atoms on it. So each axis is transformed
twice, whole and with its atoms alone, and inclusion and exclusion tell which axes vary
continuously. The outcome is an atom wherever it is flat in all of those.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simval.exact.joint.axis import Axis
from simval.numerics.arrays import EPSILON, Array, ComplexArray, IntArray
from simval.numerics.compiled import kernel

Outcome = Callable[[Sequence[Array]], Array]

# In steps: small enough to stay inside a flat, and far above rounding.
_NUDGE = 1e-4


class Choice(NamedTuple):
    """An axis's lattice for its atoms (None if they are negligible), and for all (None if same)."""

    atoms: Axis | None
    whole: Axis | None


class Component(NamedTuple):
    """One product of lattices. Each of its points has a weight on an atom and one on the cells."""

    axes: tuple[Axis, ...]
    atom: IntArray
    atom_weight: Array
    position: Array
    cell_weight: Array


class Outcomes:
    """The outcome's atoms are `values`. Its `cells` cells have the width `span`, from `start`."""

    def __init__(self, outcome: Outcome, choices: Sequence[Choice], span: float) -> None:
        self._outcome, self._choices, self.span = outcome, choices, span
        options = ([axis for axis in choice if axis is not None] for choice in choices)
        drafts = [self._draft(axes) for axes in itertools.product(*options)]
        least = min(float(values.min()) for _, values, _, _ in drafts)
        greatest = max(float(values.max()) for _, values, _, _ in drafts)
        self.start, self.end = max(least, 0.0), max(greatest, 0.0)
        smooth = any(weights.any() for _, _, _, weights in drafts)
        self.cells = max(math.ceil((self.end - self.start) / span - 1e-9), 1) if smooth else 0
        scale = max(self.end, *(axis.amounts.max() for axes, *_ in drafts for axis in axes))
        self.values, index = clustered(
            np.concatenate([values[weights != 0] for _, values, weights, _ in drafts]), scale
        )
        self.components = []
        for axes, values, atom_weight, cell_weight in drafts:
            atom = np.zeros(values.size, dtype=np.int64)
            used = np.flatnonzero(atom_weight)
            atom[used], index = index[: used.size], index[used.size :]
            position = np.maximum(values - self.start, 0.0) / span
            self.components.append(Component(axes, atom, atom_weight, position, cell_weight))

    def blank(self, rows: int) -> tuple[ComplexArray, ComplexArray]:
        """Room for the masses at the atoms and at the cells' ends."""
        shapes = ((rows, max(self.values.size, 1)), (rows, self.cells + 3))
        return np.zeros(shapes[0], np.complex128), np.zeros(shapes[1], np.complex128)

    def cell_masses(self, nodes: ComplexArray) -> ComplexArray:
        """Flat cells with the same mass, mean and variance as the masses at their ends."""
        cells = np.zeros((nodes.shape[0], self.cells), np.complex128)
        _spread(nodes, cells)
        return cells

    def _draft(self, axes: tuple[Axis, ...]) -> tuple[tuple[Axis, ...], Array, Array, Array]:
        grid = np.ix_(*(axis.amounts for axis in axes))
        shape = tuple(axis.size for axis in axes)
        whole = {i for i, axis in enumerate(axes) if axis is self._choices[i].whole}
        optional = [i for i, choice in enumerate(self._choices) if choice.whole and i not in whole]
        atom_weight = np.zeros(shape)
        for count in range(len(optional) + 1):
            for more in itertools.combinations(optional, count):
                atom_weight += (-1) ** count * self._flatness(grid, whole.union(more))
        values = np.broadcast_to(self._outcome(grid), shape).ravel()
        return axes, values, atom_weight.ravel(), (not optional) - atom_weight.ravel()

    def _flatness(self, grid: Sequence[Array], varying: set[int]) -> Array | float:
        """1 where the outcome is flat in the varying axes, 0 where not, a half on a boundary."""
        if not varying:
            return 1.0
        spans = [
            choice.whole.span if choice.whole and i in varying else 0.0
            for i, choice in enumerate(self._choices)
        ]

        def nudged(steps: float) -> Array:
            # Unequal nudges, so that two slopes cannot cancel.
            moved = (
                np.abs(x + steps * span / math.sqrt(i + 1))
                for i, (x, span) in enumerate(zip(grid, spans, strict=True))
            )
            return self._outcome(list(moved))

        noise = 1e-4 * _NUDGE * min(span for span in spans if span)
        sides = [np.abs(nudged(2 * side) - nudged(side)) <= noise for side in (-_NUDGE, _NUDGE)]
        return np.asarray((sides[0].astype(np.float64) + sides[1]) / 2)


def clustered(values: Array, scale: float) -> tuple[Array, IntArray]:
    """The distinct amounts among values that carry rounding errors of `scale`, and each one's."""
    if values.size == 0:
        return values, np.zeros(0, dtype=np.int64)
    distinct, position = np.unique(values, return_inverse=True)
    noise = 64 * EPSILON * scale
    starts = np.append(True, np.diff(distinct) > noise)
    leaders = distinct[starts]
    decimals = leaders.round(11 - math.ceil(math.log10(max(scale, 1e-280))))
    leaders = np.maximum(np.where(np.abs(decimals - leaders) <= noise, decimals, leaders), 0.0)
    return leaders, (np.cumsum(starts) - 1)[position]


@kernel()
def deposit(
    masses: ComplexArray, atom: IntArray, atom_weight: Array, position: Array, cell_weight: Array,
    atoms: ComplexArray, nodes: ComplexArray,
) -> None:  # fmt: skip
    """Add each row's masses to its atoms, and to three cell ends so as to keep two moments."""
    for row in range(masses.shape[0]):
        for m in range(masses.shape[1]):
            if atom_weight[m] != 0:
                atoms[row, atom[m]] += atom_weight[m] * masses[row, m]
            if cell_weight[m] != 0:
                j = int(position[m] + 1e-9)
                t, mass = position[m] - j, cell_weight[m] * masses[row, m]
                nodes[row, j] += (1 - t) * (2 - t) / 2 * mass
                nodes[row, j + 1] += t * (2 - t) * mass
                nodes[row, j + 2] += t * (t - 1) / 2 * mass


@kernel()
def _spread(nodes: ComplexArray, cells: ComplexArray) -> None:
    """Give each node's mass to four cells. What falls past either end is reflected back."""
    count = cells.shape[1]
    for row in range(nodes.shape[0]):
        for m in range(nodes.shape[1]):
            for shift, weight in ((-2, -1 / 12), (-1, 7 / 12), (0, 7 / 12), (1, -1 / 12)):
                j = m + shift
                if j < 0:
                    j = min(-1 - j, count - 1)
                elif j >= count:
                    j = max(2 * count - 1 - j, 0)
                cells[row, j] += weight * nodes[row, m]
