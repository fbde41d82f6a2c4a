"""From checks to one word, with the reasons for it."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Literal, NamedTuple

from simval.exact.unsolved import SIMULATED_ONLY
from simval.validation.check import Check, amount_text, label_of
from simval.validation.evidence import Evidence, Figure

Word = Literal["agree", "disagree", "inconclusive"]

# Of a VaR or TVaR that a report prints, unless the tolerance is looser.
WORST_RELATIVE_ERROR = 0.01


class Verdict(NamedTuple):
    word: Word
    reasons: tuple[str, ...]


def verdict_of(
    checks: Sequence[Check], evidence: Sequence[Evidence], resolution: float, years: int
) -> Verdict:
    """Disagree if a check fails; else inconclusive if the evidence is too blunt; else agree."""
    aliases = {name for view in evidence for name in view.names[1:]}
    failed = [
        check
        for check in checks
        if check.status == "fail" and (check.view not in aliases or check.is_by_name)
    ]
    if any(check.status == "fail" for check in checks):
        return Verdict("disagree", tuple(failure_text(check) for check in failed))
    doubts = (_doubt(view, resolution, years) for view in evidence)
    reasons = tuple(dict.fromkeys(filter(None, [*doubts, *map(vague_figures, evidence)])))
    if not reasons and not any(check.status == "pass" for check in checks):
        reasons = ("Nothing could be tested.",)
    return Verdict("inconclusive" if reasons else "agree", reasons)


def is_vague(figure: Figure, tolerance: float) -> bool:
    """Whether it is a VaR or a TVaR whose estimated error is too large for a verdict."""
    if figure.quantity not in ("quantile", "tvar") or figure.exact is None or not figure.error:
        return False
    return figure.error > max(WORST_RELATIVE_ERROR, tolerance) * abs(figure.exact)


def vague_figures(view: Evidence) -> str:
    """The reason for which a view's VaR and TVaR forbid agreement, if they do."""
    vague = [
        ((figure.error or 0.0) / abs(figure.exact) if figure.exact else math.inf, figure)
        for figure in view.figures
        if is_vague(figure, view.tolerance)
    ]
    if not vague:
        return ""
    share, worst = max(vague, key=itemgetter(0))
    size = f"{100 * share:.3g}%" if share < 1 else "more than its size"
    others = (
        f" {len(vague) - 1} more of its VaR and TVaR figures miss that too." if vague[1:] else ""
    )
    return (
        f"{view.names[0]}: the exact {label_of(worst.quantity, worst.at)} may be wrong by {size}, "
        f"and agreement needs {100 * max(WORST_RELATIVE_ERROR, view.tolerance):g}% at most.{others}"
    )


def failure_text(check: Check) -> str:
    start = f"{check.view}: {check.label}"
    if check.quantity == "range":
        return f"{check.view}: of the years, {check.note}."
    if check.observed is None or check.low is None or check.high is None:
        return f"{start}: {check.note}."
    if math.isnan(check.exact + check.observed):
        return f"{start} is not a number{f' ({check.note})' if check.note else ''}."
    if check.quantity in ("distribution", "enclosure", "largest_claim"):
        allowed = check.observed - check.low
        return (
            f"{start} is off by {check.observed:.3g} in probability, where {allowed:.3g} is "
            f"allowed ({check.method}{'; ' * bool(check.note)}{check.note})."
        )
    if check.quantity == "repeats":
        return f"{check.view}: about {check.observed:.0%} of the years repeat earlier ones."
    other = {
        "simulation": "the simulated years give",
        "exact": "the computed distribution gives",
        "expected": "the model file expects",
        "outside": "the audited table gives",
    }[check.against]
    digits = 6 if abs(check.exact - check.observed) > 1e-4 * abs(check.exact) else 14
    exact, observed, low, high = (
        amount_text(x) if digits == 6 else f"{x:.14g}"
        for x in (check.exact, check.observed, check.low, check.high)
    )
    return f"{start} is {exact}, but {other} {observed} (from {low} to {high})."


def _doubt(view: Evidence, resolution: float, years: int) -> str:
    name, numerical = view.names[0], view.numerical_error + view.lattice_distance
    if view.route is None:
        return (
            f"{name}: simulated only, because its exact distribution is past the size limit; "
            "its mean and bounds are all that was checked."
        )
    if view.uncertainty <= resolution:
        return ""
    more = ""
    if numerical < 0.99 * resolution:
        more = (
            f"at least {_rounded_up(years * (view.band / (resolution - numerical)) ** 2):,} years"
        )
    if numerical < resolution / 2:
        return (
            f"{years:,} years cannot resolve a difference of {resolution:g} in probability; "
            f"use {more}."
        )
    sampling = f" Sampling adds {view.band:.2g}." * (numerical < resolution)
    sampling += f" With this grid, use {more}." * bool(more)
    if view.route.method == SIMULATED_ONLY:
        return f"{name}: the lattice is past the size limit; use a larger span, or no span."
    if view.lattice_distance > view.numerical_error:
        cut = view.route.carried >= view.lattice_distance
        remedy = "more points or a larger span" if cut else "a smaller span"
        return (
            f"{name}: the lattice model is up to {view.lattice_distance:.2g} in probability from "
            f"the model as written, and the resolution is {resolution:g}; use {remedy}, or no span."
            f"{sampling}"
        )
    remedy = "allow the grid more points"
    if view.route.method.startswith("joint"):
        remedy = "the joint transform is at its work limit, so accept a wider resolution"
    return (
        f"{name}: the exact side's numerical error reaches {view.numerical_error:.2g} in "
        f"probability, and the resolution is {resolution:g}; {remedy}.{sampling}"
    )


def _rounded_up(years: float) -> int:
    """To two digits."""
    unit: int = 10 ** max(math.floor(math.log10(years)) - 1, 0)
    return math.ceil(years / unit) * unit
