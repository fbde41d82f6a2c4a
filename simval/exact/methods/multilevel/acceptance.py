"""Where a grid is not yet fine enough."""

import math

import numpy as np

from simval.exact.accuracy import (
    IRREDUCIBLE,
    STRICT_TO,
    allowed_error,
    allowed_on_grid,
    allowed_shift,
    error_past_shift,
)
from simval.exact.methods.multilevel.node_errors import NodeErrors, moving_average, within_envelope
from simval.exact.methods.multilevel.problem import Level, OnGrid
from simval.numerics.arrays import Array, BoolArray
from simval.numerics.polyline import Polyline

# Among atoms, a density is the average over this many smears to each side.
_SMEARS_IN_A_DENSITY = 10
# In this lowest share of the paying years, light atoms are far apart. Placing each one for the sake
# of its quantile would take most of the work, so only their probabilities meet the tolerance.
_LOWEST = 0.01
# The same holds in this lowest share above a problem's `lower_floor`, where quantiles are tiny.
_BESIDE_A_FLOOR = 0.05
# A quantile falls in a gap between atoms more often than the average density says. So until the
# span is within the tolerance in amount, light atoms may cause only this share of what is allowed.
_BETWEEN_ATOMS = 1 / 30
# A few clusters of light atoms can fail on any grid. Once a level has this many points over the
# tolerance, it is not refined for less than this share of them. Figures there warn as they must.
_MANY_POINTS, _FEW_FAILING = 20, 0.02


def failing_nodes(
    level: Level, grid: OnGrid, errors: NodeErrors, mass: float, tolerance: float
) -> BoolArray:
    """Where the errors are more than the tolerance allows. `mass` is the remainder's."""
    problem, nodes, whole = level.problem, grid.nodes, grid.whole
    paying, slope = problem.prob_positive, np.gradient(whole, grid.span)
    if level.smoothing:
        whole = moving_average(whole, round(level.smoothing))
        slope = moving_average(slope, round(_SMEARS_IN_A_DENSITY * level.smoothing))
    below = paying - whole + problem.lower_floor
    tail, log_density = np.maximum(np.minimum(whole, below), 1e-300), nodes * np.abs(slope)
    is_tiny = paying - whole < min(_BESIDE_A_FLOOR * paying, 3 * problem.lower_floor)
    log_density = np.where(is_tiny | (not problem.holds_quantiles), tail, log_density)
    allowed = allowed_on_grid(tail, log_density, paying, tolerance)
    allowed = np.maximum(allowed, IRREDUCIBLE * grid.noise)
    remainder, total = within_envelope(grid.remainder, errors.total, mass)
    if problem.focus is not None:
        allowed[np.abs(nodes - problem.focus) > 2 * grid.span] = math.inf
        return total > allowed

    smear, lowest = errors.smear_in(total), below < _LOWEST * paying
    light, failing = np.minimum(smear, problem.unlisted), total > allowed
    x, own_tail = nodes[failing], tail[failing]
    # A smear cancels in TVaR, so it need not be refined deeper than the promise.
    promised = allowed_on_grid(own_tail, log_density[failing], paying, tolerance, STRICT_TO)
    # An atom that is placed within the tolerance has nothing more to give its quantile.
    placed = lowest[failing] | (max(level.smoothing, 1) * grid.span <= tolerance * x)
    of_probability = allowed_error(np.minimum(whole, 1 - whole)[failing], paying, tolerance)
    promised = np.maximum(promised, placed * np.minimum(of_probability, promised + light[failing]))
    promised = np.clip(promised, allowed[failing], (allowed + smear)[failing])

    def above(amounts: Array) -> Array:
        return problem.atomic.atoms.above(amounts) + Polyline(nodes, remainder)(amounts)

    # A quantile has the errors in both amount and probability, so each gets half of its allowance.
    shift = allowed_shift(x, own_tail, paying, tolerance) / 2
    left = error_past_shift(above, Polyline(nodes, total), x, smear[failing], shift)
    failing[failing] = (total[failing] > promised) & (left > promised / 2)
    if level.smoothing and nodes.size * tolerance < _MANY_POINTS:
        coarse = (grid.span > tolerance * nodes) & (tail > STRICT_TO * paying) & ~lowest
        failing |= coarse & (light > _BETWEEN_ATOMS * allowed)
    elif level.smoothing and failing.sum() < _FEW_FAILING * np.sum(tail > STRICT_TO * paying):
        # The next level can still place those at the low end.
        return failing & (nodes < level.low + _FEW_FAILING * level.width)
    return failing
