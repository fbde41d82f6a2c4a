"""What a party pays out in a year, once reinstatement premiums have changed hands."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from simval.model import ExcessOfLoss, Model
from simval.numerics.arrays import Array
from simval.simulation.views import stored_views


class Outgo(NamedTuple):
    """A series to summarise: the claims of `view`, if any, plus reinstatement premiums.

    `premiums` pairs a treaty's name with its premium at the start of the year, which is negative
    for the party that receives it. They are terms of the contract here, like a limit.
    """

    view: str | None
    premiums: tuple[tuple[str, float], ...] = ()

    def of(self, model: Model, totals: Mapping[str, Array]) -> Array:
        stored = stored_views(model)
        treaties = {treaty.name: treaty for treaty in model.treaties}
        paid = np.zeros_like(totals["gross"]) if self.view is None else totals[stored[self.view]]
        for name, premium in self.premiums:
            treaty = treaties[name]
            assert isinstance(treaty, ExcessOfLoss)
            paid = paid + premium * _charged(treaty, totals[stored[name]])
        return paid


# What a histogram is kept of: a view's name, LARGEST_CLAIM, or an Outgo.
Series: TypeAlias = str | Outgo


def _charged(treaty: ExcessOfLoss, recoveries: Array) -> Array:
    """The share of the premium that is paid again: each limit that is used, at its own rate."""
    rates = treaty.reinstatements or ()
    limits_used = recoveries / (treaty.share * (treaty.limit or np.inf))
    return np.asarray(np.interp(limits_used, np.arange(len(rates) + 1), np.cumsum([0.0, *rates])))
