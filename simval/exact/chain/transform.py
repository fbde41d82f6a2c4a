"""The joint transform of x and the axes: down each tower's chain, then over the counts.

For each state, the chain holds the transform of what the bands so far add, given the state's
counts. A transition multiplies it by that of the next band. At the bottom each state is weighted by
the chance of its counts, jointly with the claims below the tower. So the cost is linear in the
bands, and each transform has one dimension for x and one for each axis.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import blas

from simval.distributions.law import Law
from simval.exact.chain import fixed_amounts
from simval.exact.chain.band import BandSums, Powers, powers_of
from simval.exact.chain.counts import Frequency, counted_jointly
from simval.exact.chain.parts import BELOW, Measure, nonzero
from simval.exact.chain.space import Points, Space
from simval.exact.chain.steps import Step
from simval.exact.chain.towers import Scenario, Tower, Towers
from simval.exact.grids.points import ByLaw
from simval.numerics.arrays import Array, ComplexArray

# Gives the span of the lattice for a step's band.
BandSpan = Callable[[Step], float]
# Kernels are transformed together up to this many points in all.
_AT_ONCE = 1 << 18


def joint_transform(
    towers: Towers, space: Space, band_span: BandSpan, by_series: bool = True
) -> ComplexArray:
    """`by_series` is as in `fixed_amounts.log_transform`."""
    result: Any = 1.0
    for scenarios in towers.groups:
        shared = len(scenarios) > 1 and all(
            [tower for tower, _ in own.towers] == [tower for tower, _ in scenarios[0].towers]
            for own in scenarios
        )

        def of_tower(tower: Tower) -> tuple[list[Any], list[ComplexArray]]:
            below = [space.of_measure(parts[BELOW]) for parts in tower.sources]
            return _down_the_chain(tower, space, band_span), below

        known = cache(of_tower) if shared else of_tower
        mixture: Any = 0.0
        for scenario in scenarios:
            own: Any = scenario.weight * np.exp(log_outside(towers, scenario, space, by_series))
            for tower, counts in scenario.towers:
                states, below = known(tower)
                weights = state_weights(tower, counts, below)
                own = own * sum(state * w for state, w in zip(states, weights, strict=True))
            mixture = mixture + own
        result = result * mixture
    return np.broadcast_to(result, space.shape)


def state_weights(
    tower: Tower, counts: list[tuple[Frequency, int]], below: list[ComplexArray]
) -> Iterator[Any]:
    """For each last state, the transform of the claims below the tower in years with its counts."""
    tables = [
        counted_jointly(count, own, tower.reach(source), terms)
        for source, ((count, terms), own) in enumerate(zip(counts, below, strict=True))
    ]
    for row in tower.chain.counts:
        yield math.prod(own[m] if m < len(own) else 0.0 for own, m in zip(tables, row, strict=True))


def log_outside(towers: Towers, scenario: Scenario, space: Space, by_series: bool = True) -> Any:
    """The log transform of what is in no tower."""

    def claim(law: Law) -> ComplexArray:
        return space.of_measure(towers.below(law)) - 1

    fixed = (fixed_amounts.log_transform(own, space, by_series) for own in scenario.fixed)
    return sum(fixed) + sum(other.log_pgf(ByLaw(claim)) for other in scenario.others)


def log_modulus_bound(towers: Towers, space: Space) -> Array:
    """At each frequency of x, whatever the axes' are: |P(b + c)| <= P(|b| + the mass of c)."""
    line = replace(space, axes=(), splits=False)

    @cache
    def change(below: Measure) -> Array:
        plain = below.zero_on(slice(1, None))
        stretches = tuple(s._replace(start=s.start[:1], slope=s.slope[:1]) for s in plain.stretches)
        transform = line.of_measure(Measure(plain.values[:, :1], plain.masses, stretches))
        return np.asarray(np.minimum(np.abs(transform[0, :-1]) - plain.mass, 0.0))

    def of_scenario(scenario: Scenario) -> Array:
        result = np.full(space.frequencies.size, math.log(scenario.weight))
        for tower, counts in scenario.towers:
            for (count, _), parts in zip(counts, tower.sources, strict=True):
                result += np.real(count.log_pgf(change(parts[BELOW])))
        for policies in scenario.fixed:
            plain = policies.where(~nonzero(policies.values[:, 1:]))
            own = fixed_amounts.log_transform(plain._replace(values=plain.values[:, :1]), line)
            result += own[0, :-1].real
        for other in scenario.others:
            result += np.real(other.log_pgf(ByLaw(lambda law: change(towers.below(law)))))
        return result

    bounds = (special.logsumexp(list(map(of_scenario, own)), axis=0) for own in towers.groups)
    return sum(bounds, np.zeros(space.frequencies.size))


def _down_the_chain(tower: Tower, space: Space, band_span: BandSpan) -> list[Any]:
    states: list[Any] = [1.0]
    for step in tower.chain.steps:
        if step.band is None:
            powers = powers_of(step.parts[0], space, step.most_claims[0])
            kernels = ((kernel, powers[kernel.numbers[0]]) for kernel in step.kernels)
        else:
            band = tower.layout.bands[step.band]
            kernels = _of_band(BandSums(step, band, band_span(step), space.rounding), space)
            slopes = np.array([function.slopes[-1] for function in band.functions])
            for state in np.flatnonzero(step.excess * slopes.any()):
                states[state] = states[state] * space.of_amount(step.excess[state] * slopes)
        after = np.zeros((step.states, *space.shape), np.complex128)
        term = np.empty(space.shape, np.complex128)
        for kernel, transform in kernels:
            for source, target, factor in zip(*kernel[2:5], strict=True):
                np.multiply(states[source], transform, out=term)
                blas.zaxpy(term.reshape(-1), after[target].reshape(-1), a=factor)
        states = list(after)
    return states


def _of_band(sums: BandSums, space: Space) -> Any:
    shifts = [Powers(space.of_amount(own)) if own.any() else None for own in sums.shifts(space)]
    for numbers, by_offset in sums.batches(_AT_ONCE // math.prod(space.shape)):
        continuous, atomic = sums.masses(numbers)
        survivals = None if continuous is None else sums.survivals(continuous)
        for offset, pairs in by_offset.items():
            rows = [row for row, _ in pairs]
            groups = [] if atomic is None else [sums.of_atoms(atomic[rows], offset, space)]
            if survivals is not None:
                groups += sums.of_density(survivals.rows(rows), offset, space)
            transforms = space.of_points(
                groups if space.axes else _joined(groups, space.splits), len(rows)
            )
            for (_, kernel), transform in zip(pairs, transforms, strict=True):
                for powers, n in zip(shifts, kernel.numbers, strict=True):
                    if powers is not None and n:
                        transform *= powers[n]
                yield kernel, transform


def _joined(groups: list[Points], splits: bool) -> Iterator[Points]:
    """Fewer groups need fewer FFTs."""
    for atomic in (False, True) if splits else (None,):
        if own := [group for group in groups if atomic in (None, group.atomic)]:
            values, masses, flags = zip(*own, strict=True)
            yield Points(np.concatenate(values), np.concatenate(masses, axis=1), all(flags))
