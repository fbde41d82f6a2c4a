"""The likeliest years of a book of fixed amounts, as the numbers of claims of each amount.

A size factor does not change their chances. With n_j claims of amount j, whose chance is p_j, a
line's year has the chance P(N = n) n! times the product of p_j^n_j / n_j!. The search for them is
a branch and bound under Poisson counts. It only decides which are listed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse, special

from simval.distributions.law import Law
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.grids.discretization import Discretization
from simval.exact.grids.fft import FFTGrid
from simval.exact.grids.spacing import multiples
from simval.exact.methods.fft import survival_by_fft
from simval.exact.parameter_risk.bends import payment_function
from simval.exact.parameter_risk.variable import SizeFactor
from simval.numerics.arrays import Array, IntArray
from simval.numerics.piecewise import Piecewise
from simval.numerics.polyline import Polyline

_MOST_YEARS, _MOST_CANDIDATES, _MOST_AMOUNTS_IN_A_YEAR = 5000, 200_000, 16
_TAIL_POINTS = 8192
# As shares of P(S > 0), the least upper and lower tails that a year is weighed against.
_LEAST_TAILS = np.array([[1e-6], [0.1]])
_COUNT_RULE = QuadratureRule(0.2)


class Years(NamedTuple):
    """A row for each year. It has `counts` claims of the `amounts`, on the `lines` by position.

    `payments` says what the view takes of a loss on each line, and `scaled` if the factor acts.
    """

    lines: IntArray
    amounts: Array
    counts: Array
    masses: Array
    payments: Sequence[Piecewise] = ()
    scaled: Sequence[bool] = ()

    def totals(self, rows: IntArray, values: Array) -> Array:
        """Those of some years, at one value of the factor each."""
        total = np.zeros(rows.size)
        for index, (payment, scaled) in enumerate(zip(self.payments, self.scaled, strict=True)):
            row, column = np.nonzero((self.lines[rows] == index) & (self.counts[rows] > 0))
            paid = payment(self.amounts[rows[row], column] * (values[row] if scaled else 1.0))
            total += np.bincount(row, self.counts[rows[row], column] * paid, rows.size)
        return total

    def at_every(self, values: Array) -> Array:
        """The totals of all years, in a column for each value of the factor."""
        totals = np.zeros((self.masses.size, values.size))
        for index, (payment, scaled) in enumerate(zip(self.payments, self.scaled, strict=True)):
            row, column = np.nonzero((self.lines == index) & (self.counts > 0))
            amounts, kind = np.unique(self.amounts[row, column], return_inverse=True)
            shape = self.masses.size, amounts.size
            counts = sparse.csr_array((self.counts[row, column], (row, kind)), shape)
            totals += counts @ payment(np.outer(amounts, values if scaled else 1.0))
        return totals

    def bends(self) -> tuple[IntArray, Array]:
        """Rows, each with a value of the factor at which that year's total may bend or jump."""
        rows, values = [np.zeros(0, np.int64)], [np.zeros(0)]
        for index in np.flatnonzero(self.scaled).tolist():
            row, column = np.nonzero((self.lines == index) & (self.counts > 0))
            for knot in self.payments[index].knots[1:]:
                rows.append(row)
                values.append(knot / self.amounts[row, column])
        return np.concatenate(rows), np.concatenate(values)


def listed_years(
    builder: AggregateBuilder, factor: SizeFactor, rough: Aggregate, top: float, least_share: float
) -> Years:
    """Those whose chance is above this share of the tail at their total, as far as is affordable.

    `rough` is the total under any rule, and seldom passes `top`. A portfolio has none listed.
    """
    if any(line.portfolio is not None for line in builder.lines):
        return Years(np.zeros((0, 1), np.int64), np.zeros((0, 1)), np.zeros((0, 1)), np.zeros(0))
    atoms = [cast(Law, line.loss_size).atoms for line in builder.lines]
    payments = [payment_function(line, builder.parts[line.name]) for line in builder.lines]
    scaled = [line.size_factor is not None for line in builder.lines]
    lines = np.repeat(np.arange(len(atoms)), list(map(len, atoms)))
    amounts = np.concatenate([own.values for own in atoms])
    chances = np.concatenate([own.masses for own in atoms])
    values = factor.law.quantile(special.ndtr([[-7.0], [0.0], [7.0]]))
    paid = np.hstack(
        [pay(x.values * values**by) for pay, x, by in zip(payments, atoms, scaled, strict=True)]
    )
    rates = chances * np.array([line.expected_losses for line in builder.lines])[lines]
    used = np.flatnonzero(paid.any(axis=0) & (rates > 0))
    used = used[np.argsort(rates[used], kind="stable")]
    kinds, counts = _likeliest(rates[used], paid[1, used], _tail(rough, top), least_share)
    # The year with no claim has a kind all the same.
    kinds = np.append(used, 0)[kinds]
    shares = np.bincount(lines[used], chances[used], len(atoms)).astype(np.float64)
    logarithms = special.xlogy(counts, chances[kinds] / np.maximum(shares, 1e-300)[lines[kinds]])
    totals = np.array([(counts * (lines[kinds] == i)).sum(axis=1) for i in range(len(atoms))])
    orders = special.gammaln(totals + 1).sum(axis=0) - special.gammaln(counts + 1).sum(axis=1)
    masses = np.exp(logarithms.sum(axis=1) + orders) * _chances_of(builder, shares, totals)
    kinds, counts, masses = (own[masses > 0] for own in (kinds, counts, masses))
    return Years(lines[kinds], amounts[kinds], counts, masses, payments, scaled)


def _tail(aggregate: Aggregate, top: float) -> Callable[[Array], Array]:
    """About the smaller tail at x."""
    claims = Discretization(top / _TAIL_POINTS, "mean_preserving", _TAIL_POINTS)
    grid = FFTGrid.covering(0, _TAIL_POINTS, 0.0, aggregate.prob_positive)
    above = np.minimum.accumulate(survival_by_fft(aggregate, claims, grid).values)
    least = aggregate.prob_positive * _LEAST_TAILS
    above = np.maximum([above, 1 - above], least).min(axis=0)
    return Polyline(
        np.append(multiples(claims.span, above.size), 1e308), np.append(above, above[-1])
    )


def _chances_of(builder: AggregateBuilder, shares: Array, totals: Array) -> Array:
    """That each line has so many claims among the `shares` of its amounts that matter."""
    distinct, position = np.unique(totals, axis=1, return_inverse=True)
    result = np.ones(distinct.shape[1])
    for name in dict.fromkeys(line.count_factor for line in builder.lines):
        values, weights = _COUNT_RULE.nodes(builder.factor(name)) if name else np.ones((2, 1))
        given = np.ones((values.size, result.size))
        for line, share, own in zip(builder.lines, shares, distinct, strict=True):
            if line.count_factor == name and share > 0:
                counts = (builder.line_count(line, value) for value in values.tolist())
                given *= [(x.thinned(share) if share < 1 else x).pmf(own) for x in counts]
        result *= weights @ given
    return np.asarray(result[position.ravel()])


def _likeliest(
    rates: Array, paid: Array, tail: Callable[[Array], Array], least_share: float
) -> tuple[IntArray, Array]:
    """Rows of kinds and of their counts. `rates` ascend, and a year takes its kinds in that order.

    Taking k claims of a kind multiplies a year's chance by rate^k / k!. `later` is the most that
    the kinds after it could then add, in logarithms.
    """
    most = np.ceil(np.minimum(rates + 8 * np.sqrt(rates), 1e4)).astype(np.int64) + 7
    kind = np.repeat(np.arange(rates.size), most)
    count = np.arange(kind.size) - np.repeat(np.cumsum(most) - most, most) + 1.0
    gain = count * np.log(rates[kind]) - special.gammaln(count + 1)
    best = special.xlogy(np.floor(rates), rates) - special.gammaln(np.floor(rates) + 1)
    later = best.sum() - np.cumsum(best)
    order = np.argsort(-(gain + later[kind]), kind="stable")
    kind, count, gain = kind[order], count[order], gain[order]
    promise = gain + later[kind]

    def worth(logarithms: Array, totals: Array) -> Array:
        return np.asarray(logarithms - np.log(least_share * tail(totals)))

    kinds, counts = np.full((1, 1), -1), np.zeros((1, 1))
    logarithms, totals = np.array([-rates.sum()]), np.zeros(1)
    found = [(kinds, counts, np.array([np.inf]))]
    while totals.size and len(found) <= _MOST_AMOUNTS_IN_A_YEAR:
        # A later kind is commoner, and so seldom larger than those before it.
        room = np.maximum(worth(logarithms, totals), worth(logarithms, 2 * totals))
        room += math.inf if len(found) == 1 else 0.0
        while (taken := np.searchsorted(-promise, room)).sum() > max(_MOST_CANDIDATES, kind.size):
            room = room - 0.5
        parent = np.repeat(np.arange(taken.size), taken)
        item = np.arange(parent.size) - np.repeat(np.cumsum(taken) - taken, taken)
        parent, item = (own[kind[item] > kinds[parent, 0]] for own in (parent, item))
        logarithms, totals = (
            logarithms[parent] + gain[item],
            totals[parent] + (count * paid[kind])[item],
        )
        kept = _best(worth(logarithms + later[kind[item]], totals))
        parent, item, logarithms, totals = parent[kept], item[kept], logarithms[kept], totals[kept]
        kinds = np.column_stack([kind[item], kinds[parent]])
        counts = np.column_stack([count[item], counts[parent]])
        found.append((kinds, counts, worth(logarithms, totals)))
    kept, width = _best(np.concatenate([own[2] for own in found])), len(found)
    kinds, counts = (
        np.concatenate([np.pad(own[i], ((0, 0), (0, width - own[i].shape[1]))) for own in found])[
            kept
        ]
        for i in (0, 1)
    )
    columns = max(np.count_nonzero(counts.any(axis=0)), 1)
    return kinds[:, :columns], counts[:, :columns]


def _best(worths: Array) -> IntArray:
    return np.argsort(-worths, kind="stable")[: min(np.count_nonzero(worths > 0), _MOST_YEARS)]
