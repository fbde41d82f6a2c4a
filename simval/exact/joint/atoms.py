"""The atoms of a view, which are kept off its grid."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from simval.exact.chain.band import BandSpan
from simval.exact.chain.listing import Listed, listed_atoms
from simval.exact.chain.space import ONE_POINT, Space
from simval.exact.chain.towers import UNLIKELY, Towers
from simval.exact.chain.transform import joint_transform
from simval.exact.joint.axes import Axes
from simval.exact.joint.outcome import on_points, with_outcomes
from simval.exact.joint.problem import Problem
from simval.exact.methods.enumeration.aggregate import unlisted_atoms
from simval.numerics.arrays import EPSILON
from simval.numerics.atoms import NO_ATOMS, Atoms
from simval.numerics.work import TooMuchWork

# Years with more atomic claims than this have only light atoms.
_MOST_CLAIMS = 40
# A list pays dearly for each transition, so a longer chain leaves out those below these chances.
_MOST_TRANSITIONS, _UNLIKELIER = 4000, (1e-10, 1e-7)
# A pair of atoms takes sorting, and memory.
_WORK_IN_A_PAIR, _MOST_PAIRS = 800, 5e6
# The steps in a range of a band, for the masses on its flat stretches. The grid has those masses
# too, on its own lattices, so any difference shows in its error.
_BAND_STEPS = 1024


class ViewAtoms(NamedTuple):
    """`unlisted` is at least the mass of other atoms. If `are_exact`, no mass came from a lattice.

    `on_the_grid` is the mass that the transforms take as atomic.
    """

    atoms: Atoms
    unlisted: float
    on_the_grid: float
    are_exact: bool


def view_atoms(
    problem: Problem, axes: Axes, fineness: float, widest: float, tolerance: float, most_work: float
) -> ViewAtoms:
    """Masses that need the axes' lattices have them at this `fineness` and `widest` step."""
    layout, together = problem.layout, not problem.layout.axes or axes.are_atomic
    lattices = () if together else axes.lattices(fineness, None, widest)
    space = Space(ONE_POINT, lattices, np.empty(0, np.int64), ONE_POINT.rule)
    # A list cannot go a few frequencies at a time, so this refuses one that would not fit.
    problem.held(space)
    steps = _BAND_STEPS * min(max(math.sqrt(1e-4 / tolerance), 1.0), 64.0)
    band_span = problem.band_span(math.inf, fewest=steps, most=steps)
    scale = max(total.prob_positive for total in problem.at_steepest)
    atomic, unseen = unlisted_atoms(problem.direct[0], 0.0), 0.0
    if not together:
        # Only outcomes with a mass of their own make atoms of those of x.
        outcomes, of_points = axes.outcomes(lattices, fineness).atoms()
        joint = joint_transform(problem.towers, replace(space, splits=True), band_span)
        atomic = abs(float((of_points @ on_points(joint)[-1, 0].real).sum()))
        # The axes' own atoms are found only where they lie on their lattices.
        sums = problem.at_steepest[1:]
        unseen = sum(unlisted_atoms(own, math.exp(own.log_no_payment)) for own in sums)
    if atomic < max(EPSILON / 100, problem.wrapped) * scale:
        return ViewAtoms(NO_ATOMS, atomic + unseen, atomic, False)
    pairs = min(most_work / _WORK_IN_A_PAIR, _MOST_PAIRS)
    (values, masses), is_estimated, is_whole = _listed(problem, space, band_span, scale, pairs)
    if together and not is_whole and not problem.is_discrete:
        whole = replace(space, axes=(ONE_POINT,) * layout.axes, splits=True)
        atomic = float(joint_transform(problem.towers, whole, band_span)[-1].real.flat[0])
    if together:
        amounts = with_outcomes(values[:, 0], layout.outcome_at(list(values.T[1:])))
        # A flat stretch that the claims cannot reach has only a lattice's rounding.
        is_real = masses[:, 0].real > is_estimated * EPSILON / 10 * (amounts > 0)
        atoms = Atoms.merged(amounts, masses[:, 0].real * is_real)
    else:
        table = (of_points @ on_points(masses.reshape(1, -1, *space.shape[2:]))[0].real.T).T
        table[table < 16 * EPSILON * np.abs(masses[:, :1])] = 0.0
        atoms = Atoms.merged(with_outcomes(values[:, :1], outcomes).ravel(), table.ravel())
    unlisted = 0.0 if is_whole else max(atomic - atoms.total, 0.0)
    return ViewAtoms(
        atoms, min(unlisted + unseen, 1.0), atoms.total + unlisted, together and not is_estimated
    )


def _listed(
    problem: Problem, space: Space, band_span: BandSpan, scale: float, pairs: float
) -> Listed:
    """If atomic claims below the bands are too many to count, years with more are left out."""
    layout, aggregate = problem.layout, problem.towers.aggregate
    kept, claims = slice(1 if space.axes else 1 + layout.axes), problem.direct[0].claims
    are_few = sum(rate * law.atoms.above(np.zeros(1))[0] for rate, law in claims) < _MOST_CLAIMS
    least = UNLIKELY if problem.is_discrete else problem.towers.unlikely
    # A count that varies widely has years of few claims, whatever its mean.
    has_few = are_few or problem.direct[0].log_no_payment > -_MOST_CLAIMS / 2
    most = None if are_few else _MOST_CLAIMS
    choices = [*product([True, False] if has_few else [False], [least, *_UNLIKELIER])]
    for choice in choices:
        with suppress(TooMuchWork):
            towers = Towers(
                layout, aggregate, kept, *choice, problem.towers.pools, most if choice[0] else None
            )
            if towers.transitions <= _MOST_TRANSITIONS or choice is choices[-1]:
                listed = listed_atoms(towers, space, band_span, scale, pairs)
                is_whole = are_few and choice == (True, least) and not towers.has_others
                return listed._replace(is_whole=is_whole and listed.is_whole)
    raise TooMuchWork
