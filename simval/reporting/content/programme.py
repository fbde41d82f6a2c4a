"""What the picture of a programme shows, apart from how it is drawn."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from simval.model import ExcessOfLoss, Model, QuotaShare, StopLoss, Surplus
from simval.model.programme import scope, stages, yearly_treaties
from simval.model.treaty import Treaty
from simval.reporting.content.text import counted, listed, percent, stated

_SUFFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
_MOST_LISTED = 4


class Cover(NamedTuple):
    """A treaty that takes `share` of the amounts from `bottom` to `top`, and its terms in words."""

    name: str
    kind: str
    bottom: float
    top: float
    share: float
    terms: tuple[str, ...]


class Tower(NamedTuple):
    """The treaties of one priority that divide the same amount, which `subject` names."""

    subject: str
    covers: Sequence[Cover]


class Priority(NamedTuple):
    """Towers that see the same loss."""

    heading: str
    towers: Sequence[Tower]


def priorities(model: Model) -> Iterator[Priority]:
    """In the order in which they apply."""
    ordered = stages(model.treaties)
    for place, stage in enumerate(ordered):
        seen = "net of all the treaties above" if place else "on the gross"
        heading = f"Priority {stage[0].priority}, {seen}" if len(ordered) > 1 else ""
        yield Priority(heading, list(_towers(model, stage)))


def brief(amount: float) -> str:
    """As brokers write it, 2.5m, unless that would need many digits."""
    if math.isinf(amount):
        return "unlimited"
    for unit, suffix in _SUFFIXES:
        short = f"{amount / unit:.4g}"
        if unit <= amount < 1000 * unit and amount >= 1e4 and float(short) == amount / unit:
            return short + suffix
    return stated(amount)


def _towers(model: Model, stage: Sequence[Treaty]) -> Iterator[Tower]:
    """A treaty is in the tower of each of its lines, so that what a tower leaves is retained."""
    yearly = yearly_treaties(model.treaties, model.lines)
    groups: dict[tuple[str, tuple[Treaty, ...]], list[str]] = {}
    for line in model.lines:
        own = [treaty for treaty in stage if treaty.covers(line.name)]
        per_claim = tuple(treaty for treaty in own if treaty.name not in yearly)
        surpluses = tuple(treaty for treaty in per_claim if isinstance(treaty, Surplus))
        # A quota share can stand beside either kind, but a sum insured is not a claim.
        if surpluses and any(isinstance(treaty, ExcessOfLoss) for treaty in per_claim):
            found = [
                ("Each sum insured", surpluses),
                ("Each claim", tuple(t for t in per_claim if t not in surpluses)),
            ]
        else:
            found = [("Each sum insured" if surpluses else "Each claim", per_claim)]
        totals: dict[frozenset[str], list[Treaty]] = {}
        for treaty in (treaty for treaty in own if treaty.name in yearly):
            totals.setdefault(scope(treaty, model.lines), []).append(treaty)
        found += [("The year's total", tuple(treaties)) for treaties in totals.values()]
        for key in (key for key in found if key[1]):
            groups.setdefault(key, []).append(line.name)
    for (subject, treaties), lines in groups.items():
        everything = len(lines) == len(model.lines) > 1
        covers = [_cover(treaty, scope(treaty, model.lines) != set(lines)) for treaty in treaties]
        yield Tower(f"{subject} of {'all lines' if everything else listed(lines)}", covers)


def _cover(treaty: Treaty, is_shared: bool) -> Cover:
    bottom, width = 0.0, None
    if isinstance(treaty, Surplus):
        bottom, width = treaty.retention, treaty.capacity
    elif isinstance(treaty, ExcessOfLoss | StopLoss):
        bottom, width = treaty.attachment, treaty.limit
    width = width or math.inf
    layer = f"{brief(width)} xs {brief(bottom)}"
    if isinstance(treaty, QuotaShare):
        terms = [f"{percent(treaty.share)} quota share"]
    else:
        kind = "" if isinstance(treaty, ExcessOfLoss) else treaty.type.replace("_", " ")
        terms = [f"{kind} {layer}".strip()]
        terms += [f"{percent(treaty.share)} placed"] if treaty.share != 1 else []
    terms += _annual_terms(treaty)
    terms += ["shared with other lines"] if is_shared else []
    # The sum of an attachment and a limit may miss the next attachment by rounding.
    ends = (float(f"{end:.14g}") for end in (bottom, bottom + width))
    return Cover(treaty.name, treaty.type, next(ends), next(ends), treaty.share, tuple(terms))


def _annual_terms(treaty: Treaty) -> Iterator[str]:
    deductible, limit = (0.0, math.inf) if isinstance(treaty, StopLoss) else treaty.annual_terms
    if deductible:
        yield f"aggregate deductible {brief(deductible)}"
    if treaty.loss_corridor is not None:
        yield f"loss corridor {' to '.join(map(brief, treaty.loss_corridor))}"
    if isinstance(treaty, ExcessOfLoss) and treaty.reinstatements is not None:
        yield _reinstatements(treaty.reinstatements)
    elif limit < math.inf:
        yield f"aggregate limit {brief(limit)}"


def _reinstatements(rates: Sequence[float]) -> str:
    if not rates:
        return "no reinstatement"
    count = counted(len(rates), "reinstatement")
    runs = [(len(list(run)), f"at {percent(r)}" if r else "free") for r, run in groupby(rates)]
    if len(runs) > _MOST_LISTED:
        return f"{count} at {percent(min(rates))} to {percent(max(rates))}"
    if len(runs) == 1:
        return f"{count} {runs[0][1]}"
    return f"{count} ({', '.join(f'{times} {price}' for times, price in runs)})"
