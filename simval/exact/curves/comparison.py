"""The error of a curve from its difference to that of a coarser level."""

from dataclasses import replace

import numpy as np

from simval.exact.accuracy import HALVING, IRREDUCIBLE, STRICT_TO, allowed_error, allowed_on_grid
from simval.exact.curves.base import Curve
from simval.exact.curves.tabulated import Tabulated
from simval.numerics.arrays import Array
from simval.numerics.polyline import Polyline
from simval.numerics.refinement import largest_nearby

_MOST_AMOUNTS = 200_000


def compare_curves(
    coarse: Curve,
    fine: Curve,
    tolerance: float,
    lower_floor: float = 0.0,
    focus: float | None = None,
) -> tuple[Polyline, bool]:
    """The finer level's error, apart from its own grid's, and whether that is small enough.

    `lower_floor` is added to P(S <= x) before the tolerance is applied to it. With a `focus`, the
    tolerance need only be met at that amount.
    """
    amounts = _amounts(fine)
    above = np.nan_to_num(fine.sf(amounts))
    change = np.nan_to_num(np.abs(above - coarse.sf(amounts)))
    coarse_error, fine_error = coarse.error(amounts), fine.error(amounts)
    # The part of the change that the two grids' errors cannot explain counts twice, as on halving.
    unexplained = np.maximum(change - coarse_error - fine_error, 0.0)
    radius = min(amounts.size // 200, 64) if fine.info.is_discretized else 0
    errors = largest_nearby(change + (HALVING - 1) * unexplained, radius)
    tail = np.maximum(np.minimum(above, 1 - above + lower_floor), 0.0)
    allowed = allowed_error(tail, float(above[0]), tolerance)
    if fine.info.is_discretized and focus is None and amounts.size > 1:
        log_density = amounts * np.abs(np.gradient(above, amounts))
        allowed = allowed_on_grid(tail, log_density, float(above[0]), tolerance, STRICT_TO)
    # A grid's own error excuses the level only once it has stopped falling.
    if fine_error.max() > coarse_error.max() / 1.5:
        allowed = np.maximum(allowed, IRREDUCIBLE * fine_error)
    met = errors <= allowed
    accepted = met.all() or (focus is not None and met[np.argmin(np.abs(amounts - focus))])
    return Polyline(amounts, errors), bool(accepted)


def with_added_error(curve: Tabulated, error: Polyline) -> Tabulated:
    """The curve with more error, which may lie in its atoms too."""
    errors = curve.errors.plus(error)
    nodes = errors.nodes
    return replace(
        curve,
        errors=errors,
        refinement_error=Polyline(nodes, curve.refinement_error(nodes) + error(nodes)),
    )


def _amounts(curve: Curve) -> Array:
    amounts = curve.knots()
    amounts = amounts[:: 1 + amounts.size // _MOST_AMOUNTS]
    return np.union1d(amounts, (amounts[:-1] + amounts[1:]) / 2)
