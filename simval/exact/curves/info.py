"""The record of what ran to solve a view."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

SIMULATED_ONLY = "simulated only"


class Method(StrEnum):
    """What can run. The values are the names that routes and reports use."""

    ENUMERATION = "enumeration"
    ANALYTIC = "analytic"
    VOLTERRA = "volterra"
    FFT = "fft"
    CHAIN = "chain"
    JOINT_FFT = "joint fft"
    PANJER = "panjer"
    WILLMOT = "willmot"
    QUADRATURE = "quadrature"
    CONVOLUTION = "convolution"
    DE_PRIL = "de_pril"
    DHAENE_VANDEBROEK = "dhaene_vandebroek"


class Route(NamedTuple):
    """How a view was solved, as `Distribution.route` and report.json give it.

    Parameters
    ----------
    method : str
        The methods that ran, joined by "+", or "simulated only".
    description : str
        Their grids and steps, in words.
    span : float or None
        The finest span that was used.
    points : int
        The number of points on all grids.
    reach : float
        The last amount that was computed.
    carried : float
        The probability past that amount.
    approximate : bool
        Whether claims were moved to a grid of the solver's own choosing.

    Examples
    --------
    >>> line = simval.Line(name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> route = simval.solve(simval.Model(lines=[line]))["gross"].route
    >>> route.method, route.span
    ('panjer', 5.0)
    """

    method: str
    description: str
    span: float | None = None
    points: int = 0
    reach: float = math.inf
    carried: float = 0.0
    approximate: bool = False

    @property
    def is_solved(self) -> bool:
        """False for a view that is past the size limit of the exact methods."""
        return self.method != SIMULATED_ONLY


@dataclass(frozen=True)
class SolveInfo:
    """What ran, and on which grid. No method ran on a view that is past the size limit.

    `tail_mass` is the probability past `grid_end`. `is_discretized` says that the solver moved the
    claims to a grid of its own choosing, and `has_own_limit` that `Grid.points` does not size it.
    """

    methods: frozenset[Method]
    description: str
    span: float | None = None
    points: int = 0
    grid_end: float = math.inf
    tail_mass: float = 0.0
    is_discretized: bool = False
    has_own_limit: bool = False

    @property
    def is_solved(self) -> bool:
        return bool(self.methods)

    @property
    def route(self) -> Route:
        """The same under the released names."""
        method = "+".join(sorted(self.methods, reverse=True)) or SIMULATED_ONLY
        return Route(
            method, self.description, self.span, self.points, self.grid_end, self.tail_mass,
            self.is_discretized,
        )  # fmt: skip
