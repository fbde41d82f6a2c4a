"""The reinsurance of a block of years: claims go in, recoveries and the net come out."""

from collections.abc import Mapping, Sequence

import numpy as np

from simval.model import Model
from simval.numerics.arrays import Array, IntArray
from simval.simulation.claims.losses import NO_ROWS, Years
from simval.simulation.contracts.layers import Amounts, Slices, allow_for_summing
from simval.simulation.contracts.treaties import (
    Cover,
    claim_stages,
    covers_by_stage,
    stages_by_claim,
)

# The year's amounts still retained. Lines are pooled once an annual treaty has covered them.
_Pools = dict[frozenset[str], Amounts]


class PreparedTreaties:
    """A model's treaties made ready to apply. It holds no state."""

    def __init__(self, model: Model) -> None:
        self.stages = covers_by_stage(model)
        self.is_annual = any(treaty.is_annual for treaty in model.treaties)
        self.depths = stages_by_claim(model)
        self.claim_stages = {
            line.name: list(claim_stages(line, self.stages[: self.depths[line.name]]))
            for line in model.lines
        }


class TreatyTotals:
    """Yearly totals of what each cover takes at 100%, and of what is left of each line."""

    def __init__(self, programme: PreparedTreaties, years: int) -> None:
        self._programme = programme
        self._taken = {cover: Amounts.zeros(years) for stage in programme.stages for cover in stage}
        self._left = {line: Amounts.zeros(years) for line in programme.depths}
        self._claims = np.zeros(years)

    def enter(self, line: str, claims: Amounts, years: Years, rows: IntArray) -> None:
        """Pass some of a line's payments through the treaties that pay on each claim."""

        def record(part: Slices, totals: Amounts, with_errors: bool) -> None:
            if with_errors:
                for amounts, sums in zip(part(claims, rows), totals, strict=True):
                    years.add(amounts, sums)
            else:
                years.add(part.values(claims, rows), totals.values)

        stages = self._programme.claim_stages[line]
        for stage in stages:
            for cover, taken in stage.taken.items():
                record(taken, self._taken[cover], cover.is_annual)
            if stage is stages[-1]:
                record(stage.left, self._left[line], self._programme.is_annual)
            else:
                claims = stage.left(claims, rows)
        if not stages:
            years.add(claims.values, self._left[line].values)
            years.add(claims.errors, self._left[line].errors)
        if self._programme.is_annual:
            years.add(np.ones(claims.values.size), self._claims)

    def close(self, series: Mapping[str, Array]) -> None:
        """Apply the annual terms, and add to the net, the ceded and any treaty in `series`."""
        if self._programme.is_annual:
            for totals in (*self._taken.values(), *self._left.values()):
                allow_for_summing(*totals, self._claims)
        pools = {frozenset([line]): left for line, left in self._left.items()}
        for depth, stage in enumerate(self._programme.stages):
            self._take_from_totals(stage, depth, pools)
            for cover in stage:
                for name, pay in cover.recoveries.items():
                    recoveries = pay.values(self._taken[cover], NO_ROWS)
                    for view in {name, "ceded"} & series.keys():
                        np.add(series[view], recoveries, out=series[view])
                if cover.is_annual:
                    _hand_back(cover.handed_back(self._taken[cover]), cover.lines, pools)
            if any(cover.is_annual for cover in stage):
                # Treaties that overlap leave a negative part of a claim, which can cancel the rest.
                for values, errors in pools.values():
                    values[np.abs(values) < errors] = 0.0
        for pool in pools.values():
            np.add(series["net"], pool.values, out=series["net"])
        # Treaties may take a hair more than the claim.
        np.maximum(series["net"], 0.0, out=series["net"])

    def _take_from_totals(self, stage: Sequence[Cover], depth: int, pools: _Pools) -> None:
        """Apply a stage to the lines whose claims it has not seen one by one."""
        for lines, pool in pools.items():
            covers = [cover for cover in stage if lines <= cover.lines]
            if covers and all(self._programme.depths[line] <= depth for line in lines):
                for cover in covers:
                    self._taken[cover].add(pool)
                pools[lines] = Slices.left_by([cover.layer for cover in covers])(pool)


def _hand_back(amounts: Amounts, lines: frozenset[str], pools: _Pools) -> None:
    """The amounts belong to no one line, so the lines' totals are pooled with them."""
    joined = [pooled for pooled in pools if pooled & lines]
    for pooled in joined:
        amounts.add(pools.pop(pooled))
    pools[lines.union(*joined)] = amounts
