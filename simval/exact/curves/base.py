"""What every exact method returns: a distribution that knows its own numerical error."""

import math
from abc import ABC, abstractmethod

import numpy as np

from simval.exact.curves.area_errors import AreaErrors
from simval.exact.curves.info import SolveInfo
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.atoms import Atoms
from simval.numerics.search import first_reaching


class Curve(ABC):
    """A solved distribution. Its methods take and give flat arrays; an unknown figure is NaN."""

    info: SolveInfo
    support: tuple[float, float]
    atoms: Atoms
    # The mass of atoms that were too many to list, and are smoothed over.
    unlisted: float = 0.0

    @abstractmethod
    def lower_tail(self, x: Array) -> Array:
        """P(S <= x), with its best accuracy where it is small."""

    @abstractmethod
    def upper_tail(self, x: Array) -> Array:
        """P(S > x), with its best accuracy where it is small."""

    @abstractmethod
    def stop_loss(self, retention: Array) -> Array: ...

    @abstractmethod
    def layer_means(self, edges: Array) -> Array:
        """The mean in each layer between ascending, finite amounts: the area under P(S > x)."""

    @abstractmethod
    def error(self, x: Array) -> Array:
        """An estimate, meant to be on the safe side, of the error of P(S > x)."""

    @abstractmethod
    def stop_loss_error(self, retention: Array) -> Array: ...

    @abstractmethod
    def mass_error(self, x: Array) -> Array: ...

    @abstractmethod
    def knots(self) -> Array:
        """Ascending amounts, out to the grid's end, between which P(S > x) is nearly linear."""

    def smear(self, x: Array) -> Array:
        """The part of `error` that comes from smearing light atoms and kinks."""
        return np.zeros_like(x)

    def area_errors(self, x: Array) -> AreaErrors:
        """Those of the areas under P(S > y) for y above x, which must not be negative."""
        return AreaErrors.without_signs(self.stop_loss_error(x))

    def layer_errors(self, low: Array, high: Array) -> Array:
        """The errors of the layer means. They are not differences of `stop_loss_error`."""
        return self.area_errors(low).less(self.area_errors(high)).estimate

    def cdf(self, x: Array) -> Array:
        result = 1 - self.upper_tail(x)
        lower = result < 0.5
        result[lower] = self.lower_tail(x[lower])
        return result

    def sf(self, x: Array) -> Array:
        result = self.upper_tail(x)
        lower = result > 0.5
        result[lower] = 1 - self.lower_tail(x[lower])
        return result

    def quantile(self, levels: Array) -> Array:
        """The smallest x with P(S <= x) >= level."""
        lower = levels <= 0.5
        result = np.empty_like(levels)
        result[lower] = self.inverse(levels[lower], upper=False)
        # Storing a level near one has already rounded it.
        slack = EPSILON * (len(self.atoms) > 1)
        result[~lower] = self.inverse(1 - levels[~lower] + slack, upper=True)
        return np.where(levels == 1, self.support[1], np.where(levels, result, self.support[0]))

    def inverse(self, chances: Array, upper: bool) -> Array:
        """The smallest x with P(S > x) <= chance if `upper`, else with P(S <= x) >= chance."""

        def reached(x: Array) -> Array:
            # Several amounts are tried at once for each chance.
            wanted = np.resize(chances, x.size)
            # A level that misses a step by rounding alone has reached it.
            slack = np.clip(self.error(x), 2e-14 * wanted, np.clip(1e-6 * wanted, 0, 1e-14))
            short = (
                self.upper_tail(x) > wanted + slack
                if upper
                else self.lower_tail(x) < wanted - slack
            )
            return np.where(short, 0.0, 1.0)

        if chances.size == 0:
            return chances
        amounts = self.atoms.snapped(first_reaching(reached, np.ones(chances.size), *self.support))
        return np.where(np.isnan(self.upper_tail(amounts)), math.nan, amounts)
