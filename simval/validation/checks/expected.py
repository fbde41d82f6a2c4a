"""Checks of figures that the model file brings from elsewhere."""

import math
import warnings
from collections.abc import Iterator

from simval.errors import AccuracyWarning
from simval.exact import Solution
from simval.model import Expectation
from simval.validation.check import Check, judged
from simval.validation.checks import wording
from simval.validation.scope import covers


def expectation_checks(solution: Solution) -> Iterator[Check]:
    """The stated tolerance is the whole allowance: numerical error does not widen it."""
    for expected in solution.model.expectations:
        if not covers(solution, expected.view, expected.quantity):
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            exact = solution.evaluate(expected.view, expected.quantity, expected.at)
        if not solution[expected.view].route.is_solved and math.isnan(exact):
            yield _within_bounds(solution, expected)
            continue
        # Writing the ends down in floating point must not move them inwards.
        low = math.nextafter(expected.value - expected.tolerance, -math.inf)
        high = math.nextafter(expected.value + expected.tolerance, math.inf)
        yield Check(
            expected.view, "expected", expected.quantity, expected.at, judged(exact, low, high),
            exact, wording.STATED_TOLERANCE, expected.value, low, high, None,
            2 * expected.tolerance,
            note="; ".join(filter(None, [expected.source, *(str(w.message) for w in caught)])),
        )  # fmt: skip


def _within_bounds(solution: Solution, expected: Expectation) -> Check:
    """Bounds can refute a figure of a view that is simulated only, but never confirm it."""
    low, high = solution.bounds(expected.view, expected.quantity, expected.at)
    refuted = (
        expected.value + expected.tolerance < low or expected.value - expected.tolerance > high
    )
    return Check(
        expected.view, "expected", expected.quantity, expected.at,
        "fail" if refuted else "not testable", math.nan, wording.BOUNDS,
        note=wording.expected_within_bounds(expected.value, low, high),
    )  # fmt: skip
