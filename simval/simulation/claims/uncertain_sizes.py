"""Losses whose size has uncertain parameters, shared by a year's claims or by a policy's."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from simval.distributions.uncertain import Uncertain
from simval.model import Line
from simval.model.line import has_one_loss_at_most
from simval.numerics.arrays import IntArray
from simval.simulation.claims.claimants import claimants, has_claimant_law
from simval.simulation.claims.counts import count_sampler, draw_counts
from simval.simulation.claims.losses import Losses, Period, Scattered, owners
from simval.simulation.kernels.streams import Stream
from simval.simulation.parameter_risk.variables import draw_parameters, draw_sizes_given

# Sets of claims that share a draw of the size's parameters: each set's year, and how many it has.
_Sets: TypeAlias = Iterator[tuple[IntArray, IntArray]]


def visits_every_policy(line: Line) -> bool:
    """Whether the line's sizes force a count to be drawn for each policy in each year."""
    if line.portfolio is not None or not isinstance(line.loss_size, Uncertain):
        return False
    return not (_one_draw_a_year(line) or has_one_loss_at_most(line) or has_claimant_law(line))


class UncertainLosses:
    """Finds the sets of claims that share parameters, draws those, and then draws each loss."""

    def __init__(self, line: Line, size: Uncertain) -> None:
        self._line, self._size = line, size
        self._draw_counts = count_sampler(line)

    def __call__(self, stream: Stream, period: Period) -> Iterator[Losses]:
        for years, counts in self._sets(stream, period):
            period.check_in()
            if years[0] >= period.wanted:
                return
            years, counts = years[counts > 0], counts[counts > 0]
            if years.size == 0:
                continue
            parameters = draw_parameters(self._size, stream.rng, years.size)
            for sets in owners(counts):
                if years[sets[0]] >= period.wanted:
                    return
                amounts = draw_sizes_given(self._size, stream.rng, [p[sets] for p in parameters])
                yield Losses(np.array(amounts, np.float64), Scattered(years[sets]))

    def _sets(self, stream: Stream, period: Period) -> _Sets:
        line, rng, intensity = self._line, stream.rng, period.intensity
        if _one_draw_a_year(line):
            yield np.arange(period.years), self._draw_counts(stream, period)
        elif has_one_loss_at_most(line):
            for years in owners(self._draw_counts(stream, period)):
                yield years, np.ones(years.size, np.int64)
        elif has_claimant_law(line):
            yield from claimants(line, rng, period)
        else:
            for years in owners(np.full(period.years, line.policies)):
                own = None if intensity is None else intensity[years]
                yield years, draw_counts(line.loss_count, rng, 1, years.size, own)


def _one_draw_a_year(line: Line) -> bool:
    return line.policies == 1 or line.parameter_risk == "homogeneous"
