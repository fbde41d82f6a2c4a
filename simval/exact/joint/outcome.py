"""From the joint transform of x and the axes to that of x + outcome(axes).

The transform is inverted along the axes, for each frequency of x. The masses there are turned into
cells and atoms, and each of those moves x by its outcome. So the joint table is never held whole.
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from simval.exact.chain.layout import Layout
from simval.exact.chain.space import SMOOTH, Lattice, Space, Table, lagrange_weights
from simval.exact.grids.spacing import lattice_amounts, on_lattice
from simval.numerics.arrays import Array, BoolArray, ComplexArray, IntArray
from simval.numerics.atoms import SAME_AMOUNT

_DENSITY_NODES = 6
# The density beside an atom is read from the next two points, which must not be atoms too.
_STEPS_BETWEEN_ATOMS = 4
# In widths of a cell: how far from its centre a slope is read, and over what step.
_OFF_CENTRE, _PROBE = 1e-2, 1e-3


class Cells(NamedTuple):
    """Intervals of an axis, of which atoms have no width, and their masses from the lattice's."""

    centres: Array
    widths: Array
    of_points: sparse.csr_array


def as_points(axis: Lattice) -> Cells:
    steps = axis.first + np.arange(axis.size)
    matrix = _matrix(np.ones((axis.size, 1)), steps[:, None], axis)
    return Cells(lattice_amounts(np.maximum(steps, 0), axis.span), np.zeros(axis.size), matrix)


def as_density(axis: Lattice, unit: float, bends: Array, parts: int) -> Cells:
    """Cells end at the outcome's `bends`. A smooth axis has `parts` of them to a step.

    Another axis may have atoms, and jumps of its density, at the multiples of `unit`.
    """
    edges = axis.first + np.arange((axis.size - 1) * parts + 1) / parts
    bends = bends[~on_lattice(bends, axis.span / parts)] / axis.span
    edges = np.union1d(edges, bends[(bends > edges[0]) & (bends < edges[-1])])
    centres, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    if axis.rule == SMOOTH:
        points, weights = lagrange_weights(centres, _DENSITY_NODES)
        matrix = _matrix(weights * widths[:, None], points, axis)
        return Cells(
            np.maximum(centres, 0.0) * axis.span, widths * (centres > 0) * axis.span, matrix
        )
    period = round(unit / axis.span) if unit >= _STEPS_BETWEEN_ATOMS * axis.span else 1 << 62
    cell = np.floor(centres).astype(np.int64)
    left = cell + (cell % period == 0) - ((cell + 1) % period == 0)
    left = np.clip(left, axis.first, axis.first + axis.size - 2)
    weights = np.column_stack([left + 1 - centres, centres - left]) * widths[:, None]
    matrix = _matrix(weights, left[:, None] + [0, 1], axis)
    # Whatever the cells leave of a point's mass is the nearest atom's.
    steps = axis.first + np.arange(axis.size)
    nearest = np.clip(np.rint(steps / period).astype(np.int64) * period, steps[0], steps[-1])
    nearest = np.where(np.abs(nearest - steps) > 2, steps, nearest)
    rest = 1 - np.asarray(matrix.sum(axis=0))[steps % axis.size]
    kept = np.abs(rest) > 1e-12
    atoms, rows = np.unique(nearest[kept], return_inverse=True)
    of_atoms = sparse.csr_array(
        (rest[kept], (rows, steps[kept] % axis.size)), (atoms.size, axis.size)
    )
    return Cells(
        np.append(centres * axis.span, lattice_amounts(atoms, axis.span)),
        np.append(widths * axis.span, np.zeros(atoms.size)),
        sparse.vstack([matrix, of_atoms], format="csr"),
    )


def up_to(cells: Cells, axis: Lattice, cut: float) -> Cells:
    """Those of a tilted axis up to the cut, and one atom for the rest.

    The rest's mass needs the whole mass, which is taken as one more point of the lattice.
    """
    kept = np.flatnonzero(cells.centres < cut)
    steps = axis.first + (np.arange(axis.size) - axis.first) % axis.size
    below = cells.of_points[kept] @ sparse.diags_array(np.exp(axis.tilt / axis.size * steps))
    rows = [[below, None], [sparse.csr_array(-below.sum(axis=0)[None]), sparse.eye_array(1)]]
    return Cells(
        np.append(cells.centres[kept], cut), np.append(cells.widths[kept], 0.0),
        sparse.block_array(rows, format="csr"),
    )  # fmt: skip


class Outcomes:
    """The outcome on each product of the axes' cells: uniform, with its `means` and `widths`.

    If x `is_smooth`, it spreads each outcome itself, and the mean will do.
    """

    def __init__(self, layout: Layout, cells: list[Cells], is_smooth: bool = False) -> None:
        self.cells, self.is_smooth = cells, is_smooth
        centres, widths = (list(np.ix_(*(own[i] for own in cells))) for i in (0, 1))
        shape = tuple(own.centres.size for own in cells)
        # A bend along a diagonal can pass through centres. Half of those count as on either side.
        sides = 1 - 2 * (np.indices(shape, sparse=True)[0] % 2) if cells else 0
        at = [x + _OFF_CENTRE * sides * w if i == 0 else x
              for i, (x, w) in enumerate(zip(centres, widths, strict=True))]  # fmt: skip
        level, scale = layout.outcome_at(at), SAME_AMOUNT / 16 * sum(centres)
        squares = np.zeros(shape)
        for index, width in enumerate(widths):
            if width.any():
                moved = [x + _PROBE * width if i == index else x for i, x in enumerate(at)]
                change = layout.outcome_at(moved) - level
                squares += np.where(np.abs(change) > scale, change / _PROBE, 0.0) ** 2
        means = np.where(squares > 0, layout.outcome_at(centres), level)
        self.means = np.where(np.abs(means) > scale, means, 0.0).ravel()
        self.widths = np.sqrt(squares).ravel()

    def atoms(self) -> tuple[Array, sparse.csr_array]:
        """The outcomes that have a mass of their own, and those masses from the lattices'."""
        flat = np.flatnonzero(self.widths == 0)
        flat = flat[np.argsort(self.means[flat], kind="stable")]
        fresh = np.diff(self.means[flat], prepend=-np.inf) > SAME_AMOUNT * np.abs(self.means[flat])
        places = np.cumsum(fresh) - 1, flat
        sums = sparse.csr_array((np.ones(flat.size), places), (fresh.sum(), self.means.size))
        return self.means[flat[fresh]], sums @ self._of_points

    def applied(self, masses: ComplexArray, space: Space) -> ComplexArray:
        """The transforms of the view: of its continuous part, and of its atomic part.

        `masses` are as `on_points` gives them. Without `space.splits`, x counts as atomic.
        """
        flat, sloping = self.widths == 0, self.widths > 0
        if masses.shape[1] == 1:
            # x is always zero, so the masses can be added up before they are transformed.
            cells, one = self._of_points @ masses[0, 0].real, sparse.eye_array(1, format="csr")
            return np.array([
                self._moved(own, space, sparse.csr_array(cells[:, None]) @ one)[:, 0]
                for own in (sloping, flat)
            ])  # fmt: skip
        atomic = np.einsum("czy,zy->cz", masses, self._moved(flat, space, self._of_points))
        spread = np.einsum("zy,zy->z", masses[0], self._moved(sloping, space, self._of_points))
        return np.array([spread + atomic[0] - atomic[-1], atomic[-1]])

    @cached_property
    def _of_points(self) -> sparse.csr_array:
        matrices = [own.of_points for own in self.cells] or [sparse.eye_array(1, format="csr")]
        return reduce(lambda a, b: sparse.kron(a, b, format="csr"), matrices)

    def _moved(self, chosen: BoolArray, space: Space, masses: sparse.csr_array) -> ComplexArray:
        """E[z^outcome] over the chosen cells, for each column of their masses."""
        cells = np.flatnonzero(chosen)
        if not cells.size:
            return np.zeros((space.shape[1], masses.shape[1]), np.complex128)
        amounts, shares, lattice = self.means[cells], np.ones(cells.size), space.x
        if self.widths[cells[0]] and not self.is_smooth:
            owner, amounts, shares = _split(amounts, self.widths[cells], space)
            cells = cells[owner]
        else:
            lattice = lattice._replace(rule=space.atom_rule)
        steps, weights = lattice.weights(space.limited(amounts[:, None])[:, 0])
        places = (steps - steps.min()).ravel(), np.repeat(cells, steps.shape[1])
        shape = int(places[0].max()) + 1, self.means.size
        table = sparse.csr_array(((weights * shares[:, None]).ravel(), places), shape) @ masses
        used = np.flatnonzero(lengths := np.diff(table.indptr))
        rows = np.repeat(np.arange(used.size), lengths[used])
        own = Table(rows, table.indices, table.data, masses.shape[1])
        return space.along_x(steps.min() + used, own).T


def with_outcomes(amounts: Array, outcomes: Array) -> Array:
    """The view, from amounts of x. A negative outcome can cancel those, but no more."""
    total = amounts + outcomes
    return np.where(total > SAME_AMOUNT * amounts, total, 0.0)


def on_points(transform: ComplexArray) -> ComplexArray:
    """Inverted along the axes, which become one dimension."""
    masses = fft.ifftn(transform, axes=range(2, transform.ndim))
    return np.asarray(masses.reshape(*transform.shape[:2], -1))


def _split(means: Array, widths: Array, space: Space) -> tuple[IntArray, Array, Array]:
    """Uniform laws cut at the points of x: each piece's law, mean and share."""
    span, top = space.x.span, min(space.ceiling, 1e300)
    low = means - widths / 2
    high = np.maximum(means + widths / 2, low + 1e-6 * span)
    first, last = (np.floor(np.minimum(end, top) / span).astype(np.int64) for end in (low, high))
    pieces = last - first + 1
    owner = np.repeat(np.arange(means.size), pieces)
    cell = first[owner] + np.arange(owner.size) - (np.cumsum(pieces) - pieces)[owner]
    left = np.maximum(cell * span, low[owner])
    right = np.where(cell == last[owner], high[owner], (cell + 1) * span)
    return owner, (left + right) / 2, (right - left) / (high - low)[owner]


def _matrix(weights: Array, points: IntArray, axis: Lattice) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(weights)), weights.shape[1])
    places = rows, points.ravel() % axis.size
    return sparse.csr_array((weights.ravel(), places), (len(weights), axis.size))
