"""The reinsurance accounts of a block of years: claims go in, recoveries and the net come out."""

from collections.abc import Sequence

import numpy as np

from simval.model import Model
from simval.numerics.arrays import EPSILON, Array, IntArray
from simval.simulation.layers import Amounts, Slices
from simval.simulation.losses import Years
from simval.simulation.treaties import Cover, claim_stages, covers_by_stage, stages_by_claim

# However many claims a year has, they are added up to this relative accuracy.
_LARGEST_SUMMING_ERROR = 1e-11

# The year's amounts still retained. Lines are pooled once an annual treaty has covered them.
_Pools = dict[frozenset[str], Amounts]


class Programme:
    """A model's treaties made ready to apply. It holds no state."""

    def __init__(self, model: Model) -> None:
        self.stages = covers_by_stage(model)
        self.is_annual = any(treaty.is_annual for treaty in model.treaties)
        self.depths = stages_by_claim(model)
        self.claim_stages = {
            line.name: list(claim_stages(line, self.stages[: self.depths[line.name]]))
            for line in model.lines
        }


class Ledger:
    """Yearly totals of what each cover takes at 100%, and of what is left of each line."""

    def __init__(self, programme: Programme, years: int) -> None:
        self._programme = programme
        self._taken = {cover: Amounts.zeros(years) for stage in programme.stages for cover in stage}
        self._left = {line: Amounts.zeros(years) for line in programme.depths}
        self._claims = np.zeros(years)

    def enter(self, line: str, claims: Amounts, years: Years, rows: IntArray) -> None:
        """Pass some of a line's payments through the treaties that pay on each claim."""

        def record(amounts: Amounts, totals: Amounts, with_errors: bool) -> None:
            years.add(amounts.values, totals.values)
            if with_errors:
                years.add(amounts.errors, totals.errors)

        for stage in self._programme.claim_stages[line]:
            for cover, taken in stage.taken.items():
                record(taken(claims, rows), self._taken[cover], cover.is_annual)
            claims = stage.left(claims, rows)
        record(claims, self._left[line], self._programme.is_annual)
        if self._programme.is_annual:
            years.add(np.ones(claims.values.size), self._claims)

    def close(self) -> dict[str, Array]:
        """Apply the annual terms, and return each treaty's recoveries, the ceded and the net."""
        summing = np.minimum(self._claims * (EPSILON / 2), _LARGEST_SUMMING_ERROR)
        for values, errors in (*self._taken.values(), *self._left.values()):
            errors += summing * np.minimum(np.abs(values), np.finfo(np.float64).max)

        pools = {frozenset([line]): left for line, left in self._left.items()}
        recoveries: dict[str, Array] = {}
        for depth, stage in enumerate(self._programme.stages):
            self._take_from_totals(stage, depth, pools)
            for cover in stage:
                taken = self._taken[cover]
                recoveries |= {name: pay(taken).values for name, pay in cover.recoveries.items()}
                if cover.is_annual:
                    _hand_back(cover.handed_back(taken), cover.lines, pools)
            if any(cover.is_annual for cover in stage):
                for values, errors in pools.values():
                    values[np.abs(values) < errors] = 0.0
        net = np.maximum(np.sum([pool.values for pool in pools.values()], axis=0), 0.0)
        return recoveries | {"ceded": np.sum(list(recoveries.values()), axis=0), "net": net}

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
