"""Premiums, expected profits and the chance of a loss, all of the model as written."""

import math

import numpy as np

from simval.exact.reinsurance.expression import Expression
from simval.exact.unsolved import curve_or_unsolved
from simval.exact.view import TooLarge
from simval.exact.views import Views
from simval.model import ExcessOfLoss, Line
from simval.model.treaty import Treaty


class Pricing:
    """Each method takes the name of a view. `premium` is the one paid at the start of the year."""

    def __init__(self, views: Views) -> None:
        self._views, self._model = views, views.model
        self._chances: dict[str, tuple[float, float]] = {}

    def pure_premium(self, view: str) -> float:
        """That at which expected premiums, reinstatements included, equal expected claims."""
        if view == "net":
            return self._mean(view)
        return sum(self._pure_premium(part) for part in self._model.priced_by(view))

    def premium(self, view: str) -> float:
        return sum(
            self._sign(view, part) * (1 + (part.loading or 0.0)) * self._pure_premium(part)
            for part in self._model.priced_by(view)
        )

    def expected_profit(self, view: str) -> float:
        """The insurer's; for a treaty and for `ceded`, the reinsurer's."""
        parts = (part for part in self._model.priced_by(view) if part.loading)
        return sum(self._sign(view, p) * (p.loading or 0.0) * self._mean(p.name) for p in parts)

    def chance_of_loss(self, view: str) -> float:
        """The chance that claims pass premiums, reinstatement premiums included on both sides."""
        return self.chance_of_loss_with_error(view)[0]

    def chance_of_loss_with_error(self, view: str) -> tuple[float, float]:
        if view not in self._chances:
            try:
                with np.errstate(all="ignore"):
                    self._chances[view] = self._chance_of_loss(view)
            except TooLarge:
                self._chances[view] = math.nan, math.nan
        return self._chances[view]

    def _chance_of_loss(self, view: str) -> tuple[float, float]:
        premium, programme = self.premium(view), self._views.programme
        if not math.isfinite(premium):
            return math.nan, math.nan
        paid = [part for part in self._model.priced_by(view) if any(_rates(part))]
        problem = self._views.named[view]
        if paid:
            claims = {"net": programme.net, "ceded": programme.ceded, **programme.recoveries}[view]
            extra = Expression.of(*((1.0, self._reinstatement_premium(treaty)) for treaty in paid))
            outgo = Expression.of((1.0, claims), (1.0 if view == "net" else -1.0, extra))
            # The solver needs an amount that is never negative.
            floor = sum(self._shortfall(treaty) for treaty in paid) * (view != "net")
            problem, premium = self._views.of(Expression(outgo.terms, floor)), premium + floor
        curve = problem.curve_near(premium, self._views.as_written)
        # A premium that comes from a grid is itself in doubt.
        doubt = sum((1 + (p.loading or 0.0)) * self.error(p) for p in self._model.priced_by(view))
        moved = premium + doubt * np.array([0.0, -1.0, 1.0])
        chance, most, least = np.clip(curve.sf(moved), 0.0, 1.0).tolist()
        return chance, float(curve.error(moved)[0]) + most - least

    def reinstated(self, treaty: ExcessOfLoss) -> list[float]:
        """The expected part of each reinstatement that is used."""
        width = treaty.share * (treaty.limit or math.inf)
        edges = width * np.arange(len(_rates(treaty)) + 1.0)
        curve = curve_or_unsolved(self._views.named[treaty.name], self._views.as_written)
        with np.errstate(all="ignore"):
            return list(curve.areas(edges) / width) if _rates(treaty) else []

    def error(self, part: Line | Treaty) -> float:
        """An estimate of the error of a pure premium: the mean's, and the reinstatements'."""
        values, errors = self._views.named[part.name].moments
        if not isinstance(part, ExcessOfLoss) or not any(_rates(part)):
            return errors.mean
        width = part.share * (part.limit or math.inf)
        return errors.mean * (1 + max(_rates(part)) * values.mean / width)

    def _mean(self, view: str) -> float:
        return self._views.named[view].cumulants.mean

    def _pure_premium(self, part: Line | Treaty) -> float:
        if not isinstance(part, ExcessOfLoss) or not any(_rates(part)):
            return self._mean(part.name)
        return self._mean(part.name) / (1 + float(np.dot(_rates(part), self.reinstated(part))))

    def _reinstatement_premium(self, treaty: Line | Treaty) -> Expression:
        assert isinstance(treaty, ExcessOfLoss)
        assert treaty.limit is not None
        subject, limit = self._views.programme.subjects[treaty.name], treaty.limit
        price = self.premium(treaty.name) / limit
        return Expression.of(*(
            (rate * price, subject.layer(treaty.aggregate_deductible + used * limit, limit))
            for used, rate in enumerate(_rates(treaty))
        ))  # fmt: skip

    def _shortfall(self, treaty: Line | Treaty) -> float:
        """The most by which reinstatement premiums can exceed the recoveries that they follow."""
        assert isinstance(treaty, ExcessOfLoss)
        width, premium = treaty.share * (treaty.limit or 0.0), self.premium(treaty.name)
        return sum(max(rate * premium - width, 0.0) for rate in _rates(treaty))

    @staticmethod
    def _sign(view: str, part: Line | Treaty) -> int:
        return -1 if view == "net" and isinstance(part, Treaty) else 1


def _rates(part: Line | Treaty) -> tuple[float, ...]:
    return part.reinstatements or () if isinstance(part, ExcessOfLoss) else ()
