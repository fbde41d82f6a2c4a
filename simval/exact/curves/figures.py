"""Quantities of a Curve, each with an estimate of its numerical error.

With q the quantile at level p, TVaR is q + E[(S - q)+] / (1 - p). It is stationary in q, so
beside the premium's error there is only the product of the quantile's and the probability's.

References
----------
Rockafellar, R. T. and Uryasev, S. (2002). Conditional value-at-risk for general loss
distributions. Journal of Banking and Finance 26, 1443-1471.
"""

import math

import numpy as np

from simval.exact.curves.base import Curve
from simval.numerics.arrays import Array

_MOST_PASSES = 2


def figures(curve: Curve, quantity: str, at: Array) -> tuple[Array, Array]:
    """A quantity other than a moment, with its estimated error. Both are NaN past the grid."""
    if quantity == "pmf":
        errors = curve.mass_error(at)
        return np.where(np.isnan(errors), math.nan, curve.atoms.at(at)), errors
    if quantity in ("cdf", "sf"):
        values = curve.cdf(at) if quantity == "cdf" else curve.sf(at)
        return np.clip(values, 0.0, 1.0), np.where(np.isnan(values), math.nan, curve.error(at))
    if quantity == "stop_loss":
        values = curve.stop_loss(at)
        return values, np.where(np.isnan(values), math.nan, curve.stop_loss_error(at))
    amounts = curve.quantile(at)
    known = ~np.isnan(amounts)
    values, errors = np.full_like(at, math.nan), np.full_like(at, math.nan)
    of_known = {"quantile": _quantile, "tvar": _tvar, "cte": _cte}[quantity]
    values[known], errors[known] = of_known(curve, at[known], amounts[known])
    return values, errors


def _quantile(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    """The error is how far the quantile moves when its level moves by the probability's error."""
    error, tail = curve.error(amounts), np.minimum(levels, 1 - levels)
    # Rounding alone cannot move a quantile across a gap, since steps are found with slack.
    only_rounding = error <= (1e-9 if curve.info.is_discretized else 1e-6) * tail
    moves = (tail > 0) & ~(only_rounding & (curve.atoms.at(amounts) > 0))
    error, ends = error[moves], np.empty((2, np.count_nonzero(moves)))
    growing = np.ones(error.size, dtype=bool)
    for _ in range(_MOST_PASSES):
        moved = np.clip(levels[moves][growing] + np.outer([-1, 1], error[growing]), 0, 1)
        ends[:, growing] = curve.quantile(moved.ravel()).reshape(2, -1)
        # It is the error at the ends that keeps the true quantile between them.
        at_ends = np.nan_to_num(curve.error(np.nan_to_num(ends.ravel()))).reshape(2, -1).max(axis=0)
        growing = (at_ends > 1.1 * error) & ~only_rounding[moves]
        if not growing.any():
            break
        error = np.maximum(error, at_ends)
    low, high = ends
    changes = high - amounts[moves], amounts[moves] - low
    errors = np.zeros_like(amounts)
    errors[moves] = np.where(only_rounding[moves], np.fmin(*changes), np.fmax(*changes))
    return amounts, errors


def _tvar(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    inside = levels < 1
    values = np.where(inside, amounts + curve.stop_loss(amounts) / (1 - levels), amounts)
    misplaced = np.nan_to_num(_quantile(curve, levels, amounts)[1], posinf=0.0) * curve.error(
        amounts
    )
    errors = (curve.stop_loss_error(amounts) + misplaced) / (1 - levels)
    return values, np.where(inside, errors, 0.0)


def _cte(curve: Curve, levels: Array, amounts: Array) -> tuple[Array, Array]:
    tail = curve.sf(amounts)
    excess = curve.stop_loss(amounts) / tail
    errors = (curve.stop_loss_error(amounts) + excess * curve.error(amounts)) / tail
    return amounts + excess, np.where((tail > 0) & np.isfinite(excess), errors, 0.0)
