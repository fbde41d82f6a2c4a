"""How the treaties that pay per claim divide one payment."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.model.treaty import ExcessOfLoss, Surplus, Treaty
from simval.numerics.arrays import EPSILON, Array
from simval.numerics.piecewise import IDENTITY, Piecewise


class Cession(NamedTuple):
    """A treaty, and the share of its payments at 100% that it takes out of the claim."""

    treaty: Treaty
    share: float


class ClaimSplit:
    """The parts of a payment on one line, by treaty name; None is the part that is left."""

    def __init__(self, stages: Sequence[Sequence[Cession]]) -> None:
        self.stages = stages
        cessions = (cession for stage in stages for cession in stage)
        self.uses_sum_insured = any(isinstance(cession.treaty, Surplus) for cession in cessions)
        self._functions: dict[float, dict[str | None, Piecewise]] = {}

    def functions(self, sum_insured: float) -> Mapping[str | None, Piecewise]:
        key = sum_insured if self.uses_sum_insured else 0.0
        if key not in self._functions:
            self._functions[key] = self._parts(IDENTITY, key, Piecewise.combined, Piecewise.layered)
        return self._functions[key]

    def amounts(self, payments: Array, sums_insured: Array) -> Mapping[str | None, Array]:
        return self._parts(payments, sums_insured, _combined_amounts, _layer_of_amounts)

    def _parts(
        self, left: Any, insured: Any, combined: Callable[..., Any], layer: Callable[..., Any]
    ) -> dict[str | None, Any]:
        """The same steps serve for one function of the payment and for arrays of payments."""
        parts: dict[str | None, Any] = {}
        for stage in self.stages:
            proportion = 0.0
            for treaty, _ in stage:
                if isinstance(treaty, ExcessOfLoss):
                    parts[treaty.name] = layer(left, treaty.attachment, treaty.limit or math.inf)
                    continue
                rate = _cession(treaty, insured) if isinstance(treaty, Surplus) else 1.0
                parts[treaty.name] = combined([(rate, left)])
                proportion = proportion + treaty.share * rate
            left = combined([(1.0, left), *((-share, parts[t.name]) for t, share in stage)])
            insured = insured * (1 - proportion)
        return parts | {None: left}


@dataclass(frozen=True, eq=False)
class Share:
    """A weighted sum of the parts of a line's payments: a ClaimPart."""

    split: ClaimSplit
    weights: Mapping[str | None, float]
    _functions: dict[float, Piecewise] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def uses_sum_insured(self) -> bool:
        return self.split.uses_sum_insured

    def function(self, sum_insured: float) -> Piecewise:
        key = sum_insured if self.uses_sum_insured else 0.0
        if key not in self._functions:
            parts = self.split.functions(key)
            terms = ((weight, parts[name]) for name, weight in self.weights.items())
            self._functions[key] = Piecewise.combined(terms)
        return self._functions[key]

    def of_law(self, payment: Law, sum_insured: float) -> Law:
        return mapped(payment, self.function(sum_insured))

    def of_amounts(self, payments: Array, sums_insured: Array) -> Array:
        if not self.uses_sum_insured:
            return self.function(math.nan)(payments)
        parts = self.split.amounts(payments, sums_insured)
        return _combined_amounts([(weight, parts[name]) for name, weight in self.weights.items()])


WHOLE = Share(ClaimSplit([]), {None: 1.0})


def _cession(treaty: Surplus, insured: Any) -> Any:
    ceded = np.clip(insured - treaty.retention, 0.0, treaty.capacity or math.inf)
    return ceded / np.maximum(insured, treaty.retention)


def _combined_amounts(terms: Sequence[tuple[Any, Array]]) -> Array:
    weighted = np.array([weight * amounts for weight, amounts in terms])
    total = weighted.sum(axis=0)
    return np.where(total <= 16 * EPSILON * np.abs(weighted).sum(axis=0), 0.0, total)


def _layer_of_amounts(amounts: Array, start: float, limit: float) -> Array:
    return IDENTITY.layered(start, limit)(amounts)
