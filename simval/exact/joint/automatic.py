"""A view of several sums on the automatic grid. Every lattice is halved with the view's own.

The view's atomic part is carried beside the whole, so its continuous part comes out sharp wherever
the atoms lie. Only what the listed atoms leave of the atomic part is smoothed.
"""

import math
from functools import cached_property

import numpy as np

from simval.distributions.law import atom_averages
from simval.exact.accuracy import STRICT_TO
from simval.exact.aggregate.tail_bounds import typical_claim
from simval.exact.chain.space import Lattice, Space
from simval.exact.chain.transform import log_modulus_bound
from simval.exact.curves.atomic_part import pruned
from simval.exact.grids.discretization import three_point_survival
from simval.exact.grids.spacing import multiples, on_lattice
from simval.exact.joint.atoms import view_atoms
from simval.exact.joint.axes import MANY_CLAIMS, TILT_NOISE, Axes
from simval.exact.joint.inversion import survivals, tilted_grid
from simval.exact.joint.problem import Problem, unit_of
from simval.exact.methods.enumeration.aggregate import unlisted_atoms
from simval.exact.methods.multilevel.level import KERNEL_RADIUS, SMOOTHING, smoothed
from simval.exact.methods.multilevel.periodicity import Periodicity, near_periodicity
from simval.exact.methods.multilevel.problem import GridProblem, Level, OnGrid
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.cell_averages import at_edges
from simval.numerics.work import TooMuchWork

# By the number of axes, the first grid's points on x and on each axis: where x is always zero,
# where it has few claims, and where it has so many that few of its frequencies count.
_WITHOUT_X = {0: (4096, 1), 1: (2048, 2048), 2: (512, 256), 3: (1024, 64), 4: (512, 16)}
_WITH_ROUGH_X = {0: (4096, 1), 1: (1024, 64), 2: (256, 32), 3: (128, 16)}
_WITH_SMOOTH_X = {0: (8192, 1), 1: (8192, 256), 2: (8192, 64), 3: (8192, 16)}
# Axes and pools cannot be refined for the lower tail alone, so nothing smaller there is aimed at.
# A level of a chain in two dimensions takes seconds, so it has the higher floor.
LOWEST_WITH_AXES, _LOWEST_ABOVE_A_TOWER = 0.01, 0.25
# Rounding is absolute in a chain, and would add up over the range of a heavy tail. Past this share
# of P(S > 0), one large claim describes such a tail better.
_HEAVY_DEPTH = 1e-10
# Atoms that add up to less than this share of the tolerance leave no trace.
_FAINT = 1e-5
# On a lattice this fine, keeping a claim's mean is as good as keeping its variance.
_STEPS_IN_A_CLAIM = 100
# The most units in the range: for the heaviest few atoms, for other amounts, and for a chain in
# two dimensions. A unit that no grid reaches is of no use.
_HEAVIEST, _UNITS_FOR_ATOMS, _UNITS, _UNITS_WITH_AXES = 6, 1 << 18, 1 << 14, 1 << 11
# Light atoms are smeared at most this much wider for the sake of a coarse axis.
_MOST_COARSENESS = 4
# Where heavy atoms hold most of the mass, the light ones lie in steep clusters. Only a fine grid
# can place those, so it may take this much more work. Elsewhere they are dense, and need less.
_AMONG_ATOMS = 2.5
# Once the work of two grids is spent, the limit for further levels is divided by this.
_LATER_LEVELS = 3


class ViewProblem(GridProblem):
    """May raise TooMuchWork. With a `focus`, the tolerance need only be met at that amount."""

    def __init__(
        self, problem: Problem, tolerance: float, focus: float | None, most_work: float
    ) -> None:
        self.problem, self.tolerance, self.most_work = problem, tolerance, most_work
        self.tail_proxy, self.step_proxy = problem.direct[0], problem.at_steepest[0]
        layout, self.support, self.focus = problem.layout, problem.support, focus
        # Twice the amounts that are passed in one paying year of ten, and of ten thousand.
        self._body, self._reach = (2 * self._range(share)[1] for share in (0.1, 1e-4))
        self._is_smooth = problem.has_x and problem.towers.plain_claims > MANY_CLAIMS
        self._follows_x = layout.axes > 0 and problem.has_x and not self._is_smooth
        sizes = (
            _WITH_SMOOTH_X if self._is_smooth else _WITH_ROUGH_X if problem.has_x else _WITHOUT_X
        )
        self.has_grid = layout.axes in sizes
        self._points, axis_points = sizes.get(layout.axes, (1, 1))
        has_density = unlisted_atoms(self.tail_proxy, 0.0) < tolerance / 10
        self.axes = Axes(problem, axis_points, self._is_smooth and has_density)
        if not (self.has_grid or self.axes.are_atomic):
            raise TooMuchWork
        self._list_atoms()

        if self._has_light_atoms and problem.is_discrete and not layout.axes:
            self.most_work *= _AMONG_ATOMS if self.atomic.atoms.total > 0.5 else 1 / _AMONG_ATOMS
        self._spent, self._limits = 0.0, dict[Level, float]()
        # The nested grids start a level that smooths with eight times the points.
        self.first_points = self._points // 8 if self._has_light_atoms else self._points
        self.unit, lowest = self._unit(), 0.0
        if layout.axes and layout.bands:
            lowest = _LOWEST_ABOVE_A_TOWER
        elif layout.axes or problem.towers.pools:
            lowest = LOWEST_WITH_AXES
        # A chain in two dimensions cannot afford what quantiles ask for beyond the probabilities.
        self.holds_quantiles = not (layout.axes and layout.bands)
        self.lower_floor = max(2 * self.at_zero, lowest)
        is_heavy = math.isinf(self.tail_proxy.cumulants.third)
        self.depth = _HEAVY_DEPTH if is_heavy else min(max(1e-8 * tolerance, self.depth), 1e-11)
        # A narrower level gains nothing unless the other lattices are finer too.
        if layout.axes < 2:
            # A band that adds to the view from its first amount on gets finer with the level.
            sums = (
                step.ordinary_sum
                * (1 / 4 if layout.bands[step.band or 0].functions[0].slopes[0] else 4)
                for step in problem.bands
            )
            self.narrowest = min(self._typical_claim / 4, self._body / 16**layout.axes, *sums)
        else:
            self.narrowest = self._body / 2
        # The tilt magnifies a negative outcome, the more so the narrower the level is.
        self.narrowest = max(self.narrowest, -2 * problem.outcome_range[0])

    def _list_atoms(self) -> None:
        fineness, widest = (
            (8, self._body / 2048) if self.problem.layout.axes == 1 else (2, math.inf)
        )
        widest = max(
            widest, *self._moved([own.high / 2**16 for own in self.problem.extents]), 1e-300
        )
        self.listed = view_atoms(
            self.problem, self.axes, fineness, widest, self.tolerance, self.most_work
        )
        self.atomic = pruned(self.listed.atoms, [], complete=False)
        self.unlisted = self.listed.unlisted + self.listed.atoms.total - self.atomic.atoms.total
        self.at_zero = float(self.atomic.atoms.at(np.zeros(1))[0])
        self.prob_positive = 1 - self.at_zero
        faint = _FAINT * self.tolerance * self.prob_positive
        self._has_light_atoms = self.listed.on_the_grid - self.atomic.atoms.total > faint
        self._has_atoms = self.listed.on_the_grid - self.at_zero > faint

    def likely_range(self, chance: float) -> tuple[float, float]:
        return self._range(min(chance / (self.step_proxy.prob_positive or 1.0), 0.1))

    def _range(self, share: float) -> tuple[float, float]:
        """It leaves out this share of the years in which x is positive."""
        (low, high), (least, most) = self.problem.range_of(0, share), self.problem.outcome_range
        return max(low + least, 0.0), min(high + most, self.support[1])

    def smoothing(self, low: float, high: float, most_points: int) -> float:
        if not self._has_light_atoms:
            return 0.0
        return SMOOTHING * min(
            self._coarseness(high - low, (high - low) / self._points), _MOST_COARSENESS
        )

    def on_grid(self, level: Level, span: float) -> OnGrid:
        problem, listed, steps = self.problem, self.atomic.atoms, level.width / span
        axes = self._lattices(level.cap, span, steps / self._points)
        smoothing = self._smoothing(level, span, axes)
        margin, first = math.ceil(KERNEL_RADIUS * smoothing), max(int(level.low / span) - 2, 0)
        points = math.ceil((level.low + level.width) / span) - first + 4 + margin
        # A lower tail that goes on past an atom at zero needs less rounding, so more padding.
        padding = 2 if self.lower_floor > STRICT_TO else 3
        grid = tilted_grid(first, points, level.aliasing, padding)
        # Kinks come from years with one claim more than an atom has.
        has_kinks = self.listed.on_the_grid > math.exp(-MANY_CLAIMS) and not problem.is_discrete
        resolves_claims = level.width / self._points < self._typical_claim / _STEPS_IN_A_CLAIM
        has_kinks &= self.tail_proxy.paying_claims <= MANY_CLAIMS or resolves_claims
        ceiling = level.cap - problem.outcome_range[0] + (margin + 6) * span
        space = Space(
            Lattice(span, grid.size, "mean_preserving" if has_kinks else "three_point"), axes,
            np.arange(grid.count), "three_point", grid.tilt, ceiling,
            splits=smoothing > 0 and problem.has_x and not problem.is_discrete,
        )  # fmt: skip
        if self._is_smooth:
            bound = log_modulus_bound(problem.towers, space) + grid.tilt * first / grid.size
            space = space.at(np.flatnonzero(~(bound < math.log(EPSILON))))
        self._spent += problem.afford(space, self._limit(level))
        # A level that is far narrower than a band sees little of it but its atoms.
        share = 8 if level.aliasing and not problem.has_atoms_in_bands else 2
        fewest = steps / (128 if self._is_smooth and not has_kinks else 32)
        band_span = problem.band_span(span, fewest=fewest, most=steps / share)
        outcomes = self.axes.outcomes(axes, steps / self._points)
        continuous, atomic, lost = survivals(problem, space, grid, outcomes, band_span)

        edges = multiples(span, first + points + 1, first - 1)
        light = atomic.values - three_point_survival(atom_averages(listed, edges))[1:]
        light = smoothed(light, smoothing, margin) if margin else light
        averages = continuous.values[: light.size] + light
        remainder, nodes = averages[:-1], edges[1 : averages.size] + span / 2
        if has_kinks:
            remainder = at_edges(np.append(1 - listed.total, averages))[:-1]
            nodes = edges[1 : averages.size]
        remainder[nodes >= self.support[1]] = 0.0
        whole = remainder + listed.above(nodes)
        noise = (continuous.noise + atomic.noise)[: nodes.size] + self._unseen(axes, whole, span)
        # What was left out has ordinary claims, and no far tail to speak of.
        lost += problem.wrapped + (TILT_NOISE if any(axis.tilt for axis in axes) else 0.0)
        noise += lost * np.minimum(self._reach / nodes, 1.0) ** 4
        # No figure is read past the greatest amount, so a wave there is no reason to refine.
        noise[nodes >= self.support[1]] += (
            self.tolerance / 16 * listed.at(np.array(self.support))[1]
        )
        return OnGrid(span, nodes, remainder, whole, noise, problem.methods, has_kinks)

    def _limit(self, level: Level) -> float:
        """It is fixed at a level's first grid, so that a level can be refined once it is begun."""
        share = 1 if self._spent < 2 * self.most_work else 1 / _LATER_LEVELS
        return self._limits.setdefault(level, share * self.most_work)

    def _lattices(self, cap: float, span: float, fineness: float) -> tuple[Lattice, ...]:
        # Where neither coordinate smooths the other, their spans should be alike.
        return self.axes.lattices(fineness, cap, 2 * span if self._follows_x else math.inf)

    def _smoothing(self, level: Level, span: float, axes: tuple[Lattice, ...]) -> float:
        """In steps. With no light atom to smear, it can be wide enough to end all waves."""
        if not self._has_atoms:
            return 0.0
        if level.smoothing:
            return level.smoothing
        coarseness = self._coarseness(level.width, span)
        is_moved = self.problem.has_atoms_in_bands or (
            self.axes.are_atomic and any(self.axes.spreads(axes))
        )
        if not is_moved and on_lattice(self._atom_amounts, span).all():
            return 0.0
        return float(min(coarseness / self.tolerance ** (1 / 3), level.width / span / 64))

    def _coarseness(self, width: float, span: float) -> float:
        """The steps over which the axes' lattices spread a listed atom, if more than one."""
        axes = (
            self._lattices(width, span, width / span / self._points) if self.axes.are_atomic else ()
        )
        return max([1.0, *(own / span for own in self._moved(self.axes.spreads(axes)))])

    def _unseen(self, axes: tuple[Lattice, ...], whole: Array, span: float) -> Array:
        """The error from steps of an axis that are finer than its lattice."""
        waves = zip(self._periodicities, self.axes.spreads(axes), strict=True)
        moved = sum(self._moved([spread and wave.unseen(spread) for wave, spread in waves]))
        return np.asarray(np.minimum(moved * np.abs(np.gradient(whole, span)), self.unlisted))

    def _moved(self, lengths: list[float]) -> list[float]:
        """The most by which so much of each axis moves the view."""
        return [self.problem.layout.steepest(i) * own for i, own in enumerate(lengths, start=1)]

    def _unit(self) -> float:
        layout, amounts = self.problem.layout, [self.problem.amounts(0)]
        for axis, extent in enumerate(self.problem.extents, start=1):
            function = layout.outcome_along(axis)
            amounts += [function.values, function.slopes * extent.unit]
        every = np.concatenate(amounts)
        values, masses = self.atomic.atoms.values, self.atomic.atoms.masses
        if layout.axes:
            return unit_of(
                every[every > 0], self._reach, _UNITS_WITH_AXES if layout.bands else _UNITS
            )
        heaviest = np.argsort(-masses, kind="stable")[:_HEAVIEST]
        heavy = values[heaviest][masses[heaviest] > self.tolerance * self.prob_positive]
        if heavy.any() and not self._has_light_atoms:
            every = np.append(unit_of(heavy[heavy > 0], self._reach, _UNITS_FOR_ATOMS), every)
        return unit_of(every[every > 0], self._reach, _UNITS)

    @cached_property
    def _typical_claim(self) -> float:
        """The least of those of the claims that go straight to x."""
        laws = (law for _, law in self.tail_proxy.claims if law.sf(0.0))
        return min(map(typical_claim, laws), default=math.inf)

    @cached_property
    def _periodicities(self) -> list[Periodicity]:
        return [near_periodicity(total, self.tolerance) for total in self.problem.direct[1:]]

    @cached_property
    def _atom_amounts(self) -> Array:
        return np.append(self.problem.amounts(0, with_kinks=False), self.atomic.atoms.values)
