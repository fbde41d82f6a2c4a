"""A line's losses policy by policy, for annual terms that act on the sum of each one's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simval.distributions.uncertain import Uncertain
from simval.model import Line
from simval.model.line import pays_by_year
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.claimants import claimants, has_claimant_law
from simval.simulation.claims.collective import collective_losses
from simval.simulation.claims.counts import draw_counts, look_up, policy_count_table
from simval.simulation.claims.losses import Losses, Period, Scattered, owners
from simval.simulation.claims.sizes import size_sampler
from simval.simulation.kernels.streams import Stream
from simval.simulation.parameter_risk.variables import (
    draw_parameters,
    draw_sizes_given,
    draw_sums_given,
)

# With more losses than this on a policy, few have none, and skipping those saves nothing.
# This decides which random number goes where: changing it changes a seed's results.
_MOST_SKIPPED_MEAN = 0.5


class PolicyLosses(NamedTuple):
    """Some policies with a loss, by their `years` and `counts`. The `losses` fall in them."""

    years: IntArray
    counts: IntArray
    losses: Iterator[Losses]


def counts_every_policy(line: Line) -> bool:
    """Whether the line's annual terms force a count to be drawn for each policy in each year."""
    if not pays_by_year(line):
        return False
    return not has_claimant_law(line) or line.expected_losses > _MOST_SKIPPED_MEAN * line.policies


class LossesByPolicy:
    """Draws what a year's policies share, then each policy's count, and then each loss."""

    def __init__(self, line: Line) -> None:
        self._line, size = line, line.loss_size
        self._table = policy_count_table(line)
        self._shared = line.parameter_risk == "homogeneous"
        self._draw_sizes = None if isinstance(size, Uncertain) else size_sampler(size)

    def __call__(self, stream: Stream, period: Period) -> Iterator[PolicyLosses]:
        size, rng = self._line.loss_size, stream.rng
        of_years = self._of_years(size, rng, period)
        for years, counts in self._counts(stream, period):
            period.check_in()
            if years[0] >= period.wanted:
                return
            claiming = np.flatnonzero(counts)
            years, counts = years[claiming], counts[claiming]
            if years.size == 0:
                continue
            if isinstance(size, Uncertain):
                own = [p[years] for p in of_years] or draw_parameters(size, rng, years.size)
                yield PolicyLosses(years, counts, _uncertain_losses(size, rng, list(own), counts))
            else:
                assert self._draw_sizes is not None
                losses = collective_losses(stream, counts, self._draw_sizes, counts.size)
                yield PolicyLosses(years, counts, losses)

    def _counts(self, stream: Stream, period: Period) -> Iterator[tuple[IntArray, IntArray]]:
        """Policies' years, in order, and their counts."""
        line, count, rng = self._line, self._line.loss_count, stream.rng
        if not counts_every_policy(line):
            yield from claimants(line, rng, period)
            return
        of_years = self._of_years(count, rng, period)
        for years in owners(np.full(period.years, line.policies)):
            factors = None if period.intensity is None else period.intensity[years]
            if self._table is not None:
                yield years, look_up(self._table, stream, years.size)
            elif of_years and isinstance(count, Uncertain):
                yield years, draw_sums_given(count, rng, [p[years] for p in of_years], 1, factors)
            else:
                yield years, draw_counts(count, rng, 1, years.size, factors)

    def _of_years(self, law: object, rng: np.random.Generator, period: Period) -> tuple[Array, ...]:
        """Each year's values of the parameters that all policies share."""
        if self._shared and isinstance(law, Uncertain):
            return draw_parameters(law, rng, period.years)
        return ()


def _uncertain_losses(
    size: Uncertain, rng: np.random.Generator, parameters: list[Array], counts: IntArray
) -> Iterator[Losses]:
    for policies in owners(counts):
        amounts = draw_sizes_given(size, rng, [p[policies] for p in parameters])
        yield Losses(np.array(amounts, np.float64), Scattered(policies))
