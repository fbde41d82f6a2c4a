"""A line of business."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, model_validator

from simval.distributions.count import Count
from simval.distributions.counts import Binomial, Poisson
from simval.distributions.law import Law
from simval.distributions.parameters import PROBABILITY, Family, FrozenScipy, Nested, Role
from simval.distributions.sizes import Discrete, Fixed
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError, located
from simval.model.events import Events
from simval.model.portfolio import Policies, PolicyClass, Portfolio
from simval.model.record import (
    LOADING,
    AtLeastOne,
    Name,
    NonNegative,
    Positive,
    Record,
    one_of,
    within,
)
from simval.model.terms import Terms
from simval.numerics.arrays import Array

ParameterRisk = Literal["homogeneous", "heterogeneous"]
PARAMETER_RISKS: tuple[ParameterRisk, ...] = get_args(ParameterRisk)
MOST_EXPECTED_CLAIMS = 1e10
# Totals of such claims, and the grids that hold them, stay clear of overflow and underflow.
_LARGEST_CLAIM = 1e250
_SMALLEST_SCALE = 1e-100
# A chance that no run meets.
NEVER = 1e-22
_KINDS = ("count", "claim_probability", "portfolio", "events")
# The keys that each kind of line has no use for.
_UNUSED = {
    "count": ("amount",),
    "claim_probability": (),
    "portfolio": ("policies", "amount"),
    "events": ("size", "amount", "policies"),
}


def _optional(role: Role) -> BeforeValidator:
    domain = Nested(role, uncertain=True)
    return BeforeValidator(lambda value: None if value is None else domain.checked(value))


def _probability(value: Any) -> Any:
    with_it = Binomial(trials=1, probability=value) if not np.isscalar(value) else None
    return with_it.parameters["probability"] if with_it else PROBABILITY.checked(value)


def _portfolio(value: Any) -> Portfolio:
    if isinstance(value, list | tuple):
        return Portfolio.of(value)
    if not isinstance(value, Portfolio):
        raise ModelError(f"must be a list of classes of policies or a Portfolio; got {value!r}")
    return value


class Line(Record):
    """A line of business.

    Give one of `count`, `claim_probability`, `portfolio` and `events`, to say how often losses
    occur.

    Parameters
    ----------
    name : str
        The name of the line's view.
    count : Count or Uncertain, optional
        The number of ground-up losses a year on each policy.
    claim_probability : float or Law, optional
        The chance of a loss on each policy, which has at most one a year.
    portfolio : Portfolio or list of PolicyClass, optional
        Unlike policies, each with at most one loss a year.
    events : Events, optional
        An event loss table.
    size : Law, Uncertain or frozen scipy.stats distribution, optional
        The law of a ground-up loss.
    amount : float, optional
        A fixed loss in place of `size`, beside `claim_probability`.
    policies : int, default 1
        The number of like policies.
    terms : Terms, optional
        What the insurer pays on each loss and in each policy's year. By default, everything.
    sum_insured : float, optional
        Sets the proportion that a surplus treaty takes, and caps nothing. By default `amount`.
    parameter_risk : {"homogeneous", "heterogeneous"}, optional
        Whether an uncertain parameter is drawn once a year for all policies, or for each.
    count_factor, size_factor : str, optional
        The model's factor that multiplies the intensity of losses, and each ground-up loss.
    loading : float, optional
        The premium is (1 + `loading`) times the expected claims.

    Examples
    --------
    >>> simval.Line(name="fire", count=simval.Poisson(mean=25), size=simval.Exponential(mean=4))
    Line(name='fire', count=Poisson(mean=25.0), size=Exponential(mean=4.0))
    >>> simval.Line(name="life", policies=400, claim_probability=0.01, amount=5e4).expected_losses
    4.0
    """

    name: Name
    # In count and size, Any stands for Uncertain or None. Whoever wrote the line knows which it
    # holds, and may ask for line.size.mean() without first ruling those out.
    count: Annotated[Count | Any, _optional("count")] = None
    claim_probability: Annotated[float | Family, BeforeValidator(_probability)] | None = None
    portfolio: Annotated[Portfolio, BeforeValidator(_portfolio)] | None = None
    events: Events | None = None
    size: Annotated[Law | Any, _optional("size")] = None
    amount: NonNegative | None = None
    policies: AtLeastOne = 1
    terms: Terms = Terms()
    sum_insured: Positive | None = None
    parameter_risk: Annotated[ParameterRisk, one_of("parameter_risk", PARAMETER_RISKS)] | None = (
        None
    )
    count_factor: Name | None = None
    size_factor: Name | None = None
    loading: Annotated[float, within(LOADING)] | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            count: Count | Uncertain | None = None,
            claim_probability: float | Family | FrozenScipy | None = None,
            portfolio: Portfolio | Sequence[PolicyClass | Mapping[str, Any]] | None = None,
            events: Events | None = None,
            size: Law | Uncertain | FrozenScipy | None = None,
            amount: float | None = None,
            policies: int = 1,
            terms: Terms = ...,
            sum_insured: float | None = None,
            parameter_risk: ParameterRisk | None = None,
            count_factor: str | None = None,
            size_factor: str | None = None,
            loading: float | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_kind()
        try:
            with np.errstate(all="ignore"):
                self._check_parameter_risk()
                self._check_limits()
        except OverflowError:
            raise ModelError(
                "the count or size is too extreme for floating-point numbers; check its parameters"
            ) from None
        except RecursionError:
            raise ModelError(
                "the count or size has too many parts within parts; shorten its sums and nesting"
            ) from None
        return self

    @cached_property
    def loss_count(self) -> Count | Uncertain:
        """The number of ground-up losses a year on one policy. Not for a portfolio."""
        if self.events is not None:
            return Poisson(mean=math.fsum(self.events.rate))
        if self.claim_probability is not None:
            return Binomial(trials=1, probability=self.claim_probability)
        assert self.count is not None
        return self.count

    @cached_property
    def loss_size(self) -> Law | Uncertain:
        """The law of a ground-up loss. Not for a portfolio."""
        if self.events is not None:
            rates = np.array(self.events.rate)
            return Discrete(values=self.events.loss, probabilities=(rates / rates.sum()).tolist())
        return self.size or Fixed(value=self.amount)

    @cached_property
    def rows(self) -> Policies:
        """A portfolio's classes, with the line's size, terms and sum insured filled in."""
        assert self.portfolio is not None
        assert not isinstance(self.size, Uncertain)
        with located("portfolio"):
            return self.portfolio.filled(self.size, self.terms, self.sum_insured)

    @property
    def sums_insured(self) -> Array:
        """That of each class, or NaN. A fixed amount is its own, unless another is given."""
        if self.portfolio is not None:
            return self.rows.sum_insured
        return np.array([self.sum_insured or self.amount], dtype=np.float64)

    @property
    def is_uncertain(self) -> bool:
        """Whether a parameter of the line's own is a distribution."""
        laws = () if self.portfolio is not None else (self.loss_count, self.loss_size)
        return any(isinstance(law, Uncertain) for law in laws)

    @cached_property
    def expected_losses(self) -> float:
        """The mean number of ground-up losses a year, before any count factor."""
        if self.portfolio is not None:
            return float(self.rows.policies @ self.rows.claim_probability)
        count = self.loss_count
        return self.policies * (count.marginal if isinstance(count, Uncertain) else count).mean()

    def _check_kind(self) -> None:
        kinds = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if not kinds:
            raise ModelError(
                "the key 'count' is missing; add it, or claim_probability, portfolio or events"
            )
        if len(kinds) > 1:
            raise ModelError(f"give {kinds[0]} or {kinds[1]}, not both")
        if kinds[0] == "count" and self.amount is not None and self.size is None:
            raise ModelError(
                f'amount: beside count, write size = {{ family = "fixed", value = {self.amount} }}'
            )
        for key in _UNUSED[kinds[0]]:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ModelError(f"{key}: has no meaning beside {kinds[0]}; remove it")
        if self.size is not None and self.amount is not None:
            raise ModelError("give amount (a fixed claim) or size (a random one), not both")
        if kinds[0] in _KINDS[:2] and self.size is None and self.amount is None:
            raise ModelError("the key 'size' is missing; add it")

    def _check_parameter_risk(self) -> None:
        if self.portfolio is not None and isinstance(self.size, Uncertain):
            raise ModelError(
                "size: a portfolio cannot have an uncertain parameter; use a size_factor for one "
                "draw a year, or family continuous_mixture for one draw for each policy"
            )
        if not self.is_uncertain:
            if self.parameter_risk is not None:
                raise ModelError("parameter_risk: no parameter here is a distribution; remove it")
        elif self.parameter_risk is None and (
            self.policies > 1 or isinstance(self.size, Uncertain)
        ):
            raise ModelError(
                'parameter_risk: say who shares a draw of the uncertain parameter: "homogeneous" '
                'is one draw a year for all policies, and "heterogeneous" one for each policy'
            )

    def _check_limits(self) -> None:
        if not self.expected_losses <= MOST_EXPECTED_CLAIMS:
            raise ModelError(
                f"count: {self.expected_losses:g} claims a year are expected, and the limit is "
                f"{MOST_EXPECTED_CLAIMS:g}; check the count and policies"
            )
        self.check_amounts()

    def check_amounts(self, factor: float = 1.0) -> None:
        """Refuse losses that floating-point numbers cannot hold, if multiplied by `factor`."""
        if self.portfolio is not None:
            sizes = [*self.rows.sizes, Fixed(value=float(np.nan_to_num(self.rows.amount).max()))]
            inflation = float(self.rows.inflation.max())
        else:
            size = self.loss_size
            sizes = [size.typical if isinstance(size, Uncertain) else size]
            inflation = self.terms.inflation
        for size in sizes:
            if not size.sf(_LARGEST_CLAIM / max(factor * (1 + inflation), 1.0)) <= NEVER:
                raise ModelError(
                    f"size: claims above {_LARGEST_CLAIM:g} are too likely for floating-point "
                    f"numbers; check the parameters{' and inflation' if inflation else ''}"
                )
            if size.support[1] > 0 and size.sf(_SMALLEST_SCALE) == 0:
                raise ModelError(
                    f"size: all claims are below {_SMALLEST_SCALE:g}; check the parameters"
                )


def has_one_loss_at_most(line: Line) -> bool:
    """Whether no policy can have two losses in a year."""
    if line.portfolio is not None:
        return True
    count = line.loss_count
    if isinstance(count, Uncertain):
        return issubclass(count.template, Binomial) and count.parameters.get("trials") == 1
    return count.support[1] <= 1


def pays_by_year(line: Line) -> bool:
    """Whether annual terms act on sums of losses, so that no loss has a payment of its own."""
    return line.terms.is_annual and not has_one_loss_at_most(line)
