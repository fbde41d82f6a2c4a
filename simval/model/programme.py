"""The order in which treaties apply, and the programmes that have no meaning."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from simval.errors import ModelError, located, unknown
from simval.model.line import Line, pays_by_year
from simval.model.treaty import ExcessOfLoss, QuotaShare, StopLoss, Surplus, Treaty, annual_layers
from simval.numerics.arrays import Array

Stage = tuple[Treaty, ...]

_ROUNDING = 1e-12


def stages(treaties: Sequence[Treaty]) -> tuple[Stage, ...]:
    """The treaties by priority, lowest first. Those of one stage see the same loss."""

    def rank(treaty: Treaty) -> int:
        return treaty.priority or 0

    return tuple(tuple(stage) for _, stage in groupby(sorted(treaties, key=rank), key=rank))


def scope(treaty: Treaty, lines: Sequence[Line]) -> frozenset[str]:
    """The names of the lines that a treaty covers."""
    return frozenset(line.name for line in lines if treaty.covers(line.name))


def yearly_treaties(treaties: Sequence[Treaty], lines: Sequence[Line]) -> frozenset[str]:
    """The names of the treaties that apply to the year's total, not to each claim.

    They are the stop losses, and any quota share that follows an annual treaty.
    """
    yearly: set[str] = set()
    annual: list[Treaty] = []
    for stage in stages(treaties):
        for treaty in stage:
            covered = scope(treaty, lines)
            before = [earlier for earlier in annual if scope(earlier, lines) & covered]
            if before and not isinstance(treaty, StopLoss | QuotaShare):
                raise ModelError(
                    f"treaty {treaty.name!r} pays per claim, so it cannot follow "
                    f"{before[0].name!r}, whose annual terms leave no net amount for a single "
                    "claim: that depends on the order of the year's claims. simval cannot model "
                    "this programme"
                )
            for earlier in before:
                if not scope(earlier, lines) <= covered:
                    raise ModelError(
                        f"treaty {treaty.name!r} follows {earlier.name!r} but covers only some "
                        "of its lines, and an annual recovery cannot be split between lines. "
                        "simval cannot model this programme"
                    )
            if before or isinstance(treaty, StopLoss):
                yearly.add(treaty.name)
        annual += [treaty for treaty in stage if treaty.is_annual or treaty.name in yearly]
    return frozenset(yearly)


def check_programme(treaties: Sequence[Treaty], lines: Sequence[Line]) -> None:
    names = [line.name for line in lines]
    for treaty in treaties:
        with located(f"treaty {treaty.name!r}"):
            if len(treaties) > 1 and treaty.priority is None:
                raise ModelError(
                    "priority: is needed when there are several treaties; equal priorities see "
                    "the same loss, and each sees it net of all lower numbers"
                )
            for name in treaty.lines or ():
                if name not in names:
                    raise unknown("line", name, names)
            for line in lines:
                layer = isinstance(treaty, ExcessOfLoss) and treaty.covers(line.name)
                if layer and pays_by_year(line):
                    raise ModelError(
                        f"pays per claim, but the policies of line {line.name!r} can have several "
                        "claims a year, and their aggregate deductible or limit leaves no payment "
                        "for a single one: that depends on the order of the claims. simval cannot "
                        "model this programme"
                    )
                surplus = isinstance(treaty, Surplus) and treaty.covers(line.name)
                if surplus and np.isnan(line.sums_insured).any():
                    raise ModelError(
                        f"a surplus treaty needs the sum_insured of every policy of line "
                        f"{line.name!r}; give it. A line that is left out of the treaty's lines "
                        "cedes nothing to it"
                    )
    yearly = yearly_treaties(treaties, lines)
    for line in lines:
        insured = np.unique(line.sums_insured)
        for stage in stages([treaty for treaty in treaties if treaty.covers(line.name)]):
            rates = {t.name: _proportion(t, insured) for t in stage}
            if len(stage) > 1:
                _check_stage(stage, rates, yearly, lines)
            insured = insured * (1 - sum(t.share * rates[t.name] for t in stage))


def _proportion(treaty: Treaty, insured: Array) -> Array:
    """The part of every claim that a proportional treaty takes at 100%."""
    if isinstance(treaty, Surplus):
        ceded = np.clip(insured - treaty.retention, 0, treaty.capacity or math.inf)
        return np.asarray(ceded / np.maximum(insured, treaty.retention))
    return np.full_like(insured, isinstance(treaty, QuotaShare))


def _check_stage(
    stage: Stage, rates: dict[str, Array], yearly: frozenset[str], lines: Sequence[Line]
) -> None:
    """Refuse treaties of one priority that could together cede more than they see."""
    layers = [treaty for treaty in stage if isinstance(treaty, ExcessOfLoss)]
    proportional = [t for t in stage if t.name not in yearly and t not in layers]
    taken = float(np.max(sum((t.share * rates[t.name] for t in proportional), np.zeros(1))))
    same_layer: dict[tuple[float, float | None, frozenset[str]], list[Treaty]] = {}
    for layer in layers:
        key = layer.attachment, layer.limit, scope(layer, lines)
        same_layer.setdefault(key, []).append(layer)
    # Treaties on one layer may follow each other through their annual terms, as back-ups do.
    taken += largest_part([
        (largest_annual_part(group), attachment, limit or math.inf)
        for (attachment, limit, _), group in same_layer.items()
    ])  # fmt: skip
    of_year = [treaty for treaty in stage if treaty.name in yearly]
    if len({scope(treaty, lines) for treaty in of_year}) > 1:
        taken += sum(largest_annual_part([t]) for t in of_year)
    else:
        taken += largest_annual_part(of_year)
    if taken > 1 + _ROUNDING:
        listed = ", ".join(repr(treaty.name) for treaty in stage)
        raise ModelError(
            f"treaties {listed} have the same priority and could together cede more than the "
            "claim; check their shares and layers. If one inures to another's benefit, give it "
            "the lower priority: the other then sees only the loss net of it, and pays less"
        )


def largest_annual_part(treaties: Sequence[Treaty]) -> float:
    """The largest part of one annual sum that these treaties recover together."""
    return largest_part([(t.share, *layer) for t in treaties for layer in annual_layers(t)])


def largest_part(layers: list[tuple[float, float, float]]) -> float:
    """The largest part of an amount that layers of (share, attachment, limit) take together."""
    parts = [sum(share for share, _, limit in layers if math.isinf(limit))]
    parts.append(sum(share for share, attachment, _ in layers if attachment == 0))
    for top in (attachment + limit for _, attachment, limit in layers if limit < math.inf):
        paid = sum(share * min(max(top - start, 0.0), limit) for share, start, limit in layers)
        parts.append(paid / top)
    return float(max(parts))
