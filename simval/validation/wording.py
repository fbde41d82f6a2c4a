"""The words that results themselves hold: figures' labels, and the reasons for a verdict.

checks/, audit/ and study/ each have such a module. What only a report shows is in reporting/.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from simval.exact import Method
from simval.validation.check import Check
from simval.validation.evidence import Evidence, KeyFigure

METHOD_NAMES: dict[str, str] = {
    Method.FFT: "FFT",
    Method.JOINT_FFT: "joint FFT",
    Method.ANALYTIC: "closed form",
    Method.DE_PRIL: "De Pril's recursion",
    Method.DHAENE_VANDEBROEK: "Dhaene and Vandebroek's recursion",
    Method.WILLMOT: "Willmot's recursion",
    Method.VOLTERRA: "Volterra's integral equation",
}
NO_METHOD = "none"
NOTHING_TESTED = "Nothing could be tested."
REGENERATIVE = "regenerative interval"
TOO_HEAVY_FOR_NORMAL = "the tail is too heavy for a normal interval"
FEW_BUSY_PERIODS = "too few busy periods bear on it"

_AT_A_LEVEL = {"quantile": "quantile", "tvar": "TVaR", "cte": "CTE"}
_WORDS = {
    "pure_premium": "pure premium",
    "premium": "premium",
    "reinstatement_premium": "expected reinstatement premium",
    "expected_profit": "expected profit",
    "chance_of_loss": "chance of a loss",
    "attaches": "chance that it attaches",
    "exhausts": "chance that it exhausts",
    "reinstatement_share": "reinstatement premium, as a share of the premium",
    "sf": "P(total > {at})",
    "cdf": "P(total \u2264 {at})",
    "pmf": "P(total = {at})",
    "stop_loss": "stop-loss premium at {at}",
    "sd": "standard deviation",
    "distribution": "whole distribution",
    "repeats": "repeated years",
    "range": "impossible years",
    "largest_claim": "distribution of the year's largest claim",
    "largest_claim_sf": "P(largest claim > {at})",
    "enclosure": "distribution within its bounds",
    "lattice": "lattice model against the model as written",
}


def label_of(quantity: str, at: float | None) -> str:
    if quantity in _AT_A_LEVEL and at is not None:
        return f"{100 * at:.10g}% {_AT_A_LEVEL[quantity]}"
    return _WORDS.get(quantity, quantity.replace("_", " ")).format(at=amount_text(at or 0.0))


def check_label(check: Check) -> str:
    """Its figure in words, such as "99.5% quantile"."""
    words = label_of(check.quantity, check.at)
    return words if check.cap is None else f"{words}, capped at {amount_text(check.cap)}"


def amount_text(amount: float) -> str:
    """Six significant digits, with separators rather than an exponent where that is readable."""
    if 1e5 <= abs(amount) < 1e15:
        return f"{amount:,.0f}"
    return f"{amount:,.6g}"


def tally(statuses: Sequence[str]) -> str:
    return ", ".join(f"{statuses.count(s)} {s}" for s in ("pass", "fail", "not testable"))


def not_testable(check: Check, reason: str) -> Check:
    return replace(check, note=f"not testable: {reason}", reason=reason)


def not_testable_by_simulation(check: Check, reason: str) -> Check:
    return replace(check, note=f"not testable by simulation: {reason}", reason=reason)


def failure_text(check: Check) -> str:
    start = f"{check.view}: {check_label(check)}"
    if (
        check.against == "outside"
        and check.quantity != "distribution"
        and check.observed is not None
    ):
        return _table_failure(start, check, check.observed)
    if check.quantity == "range":
        return f"{check.view}: of the years, {check.note}."
    if check.observed is None or check.low is None or check.high is None:
        return f"{start}: {check.note}."
    if math.isnan(check.exact + check.observed):
        return f"{start} is not a number{f' ({check.note})' if check.note else ''}."
    if check.quantity in ("distribution", "enclosure", "largest_claim"):
        allowed = check.observed - check.low
        how = f"{check.method}; {check.note}" if check.note else check.method
        return (
            f"{start} is off by {check.observed:.3g} in probability, where {allowed:.3g} is "
            f"allowed ({how})."
        )
    if check.quantity == "repeats":
        return f"{check.view}: about {check.observed:.0%} of the years repeat earlier ones."
    other = {
        "simulation": "the simulated years give",
        "exact": "the computed distribution gives",
        "expected": "the model file expects",
    }[check.against]
    digits = 6 if abs(check.exact - check.observed) > 1e-4 * abs(check.exact) else 14
    exact, observed, low, high = (
        amount_text(x) if digits == 6 else f"{x:.14g}"
        for x in (check.exact, check.observed, check.low, check.high)
    )
    return f"{start} is {exact}, but {other} {observed} (from {low} to {high})."


def _table_failure(start: str, check: Check, observed: float) -> str:
    """With the difference, since it may lie in the last digits."""
    difference = observed - check.exact
    if check.quantity == "negative_probability":
        return f"{start} is {observed:.3g} in the table, and there should be none."
    apart = f"{difference:+.2g}"
    if check.exact and check.quantity in ("mean", "quantile", "tvar", "stop_loss"):
        apart = f"{100 * difference / check.exact:+,.3g}%"
    exact, listed = amount_text(check.exact), amount_text(observed)
    return f"{start} is {exact}, but the table gives {listed} ({apart})."


def imprecision_text(view: str, worst: KeyFigure, share: float, allowed: float, count: int) -> str:
    """Of the `count` figures whose error is above the share `allowed`, `worst` has `share`."""
    size = f"{100 * share:.3g}%" if share < 1 else "more than its size"
    others = f" In all, {count} of its VaR and TVaR figures miss that." if count > 1 else ""
    return (
        f"{view}: the exact {label_of(worst.quantity, worst.at)} may be wrong by {size}, and "
        f"agreement needs {100 * allowed:g}% at most.{others}"
    )


def unresolved_text(view: Evidence, resolution: float, years: int) -> str:
    """Why the evidence on a view cannot resolve `resolution`, and what would help."""
    name, numerical = view.names[0], view.numerical_error + view.lattice_distance
    if view.route is None:
        return (
            f"{name}: simulated only, because its exact distribution is past the size limit; "
            "its mean and bounds are all that was checked."
        )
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
    sampling = f" Sampling adds {view.band:.2g}." if numerical < resolution else ""
    if more:
        sampling += f" With this grid, use {more}."
    if not view.route.is_solved:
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
    if view.at_work_limit:
        remedy = "the joint transform is at its work limit, so accept a wider resolution"
    return (
        f"{name}: the exact side's numerical error reaches {view.numerical_error:.2g} in "
        f"probability, and the resolution is {resolution:g}; {remedy}.{sampling}"
    )


def _rounded_up(years: float) -> int:
    """To two digits."""
    unit: int = 10 ** max(math.floor(math.log10(years)) - 1, 0)
    return math.ceil(years / unit) * unit


def queue_failure(check: Check) -> str:
    return f"{_of_a_queue(check)} is {check.exact:.6g}, but the simulation gives {check.observed}."


def queue_untested(check: Check) -> str:
    return f"{_of_a_queue(check)} cannot be tested: {check.note}."


def queue_unresolved(check: Check, resolution: float) -> str:
    return f"{_of_a_queue(check)} is not resolved to {resolution:g}; simulate more customers."


def _of_a_queue(check: Check) -> str:
    return f"{check.view}: {check_label(check).replace('total', 'number')}"
