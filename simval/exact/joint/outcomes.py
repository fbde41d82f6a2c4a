"""From the joint law of the axes to the law of the outcome: its atoms, and cells between."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simval.exact.joint.axis import Axis
from simval.exact.joint.cells import into_cells, remove_atoms
from simval.numerics.arrays import EPSILON, Array, ComplexArray, IntArray
from simval.numerics.compiled import kernel

Outcome = Callable[[Sequence[Array]], Array]

# In steps: small enough to stay inside a flat, and far above rounding.
_NUDGE = 1e-4
_MOST_SAMPLES = 2_000_000
# Primes, each with a multiplier whose powers spread that many points evenly over a cell.
_SAMPLES = ((1021, 374), (251, 70), (61, 17), (13, 5))


class Choice(NamedTuple):
    """An axis's lattice for its atoms (None if they are negligible), and for all (None if same)."""

    atoms: Axis | None
    whole: Axis | None


class Shares(NamedTuple):
    """The outcome's mean and variance on a part, of this weight, of some points or cells."""

    point: IntArray
    weight: Array
    mean: Array
    variance: Array


class Outcomes:
    """The outcome's atoms are `values`. Its `cells` cells have the width `span`, from `start`.

    `components` are the products of lattices on which the axes are to be transformed.
    """

    def __init__(self, outcome: Outcome, choices: Sequence[Choice], span: float) -> None:
        self._outcome, self._choices, self.span = outcome, choices, span
        kinds = ([kind for kind in (0, 1) if choice[kind] is not None] for choice in choices)
        self._kinds = list(itertools.product(*kinds))
        self.components = [self._axes(kinds) for kinds in self._kinds]
        self.points = sum(math.prod(axis.size for axis in axes) for axes in self.components)
        corners = [outcome(np.ix_(*(axis.amounts for axis in axes))) for axes in self.components]
        shares = [self._shares(kinds) for kinds in self._kinds]
        self.start = max(min(float(values.min()) for values in corners), 0.0)
        self.end = max(*(float(own.mean.max()) for own in shares), *map(np.max, corners), 0.0)
        smooth = any(own.variance.any() for own in shares)
        self.cells = max(math.ceil((self.end - self.start) / span - 1e-9), 1) if smooth else 0
        scale = max(self.end, *(axis.amounts.max() for axes in self.components for axis in axes))
        flat = [own.mean[own.variance == 0] for own in shares]
        self.values, index = clustered(np.concatenate(flat), scale)
        atoms = np.split(index, np.cumsum([own.size for own in flat[:-1]], dtype=np.int64))
        self._matrices = [self._matrix(*pair) for pair in zip(shares, atoms, strict=True)]

    def of(self, masses: Sequence[ComplexArray]) -> tuple[ComplexArray, ComplexArray]:
        """The masses of the atoms and of the cells, from each component's, which are used up.

        All have a row for each frequency of the base.
        """
        by_kind = dict(zip(self._kinds, map(np.ascontiguousarray, masses), strict=True))
        for i, (atoms, whole) in enumerate(self._choices):
            for kinds in (kinds for kinds in self._kinds if kinds[i]):
                assert whole is not None
                if atoms is not None:
                    atomic = by_kind[*kinds[:i], 0, *kinds[i + 1 :]]
                    remove_atoms(by_kind[kinds], atomic, whole, atoms, i + 1)
                into_cells(by_kind[kinds], whole, i + 1)
        rows = len(masses[0])
        result = np.zeros((rows, self.values.size + self.cells), np.complex128)
        for own, matrix in zip(by_kind.values(), self._matrices, strict=True):
            _add_product(own.reshape(rows, -1), matrix.indptr, matrix.indices, matrix.data, result)
        return result[:, : self.values.size], result[:, self.values.size :]

    def _axes(self, kinds: tuple[int, ...]) -> list[Axis]:
        pairs = zip(self._choices, kinds, strict=True)
        return [axis for choice, kind in pairs if (axis := choice[kind]) is not None]

    def _shares(self, kinds: tuple[int, ...]) -> Shares:
        """A cell on which the outcome is linear is one part. Any other is sampled evenly."""
        axes = self._axes(kinds)
        widths = [axis.span if kind else 0.0 for axis, kind in zip(axes, kinds, strict=True)]
        starts = [x.ravel() for x in np.meshgrid(*(a.amounts for a in axes), indexing="ij")]
        index = np.arange(starts[0].size)

        def at(chosen: IntArray, offsets: Sequence[float | Array]) -> Array:
            moved = zip(starts, offsets, widths, strict=True)
            return self._outcome([x[chosen] + offset * width for x, offset, width in moved])

        mean = np.broadcast_to(at(index, [0.5] * len(axes)), index.size)
        if not any(kinds):
            return Shares(index, np.ones(index.size), mean, np.zeros(index.size))
        noise = 64 * EPSILON * (mean + sum(starts) + sum(widths))
        rises = [at(index, list(0.5 + step / 2)) - mean if kind else 0.0 * mean
                 for step, kind in zip(np.eye(len(axes)), kinds, strict=True)]  # fmt: skip
        bent = np.zeros(index.size, dtype=bool)
        for corner in itertools.product(*((0, 1)[: 1 + kind] for kind in kinds)):
            linear = mean + sum((2 * end - 1) * r for end, r in zip(corner, rises, strict=True))
            bent |= np.abs(at(index, corner) - linear) > 4 * noise
        variance = (np.where(np.abs(rises) > noise, rises, 0.0) ** 2).sum(axis=0) / 3
        whole = Shares(index[~bent], np.ones((~bent).sum()), mean[~bent], variance[~bent])

        affordable = (pair for pair in _SAMPLES if pair[0] * bent.sum() <= _MOST_SAMPLES)
        count, multiplier = next(affordable, _SAMPLES[-1])
        chosen, sample = np.repeat(index[bent], count), np.tile(np.arange(count), bent.sum())
        offsets = [(sample * multiplier**i % count + 0.5) / count for i in range(len(axes))]
        means = np.broadcast_to(at(chosen, offsets), chosen.size)
        # Unequal nudges, so that two slopes cannot cancel.
        nudged = [offset + _NUDGE / math.sqrt(i + 1) for i, offset in enumerate(offsets)]
        sloping = np.abs(at(chosen, nudged) - means) > noise[chosen]
        tiny = (self.span / count) ** 2 / 12
        sampled = Shares(
            chosen, np.full(chosen.size, 1 / count), means, np.where(sloping, tiny, 0.0)
        )
        return Shares._make(np.concatenate(pair) for pair in zip(whole, sampled, strict=True))

    def _matrix(self, shares: Shares, atoms: IntArray) -> sparse.csr_array:
        """A flat part goes to its atom, and any other to three cells that keep two moments."""
        flat = shares.variance == 0
        rows, columns, weights = [shares.point[flat]], [atoms], [shares.weight[flat]]
        index, weight, mean, variance = (column[~flat] for column in shares)
        position = (mean - self.start) / self.span - 0.5
        middle = np.clip(np.rint(position), 1, max(self.cells - 2, 1))
        off = position - middle
        square = off**2 + variance / self.span**2 - 1 / 12
        for step, share in ((-1, (square - off) / 2), (0, 1 - square), (1, (square + off) / 2)):
            used = np.abs(share) > 1e-13
            cell = np.minimum(middle[used] + step, self.cells - 1).astype(np.int64)
            rows.append(index[used].astype(np.int64))
            columns.append(self.values.size + cell)
            weights.append((weight * share)[used])
        entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, (shares.point.max() + 1, self.values.size + self.cells))


def clustered(values: Array, scale: float) -> tuple[Array, IntArray]:
    """The distinct amounts among values that carry rounding errors of `scale`, and each one's."""
    if values.size == 0:
        return values, np.zeros(0, dtype=np.int64)
    distinct, position = np.unique(values, return_inverse=True)
    noise = 64 * EPSILON * scale
    starts = np.append(True, np.diff(distinct) > noise)
    leaders = distinct[starts]
    decimals = leaders.round(11 - math.ceil(math.log10(max(scale, 1e-280))))
    leaders = np.maximum(np.where(np.abs(decimals - leaders) <= noise, decimals, leaders), 0.0)
    return leaders, (np.cumsum(starts) - 1)[position]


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
