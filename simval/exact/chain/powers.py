"""The transform of a given number of claims."""

import numpy as np

from simval.exact.chain import fixed_amounts
from simval.exact.chain.parts import Measure
from simval.exact.chain.space import Space
from simval.exact.chain.steps import Part
from simval.numerics.arrays import ComplexArray


class Powers:
    """Those of a transform, from the 0th. They are computed as they are asked for."""

    def __init__(self, transform: ComplexArray) -> None:
        self._known = [np.ones((1,) * transform.ndim, np.complex128), transform]

    def __getitem__(self, n: int) -> ComplexArray:
        while len(self._known) <= n:
            self._known.append(self._known[-1] * self._known[1])
        return self._known[n]


def powers_of(part: Part, space: Space, most: int) -> Powers | list[ComplexArray]:
    """That of n of a part's claims, given that number, for each n up to `most`."""
    if isinstance(part.claims, Measure):
        return Powers(space.of_measure(part.claims) / part.claims.mass)
    assert part.pmf is not None
    jointly = fixed_amounts.by_number(part.claims, space, most)
    return [own / (p or 1.0) for own, p in zip(jointly, part.pmf, strict=False)]
