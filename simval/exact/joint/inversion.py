"""A view's survival function on one grid, from its joint transform."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simval.exact.chain.band import BandSpan
from simval.exact.chain.space import ONE_POINT, Space
from simval.exact.chain.transform import joint_transform
from simval.exact.grids.fft import FFTGrid, LatticeSurvival
from simval.exact.joint.outcome import Outcomes, on_points
from simval.exact.joint.problem import Problem
from simval.numerics.arrays import ComplexArray

# The greatest logarithm of a factor that is cancelled later.
_LARGEST_EXPONENT = 300
# Each step of the chain rounds a transform about as much as this many claims do.
_CLAIMS_IN_A_STEP = 2


class Survivals(NamedTuple):
    """Those of the view's two parts, and the mass of the transitions that were left out."""

    continuous: LatticeSurvival
    atomic: LatticeSurvival
    lost: float


def tilted_grid(first: int, points: int, aliasing: float, padding: float = 2) -> FFTGrid:
    """A chain's rounding is a share of all the mass. The tilt must not make z^first underflow."""
    grid = FFTGrid.covering(first, points, aliasing, 1.0, padding if aliasing else 1.25)
    return replace(grid, tilt=min(grid.tilt, _LARGEST_EXPONENT * grid.size / max(first, 1)))


def survivals(
    problem: Problem, space: Space, grid: FFTGrid, outcomes: Outcomes, band_span: BandSpan
) -> Survivals:
    """The transform is taken as zero at the frequencies that the space lacks."""
    transforms, every = np.zeros((2, grid.count), np.complex128), np.arange(grid.count)
    for chunk in problem.chunks(space):
        joint = joint_transform(problem.towers, chunk, band_span)
        table = on_points(joint)
        if any(axis.tilt for axis in space.axes):
            joint = joint_transform(problem.towers, replace(chunk, axes=(ONE_POINT,)), band_span)
            table = np.concatenate([table, joint], axis=2)
        outer = chunk if problem.has_x else space
        own = outcomes.applied(table, outer)
        transforms[:, outer.frequencies], masses = own[:, :-1], own[:, -1].real
    if grid.first:
        transforms *= np.exp(grid.log_power(np.array([-grid.first]), every))
    claims = sum(total.paying_claims for total in problem.at_steepest)
    claims += _CLAIMS_IN_A_STEP * (len(problem.layout.bands) + 4)

    def inverse(transform: ComplexArray, mass: float) -> LatticeSurvival:
        return grid.inverse(every, transform - mass, claims * np.abs(transform))

    continuous, atomic = map(inverse, transforms, masses)
    return Survivals(continuous, atomic, float(abs(1 - joint[0, -1].flat[0])))
