"""What the automatic grid needs to know of the amount that it solves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.atomic_part import AtomicPart
from simval.exact.curves.info import Method
from simval.numerics.arrays import Array


class OnGrid(NamedTuple):
    """At nodes `span` apart: P(S > x) of the remainder and of the whole, and their rounding.

    With `has_kinks_at_nodes`, the remainder's bends tell nothing of the error between the nodes.
    """

    span: float
    nodes: Array
    remainder: Array
    whole: Array
    noise: Array
    methods: frozenset[Method]
    has_kinks_at_nodes: bool = False


@dataclass(frozen=True)
class Level:
    """The amounts from `low`, below which the total is negligible, to `low + width`.

    `aliasing` bounds the chance of a total past twice the width. Claims are capped at `cap`,
    which changes nothing inside the range. `smoothing` is a width in steps.
    """

    problem: "GridProblem"
    low: float
    width: float
    cap: float
    aliasing: float
    smoothing: float


class GridProblem(ABC):
    """An amount whose survival function can be computed on any lattice.

    It is an aggregate, or a view that `joint/` solves. `tail_proxy` is an aggregate with the same
    far tail, and `step_proxy` one with the same fine steps. `atomic` is kept off the grid, and
    `unlisted` is the mass of the atoms that it lacks. Spans are `unit` times a power of two.
    """

    tail_proxy: Aggregate
    step_proxy: Aggregate
    atomic: AtomicPart
    prob_positive: float
    support: tuple[float, float]
    unlisted: float
    unit: float
    mean: float | None = None
    # Added to the chance of a small payment before the tolerance is applied to it.
    lower_floor = 0.0
    # Whether quantiles must meet the tolerance too, where the tail falls slowly.
    holds_quantiles = True
    # The only amount at which the tolerance must be met, if just one matters.
    focus: float | None = None
    # The widest level ends where this share of P(S > 0) is left.
    depth = 1e-13
    # The points of a level's first grid, before any smoothing, and the least width of a level.
    first_points, narrowest = 1024, 1e-280

    @abstractmethod
    def likely_range(self, chance: float) -> tuple[float, float]: ...

    @abstractmethod
    def smoothing(self, low: float, high: float, most_points: int) -> float:
        """Over how many steps a level of this range smears the atoms that are not listed."""

    @abstractmethod
    def on_grid(self, level: Level, span: float) -> OnGrid:
        """May raise TooMuchWork."""
