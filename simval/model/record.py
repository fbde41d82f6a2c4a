"""The base of the model's frozen records: pydantic checks them, and ModelError reports it."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from simval.distributions.parameters import NON_NEGATIVE, POSITIVE, Domain, Number, Text
from simval.errors import ModelError, unknown


def within(domain: Domain) -> BeforeValidator:
    """Check a field as a distribution's parameter is checked, with the same messages."""
    return BeforeValidator(domain.checked)


def one_of(kind: str, choices: tuple[str, ...]) -> BeforeValidator:
    def checked(value: Any) -> Any:
        if value not in choices:
            raise unknown(kind, value, choices)
        return value

    return BeforeValidator(checked)


def _not_blank(name: str) -> str:
    if not name.strip():
        raise ModelError("must not be empty")
    return name


Name = Annotated[str, within(Text()), AfterValidator(_not_blank)]
Positive = Annotated[float, within(POSITIVE)]
NonNegative = Annotated[float, within(NON_NEGATIVE)]
AtLeastOne = Annotated[int, within(Number("a whole number, 1 or more", 1, 2**53, whole=True))]
LOADING = Number("a rate of -1 or more, such as 0.2", -1)
OPEN_UNIT = Number("above 0 and below 1", 0, 1, open_low=True, open_high=True)


class Record(BaseModel):
    """Immutable, built from keywords, and intolerant of unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    def __init__(self, /, **fields: Any) -> None:
        for key in fields:
            if key not in type(self).model_fields:
                raise unknown("key", key, type(self).model_fields)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise ModelError(_explained(error.errors()[0])) from None

    def __eq__(self, other: object) -> bool:
        # Fields alone: pydantic would also compare what has been cached beside them.
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in type(self).model_fields
        )

    def __hash__(self) -> int:
        values = (getattr(self, name) for name in type(self).model_fields)
        return hash(tuple(frozenset(v.items()) if isinstance(v, dict) else v for v in values))

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))


def _explained(problem: Mapping[str, Any]) -> str:
    place = [f"item {part + 1}" if isinstance(part, int) else part for part in problem["loc"]]
    if problem["type"] == "missing":
        return ": ".join([*place[:-1], f"the key {place[-1]!r} is missing; add it"])
    if problem["type"] == "value_error":
        return ": ".join([*place, str(problem["ctx"]["error"])])
    wanted = problem["msg"].replace("Input should", "must").replace("valid tuple", "list")
    return ": ".join([*place, f"{wanted}; got {problem['input']!r}"])
