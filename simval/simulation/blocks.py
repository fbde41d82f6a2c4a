"""A block of years, the unit of work: its totals depend on the model, seed and index alone."""

from collections.abc import Callable

import numpy as np

from simval.model import Line, Model, Terms
from simval.numerics.arrays import Array
from simval.simulation.accumulate import add_to_years
from simval.simulation.contracts import apply_layer, apply_terms
from simval.simulation.samplers import sampler_for
from simval.simulation.streams import LANES, Stream
from simval.simulation.views import distinct_views

# These sizes decide which random number goes where: changing one changes every seed's results.
BUFFER_CLAIMS = 1 << 15
_BLOCK_CLAIMS_PER_LINE = 1 << 22
_MOST_BLOCK_YEARS = 1 << 16


def expected_claims(model: Model) -> float:
    """The mean number of ground-up losses a year, over all lines."""
    return sum(line.total_count.mean() for line in model.lines)


def block_years(model: Model) -> int:
    """The years in a block: a power of two that is worth the cost of seeding every line."""
    claims_per_line = expected_claims(model) / len(model.lines)
    years = _MOST_BLOCK_YEARS
    while years > 1 and years * claims_per_line > _BLOCK_CLAIMS_PER_LINE:
        years //= 2
    return years


class Blocks:
    """A model made ready to simulate. It holds no state, so threads can share it."""

    def __init__(self, model: Model) -> None:
        self.years = block_years(model)
        self.views = distinct_views(model)
        self._lines = [LineSimulator(line, model, self.years) for line in model.lines]

    def totals(
        self,
        seed: int,
        index: int,
        years: int | None = None,
        between_buffers: Callable[[], None] = lambda: None,
    ) -> dict[str, Array]:
        """The yearly totals of each distinct view in block `index`, or in its first `years`.

        `between_buffers` is called often, and may raise to abandon the block.
        """
        years = self.years if years is None else years
        totals = {view: np.zeros(years) for view in self.views}
        for position, line in enumerate(self._lines):
            parts = line.totals(Stream(seed, index, position), years, between_buffers)
            for view, part in parts.items():
                if view in totals:
                    totals[view] += part
        return totals


class LineSimulator:
    """One line's story: the counts, each ground-up loss, the policy terms, then the treaty."""

    def __init__(self, line: Line, model: Model, block_years: int) -> None:
        self._name = line.name
        self._count = line.total_count
        self._sampler = sampler_for(line.size)
        self._terms = line.terms
        self._has_terms = line.terms != Terms()
        (self._treaty,) = model.treaties or (None,)
        self._block_years = block_years

    def totals(
        self, stream: Stream, years: int, between_buffers: Callable[[], None]
    ) -> dict[str, Array]:
        """What this line adds to each view in the first `years` of a block."""
        # The whole block's counts set the sizes of the buffers, so that a block cut short
        # draws the same claims as the whole one.
        ends = np.cumsum(self._count.draw(stream.rng, self._block_years), dtype=np.int64)
        block_claims, ends = int(ends[-1]), ends[:years]
        gross, net, ceded = np.zeros(years), np.zeros(years), np.zeros(years)
        buffer, ceded_buffer = np.empty(BUFFER_CLAIMS), np.empty(BUFFER_CLAIMS)

        done, needed, year = 0, int(ends[-1]), 0
        while done < needed:
            between_buffers()
            wanted = min(BUFFER_CLAIMS, -(-(block_claims - done) // LANES) * LANES)
            claims = buffer[: self._sampler(stream, buffer[:wanted])]
            if self._has_terms:
                apply_terms(self._terms, claims)
            next_year = add_to_years(claims, done, ends, year, gross)
            if self._treaty:
                recoveries = ceded_buffer[: claims.size]
                apply_layer(self._treaty, self._terms, claims, recoveries)
                add_to_years(claims, done, ends, year, net)
                add_to_years(recoveries, done, ends, year, ceded)
            done, year = done + claims.size, next_year

        parts = {"gross": gross, self._name: gross}
        return parts | {"net": net, "ceded": ceded} if self._treaty else parts
