"""Prices put together again from simulated means and reinstatement premiums.

They inherit those figures' intervals, and so spend no alpha of their own.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from simval.exact import Solution, with_error
from simval.model import Line
from simval.model.treaty import Treaty, charging_layers, quoted_premium
from simval.validation.check import Check
from simval.validation.checks import wording


class Simulated(NamedTuple):
    """A simulated figure with its interval, and the smallest error in it that would show."""

    value: float
    low: float
    high: float
    detectable: float


class Untestable(Exception):
    """A price that the years cannot test. The message says why."""


class SimulatedPrices(NamedTuple):
    """Each price from its definition, with simulated averages in place of expectations."""

    solution: Solution
    means: Mapping[str, Check]
    charged: dict[str, Check]

    def pure_premium(self, view: str) -> Simulated:
        if view in ("gross", "net") or not charging_layers(self.solution.model.priced_by(view)):
            return self._mean(view)
        return _sum((1.0, self._pure(part)) for part in self.solution.model.priced_by(view))

    def premium(self, view: str) -> Simulated:
        parts = self.solution.model.priced_by(view)
        signs = (-1 if view == "net" and isinstance(part, Treaty) else 1 for part in parts)
        return _sum((sign, self._premium(part)) for sign, part in zip(signs, parts, strict=True))

    def reinstatement_premium(self, view: str) -> Simulated:
        """Each layer's exact premium, times the share of it that the years paid again."""
        terms = []
        for treaty in charging_layers(self.solution.model.priced_by(view)):
            own, error = with_error(self.solution, treaty.name, "premium")
            share = _simulated(self.charged[treaty.name])
            terms += [(own, share), (1.0, _known(0.0, error * share.high))]
        return _sum(terms)

    def expected_profit(self, view: str) -> Simulated:
        """The exact premium, less the simulated claims, with the reinstatement premiums."""
        premium = _known(*with_error(self.solution, view, "premium"))
        reinstating = (-paid_by(view), self.reinstatement_premium(view))
        return _sum([(1.0, premium), reinstating, (-1.0, self._mean(view))])

    def _premium(self, part: Line | Treaty) -> Simulated:
        if (quoted := quoted_premium(part)) is not None:
            return _known(quoted, 0.0)
        return _sum([(1 + (part.loading or 0.0), self._pure(part))])

    def _mean(self, view: str) -> Simulated:
        return _simulated(self.means[view])

    def _pure(self, part: Line | Treaty) -> Simulated:
        mean = self._mean(part.name)
        if part.name not in self.charged:
            return mean
        share = _simulated(self.charged[part.name])
        value = mean.value / (1 + share.value)
        detectable = (mean.detectable + value * share.detectable) / (1 + share.value)
        return Simulated(
            value, mean.low / (1 + share.high), mean.high / (1 + share.low), detectable
        )


def paid_by(view: str) -> int:
    """The insurer pays reinstatement premiums, and the reinsurers receive them."""
    return 1 if view == "net" else -1


def _known(value: float, error: float) -> Simulated:
    return Simulated(value, value - error, value + error, error)


def _simulated(check: Check) -> Simulated:
    if check.observed is None or check.low is None or check.high is None:
        raise Untestable(wording.needs(check))
    return Simulated(check.observed, check.low, check.high, check.detectable or 0.0)


def _sum(terms: Iterable[tuple[float, Simulated]]) -> Simulated:
    total = np.zeros(4)
    for weight, term in terms:
        ends = sorted((weight * term.low, weight * term.high))
        total += [weight * term.value, *ends, abs(weight) * term.detectable]
    return Simulated(*total.tolist())
