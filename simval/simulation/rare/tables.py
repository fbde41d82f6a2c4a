"""A view's claims as independent classes, each with a table of counts and one of payments."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from simval.distributions import Poisson
from simval.distributions.count import Count
from simval.distributions.law import Law
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError
from simval.model import Line, Model
from simval.model.line import pays_by_year
from simval.numerics.arrays import Array, IntArray
from simval.simulation.contracts.terms import PolicyTerms
from simval.simulation.rare.cells import OutOfReach, PaymentCells, payment_cells
from simval.simulation.rare.view_sum import ViewSum

# The tables leave out years whose chance is at most this in all.
LEFT_OUT = 1e-16
_MOST_ENTRIES = 1 << 18
_MOST_COUNTS = 1 << 15
_MOST_SIZED_CLASSES = 64


class ClaimTables(NamedTuple):
    """The classes' tables end to end: class j has the next cell_sizes[j] and count_sizes[j] rows.

    Counts are of the claims that pay something, and a class's cell masses add up to one.
    """

    cells: PaymentCells
    cell_sizes: IntArray
    counts: IntArray
    log_chances: Array
    count_sizes: IntArray

    @property
    def greatest(self) -> float:
        """The largest total that the tables allow."""
        claims = (self.cells.low + self.cells.width)[np.cumsum(self.cell_sizes) - 1]
        return float(claims @ self.counts[np.cumsum(self.count_sizes) - 1])


def claim_tables(model: Model, view_sum: ViewSum) -> ClaimTables:
    parts = [ClaimTables(PaymentCells(*np.zeros((4, 0))), *np.zeros((4, 0), np.int64))]
    for line in view_sum.lines:
        negligible = LEFT_OUT / 4 / len(view_sum.lines)
        for part in _classes(model, view_sum, line, negligible):
            parts.append(part)
            _check_size(sum(tables.cells.mass.size + tables.counts.size for tables in parts))
    cells, *others = zip(*parts, strict=True)
    return ClaimTables(
        PaymentCells(*map(np.concatenate, zip(*cells, strict=True))), *map(np.concatenate, others)
    )


def _check_size(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise OutOfReach("the view has too many different claims to tabulate")


def _classes(
    model: Model, view_sum: ViewSum, line: Line, negligible: float
) -> Iterator[ClaimTables]:
    if line.size_factor is not None or (
        line.portfolio is None and isinstance(line.loss_size, Uncertain)
    ):
        raise OutOfReach("a factor or an uncertain parameter links the sizes of a year's claims")
    if pays_by_year(line):
        raise OutOfReach("a policy's annual terms make this view more than a sum of claims")
    terms = PolicyTerms(line)

    def cells_of(law: Law, row: int) -> PaymentCells:
        def pay(losses: Array) -> Array:
            return view_sum.pay(line, terms, losses, np.full(losses.size, row))

        return payment_cells(law, pay, negligible / max(line.expected_losses * factor_mean, 1.0))

    factor = _own_count_factor(model, view_sum, line)
    factor_mean = 1.0 if factor is None else factor.mean()
    if line.portfolio is None:
        assert isinstance(line.loss_size, Law)
        cells = cells_of(line.loss_size, 0)
        if cells.mass.size:
            yield _collective(line, factor, cells, negligible)
        return
    rows = line.rows
    negligible_count = negligible / rows.policies.size
    fixed, sized = np.flatnonzero(rows.size_index < 0), np.flatnonzero(rows.size_index >= 0)
    if sized.size > _MOST_SIZED_CLASSES:
        raise OutOfReach(f"more than {_MOST_SIZED_CLASSES} classes have random claim sizes")
    paid = view_sum.pay(line, terms, rows.amount[fixed], fixed)
    fixed, paid = fixed[paid > 0], paid[paid > 0]
    counts = _binomials(rows.policies[fixed], rows.claim_probability[fixed], negligible_count)
    cells = PaymentCells(np.ones(paid.size), paid, *np.zeros((2, paid.size)))
    yield ClaimTables(cells, np.ones(paid.size, np.int64), *counts)
    for row in sized.tolist():
        cells = cells_of(rows.sizes[rows.size_index[row]], row)
        if cells.mass.size:
            paying = cells.mass.sum()
            chance = rows.claim_probability[[row]] * min(paying, 1.0)
            counts = _binomials(rows.policies[[row]], chance, negligible_count)
            sizes = np.array([cells.mass.size])
            yield ClaimTables(cells._replace(mass=cells.mass / paying), sizes, *counts)


def _own_count_factor(model: Model, view_sum: ViewSum, line: Line) -> Law | None:
    """A factor that one Poisson line has to itself is only an uncertain mean."""
    if line.count_factor is None:
        return None
    if sum(other.count_factor == line.count_factor for other in view_sum.lines) > 1:
        raise OutOfReach("a shared factor links the lines")
    if line.portfolio is not None or type(line.loss_count) is not Poisson:
        raise OutOfReach("a factor multiplies a count that is not a plain Poisson count")
    factor = model.factors[line.count_factor]
    return factor.marginal if isinstance(factor, Uncertain) else factor


def _count(line: Line, factor: Law | None) -> Count:
    count = line.loss_count
    if factor is not None and line.expected_losses > 0:
        return Poisson(mean=factor.scaled(line.expected_losses)).homogeneous(1)
    if not isinstance(count, Uncertain):
        return count.summed(line.policies)
    apart = line.parameter_risk == "heterogeneous"
    return count.heterogeneous(line.policies) if apart else count.homogeneous(line.policies)


def _collective(
    line: Line, factor: Law | None, cells: PaymentCells, negligible: float
) -> ClaimTables:
    paying = float(cells.mass.sum())
    try:
        count = _count(line, factor)
        count = count if paying > 1 - 1e-13 else count.thinned(paying)
        least, greatest = count.likely_range(negligible)
        if greatest - least > _MOST_COUNTS:
            raise OutOfReach("the number of claims ranges too widely to tabulate")
        counts = np.arange(least, greatest + 1)
        chances = count.pmf(counts)
    except ModelError as error:
        raise OutOfReach(f"the number of claims cannot be tabulated: {error}") from None
    if not abs(chances.sum() - 1) < 1e-6:
        raise OutOfReach("the probabilities of the number of claims do not add up to one")
    counts, chances = counts[chances > 0], chances[chances > 0]
    cells = cells._replace(mass=cells.mass / paying)
    return ClaimTables(
        cells, np.array([cells.mass.size]), counts, np.log(chances), np.array([counts.size])
    )


def _binomials(
    policies: IntArray, chances: Array, negligible: float
) -> tuple[IntArray, Array, IntArray]:
    """Each class's likely counts, by Bernstein's inequality, their log chances and their number."""
    mean, logarithm = policies * chances, -np.log(negligible)
    deviation = logarithm / 3 + np.sqrt(logarithm**2 / 9 + 2 * logarithm * mean)
    least = np.maximum(np.floor(mean - deviation), 0).astype(np.int64)
    sizes = np.minimum(np.ceil(mean + deviation), policies).astype(np.int64) - least + 1
    _check_size(int(sizes.sum()) // 4)
    owner = np.repeat(np.arange(sizes.size), sizes)
    counts = np.arange(owner.size) + (least - (np.cumsum(sizes) - sizes))[owner]
    masses = stats.binom.pmf(counts, policies[owner], chances[owner])
    kept = masses > negligible / sizes[owner]
    return counts[kept], np.log(masses[kept]), np.bincount(owner[kept], minlength=sizes.size)
