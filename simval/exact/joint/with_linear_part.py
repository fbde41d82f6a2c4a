"""A joint view with a base, which the automatic grid solves."""

import math

import numpy as np

from simval.distributions.sizes import Uniform
from simval.exact.aggregate.tail_bounds import likely_range, most_claims
from simval.exact.curves.atomic_part import AtomicPart, pruned
from simval.exact.curves.info import Method
from simval.exact.curves.tabulated import Tabulated
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import LOG_NEGLIGIBLE, FFTGrid, LatticeSurvival
from simval.exact.grids.spacing import on_lattice
from simval.exact.joint.axis import ATOMS, Axis
from simval.exact.joint.problem import (
    CELLS_IN_A_STEP,
    EXACT_WRAPPED,
    Problem,
    atom_units,
)
from simval.exact.joint.spectrum import Spectrum
from simval.exact.methods.enumeration.aggregate import unlisted_atoms
from simval.exact.methods.multilevel.nested import on_nested_grids
from simval.exact.methods.multilevel.problem import GridProblem
from simval.numerics.atoms import Atoms

# In the lower tail, the tolerance applies to no smaller probability than this.
LOWER_FLOOR = 0.01
_MOST_ATOM_WORK = 4e7
_MOST_ATOMS = 1 << 20
_MOST_BASE_POINTS = 1 << 14
# Well under the relative error that several axes leave, times the square of their points.
_AXES_ERROR = 8.0


def with_linear_part(
    problem: Problem, points: int, tolerance: float, focus: float | None
) -> tuple[Tabulated, float]:
    """The Curve with axes of about this many points, and the work that it took."""
    before = problem.work
    own, most = _JointProblem(problem, points, focus), _MOST_BASE_POINTS
    if problem.base.log_no_payment >= LOG_NEGLIGIBLE and len(problem.layout.axes) > 1:
        # Every frequency counts, so the base is solved no better than the axes can be.
        tolerance, most = max(tolerance, _AXES_ERROR / points**2), min(4 * points, most)
        own.lower_floor = 1.0
    sizes = own.spectrum.outcomes.components.sizes
    curve = on_nested_grids(own, tolerance, most)
    return curve.described(f", times {sizes} points for the annual terms"), problem.work - before


class _JointProblem(GridProblem):
    smooths_atoms = False

    def __init__(self, problem: Problem, points: int, focus: float | None) -> None:
        self.problem, self.points, spectrum = problem, points, problem.spectrum_of(points)
        self.tail_proxy, self.spectrum, self.support = problem.base, spectrum, problem.support()
        lattice, atoms = self._atoms()
        self.atomic: AtomicPart = pruned(atoms, [], complete=False)
        self.prob_positive = 1 - float(atoms.at(np.zeros(1))[0])
        self.unlisted = (
            0.0 if self._holds_all(lattice) else unlisted_atoms(self.tail_proxy, atoms.total)
        )
        self.unit = lattice.span if lattice.size > 1 else None
        # The axes' cells cannot follow the first payments on their own scale.
        self.lower_floor = max(1 - self.prob_positive, LOWER_FLOOR)
        self.focus = focus
        if self.tail_proxy.log_no_payment < LOG_NEGLIGIBLE:
            # Few frequencies count however fine the lattice is, so coarse ones save nothing.
            self.first_points = _MOST_BASE_POINTS

    def _atoms(self) -> tuple[Axis, Atoms]:
        """The view's atoms whose base lies on the best lattice that can be afforded."""
        for lattice in self._atom_lattices():
            for points in (self.points, self.problem.first_points or self.points):
                spectrum = self.problem.spectrum_of(points)
                work = lattice.size * spectrum.points * spectrum.weight
                sums = lattice.size * spectrum.outcomes.values.size
                if work <= _MOST_ATOM_WORK and sums <= _MOST_ATOMS:
                    atoms = spectrum.atoms(lattice)
                    if spectrum is self.spectrum:
                        return lattice, atoms
                    # What coarser axes get wrong of an atom stays on the grid, but not at zero.
                    above = atoms.values > 0
                    zero = self.spectrum.atoms(Axis.only_zero()).at(np.zeros(1))
                    values, masses = atoms.values[above], atoms.masses[above]
                    return lattice, Atoms.merged(np.append(0.0, values), np.append(zero, masses))
        return Axis.only_zero(), self.spectrum.atoms(Axis.only_zero())

    def _atom_lattices(self) -> list[Axis]:
        units = atom_units(self.tail_proxy)
        if not units or unlisted_atoms(self.tail_proxy, 0.0) < EXACT_WRAPPED:
            return []
        low, high = likely_range(self.tail_proxy, EXACT_WRAPPED)
        largest = max(law.atoms.values.max(initial=0.0) for _, law in self.tail_proxy.claims)
        high = max(min(high, most_claims(self.tail_proxy, EXACT_WRAPPED) * largest), low)
        return [Axis.over(low, high, unit, ATOMS) for unit in units]

    def _holds_all(self, lattice: Axis) -> bool:
        values = self.tail_proxy.atom_values
        return bool((on_lattice(values, lattice.span) if lattice.size > 1 else values == 0).all())

    def likely_range(self, chance: float) -> tuple[float, float]:
        low, high = likely_range(self.tail_proxy, chance)
        outcomes = self.spectrum.outcomes
        return low + outcomes.start, high + outcomes.end + outcomes.span * (outcomes.cells > 0)

    def survival(
        self, claims: Discretization, first: int, points: int, aliasing: float
    ) -> tuple[LatticeSurvival, frozenset[Method]]:
        span = claims.span
        padding = 3 if aliasing else 1.25
        if aliasing and len(self.problem.layout.axes) > 1:
            # Half the frequencies, for rounding errors that stay far below the axes' error.
            aliasing, padding = self.prob_positive, 1.5
        z = FFTGrid.covering(first, points, aliasing, self.prob_positive, padding)
        spectrum = self._fine_enough_for(span)
        cell = 1 + z.of_claim(claims.of(Uniform(low=0, high=spectrum.outcomes.span)).survival)
        values, noise = spectrum.survival(z, claims, cell)
        reach = self.tail_proxy.cumulants.mean + 2 * self.spectrum.outcomes.end
        inside = (first + np.arange(points)) * span <= reach
        return LatticeSurvival(values, noise + self.problem.aliasing * inside), frozenset(
            {Method.JOINT_FFT}
        )

    def _fine_enough_for(self, span: float) -> Spectrum:
        """Axes far finer than the base are wasted.

        They still refine with the span or else with the level, so their error is measured.
        """
        outcomes = self.spectrum.outcomes
        if outcomes.cells == 0:
            return self.spectrum
        several = len(self.problem.layout.axes) > 1
        most = max(self.points.bit_length() - 5, 1) if several else 4
        step = outcomes.span * (CELLS_IN_A_STEP if several else 1)
        halvings = min(max(math.floor(math.log2(span / step / 4)), 0), most)
        return self.problem.spectrum_of(self.points >> halvings)
