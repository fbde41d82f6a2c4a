"""One level of the automatic grid: the smooth remainder of a total over a range of amounts.

The total is computed with its claims on a lattice. The atoms and one-claim terms are moved to the
same lattice by the same rule, and subtracted. What is left lacks the heavy atoms and the
sharpest bends, so lines between the nodes can follow it.
"""

import math
from collections.abc import Callable

import numpy as np

from simval.distributions.law import atom_averages
from simval.exact.curves.atomic_part import AtomicPart, OneClaimTerm
from simval.exact.curves.info import Method
from simval.exact.grids.discretization import Discretization, three_point_survival
from simval.exact.grids.fft import LatticeSurvival
from simval.exact.grids.spacing import multiples, on_lattice
from simval.exact.methods.multilevel.problem import Level, OnGrid
from simval.numerics.arrays import Array

# The smoothing kernel is cut this many of its widths from its centre.
KERNEL_RADIUS = 7
# In steps. A wider kernel damps waves more, and smears light atoms further.
SMOOTHING = 6.0


# Gives P(S > k) on some steps from a first one, and what ran, given the chance of aliasing.
Survival = Callable[[Discretization, int, int, float], tuple[LatticeSurvival, frozenset[Method]]]


def remainder_on_grid(level: Level, span: float, survival: Survival) -> OnGrid:
    margin, atomic = math.ceil(KERNEL_RADIUS * level.smoothing), level.problem.atomic
    first = int(level.low / span)
    points = math.ceil((level.low + level.width) / span) - first + 2 + margin
    cells = int(level.cap / span + (margin + 4))
    claims = Discretization(span, "three_point", cells, reuses=bool(atomic.one_claim_terms))
    (whole, noise), methods = survival(claims, first, points, level.aliasing)
    edges = multiples(span, first + points + 1, first - 1)
    remainder = whole - three_point_survival(atom_averages(atomic.atoms, edges))[1:]
    for term in atomic.one_claim_terms:
        remainder -= _on_lattice(term, claims, first, points)
    if margin:
        remainder = smoothed(remainder, level.smoothing, margin)
    kept = slice(points - margin)
    nodes = edges[1:-1][kept] + span / 2
    return OnGrid(span, nodes, remainder, whole[kept], noise[kept], methods)


def smoothing_width(
    atomic: AtomicPart, low: float, high: float, unit: float, most_points: int
) -> float:
    """How many steps to smooth over: none, unless listed atoms in the range miss the lattice.

    The lattice image of a sum of such atoms differs from the image of the sum's own amount by a
    wave with no mass, mean or variance. Smoothing over w steps shrinks it by w^3. The width
    only sets the cost, as the halving of the span measures what is left.
    """
    values, masses = atomic.atoms.values, atomic.atoms.masses
    inside = (values > low) & (values <= high) & (masses > 1e-13 * masses[values > 0].sum())
    inside &= masses > 1e-30
    # Whole amounts lie on a lattice, but one that is mostly too fine to reach.
    reached = 4 * (high - low) <= unit * most_points
    return 0.0 if (reached & on_lattice(values[inside], unit)).all() else SMOOTHING


def _on_lattice(term: OneClaimTerm, claims: Discretization, first: int, points: int) -> Array:
    """The survival function, on the lattice, of a shifted continuous claim."""
    law, shifts = term
    own = claims.of(law).survival
    atoms = three_point_survival(atom_averages(law.atoms, multiples(claims.span, own.size + 1)))
    own = np.concatenate([[law.continuous_mass], own - atoms, [0.0]])
    starts, weights = claims.weights(np.minimum(shifts.values, (first + points) * claims.span))
    steps, result = np.arange(first + 1, first + points + 1), np.zeros(points)
    for row, column in zip(*np.nonzero(np.abs(weights) > 1e-15), strict=True):
        mass = shifts.masses[row] * weights[row, column]
        result += mass * own.take(steps - starts[row, column], mode="clip")
    return result


def smoothed(values: Array, width: float, margin: int) -> Array:
    """A Gaussian filter corrected to leave cubics unchanged. The last `margin` values are lost."""
    squares = (np.arange(-margin, margin + 1) / width) ** 2
    kernel = (3 - squares) * np.exp(-squares / 2)
    return np.convolve(np.pad(values, (margin, 0), mode="edge"), kernel / kernel.sum(), "valid")
