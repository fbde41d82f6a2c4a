"""From the joint law of the axes to the law of the outcome: its atoms, and cells between."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from simval.exact.joint.components import Components, Outcome, Shares
from simval.numerics.arrays import EPSILON, Array, BoolArray, ComplexArray, IntArray
from simval.numerics.compiled import kernel

# Rows, columns and weights of a sparse matrix.
Entries = tuple[IntArray, IntArray, Array]


class Outcomes:
    """The outcome's atoms are `values`. Its `cells` cells have the width `span`, from `start`."""

    def __init__(self, outcome: Outcome, components: Components, span: float) -> None:
        self.components, self.span = components, span
        corners = [outcome(np.ix_(*(axis.amounts for axis in axes))) for axes in components.axes]
        shares = [components.shares(outcome, i) for i in range(len(components.axes))]
        self.start = max(min(float(values.min()) for values in corners), 0.0)
        self.end = max(*(float(own.mean.max()) for own in shares), *map(np.max, corners), 0.0)
        smooth = any(own.variance.any() for own in shares)
        self.cells = max(math.ceil((self.end - self.start) / span - 1e-9), 1) if smooth else 0
        flat = [own.mean[own.variance == 0] for own in shares]
        self.values, index = clustered(np.concatenate(flat), max(self.end, components.reach))
        atoms = np.split(index, np.cumsum([own.size for own in flat[:-1]], dtype=np.int64))
        self._any_wide = any(self._is_wide(own).any() for own in shares)
        self._columns = self.values.size + self.cells + (self.cells + 2) * self._any_wide
        self._matrices = [self._matrix(*pair) for pair in zip(shares, atoms, strict=True)]

    def of(self, masses: Sequence[ComplexArray]) -> tuple[ComplexArray, ComplexArray]:
        """The masses of the outcome's atoms and cells, from those of the axes'."""
        result = np.zeros((len(masses[0]), self._columns), np.complex128)
        for own, matrix in zip(masses, self._matrices, strict=True):
            _add_product(own, matrix.indptr, matrix.indices, matrix.data, result)
        atoms, cells, changes = np.split(result, self.values.size + np.array([0, self.cells]), 1)
        if self._any_wide:
            cells += np.cumsum(changes[:, :0:-1], axis=1)[:, ::-1][:, : self.cells]
        return atoms, cells

    def _matrix(self, shares: Shares, atoms: IntArray) -> sparse.csr_array:
        """A flat part goes to its atom, and any other to cells."""
        flat, wide = shares.variance == 0, self._is_wide(shares)
        entries = [(shares.point[flat], atoms, shares.weight[flat])]
        entries += self._narrow(Shares._make(column[~flat & ~wide] for column in shares))
        entries += self._wide(Shares._make(column[wide] for column in shares))
        rows, columns, weights = (np.concatenate(column) for column in zip(*entries, strict=True))
        return sparse.csr_array((weights, (rows, columns)), (shares.point.max() + 1, self._columns))

    def _is_wide(self, shares: Shares) -> BoolArray:
        return shares.variance > self.span**2 / 3

    def _narrow(self, shares: Shares) -> Iterator[Entries]:
        """Three cells that keep two moments."""
        position = (shares.mean - self.start) / self.span - 0.5
        middle = np.clip(np.rint(position), 1, max(self.cells - 2, 1))
        off = position - middle
        square = off**2 + shares.variance / self.span**2 - 1 / 12
        for step, share in ((-1, (square - off) / 2), (0, 1 - square), (1, (square + off) / 2)):
            used = np.abs(share) > 1e-13
            cell = np.minimum(middle[used] + step, self.cells - 1).astype(np.int64)
            yield shares.point[used], self.values.size + cell, (shares.weight * share)[used]

    def _wide(self, shares: Shares) -> Iterator[Entries]:
        """An even spread with the part's variance, as changes in the cells' masses from the top."""
        centre, half = (
            (shares.mean - self.start) / self.span,
            np.sqrt(3 * shares.variance) / self.span,
        )
        low, high = np.clip(centre - half, 0, self.cells - 1), np.minimum(centre + half, self.cells)
        density = shares.weight / (high - low)
        for end, sign in ((high, 1), (low, -1)):
            end = np.where(np.abs(end - np.rint(end)) < 1e-9, np.rint(end), end)
            whole = end.astype(np.int64)
            for step, share in ((0, 1 - (end - whole)), (1, end - whole)):
                used = share != 0
                column = self.values.size + self.cells + whole[used] + step
                yield shares.point[used], column, (sign * density * share)[used]


def clustered(values: Array, scale: float | Array) -> tuple[Array, IntArray]:
    """The distinct amounts among the values, and each one's.

    A value carries the rounding errors of amounts as large as its `scale`.
    """
    if values.size == 0:
        return values, np.zeros(0, dtype=np.int64)
    distinct, position = np.unique(values, return_inverse=True)
    scales = np.full(distinct.size, math.inf)
    np.minimum.at(scales, position, np.maximum(scale, 1e-280))
    noise = 64 * EPSILON * scales
    starts = np.append(True, np.diff(distinct) > np.maximum(noise[:-1], noise[1:]))
    leaders, noise = distinct[starts], noise[starts]
    power = 10.0 ** (11 - np.ceil(np.log10(scales[starts])))
    decimals = np.rint(leaders * power) / power
    leaders = np.maximum(np.where(np.abs(decimals - leaders) <= noise, decimals, leaders), 0.0)
    return np.maximum.accumulate(leaders), (np.cumsum(starts) - 1)[position]


@kernel()
def _add_product(
    masses: ComplexArray, starts: IntArray, columns: IntArray, weights: Array, result: ComplexArray
) -> None:
    """result += masses @ a matrix in compressed rows."""
    for row in range(masses.shape[0]):
        for m in range(masses.shape[1]):
            for entry in range(starts[m], starts[m + 1]):
                mass, weight = masses[row, m], weights[entry]
                result[row, columns[entry]] += complex(weight * mass.real, weight * mass.imag)
