"""Integrals of survival functions, by Gauss-Legendre rules on a mesh fitted to each."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import Array, IntArray
from simval.numerics.search import first_reaching

Function = Callable[[Array], Array]

LARGEST_AMOUNT = 1e300
_SMALLEST_SURVIVAL = 1e-290
_MOST_PIECES = 20_000
_DEGREE = 16
_CHEBYSHEV_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_LAST_COEFFICIENTS = np.linalg.inv(
    np.polynomial.chebyshev.chebvander(2 * _CHEBYSHEV_NODES - 1, _DEGREE)
)[-2:].T
_RULES = {order: np.polynomial.legendre.leggauss(order) for order in (3, 12)}
# On so small a share of a smooth piece, three nodes are as good as twelve.
_NARROW_SHARE = 1 / 128
_BATCH = 1 << 13
# A mesh's first piece is not fitted to a pole, which is harmless in a cell this many times as wide.
_RESOLVED = 2.0**20


def fitted_mesh(survival: Function, low: float, high: float, breakpoints: Array) -> Array:
    """Points between which a continuous survival function is a polynomial to rounding error.

    The mesh runs from `low` to `high`, or to where the function underflows.
    """
    top = min(high, LARGEST_AMOUNT)
    half = survival(np.array([low]))[0] / 2
    levels = np.array([half, min(_SMALLEST_SURVIVAL, half)])
    median, end = first_reaching(lambda x: -survival(x), -levels, low, top)
    scale = max(median - low, 1e-280)
    geometric = low + np.exp2(np.arange(np.log2(scale) - 40, np.log2(top - low), 2))
    mesh = np.unique(np.clip(np.concatenate([[low, top], geometric, breakpoints]), low, top))
    mesh = np.append(mesh[mesh < end], end)
    left, right, found = mesh[:-1], mesh[1:], [mesh]
    while 0 < left.size <= _MOST_PIECES + mesh.size:
        width = right - left
        values = survival((left[:, None] + width[:, None] * _CHEBYSHEV_NODES).ravel())
        values = values.reshape(left.size, -1)
        misfit = np.abs(values @ _LAST_COEFFICIENTS).sum(axis=1) * width
        rough = misfit > 2e-14 * values[:, 0] * np.maximum(right - low, scale)
        rough &= (width > 1e-13 * right) & (misfit > 1e-300)
        middle = left[rough] + width[rough] / 2
        found.append(middle)
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    return np.unique(np.concatenate(found))


class Subintervals(NamedTuple):
    """Intervals, each inside one `cell`, with a rule on [0, 1] and a column of `points` each."""

    cell: IntArray
    left: Array
    width: Array
    positions: Array
    weights: Array
    points: Array


def pieces(mesh: Array, edges: Array) -> Iterator[Subintervals]:
    """The cells between `edges`, cut at the mesh, in batches that fit the cache.

    Only the part of a cell inside the mesh is covered.
    """
    if mesh.size < 2 or edges.size < 2:
        return
    low, high = max(mesh[0], edges[0]), min(mesh[-1], edges[-1])
    if mesh[0] == 0 == edges[0] and 0 < edges[1] < _RESOLVED * mesh[1]:
        # A pole at zero is as rough on the scale of these cells as on any other.
        steps = np.arange(np.log2(edges[1]) - np.log2(_RESOLVED), np.log2(mesh[1]), 2)
        mesh = np.union1d(mesh, np.exp2(steps))
    cuts = np.sort(np.concatenate([mesh, edges]), kind="stable")
    cuts = cuts[(cuts >= low) & (cuts <= high)]
    used = np.flatnonzero(np.diff(cuts) > 0)
    left, width = cuts[used], cuts[used + 1] - cuts[used]
    cell = np.searchsorted(edges, left, side="right") - 1
    narrow = width <= _NARROW_SHARE * np.diff(mesh)[np.searchsorted(mesh, left, side="right") - 1]
    for order, rows in ((3, np.flatnonzero(narrow)), (12, np.flatnonzero(~narrow))):
        positions, weights = (1 + _RULES[order][0]) / 2, _RULES[order][1] / 2
        for start in range(0, rows.size, _BATCH):
            batch = rows[start : start + _BATCH]
            points = left[batch] + width[batch] * positions[:, None]
            yield Subintervals(cell[batch], left[batch], width[batch], positions, weights, points)


def integral(function: Function, mesh: Array, low: float, high: float) -> float:
    """The integral of `function` over the part of [low, high] that the mesh covers."""
    total = 0.0
    for batch in pieces(mesh, np.array([low, high])):
        values = function(batch.points.ravel()).reshape(batch.points.shape)
        total += float(batch.weights @ values @ batch.width)
    return total
