"""A programme's treaties, arranged by what they pay on, and their work on each claim."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simval.model import ExcessOfLoss, Line, Model, QuotaShare, Surplus
from simval.model.programme import scope, stages, yearly_treaties
from simval.model.treaty import Treaty
from simval.numerics.arrays import Array
from simval.simulation.contracts.layers import ROUNDING, Amounts, SharedLayer, Slices, slice_up


class Cover:
    """Treaties of one priority that pay on the same part of the same claims.

    They differ only in share and annual terms, as a layer and its back-up do. Together they take
    `layer` of each claim, or of each sum insured if they are surplus treaties. At the end of the
    year they pay their `recoveries` on the total at 100%, and the rest is `handed_back`.
    A stop loss is a cover of the whole of each claim.
    """

    def __init__(self, treaties: Sequence[Treaty], lines: Sequence[Line]) -> None:
        self.is_surplus, attachment, limit, self.lines = _subject(treaties[0], lines)
        self.is_annual = any(treaty.is_annual for treaty in treaties)
        annual = [layer for treaty in treaties for layer in layers_of_year(treaty)]
        _, _, shares = slice_up(annual)
        self.layer = SharedLayer(float(shares.max()), attachment, limit)
        # Only proportional treaties reduce the sum insured that a later surplus treaty sees.
        self.proportional = [
            SharedLayer(treaty.share, attachment, limit)
            for treaty in treaties
            if isinstance(treaty, QuotaShare | Surplus)
        ]
        self.recoveries = {t.name: Slices.paid_by(layers_of_year(t)) for t in treaties}
        self.handed_back = Slices.left_by(annual, self.layer.share)


class ClaimStage(NamedTuple):
    """What the covers of one priority take of a line's claims at 100%, and what they leave."""

    taken: dict[Cover, Slices]
    left: Slices


def layers_of_year(treaty: Treaty) -> list[SharedLayer]:
    """A treaty pays from its deductible to its corridor, and after that the rest of its limit."""
    deductible, limit = treaty.annual_terms
    if treaty.loss_corridor is None:
        return [SharedLayer(treaty.share, deductible, limit)]
    stops, resumes = treaty.loss_corridor
    before = [SharedLayer(treaty.share, deductible, stops)] if stops else []
    return [*before, SharedLayer(treaty.share, deductible + resumes, limit - stops)]


def covers_by_stage(model: Model) -> list[list[Cover]]:
    arranged = []
    for stage in stages(model.treaties):
        alike: dict[object, list[Treaty]] = {}
        for treaty in stage:
            alike.setdefault(_subject(treaty, model.lines), []).append(treaty)
        arranged.append([Cover(treaties, model.lines) for treaties in alike.values()])
    return arranged


def stages_by_claim(model: Model) -> dict[str, int]:
    """For each line, how many stages must see its claims one by one. Later ones see its total."""
    yearly = yearly_treaties(model.treaties, model.lines)
    depths = {line.name: 0 for line in model.lines}
    for depth, stage in enumerate(stages(model.treaties), start=1):
        for treaty in stage:
            if treaty.name not in yearly:
                depths |= dict.fromkeys(scope(treaty, model.lines), depth)
    return depths


def claim_stages(line: Line, arranged: Sequence[Sequence[Cover]]) -> Iterator[ClaimStage]:
    own = [[cover for cover in stage if line.name in cover.lines] for stage in arranged]
    has_surplus = any(cover.is_surplus for stage in own for cover in stage)
    sums = line.sums_insured if has_surplus else np.ones(1)
    insured = Amounts(sums, ROUNDING * sums)
    for stage in filter(None, own):
        taken = {}
        for cover in stage:
            whole = cover.layer._replace(share=1.0)
            if cover.is_surplus:
                taken[cover] = Slices.of(
                    SharedLayer(1.0), _part(Slices.of(whole)(insured), insured)
                )
            else:
                taken[cover] = Slices.of(whole)
        surpluses = [cover.layer for cover in stage if cover.is_surplus]
        others = [cover.layer for cover in stage if not cover.is_surplus]
        kept = _part(Slices.left_by(surpluses)(insured), insured) if surpluses else 1.0
        yield ClaimStage(taken, Slices.left_by(others, kept))
        proportional = [layer for cover in stage for layer in cover.proportional]
        insured = Slices.left_by(proportional)(insured)


def _subject(treaty: Treaty, lines: Sequence[Line]) -> tuple[bool, float, float, frozenset[str]]:
    covered = scope(treaty, lines)
    if isinstance(treaty, Surplus):
        return True, treaty.retention, treaty.capacity or math.inf, covered
    if isinstance(treaty, ExcessOfLoss):
        return False, treaty.attachment, treaty.limit or math.inf, covered
    return False, 0.0, math.inf, covered


def _part(some: Amounts, whole: Amounts) -> Array:
    """The ratio of the two. Nothing is left of a claim once nothing is left of the sum insured."""
    ratio = np.zeros(whole.values.size)
    return np.asarray(np.divide(some.values, whole.values, out=ratio, where=whole.values > 0))
