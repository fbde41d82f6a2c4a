"""From masses on an axis's lattice to flat cells between its points.

An axis is an atom only in years whose claims are all atoms on it. So each axis is transformed
twice, with its atoms alone and whole, and the difference is its continuous part. That part's
density jumps at multiples of a layer's limit, just where annual terms bend, so it is turned into
cells, which lie on one side of such a point.
"""

import math

import numpy as np

from simval.exact.joint.axis import Axis
from simval.numerics.arrays import ComplexArray
from simval.numerics.compiled import kernel

# The lattice gives a flat cell the weights (5, 8, -1) / 12. These are that polynomial's roots.
_INNER, _OUTER = 4 - math.sqrt(21), 4 + math.sqrt(21)


def remove_atoms(
    masses: ComplexArray, atom_masses: ComplexArray, whole: Axis, atoms: Axis, dimension: int
) -> None:
    """Subtract, in place, masses on a coarser lattice along one dimension."""
    steps = np.rint(atoms.amounts / whole.span).astype(np.int64)
    inside = np.flatnonzero((steps >= whole.first) & (steps < whole.first + whole.size))
    own, others = np.moveaxis(masses, dimension, 0), np.moveaxis(atom_masses, dimension, 0)
    own[steps[inside] % whole.size] -= others[inside]


def into_cells(masses: ComplexArray, whole: Axis, dimension: int) -> None:
    """Replace contiguous masses by those of the cells that start at their points."""
    shape = math.prod(masses.shape[:dimension]), whole.size, -1
    _deconvolve(masses.reshape(shape), whole.first % whole.size)


@kernel()
def _deconvolve(x: ComplexArray, start: int) -> None:
    """Divide by (5 + 8w - w^2) / 12 along the middle index, which runs in a circle from `start`.

    Each factor is undone in the direction in which it is stable. What would fall below the first
    cell goes to the first two, with its mass and mean kept.
    """
    n = x.shape[1]
    order = (start + np.arange(n)) % n
    carried = np.empty(x.shape[2], np.complex128)
    for i in range(x.shape[0]):
        carried[:] = 0
        for k in order:
            for j in range(x.shape[2]):
                carried[j] = x[i, k, j] = (12 * x[i, k, j] + carried[j]) * (1 / _OUTER)
        carried[:] = 0
        for k in order[::-1]:
            for j in range(x.shape[2]):
                below = x[i, k, j] + _INNER * carried[j]
                x[i, k, j], carried[j] = carried[j], below
        for j in range(x.shape[2]):
            mass = carried[j] * (1 / (1 - _INNER))
            x[i, order[0], j] += mass * (1 + 1 / (1 - _INNER))
            x[i, order[1], j] -= mass * (1 / (1 - _INNER))
