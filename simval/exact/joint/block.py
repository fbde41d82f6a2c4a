"""The joint transform on one product of lattices, inverted along those axes."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from simval.distributions.law import Law
from simval.exact.joint.axis import Axis
from simval.exact.joint.pieces import Pieces
from simval.exact.total import Total
from simval.exact.transform import LOG_NEGLIGIBLE
from simval.numerics.arrays import ComplexArray, IntArray

# The directions in which claims with an unknown phase are tried.
TURNS = np.array([1, 1j, -1, -1j])
# A factor with no larger a logarithm cannot revive a negligible frequency.
_HARMLESS = 5.0
_MOST_MULTIPLIED = 1 << 21


class Block:
    """`pieces` are those of each of the total's laws, by the law's identity."""

    def __init__(self, total: Total, pieces: Mapping[int, Pieces], axes: Sequence[Axis]) -> None:
        self._total, self._pieces = total, pieces
        self._shape = tuple(axis.size for axis in axes)
        self._by_axis = {
            key: [axis.transforms(own, i + 1) for i, axis in enumerate(axes)]
            for key, own in pieces.items()
        }

    @cached_property
    def alive(self) -> IntArray:
        """The axes' frequencies at which the transform counts, whatever the base's frequency."""

        def claim(law: Law, turn: complex) -> ComplexArray:
            own = self._pieces[id(law)]
            touching = own.touching_base()
            fixed = self._everywhere(id(law), (own.masses * ~touching)[None] + 0j)[0]
            return np.asarray(fixed - own.masses.sum() + turn * own.masses[touching].sum())

        alive = np.zeros(math.prod(self._shape), dtype=bool)
        for turn in TURNS:
            if alive.mean() > 0.5:
                return np.arange(alive.size)
            heights = self._total.log_transform(lambda law, turn=turn: claim(law, turn)).real  # type: ignore[misc]
            alive |= ~(heights < LOG_NEGLIGIBLE - _HARMLESS)
        return np.flatnonzero(alive)

    def masses(self, rows: Mapping[int, ComplexArray], log_factor: ComplexArray) -> ComplexArray:
        """E[z^base; the axes' point] exp(log_factor), for each of the base's frequencies.

        `rows` give each piece's mass times its E[z^base], in a row for each such frequency.
        """
        points = math.prod(self._shape)
        pruned = self.alive.size < points and log_factor.real.max() <= _HARMLESS

        def claim(law: Law) -> ComplexArray:
            key = id(law)
            if key in self._where_alive and (pruned or self.alive.size == points):
                joint: ComplexArray = rows[key] @ self._where_alive[key]
            else:
                joint = self._everywhere(key, rows[key])
                joint = joint[:, self.alive] if pruned else joint
            joint -= self._pieces[key].masses.sum()
            return joint

        logarithm = self._total.log_transform(claim) + log_factor[:, None]
        transform = np.exp(logarithm, out=logarithm)
        if pruned:
            transform = np.zeros((log_factor.size, points), np.complex128)
            transform[:, self.alive] = logarithm
        transform = transform.reshape(-1, *self._shape)
        return np.asarray(fft.ifftn(transform, axes=range(1, transform.ndim), overwrite_x=True))

    @cached_property
    def _where_alive(self) -> dict[int, ComplexArray]:
        """Each piece's transform at those frequencies, multiplied out once if that is small."""
        if self.alive.size * sum(p.masses.size for p in self._pieces.values()) > _MOST_MULTIPLIED:
            return {}
        indices = np.unravel_index(self.alive, self._shape)
        return {
            key: np.prod([own[:, i] for own, i in zip(by_axis, indices, strict=True)], axis=0)
            for key, by_axis in self._by_axis.items()
        }

    def _everywhere(self, key: int, rows: ComplexArray) -> ComplexArray:
        """For each row of weights, the weighted sum of the pieces' transforms."""
        *others, last = self._by_axis[key]
        weighted = rows
        for transform in others:
            weighted = weighted[..., None, :] * transform.T
        flat = weighted.reshape(len(rows) * math.prod(self._shape[:-1]), len(last))
        return np.asarray(flat @ last).reshape(len(rows), -1)
