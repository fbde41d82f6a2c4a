"""Moments with their errors, and those of a computed distribution."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from simval.distributions.mapped import mapped
from simval.distributions.moments import Cumulants
from simval.exact.accuracy import ATOM_SUMS, ROUNDING, STEEPEST_MOMENT_TAIL
from simval.exact.aggregate.base import Aggregate
from simval.exact.curves.base import Curve
from simval.exact.curves.binned import BinnedDistribution
from simval.numerics.piecewise import Piecewise
from simval.numerics.propagation import WithError, propagated

_FEW_KNOTS = 100_000
NO_ERRORS = Cumulants(0.0, 0.0, 0.0)


class Moments(NamedTuple):
    """Cumulants of the model as written, and their numerical errors where they have any."""

    values: Cumulants
    errors: Cumulants = NO_ERRORS

    def propagated(self, function: Callable[[Cumulants], float], orders: int = 3) -> WithError:
        """A figure that follows from the first `orders` cumulants, with its error."""
        mean, variance, third = np.abs(np.nan_to_num(self.values, posinf=0.0, neginf=0.0))
        # Terms of both signs make up a third cumulant, so it is rounded like the cubed deviation.
        rounding = ROUNDING * np.array([mean, variance, third + min(variance, 1e200) ** 1.5])
        inputs = list(map(WithError, self.values, (self.errors + rounding).tolist()))
        rest = self.values[orders:]
        return propagated(lambda *own: function(Cumulants(*own, *rest)), inputs[:orders])

    def of(self, quantity: str) -> WithError:
        """The mean, variance, sd or skewness."""
        return self.propagated(attrgetter(quantity), {"mean": 1, "skewness": 3}.get(quantity, 2))


UNKNOWN_MOMENTS = Moments(Cumulants(math.nan, math.nan, math.nan))


def moments_of(curve: Curve, slope: float, tail_proxy: Aggregate) -> Moments:
    """Past the curve's last knot, the view is `slope` times one large claim of `tail_proxy`."""
    edges = curve.knots()
    edges = np.union1d(edges[edges <= curve.info.grid_end], [0.0])
    if curve.info.is_discretized and edges.size < _FEW_KNOTS:
        # Or else the allowance for a function's bend in a cell would outweigh the curve's error.
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) / 2)
    elif curve.info.is_discretized:
        edges = np.union1d(edges[:: edges.size // _FEW_KNOTS], edges[-1])
    binned, top = BinnedDistribution(curve, edges), float(edges[-1])
    excesses = (
        _excess_moments(tail_proxy, slope, top) if slope and top < curve.support[1] else np.zeros(3)
    )
    # Annual recoveries can end the curve before the claims do. The claims' tail is then cut to
    # what the curve leaves, with a margin of two.
    large = tail_proxy.claims_above(np.array([top / (slope or 1.0)]))[0]
    left = 2 * float((curve.sf(edges[-1:]) + curve.error(edges[-1:]))[0])
    if left < large:
        excesses[np.isfinite(excesses)] *= left / large
    areas = curve.area_errors(edges)
    mean, mean_error = binned.expected(lambda x: x, top, areas)
    mean += excesses[0]
    values, errors = [mean], [mean_error]
    for order in (2, 3):
        if not np.isfinite(excesses[:order]).all():
            values.append(math.inf)
            errors.append(0.0)
            continue
        value, error = binned.expected(lambda x, k=order: (x - mean) ** k, top, areas)  # type: ignore[misc]
        terms = (
            math.comb(order, k) * (top - mean) ** (order - k) * excesses[k - 1]
            for k in range(1, order + 1)
        )
        beyond = float(sum(terms))
        values.append(value + beyond)
        errors.append(
            error + abs(beyond) * min(STEEPEST_MOMENT_TAIL * mean / max(top, 1e-300), 1.0)
        )
    if len(curve.atoms) == 1 and curve.atoms.total > 1 - ATOM_SUMS:
        return Moments(Cumulants(float(curve.atoms.values[0]), 0.0, 0.0))
    return Moments(Cumulants(*map(float, values)), Cumulants(*errors))


def _excess_moments(tail_proxy: Aggregate, slope: float, top: float) -> np.ndarray:
    """The expected sums of the first three powers of the claims' excesses over `top`."""
    function = Piecewise.linear(slope).then(Piecewise.layer(top))
    total = np.zeros(3)
    for expected, law in tail_proxy.claims:
        if expected > 0 and slope * law.support[1] > top:
            mean, variance, third = mapped(law, function).cumulants
            total += expected * np.array(
                [mean, variance + mean**2, third + 3 * mean * variance + mean**3]
            )
    # A count with a heavy tail, or a heavy factor, leaves its mark in the total's own moments.
    return np.where(np.isfinite(tail_proxy.cumulants), total, math.inf)
