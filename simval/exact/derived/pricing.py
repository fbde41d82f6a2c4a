"""Premiums, expected profits and the chance of a loss, all of the model as written.

A layer's k-th reinstatement costs c_k times the initial premium, pro rata to the part u_k of the
limit that it restores. So the pure premium is E[recoveries] / (1 + sum of c_k E[u_k]), and
a premium P brings the expected reinstatement premium P times that sum.

References
----------
Sundt, B. (1991). On excess of loss reinsurance with reinstatements. Bulletin of the Swiss
Association of Actuaries 91(1), 51-66.
"""

import math
from collections.abc import Iterable
from operator import mul

import numpy as np

from simval.exact.accuracy import ROUNDING
from simval.exact.contracts.payoff import Payoff
from simval.exact.solvers.registry import Solvers
from simval.exact.too_large import TooLarge
from simval.model import ExcessOfLoss, Line
from simval.model.treaty import Treaty, annual_layers, charging_layers, quoted_premium
from simval.numerics.propagation import UNKNOWN, WithError, propagated


class Pricing:
    """Each method takes the name of a view. `premium` is the one paid at the start of the year."""

    def __init__(self, solvers: Solvers) -> None:
        self._solvers, self._model = solvers, solvers.model
        self._chances: dict[str, WithError] = {}

    def pure_premium(self, view: str) -> WithError:
        """That at which expected premiums, reinstatements included, equal expected claims."""
        if view == "net":
            return self._mean(view)
        return _weighted((1.0, self._pure_premium(part)) for part in self._model.priced_by(view))

    def premium(self, view: str) -> WithError:
        parts = self._model.priced_by(view)
        return _weighted((_sign(view, part), self._premium(part)) for part in parts)

    def reinstatement_premium(self, view: str) -> WithError:
        """Its expected value, for a treaty or for `ceded`."""
        return _weighted(
            (1.0, propagated(mul, [self._premium(treaty), self._charged(treaty)]))
            for treaty in charging_layers(self._model.priced_by(view))
        )

    def expected_profit(self, view: str) -> WithError:
        """The insurer's; for a treaty and for `ceded`, the reinsurer's."""
        parts = self._model.priced_by(view)
        return _weighted((_sign(view, part), self._profit(part)) for part in parts)

    def chance_of_loss(self, view: str) -> WithError:
        """The chance that claims pass premiums, reinstatement premiums included on both sides."""
        if view not in self._chances:
            try:
                with np.errstate(all="ignore"):
                    self._chances[view] = self._chance_of_loss(view)
            except TooLarge:
                self._chances[view] = UNKNOWN
        return self._chances[view]

    def _chance_of_loss(self, view: str) -> WithError:
        (premium, premium_error), programme = self.premium(view), self._solvers.programme
        if not math.isfinite(premium):
            return UNKNOWN
        paid = charging_layers(self._model.priced_by(view))
        solver = self._solvers[view]
        if paid:
            extra = Payoff.of(*((1.0, self._reinstatement_premium(treaty)) for treaty in paid))
            outgo = Payoff.of(
                (1.0, programme.payoffs[view]), (1.0 if view == "net" else -1.0, extra)
            )
            # The solver needs an amount that is never negative.
            floor = 0.0 if view == "net" else sum(self._shortfall(treaty) for treaty in paid)
            premium += floor
            solver = self._solvers.of(Payoff(outgo.terms, floor), focus=premium)
        curve = solver.solved_curve()
        # A premium that comes from a grid has an error of its own. One that is only rounded has
        # none: a total that equals it is no loss.
        shift = 0.0 if self.is_exact(view, "premium") else premium_error
        moved = premium + shift * np.array([0.0, -1.0, 1.0])
        chance, most, least = np.clip(curve.sf(moved), 0.0, 1.0).tolist()
        return WithError(chance, float(curve.error(moved)[0]) + most - least + ROUNDING * chance)

    def quoted(self, view: str) -> float:
        """The sum of the view's quoted premiums, against which a profit near zero is judged."""
        return sum(quoted_premium(part) or 0.0 for part in self._model.priced_by(view))

    def is_exact(self, view: str, quantity: str) -> bool:
        """Whether formulas give this price of the view, but for rounding."""
        parts = self._model.priced_by(view)
        if quantity == "premium":
            names = [part.name for part in parts if quoted_premium(part) is None]
        else:
            names = [view, *(part.name for part in parts)]
        return all(self._solvers[name].has_exact_moments for name in names)

    def reinstated(self, treaty: ExcessOfLoss) -> list[WithError]:
        """The expected part of each reinstatement that is used."""
        if not _rates(treaty):
            return []
        width = treaty.share * (treaty.limit or math.inf)
        edges = width * np.arange(len(_rates(treaty)) + 1.0)
        curve = self._solvers[treaty.name].curve
        with np.errstate(all="ignore"):
            parts, errors = curve.layer_means(edges), curve.layer_errors(edges[:-1], edges[1:])
        errors += ROUNDING * parts
        return list(map(WithError, (parts / width).tolist(), (errors / width).tolist()))

    def _mean(self, view: str) -> WithError:
        return self._solvers[view].moments.of("mean")

    def _pure_premium(self, part: Line | Treaty) -> WithError:
        if not isinstance(part, ExcessOfLoss) or not any(_rates(part)):
            return self._mean(part.name)
        figures = [self._mean(part.name), self._charged(part)]
        return propagated(lambda mean, extra: mean / (1 + extra), figures)

    def _premium(self, part: Line | Treaty) -> WithError:
        if (quoted := quoted_premium(part)) is not None:
            return WithError(quoted, ROUNDING * quoted)
        return _weighted([(1 + (part.loading or 0.0), self._pure_premium(part))])

    def _profit(self, part: Line | Treaty) -> WithError:
        """That of whoever takes the part's premiums and pays its claims."""
        if quoted_premium(part) is None:
            return _weighted([(part.loading, self._mean(part.name))] if part.loading else [])
        income = [(1.0, self._premium(part)), (1.0, self.reinstatement_premium(part.name))]
        return _weighted([*income, (-1.0, self._mean(part.name))])

    def _charged(self, treaty: ExcessOfLoss) -> WithError:
        """The expected share of the premium that is paid again."""
        return _weighted(zip(_rates(treaty), self.reinstated(treaty), strict=True))

    def _reinstatement_premium(self, treaty: ExcessOfLoss) -> Payoff:
        assert treaty.limit is not None
        subject, limit = self._solvers.programme.subjects[treaty.name], treaty.limit
        price = self.premium(treaty.name).value / limit
        return Payoff.of(*(
            (rate * price, subject.layer(*layer))
            for used, rate in enumerate(_rates(treaty))
            for layer in annual_layers(treaty, used * limit, limit)
        ))  # fmt: skip

    def _shortfall(self, treaty: ExcessOfLoss) -> float:
        """The most by which reinstatement premiums can exceed the recoveries that they follow."""
        width, premium = treaty.share * (treaty.limit or 0.0), self.premium(treaty.name).value
        return sum(max(rate * premium - width, 0.0) for rate in _rates(treaty))


def _weighted(terms: Iterable[tuple[float, WithError]]) -> WithError:
    value = error = 0.0
    for weight, term in terms:
        value, error = value + weight * term.value, error + abs(weight) * term.error
    # An infinite premium less an infinite cession is not known.
    return UNKNOWN if math.isnan(value) else WithError(value, error)


def _sign(view: str, part: Line | Treaty) -> int:
    return -1 if view == "net" and isinstance(part, Treaty) else 1


def _rates(part: Line | Treaty) -> tuple[float, ...]:
    return part.reinstatements or () if isinstance(part, ExcessOfLoss) else ()
