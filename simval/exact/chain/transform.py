"""The joint transform of x and the axes: down each tower's chain, then over the counts.

For each state, the chain holds the transform of what the bands so far add, given the state's
counts. A transition multiplies it by that of the next band. At the bottom each state is weighted by
the chance of its counts, jointly with the claims below the tower. So the cost is linear in the
bands, and each transform has one dimension for x and one for each axis.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import compress, zip_longest
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.exact.chain import fixed_amounts
from simval.exact.chain.band import BandSpan, BandSums
from simval.exact.chain.counts import Frequency, counted_jointly
from simval.exact.chain.parts import BELOW, Measure, Policies, nonzero
from simval.exact.chain.powers import Powers, powers_of
from simval.exact.chain.space import Space
from simval.exact.chain.steps import Exit
from simval.exact.chain.towers import Scenario, Tower, Towers
from simval.exact.grids.points import ByLaw
from simval.numerics.arrays import Array, ComplexArray, IntArray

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

        def of_tower(tower: Tower) -> Iterable[tuple[list[Any], Uncounted]]:
            states = _down_the_chain(tower, space, band_span)
            return zip(states, uncounted(tower, space), strict=True)

        # States that only one scenario needs are let go as they leave the chain.
        known = cache(lambda tower: list(of_tower(tower))) if shared else of_tower
        mixture: Any = 0.0
        for scenario in scenarios:
            own: Any = scenario.weight * np.exp(log_outside(towers, scenario, space, by_series))
            for tower, counts in scenario.towers:
                own = own * sum(
                    state * weight
                    for states, rest in known(tower)
                    for state, weight in zip(states, rest.weights(counts), strict=True)
                )
            mixture = mixture + own
        result = result * mixture
    return np.broadcast_to(result, space.shape)


class Uncounted(NamedTuple):
    """The claims that an exit's states have not counted.

    Each source has the transform of those, and the chance that a claim was counted. `factor` is the
    transform of the fixed amounts.
    """

    counts: IntArray
    sources: list[tuple[ComplexArray, float]]
    factor: Any

    def weights(self, frequencies: list[tuple[Frequency, int]]) -> Iterator[Any]:
        """For each state, their transform in years with its counts."""
        if not len(self.counts):
            return
        tables = [
            counted_jointly(frequency, below, reach, terms, int(most))
            for (frequency, terms), (below, reach), most in zip(
                frequencies, self.sources, self.counts.max(axis=0), strict=True
            )
        ]
        for row in self.counts:
            pairs = zip(tables, row, strict=True)
            yield math.prod(
                (own[m] if m < len(own) else 0.0 for own, m in pairs), start=self.factor
            )


def uncounted(tower: Tower, space: Space) -> list[Uncounted]:
    """For each exit. For a list of atoms, they are the claims that add nothing to it."""

    def kept(claims: Measure) -> Measure:
        return claims if tower.listed is None else claims.zero_on(tower.listed)

    def transform(claims: Measure) -> Any:
        # Claims below a tower add nothing to the total ceded, and then need no table.
        adds = claims.stretches or claims.values.any()
        return (
            space.of_measure(claims) if adds else np.full((1,) * len(space.shape), claims.mass + 0j)
        )

    sources = [(transform(parts[BELOW]), tower.reach(i)) for i, parts in enumerate(tower.sources)]
    result: list[Uncounted] = []
    factor: Any = 1.0
    taken = 0
    for own in reversed(tower.chain.exits):
        if len(own.counts):
            for part in own.rest[: len(own.rest) - taken]:
                if isinstance(claims := tower.past_the_cuts(part), Policies):
                    factor = factor * np.exp(fixed_amounts.log_transform(claims, space))
                    continue
                below, reach = sources[part.source or 0]
                below = below + transform(kept(claims))
                sources[part.source or 0] = below, max(reach - claims.mass, 0.0)
            taken = len(own.rest)
        result.insert(0, Uncounted(own.counts, list(sources), factor))
    return result


def held_below(tower: Tower, own: Exit) -> Array:
    """What the bands below add for their offsets, in a row for each state that leaves."""
    values = np.zeros((len(own.counts), 1 + tower.layout.axes))
    for band, offsets in zip(own.bands, own.offsets.T, strict=True):
        values += np.column_stack([f(offsets) for f in tower.layout.bands[band].functions])
    return values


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


def _down_the_chain(tower: Tower, space: Space, band_span: BandSpan) -> Iterator[list[Any]]:
    """The states that leave at each exit."""
    states: list[Any] = [1.0]
    for own, step in zip_longest(tower.chain.exits, tower.chain.steps):
        of_amount = cache(lambda *row: space.of_amount(np.array(row)) if any(row) else 1.0)
        leaving = zip(compress(states, own.leave), held_below(tower, own), strict=True)
        yield [state * of_amount(*row) for state, row in leaving]
        if step is None:
            return
        states = list(compress(states, ~own.leave))
        if step.band is None:
            powers = powers_of(step.parts[0], space, step.most_claims[0])
            kernels = ((kernel, powers[kernel.numbers[0]]) for kernel in step.kernels)
        else:
            band = tower.layout.bands[step.band]
            kernels = _of_band(BandSums(step, band, band_span, space), space)
            for state in np.flatnonzero(step.excess * band.last_slopes.any()):
                states[state] = states[state] * of_amount(*step.excess[state] * band.last_slopes)
        after = [np.zeros(space.shape, np.complex128) for _ in range(step.states)]
        term = np.empty(space.shape, np.complex128)
        for kernel, transform in kernels:
            for source, target, factor, _ in kernel.transitions():
                np.multiply(states[source], transform, out=term)
                # Not scipy's axpy, whose threads would contend with those of numpy's products.
                term.view(np.float64)[...] *= factor
                after[target] += term
        states = after


def _of_band(band: BandSums, space: Space) -> Any:
    shifts = [Powers(space.of_amount(own)) if own.any() else None for own in band.shifts(space)]
    for numbers, by_offset in band.batches(_AT_ONCE // math.prod(space.shape)):
        sums = band.sums(numbers)
        for offset, pairs in by_offset.items():
            groups = band.image(sums, [row for row, _ in pairs], offset, space)
            joined = space.joined(groups, by_kind=space.splits)
            for (_, kernel), transform in zip(
                pairs, space.of_points(joined, len(pairs)), strict=True
            ):
                for powers, n in zip(shifts, kernel.numbers, strict=True):
                    if powers is not None and n:
                        transform *= powers[n]
                yield kernel, transform
