"""Local polynomial interpolation, and tables that are bisected until chords follow a function."""

from collections.abc import Callable

import numpy as np

from simval.numerics.arrays import Array

# Relative to a node, a narrower cell holds a jump that no further node would resolve.
_NARROWEST = 1e-11
# Curvatures at four neighbouring nodes that are within this ratio count as even.
_EVEN = 0.75


def lagrange_matrix(nodes: Array, points: Array, order: int) -> Array:
    """A row for each point: the weights of the polynomial through the `order` nodes around it.

    Nodes ascend. A point outside them takes the value at the nearest.
    """
    order, points = min(order, nodes.size), np.clip(points, nodes[0], nodes[-1])
    first = np.clip(np.searchsorted(nodes, points) - order // 2, 0, nodes.size - order)
    columns = first[:, None] + np.arange(order)
    own, weights = nodes[columns], np.ones(columns.shape)
    for k in range(order):
        others = np.arange(order) != k
        weights[:, others] *= (points - own[:, k])[:, None] / (own[:, others] - own[:, k, None])
    matrix = np.zeros((points.size, nodes.size))
    np.put_along_axis(matrix, columns, weights, axis=1)
    return matrix


def cubic(nodes: Array, values: Array, points: Array) -> Array:
    """Through the four nearest of evenly spaced nodes. Outside them, the value at the nearest."""
    steps = np.clip((points - nodes[0]) / (nodes[-1] - nodes[0]), 0.0, 1.0) * (nodes.size - 1)
    first = np.clip(steps.astype(np.int64) - 1, 0, nodes.size - 4)
    t, (a, b, c, d) = steps - first, (values[first + k] for k in range(4))
    return np.asarray(
        a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - a - 3 * (c - b))))
    )


def bisected(
    function: Callable[[Array], Array], nodes: Array, allowed: Callable[[Array, Array], Array],
    most: int, halvings: int = 40,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """Nodes, values, and the largest error of the chords on either side of each node.

    A cell is halved until its chord is within `allowed(x, value)` at its middle, or there are about
    `most` nodes. The middle is kept in either case, and what it missed by is the error of both
    halves, unless the curvature shows a smaller one.
    """
    values = function(nodes)
    misses, open_cells = np.zeros(nodes.size - 1), np.arange(nodes.size - 1)
    for _ in range(halvings):
        if not open_cells.size:
            break
        left, right = nodes[open_cells], nodes[open_cells + 1]
        middles = (left + right) / 2
        found = function(middles)
        miss = np.abs(found - (values[open_cells] + values[open_cells + 1]) / 2)
        excess = miss / allowed(middles, found) * (right - left > _NARROWEST * np.abs(middles))
        misses[open_cells] = miss
        misses = np.insert(misses, open_cells + 1, miss)
        nodes = np.insert(nodes, open_cells + 1, middles)
        values = np.insert(values, open_cells + 1, found)
        worst = np.argsort(-excess, kind="stable")[: max((most - nodes.size) // 4, 0)]
        failed = np.sort(worst[excess[worst] > 1])
        open_cells = np.add.outer(open_cells[failed] + failed, [0, 1]).ravel()
    errors = np.fmin(misses, _where_even(nodes, values))
    return nodes, values, np.maximum(np.append(errors, 0.0), np.append(0.0, errors))


def _where_even(nodes: Array, values: Array) -> Array:
    """Under an even curvature c, the chord of a cell of width w is off by c w^2 / 8."""
    widths = np.diff(nodes)
    bends = 2 * np.abs(np.diff(np.diff(values) / widths)) / (widths[:-1] + widths[1:])
    around = np.lib.stride_tricks.sliding_window_view(np.pad(bends, 2, "edge"), 4)
    least, most = around.min(axis=1), around.max(axis=1)
    return np.where(least > _EVEN * most, most / _EVEN * widths**2 / 8, np.inf)
