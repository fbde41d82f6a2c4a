"""Steps in a view's distribution that the axes' cells smooth away.

Amounts that look awkward on the base and on an axis can add up to round ones. The view then has
a step at each multiple of a unit. Cells at two levels both miss them, and so agree with each other.
"""

import itertools

import numpy as np

from simval.exact.book import Book
from simval.exact.curve import Curve
from simval.exact.joint.components import Choice
from simval.exact.joint.problem import Problem
from simval.exact.scenarios import Rule
from simval.exact.spacing import common_unit, on_lattice
from simval.exact.subject import unlisted_atoms
from simval.exact.total import Total
from simval.numerics.arrays import Array
from simval.numerics.polyline import Polyline

_MOST_SLOPES = 27
_MOST_AMOUNTS = 20_000


def hidden_steps(problem: Problem, rule: Rule, points: int, curve: Curve) -> Polyline | None:
    """The height that such steps may have at each amount. None if no atom is put in a cell."""
    layout, pairs = problem.layout, zip(problem.totals[1:], problem.choices(points), strict=True)
    if all(_keeps_atoms(total, choice) for total, choice in pairs):
        return None
    marks = curve.landmarks()
    amounts = np.union1d(marks[:: 1 + marks.size // _MOST_AMOUNTS], marks[-1:])
    heights = np.zeros(amounts.size)
    # Between its bends the view is a sum of claims, with a slope on each axis.
    slopes = [{0.0, *np.abs(layout.expression.along(axis.flow).slopes)} for axis in layout.axes]
    for weights in itertools.islice(itertools.product(*map(sorted, slopes)), 1, _MOST_SLOPES):
        total = Book(layout.programme.model, layout.parts([1.0, *weights])).total(rule)
        if (unit := common_unit(_atom_values(total), 4096)) is not None:
            low, high = np.maximum(amounts - unit / 2, 0.0), amounts + unit / 2
            smoothed = curve.sf(low) - curve.sf(high) - curve.atoms.above(low)
            smoothed = np.nan_to_num(smoothed + curve.atoms.above(high))
            heights = np.maximum(heights, smoothed * unlisted_atoms(total, 0.0))
    return Polyline(amounts, heights)


def _keeps_atoms(total: Total, choice: Choice) -> bool:
    values = _atom_values(total)
    if choice.whole is None or not values.any() or unlisted_atoms(total, 0.0) < 1e-9:
        return True
    lattice = choice.atoms
    return lattice is not None and lattice.size > 1 and bool(on_lattice(values, lattice.span).all())


def _atom_values(total: Total) -> Array:
    return np.concatenate([np.zeros(1), *(law.atoms.values for _, law in total.claims)])
