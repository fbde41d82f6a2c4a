"""The products of lattices on which the axes are transformed, and an outcome's values on them."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simval.exact.joint.axis import Axis
from simval.exact.joint.cells import into_cells, remove_atoms
from simval.numerics.arrays import EPSILON, Array, ComplexArray, IntArray

Outcome = Callable[[Sequence[Array]], Array]

# In steps: small enough to stay inside a flat, and far above rounding.
_NUDGE = 1e-4
_MOST_SAMPLES = 500_000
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


class Components:
    """Each takes, for every axis, either the lattice of its atoms or the whole one."""

    def __init__(self, choices: Sequence[Choice]) -> None:
        self._choices = choices
        kinds = ([kind for kind in (0, 1) if choice[kind] is not None] for choice in choices)
        self._kinds = list(itertools.product(*kinds))
        self.axes = [
            [axis for choice, kind in zip(choices, kinds, strict=True) if (axis := choice[kind])]
            for kinds in self._kinds
        ]
        self.points = sum(math.prod(axis.size for axis in axes) for axes in self.axes)
        self.reach = max(float(axis.amounts.max()) for axes in self.axes for axis in axes)

    @property
    def sizes(self) -> str:
        """The points on each axis, as text."""
        return " x ".join(f"{axis.size:,}" for axis in self.axes[-1])

    def separated(self, masses: Sequence[ComplexArray]) -> list[ComplexArray]:
        """The masses of the axes' atoms and cells, from each component's, which are used up.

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
        return [own.reshape(len(own), -1) for own in by_kind.values()]

    def shares(self, outcome: Outcome, component: int, points: IntArray | None = None) -> Shares:
        """On some of a component's points, or all. A cell on which the outcome bends is sampled."""
        axes, kinds = self.axes[component], self._kinds[component]
        widths = [axis.span if kind else 0.0 for axis, kind in zip(axes, kinds, strict=True)]
        shape = tuple(axis.size for axis in axes)
        points = np.arange(math.prod(shape)) if points is None else points
        steps = np.unravel_index(points, shape)
        starts = [axis.amounts[own] for axis, own in zip(axes, steps, strict=True)]
        index, everywhere = np.arange(points.size), slice(None)

        def at(chosen: IntArray | slice, offsets: Sequence[float | Array]) -> Array:
            moved = zip(starts, offsets, widths, strict=True)
            return outcome([x[chosen] + offset * width for x, offset, width in moved])

        mean = np.broadcast_to(at(everywhere, [0.5] * len(axes)), index.size)
        if not any(kinds):
            return Shares(points, np.ones(index.size), mean, np.zeros(index.size))
        noise = 64 * EPSILON * (mean + sum(starts) + sum(widths))
        rises = [at(everywhere, list(0.5 + step / 2)) - mean if kind else 0.0 * mean
                 for step, kind in zip(np.eye(len(axes)), kinds, strict=True)]  # fmt: skip
        bent = np.zeros(index.size, dtype=bool)
        for corner in itertools.product(*((0, 1)[: 1 + kind] for kind in kinds)):
            linear = mean + sum((2 * end - 1) * r for end, r in zip(corner, rises, strict=True))
            bent |= np.abs(at(everywhere, corner) - linear) > 4 * noise
        variance = (np.where(np.abs(rises) > noise, rises, 0.0) ** 2).sum(axis=0) / 3
        whole = Shares(points[~bent], np.ones((~bent).sum()), mean[~bent], variance[~bent])

        affordable = (pair for pair in _SAMPLES if pair[0] * bent.sum() <= _MOST_SAMPLES)
        count, multiplier = next(affordable, _SAMPLES[-1])
        chosen, sample = np.repeat(index[bent], count), np.tile(np.arange(count), bent.sum())
        offsets = [(sample * multiplier**i % count + 0.5) / count for i in range(len(axes))]
        means = np.broadcast_to(at(chosen, offsets), chosen.size)
        # Unequal nudges, so that two slopes cannot cancel.
        nudged = [offset + _NUDGE / math.sqrt(i + 1) for i, offset in enumerate(offsets)]
        sloping = np.abs(at(chosen, nudged) - means) > noise[chosen]
        tiny = (min(width for width in widths if width) / count) ** 2 / 12
        sampled = Shares(
            points[chosen], np.full(chosen.size, 1 / count), means, np.where(sloping, tiny, 0.0)
        )
        return Shares._make(np.concatenate(pair) for pair in zip(whole, sampled, strict=True))
