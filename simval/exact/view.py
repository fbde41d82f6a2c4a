"""One view of a model, as a problem for the exact side."""

from abc import ABC, abstractmethod

import numpy as np

from simval.distributions.moments import Cumulants
from simval.errors import ModelError
from simval.exact.curve import Curve
from simval.exact.enclosure import Enclosure, LatticeEnclosure
from simval.exact.reach import likely_range
from simval.exact.routes import solved
from simval.exact.second_method import Comparison, second_methods
from simval.exact.total import Total
from simval.model import Grid
from simval.numerics.arrays import Array


class View(ABC):
    """`total` is the view as a sum of claims, if it is one."""

    total: Total | None = None
    # Otherwise the moments come from the computed distribution, and cannot check it.
    closed_form_moments = True

    @property
    @abstractmethod
    def cumulants(self) -> Cumulants:
        """Those of the model as written."""

    @abstractmethod
    def curve(self, grid: Grid) -> Curve: ...

    @abstractmethod
    def enclosure(self, top: float, points: int) -> Enclosure:
        """Proven limits that are tight up to the amount `top`."""

    @abstractmethod
    def ceiling(self, chance: float) -> float:
        """An amount that the view provably passes with at most this chance."""

    @abstractmethod
    def far_tail(self, x: Array) -> Array:
        """A rough figure for P(S > x) far past any grid."""

    @abstractmethod
    def comparisons(self, grid: Grid) -> list[Comparison]:
        """Pairs of solutions by different methods, which must agree."""

    def log_mgf(self, t: Array) -> Array:
        raise ModelError("a view after annual terms has no generating function in closed form")


class SumView(View):
    """A view that adds up a payment on each claim."""

    total: Total

    def __init__(self, total: Total) -> None:
        self.total = total
        self._curves: dict[Grid, Curve] = {}

    @property
    def cumulants(self) -> Cumulants:
        return self.total.cumulants

    def curve(self, grid: Grid) -> Curve:
        if grid not in self._curves:
            with np.errstate(all="ignore"):
                self._curves[grid] = solved(self.total, grid)
        return self._curves[grid]

    def enclosure(self, top: float, points: int) -> Enclosure:
        with np.errstate(all="ignore"):
            return LatticeEnclosure(self.total, top, points)

    def ceiling(self, chance: float) -> float:
        if self.total.paying <= chance:
            return 0.0
        with np.errstate(all="ignore"):
            return likely_range(self.total, chance)[1]

    def far_tail(self, x: Array) -> Array:
        return self.total.claims_above(x)

    def comparisons(self, grid: Grid) -> list[Comparison]:
        with np.errstate(all="ignore"):
            return second_methods(self.total, grid, self.curve(grid))

    def log_mgf(self, t: Array) -> Array:
        return self.total.log_mgf(t)
