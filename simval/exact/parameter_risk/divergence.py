"""Which moments an uncertain parameter makes infinite, though each scenario may have them.

No quadrature rule shows this, as it stops short of the parameter's ends. So each end is looked
at by itself: a moment diverges if the part of it that each step towards the end adds does not
fall.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simval.distributions.law import Law
from simval.distributions.sizes import Exponential
from simval.distributions.uncertain import Uncertain
from simval.distributions.variables import median
from simval.errors import ModelError
from simval.exact.aggregate.builder import AggregateBuilder
from simval.model import Line
from simval.model.line import pays_by_year
from simval.numerics.arrays import Array

_ORDERS = np.arange(1, 4)
_ANY_CLAIM = Exponential(mean=1.0)
# Towards a finite end other than zero, these shares of it are all that floating point resolves.
_GAPS = np.array([1e-4, 1e-8, 1e-12])
_RATIOS = np.array([2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 1e3, 1e4, 1e6])
_SMALL_RATIOS = np.append(1 / _RATIOS, [1e-30, 1e-60])
# A fall in the logarithm that is smaller than this is rounding.
_LEVEL = 1e-3
_HIGHEST_POWER = 12


class _Probe(NamedTuple):
    """Logarithms near an end: of the distance, the mass per unit of that, and the three moments."""

    distance: float
    mass: float
    moments: Array


def missed_shares(builder: AggregateBuilder) -> Array:
    """For each of three moments, about what share of it lies past any rule; inf if it diverges."""
    shares = np.zeros(3)
    for line in builder.lines:
        if line.expected_losses == 0:
            continue
        paid, unlimited = _kind_of_payment(builder, line)
        scaling = [line.count_factor] * paid + [line.size_factor] * unlimited
        for name in filter(None, scaling):
            shares[_ORDERS * scaling.count(name) >= builder.factor(name).tail_index] = math.inf
        if unlimited and line.portfolio is None and isinstance(line.loss_size, Uncertain):
            shares += sum(_at_ends(line.loss_size), np.zeros(3))
    return shares


def _kind_of_payment(builder: AggregateBuilder, line: Line) -> tuple[bool, bool]:
    """Whether the view surely takes some of the line's losses, and whether without a limit."""
    if line.portfolio is not None or line.terms.aggregate_limit is not None:
        return False, False
    part, insured = builder.parts[line.name], line.sums_insured[0]
    size = line.loss_size.typical if isinstance(line.loss_size, Uncertain) else line.loss_size
    terms = line.terms.without_annual_terms() if pays_by_year(line) else line.terms
    paid, unlimited = (part.of_law(terms.per_loss(law), insured) for law in (size, _ANY_CLAIM))
    return paid.support[1] > 0, size.support[1] > 0 and math.isinf(unlimited.support[1])


def _at_ends(size: Uncertain) -> Iterator[Array]:
    """Each end of each continuous variable, with the others at their medians."""
    middle = [median(variable) for variable in size.variables]
    for index, (law, offset) in enumerate(size.marginals):
        for values, distances in _approaches(law):
            probes = []
            for value, distance in zip(values, np.log(distances), strict=True):
                mass = float(law.log_density(np.array([value]))[0]) + distance
                given = [*middle[:index], value + offset, *middle[index + 1 :]]
                if math.isfinite(mass) and (moments := _log_moments(size, given)) is not None:
                    probes.append(_Probe(distance, mass, moments))
            typical = _log_moments(size, middle)
            if len(probes) > 1 and typical is not None:
                yield _past(probes[-2], probes[-1], typical, law)


def _approaches(law: Law) -> Iterator[tuple[Array, Array]]:
    """Values ever nearer to each end, and their distances from it, or else from zero."""
    if law.continuous_mass == 0:
        return
    middle = float(law.isf(law.sf(0.0) / 2))
    for end, inward in zip(law.support, (1, -1), strict=True):
        if 0 < end < math.inf:
            values = end * (1 + inward * _GAPS)
            yield values, np.abs(values - end)
        else:
            values = middle * (_RATIOS if end else _SMALL_RATIOS)
            yield values, values


def _log_moments(size: Uncertain, values: list[float]) -> Array | None:
    """None if the law, or a moment that it has, is past floating point."""
    try:
        law = size.given(values)
        exist = np.array([law.has_moment(k) for k in _ORDERS.tolist()])
        logarithms = [law.log_moment(k) for k in _ORDERS[exist].tolist()]
    except (ModelError, OverflowError):
        return None
    if not np.isfinite(logarithms).all():
        return None
    return np.append(logarithms, np.full(3 - len(logarithms), math.inf))


def _past(near: _Probe, nearer: _Probe, typical: Array, law: Law) -> Array:
    growth, step = nearer.moments - near.moments, nearer.distance - near.distance
    fall = near.mass - nearer.mass - growth
    diverges = (growth > _LEVEL) & (fall < _LEVEL)
    if step > 0:
        # A moment that grows as a power can outweigh a lognormal law for a long way, and yet exist.
        power = growth / step
        diverges = np.where(power < _HIGHEST_POWER, power > law.tail_index - _LEVEL, diverges)
    rest = np.exp(nearer.mass + nearer.moments - typical) * -step / fall
    # Far out in an unbounded law, the rule's own two depths show what is left.
    unseen = np.where((growth > 1) & (step < 0), np.minimum(rest, 1.0), 0.0)
    return np.where(diverges | np.isinf(nearer.moments), math.inf, unseen)
