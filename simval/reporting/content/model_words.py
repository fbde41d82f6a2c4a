"""A model's lines, factors and treaties in words."""

import math
from collections.abc import Iterator
from typing import Any

from simval.distributions.parameters import Family
from simval.model import ExcessOfLoss, Line, Model, QuotaShare, StopLoss, Surplus, Terms
from simval.model.programme import stages
from simval.model.treaty import ClaimTreaty, Treaty
from simval.reporting.content.text import Row, TextTable, counted, listed, number, percent, stated

_MOST_LISTED = 12
_PEOPLE = (
    "aeppli", "burr", "delaporte", "erlang", "gaussian", "lindley", "neyman", "pareto", "poisson",
    "polya", "sichel", "weibull",
)  # fmt: skip
_PARAMETER_RISKS = {
    "homogeneous": "Parameter risk is homogeneous: one draw a year is shared by all policies.",
    "heterogeneous": "Parameter risk is heterogeneous: each policy has its own draw each year.",
}


def model_tables(model: Model) -> Iterator[TextTable]:
    lines = [Row([line.name, " ".join(_line(line))]) for line in model.lines]
    given = ", given the factors" if model.factors else ""
    yield TextTable(
        "Lines", (), "lt", lines, f"Lines are independent{given}." if len(lines) > 1 else ""
    )
    if model.factors:
        factors = [Row([name, f"Drawn once a year: {law_words(law)}."])
                   for name, law in model.factors.items()]  # fmt: skip
        yield TextTable("Shared factors", (), "lt", factors)
    if model.treaties:
        ordered = [treaty for stage in stages(model.treaties) for treaty in stage]
        treaties = [Row([treaty.name, " ".join(_treaty(treaty))]) for treaty in ordered]
        order = (
            "Treaties of equal priority see the same loss, and each sees it net of all lower "
            "numbers. Terms are stated at 100%."
        )
        yield TextTable("Reinsurance", (), "lt", treaties, order if len(treaties) > 1 else "")


def law_words(value: Any) -> str:
    """A distribution, or one of its parameters, to any depth."""
    if isinstance(value, Family):
        words = (word.title() if word in _PEOPLE else word for word in value.family.split("_"))
        given = (_parameter(name, item) for name, item in value.parameters.items())
        return f"{' '.join(words)} ({', '.join(given)})"
    if isinstance(value, tuple | list):
        if len(value) > _MOST_LISTED:
            return counted(len(value), "distribution")
        return f"[{'; '.join(map(law_words, value))}]"
    return stated(value) if isinstance(value, int | float) else str(value)


def _parameter(name: str, value: Any) -> str:
    numbers = isinstance(value, tuple) and not any(isinstance(item, Family) for item in value)
    if numbers and len(value) > _MOST_LISTED:
        return f"{len(value):,} {name} from {stated(min(value))} to {stated(max(value))}"
    return f"{name} = {law_words(value)}"


def _line(line: Line) -> Iterator[str]:
    policies = counted(line.policies, "policy", "policies")
    if line.events is not None:
        yield (
            f"An event loss table of {counted(len(line.events.rate), 'event')}, with "
            f"{number(line.expected_losses)} expected a year and a largest loss of "
            f"{number(max(line.events.loss))}."
        )
    elif line.portfolio is not None:
        yield from _portfolio(line)
    elif line.count is not None:
        each = f" on each of {policies}" if line.policies > 1 else ""
        yield f"The number of losses a year{each} is {law_words(line.count)}."
    else:
        chance = law_words(line.claim_probability)
        yield f"{policies}, each with at most one loss a year, with probability {chance}."
    if line.size is not None:
        yield f"The size of a loss is {law_words(line.size)}."
    if line.amount is not None:
        yield f"Each loss is {stated(line.amount)}."
    if line.parameter_risk is not None:
        yield _PARAMETER_RISKS[line.parameter_risk]
    if line.count_factor is not None:
        yield f"The factor {line.count_factor} multiplies the frequency of losses."
    if line.size_factor is not None:
        yield f"The factor {line.size_factor} multiplies each loss."
    if terms := list(_terms(line.terms)):
        yield f"Policy terms, in order: {'; '.join(terms)}."
    if line.sum_insured is not None:
        yield f"The sum insured is {stated(line.sum_insured)}."
    if line.loading is not None:
        yield f"The premium has a loading of {percent(line.loading)}."


def _portfolio(line: Line) -> Iterator[str]:
    assert line.portfolio is not None
    rows, expected = line.rows, number(line.expected_losses)
    yield (
        f"{counted(int(rows.policies.sum()), 'policy', 'policies')} in "
        f"{counted(len(line.portfolio), 'class', 'classes')}, each policy with at most one loss a "
        f"year, with probability {_range(rows.claim_probability)}: "
        f"{expected} {'is' if expected == '1' else 'are'} expected."
    )
    if (rows.size_index < 0).any():
        yield f"Fixed amounts are {_range(rows.amount[rows.size_index < 0])}."
    if own := [size for size in rows.sizes if size is not line.size]:
        yield f"Classes have their own sizes of loss: {law_words(own)}."
    if terms := [name for name in line.portfolio.columns if name in Terms.model_fields]:
        yield f"Classes have their own {listed(name.replace('_', ' ') for name in terms)}."


def _range(values: Any) -> str:
    low, high = float(values.min()), float(values.max())
    return number(low) if low == high else f"from {number(low)} to {number(high)}"


def _terms(terms: Terms) -> Iterator[str]:
    if terms.inflation:
        yield f"inflation of {percent(terms.inflation)}"
    if terms.max_covered_loss is not None:
        yield f"the loss is covered up to {stated(terms.max_covered_loss)}"
    if terms.deductible:
        kind = "franchise deductible" if terms.franchise else "deductible"
        yield f"a {kind} of {stated(terms.deductible)}"
    if terms.limit is not None:
        yield f"the payment is limited to {stated(terms.limit)}"
    if terms.coinsurance != 1:
        yield f"the insurer pays {percent(terms.coinsurance)}"
    if terms.aggregate_deductible:
        yield f"an aggregate deductible of {stated(terms.aggregate_deductible)} a policy and year"
    if terms.aggregate_limit is not None:
        yield f"an aggregate limit of {stated(terms.aggregate_limit)} a policy and year"


def _treaty(treaty: Treaty) -> Iterator[str]:
    if isinstance(treaty, QuotaShare):
        yield f"Quota share of {percent(treaty.share)}."
    elif isinstance(treaty, Surplus):
        capacity = "unlimited" if treaty.capacity is None else stated(treaty.capacity)
        yield f"Surplus: sums insured above {stated(treaty.retention)}, with capacity {capacity}."
    elif isinstance(treaty, ExcessOfLoss | StopLoss):
        limit = "unlimited" if treaty.limit is None else stated(treaty.limit)
        layer = f"{limit} in excess of {stated(treaty.attachment)}"
        if isinstance(treaty, StopLoss):
            yield f"Stop loss: {layer}, on the year's total."
        else:
            yield f"Excess of loss: {layer}, on each claim."
    if isinstance(treaty, ClaimTreaty):
        deductible, annual_limit = treaty.annual_terms
        if deductible:
            yield f"The annual aggregate deductible is {stated(deductible)}."
        if math.isfinite(annual_limit):
            yield f"The annual aggregate limit is {stated(annual_limit)}."
    if treaty.loss_corridor is not None:
        start, end = map(stated, treaty.loss_corridor)
        yield (
            "Loss corridor: of what would be recovered in a year before any annual limit, the "
            f"cedant keeps the part from {start} to {end}."
        )
    if isinstance(treaty, ExcessOfLoss) and treaty.reinstatements is not None:
        rates = [f"at {percent(rate)}" if rate else "free" for rate in treaty.reinstatements]
        count = counted(len(rates), "reinstatement")
        yield f"{count}, pro rata to amount: {listed(rates)}." if rates else "No reinstatement."
    if treaty.share != 1 and not isinstance(treaty, QuotaShare):
        yield f"{percent(treaty.share)} is placed."
    if treaty.lines is not None:
        yield f"It covers {listed(treaty.lines)}."
    if treaty.priority is not None:
        yield f"Priority {treaty.priority}."
    if treaty.loading is not None:
        yield f"The premium has a loading of {percent(treaty.loading)}."
    if treaty.premium is not None:
        yield f"The quoted premium is {stated(treaty.premium)}."
