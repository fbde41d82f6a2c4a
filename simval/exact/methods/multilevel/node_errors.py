"""The error at each node of a grid, from its changes on the last two halvings of the span.

Where the law is smooth the change is too, and it falls to a quarter on each halving. A kink, or an
atom that is not listed, is smeared over a few steps instead. The change then varies from step to
step, and falls slowly or not at all. So the two parts are told apart, and each has its own factor.
"""

from typing import NamedTuple

import numpy as np

from simval.exact.accuracy import (
    CHORD,
    EARLIER_HALVING,
    ENVELOPE,
    NEIGHBOURS,
    SMEARED_HALVING,
    SMEARS_NEARBY,
    SMOOTH_HALVING,
)
from simval.exact.methods.multilevel.hidden_steps import HiddenSteps
from simval.exact.methods.multilevel.problem import Level, OnGrid
from simval.numerics.arrays import Array, tail_sums
from simval.numerics.refinement import largest_nearby

# A lattice alone smears an atom about as far as smoothing over this many steps does.
_LEAST_SMEAR = 1.5


class NodeErrors(NamedTuple):
    """The `total` error at each node, and two parts of it.

    `smear` comes from kinks and light atoms. `unsigned` does not show in the changes, so it adds up
    in an area. The other fields are as in `SignedErrors`.
    """

    total: Array
    smear: Array
    unsigned: Array
    at_an_end: Array
    change: Array
    earlier: Array

    def plus(self, unsigned: Array) -> "NodeErrors":
        return self._replace(total=self.total + unsigned, unsigned=self.unsigned + unsigned)

    def smear_in(self, improved: Array) -> Array:
        """The part of an improved total that the other sources of error cannot account for."""
        return np.maximum(improved - (self.total - self.smear), 0.0)


def node_errors(
    level: Level, grids: tuple[OnGrid, OnGrid, OnGrid], mass: float, steps: HiddenSteps
) -> NodeErrors:
    """What the span causes on the last of three grids, whose remainders have this `mass`."""
    fine, width, unlisted = grids[-1], max(level.smoothing, _LEAST_SMEAR), level.problem.unlisted
    coarsest, coarse = (_at(fine.nodes, grid, level.low, mass) for grid in grids[:-1])
    change, earlier = coarse - fine.remainder, EARLIER_HALVING * (coarsest - coarse)
    largest = largest_nearby(np.maximum(np.abs(change), np.abs(earlier)), NEIGHBOURS)
    nearby, smear_width = round(SMEARS_NEARBY * width), width * fine.span
    steady = moving_average(change, nearby)
    local = largest_nearby(
        np.abs(change - steady), nearby if level.smoothing or unlisted else NEIGHBOURS
    )
    bend = np.pad(np.abs(np.diff(fine.remainder, 2)), 1, mode="edge")
    total = SMOOTH_HALVING * largest + (SMEARED_HALVING - SMOOTH_HALVING) * local
    total = total if fine.has_kinks_at_nodes else np.maximum(total, CHORD * bend)
    smear = np.clip(total - SMOOTH_HALVING * np.abs(steady), 0.0, 2 * SMEARED_HALVING * local)
    if unseen := steps.unseen(smear_width):
        density = np.abs(moving_average(np.gradient(fine.remainder, fine.span), nearby))
        hidden = np.minimum(unseen * density, unlisted)
        total, smear = total + hidden, smear + hidden
    signed = SMOOTH_HALVING * change, SMOOTH_HALVING * earlier
    return NodeErrors(total, smear, np.zeros_like(total), smear * smear_width, *signed)


def within_envelope(values: Array, errors: Array, mass: float) -> tuple[Array, Array]:
    """Values of a survival function that falls from `mass`, and their errors, both improved.

    It is below whatever it is below at a smaller amount, and above whatever it is above at a larger
    one. That bridges the wave beside a listed atom, where the remainder itself hardly changes.
    """
    upper = np.minimum.accumulate(np.append(mass, values + ENVELOPE * errors))
    lower = np.maximum.accumulate(np.append(values - ENVELOPE * errors, 0.0)[::-1])[::-1]
    inside = np.clip(np.clip(values, lower[:-1], upper[1:]), 0.0, mass)
    falling = (np.minimum.accumulate(inside) + np.maximum.accumulate(inside[::-1])[::-1]) / 2
    # The neighbours' limits hold over the cells between, too.
    bridged = np.maximum(np.abs(upper[:-1] - falling), np.abs(falling - lower[1:]))
    return falling, np.minimum(errors + np.abs(falling - values), bridged)


def moving_average(values: Array, radius: int) -> Array:
    """Sums run from the far end, so that a small tail keeps its digits."""
    sums = np.append(tail_sums(np.pad(values, radius, mode="edge")), 0.0)
    return np.asarray((sums[: values.size] - sums[-values.size :]) / (2 * radius + 1))


def _at(nodes: Array, grid: OnGrid, low: float, mass: float) -> Array:
    known = grid.nodes > low
    amounts, values = np.append(low, grid.nodes[known]), np.append(mass, grid.remainder[known])
    return np.asarray(np.interp(nodes, amounts, values))
