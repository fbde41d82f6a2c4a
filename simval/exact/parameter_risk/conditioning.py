"""A view under a continuous size variable, from solves at a few of its values.

The values are doubled until every other one of them gives the same as all do.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.base import Curve
from simval.exact.curves.tabulated import Tabulated
from simval.exact.parameter_risk.conditional_law import ConditionalLaw
from simval.exact.parameter_risk.estimate import Estimate
from simval.exact.parameter_risk.interpolation import Interpolant
from simval.exact.parameter_risk.nodes import node_values
from simval.exact.parameter_risk.variable import SizeFactor, SizeVariable
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms

FIRST_NODES, _FINEST, _MOST_ATOMS = 9, 3.0, 20_000
# The share of the tolerance for the chords of each conditional table.
_TABLE_SHARE = 1 / 12
# The change is the coarser level's error, and often ten times the finer one's. So once this share
# of the points is spent, an estimate within this multiple is left. Figures warn all the same.
_DEAR, _NEAR_ENOUGH = 0.1, 8.0
# A point costs this much more where there are more atoms than can be listed.
_LIGHT_ATOMS = 10


class Effort(NamedTuple):
    """The tolerances to solve scenarios to, in turn, and limits on their number and points."""

    tolerances: tuple[float, ...]
    most_nodes: int
    most_points: float


class Conditioned(NamedTuple):
    """The curve, the values that it was solved at, their rough weights, and their tolerance."""

    curve: Tabulated
    values: Array
    weights: Array
    tolerance: float


def conditioned(
    variable: SizeVariable, solve: Callable[[float, float], Curve], tail_proxy: Aggregate,
    tolerance: float, effort: Effort, focus: float | None = None,
) -> Conditioned:  # fmt: skip
    """`solve` gives the view at a value, to a tolerance. With a `focus`, only that amount counts.

    An error that moves with the variable is averaged away. So scenarios are solved to a tighter
    tolerance only if what is left of their errors is too much.
    """
    count, (own_tolerance, *tighter) = FIRST_NODES, effort.tolerances
    law, amounts, laws = variable.law, np.empty(0), dict[Curve, ConditionalLaw]()
    rounded = isinstance(variable, SizeFactor)
    if tighter:
        middle = float(node_values(law, count, rounded)[count // 2])
        loose, tight = (solve(middle, x).info.points for x in (own_tolerance, tighter[-1]))
        if tight <= 2 * loose:
            # There is little to save.
            own_tolerance, tighter = tighter[-1], []
    while True:
        values = node_values(law, count, rounded)
        curves = [solve(value, own_tolerance) for value in values.tolist()]
        if not np.array_equal(amounts, found := _amounts_in_place(curves)):
            amounts, laws = found, {}
        laws = {
            x: laws.get(x) or ConditionalLaw(x, amounts, _TABLE_SHARE * tolerance) for x in curves
        }
        own = [laws[curve] for curve in curves]
        # Chords and the rule err with the square of their steps.
        fineness = min(math.sqrt(1e-4 / tolerance) * (count / FIRST_NODES) ** 0.25, _FINEST)
        coarse = Interpolant(law, values[::2], own[::2], fineness / 2)
        estimate = Estimate(coarse, Interpolant(law, values, own, fineness), amounts, tolerance)
        costs = (x.info.points * (_LIGHT_ATOMS if x.unlisted > tolerance else 1) for x in curves)
        spent = sum(costs) / effort.most_points
        too_few, too_loose = estimate.shortfalls(focus, _NEAR_ENOUGH if spent > _DEAR else 1.0)
        affordable = spent <= 1 / 2
        if affordable and too_loose and tighter:
            own_tolerance, *tighter = tighter
        elif affordable and too_few and 2 * count - 1 <= effort.most_nodes:
            count = 2 * count - 1
        else:
            weights = estimate.fine.average(np.eye(count))
            return Conditioned(estimate.curve(tail_proxy), values, weights, own_tolerance)


def _amounts_in_place(curves: Sequence[Curve]) -> Array:
    """Zero, and the heaviest amounts at which two neighbouring values both have an atom."""
    pairs = pairwise(curve.atoms for curve in curves)
    shared = Atoms.joined(
        *(Atoms(a.values, np.minimum(a.masses, b.at(a.values))) for a, b in pairs)
    )
    return np.union1d(0.0, shared.values[np.argsort(-shared.masses, kind="stable")[:_MOST_ATOMS]])
