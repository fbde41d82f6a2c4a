"""The story of one line in one block of years."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simval.model import ExcessOfLoss, Line, Terms
from simval.numerics.arrays import Array
from simval.simulation.accumulate import add_to_years
from simval.simulation.contracts import apply_layer, apply_terms
from simval.simulation.counts import count_sampler
from simval.simulation.sizes import size_sampler
from simval.simulation.streams import LANES, Stream

# This decides which random number goes where: changing it changes every seed's results.
BUFFER_CLAIMS = 1 << 15


class CollectiveLine:
    """Draws the counts, then each ground-up loss, and applies the policy terms and the treaty."""

    def __init__(self, line: Line, treaties: Sequence[ExcessOfLoss], block_years: int) -> None:
        self.name = line.name
        self._draw_counts = count_sampler(line)
        self._draw_sizes = size_sampler(line.size)
        self._terms = line.terms
        self._has_terms = line.terms != Terms()
        self._treaty: ExcessOfLoss | None
        (self._treaty,) = treaties or (None,)
        self._block_years = block_years

    def add_claims(
        self, stream: Stream, paid: Array, totals: Mapping[str, Array], check_in: Callable[[], None]
    ) -> None:
        """Add each payment to its year in `paid`, and its parts to the net and ceded `totals`."""
        # The whole block's counts set the sizes of the buffers, so that a block cut short
        # draws the same claims as the whole one.
        ends = np.cumsum(self._draw_counts(stream, self._block_years), dtype=np.int64)
        block_claims, ends = int(ends[-1]), ends[: paid.size]
        buffer, ceded_buffer = np.empty(BUFFER_CLAIMS), np.empty(BUFFER_CLAIMS)

        done, needed, year = 0, int(ends[-1]), 0
        while done < needed:
            check_in()
            wanted = min(BUFFER_CLAIMS, -(-(block_claims - done) // LANES) * LANES)
            claims = buffer[: self._draw_sizes(stream, buffer[:wanted])]
            if self._has_terms:
                apply_terms(self._terms, claims)
            next_year = add_to_years(claims, done, ends, year, paid)
            if self._treaty:
                recoveries = ceded_buffer[: claims.size]
                apply_layer(self._treaty, self._terms, claims, recoveries)
                add_to_years(claims, done, ends, year, totals["net"])
                add_to_years(recoveries, done, ends, year, totals["ceded"])
            done, year = done + claims.size, next_year
