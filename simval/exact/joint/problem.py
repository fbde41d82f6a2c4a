"""A view under one quadrature rule: its towers, its range, and the lattices that suit it."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.aggregate.tail_bounds import likely_range
from simval.exact.chain import fixed_amounts
from simval.exact.chain.band import BandSpan
from simval.exact.chain.counts import counting_work
from simval.exact.chain.layout import Layout
from simval.exact.chain.parts import Policies
from simval.exact.chain.space import MOST_DENSE, Space
from simval.exact.chain.steps import Step
from simval.exact.chain.towers import UNLIKELY, Towers, divided_aggregate
from simval.exact.chain.transform import held_below
from simval.exact.curves.info import Method
from simval.exact.grids.spacing import common_unit, on_lattice
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.work import TooMuchWork

# The chance that an axis passes its last point and wraps around, by the number of axes. More axes
# have too few points for such a depth to matter.
_WRAPPED = {0: 0.0, 1: 1e-13, 2: 1e-10, 3: 1e-8}
# A chain on so few fixed amounts may give the law to rounding error, so it is hardly pruned.
_FEW_AMOUNTS = 5000
# Only so many amounts are tried for a common unit.
_MOST_ALIGNED = 48
# An axis has few points, so a unit helps only if its cut is at most so many.
_MOST_AXIS_UNITS = 64
# The outcome's range is read at up to so many points.
_MOST_CORNERS = 1e5
# Complex numbers held at once, of 16 bytes each.
_MOST_HELD, _MOST_AXIS_POINTS = 1 << 25, 5 << 20
# On one grid, at the default tolerance. It takes a few seconds.
MOST_WORK = 4e9
# A longer chain can afford only a grid that errs more than pruning does.
MOST_KERNELS, _CLAIMS_IN_A_KERNEL = 9000, 16


class Extent(NamedTuple):
    """An axis's likely range, and a unit whose multiples hold its main atoms and kinks."""

    low: float
    high: float
    unit: float


class Problem:
    """Coordinate 0 is x, and the others are the axes. May raise TooMuchWork."""

    def __init__(
        self, layout: Layout, rule: QuadratureRule, tolerance: float = 0.0, pools: int | None = None
    ) -> None:
        self.layout, self.rule, self.wrapped = layout, rule, _WRAPPED.get(layout.axes, 1e-7)
        if layout.axes and layout.bands:
            self.wrapped = max(self.wrapped, 1e-6 * tolerance)
        aggregate = divided_aggregate(layout, rule)
        # What the chain leaves out is measured, and is part of the error.
        unlikely = max(tolerance * (1e-7 if layout.axes else 1e-9), UNLIKELY)
        laws = [law for _, law in aggregate.claims]
        is_discrete = not any(law.continuous_mass for law in laws)
        exact = is_discrete and sum(len(law.atoms) for law in laws) <= _FEW_AMOUNTS
        exact = exact and not layout.axes and tolerance < 0.1
        self.towers = Towers(
            layout, aggregate, unlikely=UNLIKELY if exact else unlikely, pools=pools
        )

    @cached_property
    def length(self) -> float:
        """The kernels of its longest chain. In a band, one of many claims counts as several."""

        def of_step(step: Step) -> float:
            claims = (sum(own.numbers) * (step.band is not None) for own in step.kernels)
            return sum(max(own / _CLAIMS_IN_A_KERNEL, 1.0) for own in claims)

        return max([1.0, *(sum(map(of_step, own.chain.steps)) for own in self.towers.towers)])

    @cached_property
    def direct(self) -> list[Aggregate]:
        return [self.layout.direct(i).aggregate(self.rule) for i in range(1 + self.layout.axes)]

    @cached_property
    def at_steepest(self) -> list[Aggregate]:
        if not self.layout.bands:
            return self.direct
        return [self.layout.at_steepest(i).aggregate(self.rule) for i in range(len(self.direct))]

    @property
    def is_discrete(self) -> bool:
        """Whether no claim has a density where the view sees it."""
        return not self.towers.has_density

    @cached_property
    def has_atoms_in_bands(self) -> bool:
        return any(part.claims.values.size for step in self.bands for part in step.parts)

    @property
    def methods(self) -> frozenset[Method]:
        chain = {Method.CHAIN} if self.layout.bands else set()
        return frozenset({Method.JOINT_FFT, *chain} if self.layout.axes else {Method.CHAIN})

    @cached_property
    def has_x(self) -> bool:
        return bool(self._greatest(0) > 0)

    @cached_property
    def support(self) -> tuple[float, float]:
        layout = self.layout
        if not layout.is_rising:
            return 0.0, math.inf
        ends = [np.array([own.support[0], min(self._greatest(i), 1e300)])
                for i, own in enumerate(self.direct)]  # fmt: skip
        # The outcome's arithmetic would cancel at an amount as large as that.
        for axis, own in enumerate(ends[1:], start=1):
            along = layout.outcome_along(axis)
            own[1] = own[1] if along.slopes[-1] else min(own[1], layout.cuts[axis - 1])
        least, greatest = (ends[0] + layout.outcome_at(ends[1:])).tolist()
        return max(least, 0.0), math.inf if greatest > 1e280 else greatest

    @cached_property
    def outcome_range(self) -> tuple[float, float]:
        """Its least value if that is negative, as under a back-up cover, and its greatest."""
        points = min(int(_MOST_CORNERS ** (1 / max(self.layout.axes, 1))), 17)
        corners = np.ix_(*(np.linspace(own.low, own.high, points) for own in self.extents))
        # One that does not rise may have its extremes between those points.
        outcomes = self.layout.outcome_at(corners) * (1.0 if self.layout.is_rising else 1.5)
        return min(float(outcomes.min()), 0.0), max(float(outcomes.max()), 0.0)

    def range_of(self, coordinate: int, chance: float) -> tuple[float, float]:
        lower, upper = self.direct[coordinate], self.at_steepest[coordinate]
        low, high = _likely(upper, chance)
        high = min(high + self.layout.at_zero(coordinate), self._greatest(coordinate))
        return low if lower is upper else _likely(lower, chance)[0], high

    @cached_property
    def extents(self) -> list[Extent]:
        """Those of the axes."""
        ranges = (self.range_of(i, self.wrapped) for i in range(1, len(self.direct)))
        return [
            Extent(low, high, unit_of(self.amounts(axis), min(cut, high), _MOST_AXIS_UNITS))
            for axis, (cut, (low, high)) in enumerate(zip(self.layout.cuts, ranges, strict=True), 1)
        ]

    def amounts(self, coordinate: int, with_kinks: bool = True) -> Array:
        """Those that the coordinate's atoms add up from, likeliest first; then its kinks."""
        claims = self.direct[coordinate].claims
        atoms = Atoms.joined(*(law.atoms.scaled(rate) for rate, law in claims))
        likeliest = atoms.values[np.argsort(-atoms.masses, kind="stable")]
        found = [likeliest[:4], *(band.functions[coordinate].values for band in self.layout.bands)]
        for step in self.bands:
            function = self.layout.bands[step.band or 0].functions[coordinate]
            own = self.band_amounts(step)[:_MOST_ALIGNED]
            found += [function(own), *(abs(s) * own for s in set(function.slopes))]
        found += [likeliest[4:], self.past_the_cuts[:, coordinate]]
        if with_kinks:
            found += [np.append(law.support, law.breakpoints) for _, law in claims[:_MOST_ALIGNED]]
        return _positive(found)

    @cached_property
    def past_the_cuts(self) -> Array:
        """Rows of the fixed amounts that go to x and the axes as states leave a chain."""
        rows = [np.empty((0, 1 + self.layout.axes))]
        for tower in self.towers.towers:
            exits = [own for own in tower.chain.exits if own.leave.any()]
            rows += [held_below(tower, own) for own in exits]
            rows += [tower.past_the_cuts(part).values for part in exits[0].rest]
        return np.concatenate(rows)

    @cached_property
    def bands(self) -> list[Step]:
        """The steps that have a band."""
        return [step for step in self.towers.steps if step.band is not None]

    def band_amounts(self, step: Step) -> Array:
        """The amounts at which a band's sum has its bends, its offsets and its claims' atoms."""
        knots = (function.knots for function in self.layout.bands[step.band or 0].functions)
        offsets = np.unique([kernel.offset for kernel in step.kernels])
        return _positive([*knots, offsets, *(part.amounts for part in step.parts)])

    def band_span(self, span: float, fewest: float, most: float) -> BandSpan:
        """Near `span`, but with between `fewest` and `most` steps in a range of a band."""

        def of_range(step: Step, width: float) -> float:
            if (step, width) not in self._band_units:
                self._band_units[step, width] = unit_of(self.band_amounts(step), 8 * width)
            return aligned(
                min(max(span, width / most), width / fewest), self._band_units[step, width]
            )

        return of_range

    def afford(self, space: Space, most_work: float) -> float:
        """The work of a joint transform, roughly in multiplications. May raise TooMuchWork."""
        points, chunks = math.prod(space.shape[2:]), self.chunks(space)
        if points > _MOST_AXIS_POINTS:
            raise TooMuchWork
        towers, per_point = self.towers, 40.0
        for scenario in (own for group in towers.groups for own in group):
            per_point += sum(
                30 * fixed_amounts.transforms_needed(own, False) for own in scenario.fixed
            )
            per_point += sum(30 * len(other.claims) for other in scenario.others)
            for tower, counts in scenario.towers:
                for own in (own for own in tower.chain.exits if len(own.counts)):
                    pairs = zip(counts, own.counts.max(axis=0), strict=True)
                    per_point += sum(counting_work(*count, most) for count, most in pairs)
                    per_point += (3 + len(counts)) * len(own.counts)
        laws = len(towers.aggregate.claims)
        per_point += 3 * towers.transitions + 15 * towers.kernels + 20 * laws
        rows = sum(
            fixed_amounts.transforms_needed(part.claims, True) * step.most_claims.max() ** 2
            for step in towers.steps
            for part in step.parts
            if isinstance(part.claims, Policies)
        )
        # Each chunk repeats the FFTs along x, or else sums over the points that a table has.
        moving = points if self.has_x and space.frequencies.size > space.x.size / 8 else 0
        if moving * space.x.size > MOST_DENSE:
            moving, per_point = (
                0,
                per_point + 2 * space.x.size / points * (towers.kernels + laws + 9),
            )
        per_kernel = 60 if 2 * space.frequencies.size >= space.x.size else 15
        along_x = (per_kernel + 2 * moving) * towers.kernels + 200 * laws + 50 * moving + rows
        work = sum(per_point * math.prod(own.shape) + along_x * space.x.size for own in chunks)
        if (work := work + 400 * points * (len(chunks) + len(space.axes))) > most_work:
            raise TooMuchWork
        return float(work)

    def chunks(self, space: Space) -> list[Space]:
        """The same space with a few of its frequencies at a time, to bound the memory."""
        if not self.has_x:
            return [space.at(np.empty(0, np.int64))]
        number = min(math.ceil(self.held(space) / _MOST_HELD), space.frequencies.size)
        return [space.at(own) for own in np.array_split(space.frequencies, max(number, 1))]

    def held(self, space: Space) -> int:
        """The numbers in memory at once. Raises TooMuchWork if one frequency has too many."""
        tables = 16 + 2 * max((step.states for step in self.towers.steps), default=0)
        tables += 3 * max((sum(map(len, own.pmfs)) for own in self.towers.towers), default=0)
        if self.layout.bands and tables * math.prod(space.shape[2:]) > _MOST_HELD:
            raise TooMuchWork
        return tables * math.prod(space.shape)

    @cached_property
    def _band_units(self) -> dict[tuple[Step, float], float]:
        return {}

    def _greatest(self, coordinate: int) -> float:
        functions = [band.functions[coordinate] for band in self.layout.bands]
        bounded = sum(math.inf if f.slopes[-1] else float(f.values.max()) for f in functions)
        return min(
            self.direct[coordinate].support[1] + bounded,
            self.at_steepest[coordinate].support[1] + self.layout.at_zero(coordinate),
        )


def aligned(span: float, unit: float) -> float:
    """The unit times the power of two that comes nearest to the span."""
    return math.ldexp(unit, round(math.log2(span / unit)))


def unit_of(amounts: Array, extent: float, most_units: int = 1 << 14) -> float:
    """The unit of as many of the amounts as can share one that is not too small, in order."""
    kept, unit = np.empty(0), None
    for amount in list(dict.fromkeys(amounts[: 64 * _MOST_ALIGNED].tolist()))[:_MOST_ALIGNED]:
        if amount > extent or (unit and on_lattice(np.array([amount]), unit)[0]):
            continue
        trial = np.append(kept, amount)
        if unit is None:
            kept, unit = trial, amount
        elif found := common_unit(trial, max(int(most_units * trial.max() / extent), 2)):
            kept, unit = trial, found
    return unit or extent or 1.0


def _likely(aggregate: Aggregate, chance: float) -> tuple[float, float]:
    if aggregate.prob_positive == 0:
        return 0.0, 0.0
    return likely_range(aggregate, chance * aggregate.prob_positive)


def _positive(arrays: Iterator[Array] | list[Array]) -> Array:
    amounts = np.concatenate([np.empty(0), *arrays])
    return np.asarray(amounts[(amounts > 0) & (amounts < math.inf)])
