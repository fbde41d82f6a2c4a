"""Reinsurance treaties."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from simval.distributions.parameters import NON_NEGATIVE, Number, Numbers, Text
from simval.errors import ModelError
from simval.model.limits import check_number
from simval.model.record import (
    LOADING,
    TERM,
    Cap,
    Listed,
    Name,
    Positive,
    Record,
    Threshold,
    within,
)
from simval.numerics.arrays import EPSILON

Share = Annotated[float, within(Number("a share above 0 and at most 1", 0, 1, open_low=True))]
_PRIORITY = Number("a whole number", -(2**53), 2**53, whole=True)


def _line_names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value:
        raise ModelError(f'must be a list of line names, like ["fire"]; got {value!r}')
    return tuple(Text().checked(name) for name in value)


def _rates(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise ModelError(
            f"must list the rate of each reinstatement, like [1.0, 0.5], with 0 for a free one; "
            f"got {value!r}"
        )
    check_number("reinstatements", value)
    return Numbers(NON_NEGATIVE).checked(value) if value else ()


def _corridor(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ModelError(f"must be two amounts [from, to], like [350, 700]; got {value!r}")
    start, end = ends = Numbers(TERM).checked(value)
    if end <= start:
        raise ModelError(
            f"must end above its start; got [{start:g}, {end:g}]. The second number is where the "
            "corridor ends, not its width"
        )
    return ends


class Treaty(Record):
    """All terms are stated at 100%, and `share` is the part that is placed.

    A treaty sees the loss of its `lines`, net of every treaty with a lower `priority`. Its
    premium is the quoted `premium`, or else (1 + `loading`) times its pure premium.
    """

    type: ClassVar[str]
    _later_fields = ("premium", "loss_corridor")

    name: Name
    share: Share = 1.0
    priority: Annotated[int, within(_PRIORITY)] | None = None
    lines: Annotated[Listed[str], BeforeValidator(_line_names)] | None = None
    loading: Annotated[float, within(LOADING)] | None = None
    premium: Threshold | None = None
    loss_corridor: Annotated[Listed[float], BeforeValidator(_corridor)] | None = None

    @model_validator(mode="after")
    def _consistent_terms(self) -> Self:
        if self.premium is not None and self.loading is not None:
            raise ModelError(
                "give premium (a quoted amount) or loading (a rate on the pure premium), not both"
            )
        if self.loss_corridor and self.loss_corridor[0] >= (limit := self.annual_terms[1]):
            raise ModelError(
                f"loss_corridor: starts at {self.loss_corridor[0]:g}, when the annual limit of "
                f"{limit:g} is already used up; measure it from where the treaty starts to pay"
            )
        return self

    @property
    def annual_terms(self) -> tuple[float, float]:
        """With no corridor, the year's recovery is share x min(max(y - first, 0), second)."""
        raise NotImplementedError

    @property
    def is_annual(self) -> bool:
        """Whether the recovery on a claim depends on the year's other claims."""
        return self.annual_terms != (0.0, math.inf) or self.loss_corridor is not None

    def covers(self, line: str) -> bool:
        """Whether the treaty applies to the line of this name."""
        return self.lines is None or line in self.lines


class ClaimTreaty(Treaty):
    """A treaty that pays on each claim, and may have annual terms on the sum of those payments."""

    aggregate_deductible: Threshold = 0.0
    aggregate_limit: Cap | None = None

    @property
    def annual_terms(self) -> tuple[float, float]:
        return self.aggregate_deductible, self.aggregate_limit or math.inf


class QuotaShare(ClaimTreaty):
    """A treaty that pays a share of every claim.

    Parameters
    ----------
    name : str
        The name of the treaty's view.
    share : float
        The part that is ceded. Annual terms are stated at 100%.
    priority : int, optional
        A treaty sees the loss net of all with lower numbers. Required if there are several.
    lines : list of str, optional
        The lines that are covered. By default, all.
    loading : float, optional
        The premium is (1 + `loading`) times the pure premium.
    premium : float, optional
        In place of `loading`, the premium that is quoted for the share that is placed.
    aggregate_deductible, aggregate_limit : float, optional
        Annual terms, on the year's sum of payments.
    loss_corridor : (float, float), optional
        From and to: a part of the year's sum that the cedant keeps. It applies after the
        aggregate deductible and before the aggregate limit.

    Examples
    --------
    >>> simval.QuotaShare(name="quota", share=0.3, lines=["fire"])
    QuotaShare(name='quota', share=0.3, lines=('fire',))
    """

    type: ClassVar[str] = "quota_share"

    share: Share


class Surplus(ClaimTreaty):
    """A treaty that pays the part min(max(s - retention, 0), capacity) / s of a claim.

    s is what earlier quota share and surplus treaties leave of the policy's sum insured.

    Parameters
    ----------
    name : str
        The name of the treaty's view.
    share : float, default 1
        The part that is placed. The other terms are stated at 100%.
    priority : int, optional
        A treaty sees the loss net of all with lower numbers. Required if there are several.
    lines : list of str, optional
        The lines that are covered. By default, all.
    loading : float, optional
        The premium is (1 + `loading`) times the pure premium.
    premium : float, optional
        In place of `loading`, the premium that is quoted for the share that is placed.
    aggregate_deductible, aggregate_limit : float, optional
        Annual terms, on the year's sum of payments.
    loss_corridor : (float, float), optional
        From and to: a part of the year's sum that the cedant keeps. It applies after the
        aggregate deductible and before the aggregate limit.
    retention : float
        The sum insured that the insurer keeps.
    capacity : float, optional
        The most of a sum insured that the treaty takes.

    Examples
    --------
    >>> simval.Surplus(name="four lines", retention=200, capacity=800)
    Surplus(name='four lines', retention=200.0, capacity=800.0)
    """

    type: ClassVar[str] = "surplus"

    retention: Positive
    capacity: Cap | None = None


class ExcessOfLoss(ClaimTreaty):
    """A treaty that pays min(max(x - attachment, 0), limit) on each claim x.

    Parameters
    ----------
    name : str
        The name of the treaty's view.
    share : float, default 1
        The part that is placed. The other terms are stated at 100%.
    priority : int, optional
        A treaty sees the loss net of all with lower numbers. Required if there are several.
    lines : list of str, optional
        The lines that are covered. By default, all.
    loading : float, optional
        The premium is (1 + `loading`) times the pure premium.
    premium : float, optional
        In place of `loading`, the premium that is quoted for the share that is placed.
    aggregate_deductible, aggregate_limit : float, optional
        Annual terms, on the year's sum of payments.
    loss_corridor : (float, float), optional
        From and to: a part of the year's sum that the cedant keeps. It applies after the
        aggregate deductible and before the aggregate limit.
    attachment : float
        The amount at which the layer starts.
    limit : float, optional
        The layer's width. By default it has no top.
    reinstatements : list of float, optional
        The rate of each, pro rata to amount. They set the aggregate limit to (their number + 1)
        times `limit`. By default they are free and unlimited.

    Examples
    --------
    >>> layer = simval.ExcessOfLoss(name="xl", attachment=250, limit=750, reinstatements=[1.0])
    >>> layer.annual_terms
    (0.0, 1500.0)
    """

    type: ClassVar[str] = "excess_of_loss"

    attachment: Threshold
    limit: Cap | None = None
    reinstatements: Annotated[tuple[float, ...], BeforeValidator(_rates)] | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            share: float = 1.0,
            priority: int | None = None,
            lines: Sequence[str] | None = None,
            loading: float | None = None,
            premium: float | None = None,
            loss_corridor: Sequence[float] | None = None,
            aggregate_deductible: float = 0.0,
            aggregate_limit: float | None = None,
            attachment: float,
            limit: float | None = None,
            reinstatements: Sequence[float] | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.reinstatements is None:
            return self
        if self.limit is None:
            raise ModelError(
                "reinstatements: an unlimited layer has none; add the contract's limit, which caps "
                "each claim and the year, or remove the key"
            )
        implied = self.annual_terms[1]
        if self.aggregate_limit is not None and not math.isclose(self.aggregate_limit, implied):
            raise ModelError(
                f"aggregate_limit: the reinstatements already set it to {implied:g}; remove it to "
                f"keep that, or remove them for {self.aggregate_limit:g} with free reinstatements"
            )
        return self

    @property
    def annual_terms(self) -> tuple[float, float]:
        if self.reinstatements is None or self.limit is None:
            return super().annual_terms
        return self.aggregate_deductible, (len(self.reinstatements) + 1) * self.limit


class StopLoss(Treaty):
    """A treaty that pays min(max(y - attachment, 0), limit) on the year's total y.

    Parameters
    ----------
    name : str
        The name of the treaty's view.
    share : float, default 1
        The part that is placed. The other terms are stated at 100%.
    priority : int, optional
        A treaty sees the loss net of all with lower numbers. Required if there are several.
    lines : list of str, optional
        The lines that are covered. By default, all.
    loading : float, optional
        The premium is (1 + `loading`) times the pure premium.
    premium : float, optional
        In place of `loading`, the premium that is quoted for the share that is placed.
    attachment : float
        The total at which the cover starts.
    limit : float, optional
        The most that it pays in a year, before `share`.
    loss_corridor : (float, float), optional
        From and to: a part of the excess over `attachment` that the cedant keeps, before `limit`.

    Examples
    --------
    >>> simval.StopLoss(name="cover", attachment=1000, limit=500).annual_terms
    (1000.0, 500.0)
    """

    type: ClassVar[str] = "stop_loss"

    attachment: Threshold
    limit: Cap | None = None

    @property
    def annual_terms(self) -> tuple[float, float]:
        return self.attachment, self.limit or math.inf

    @property
    def is_annual(self) -> bool:
        return True


def annual_layers(
    treaty: Treaty, paid: float = 0.0, more: float | None = None
) -> list[tuple[float, float]]:
    """The start and width of each layer of the year's sum that a treaty pays, at 100%.

    They bring its recoveries from `paid` to `paid + more`; by default, all of them. A corridor
    uses up none of the annual limit, so the cover above it moves up by its width.
    """
    deductible, limit = treaty.annual_terms
    more = limit if more is None else more
    if treaty.loss_corridor is None:
        return [(deductible + paid, more)]
    start, end = treaty.loss_corridor
    below = min(max(start - paid, 0.0), more)
    layers = [(deductible + paid, below), (deductible + end + max(paid - start, 0.0), more - below)]
    # A corridor that starts where a limit ends may miss that point by rounding.
    return [layer for layer in layers if layer[1] > 16 * EPSILON * start]


def charging_layers(parts: Iterable[object]) -> list[ExcessOfLoss]:
    """The layers that charge for a reinstatement."""
    return [p for p in parts if isinstance(p, ExcessOfLoss) and any(p.reinstatements or ())]


def quoted_premium(part: object) -> float | None:
    """None for a line, and for a treaty that has none."""
    return part.premium if isinstance(part, Treaty) else None


TREATY_TYPES: dict[str, type[Treaty]] = {
    treaty.type: treaty for treaty in (QuotaShare, Surplus, ExcessOfLoss, StopLoss)
}
