"""Checks of simulated years against exact probabilities and quantiles."""

import math
from collections.abc import Iterator

import numpy as np

from simval.exact.figures import figures
from simval.numerics.arrays import Array
from simval.validation import intervals
from simval.validation.check import Check, amount_text, judged
from simval.validation.observed import Observed
from simval.validation.plan import Plan


def probability_checks(plan: Plan, observed: Observed) -> Iterator[Check]:
    yield _whole_distribution(plan, observed)
    for amount in plan.low_amounts:
        yield _binomial(plan, observed, "cdf", amount)
    for amount in plan.tail_amounts:
        yield _binomial(plan, observed, "sf", amount)
    for amount in plan.atoms:
        yield _binomial(plan, observed, "pmf", amount)
    yield from _quantiles(plan, observed)


def clear_edges(plan: Plan) -> Array:
    """The edges that no atom sits on, where rounding cannot decide a year's side."""
    edges, blur = plan.edges, plan.blur_at(plan.edges)
    clear = plan.curve.atoms.above(edges - blur) == plan.curve.atoms.above(edges + blur)
    return edges[clear]


def _whole_distribution(plan: Plan, observed: Observed) -> Check:
    """The figure is the largest gap between the two distribution functions: exactly, zero."""
    exact, least, most = plan.chance_above(plan.edges)
    shares = observed.count_above(plan.edges) / plan.years
    outside = np.maximum(least - shares, shares - most)
    worst = int(np.argmax(np.nan_to_num(outside, nan=math.inf)))
    gap = abs(shares[worst] - exact[worst])
    allowed = plan.band + (gap - outside[worst])
    if outside[worst] <= 0:
        gap, allowed = 0.0, plan.band
    note = f"largest at {amount_text(max(plan.edges[worst], 0.0))}" if gap > 0 else ""
    if observed.histogram.undefined:
        gap, note = math.nan, f"{observed.histogram.undefined:,} years are not numbers"
    between = -np.diff(exact - plan.curve.atoms.above(plan.edges))
    detectable = plan.band + intervals.POWER_SIGMAS / 2 / math.sqrt(plan.years)
    detectable += plan.numerical_error + float(between.max(initial=0.0))
    return Check(
        plan.name, "simulation", "distribution", None, judged(0.0, gap - allowed, gap + allowed),
        0.0, "Dvoretzky-Kiefer-Wolfowitz band", gap, gap - allowed, gap + allowed,
        plan.numerical_error, min(detectable, 1.0), note=note,
    )  # fmt: skip


def _binomial(plan: Plan, observed: Observed, quantity: str, amount: float) -> Check:
    at = np.array([amount])
    edges = np.concatenate([plan.just_below(at), plan.just_above(at)])
    _, least, most = plan.chance_above(edges)
    before, after = observed.count_above(edges)
    count, lowest, highest = {
        "sf": (after, least[1], most[1]),
        "cdf": (plan.years - after, 1 - most[1], 1 - least[1]),
        "pmf": (before - after, least[0] - most[1], most[0] - least[1]),
    }[quantity]
    exact = float(figures(plan.curve, quantity, at)[0][0])
    low, high = intervals.clopper_pearson(int(count), plan.years, plan.check_alpha)
    low, high = max(low - (highest - exact), 0.0), min(high + (exact - lowest), 1.0)
    error = max(highest - exact, exact - lowest)
    detectable = intervals.detectable_probability(exact, plan.years, plan.check_alpha) + error
    return Check(
        plan.name, "simulation", quantity, amount, judged(exact, low, high), exact,
        "exact binomial interval", count / plan.years, low, high, error, detectable,
    )  # fmt: skip


def _quantiles(plan: Plan, observed: Observed) -> Iterator[Check]:
    amounts, errors = figures(plan.curve, "quantile", plan.levels)
    slacks = np.maximum(plan.curve.error(amounts), plan.curve.error(plan.just_below(amounts)))
    ranks = np.array([
        intervals.quantile_ranks(level - slack, level + slack, plan.years, plan.check_alpha)
        for level, slack in zip(plan.levels, np.nan_to_num(slacks) + 1e-13, strict=True)
    ])  # fmt: skip
    # An error is sure to show once it passes the interval's own spread.
    noise = intervals.POWER_SIGMAS * np.sqrt(plan.levels * (1 - plan.levels) / plan.years)
    far = plan.curve.quantile(np.clip(ranks.T / plan.years + [-noise, noise], 0, 1).ravel())
    detectable = (
        np.abs(far.reshape(2, -1) - amounts).max(axis=0) + errors + 2 * plan.blur_at(amounts)
    )
    for index, (level, exact) in enumerate(zip(plan.levels, amounts, strict=True)):
        blur = float(plan.blur_at(amounts)[index])
        low = max(observed.at_rank(ranks[index, 0])[0] - blur, 0.0)
        high = observed.at_rank(ranks[index, 1])[2] + blur
        note = "too few years to limit it from above" if math.isinf(high) else ""
        yield Check(
            plan.name, "simulation", "quantile", level, judged(exact, low, high), exact,
            "order-statistic interval", observed.quantile(level), low, high, errors[index],
            detectable[index], note=note,
        )  # fmt: skip
