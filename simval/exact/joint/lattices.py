"""Views that are exact to rounding error: amounts that share small lattices, and lattice models."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from simval.exact.accuracy import ATOM_SUMS
from simval.exact.aggregate.tail_bounds import most_claims
from simval.exact.chain.band import BandSpan
from simval.exact.chain.space import ROUNDING_RULES, Lattice, Space
from simval.exact.chain.transform import joint_transform
from simval.exact.grids.spacing import common_unit, lattice_amounts, on_lattice
from simval.exact.joint.outcome import Outcomes, as_points, on_points, with_outcomes
from simval.exact.joint.problem import Problem
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.atoms import SAME_AMOUNT, Atoms
from simval.numerics.work import TooMuchWork

_WRAPPED = 1e-16
_MOST_STEPS, _MOST_AXIS_POINTS, _MOST_SUMS = 1 << 22, 1 << 21, 1 << 23


def on_own_lattices(problem: Problem, most_work: float) -> tuple[Atoms, Space] | None:
    """If every amount is a multiple of a unit that is not too small."""
    if not problem.is_discrete:
        return None
    spans = {step: common_unit(problem.band_amounts(step), _MOST_STEPS) for step in problem.bands}
    if None in spans.values():
        return None
    lattices = []
    for index, total in enumerate(problem.direct):
        functions = (
            (problem.layout.bands[s.band or 0].functions[index], u) for s, u in spans.items()
        )
        amounts = [np.append(f.values, np.abs(f.slopes) * (unit or 0.0)) for f, unit in functions]
        amounts += [
            total.atom_values,
            *(own.functions[index].values for own in problem.layout.bands),
        ]
        amounts.append(problem.past_the_cuts[:, index])
        low, high = problem.range_of(index, _WRAPPED)
        unit = common_unit(np.concatenate(amounts), _MOST_STEPS) if high else 1.0
        if unit is None or (high - low) / unit > _MOST_STEPS:
            return None
        lattices.append(_covering(low, high, unit, "rounding", 0))
    return _solved(problem, lattices, lambda step, _: spans[step] or 0.0, most_work)


def on_given_lattices(
    problem: Problem, span: float, rule: str, most_work: float
) -> tuple[Atoms, Space] | None:
    """The lattice model, in which each part of a claim is moved to a multiple of the span."""
    lattices = []
    for index, total in enumerate(problem.direct):
        # Each claim may have been moved by up to two spans.
        margin = 2 * int(most_claims(total, 1e-12)) + 2 if total.prob_positive else 0
        lattices.append(_covering(*problem.range_of(index, 1e-12), span, rule, margin))
    return _solved(problem, lattices, lambda step, _: span, most_work)


def _covering(low: float, high: float, span: float, rule: str, margin: int) -> Lattice:
    first = max(math.floor(low / span) - margin, 0)
    size = math.floor(high / span * (1 + 1e-12)) + 1 + margin - first
    return Lattice(span, fft.next_fast_len(min(size, 1 << 40)), rule, first)


def _solved(
    problem: Problem, lattices: list[Lattice], band_span: BandSpan, most_work: float
) -> tuple[Atoms, Space] | None:
    x, *axes = lattices
    points = math.prod(axis.size for axis in axes)
    if points > _MOST_AXIS_POINTS or x.size > 2 * _MOST_STEPS or points * x.size > most_work:
        return None
    outcomes = Outcomes(problem.layout, list(map(as_points, axes)))
    values, of_points = outcomes.atoms()
    # Outcomes on the lattice of x can be added in its transform, which needs far less memory.
    fits = values[0] >= 0 and bool(on_lattice(values, x.span).all())
    is_added = x.size * values.size > _MOST_SUMS // 8 and fits
    ceiling = x.end
    if is_added:
        x, ceiling = (
            x._replace(size=fft.next_fast_len(x.size + int(values[-1] / x.span) + 1)),
            math.inf,
        )
    is_rounded = x.rule in ROUNDING_RULES
    space = Space(
        x, tuple(axes), np.arange(x.size // 2 + 1), x.rule, ceiling=(x.first + x.size) * x.span,
        rounding=x.rule if is_rounded else None,
    )  # fmt: skip
    if x.size * values.size > _MOST_SUMS and not is_added:
        return None
    columns = []
    try:
        problem.afford(space, most_work)
        for chunk in problem.chunks(space) if problem.has_x else [space]:
            transform = on_points(joint_transform(problem.towers, chunk, band_span, is_rounded))
            if is_added:
                columns.append(
                    outcomes.applied(transform, replace(chunk, ceiling=ceiling))[1, :-1, None]
                )
            else:
                columns.append((of_points @ transform[0, :-1].T).T)
    except TooMuchWork:
        return None
    masses = fft.irfft(np.concatenate(columns), x.size, axis=0)
    amounts = lattice_amounts(x.first + (np.arange(x.size) - x.first) % x.size, x.span)
    sums = amounts if is_added else with_outcomes(amounts[:, None], values).ravel()
    return _signed_atoms(sums, masses.ravel()), space


def _signed_atoms(amounts: Array, masses: Array) -> Atoms:
    """Without the FFT's noise. The rule two_moments can leave negative masses."""
    kept = np.flatnonzero(np.abs(masses) > max(8 * EPSILON * masses.max(), 1e-16))
    kept = kept[np.argsort(amounts[kept], kind="stable")]
    fresh = np.flatnonzero(np.diff(amounts[kept], prepend=-1.0) > SAME_AMOUNT * amounts[kept])
    totals = np.add.reduceat(masses[kept], fresh)
    real = (totals > 0) | (totals < -ATOM_SUMS)
    return Atoms(amounts[kept][fresh][real], totals[real])
