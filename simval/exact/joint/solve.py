"""Solving a view of several sums: exactly if it is discrete and small, or else on grids."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from simval.exact.accuracy import ATOM_SUMS, STRICT_TO
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.chain.layout import Layout, layout_of
from simval.exact.chain.space import Space
from simval.exact.chain.towers import UNLIKELY
from simval.exact.curves.info import Method, SolveInfo
from simval.exact.curves.tabulated import Tabulated
from simval.exact.joint.automatic import ViewProblem
from simval.exact.joint.lattices import on_given_lattices, on_own_lattices
from simval.exact.joint.problem import MOST_KERNELS, MOST_WORK, Problem
from simval.exact.methods.multilevel.nested import on_nested_grids
from simval.exact.too_large import TooLarge
from simval.numerics.atoms import Atoms
from simval.numerics.polyline import Polyline
from simval.numerics.work import TooMuchWork

_MOST_POINTS = 1 << 20
# An axis costs about as much as this many of the chain's kernels.
_KERNELS_IN_AN_AXIS = 400
# A chain that is too long is pruned as if for one of these tolerances. The last costs little.
_LOOSER = (10.0, 1.0, 0.1, 0.01)
# The most pruning then counts as a hundred times the length, since an axis errs about as much.
_COST_OF_PRUNING = 2 / 3
# A chain in two dimensions aims at this multiple of the tolerance. Its figures warn all the same.
_ABOVE_A_TOWER = 5
# Each halving costs more there, so the work limit is this much higher.
_IN_MORE_DIMENSIONS = 2.5
# This relative error, at a quarter of these tail probabilities, may cost the verdict. A single axis
# then gets so many times the work.
_USELESS, _JUDGED_TAILS, _SECOND_TRY = 5e-3, np.geomspace(1e-3, 0.1, 9), 10.0
_SELDOM = 1e-3
# Lattices this cheap are tried before a list, and a list that lacks this little is the whole law.
_CHEAP_LATTICES, _COMPLETE = 3e7, 1e-13
# The work that lattices may take, for a lattice model or where the grids fell short.
_DEAR_LATTICES = 6 * MOST_WORK


def problems(
    layouts: Iterable[Layout],
    rule: QuadratureRule,
    tolerance: float,
    may_prune: bool = True,
    pools: int | None = None,
) -> Iterator[Problem]:
    """Those that can be set up, the cheapest first. Each layout has more axes than the last.

    A busy layer, above all under several counts, can cost less as an axis than as a band. If
    it `may_prune`, a long chain leaves out more, with the larger error.
    """
    waiting: list[tuple[float, Problem]] = []
    for layout in layouts:
        # With two axes or more the tolerance is seldom met, so nearly any chain is better.
        of_axes = float(_KERNELS_IN_AN_AXIS) ** min(layout.axes**2, 25 + layout.axes)
        while waiting and waiting[0][0] <= of_axes:
            yield waiting.pop(0)[1]
        looser = [own for own in _LOOSER if own > tolerance and may_prune and layout.axes < 2]
        if found := _short_enough(partial(Problem, layout, rule, pools=pools), tolerance, looser):
            waiting = sorted([*waiting, (of_axes * found[0], found[1])], key=itemgetter(0))
    yield from (problem for _, problem in waiting)


def _short_enough(
    set_up: Callable[[float], Problem], tolerance: float, looser: list[float]
) -> tuple[float, Problem] | None:
    """The chain that is pruned least, if any is short enough, and its cost in kernels."""

    def pruned_for(own: float) -> Problem | None:
        with suppress(TooMuchWork):
            return set_up(own)
        return None

    whole = pruned_for(tolerance)
    if whole and whole.length <= MOST_KERNELS:
        return whole.length, whole
    # One that stays too long comes after every layout with more axes.
    best = (math.inf, whole) if whole else None
    for own in looser:
        if not (found := pruned_for(own)):
            break
        if found.length > MOST_KERNELS:
            return best or (math.inf, found)
        best = found.length * (own / _LOOSER[-1]) ** _COST_OF_PRUNING, found
    return best


def first_solved(
    candidates: Iterable[Problem], tolerance: float, focus: float | None = None, effort: float = 1.0
) -> tuple[Problem, Tabulated]:
    """`effort` scales the work limit. May raise TooLarge."""
    for problem in candidates:
        with suppress(TooMuchWork):
            return problem, _solved(problem, tolerance, focus, effort)
    raise TooLarge("its layers and lines need more dimensions or more states than can be afforded")


def _solved(problem: Problem, tolerance: float, focus: float | None, effort: float) -> Tabulated:
    layout = problem.layout
    most_work = MOST_WORK * effort * min(max((1e-4 / tolerance) ** 0.5, 0.4), 8.0)
    if layout.axes + bool(layout.bands) > 1:
        most_work *= _IN_MORE_DIMENSIONS ** (1 if layout.bands else 2.5)
        tolerance *= _ABOVE_A_TOWER if layout.bands else 1
    if exact := _lattice_curve(problem, _CHEAP_LATTICES):
        return exact
    view = ViewProblem(problem, tolerance, focus, most_work)
    if view.prob_positive < _SELDOM and problem.towers.unlikely > UNLIKELY:
        # The chain was pruned for the chance of reaching its tower, which is far greater.
        with suppress(TooMuchWork):
            unpruned = Problem(layout, problem.rule, pools=problem.towers.pools)
            view = ViewProblem(unpruned, tolerance, focus, most_work)
    atoms, _, _, are_exact = view.listed
    lacking = _COMPLETE if view.has_grid else tolerance * STRICT_TO * view.prob_positive
    if (are_exact and atoms.total > 1 - lacking) or view.prob_positive < _COMPLETE:
        info = SolveInfo(frozenset({Method.ENUMERATION}), "every outcome listed, with no grid")
        return _of_atoms(problem, info, atoms, view.likely_range(_COMPLETE)[1])
    if exact := _lattice_curve(problem, most_work):
        return exact
    if not view.has_grid:
        raise TooMuchWork
    curve = on_nested_grids(view, tolerance, _MOST_POINTS)
    errors = curve.errors.heights.copy()
    is_poor = errors.max() > tolerance * view.prob_positive
    if is_poor and (exact := _lattice_curve(problem, _DEAR_LATTICES * min(effort, 1.0))):
        return exact
    if effort == 1 and layout.axes == 1 and not layout.bands and focus is None:
        tails = _JUDGED_TAILS * view.prob_positive
        relative = curve.error(curve.inverse(tails, upper=True)) / tails
        if np.quantile(relative, 0.75) > max(_USELESS, 3 * tolerance):
            return _solved(problem, tolerance, focus, _SECOND_TRY)
    if not are_exact:
        # The grid has no node at zero, whose atom came from a lattice like the rest.
        errors[0] = errors[1] if view.at_zero else errors[0]
    line = Polyline(curve.errors.nodes, errors)
    curve = replace(
        curve, errors=line, refinement_error=curve.refinement_error if are_exact else line
    )
    return curve.described(_dimensions(problem.layout)).with_info(has_own_limit=True)


def with_no_chain(layout: Layout, rule: QuadratureRule) -> tuple[Problem, Tabulated] | None:
    """To rounding error, if the claims' own lattices are small enough with an axis for each sum."""
    with suppress(TooMuchWork):
        problem = Problem(layout_of(layout.programme, layout.payoff, []), rule)
        if exact := _lattice_curve(problem, _DEAR_LATTICES):
            return problem, exact
    return None


def lattice_model(problem: Problem, span: float, rule: str) -> Tabulated | None:
    found = on_given_lattices(problem, span, rule, _DEAR_LATTICES)
    return found and _of_lattices(problem, *found, span)


def _lattice_curve(problem: Problem, most_work: float) -> Tabulated | None:
    """On the claims' own lattices, if they have any within that work."""
    found = on_own_lattices(problem, most_work)
    return found and _of_lattices(problem, *found, None)


def _of_lattices(problem: Problem, atoms: Atoms, space: Space, span: float | None) -> Tabulated:
    sizes = [lattice.size for lattice in (space.x, *space.axes)]
    shape = " x ".join(f"{size:,}" for size in sizes if size > 1) or "1"
    whose = "the claims' own lattices" if span is None else f"lattices of span {span:g}"
    info = SolveInfo(problem.methods, f"on {whose}, with {shape} points", span, int(np.prod(sizes)))
    return _of_atoms(problem, info, atoms, 2 * atoms.values[-1])


def _of_atoms(problem: Problem, info: SolveInfo, atoms: Atoms, end: float) -> Tabulated:
    """What the atoms lack lies below `end`. A lattice model's support is not the model's own."""
    support = problem.support if info.span is None else (0.0, np.inf)
    errors = Polyline(np.array([0.0, end + 1e-300]), np.full(2, ATOM_SUMS + abs(1 - atoms.total)))
    return Tabulated(
        problem.direct[0], info, support, atoms, errors=errors, masses_are_differences=True
    )


def _dimensions(layout: Layout) -> str:
    bands, axes = len(layout.bands), layout.axes
    words = [f"{bands} {'layers' if bands > 1 else 'layer'} by the chain"] if bands else []
    words += [f"{axes} more {'dimensions' if axes > 1 else 'dimension'}"] if axes else []
    return ", and " + " and ".join(words)
