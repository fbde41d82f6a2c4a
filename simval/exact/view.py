"""One view of a model, as a problem for the exact side."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from simval.distributions.moments import Cumulants
from simval.errors import ModelError
from simval.exact.curve import Curve
from simval.exact.enclosure import Enclosure
from simval.exact.second_method import Comparison
from simval.exact.total import Total
from simval.model import Grid
from simval.numerics.arrays import Array

NO_ERRORS = Cumulants(0.0, 0.0, 0.0)


class Moments(NamedTuple):
    """Cumulants of the model as written, and their numerical errors where they have any."""

    values: Cumulants
    errors: Cumulants = NO_ERRORS


UNKNOWN_MOMENTS = Moments(Cumulants(math.nan, math.nan, math.nan))


class TooLarge(Exception):
    """A view is past the size limit of the exact methods. The message says why."""


class View(ABC):
    """`closed_form` says that the moments owe nothing to the computed distribution."""

    closed_form = False

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @property
    def cumulants(self) -> Cumulants:
        return self.moments.values

    @abstractmethod
    def curve(self, grid: Grid) -> Curve:
        """May raise TooLarge."""

    def curve_near(self, amount: float, grid: Grid) -> Curve:
        """A curve that need meet the tolerance at this amount alone."""
        return self.curve(grid)

    @abstractmethod
    def enclosure(self, top: float, points: int) -> Enclosure:
        """Proven limits that are tight up to the amount `top`."""

    @abstractmethod
    def ceiling(self, chance: float) -> float:
        """An amount that the view provably passes with at most this chance."""

    @abstractmethod
    def far(self) -> tuple[float, Total]:
        """Far past any grid, the view is about this multiple of this total."""

    @abstractmethod
    def comparisons(self, grid: Grid) -> list[Comparison]:
        """Pairs of solutions by different methods, which must agree."""

    def log_mgf(self, t: Array) -> Array:
        raise ModelError("a view after annual terms has no generating function in closed form")
