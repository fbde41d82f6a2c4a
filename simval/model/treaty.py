"""Reinsurance treaties."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from simval.distributions.parameters import NON_NEGATIVE, Number, Numbers, Text
from simval.errors import ModelError
from simval.model.limits import check_number
from simval.model.record import LOADING, Cap, Listed, Name, Positive, Record, Threshold, within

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


class Treaty(Record):
    """All terms are stated at 100%, and `share` is the part that is placed.

    A treaty sees the loss of its `lines`, net of every treaty with a lower `priority`. Its
    premium is the quoted `premium`, or else (1 + `loading`) times its pure premium.
    """

    type: ClassVar[str]
    _later_fields = ("premium",)

    name: Name
    share: Share = 1.0
    priority: Annotated[int, within(_PRIORITY)] | None = None
    lines: Annotated[Listed[str], BeforeValidator(_line_names)] | None = None
    loading: Annotated[float, within(LOADING)] | None = None
    premium: Threshold | None = None

    @model_validator(mode="after")
    def _priced_once(self) -> Self:
        if self.premium is not None and self.loading is not None:
            raise ModelError(
                "give premium (a quoted amount) or loading (a rate on the pure premium), not both"
            )
        return self

    @property
    def annual_terms(self) -> tuple[float, float]:
        """The year's recovery is share x min(max(y - the first, 0), the second)."""
        raise NotImplementedError

    @property
    def is_annual(self) -> bool:
        """Whether the recovery on a claim depends on the year's other claims."""
        return self.annual_terms != (0.0, math.inf)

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


def charging_layers(parts: Iterable[object]) -> list[ExcessOfLoss]:
    """The layers that charge for a reinstatement."""
    return [p for p in parts if isinstance(p, ExcessOfLoss) and any(p.reinstatements or ())]


def quoted_premium(part: object) -> float | None:
    """None for a line, and for a treaty that has none."""
    return part.premium if isinstance(part, Treaty) else None


TREATY_TYPES: dict[str, type[Treaty]] = {
    treaty.type: treaty for treaty in (QuotaShare, Surplus, ExcessOfLoss, StopLoss)
}
