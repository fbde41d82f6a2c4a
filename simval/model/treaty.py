"""Reinsurance treaties."""

from typing import ClassVar

from simval.model.record import Name, NonNegative, Positive, Record


class ExcessOfLoss(Record):
    """Pays min(max(x - attachment, 0), limit) on each payment x of every line."""

    type: ClassVar[str] = "excess_of_loss"

    name: Name
    attachment: NonNegative
    limit: Positive | None = None


TREATY_TYPES = {ExcessOfLoss.type: ExcessOfLoss}
